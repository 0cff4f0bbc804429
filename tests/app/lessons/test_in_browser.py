import re

from playwright.sync_api import expect

from explorer.app.lessons.reading import read_lesson
from tests.browser import serving


def test_a_lesson_has_its_own_address_and_only_its_controls(visit):
    visitor = visit("/?lesson=threshold&step=1")
    visitor.says(re.compile("α = 0.1, 2 of 4 arcs"))
    expect(visitor.page.locator(".prose math").first).to_be_visible()
    expect(visitor.page.get_by_text("marginal cost")).to_be_hidden()
    expect(visitor.field("α")).to_have_count(0)
    visitor.press("0.5")
    expect(visitor.page.get_by_text("Not quite")).to_be_visible()
    visitor.says("α = 0.3, all 4 arcs")
    expect(visitor.field("α")).to_be_in_viewport()
    expect(visitor.field("Solver")).to_have_count(0)
    visitor.press("Next")
    expect(visitor.page).to_have_url(re.compile("lesson=threshold&step=2"))
    visitor.says("Drag along")
    visitor.press("Back")
    visitor.says("α = 0.3, all 4 arcs")
    visitor.type("α", 0.4)
    visitor.says("α = 0.4")
    visitor.reload()
    visitor.says("α = 0.4")
    expect(visitor.page.get_by_text("Not quite")).to_be_visible()
    visitor = visit(visitor.page.url)
    visitor.press("0.25")
    expect(visitor.page.get_by_text("Right", exact=True)).to_be_visible()
    visitor.choose("Lesson", "From Sinkhorn to multiscale")
    expect(visitor.page.get_by_text("Sinkhorn rescales the rows")).to_be_visible()
    visitor.says("pairs")
    visitor.ready()


def test_a_lecturer_copies_a_step_serves_it_and_is_told_of_a_mistake(visit, tmp_path):
    visitor = visit("/?preset=two-routes&regulariser=L2&alpha=0.5")
    visitor.press("Table")
    cost = visitor.page.locator("tbody input").first
    cost.fill("9")
    cost.press("Enter")
    visitor.says("2 of 4 arcs")
    visitor.press("Export")
    with visitor.page.expect_download() as download:
        visitor.press("Copy as lesson step")
    folder = tmp_path / "lessons"
    download.value.save_as(folder / download.value.suggested_filename)
    expect(visitor.field("Lesson step")).to_have_value(re.compile("file: scene-"))
    text = f"# <b>Tolls</b>\n{visitor.field('Lesson step').input_value()}\n<i>Plain</i>\n"
    text += "### Question\nAnd between pictures?\n### Answer\npreset: points\n\nLike this.\n"
    (lesson := folder / "1-my tolls.md").write_text(text)
    assert read_lesson(lesson).steps[0].setup.controls == ("strength",)
    with serving(tmp_path / "log", "--lessons", folder) as (url, _):
        student = visit(f"{url}/")
        student.says(re.compile("α = 0.5, .*2 of 4 arcs.*cost 12"))
        expect(student.page).to_have_url(re.compile(r"lesson=my\+tolls&step=1"))
        expect(student.page.get_by_text("<i>Plain</i>")).to_be_visible()
        student.press("Show the answer")
        student.says("pairs")
        expect(student.page.get_by_text("Like this.").locator("visible=true")).to_have_count(1)
        lesson.write_text(f"{text}\nview: Pie\n")
        student.reload()
        student.says("pairs")
        mistake = student.page.get_by_text(re.compile(r"tolls.md, line \d+: there is no view"))
        expect(mistake.locator("visible=true")).to_have_count(1)
        lesson.write_text(text.replace("preset: points", "preset: town\nalpha = 3"))
        student.reload()
        student.says("arcs carry flow")
        for shown in ("Like this.", "Write `alpha: 3`"):
            expect(student.page.get_by_text(shown).locator("visible=true")).to_have_count(1)
        student.close()

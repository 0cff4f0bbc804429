import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

import explorer as ex
from explorer.app.lessons import library
from explorer.cli import main
from explorer.course.site import manual, running
from explorer.course.site.writing import write_site
from tests.browser import Visitor

MINE = """# <i>Mine</i>
## Two & a half
preset: two-routes
regulariser: L2
alpha: 0.5
slider: alpha 0.1 0.5

![far](https://example.org/a.png) <img src="https://example.org/b.png">
"""


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "lessons").mkdir()
    (tmp_path / "lessons" / "my #1.md").write_text(MINE)
    return tmp_path / "lessons"


def look_things_up(page, site):
    """A function, a recipe and an equation, each from the first page."""
    for links, found in (
        (("Reference", "from_points"), page.get_by_text("ex.CouplingProblem.from_points(x, y, a=")),
        (("Gallery", "Leave outliers unmatched"), page.get_by_text("only part of the mass")),
        (("Papers", "_line_search"), page.get_by_text("def _line_search")),
    ):
        page.goto((site / "index.html").as_uri())
        for name in links:
            page.get_by_role("link", name=name, exact=True).first.click()
        expect(found).to_be_in_viewport()
    for name in (*manual.LOOK_UP, "manual-python.html", "manual-performance.html"):
        page.goto((site / name).as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= 390, name


@pytest.mark.timeout(900)
def test_the_whole_course_is_read_from_files_with_no_outside_request(browser, mine, tmp_path):
    site = tmp_path / "site"
    assert main(["course", str(site), "--lessons", str(mine)]) == 0
    for file in site.glob("*.html"):
        html = re.sub(r'<a href="https:[^"]+"', "<a", file.read_text(encoding="utf-8"))
        for target in re.findall(r'(?:src|href)="(?!data:)([^"#]+)', html):
            assert (site / target.replace("%20", " ").replace("%23", "#")).is_file()
        if re.match("manual|reference|source", file.name):
            continue
        assert "Right." not in html and "<details" not in html and "Solving…" not in html
        assert not re.search(r"\$|\\[a-z]{3}", re.sub(r"<pre.*?</pre>", "", html, flags=re.S))
    assert not [
        f for f in site.glob("figures/*.svg") if re.search(r'[ ,"M]-?(nan|inf)', f.read_text())
    ]

    visitor = Visitor(browser, (site / "index.html").as_uri(), size=(390, 800), wait=False)
    page, requests = visitor.page, []
    page.on("request", lambda request: requests.append(request.url))
    links = page.locator(".contents ol a").evaluate_all("links => links.map(link => link.href)")
    assert len(links) == 1 + 9 + 10
    for link in links:
        page.goto(link)
        assert page.evaluate("document.documentElement.scrollWidth") <= 390, link
        slider = page.locator(".slider:visible").first
        if not slider.count():
            page.locator(".choices button").first.click()
        before = slider.locator(".frames").inner_html()
        slider.locator("input").press("End")
        slider.locator("input").press(
            "Home" if slider.locator(".frames").inner_html() == before else "End"
        )
        assert slider.locator(".frames").inner_html() != before
        picture = slider.locator("img:visible").first
        picture.scroll_into_view_if_needed()
        expect(picture).not_to_have_js_property("naturalWidth", 0)

    page.goto(links[0])
    expect(page.locator("h1")).to_have_text("<i>Mine</i>")
    expect(page.locator(".sentence:visible")).to_contain_text(
        "α = 0.5, all 4 arcs carry flow, cost 10.5"
    )
    page.get_by_role("slider", name="α").press("Home")
    expect(page.locator(".sentence:visible")).to_contain_text("α = 0.1, 2 of 4 arcs")
    page.get_by_role("link", name="Blur or sparsity").click()
    step = page.locator("#step-2")
    expect(step.locator(".sentence:visible")).to_contain_text("Exact")
    step.get_by_role("button", name="None").click()
    expect(step.get_by_text("Right", exact=True)).to_be_visible()
    expect(step.locator(".sentence:visible")).to_contain_text("all 786 arcs")
    look_things_up(page, site)
    assert not visitor.faults and all(url.startswith(("file:", "data:")) for url in requests)
    page.set_viewport_size({"width": 1366, "height": 768})
    ours = "manual-gallery", "manual-papers", "reference-FlowProblem"
    for name in ("index", "lesson-blur", "2-entropic-against-quadratic", *ours):
        page.goto((site / f"{name}.html").as_uri())
        assert not [found["id"] for found in Axe().run(page).response["violations"]]
    visitor.close()


def test_writing_again_replaces_the_course_and_spares_all_else(mine, tmp_path, monkeypatch):
    first, site = running.notebooks()[:1], tmp_path / "site"
    monkeypatch.setattr(running, "notebooks", lambda: first)
    monkeypatch.setattr(library, "ours", dict)
    site.mkdir()
    (site / "index.html").write_text("My own page")
    with pytest.raises(ex.InputError, match="index.html is not one of the course's files"):
        write_site(site, mine)
    (site / "index.html").rename(site / "own.html")
    write_site(site, mine, solutions=True)
    assert (site / f"{first[0].stem}.html").read_text(encoding="utf-8").count("<details>") == 4
    figures = len(list((site / "figures").iterdir()))
    write_site(site)
    assert not list(site.glob("lesson-*")) and len(list((site / "figures").iterdir())) < figures
    assert (site / "own.html").read_text() == "My own page"
    with pytest.raises(ex.InputError, match="Cannot write"):
        write_site(site / "own.html")

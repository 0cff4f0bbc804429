from dataclasses import replace

from explorer.app.lessons.library import ours
from explorer.course.site import pages, writing
from explorer.course.site.figures import Figures
from tests.browser import Visitor


def test_labels_keep_their_size_at_any_width(browser, tmp_path):
    lesson, figures = ours()["threshold"], Figures()
    body = pages.lesson_page(replace(lesson, steps=lesson.steps[2:]), figures)
    (tmp_path / "figures").mkdir()
    files = figures.files | writing._assets() | {"a.html": writing._framed("A", body)}
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    for width in (360, 600, 700, 1366):
        visitor = Visitor(browser, (tmp_path / "a.html").as_uri(), (width, 2400), wait=False)
        shares = visitor.page.locator("img:visible").evaluate_all(
            "(all) => Promise.all(all.map((i) => i.decode().then(() => i.width / i.naturalWidth)))"
        )
        assert len(shares) == 4 and 12 * min(shares) >= 10
        visitor.close()

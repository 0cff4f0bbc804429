import re

from playwright.sync_api import expect


def test_a_lesson_has_its_own_address_and_only_its_controls(visit):
    visitor = visit("/?lesson=threshold&step=1")
    visitor.says(re.compile("α = 0.1, 2 of 4 arcs"))
    expect(visitor.field("α")).to_be_visible()
    expect(visitor.field("Solver")).to_have_count(0)
    visitor.press("Next")
    expect(visitor.page).to_have_url(re.compile("lesson=threshold&step=2"))
    visitor.says("Drag along")
    visitor.choose("Lesson", "From Sinkhorn to multiscale")
    expect(visitor.page.get_by_text("Sinkhorn rescales the rows")).to_be_visible()
    visitor.says("pairs")
    visitor.ready()

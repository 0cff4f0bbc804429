"""All that a step's text names is in view: on a laptop, presenting, and on a phone.

A walk through all the steps takes a minute, so the lessons take the screens in turn. After a change to
the layout or to a lesson, walk on each with SCREENS="laptop presenting phone".
"""

import os
import re
from contextlib import suppress
from functools import partial
from itertools import cycle

import numpy as np
import pytest
from playwright.sync_api import expect

import explorer as ex
from explorer.app.graphs.session import PRESETS
from explorer.app.lessons.library import ours

PHONE = {"size": (390, 844), "touch": True}
# Each with its size, and the classes that the stage has there.
SCREENS = {
    "presenting": ((1366, 768), "live presenting"),
    "laptop": ((1366, 768), "live"),
    "phone": (PHONE["size"], "live stacked"),
}
WALKS = [[name] for name in os.environ.get("SCREENS", "").split()] or [
    ["presenting", "laptop", "presenting", "phone"]
]
# How a text names a control, and that control's label.
CONTROLS = {
    r"(?i:raise|lower|moving|larger|halving) ε": "ε",
    r"(?i:raise|lower|moving) α": "α",
    r"(?i:raise|lower) λ": "λ",
    r"(?i:drag|move|turn|raise|lower) (the dial|q)\b": "q",
    r"Move that share": "Cost above the optimum",
    r"Choose stabilized": "Solver",
    r"Switch the form": "Form",
    r"A schedule|in stages saves": "Schedule",
}
CHART, CLICK = r"\b(chart|band|curve)", r"Click (it|an? (\w+ )?(edge|bridge|dot))"
SCROLL = "(node) => node.scrollIntoView({block: 'end'})"
# The names of those that are cut off, covered or too small. A title stands for its picture.
UNSEEN = """(nodes) => nodes.filter((node) => {
    const {left, top, right, bottom} = node.getBoundingClientRect()
    const own = node.closest(".area") ?? node
    if (node.matches(".titles > *") && Math.min(right - left, bottom - top) < 150) return true
    return [[left + 5, top + 5], [right - 5, bottom - 5]].some(([x, y]) => {
        let hit = document.elementFromPoint(x, y), inner
        while ((inner = hit?.shadowRoot?.elementFromPoint(x, y)) && inner !== hit) hit = inner
        while (hit && hit !== own) hit = hit.parentNode ?? hit.host
        return !hit
    })
}).map((node) => node.outerHTML.slice(0, 120))"""


def in_view(visitor, parts, scroll=None):
    """Each locator finds something, and it is all on the screen at once."""
    unseen = []

    def look():
        if scroll:
            scroll.evaluate(SCROLL)
        unseen[:] = [
            name
            for part in parts
            for name in (part.evaluate_all(UNSEEN) if part.count() else [f"no {part}"])
        ]
        return not unseen

    try:
        visitor.until(look)
    except AssertionError:
        pytest.fail(f"{visitor.page.url} hides {unseen}")


def choose(visitor, find, press):
    """Press at the place that `find` gives. The picture may still be settling into a new size."""
    capacity = visitor.field("Capacity")

    def attempt():
        press(*find())
        with suppress(AssertionError):
            expect(capacity).to_be_visible(timeout=1000)
        return capacity.count()

    visitor.until(attempt)


def on_an_edge(visitor, drawing):
    """The middle of the longest that the linear program uses, were there no capacities."""
    tails, heads = drawing.tails, drawing.heads
    problem = ex.FlowProblem(
        np.r_[tails, heads], np.r_[heads, tails], np.tile(drawing.cost, 2), drawing.supply
    )
    used = ex.solve(problem).flow.reshape(2, -1).any(axis=0)
    ends = drawing.positions[[tails[used], heads[used]]]
    visitor.stage.locator(".title").first.evaluate(SCROLL)
    return visitor.screen(*ends.mean(axis=0)[np.hypot(*(ends[0] - ends[1]).T).argmax()])


def on_a_dot(visitor):
    visitor.chart("chart 0").evaluate(SCROLL)
    dots = visitor.until(lambda: (found := visitor.layer("dots", "chart 0"))["x"] and found)
    k = np.argmax(dots["y"])
    return visitor.screen(dots["x"][k], dots["y"][k], "chart 0")


def change_to(visitor, screen):
    (width, height), classes = SCREENS[screen]
    visitor.page.set_viewport_size({"width": width, "height": height})
    if screen != "presenting":
        visitor.page.keyboard.press("Escape")
    elif visitor.button("Present").count():
        visitor.press("Present")
    expect(visitor.stage).to_have_class(classes)
    visitor.page.locator(".guide:visible").evaluate("(node) => node.scrollIntoView()")


def check(visitor, setup, html, on_phone):
    page, text = visitor.page, re.sub(r"<[^>]+>", "", html)
    compared = 4 if setup.settings.get("regulariser") == "Tsallis" else 3
    pictures = {"compare": compared, "race": 2}.get(setup.settings.get("mode"), 1)
    expect(visitor.stage.locator(".title")).to_have_count(pictures)
    panes = visitor.stage.locator(".titles > div")
    controls = [visitor.field(label) for words, label in CONTROLS.items() if re.search(words, text)]
    if setup.controls:
        controls.append(page.locator(".controls :is(input, select, button):visible"))
    if re.search(CHART, text) or setup.chart != "Error":
        expect(panes.nth(pictures)).to_be_attached()
        expect(visitor.chart("chart 0").locator("canvas").first).to_be_visible()
    player = [visitor.sentence, visitor.stage.locator(".player button")]
    if on_phone:
        # The controls stay with whichever picture or chart is scrolled to.
        for k in {0, pictures - 1, -1}:
            in_view(visitor, [panes.nth(k), *controls], scroll=panes.nth(k))
        in_view(visitor, player, scroll=visitor.stage.locator(".player"))
    else:
        in_view(visitor, [panes, *player, *controls, page.locator(".guide:visible")])
    if re.search(CLICK, text):
        find = (
            partial(on_a_dot, visitor)
            if "a dot" in text
            else partial(on_an_edge, visitor, setup.draft)
        )
        choose(visitor, find, page.mouse.click)
        numbers = page.locator(".chosen .note:visible", has_text="slack = ")
        in_view(visitor, [*controls, visitor.field("Capacity"), *[numbers] * ("slack" in text)])
        if "a used edge" in text:
            expect(numbers).to_contain_text(re.compile(r"= 0flow = ([1-9]|0\.\d)"))
        visitor.press("Close")
        expect(visitor.field("Capacity")).to_have_count(0)


@pytest.mark.timeout(900)
@pytest.mark.parametrize("screens", WALKS, ids="-".join)
def test_all_that_each_step_names_is_in_view(visit, screens):
    visitor = visit("/?page=lessons", reduced_motion="reduce")
    page, guide = visitor.page, visitor.page.locator(".guide:visible")
    onward = guide.get_by_role("button", name=re.compile("^(Next|The end)"))
    for (name, lesson), screen in zip(ours().items(), cycle(screens)):
        for number, step in enumerate(lesson.steps, 1):
            expect(page).to_have_url(re.compile(f"lesson={name}&step={number}"))
            expect(guide.locator("h2")).to_have_text(step.title)
            if number == 1:
                change_to(visitor, screen)
            check(visitor, step.setup, step.text, screen == "phone")
            if question := step.question:
                guide.locator(".choices button").first.click()
                check(visitor, question.setup or step.setup, question.answer, screen == "phone")
            if onward.is_enabled():
                onward.click()
    expect(onward).to_be_disabled()
    expect(guide).to_contain_text("That was the last lesson")


def test_a_tapped_edge_has_its_numbers_on_the_screen_outside_a_lesson_too(visit):
    visitor = visit("/?preset=two-routes&regulariser=exact", **PHONE)
    visitor.says("Exact")
    drawing = PRESETS["two-routes"].untouched
    choose(visitor, partial(on_an_edge, visitor, drawing), visitor.page.touchscreen.tap)
    in_view(visitor, [visitor.page.locator(".chosen .note"), visitor.field("Cost")])
    expect(visitor.tip).to_be_in_viewport(ratio=1)


def test_presenting_enlarges_the_labels_of_pictures_and_charts(visit):
    visitor = visit("/?lesson=potentials&step=3&present=1")
    visitor.until(lambda: visitor.fonts() == ["18px", "16.5px"])
    visitor.page.keyboard.press("Escape")
    visitor.until(lambda: visitor.fonts() == ["12px", "11px"])


def test_a_finger_scrolls_past_any_picture_and_still_drags_a_handle(visit):
    visitor = visit("/?lesson=blur&step=6", **PHONE)
    area = visitor.stage.locator(".area")

    def swipe(x, y):
        """How far the picture has moved up."""
        before = area.bounding_box()["y"]
        visitor.touch(*([(x, y - 20 * k)] for k in range(7)))
        return before - area.bounding_box()["y"]

    visitor.says(re.compile("4% above.*Converged"))
    area.locator(".title").first.evaluate("(node) => node.scrollIntoView({block: 'center'})")
    tip = [visitor.layer("marks")[side][0] for side in "xy"]
    assert swipe(*visitor.screen(*tip)) == 0
    visitor.until(lambda: visitor.layer("marks")["y"][0] > tip[1] + 0.1)
    assert swipe(60, 500) > 50
    visitor.press("Back")
    visitor.says("2.5% above")
    area.evaluate("(node) => node.scrollIntoView()")
    assert swipe(195, 500) > 50


def test_presenting_on_a_phone_keeps_the_picture_on_the_first_screen(visit):
    visitor = visit("/?lesson=blur&step=2&present=1", **PHONE)
    visitor.press("None")
    in_view(visitor, [visitor.field("ε"), visitor.stage.locator(".title")])

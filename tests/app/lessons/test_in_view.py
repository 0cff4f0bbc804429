"""All that a step's text names is in view: on a laptop, presenting, and on a phone."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from explorer.app.lessons.library import ours

PHONE = {"size": (390, 844), "touch": True}
SCREENS = {"laptop": ("", {}), "presenting": ("&present=1", {}), "phone": ("", PHONE)}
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
            scroll.evaluate("(node) => node.scrollIntoView({block: 'end'})")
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


def press_an_edge(visitor, on_phone):
    panes = visitor.stage.locator(".titles > div")
    panes.first.evaluate("(node) => node.scrollIntoView({block: 'end'})")
    lines = visitor.until(lambda: (found := visitor.layer("lines"))["x0"] and found)
    k = np.argmax(np.hypot(*np.subtract([lines["x0"], lines["y0"]], [lines["x1"], lines["y1"]])))
    place = visitor.screen(*((lines[f"{side}0"][k] + lines[f"{side}1"][k]) / 2 for side in "xy"))
    (visitor.page.touchscreen.tap if on_phone else visitor.page.mouse.click)(*place)


def check(visitor, setup, html, on_phone):
    page, text = visitor.page, re.sub(r"<[^>]+>", "", html)
    compared = 4 if setup.settings.get("regulariser") == "Tsallis" else 3
    pictures = {"compare": compared, "race": 2}.get(setup.settings.get("mode"), 1)
    expect(visitor.stage.locator(".title")).to_have_count(pictures)
    panes = visitor.stage.locator(".titles > div")
    controls = [visitor.field(label) for words, label in CONTROLS.items() if re.search(words, text)]
    if setup.controls:
        controls.append(page.locator(".controls :is(input, select, button):visible"))
    if re.search(r"\b(chart|band|curve)", text) or setup.chart != "Error":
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
    if re.search(r"Click (it|an? (\w+ )?(edge|bridge))", text):
        press_an_edge(visitor, on_phone)
        numbers = page.locator(".chosen .note:visible", has_text="slack = ")
        in_view(visitor, [*controls, visitor.field("Capacity"), *[numbers] * ("slack" in text)])
        if "a used edge" in text:
            expect(numbers).to_contain_text(re.compile("= 0flow = [1-9]|= 0flow = 0\\.\\d"))
        visitor.press("Close")
        expect(visitor.field("Capacity")).to_have_count(0)


@pytest.mark.timeout(600)
@pytest.mark.parametrize("screen", SCREENS)
def test_all_that_each_step_names_is_in_view(visit, screen):
    link, device = SCREENS[screen]
    visitor = visit(f"/?page=lessons{link}", reduced_motion="reduce", **device)
    page, prose = visitor.page, visitor.page.locator(".prose:visible")
    onward = page.get_by_role("button", name=re.compile("^(Next|The end)"))
    steps = [
        (name, k, step) for name, each in ours().items() for k, step in enumerate(each.steps, 1)
    ]
    for number, (name, k, step) in enumerate(steps):
        if number:
            onward.click()
        expect(page).to_have_url(re.compile(f"lesson={name}&step={k}"))
        expect(prose.locator("h2")).to_have_text(step.title)
        check(visitor, step.setup, step.text, screen == "phone")
        if question := step.question:
            prose.locator(".choices button").first.click()
            check(visitor, question.setup or step.setup, question.answer, screen == "phone")
    expect(onward).to_be_disabled()
    expect(prose).to_contain_text("That was the last lesson")


def test_presenting_enlarges_the_labels_of_pictures_and_charts(visit):
    visitor = visit("/?lesson=potentials&step=3&present=1")
    visitor.until(lambda: visitor.fonts() == ["18px", "16.5px"])
    visitor.page.keyboard.press("Escape")
    visitor.until(lambda: visitor.fonts() == ["12px", "11px"])


def test_a_finger_scrolls_past_any_picture_and_still_drags_a_handle(visit):
    visitor = visit("/?lesson=blur&step=5", **PHONE)
    area = visitor.stage.locator(".area")

    def swipe(x, y):
        """How far the picture has moved up."""
        before = area.bounding_box()["y"]
        visitor.touch(*([(x, y - 20 * k)] for k in range(7)))
        return before - area.bounding_box()["y"]

    for step in (5, 6):
        visitor.says(re.compile(f"{'2.5%' if step == 5 else '4%'} above.*Converged"))
        area.evaluate("(node) => node.scrollIntoView()")
        assert swipe(60, 500) > 50
        if step == 5:
            visitor.press("Next")
    visitor.stage.locator(".title").first.evaluate("(n) => n.scrollIntoView({block: 'center'})")
    tip = [visitor.layer("marks")[side][0] for side in "xy"]
    assert swipe(*visitor.screen(*tip)) == 0
    visitor.until(lambda: visitor.layer("marks")["y"][0] > tip[1] + 0.1)


def test_presenting_on_a_phone_keeps_the_picture_on_the_first_screen(visit):
    visitor = visit("/?lesson=blur&step=2&present=1", **PHONE)
    visitor.press("None")
    in_view(visitor, [visitor.field("ε"), visitor.stage.locator(".title")])

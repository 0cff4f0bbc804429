"""A planner's and a painter's work from the first screen, with reloads; and a short random walk."""

import re

import numpy as np
from playwright.sync_api import expect


def controls(visitor):
    """What every menu, box and button shows."""
    return visitor.page.locator("select:visible, input:visible, .bk-btn:visible").evaluate_all(
        """(all) => all.filter((each) => !each.closest(".player") && each.type !== "range").map((each) =>
            [each.innerText, each.value, each.checked, each.disabled, each.matches(".bk-active")].join())"""
    )


def at_rest(visitor):
    """The controls and the sentence, once the answer is in and they have held still."""
    before = None
    while before != (before := (controls(visitor), visitor.sentence.inner_text())):
        expect(visitor.stage).to_have_attribute("data-idle", "true")
        visitor.page.wait_for_timeout(300)
    return before[0]


def reload_changes_nothing(visitor):
    before = at_rest(visitor)
    visitor.reload()
    try:
        visitor.until(lambda: controls(visitor) == before)
    finally:
        assert controls(visitor) == before


def test_a_planner_reloads_and_loses_nothing(visit, write):
    visitor = visit("/")
    visitor.says("Converged")
    nodes = visitor.layer("marks")
    visitor.click(nodes["x"][0], nodes["y"][0])
    expect(visitor.field("Supply")).to_be_in_viewport(ratio=1)
    edges = write("e.csv", "from,to,cost,toll\nA,B,2,7\nB,C,1,1\nA,C,4,5\n")
    visitor.upload(edges, write("n.csv", "node,supply\nA,5\nC,-3\n"))
    visitor.says("Tick Partial")
    visitor.field("Partial").check()
    visitor.says("Converged")
    visitor.choose("Mode", "One run")
    visitor.press("Exact")
    visitor.says("cost 9")
    visitor.press("Pin answer")
    visitor.press("Table")
    visitor.type("Cost of B → C", 1.5)
    visitor.says("9 → 10.5")
    reload_changes_nothing(visitor)
    visitor.press("Use it")
    visitor.says("9 → 15")
    expect(visitor.field("Cost of B → C")).to_have_value("1.5")
    visitor.upload(write("f.csv", "from,to,flow\nA,B,3\nB,C,3\n"), label="Check my flow")
    visitor.says("Feasible, but 10.5")
    reload_changes_nothing(visitor)
    expect(visitor.button("Findings (3)")).to_be_visible()
    for said in ("9 → 15", "9 → 10.5"):
        visitor.press("Undo")
        visitor.says(said)


def test_a_painter_reloads_and_loses_nothing(visit):
    visitor = visit("/")
    visitor.press("Couplings")
    visitor.says(re.compile("Pairs in use.*Converged"))
    visitor.ready()
    before = visitor.sentence.inner_text()
    visitor.drag((0.1, 1.3), (0.3, 1.2))
    visitor.until(
        lambda: "Pairs in use" in (now := visitor.sentence.inner_text()) and now != before
    )
    visitor.press("Clear")
    visitor.says("The source is empty")
    visitor.until(lambda: visitor.ranges()[2] > 1.3)
    visitor.drag((0.1, 0.9), (0.3, 0.9))
    visitor.says("The target is empty")
    reload_changes_nothing(visitor)
    visitor.drag((0.1, 0.37 - 0.47 / 2), (0.3, 0.37 - 0.47 / 2))
    visitor.says("Pairs in use")
    visitor.choose("Mode", "One run")
    visitor.press("Exact")
    visitor.says("cost 0.25")
    visitor.press("Graphs")
    visitor.says("Arcs in use")
    visitor.reload()
    visitor.press("Couplings")
    visitor.says("cost 0.25")


def test_quick_random_clicks_end_in_a_scene_that_a_reload_restores(visit):
    visitor, rng = visit("/"), np.random.default_rng(0)
    for page, preset in (("Graphs", "Two routes"), ("Couplings", "Histograms")):
        visitor.press(page)
        visitor.press(preset)
        visitor.choose("Speed", "Full speed")
        for _ in range(30):
            # It does not wait for the server, so choices cross changes of their menus.
            visitor.page.locator(
                ":is(.controls, .facts, .centre) :is(select, .bk-btn):visible"
            ).evaluate_all(
                """(all, [which, option]) => {
                    const usable = all.filter(
                        (each) => !each.closest(".player") && !/▸|Clear|New/.test(each.innerText))
                    const control = usable[Math.floor(which * usable.length)]
                    if (!control.options) return control.click()
                    control.selectedIndex = Math.floor(option * control.options.length)
                    control.dispatchEvent(new Event("change"))
                }""",
                rng.random(2).tolist(),
            )
            visitor.page.wait_for_timeout(50)
        reload_changes_nothing(visitor)


def test_a_solver_that_is_picked_as_its_menu_changes_is_dropped(visit):
    visitor = visit("/?preset=two-routes")
    visitor.field("Solver").evaluate(
        """(menu, exact) => {
            exact.click()
            const until = performance.now() + 400
            menu.value = "flow-sinkhorn"
            setTimeout(() => {
                while (performance.now() < until);
                menu.dispatchEvent(new Event("change"))
            })
        }""",
        visitor.button("Exact").element_handle(),
    )
    visitor.says("Exact, 2 of 4 arcs")
    at_rest(visitor)
    expect(visitor.field("Solver")).to_have_value("exact")

"""Finding a fault among many arcs, and changing numbers, by way of the table."""

import numpy as np
from playwright.sync_api import expect

import explorer as ex
from tests.samples import FILES


def rows(visitor):
    return visitor.page.locator(".grid tbody tr")


def test_a_planted_fault_among_twenty_thousand_arcs(visit, tmp_path):
    problem = ex.generators.delaunay(3400)
    names = [f"stop {k}" for k in range(problem.n_nodes)]
    result = ex.solve(problem.replace(labels=names))
    ex.export(result, tmp_path / "flow.csv")
    arc = int(np.flatnonzero((result.flow > 1) & (result.flow < 3))[7])
    capacity = np.full(problem.n_arcs, 1000.0)
    capacity[arc] = 0.25
    faulty = ex.FlowProblem(
        problem.tails, problem.heads, problem.cost, problem.supply,
        capacity=capacity, positions=problem.positions, labels=names,
    )  # fmt: skip
    assert faulty.n_arcs > 20_000
    ex.save(faulty, tmp_path / "network.npz")
    name = f"{names[problem.tails[arc]]} → {names[problem.heads[arc]]}"

    visitor = visit("/?preset=two-routes&regulariser=exact")
    visitor.upload(tmp_path / "network.npz")
    visitor.says(f"of {faulty.n_arcs:,} arcs")
    visitor.upload(tmp_path / "flow.csv", label="Check my flow")
    expect(rows(visitor)).to_have_count(1)
    expect(rows(visitor)).to_contain_text([name])

    visitor.press("Arcs")
    visitor.press("Violation")
    expect(rows(visitor).first.locator("td").last).not_to_be_empty()
    expect(rows(visitor).nth(1).locator("td").last).to_be_empty()
    rows(visitor).first.locator("td").first.click()
    middle = problem.positions[[problem.tails[arc], problem.heads[arc]]].mean(axis=0)

    def has_arrived():
        window = np.reshape(visitor.ranges(), (2, 2))
        return (
            np.allclose(window.mean(axis=0), middle, atol=1e-4)
            and np.ptp(window, axis=0).max() < 0.3
        )

    visitor.until(has_arrived)
    visitor.type(f"Capacity of {name}", 1000)
    visitor.says(f"cost {result.value:.5g}. Converged")


def test_a_what_if_from_the_keyboard(visit):
    visitor = visit("/?preset=two-routes&regulariser=exact")
    visitor.upload(FILES / "surplus_edges.csv", FILES / "surplus_nodes.csv")
    visitor.says("Tick Partial")
    visitor.field("Partial").check()
    visitor.says("6 stays behind")
    expect(visitor.legend).to_contain_text("stays behind")
    visitor.press("Pin answer")
    visitor.press("Table")
    visitor.field("Search by label").fill("farm")
    expect(rows(visitor)).to_have_count(1)
    rows(visitor).first.focus()
    keys = visitor.page.keyboard
    keys.press("Enter")
    expect(visitor.page.locator(".grid .note")).to_contain_text(
        "One more unit of capacity would save 2"
    )
    for key in ("Tab", "Tab", "4", "Enter"):
        keys.press(key)
    visitor.says("24 → 22, down 2")
    expect(visitor.legend).to_contain_text("the widest is 1")

    visitor.unfold("Generate a graph")
    visitor.choose("Family", "Grid")
    visitor.type("Nodes", 100)
    visitor.type("Seed", 3)
    visitor.press("Generate")
    visitor.says(
        f"of 360 arcs carry flow, cost {ex.solve(ex.generators.grid(10, seed=3)).value:.5g}"
    )


def test_a_cell_keeps_what_is_typed_while_the_table_changes_around_it(visit):
    visitor = visit("/?preset=two-routes&regulariser=exact")
    visitor.says("cost 10")
    visitor.press("Table")
    visitor.press("Pin answer")
    visitor.field("Cost of A → B").click()
    for key in ("9", "Tab", *"2500", "Enter"):
        visitor.page.keyboard.press(key, delay=120)
    visitor.says("10 → 12")
    expect(visitor.field("Capacity of A → B")).to_have_value("2500")


def test_a_reload_straight_after_an_edit_finds_the_browsers_copy(visit):
    visitor = visit("/?preset=two-routes&regulariser=exact")
    visitor.press("Table")
    visitor.type("Cost of A → B", 3)
    visitor.says("cost 11")
    visitor.kept()
    # As Chromium does, if the address is replaced once a reload has begun.
    visitor.page.evaluate("history.replaceState(null, '')")
    visitor.page.reload()
    visitor.press("Undo")
    visitor.says("cost 10")


def test_rows_hold_still_under_a_cell_while_a_run_plays(visit):
    visitor = visit("/?preset=planar&method=flow-sinkhorn&schedule=constant&epsilon=0.02&at=0")
    visitor.press("Table")
    cell, names = rows(visitor).nth(3).locator("input").first, rows(visitor).locator("td.words")
    cell.click()
    before = names.all_inner_texts()
    visitor.button("Play").evaluate("(button) => button.click()")
    visitor.until(lambda: visitor.step() > 12)
    assert names.all_inner_texts() == before
    visitor.page.keyboard.type("77\n")
    expect(visitor.field(f"Cost of {before[6]} → {before[7]}")).to_have_value("77")
    visitor.press("Flow")
    visitor.until(lambda: names.all_inner_texts() != before)

"""The table and the inspector give an exact answer's reduced costs and ranges."""

import numpy as np
import pytest

import explorer as ex
from explorer.app.graphs.draft import Drawing
from explorer.app.graphs.ranges import Ranges
from explorer.app.graphs.table import Table
from explorer.app.workspace import actions
from explorer.views.flows.embedding import Item
from tests.app.widgets import Page, on_show

ROADS = ex.FlowProblem(
    [0, 0, 2, 0], [1, 2, 1, 1], [1, 2, 2, 6], [3, -3, 0], capacity=[2, 9, 9, 9], directed=False
)


def cells(page, table, title, part="cells"):
    """By the arcs' numbers, once the background work is done."""
    table.sheet(), page.settled()
    sheet = table.sheet()
    place = [column["title"] for column in sheet["columns"]].index(title)
    return {row["item"][1]: " ".join(row[part][place].split()) for row in sheet["rows"]}


def test_they_follow_edits_and_a_two_way_edge_changes_both_ways():
    page = Page(preset="two-routes", regulariser="exact")
    actions.open_draft(page.session, Drawing.of(ROADS._graph()), regulariser="exact")
    table = Table(page.settled().session)
    found = cells(page, table, "Cost range")
    assert [found[arc] for arc in range(8)] == ["−4 to 4", "0 to 4", "0 to 4", "≥ 4"] * 2
    found = cells(page, table, "Reduced")
    assert [found[arc] for arc in range(5)] == ["−3", "0", "0", "2", "5"]
    table.handle({"item": ["arc", 3], "edits": "cost", "text": "5"})
    assert table.sheet()["columns"][-1]["title"] == "Cost range"
    page.settled()
    assert cells(page, table, "Cost range")[1] == "0 to 3"

    actions.use(page.session, chosen=Item("arc", 0))
    page.with_models().drawn().settled().drawn()
    notes = "".join(str(getattr(each, "object", "")) for each in on_show(page.page.layout))
    assert (
        "Reduced cost −3. The flow stays optimal while its cost, both ways, is from −4 to 4"
        in notes
    )


def test_only_the_rows_in_view_are_worked_out():
    page = Page(preset="planar", regulariser="exact").settled()
    session, table = page.session, Table(page.session)
    table.handle({"sort": "Cost"})
    assert not any(row["cells"][-1] for row in table.sheet()["rows"]), "the page did not wait"
    problem = ex.FlowProblem(**vars(session.drawing.graph()))
    shown = cells(page, table, "Cost range", "whole")
    assert table._ranges._found.keys() == shown.keys() and len(shown) == 50 < problem.n_arcs
    table.handle({"page": 1})
    assert all(cells(page, table, "Cost range").values())
    state, arc = session.player.shown[0], int(np.argmax(session.player.shown[0].flow))
    ranges = Ranges(session, "test")
    ranges.of(state, [arc]), page.settled()
    edge = session.drawing.edge_of_arc == session.drawing.edge_of_arc[arc]
    for step, stays in ((-1e-4, True), (1e-4, False)):
        cost = np.where(edge, ranges.of(state, [arc])[arc][1] + step, problem.cost)
        best = ex.solve(problem.replace(cost=cost)).value
        assert (cost @ state.flow == pytest.approx(best, abs=1e-9)) == stays


def test_a_regularised_answer_keeps_its_slacks():
    page = Page(preset="two-routes", regulariser="L2", alpha=0.5).settled()
    titles = [column["title"] for column in Table(page.session).sheet()["columns"]]
    assert titles[-3:] == ["Slack", "Use", "Violation"]
    assert not Ranges(page.session, "test").sentence(page.session.player.shown[0], 0)

"""The table, findings, cures and what-ifs, without a browser."""

import numpy as np
import pytest

import explorer as ex
from explorer.app.graphs.draft import Drawing
from explorer.app.graphs.session import GraphSession
from explorer.app.graphs.table import Table
from explorer.app.workspace import actions, showing
from explorer.views.flows.embedding import Embedding, Item
from tests.app.driving import finish, open_preset, saved, settle
from tests.oracles import highs

MILLS = ex.FlowProblem(
    [0, 1, 0], [2, 2, 3], [4, 2, 3], [9, 5, -6, -2], capacity=[10, 3, 10], partial=True,
    labels=["mill 10", "mill 9", "shop", "shop annexe"],
)  # fmt: skip


def opened(problem=MILLS, **settings):
    session = GraphSession()
    actions.open_draft(
        session, Drawing.of(problem._graph()), **({"regulariser": "exact"} | settings)
    )
    finish(session)
    return session, Table(session)


def column(table, title):
    sheet = table.sheet()
    place = [each["title"] for each in sheet["columns"]].index(title)
    return [row["cells"][place] for row in sheet["rows"]]


def said(session):
    showing.sentence(session)  # This may start work in the background.
    settle(session)
    return showing.sentence(session).text


def test_sorting_and_searching():
    _, table = opened()
    table.handle({"sort": "Use"})
    assert column(table, "Use") == ["100%", "30%", "20%"]
    table.handle({"sort": "Use"})
    assert column(table, "Use") == ["20%", "30%", "100%"]
    table.handle({"sort": "From"})
    assert column(table, "From") == ["mill 9", "mill 10", "mill 10"]
    table.handle({"search": "SHOP"})
    assert column(table, "To") == ["shop", "shop", "shop annexe"]
    table.handle({"search": "10 -> annexe"})
    assert column(table, "Flow") == ["2"]
    table.handle({"search": "mill"})
    table.handle({"tab": "Nodes"})
    assert column(table, "Unmoved") == ["4", "2"]


def test_an_edit_is_solved_and_leaves_the_rows_in_place():
    session, table = opened()
    table.sheet()
    table.handle({"item": ["arc", 1], "edits": "capacity", "text": " 4,5"})
    assert settle(session).value == pytest.approx(highs(MILLS.replace(capacity=[10, 4.5, 10])).fun)
    assert column(table, "Flow") == ["1.5", "4.5", "2"] and session.editor.chosen == Item("arc", 1)
    for text in ("lots", "-1", "nan", "1,200"):
        table.handle({"item": ["arc", 1], "edits": "capacity", "text": text})
        assert "nothing was changed" in said(session) and session.problem.capacity[1] == 4.5
    table.handle({"item": ["arc", 1], "edits": "capacity", "text": ""})
    assert settle(session).flow.tolist() == [1, 5, 2]
    for odd in (
        {"item": ["arc", 99]},
        {"item": ["arc", 0], "edits": "tails", "text": "3"},
        {"page": 7},
    ):
        table.handle(odd)
    assert session.problem.tails.tolist() == [0, 1, 0] and table.sheet()["range"] == "1–3 of 3"


def test_what_is_chosen_in_the_picture_is_turned_to():
    session, table = opened(ex.generators.delaunay(200))
    table.handle({"search": "nothing"})
    assert table.sheet()["range"] == "No rows"
    actions.use(session, chosen=Item("node", 150))
    assert ("node", 150) in [row["item"] for row in table.sheet()["rows"]]


def test_a_full_arc_says_what_more_capacity_is_worth():
    session, table = opened(MILLS.replace(supply=[9, 3.25, -6, -2]))
    table.handle({"item": ["arc", 1]})
    table.sheet(), settle(session)
    assert (
        "One more unit of capacity would save 0.5, though at first at 2 a unit"
        in table.sheet()["note"]
    )


def test_a_cut_lists_its_places_and_is_cured():
    session, table = opened(MILLS.replace(capacity=[1, 3, 10]))
    assert "The least extra capacity that cures it is 2 on mill 9 → shop" in said(session)
    assert column(table, "What")[0] == "needs 2 more capacity; crosses the cut, and holds 3"
    assert column(table, "Where") == ["mill 9 → shop", "mill 10 → shop", "Node shop"]
    showing.sentence(session).action()
    assert finish(session).flow.tolist() == [1, 5, 2] and table.sheet()["tab"] == "Arcs"


def test_a_pin_outlasts_edits_but_not_another_graph():
    session, table = opened()
    what_if = session.editor.what_if
    what_if.toggle()
    session.editor.visit(Item("arc", 1))
    session.editor.command("delete")
    settle(session)
    assert "24 → 30, up 6 (25%)" in said(session) and column(table, "Change") == ["+3", "0"]
    keys = [key.text for key in showing.pictures(session)[0].key]
    assert {"less; the widest is 3", "deleted, with its flow"} <= set(keys)
    session.editor.command("undo")
    assert said(session).startswith("Pinned.")
    actions.edit(session, session.drawing.changed(0, capacity=11.0))
    assert "still 24. The flow is the same" in said(session)
    open_preset(session, "town")
    assert not what_if.active


def test_each_pane_is_set_against_its_own_pinned_answer():
    session, _ = opened(mode="compare")
    session.editor.what_if.toggle()
    actions.edit(session, session.drawing.changed(2, cost=4.0))
    settle(session)
    assert said(session).count("24 → 26") == 3


def test_a_flow_is_set_against_the_nearest_optimum():
    grid = ex.generators.grid(10)
    session, table = opened(grid)
    flow = highs(grid).x + 2 * np.isin(np.arange(grid.n_arcs), [7, 7 + grid.n_arcs // 2])
    session.editor.flow_check.start(flow)
    settle(session)
    session.editor.what_if.toggle()
    assert "with 2 more" in said(session) and table.sheet()["tab"] == "Findings"
    table.handle({"tab": "Arcs"})
    table.handle({"sort": "Change"})
    assert column(table, "Change")[:3] == ["+2", "+2", "0"]


BENT = ex.FlowProblem(
    [0, 1, 0], [1, 2, 1], 1, [3, 0, -2], directed=False, partial=True, aliases="XYZ",
    positions=[[0, 0], [4, 0], [8, 0]], bends=[[0, 0, 3], [0, 4, 3], [1, 6, -2]],
)  # fmt: skip


def test_an_edge_is_drawn_and_picked_along_its_bends():
    at = Embedding(BENT)
    assert at.lengths[[0, 2, 3]].tolist() == [10, 4, 10] and len(at.lanes) == 3
    assert at.curves.along(np.array([0, 3]), 0.4)[0].tolist() == [[1, 3], [3, 3]]
    assert [at.arc_at(np.array(p), 0.2) for p in ([2, 2.9], [2, 3.1], [2, -0.1], [6, 0])] == [
        0,
        3,
        2,
        None,
    ]


def test_bends_and_aliases_follow_edits_into_a_scene():
    session, _ = opened(BENT)
    turned = session.drawing.changed(0, tails=1, heads=0).with_node(np.array([9.0, 9]))
    actions.edit(session, turned.without_nodes(np.arange(4) == 2))
    restored = saved(session).draft
    assert restored.bends.tolist() == [[0, 4, 3], [0, 0, 3]]
    assert restored.aliases == ("X", "Y", "") and restored.partial

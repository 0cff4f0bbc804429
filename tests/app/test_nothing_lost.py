"""What a visitor has made or chosen stays, through uploads, readings, undoing and exports."""

import io

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import explorer as ex
from explorer.app.graphs.table import Table
from explorer.app.sharing import exports
from explorer.app.workspace import actions, showing
from explorer.app.workspace.commands import command
from explorer.views.flows.embedding import Item
from tests.app.widgets import Page, differences, sources
from tests.io.test_images import encoded
from tests.oracles import highs

EDGES = "from,to,minutes,km\nA,B,2,7\nB,C,1,1\nA,C,4,5\n"
NODES = "node,supply\nA,3\nC,-3\n"


def exact(preset="two-routes", **words):
    return Page(preset=preset, regulariser="exact", **words).settled()


def network():
    page = exact().drop({"e.csv": EDGES, "n.csv": NODES})
    page.page.files.give_role("e.csv", "minutes", "cost")
    assert page.cost == 9
    return page


def arc(page, name):
    at = page.session.instance.views.embedding
    number = next(k for k in range(len(at.lane)) if at.arc_name(k) == name)
    actions.use(page.session, chosen=Item("arc", number))
    return page


def costs(page):
    at = page.settled().session.instance.views.embedding
    return {at.arc_name(k): cost for k, cost in enumerate(at.graph.cost.tolist())}


def exported(page, kind=".csv"):
    made = exports.export(page.settled().session, kind)
    data = io.BytesIO(made.data())
    return made.name, pd.read_csv(data) if kind == ".csv" else np.load(data)


# Exports


def test_against_a_pin_the_export_is_the_tied_optimum_on_screen():
    page = exact("obstacles").press("Pin answer")
    pinned = page.session.player.shown[0].flow
    actions.use(page.session, chosen=Item("arc", int(np.flatnonzero(pinned)[5])))
    (solvers,) = page.set("Capacity", "0").settled().session.player.shown
    flow = exported(page)[1]["flow"].to_numpy()
    table = Table(page.session).sheet()
    place = [column["title"] for column in table["columns"]].index("Flow")
    assert all(flow[row["item"][1]] == float(row["whole"][place]) for row in table["rows"])
    assert flow @ solvers.problem.cost == pytest.approx(highs(solvers.problem).fun)
    assert np.abs(flow - pinned).sum() < np.abs(solvers.flow - pinned).sum()


def test_only_an_answer_is_exported_as_a_result():
    page = Page(preset="two-routes", regulariser="L2", alpha=0.5, method="gradient")
    assert exported(page)[0] == "result.csv"
    command(page.session, "seek", 2)
    name, rows = exported(page)
    assert name == "step-2.csv" and rows["flow"].tolist() == pytest.approx(
        page.session.player.shown[0].flow
    )
    page.session.editor.flow_check.start([0, 0, 2, 2])
    name, rows = exported(page)
    assert name == "checked-flow.csv" and rows["flow"].tolist() == [0, 0, 2, 2]


def test_the_export_is_of_the_pane_that_the_table_has():
    page = Page(preset="two-routes", mode="compare", alpha=0.5)
    assert exported(page)[0] == "result-quadratic.csv"
    Table(page.session).handle({"pane": "Exact"})
    name, rows = exported(page)
    assert name == "result-exact.csv" and rows["flow"].tolist() == [2, 2, 0, 0]


def test_a_porous_flow_exports_its_density():
    page = Page("Couplings", preset="porous").set("Resolution", "24²")
    command(page.session, "seek", 3)
    (name, rows), (_, arrays) = exported(page), exported(page, ".npz")
    start, (mass, walls) = page.session.problem, page.session.sketch.working()
    *_, after = ex.gradient_flow(
        mass / mass.sum(), start.tau, 3, potential=start.potential.reshape(24, 24), barriers=walls,
        reg=page.session.settings.epsilon,
    )  # fmt: skip
    assert name == "density-step-3.csv" and list(rows) == ["row", "column", "mass", "density"]
    drawn = rows.pivot(index="row", columns="column", values="density").to_numpy()
    assert drawn == pytest.approx(arrays["result.density"]) and drawn.mean() == pytest.approx(1)
    assert np.abs(drawn / 24**2 - after).sum() < 2e-3


# Files about nodes


@pytest.mark.parametrize(
    "refused",
    [
        "node,supply\nA,1\nP,1\nQ,-2\n",
        "node,supply\nA,1\nC,lots\n",
        "Site,Stock,Region\nA,1,x\nC,-1,y\n",
    ],
)
def test_a_refused_node_file_is_no_part_of_the_next_network(refused):
    page = exact("town").drop({"n.csv": refused})
    assert page.scene.refused and page.session.preset == "town"
    page.drop({"e.csv": "from,to,cost\nA,B,1\nB,C,1\n"})
    assert page.scene.files.names == ["e.csv"] and page.scene.refused is None
    assert page.scene.draft.labels == ("A", "B", "C") and not page.scene.draft.supply.any()


def test_a_node_file_joins_the_graph_on_screen():
    page = network().pick("two-routes").settled()
    arc(page, "A → B").set("Cost", "1")
    assert page.drop({"s.csv": "node,supply\nA,4\nC,-4\n"}).cost == 4 * 3.5
    assert page.scene.files.names == ["s.csv"] and page.scene.draft.labels == ("A", "B", "C", "D")
    assert page.drop({"t.csv": "node,supply\nA,1\nB,-1\n"}).cost == 1
    assert page.scene.files.names == ["t.csv"] and page.reloaded().cost == 1
    page.page.files.give_role("t.csv", "supply", "demand")
    assert page.settled().scene.draft.supply.tolist() == [-1, 1, 0, 0]


def test_a_node_file_joins_an_upload_with_its_edits_and_replaces_its_supplies():
    page = arc(network(), "B → C").set("Cost", "0.5")
    assert page.drop({"m.csv": "node,supply\nA,2\nC,-2\n"}).cost == 5
    assert page.scene.files.names == ["e.csv", "m.csv"]


def test_the_nodes_of_another_network_wait_for_their_edges():
    page = network().drop({"m.csv": "node,supply\nX,2\nY,-2\n"})
    assert page.cost == 9 and "Give the file of edges" in page.said
    assert page.reloaded().drop({"f.csv": "from,to,cost\nX,Y,4\n"}).cost == 8


def test_a_file_that_is_dropped_while_another_is_being_read_waits_its_turn():
    page = exact()
    page.page.files.add(sources({"e.csv": "from,to,cost\nX,Y,2\n"}))
    assert page.drop({"n.csv": "node,supply\nX,3\nY,-3\n"}).cost == 6


def test_a_corrected_file_of_edges_keeps_the_nodes_the_reading_and_the_pin():
    page = network().press("Pin answer").drop({"e.csv": EDGES.replace("B,2", "B,1")})
    assert "9 → 6" in page.said and page.scene.files.names == ["e.csv", "n.csv"]
    assert page.drop({"e.csv": "from,to,cost\nX,Y,1\n"}).scene.files.names == ["e.csv"]


def test_what_an_upload_displaces_is_said():
    page = network().drop({"flow.csv": "from,to,flow\nA,B,2\nB,C,1\n"})
    assert "flow.csv takes the place of n.csv" in page.said and "Check my flow" in page.said
    files = {"e.csv": "from,to,cost\nA,C,2\n", "n.csv": NODES}
    assert "afresh" not in exact().drop(files).reloaded().drop(files).said
    assert (
        "without your edits" in arc(exact().drop(files), "A → C").set("Cost", "1").drop(files).said
    )


def test_a_single_file_fills_the_side_that_is_empty():
    page = Page("Couplings", preset="histograms").press("Clear").drag((-0.9, 0.9), (-0.8, 1.0))
    assert "target is empty" in page.said
    source, target = page.drop({"h": "0\n0\n0\n5\n"}).scene.draft.layers
    assert source.argmax() == 0 and target.tolist() == [0, 0, 0, 5]


def test_a_checked_flow_has_its_own_script_and_leaves_compare_to_come_back_to(capsys):
    page = Page(preset="two-routes", mode="compare")
    page.session.editor.flow_check.start([0, 0, 2, 2])
    exec(exports.export(page.settled().session, "python").data().decode(), {})
    assert capsys.readouterr().out.startswith("Feasible, but 2") and page["Mode"].value == "one"
    command(page.session, "remedy")
    assert len(page.settled().session.player.shown) == 3


def test_an_infeasible_problem_has_a_script():
    with pytest.raises(ex.InfeasibleError):
        exec(exports.export(exact("narrow").session, "python").data().decode(), {})


# Edits, through another reading


def test_edits_of_a_graph_stay_through_other_readings():
    page = arc(network(), "B → C").set("Cost", "0.25").set("Capacity", "2")
    arc(page, "A → C").press("Delete")
    places = page.session.instance.views.embedding.places
    page.press("Draw").drag(places[0], places.max(axis=0) + 5).press("Quadratic").set("α", "0.123")
    drawn = costs(page)["A → D"]
    page.page.files.give_role("e.csv", "km", "cost")
    assert costs(page) == {"A → B": 7, "B → C": 0.25, "A → D": drawn, "D → A": drawn}
    page.reloaded().page.files.choose("e.csv", "directed", False)
    assert costs(page)["C → B"] == 0.25 and "C → A" not in costs(page)
    assert page.scene.draft.capacity[1] == 2 and page["α"].value == "0.123"


def test_edits_stay_through_another_encoding_and_swapped_ends():
    page = exact().drop({"e.csv": "from,to,cost\nŁódź,B,1\nB,C,2\n".encode("cp1250")})
    actions.use(page.session, chosen=Item("arc", 0))
    page.set("Cost", "9").page.files.choose("e.csv", "encoding", "cp1250")
    assert costs(page) == {"Łódź → B": 9, "B → C": 2}
    page.page.files.give_role("e.csv", "to", "tail")
    assert costs(page) == {"B → Łódź": 9, "C → B": 2}


def test_new_data_wins_over_an_edit_of_the_same_number_and_that_is_said():
    page = arc(arc(network(), "A → B").set("Cost", "1"), "B → C").set("Cost", "0.5")
    page.page.files.replace("e.csv", sources({"e.csv": EDGES.replace("B,2", "B,3")}))
    assert costs(page) == {"A → B": 3, "B → C": 0.5, "A → C": 4} and "1 edit of yours" in page.said
    assert costs(page.press("Undo"))["A → B"] == 1


def pictures():
    levels = np.full((2, 20, 20), 200, np.uint8)
    levels[0, 2:6, 2:6] = levels[1, 12:16, 12:16] = 40
    return {
        name: encoded(Image.fromarray(own))
        for name, own in zip(("a.png", "b.png"), levels, strict=True)
    }


def test_strokes_stay_when_mass_changes_its_shade_and_follow_a_swap():
    page = Page("Couplings", preset="shapes").drop(pictures()).set("View", "Source and target")
    before = page.scene.draft.layers[0]
    page.press("Brush").drag((0.5, 0.1), (0.8, 0.1)).settled()
    stroke = page.scene.draft.layers[0] != before
    page.page.files.choose("", "mass", "light")
    source = page.settled().scene.draft.layers[0]
    assert stroke.sum() > 5 and source[stroke] == pytest.approx(source.max())
    assert source[3, 3] < source[10, 10] and page["View"].value == "Source and target"
    page.press("Eraser").drag((0.9, 0.9)).settled()
    source = page.scene.draft.layers[0]
    page.page.files.swap("a.png")
    assert np.array_equal(page.settled().scene.draft.layers[1], source)


def test_clearing_leaves_no_reading_to_bring_the_files_back():
    page = Page("Couplings", preset="shapes").drop(pictures()).press("Clear")
    assert page.page.files.opened is None and page.session.tool == "Brush"
    assert page.press("Undo").page.files.opened.files.names == ["a.png", "b.png"]


def test_placed_and_erased_points_stay_when_the_masses_are_read_anew():
    clouds = {"a": "x,y,population\n0,0,1\n5,0,3\n", "b": "x,y,population\n1,1,2\n"}
    page = Page("Couplings", preset="points").drop(clouds)
    page.press("Eraser").drag((0, 0)).press("Source").drag((2, 2)).settled()
    page.page.files.give_role("a", "population", "unused")
    assert page.settled().scene.draft.layers[0][:, :2].tolist() == [[5, 0], [2, 2]]


# Uploads


def test_an_upload_keeps_the_mode_and_the_model_and_is_undone_whole():
    page = Page("Couplings").pick("points").set("Marginals and cost", "Partial, distance²")
    before = page.set("Match ε and α by their cost", False).settled().scene
    page.drop({"a": "x,y\n0,0\n4000,900\n100,7000\n", "b": "x,y\n900,3000\n5000,5000\n"})
    assert page.session.mode.name == "compare" and page.session.problem.partial
    assert page.session.settings.epsilon > 1e4 and page["Source"].value == "Inspect"
    assert not differences(before, page.press("Undo").scene)
    assert float(page["ε"].value) == before.settings.epsilon < 1


def test_soft_marginals_follow_an_upload_into_its_units():
    page = Page("Couplings", preset="growth", mode="path").set("Resolution", "16²")
    page.drop({"a": "x,y\n0,0\n4000,900\n", "b": "x,y\n900,300\n5000,500\n"})
    assert page.scene.draft.cost == "wfr" and page.session.player.shown[0].plan.sum() > 0.5
    assert "nan" not in page.set("λ", "1").settled().drawn().said


def test_a_network_keeps_compare_and_partial_and_puts_the_tool_away():
    page = Page().set("Partial", True).press("Erase")
    page.drop({"e.csv": "from,to,cost\nA,B,2\n", "n.csv": "node,supply\nA,5\nB,-3\n"})
    assert [state.value_linear for state in page.session.player.shown] == pytest.approx([6] * 3)
    assert page.session.tool == "Inspect"


def test_costs_that_cannot_be_matched_leave_the_answer_and_the_strengths_in_view():
    page = Page().drop({"e.csv": "from,to,cost\nA,B,2\n", "n.csv": "node,supply\nA,3\nB,-3\n"})
    assert page.said.startswith("Arcs in use") and "The costs are not matched" in page.said
    assert page.set("ε", "0.7").settled().session.player.shown[1].reg == 0.7


def test_unequal_totals_open_at_a_strength_that_suits_their_costs():
    page = Page(preset="town").drop(
        {"e.csv": "from,to,cost\nA,B,2000\n", "n.csv": "node,supply\nA,5\nB,-3\n"}
    )
    assert "Tick Partial" in page.said and page.session.settings.epsilon > 100


# Controls


def test_changing_the_rival_and_back_is_the_same_race():
    page = Page("Couplings", preset="histograms", mode="race")
    race, rival = page.session.solvers.runs(), page["Against"].value
    page.set("Against", page["Against"].values[-1])
    assert page.session.solvers.runs() != race
    assert page.set("Against", rival).session.solvers.runs() == race


@pytest.mark.parametrize(
    ("preset", "label", "text", "message"),
    [
        ("growth", "λ", "0", "λ must be above 0"),
        ("growth", "λ", "-2", "λ must be above 0"),
        ("growth", "λ", "", "λ must be above 0"),
        ("growth", "ε", "0", "ε must be above 0"),
        ("growth", "Most steps", "2.5", "Most steps must be a whole number from 0"),
        ("growth", "Factor", "2", "Factor must be from 0.05, up to 0.95"),
        ("porous", "Gravity g", "", "Gravity g must be a number"),
        ("two-routes", "Cost", "£7", "'£7' is not a number"),
        ("two-routes", "Capacity", "-1", "cannot be negative"),
    ],
)
def test_a_number_that_cannot_be_taken_gets_a_message(preset, label, text, message):
    page = Page("Graphs" if preset == "two-routes" else "Couplings", preset=preset)
    if preset == "two-routes":
        arc(page, "A → B")
    before, shown = page.press("▸ Expert settings").scene, page[label].value
    page.set(label, text)
    assert message in showing.sentence(page.session).text
    assert page.scene is before and page[label].value == shown


def test_at_least_holds_for_one_way_of_a_two_way_edge():
    page = arc(exact(), "A → D").set("Both ways", True).set("At least", "1")
    assert page.cost == 11 and page.session.problem.lower.tolist() == [0, 0, 1, 0, 0]
    arc(page.set("At least", ""), "D → A").set("At least", "1")
    assert page.cost == 10 + 2 * 3 and page.reloaded().session.problem.lower.tolist() == [
        0,
        0,
        0,
        0,
        1,
    ]
    assert arc(page, "A → D")["At least"].value == "0"


def test_a_choice_that_has_crossed_a_change_of_its_menu_is_dropped():
    soft = Page("Couplings", preset="growth").with_models().press("Exact")
    soft["Solver"]._process_events({"value": "sparse"})
    assert soft["Solver"].values == [] and soft.scene.settings.method == "auto"
    page = Page(preset="two-routes").with_models().press("Exact")
    before = page.scene
    page["Solver"]._process_events({"value": "flow-sinkhorn"})
    page.set("View", "Matrix")["Net flow only"]._process_events({"active": [4]})
    assert page.scene.settings == before.settings and page.cost == 10


def test_a_drag_of_a_slider_is_one_step_to_undo():
    page = Page(preset="two-routes", epsilon=0.5)
    slider = page["Strength of ε"]
    for turn, power in ((1, -0.5), (1, -0.7), (1, -1), (2, -2)):
        slider.param.update(turn=turn, value=power)
    assert [page.press("Undo").session.settings.epsilon for _ in range(2)] == [0.1, 0.5]
    assert page["Undo"].disabled


def test_an_edit_keeps_the_place_on_the_path():
    page = Page(preset="two-routes", mode="path", regulariser="L2").settled()
    command(page.session, "slide", 0.0)
    reg = page.settled().session.player.shown[0].reg
    arc(page, "A → B").set("Capacity", "9")
    assert (
        page.settled().session.player.shown[0].reg
        == reg
        == page.reloaded().session.player.shown[0].reg
    )

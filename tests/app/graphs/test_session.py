import pytest

import explorer as ex
from explorer.app.graphs.draft import Drawing
from explorer.app.graphs.session import GraphSession
from explorer.app.workspace import actions, showing
from explorer.app.workspace.commands import command
from explorer.views.flows.view import LAYERS
from tests.app.driving import finish, gesture, open_preset, opened, settle


@pytest.fixture
def routes():
    session = GraphSession()
    open_preset(session, "two-routes")
    actions.configure(session, regulariser="exact")
    finish(session)
    return session


def test_moving_a_node_changes_its_costs_and_is_undone_in_one_step(routes):
    gesture(routes, "Move", (2, 1.5), (2, 3), (2, 5))
    assert settle(routes).flow.tolist() == [0, 0, 2, 2]
    command(routes, "undo")
    assert settle(routes).flow.tolist() == [2, 2, 0, 0]
    command(routes, "redo")
    assert routes.drawing.positions[1].tolist() == [2, 5]


def test_a_typed_cost_no_longer_follows_the_length(routes):
    gesture(routes, "Inspect", (1, 0.75))
    routes.editor.change_chosen(cost=0.5)
    gesture(routes, "Move", (2, 1.5), (4, 3))
    assert routes.drawing.cost[:2].tolist() == [0.5, 3]


def test_erasing_a_node_takes_its_edges_and_keeps_the_names(routes):
    gesture(routes, "Erase", (2, 1.5))
    assert routes.drawing.labels == ("A", "C", "D")
    assert settle(routes).value == pytest.approx(12)


def test_an_edge_is_not_drawn_twice_and_a_drag_into_space_adds_a_node(routes):
    gesture(routes, "Draw", (0, 0), (2, 1.5))
    assert len(routes.drawing.tails) == 4
    gesture(routes, "Draw", (0, 0), (0, 2))
    assert routes.drawing.labels[-1] == "E" and routes.problem.n_arcs == 6


def test_unbalanced_supplies_are_explained_and_balanced_in_one_click(routes):
    gesture(routes, "Source", (2, 1.5))
    assert showing.sentence(routes).text.startswith("Sources give 3 but sinks take 2.")
    command(routes, "remedy")
    assert settle(routes).flow.tolist() == [2, 3, 0, 0]


def test_a_negative_cycle_is_reported_and_the_drawing_kept(routes):
    gesture(routes, "Inspect", (1, 0.75))
    routes.editor.change_chosen(two_way=True, cost=-1)
    assert "negative cycle" in showing.sentence(routes).text
    assert len(showing.pictures(routes)[0].layers["nodes"]["x"]) == 4


def test_a_solver_that_stops_fitting_gives_way_to_the_default(routes):
    actions.configure(routes, regulariser="KL", method="flow-sinkhorn")
    assert settle(routes).method == "flow-sinkhorn"
    gesture(routes, "Inspect", (1, 0.75))
    routes.editor.change_chosen(capacity=1)
    assert settle(routes).method == "interior-point"


def test_a_bad_list_of_stages_is_named(routes):
    actions.configure(routes, regulariser="KL", schedule="list", stages="3, one")
    assert "'one'" in showing.sentence(routes).text
    actions.configure(routes, stages="3; 1 0.001")
    assert settle(routes).stages == (3, 1, routes.settings.epsilon)


def test_a_zone_stays_closed_when_its_supply_changes():
    problem = ex.FlowProblem([0], [1], 1, [1, -1], node_capacity=[1, 5])
    assert Drawing.of(problem._graph()).changed(0, supply=3).node_capacity.tolist() == [3, 5]


@pytest.mark.parametrize("preset", ex.presets.GRAPHS)
def test_every_preset_draws_under_every_solver_and_view(preset):
    session = GraphSession()
    open_preset(session, preset)
    actions.display(session, layers=tuple(LAYERS))
    for regulariser in ("exact", "KL", "L2"):
        for method in session.instance.methods_under(regulariser):
            actions.configure(session, regulariser=regulariser, method=method.name, max_iter=40)
            state = finish(session)
            assert state.method == method.name and (state.converged or state.n_iters == 40)
            for view in session.instance.views.names:
                actions.display(session, view=view)
                for name, columns in showing.pictures(session)[0].layers.items():
                    assert len({len(column) for column in columns.values()}) == 1, name
            assert "nan" not in showing.sentence(session).text and session.study.beside()


def test_exact_zeros_and_tiny_flows_are_drawn_differently(routes):
    layers = showing.pictures(routes)[0].layers
    # A dashed edge is three rows of a stroke: its two ends and a gap.
    assert (len(layers["dashes"]["x"]), len(layers["shades"]["x0"])) == (6, 2)
    actions.configure(routes, regulariser="KL", epsilon=0.05)
    settle(routes)
    layers = showing.pictures(routes)[0].layers
    assert "dashes" not in layers and len(layers["shades"]["x0"]) == 4


def test_choosing_a_source_traces_its_mass():
    session = opened("obstacles", regulariser="exact")
    finish(session)
    gesture(session, "Inspect", (2, 11))
    session.painter.snapshot()
    settle(session)
    assert any(key.text.startswith("from") for key in showing.pictures(session)[0].key)

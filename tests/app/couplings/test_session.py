import numpy as np
import pytest

import explorer as ex
from explorer.app.couplings.draft import Sketch
from explorer.app.couplings.presets import PRESETS
from explorer.app.couplings.session import CouplingSession
from explorer.app.workspace import actions, showing
from explorer.app.workspace.commands import command, hover
from explorer.views.couplings.barycenter import TRIANGLE
from explorer.views.render.svg import svg
from tests.app.driving import finish, gesture, open_preset, settle


def opened(preset, **changes):
    session = CouplingSession()
    actions.display(session, animated=False)
    open_preset(session, preset)
    session.editor.change(**changes)
    return session


def draws_every_view(session):
    for view in session.instance.views.names:
        actions.display(session, view=view)
        for place in ((0.15, 0.82), (0.3, 0.5), (-0.8, 0.8), (9, 9)):
            hover(session, (np.array(place), 0.002, 0))
            assert "nan" not in showing.tip(session)
            (picture,) = showing.pictures(session)
            for name, columns in picture.layers.items():
                assert len({len(column) for column in columns.values()}) == 1, (view, name)
    assert (
        "nan"
        not in showing.sentence(session).text
        + svg(picture, 300, 200).replace("base64", "").split("href")[0]
    )


@pytest.mark.parametrize("preset", PRESETS)
def test_every_preset_draws_under_every_solver_and_view(preset):
    session = opened(preset, resolution=16)
    for regulariser in ("exact", "KL", "L2"):
        actions.configure(session, regulariser=regulariser, max_iter=30)
        if not session.instance.methods_under(regulariser):
            assert "Choose Entropic" in showing.sentence(session).text
        for method in session.instance.methods_under(regulariser):
            actions.configure(session, method=method.name)
            assert finish(session).method == method.name
            draws_every_view(session)
    if "Eraser" in session.instance.tools:
        actions.edit(session, session.sketch.cleared())
        assert "is empty" in showing.sentence(session).text
        draws_every_view(session)


@pytest.mark.parametrize("preset", [name for name in PRESETS if name != "porous"])
def test_every_preset_converges_as_it_opens(preset):
    assert finish(opened(preset)).converged


@pytest.mark.parametrize("preset", ["growth", "barycenter"])
def test_soft_marginals_and_barycenters_can_be_compared(preset):
    session = opened(preset)
    actions.configure(session, mode="compare")
    finish(session)
    entropic, quadratic = session.player.shown
    assert entropic.converged and quadratic.converged and quadratic.reg_type == "L2"
    assert quadratic.value_linear == pytest.approx(entropic.value_linear, rel=0.02)
    for alpha in 10 ** session.solvers.powers("L2"):
        assert ex.solve(session.problem, alpha, "L2", tol=1e-3).converged


@pytest.mark.parametrize(
    "problem",
    [
        ex.CouplingProblem([1, 2], [3], [[1], [2]]),
        ex.CouplingProblem.from_images(*np.random.default_rng(0).random((2, 5, 9))),
        ex.CouplingProblem.from_images(*np.random.default_rng(0).random((2, 3, 3, 3)), volume=True),
        ex.CouplingProblem.from_points([0, 1], [2]),
        ex.BarycenterProblem([[1, 0], [0, 1]], [[0, 1], [1, 0]]),
    ],
    ids=repr,
)
def test_any_problem_can_be_shown(problem):
    session = CouplingSession()
    actions.display(session, animated=False)
    actions.open_draft(session, Sketch("given", given=problem))
    assert finish(session).converged
    draws_every_view(session)


def test_a_stroke_is_undone_whole():
    session = opened("shapes", resolution=16)
    before = session.sketch
    gesture(session, "Eraser", (0.0, 0.8), (0.1, 0.8), (0.2, 0.8), (0.4, 0.8))
    assert (
        finish(session).problem.a.min() == 0
        and session.sketch.layers[0].sum() < before.layers[0].sum()
    )
    command(session, "undo")
    assert session.sketch is before


def test_dragging_the_weights_to_a_corner_gives_that_shape():
    session = opened("barycenter", resolution=32)
    gesture(session, "Brush", TRIANGLE.mean(axis=0), TRIANGLE[1])
    state = finish(session)
    assert state.problem.weights == pytest.approx([0, 1, 0])
    assert np.abs(state.barycenter.ravel() - state.problem.measures[1]).sum() < 0.1


def test_the_flow_sinks_and_keeps_out_of_a_painted_wall():
    session = opened("porous", resolution=32)
    gesture(session, "Wall", (0.0, 0.6), (0.2, 0.6))
    command(session, "speed", "max")
    state = settle(session, lambda: session.player.step >= 20)
    session.worker.close()
    mass, walls = state.problem.mass.reshape(32, 32), session.sketch.working()[1]
    assert walls[12, 2] and not mass[walls > 0].any()
    assert mass[16:].sum() > 0.1 and mass.sum() == pytest.approx(1)


def test_points_are_placed_moved_and_erased():
    session = opened("points")
    actions.edit(session, session.sketch.cleared())
    for tool, points in (
        ("Source", [(0, 0)]),
        ("Source", [(5, 5)]),
        ("Target", [(1, 0)]),
        ("Eraser", [(5, 5)]),
        ("Move", [(1, 0), (3, 4)]),
    ):
        gesture(session, tool, *points)
        session.poll()
    assert finish(session).value_linear == pytest.approx(25)

"""Tsallis's regulariser and a user's own, from `show` to a scene, a link and a script."""

from urllib.parse import parse_qsl

import numpy as np
import pytest

import explorer as ex
from explorer.app.sharing import exports, links
from explorer.app.sharing.drafts import kind_of
from explorer.app.workspace import actions, showing
from tests.app.driving import finish, new_session, saved
from tests.app.widgets import Page
from tests.solvers.test_regularisers import OWN, certify, response_of

rng = np.random.default_rng
PROBLEMS = {
    "routes": ex.presets.two_routes,
    "town": ex.presets.town,
    "clouds": lambda: ex.CouplingProblem.from_points(*rng(0).random((2, 30, 2))),
    "images": lambda: ex.CouplingProblem.from_images(*rng(0).random((2, 8, 8))),
    "two by three": lambda: ex.CouplingProblem([0.5, 0.5], [0.2, 0.3, 0.5], rng(0).random((2, 3))),
}
KINDS = {"Tsallis": (ex.Tsallis(1.3), response_of(1.3)), "own": OWN["quartic"]}


def is_coupling(problem):
    return isinstance(problem, ex.CouplingProblem)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", PROBLEMS)
def test_show_solves_under_the_regulariser_and_draws_every_view(name, kind):
    problem, (phi, response) = PROBLEMS[name](), KINDS[kind]
    session = ex.show(problem, reg=0.7, reg_type=phi)._session
    state = finish(session)
    assert state.reg == 0.7 and "γ = 0.7" in showing.sentence(session).text
    certify(state.problem, ex.solve(state.problem, 0.7, phi, tol=1e-9), response)
    assert state.value == pytest.approx(ex.solve(problem, 0.7, phi, tol=1e-9).value, rel=1e-3)
    for view in session.instance.views.names:
        actions.display(session, view=view)
        assert all(picture.layers for picture in showing.pictures(session))


@pytest.mark.parametrize("name", ["routes", "clouds"])
def test_tsallis_is_kept_by_a_scene_a_link_and_a_script(name, capsys):
    problem = PROBLEMS[name]()
    session = ex.show(problem, reg=0.7, reg_type=ex.Tsallis(1.3))._session
    cost, other = finish(session).value_linear, new_session(is_coupling(problem))
    actions.open_scene(other, saved(session))
    words = dict(parse_qsl(links.Linker().query(session.scene)))
    linked = Page(kind_of(session.scene.draft), **words)
    for state in (finish(other), finish(linked.session)):
        assert (state.reg, state.reg_type) == (0.7, ex.Tsallis(1.3))
        assert state.value_linear == pytest.approx(cost)
    exec(exports.export(session, "python").data().decode(), {})
    assert float(capsys.readouterr().out.split()[-1]) == pytest.approx(cost, rel=1e-5)


def test_a_scene_holds_no_class_and_says_so():
    session = ex.show(ex.presets.two_routes(), reg=0.7, reg_type=KINDS["own"][0])._session
    finish(session)
    other = new_session(couplings=False)
    actions.open_scene(other, saved(session))
    assert finish(other) is None and "a scene never holds code" in showing.sentence(other).text
    actions.configure(other, regulariser="L2")
    assert finish(other).converged


@pytest.mark.parametrize("marginals", [{"moved": 0.4}, {"unbalanced": (0.5, np.inf)}])
def test_show_and_a_scene_keep_the_marginals(marginals):
    problem = ex.CouplingProblem.from_points(*rng(0).random((2, 30, 2)), **marginals)
    session, other = ex.show(problem, reg=0.05)._session, new_session(couplings=True)
    actions.open_scene(other, saved(session))
    plan = ex.solve(problem, 0.05).plan
    assert plan.sum() == pytest.approx(marginals.get("moved", 1))
    for each in (session, other):
        assert np.abs(finish(each).plan - plan).sum() < 5e-3

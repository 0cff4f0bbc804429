"""Our own lessons: each scene runs, and each claim is computed."""

import numpy as np
import pytest

import explorer as ex
from explorer.app.couplings.session import CouplingSession
from explorer.app.graphs.session import GraphSession
from explorer.app.lessons.library import ours
from explorer.app.workspace import actions, showing
from explorer.app.workspace.commands import command
from tests.app.driving import settle

SCENES = {
    f"{name}-{k}{mark}": (setup, text)
    for name, lesson in ours().items()
    for k, step in enumerate(lesson.steps, 1)
    for mark, setup, text in [
        ("", step.setup, step.text),
        ("-answer", step.question and step.question.setup, ""),
    ]
    if setup
}


def played(name):
    setup, _ = SCENES[name]
    session = GraphSession() if setup.page == "Graphs" else CouplingSession()
    if setup.page == "Couplings":
        actions.display(session, animated=False)
    setup.open(session)
    command(session, "speed", "max")
    settle(session, (lambda: session.player.step > 3) if setup.preset == "porous" else None)
    shown, said = session.player.shown, showing.sentence(session).text
    assert session.view == (setup.view or session.view) and session.chart == setup.chart
    tapes = session.player.tapes
    session.close()
    return shown, said, tapes


def last(name):
    return played(name)[0][0]


def right(name, step):
    return [text for text, is_right in ours()[name].steps[step - 1].question.choices if is_right]


def test_the_links_of_the_first_release_lead_to_the_same_steps():
    presets = {
        "blur": "obstacles obstacles obstacles obstacles discs two-by-three",
        "threshold": "two-routes two-routes two-routes",
        "potentials": "planar planar planar",
        "flow-sinkhorn": "planar planar planar two-routes",
        "active-set": "planar planar planar",
        "capacities": "bottleneck bottleneck narrow",
        "ladder": "histograms histograms histograms shapes",
        "beyond": "growth barycenter porous",
    }
    assert {k: " ".join(s.setup.preset for s in ours()[k].steps) for k in presets} == presets


@pytest.mark.parametrize("name", SCENES)
def test_each_scene_ends_as_its_text_says(name):
    (setup, text), ((state, *_), said, _) = SCENES[name], played(name)
    assert ("overflowed" in said) == ("overflow" in text)
    assert ("Infeasible" in said) == ("6 must cross" in text)
    if state and "overflow" not in text:
        assert state.residual <= setup.settings.get("tol", 1e-3)
        assert state.method == setup.settings.get("method", state.method)


def test_blur():
    exact, entropic, quadratic = map(last, ("blur-1", "blur-2-answer", "blur-3-answer"))
    problem = exact.problem
    assert (entropic.flow > 0).all() and right("blur", 2) == ["None"]
    assert (quadratic.flow == 0).mean() > 0.5 and right("blur", 3) == ["Yes"]
    shared = ex.solve(problem, 1e-3, "L2")
    assert shared.value_linear == pytest.approx(exact.value)
    assert shared.active.sum() > 3 * exact.active.sum()
    assert ex.solve(problem, 1, "L2").active.sum() > quadratic.active.sum()
    assert ex.solve(problem, 0.4).flow[~shared.active].sum() > entropic.flow[~shared.active].sum()
    for name, percent in (("blur-4", 2), ("blur-5", 2.5), ("blur-6", 4)):
        best, *others = played(name)[0]
        excess = [100 * (state.value_linear / best.value - 1) for state in others]
        assert excess == pytest.approx([percent] * 2, rel=0.02)
    assert others[0].plan.min() > 0 and others[1].plan.min() == 0


def test_threshold():
    routes = ex.presets.two_routes()
    assert routes.cost.reshape(2, 2).sum(axis=1).tolist() == [5, 6]
    assert last("threshold-1").flow == pytest.approx([2, 2, 0, 0])
    assert ex.exact_below(routes) == pytest.approx(float(*right("threshold", 1)), rel=0.01)
    for reg in (0.26, 0.3, 5):
        assert ex.solve(routes, reg, "L2").flow[2] == pytest.approx(1 - 1 / (4 * reg))
        flow = ex.solve(routes, reg).flow
        assert flow[2] / flow[0] == pytest.approx(np.exp(-1 / (2 * reg)))


def test_potentials():
    exact, entropic, staged = map(last, ("potentials-1", "potentials-2", "potentials-3"))
    problem = exact.problem
    assert exact.slack.max() < 1e-9 and np.abs(exact.slack[exact.flow > 0]).max() < 1e-9
    assert entropic.flow == pytest.approx(np.exp(entropic.slack / 0.15), rel=1e-5)
    assert entropic.slack.max() > 0
    assert problem.supply @ (2 * exact.potentials) == pytest.approx(2 * exact.value)
    assert right("potentials", 3) == ["If no slack is positive"]
    rough, fine = ex.bracket(entropic), ex.bracket(staged)
    assert rough.lower < fine.lower <= exact.value + 1e-9 <= fine.upper + 2e-9 < rough.upper


def test_flow_sinkhorn():
    before, after = last("flow-sinkhorn-2"), last("flow-sinkhorn-2-answer")
    assert after.reg == before.reg / 2 and 1.5 < after.n_iters / before.n_iters < 2
    states = ex.iterate(before.problem, 0.05, method="flow-sinkhorn", max_iter=200)
    moves = np.ptp(np.diff([state.potentials for state in states], axis=0), axis=1) / 0.05
    assert moves[0] > 10 and moves[-1] < 0.2
    local, at_once = played("flow-sinkhorn-3")[0]
    assert local.flow == pytest.approx(at_once.flow, abs=1e-5)
    assert at_once.n_iters < local.n_iters / 100
    assert ex.solve(ex.presets.two_routes(), 0.003, method="flow-sinkhorn", form="log").converged


def test_active_set():
    newton, plain = played("active-set-2")[0]
    assert newton.flow == pytest.approx(np.maximum(newton.slack, 0) / 0.1, abs=1e-5)
    assert np.array_equal(newton.flow > 1e-4, plain.flow > 1e-4)
    assert plain.n_iters > 2 * newton.n_iters
    counts = [state.active.sum() for state in played("active-set-3")[2][0].states[::-1]]
    assert (np.diff(counts) >= 0).mean() > 0.9 and counts[-1] > 3 * counts[0]
    flows = ex.sweep(ex.presets.detour(), [0.99, 1.01, 3.1, 3.2, 4, 10.9, 11.1], "L2").flows
    assert (flows[:, 2] > 0).tolist() == [False, True, True, True, True, True, False]
    assert (flows[2:4, 5] > 0).tolist() == [False, True] and flows[4, 2] < flows[3, 2]


def test_capacities():
    exact, clipped = last("capacities-1"), last("capacities-2")
    problem = exact.problem
    middle = int(np.argmax(problem.capacity == 2))
    assert ex.solve(problem.replace(capacity=None)).flow[middle] == 6
    assert [f"{exact.slack[middle]:.2f}"] == right("capacities", 1)
    assert ex.capacity_worth(exact, middle) == pytest.approx(exact.slack[middle])
    wanted = np.minimum(np.exp(clipped.slack / 0.2), problem.capacity)
    assert clipped.flow == pytest.approx(wanted, abs=1e-5)
    assert "only 5.5 can" in played("capacities-3")[1]


def test_ladder():
    problem = ex.presets.histograms()
    stable = ex.solve(problem, 1e-4, method="stabilized", tol=1e-6)
    assert "absorption" in {event for _, event in stable.history.events}
    plain, same = (ex.solve(problem, 0.004, method=m) for m in ("sinkhorn", "stabilized"))
    assert plain.history.residual == pytest.approx(same.history.residual, rel=1e-4)
    how = {"method": "sparse", "schedule": ex.Schedule.geometric(factor=0.5), "tol": 1e-6}
    ends = list({state.stage: state for state in ex.iterate(problem, 1e-4, **how)}.values())
    assert ends[-1].n_iters < stable.n_iters
    assert (
        np.diff([state.kernel_size for state in ends[1:-1]]) < 0
    ).all()  # The last has a lower θ.
    assert ends[-1].kernel_size < ends[0].kernel_size / 4
    levels = [state.level for state in played("ladder-4")[2][0].states]
    assert levels == sorted(levels, reverse=True) and levels[0] > 1 and levels[-1] == 0


def test_beyond():
    moved = []
    for softness in (0.06, 0.3):
        plan = ex.solve(ex.presets.growth(24, softness), 1e-3, method="stabilized", tol=1e-4).plan
        pixels = np.argwhere(np.ones((24, 24))) / 24
        distance = np.linalg.norm(pixels[:, None] - pixels, axis=2)
        assert distance[plan > 0].max() < np.pi * softness**0.5 / 2
        moved.append(plan.sum())
    assert moved[1] > moved[0]
    sharp, blurred = (ex.solve(ex.presets.barycenter(32), e, tol=1e-3) for e in (3e-4, 5e-3))
    assert blurred.barycenter.max() < sharp.barycenter.max()
    # A mean of brightness would be bright wherever one of the shapes is.
    assert sharp.barycenter.ravel()[sharp.problem.measures.any(axis=0)].min() < 1e-6

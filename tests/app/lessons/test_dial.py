"""What the lesson `dial` says, computed from its own scenes."""

import numpy as np
import pytest

import explorer as ex
from tests import oracles
from tests.app.lessons.test_steps import last, played, right

approx = pytest.approx


def test_halfway_most_arcs_are_empty_and_the_threshold_goes_off_towards_the_entropy():
    entropic, halfway, near = map(last, ("dial-1", "dial-1-answer", "dial-2-answer"))
    optimum = oracles.highs(entropic.problem).fun
    for state in (entropic, halfway, near):
        assert state.value_linear / optimum - 1 == approx(0.12, rel=0.02)
    assert (entropic.flow > 0).sum() == entropic.problem.n_arcs == 1796
    assert right("dial", 1) == [f"About {round((halfway.flow > 0).sum(), -2)}"]
    for state, q in ((halfway, 1.5), (near, 1.15)):
        s, used, slope = state.slack / state.reg, state.flow > 1e-4, ex.Tsallis(q).slope
        assert slope(state.flow[used]) == approx(s[used], abs=1e-3)
        below = s < -q * (2 - q) / (q - 1)
        assert below.any() and not state.flow[below].any()
    orders = np.array([1.5, 1.15, 1.001])
    thresholds = [ex.Tsallis(q).slope(0.0) for q in orders]
    assert thresholds == approx(-orders * (2 - orders) / (orders - 1)) and thresholds[0] == -1.5
    assert ex.Tsallis(1).slope(0.0) == -np.inf and right("dial", 2) == ["Off to −∞"]


def test_along_the_dial_the_flow_narrows_quickly_and_then_slowly():
    path = {state.regulariser.q: state for state in played("dial-3")[2][0].states}
    counts = {q: (state.flow > 0).sum() for q, state in path.items()}
    assert counts[1] == 1796 > 2 * counts[1.15] and counts[2] == approx(160, abs=3)
    assert counts[1.5] - counts[2] == approx(50, abs=5)
    optimum = oracles.highs(path[1].problem).fun
    assert [s.value_linear / optimum - 1 for s in path.values()] == approx([0.12] * 41, rel=0.02)


def test_between_histograms_the_band_narrows_to_the_quadratic_one():
    _, entropic, dialled, quadratic = played("dial-4")[0]
    a, b = entropic.problem.a, entropic.problem.b
    whole = ex.solve(entropic.problem, entropic.reg, method="stabilized")  # It truncates nothing.
    assert np.array_equal(whole.plan > 0, np.outer(a, b) > 0)
    used = dialled.plan.toarray()[np.ix_(a > 0, b > 0)] > 0
    assert not used[0, -1] and not used[-1, 0]
    assert (np.diff(used, prepend=False, append=False).sum(axis=1) == 2).all()
    higher = (ex.match_excess(entropic.problem, 0.01, ex.Tsallis(q)) for q in (1.5, 2))
    counts = [state.active.sum() for state in (dialled, *higher)]
    assert (np.diff(counts) < 0).all() and counts[-1] == approx(quadratic.active.sum(), rel=0.02)

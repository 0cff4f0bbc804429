"""An entropic answer is positive wherever it may be, however the solver stores it."""

import numpy as np
import ot
import pytest
from scipy.special import logsumexp

import explorer as ex
from explorer.analysis.support import log10_flow, support
from explorer.views import words
from explorer.views.couplings.readout import Readout

X = (np.arange(60) + 0.5) / 60
A, B = (np.exp(-(((X - middle) / 0.1) ** 2)) for middle in (0.3, 0.7))
LINE = ex.CouplingProblem.from_images(A / A.sum(), B / B.sum())


@pytest.mark.parametrize("method", ["auto", "stabilized", "sparse", "multiscale"])
def test_truncation_does_not_count(method):
    result = ex.solve(LINE, 3e-4, method=method, schedule="geometric")
    assert support(result) == 3600 and words.in_use(result) == "all 3,600"
    assert Readout(result).cells.min() > 0
    if method == "sparse":
        assert result.kernel_size < 1800


def test_a_truncated_row_is_drawn_as_the_potentials_define_it():
    result = ex.solve(LINE, 3e-4, method="sparse", schedule="geometric", tol=1e-9)
    with np.errstate(over="ignore"):  # POT also gives the scalings themselves.
        _, log = ot.sinkhorn(
            LINE.a, LINE.b, LINE.cost, 3e-4, "sinkhorn_log", 20_000, stopThr=1e-11, log=True
        )
    row = log["log_v"] - LINE.cost[18] / 3e-4
    expected = (row - logsumexp(row)) / np.log(10)
    assert expected.min() < -400
    assert Readout(result).log10_sent_from(18) == pytest.approx(expected, abs=0.01)


def test_forbidden_pairs_and_empty_bins_are_true_zeros():
    cost = [[0, np.inf, 1], [900, 0, 1], [1, 1, 1]]
    path = ex.sweep(ex.CouplingProblem([0.5, 0.5, 0], [0.3, 0.3, 0.4], cost), [1e-3, 1])
    assert path.support.tolist() == [5, 5] and not path.flows[0][1, 0]
    assert path.active[0].tolist() == [[True, False, True], [True] * 3, [False] * 3]


def test_a_sweep_of_entropy_uses_every_pair_throughout():
    assert set(ex.sweep(LINE, np.geomspace(1e-5, 0.1, 6)).support) == {3600}
    assert ex.sweep(LINE, [0.01], "L2").support[0] == np.count_nonzero(
        ex.solve(LINE, 0.01, "L2").plan.toarray()
    )


def test_an_underflow_is_tiny_and_not_zero():
    """Parallel arcs' flows are in the ratio exp(−Δcost / ε)."""
    result = ex.solve(ex.FlowProblem([0, 0], [1, 1], [1, 2], [1, -1]), 1e-3)
    assert result.flow[1] == 0 and support(result) == 2
    assert log10_flow(result, 1) == pytest.approx(-1000 / np.log(10), rel=1e-6)
    assert log10_flow(ex.solve(result.problem, 1e-3, "L2"), 1) == -np.inf

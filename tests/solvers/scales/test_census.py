"""The default solver on every family. Each answer is certified by duality, from its arrays alone."""

import numpy as np
import pytest

import explorer as ex
from tests.solvers.couplings.test_couplings import dense
from tests.solvers.scales.families import FAMILIES


def as_arcs(problem, result):
    """Tails, heads, costs, supplies and the KL reference; then the flow and its potentials."""
    if isinstance(problem, ex.FlowProblem):
        graph = problem.tails, problem.heads, problem.cost, problem.supply, 1.0
        return *graph, result.flow, result.potentials
    a, b, (f, g) = problem.a, problem.b, result.potentials
    rows, columns = np.divmod(np.arange(len(a) * len(b)), len(b))
    graph = rows, len(a) + columns, problem.cost.ravel(), np.r_[a, -b], np.outer(a, b).ravel()
    return *graph, dense(result.plan).ravel(), np.r_[f, -g]


def certify(problem, result):
    tails, heads, cost, supply, reference, flow, potentials = as_arcs(problem, result)
    n, size, slack = len(supply), np.abs(supply).sum(), potentials[tails] - potentials[heads] - cost
    assert (
        np.abs(np.bincount(tails, flow, n) - np.bincount(heads, flow, n) - supply).sum()
        < 1e-6 * size
    )
    if not result.reg:
        paid = np.abs(cost) @ flow / flow.sum()
        assert slack.max() < 1e-8 * paid and slack[flow > 0].min() > -1e-8 * paid
        return
    slack /= result.reg
    wanted = reference * np.exp(slack) if result.reg_type == "KL" else np.maximum(slack, 0)
    assert np.abs(flow - wanted).sum() < 1e-5 * size


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("family", FAMILIES)
def test_every_answer_is_certified(family, seed):
    problem, scale = family(np.random.default_rng(seed))
    count = len(getattr(problem, "a", [0]))
    strengths = {"KL": (0, 0.1, 0.003), "L2": (0.002 * count, 0.2 * count, 5 * count)}
    for kind, regs in strengths.items():
        for reg in regs:
            result = ex.solve(problem, reg * scale, kind, tol=1e-7, max_iter=4000)
            certify(problem, result)
            assert result.value_dual == pytest.approx(result.value, rel=1e-5, abs=1e-6 * scale)

import numpy as np
import ot
import pytest

import explorer as ex

FAR = ex.CouplingProblem.from_points(np.linspace(0, 0.2, 8), np.linspace(0.7, 1, 9))


def dual_ascent(problem, reg):
    potentials = np.zeros(problem.n_nodes)
    while True:
        flow = (
            np.maximum(potentials[problem.tails] - potentials[problem.heads] - problem.cost, 0)
            / reg
        )
        out, into = (
            np.bincount(ends, flow, problem.n_nodes) for ends in (problem.tails, problem.heads)
        )
        potentials += 0.2 * reg * (problem.supply - out + into)
        yield {"potentials": potentials}


def test_a_solver_of_your_own_runs_through_the_same_loop():
    problem = ex.presets.two_routes()
    states = list(ex.iterate(problem, 0.5, "L2", method=dual_ascent))
    assert states[-1].converged and states[-1].method == "dual_ascent"
    assert states[-1].flow == pytest.approx([1.5, 1.5, 0.5, 0.5]) and not states[1].flow.any()


def test_your_own_solver_is_not_believed():
    problem = ex.presets.two_routes()
    for flows, status in (
        ([[0, 0, 2, 2]], "out of iterations"),
        ([[np.nan] * 4], "numerical breakdown"),
        ([[2, 2, 0, 0]], "converged"),
    ):
        *_, result = ex.iterate(
            problem, method=lambda *_, flows=flows: ({"flow": flow} for flow in flows)
        )
        assert result.status == status
    with pytest.raises(ex.InputError, match="as many arcs as nodes"):
        ex.solve(problem, method=lambda *_: [np.zeros(4)])


def test_your_own_sinkhorn():
    def sinkhorn(problem, reg):
        kernel, v = np.exp(-problem.cost / reg), np.ones(len(problem.b))
        while True:
            u = 1 / (kernel @ (v * problem.b))
            v = 1 / (kernel.T @ (u * problem.a))
            yield reg * np.log(u), reg * np.log(v)

    assert ex.solve(FAR, 0.1, method=sinkhorn).plan == pytest.approx(
        ot.sinkhorn(FAR.a, FAR.b, FAR.cost, 0.1), abs=1e-7
    )

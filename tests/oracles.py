"""Answers from solvers that are not ours: HiGHS and Clarabel."""

from functools import partial

import clarabel
import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def _constraints(problem):
    """Balance as A x = b, and every other limit as G x ≤ h."""
    n, m = problem.n_nodes, problem.n_arcs
    out, into = (
        sparse.csr_array((np.ones(m), (ends, np.arange(m))), (n, m))
        for ends in (problem.tails, problem.heads)
    )
    each = sparse.eye_array(m, format="csr")
    rows = [(-each, np.zeros(m) if problem.lower is None else -problem.lower)]
    for matrix, limit in (
        (each, problem.capacity),
        (out, problem.node_capacity),
        (into, problem.node_capacity),
    ):
        if limit is not None:
            rows.append((matrix[np.isfinite(limit)], limit[np.isfinite(limit)]))
    return (
        out - into,
        problem.supply,
        sparse.vstack([g for g, _ in rows]),
        np.concatenate([h for _, h in rows]),
    )


def highs(problem):
    a, b, g, h = _constraints(problem)
    return linprog(problem.cost, A_ub=g, b_ub=h, A_eq=a, b_eq=b)


def conic(problem, reg, reg_type, reference=1.0, tol=1e-11, time_limit=np.inf):
    """A function that sets Clarabel up. The flow is the start of its solution."""
    a, b, g, h = _constraints(problem)
    m = problem.n_arcs
    matrix, side = sparse.vstack([a, g]), np.r_[b, h]
    cones = [clarabel.ZeroConeT(len(b)), clarabel.NonnegativeConeT(len(h))]
    if reg_type == "L2":
        square, linear = reg * sparse.eye_array(m), problem.cost
    else:
        # x log x ≤ t is (−t, x, 1) in the exponential cone, which also keeps x ≥ 0.
        if problem.lower is None:
            matrix, side = sparse.vstack([a, g.tocsr()[m:]]), np.r_[b, h[m:]]
            cones[1] = clarabel.NonnegativeConeT(len(h) - m)
        arcs = np.arange(m)
        cone = sparse.csr_array(
            (np.repeat([1.0, -1.0], m), (np.r_[3 * arcs, 3 * arcs + 1], np.r_[m + arcs, arcs])),
            (3 * m, 2 * m),
        )
        matrix = sparse.vstack([sparse.hstack([matrix, sparse.csr_array((len(side), m))]), cone])
        side, cones = np.r_[side, np.tile([0, 0, 1], m)], cones + [clarabel.ExponentialConeT()] * m
        square = sparse.csr_array((2 * m, 2 * m))
        linear = np.r_[problem.cost - reg * (1 + np.log(reference)), np.full(m, reg)]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit = False, time_limit
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tol
    return partial(
        clarabel.DefaultSolver,
        sparse.csc_matrix(square),
        np.array(linear),
        sparse.csc_matrix(matrix),
        side,
        cones,
        settings,
    )


def clarabel_flow(problem, reg, reg_type, reference=1.0):
    solution = conic(problem, reg, reg_type, reference)().solve()
    assert "Solved" in str(solution.status)
    return np.array(solution.x[: problem.n_arcs])

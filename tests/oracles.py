"""Answers from solvers that are not ours: HiGHS, Clarabel and POT."""

from functools import partial

import clarabel
import numpy as np
import ot
from scipy import sparse
from scipy.optimize import linprog


def constraints(problem):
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
    fixed, larger = np.ones(n, bool), np.sign(round(problem.supply.sum(), 9))
    if problem.partial and larger:
        fixed = larger * problem.supply <= 0
        used = larger * (out - into)[~fixed]
        rows += [(used, np.abs(problem.supply[~fixed])), (-used, np.zeros(used.shape[0]))]
    return (
        (out - into)[fixed],
        problem.supply[fixed],
        sparse.vstack([g for g, _ in rows]),
        np.concatenate([h for _, h in rows]),
    )


def highs(problem):
    a, b, g, h = constraints(problem)
    return linprog(problem.cost, A_ub=g, b_ub=h, A_eq=a, b_eq=b)


def conic(problem, reg, reg_type, reference=1.0, tol=1e-11, time_limit=np.inf):
    """A function that sets Clarabel up. The flow is the start of its solution."""
    a, b, g, h = constraints(problem)
    m = problem.n_arcs
    matrix, side = sparse.vstack([a, g]), np.r_[b, h]
    cones = [clarabel.ZeroConeT(len(b)), clarabel.NonnegativeConeT(len(h))]
    if reg_type == "L2":
        square, linear = reg * sparse.eye_array(m), problem.cost
    elif reg_type != "KL":
        # Tsallis: x^q ≤ t is (t, 1, x) in a power cone.
        q, arcs = reg_type.q, np.arange(m)
        cone = sparse.csr_array(
            (-np.ones(2 * m), (np.r_[3 * arcs, 3 * arcs + 2], np.r_[m + arcs, arcs])),
            (3 * m, 2 * m),
        )
        matrix = sparse.vstack([sparse.hstack([matrix, sparse.csr_array((len(side), m))]), cone])
        side, cones = np.r_[side, np.tile([0, 1, 0], m)], cones + [clarabel.PowerConeT(1 / q)] * m
        square = sparse.csr_array((2 * m, 2 * m))
        # In units of `reference`, and with reg scaled to match, the linear term changes.
        tilt = q * (2 - q) / (q - 1) * reference ** (q - 1)
        linear = np.r_[problem.cost - reg * tilt, np.full(m, reg / (q * (q - 1)))]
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


class PotTsallis(ot.smooth.Regularization):
    """For POT's `solve_dual`. It is written from the definition, and shares no code with ours."""

    def __init__(self, gamma, q):
        self.gamma, self.q = gamma, q

    def delta_Omega(self, X):
        q = self.q
        base = np.maximum(q * (2 - q) + (q - 1) / self.gamma * X, 0)
        plan = base ** (1 / (q - 1))
        return self.gamma / q * (plan * base).sum(axis=0), plan


def pot_tsallis(a, b, cost, reg, q, tol=1e-12, steps=20_000):
    penalty = PotTsallis(reg, q)
    f, g, _ = ot.smooth.solve_dual(a, b, cost, penalty, tol=tol, max_iter=steps)
    return ot.smooth.get_plan_from_dual(f, g, cost, penalty)


def clarabel_plans(measures, target, cost, reg, weights=(1.0,), softness=None):
    """L2 plans from each measure, to `target` or else to their barycenter; and that, and the value.

    The variables are the plans, the barycenter, and if the marginals are soft, a bound on each term
    s log(s / m) of their divergences.
    """
    (n, m), count = cost.shape, len(measures)
    pairs, sums = count * n * m, count * (n + m)
    size = pairs + m + (sums if softness else 0)
    each = sparse.eye_array(size, format="csr")
    one_plan = sparse.vstack(
        [
            sparse.kron(sparse.eye_array(n), np.ones((1, m))),
            sparse.kron(np.ones((1, n)), sparse.eye_array(m)),
        ]
    )
    marginals = sparse.block_diag([one_plan] * count) @ each[:pairs]
    # What each marginal is compared with is `given` + `free` · variables.
    given = np.concatenate([np.r_[a, np.zeros(m) if target is None else target] for a in measures])
    free = sparse.vstack(
        [sparse.csr_array((n, size)), each[pairs : pairs + m] * (target is None)] * count
    )
    allowed = np.tile(np.isfinite(cost).ravel(), count)
    shares = np.repeat(weights, n * m)
    linear, constant = np.zeros(size), 0.0
    linear[:pairs] = shares * np.tile(np.where(np.isfinite(cost), cost, 0).ravel(), count)
    fixed = [each[:pairs][~allowed]] + [each[pairs : pairs + m]] * (target is not None)
    blocks = [sparse.vstack(fixed), -each[:pairs][allowed]]
    sides = [np.zeros(block.shape[0]) for block in blocks]
    cones = [clarabel.ZeroConeT(len(sides[0])), clarabel.NonnegativeConeT(len(sides[1]))]
    if softness:
        prices = softness * np.repeat(weights, n + m)
        linear += prices @ (each[pairs + m :] - marginals + free)
        constant, order = prices @ given, np.arange(3 * sums).reshape(3, -1).T.ravel()
        blocks.append(sparse.vstack([each[pairs + m :], -marginals, -free], format="csr")[order])
        sides.append(np.r_[np.zeros(2 * sums), given][order])
        cones += [clarabel.ExponentialConeT()] * sums
    else:
        blocks.append(marginals - free)
        sides.append(given)
        cones.append(clarabel.ZeroConeT(sums))
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
    square = sparse.diags_array(np.r_[reg * shares, np.zeros(size - pairs)])
    matrices = sparse.csc_matrix(square), linear, sparse.csc_matrix(sparse.vstack(blocks))
    solution = clarabel.DefaultSolver(*matrices, np.concatenate(sides), cones, settings).solve()
    assert "Solved" in str(solution.status)
    x = np.array(solution.x)
    return x[:pairs].reshape(count, n, m), x[pairs : pairs + m], solution.obj_val + constant

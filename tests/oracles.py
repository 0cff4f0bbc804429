"""Answers from solvers that are not ours: HiGHS, Clarabel and POT."""

from functools import partial
from itertools import chain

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


def conic(problem, reg, reg_type, reference=1.0, tol=1e-11, time_limit=np.inf, patient=False):
    """A function that sets Clarabel up. The flow is the start of its solution.

    On a power cone it may give up after a few short steps, unless it is `patient`.
    """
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
    if patient and not isinstance(reg_type, str):
        settings.min_switch_step_length, settings.min_terminate_step_length = 1e-9, 1e-14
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
    solution = conic(problem, reg, reg_type, reference, patient=True)().solve()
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


def clarabel_plans(
    measures, target, cost, reg, weights=(1.0,), softness=None, kind="L2", moved=None
):
    """Plans from each measure, to `target` or else to their barycenter; and that, and the value.

    `softness` is one λ or a pair, and under "KL" a coupling's reference is the product of its measures.
    The variables are the plans, the barycenter, a bound on each term s log(s / m) of a soft marginal's
    divergence, and a bound on each entry's penalty.
    """
    (n, m), count = cost.shape, len(measures)
    pairs, sums = count * n * m, count * (n + m)
    each = sparse.eye_array(size := 2 * pairs + m + sums, format="csr")
    plans, mean, terms, bounds = (
        each[own] for own in np.split(np.arange(size), np.cumsum([pairs, m, sums]))
    )
    one_plan = sparse.vstack(
        [
            sparse.kron(sparse.eye_array(n), np.ones((1, m))),
            sparse.kron(np.ones((1, n)), sparse.eye_array(m)),
        ]
    )
    marginals = (sparse.block_diag([one_plan] * count) @ plans).tocsr()
    # What each marginal is compared with is `given` + `free` · variables.
    given = np.concatenate([np.r_[a, np.zeros(m) if target is None else target] for a in measures])
    free = sparse.vstack([sparse.csr_array((n, size)), mean * (target is None)] * count, "csr")
    prices = np.tile(np.repeat(np.broadcast_to(softness or np.inf, 2), (n, m)), count)
    soft, allowed = prices < np.inf, np.tile(np.isfinite(cost).ravel(), count)
    shares, blocks = np.repeat(weights, n * m), []
    linear = (shares * np.tile(np.where(np.isfinite(cost), cost, 0).ravel(), count)) @ plans

    def rows(cone, matrix, side=0.0):
        blocks.append((matrix, np.broadcast_to(side, matrix.shape[0]), [cone(matrix.shape[0])]))

    def triples(cone, *parts):
        """Each part is (matrix, side), for side − matrix · variables."""
        length = parts[0][0].shape[0]
        order = np.arange(3 * length).reshape(3, -1).T.ravel()
        matrix = sparse.vstack([matrix for matrix, _ in parts], "csr")[order]
        side = np.concatenate([np.broadcast_to(side, length) for _, side in parts])[order]
        blocks.append((matrix, side, [cone] * length))

    unused = [plans[~allowed], bounds[~allowed | (kind == "L2")], terms[~soft]]
    rows(clarabel.ZeroConeT, sparse.vstack(unused + [mean] * (target is not None)))
    rows(clarabel.NonnegativeConeT, -plans[allowed])
    held = clarabel.NonnegativeConeT if moved else clarabel.ZeroConeT
    rows(held, (marginals - free)[~soft], given[~soft])
    if moved:
        rows(clarabel.ZeroConeT, sparse.csr_array(plans.sum(axis=0)[None]), moved)
    prices = (prices * np.repeat(weights, n + m))[soft]
    linear, constant = linear + prices @ (terms - marginals + free)[soft], prices @ given[soft]
    exponential = clarabel.ExponentialConeT()
    triples(exponential, (terms[soft], 0), (-marginals[soft], 0), (-free[soft], given[soft]))
    x, t, strength = plans[allowed], bounds[allowed], reg * shares[allowed]
    if kind == "KL":
        reference = 1.0 if target is None else np.outer(measures[0], target).ravel()[allowed]
        triples(exponential, (t, 0), (-x, 0), (0 * x, reference))
        linear += strength @ (t - x)
        constant += 0 if target is None else reg * measures[0].sum() * target.sum()
    elif kind != "L2":
        q = kind.q
        triples(clarabel.PowerConeT(1 / q), (-t, 0), (0 * x, 1), (-x, 0))
        linear += strength @ (t / q - q * (2 - q) * x) / (q - 1)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
    square = sparse.diags_array((reg * shares * (kind == "L2")) @ plans)
    matrices, sides, cones = zip(*(block for block in blocks if len(block[1])), strict=True)
    solution = clarabel.DefaultSolver(
        *(sparse.csc_matrix(square), linear, sparse.csc_matrix(sparse.vstack(matrices))),
        *(np.concatenate(sides), list(chain(*cones)), settings),
    ).solve()
    assert "Solved" in str(solution.status)
    x = np.array(solution.x)
    return x[:pairs].reshape(count, n, m), x[pairs : pairs + m], solution.obj_val + constant


def clarabel_answer(problem, reg, kind):
    """The same, of one of our couplings or barycenters."""
    if hasattr(problem, "measures"):
        parts = problem.measures, None, problem.cost, reg, problem.weights
        return clarabel_plans(*parts, problem.unbalanced, kind)
    moved = problem.partial and (problem.moved or min(problem.a.sum(), problem.b.sum()))
    parts = [problem.a], problem.b, problem.cost, reg, (1.0,)
    return clarabel_plans(*parts, problem.unbalanced, kind, moved)

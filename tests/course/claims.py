"""What each notebook's prose says, computed. `n` has the notebook's names, with every exercise solved."""

from itertools import islice, pairwise

import numpy as np
import ot
import pytest
from scipy.special import softmax

import explorer as ex
from tests import oracles

approx = pytest.approx


def kl(p, q):
    return (p * np.log(p / q) - p + q).sum()


def clarabel_value(problem, reg):
    x = oracles.clarabel_flow(problem, reg, "KL")
    return problem.cost @ x + reg * x @ (np.log(x) - 1)


def couplings_and_flows(n):
    small = n.small
    assert n.best.value == approx(ot.emd2(small.a, small.b, small.cost))
    assert n.best.active.sum() <= 2 + 3 - 1
    assert n.flow.value == approx(ot.emd2(n.a, n.b, n.distance)) == n.plan.value
    for q in (0.25, 0.9, 1, 1.1, 2):
        cost = np.abs(n.x[:, None] - n.x) ** q
        whole, rest = (ot.emd2(n.left - k, n.right - k, cost) for k in (0, n.common))
        assert whole == approx(rest) if q <= 1 else whole < 0.99 * rest
    cost = np.random.default_rng(3).random((9, 9))
    *_, g = n.auction(cost, 0.01)
    mean = np.full(9, 1 / 9)
    assert 0 <= ot.emd2(mean, mean, cost) - (n.c_transform(cost, g) + g).mean() <= 0.01


def flows_potentials_duality(n):
    town = n.town
    unit = np.eye(town.n_nodes)
    divergence = (unit[town.tails] - unit[town.heads]).T
    assert town.supply @ n.best.potentials == approx(oracles.highs(town).fun)
    p = np.random.default_rng(0).normal(size=town.n_nodes)
    slack = divergence.T @ p - town.cost
    assert town.cost @ n.best.flow == approx(town.supply @ p - slack @ n.best.flow)
    slopes = np.diff(n.totals) / np.diff(n.fine)
    assert (np.diff(slopes) < 1e-8).all() and list(dict.fromkeys(n.carried)) == [5, 2, 0]
    straight = np.diff(n.carried) == 0
    assert slopes[straight] == approx(n.carried[1:][straight]) and (~straight).sum() == 2
    uses = [n.with_toll(n.toll + k).flow[n.street :: n.edges].sum() for k in (-1e-3, 1e-3)]
    assert uses == [2, 0]


def entropic_against_quadratic(n):
    exact, entropic, quadratic = n.trio(ex.presets.mesh(), 12)
    assert entropic.value_linear == approx(quadratic.value_linear, rel=2e-3)
    assert (entropic.flow > 0).all() and exact.active.sum() < quadratic.active.sum() < 200
    b, sigma = exact.problem.supply, np.maximum(quadratic.slack, 0)
    assert entropic.value == approx(
        b @ entropic.potentials - entropic.reg * np.exp(entropic.slack / entropic.reg).sum()
    )
    assert quadratic.value == approx(b @ quadratic.potentials - sigma @ sigma / (2 * quadratic.reg))
    small = ex.presets.two_by_three()
    plans = [
        ex.solve(small, reg, kind).plan
        for reg, kind in ((0, "KL"), (0.5, "KL"), (4.5, "L2"), (50, "L2"))
    ]
    plans = [plan if isinstance(plan, np.ndarray) else plan.toarray() for plan in plans]
    kernel = np.outer(small.a, small.b) * np.exp(-small.cost / 0.5)
    assert np.argmin([np.square(plan + small.cost / 4.5).sum() for plan in plans]) == 2
    assert np.argmin([kl(plan + 1e-300, kernel) for plan in plans]) == 1
    assert n.dearer["L2"] == approx(np.maximum(1 - 1 / (4 * n.strengths), 0), abs=1e-6)
    assert n.dearer["KL"] == approx(2 / (1 + np.exp(0.5 / n.strengths)), abs=1e-6)
    row = ex.solve(ex.CouplingProblem([1, 1], [1, 1], [[0, 1], [2, 0.5]]), 0.7)
    assert row.plan[0] == approx(softmax((row.potentials[1] - [0, 1]) / 0.7))
    slopes = [
        n.slope(n.kl.regs, n.kl.excess_cost),
        n.slope(n.l2.regs, n.l2.excess_cost),
        n.slope(n.l2.regs, n.l2.support),
    ]
    assert slopes == approx([1, 2 / 3, 1 / 3], abs=0.03)
    assert n.kl.excess_cost == approx(n.kl.regs / 2, rel=0.15)
    narrow = ex.sweep(small, [0.1, 0.05], "KL", tol=1e-12).excess_cost
    assert narrow[1] < narrow[0] / 100 and ex.sweep(small, [2], "L2").excess_cost == approx(
        0, abs=1e-7
    )
    for epsilon in (0.005, 0.015):
        raw = np.array([n.value(0.1, width, epsilon) for width in n.widths])
        own = np.array([n.value(width, width, epsilon) for width in n.widths])
        divergence = raw - own / 2 - n.value(0.1, 0.1, epsilon) / 2
        assert n.widths[raw.argmin()] == approx(np.sqrt(0.01 - epsilon / 2), abs=0.0026)
        assert n.widths[divergence < 1e-7] == approx([0.1]) and divergence.min() > -1e-7
    assert f"{n.by_hand:.7f}" == f"{n.built_in:.7f}" and n.built_in > 1e-4
    assert n.quadratic_fit > 0.105
    for share, collapses in ((0.9, False), (1.1, True)):
        losses = [n.value(0.08, width, share * n.epsilon) for width in (0.004, 0.015)]
        assert (losses[0] < losses[1]) == collapses


def flow_sinkhorn(n):
    routes = n.routes
    for step in (1, 2, 8):
        _, f, g = n.halfway(step)
        assert np.bincount(routes.tails, f, 4) - np.bincount(routes.heads, g, 4) == approx(
            routes.supply
        )
        assert np.sqrt(f * g) == approx(n.run[step].flow)
    assert (np.diff([state.residual for state in n.run]) < 0).all()
    assert (np.diff(n.dual) > 0).all() and n.dual[-1] == approx(
        clarabel_value(routes, 2.0), abs=1e-3
    )
    before, after = n.states[3:5]
    out, into = (np.bincount(ends, before.flow) for ends in (n.planar.tails, n.planar.heads))
    move = (
        0.3 / 2 * (np.log(into / out) / 2 + np.arcsinh(n.planar.supply / (2 * np.sqrt(out * into))))
    )
    assert np.ptp(after.potentials - before.potentials - move) < 1e-10
    assert round(n.moves[0]) == 343 and n.moves[-1] < 0.1 and -1 < n.power < -0.7
    star = ex.FlowProblem(
        [0, 0, 0, 3], [1, 2, 3, 4], [3, 4, 7, 1], [1, 0, 0, 0, -1], directed=False
    )
    p = list(islice(ex.iterate(star, 1e-4, method="flow-sinkhorn"), 2))[1].potentials
    assert p[0] - p[1] == approx(n.move, rel=1e-3)


def active_sets(n):
    assert any(len(state.left) for state in n.states)
    steps = {case: [run.n_iters for run in runs] for case, runs in n.runs.items()}
    assert all(runs[0].converged for runs in n.runs.values())
    assert all(3 * own < min(rest) for (_, alpha), (own, *rest) in steps.items() if alpha < 1)
    assert sum(not run.converged for (_, a), runs in n.runs.items() for run in runs if a < 1) >= 6
    assert all(own > 0.9 * rival for (_, alpha), (own, rival, _) in steps.items() if alpha == 10)
    assert steps[200, 10][0] > max(steps[200, 10][1:])
    assert n.runs[200, 10][0].active.sum() > 3 * n.runs[200, 1e-4][0].active.sum()
    assert (n.cycles @ n.detour.cost).tolist() == [1, 7]
    assert n.exact + np.c_[n.t1, n.t2] @ n.cycles == approx(n.flows, abs=1e-7)
    low, middle, high = (ex.solve(n.detour, alpha, "L2") for alpha in (0.5, 3, 100))
    for result in (low, middle, high):
        assert result.flow == approx(oracles.clarabel_flow(n.detour, result.reg, "L2"), abs=1e-7)
    assert [low.flow[2], middle.flow[2], high.flow[2]] == approx([0, 2 / 9, 0])
    assert high.flow - low.flow == approx(high.flow[0] * n.cycles.sum(axis=0))
    assert (
        ex.sweep(n.detour, [n.alpha - 0.01, n.alpha + 0.01], "L2").flows[:, 2] > 0
    ).tolist() == [True, False]
    assert all(ex.audit(n.bridge, flow).optimal for flow in n.tied.values())
    assert n.tied["α = 0.1"][2] == 0
    for seed in range(5):
        graph = ex.generators.delaunay(12, seed=seed)
        unit, best = np.eye(12), ex.solve(graph, 0.5, "L2", method="active-set")
        D = unit[graph.tails] - unit[graph.heads]
        with np.errstate(all="ignore"):
            *_, p = islice(n.active_set(D, graph.cost, graph.supply, 0.5), best.n_iters)
        assert np.maximum(D @ p - graph.cost, 0) / 0.5 == approx(best.flow, abs=1e-6)


def capacities(n):
    best, limited = n.best, np.isfinite(n.problem.capacity)
    tolls = n.problem.capacity[limited] @ np.maximum(best.slack[limited], 0)
    assert n.problem.supply @ best.potentials - tolls == approx(oracles.highs(n.problem).fun)
    assert n.blurred.flow == approx(np.minimum(np.exp(n.blurred.slack / 0.03), 0.1), abs=1e-7)
    assert (n.full < 0).any() and n.full.min() >= 0.03 * np.log(0.1) - 1e-7
    costs = [runs[0].value_linear / n.optimum for runs in n.runs.values()]
    assert costs[0] > 10 > costs[1] > costs[2] > 1
    cycles = ex.decompose(n.instance, ex.solve(n.instance, 0.1).flow).cycles
    assert sum(c.amount * n.instance.cost[c.arcs].sum() for c in cycles) > 10 * n.optimum
    steps = {epsilon: [run.n_iters for run in runs] for epsilon, runs in n.runs.items()}
    assert all(
        run.flow == approx(runs[0].flow, abs=1e-4) for runs in n.runs.values() for run in runs
    )
    assert max(steps[0.1]) < 1.3 * min(steps[0.1]) and steps[0.03][0] < steps[0.1][0]
    assert all(steps[epsilon][2] > 3 * steps[epsilon][0] for epsilon in (0.03, 0.01))
    assert n.runs[0.1][0].saturated.mean() > 0.5
    rates = [n.rates(*case) for case in n.cases]
    assert all(measured < bound > 0.99 for bound, measured in rates[:2])
    assert rates[-1] == approx((0.33, 0.48), abs=0.005)
    # The same in the theorem's own terms, with Hilbert's metric on u.
    cost = np.where(n.lengths > 0, n.lengths, np.inf)
    flows = list(islice(n.oft_sinkhorn(cost, np.inf, n.complete.supply, 2, 1), 80))
    worst = max(np.tanh(np.ptp(np.log(x)[:, None] - np.log(x), axis=2).max() / 4) for x in flows)
    distances = [np.ptp(np.log(x / flows[-1])[1:, 0]) for x in flows]
    assert worst**2 < 0.34 and (distances[20] / distances[10]) ** 0.1 > 0.45


def sinkhorn_to_multiscale(n):
    result = ex.solve(ex.presets.two_by_three(), 0.5)
    (f, g), a, b = result.potentials, result.problem.a, result.problem.b
    assert result.value == approx(a @ f + b @ g - 0.5 * (result.plan.sum() - 1))
    assert np.exp(-((n.reach - 0.01) ** 2) / 0.1) > 0 == np.exp(-((n.reach + 0.01) ** 2) / 0.1)
    x = np.linspace(0, 1, 12)
    a, b = ((side + 0.01) ** 4 / ((side + 0.01) ** 4).sum() for side in (1 - x, x))
    hard = ex.CouplingProblem(a, b, (x[:, None] - x) ** 2)
    assert (
        list(ex.iterate(hard, 2e-4, method="sinkhorn", max_iter=600))[-1].status
        == "numerical breakdown"
    )
    fine, coarse = ([state.kernel_size for state in stages.values()] for stages in n.ends)
    assert fine[0] == 256**2 and (np.diff(fine) < 0).all() and max(coarse) < 1500
    plain, scaled, truncated, multiscale = map(np.array, n.steps.values())
    assert np.polyfit(np.log(n.ladder), np.log(plain), 1)[0] == approx(-1, abs=0.1)
    assert plain / scaled == approx(5.5, abs=1.5) and np.array_equal(scaled, truncated)
    assert (multiscale > truncated).all() and multiscale[0] > 3 * truncated[0]
    work = np.array(list(n.work.values()))
    assert (np.diff(work, axis=0) < 0).all() and (work[2] < 2 * work[3]).all()
    assert all(map(all, n.touched["+ multiscale"]))
    assert [run.converged for run in n.plain] == [True, True, False, False]
    assert (np.diff(n.gaps) < 0).all() and 0 < n.gaps[-1] < 1e-4
    assert n.entries[0] > 50 and n.entries[3:] == approx([5] * 3, abs=0.5)
    assert all(a < b for a, b in pairwise(n.effort["steps"]))
    _, each, steps, _ = np.array(list(n.growth.values())).T
    assert np.ptp(each) < 1 and steps[-1] / steps[0] == approx(2, abs=0.3)
    i, j = np.mgrid[-20:21, -20:21]
    assert (np.exp(-(i**2 + j**2) / 2) > 1e-10).sum() == approx(n.kept, rel=0.03)
    counts = np.array(list(n.counts.values()))
    assert (10 * counts[:, ::2] < counts[:, 1::2]).all() and (
        counts[:, 5] > 2000 * counts[:, 4]
    ).all()
    assert (counts[1:, [0, 2]] / counts[:-1, [0, 2]]).ravel() == approx([8.5] * 4, abs=2.5)


def unbalanced_barycenters_gradient_flows(n):
    result = n.halfway(0.03)
    problem, (f, g) = result.problem, result.potentials
    r = np.abs(n.x[:, None] - n.x)
    near = r < np.pi * 0.03**0.5 / 2
    assert problem.cost[near] == approx(-0.03 * np.log(np.cos(r[near] / 0.03**0.5) ** 2))
    assert np.isinf(problem.cost[~near]).all()
    cheap, dear = (n.halfway(price).plan for price in (0.003, 3))
    assert r[cheap > 0].max() < 0.09 and (r * dear).sum() > 0.3 * dear.sum()
    a, b, cost = np.array([1.0, 2]), np.array([0.5, 1, 3]), np.array([[0, 1, 2], [1, 0.3, 0]])
    result = ex.solve(ex.CouplingProblem(a, b, cost, unbalanced=0.7), 0.2)
    plan, (f, g) = result.plan, result.potentials
    primal = (
        (cost * plan).sum()
        + 0.7 * (kl(plan.sum(1), a) + kl(plan.sum(0), b))
        + 0.2 * kl(plan, np.outer(a, b))
    )
    dual = (
        0.7 * (a @ (1 - np.exp(-f / 0.7)) + b @ (1 - np.exp(-g / 0.7)))
        - 0.2 * (plan - np.outer(a, b)).sum()
    )
    assert primal == approx(dual) and plan.sum(axis=1) == approx(a * np.exp(-f / 0.7))
    covered = [n.covered(ex.solve(n.three, blur / 48**2, tol=1e-3)) for blur in (0.3, 3, 30)]
    assert covered == sorted(covered) and covered[0] < 0.6 * covered[2]
    assert n.spread(0.6)[1] < 0.02 < 0.2 < n.spread(20)[1]
    apart = ex.solve(ex.CouplingProblem([1], [1], [[n.r**2]], unbalanced=1), 1e-5)
    assert apart.plan.sum() == approx(0.5, abs=1e-4)


def debug_your_own(n):
    assert ex.cure(n.broken).total == approx(n.extra)
    audits = [n.audited(k) for k in range(7)]
    assert [audit.feasible for audit in audits] == [True] * 5 + [False] * 2
    assert [audit.cycle is not None for audit in audits[:5]] == [True] * 4 + [False]
    assert audits[4].optimal and audits[4].cost == n.nx.min_cost_flow_cost(n.graph)
    best = ex.solve(n.planar, 0.5, "L2")
    for share, converges in ((0.9, True), (1.1, False)):
        *_, last = islice(n.ascent(n.planar, 0.5, share * n.rate), 20_000)
        ((residual, dual),) = n.judge(n.planar, 0.5, [last["potentials"]])
        assert (residual < 1e-6) == converges and dual <= best.value + 1e-6
    optimum = ex.solve(n.planar).value
    for state in islice(ex.iterate(n.planar, 0.5, "L2", method=n.ascent), 0, 300, 60):
        bounds = ex.bracket(state)
        assert bounds.lower <= optimum and round(bounds.upper - optimum, 12) >= 0


def your_own_regulariser(n):
    mesh, optimum = n.mesh, oracles.highs(n.mesh).fun
    dial = [n.matched(ex.Tsallis(q)) for q in (1, 1.05, 1.15, 1.4, 2)]
    assert [result.value_linear / optimum - 1 for result in dial] == approx([0.12] * 5, rel=0.005)
    counts = [(result.flow > 0).sum() for result in dial]
    assert counts[0] == mesh.n_arcs > 10 * counts[-1] and (np.diff(counts) < 0).all()
    flat = [(result.slack / result.reg < result.regulariser.slope(0.0)).sum() for result in dial]
    assert flat[0] == 0 and (np.diff(flat) > 0).all()
    best, x = dial[3], np.geomspace(0.01, 9, 5)
    s = best.slack / best.reg
    assert best.flow == approx(n.response(s, 1.4), abs=1e-7)
    prices = s * best.flow - ex.Tsallis(1.4).value(best.flow)
    assert best.value == approx(mesh.supply @ best.potentials - best.reg * prices.sum())
    assert ex.Tsallis(1.4).slope(x) == approx((x**0.4 - 1.4 * 0.6) / 0.4)
    assert n.response(np.log(x), 1 + 1e-8) == approx(x, rel=1e-5)
    with np.errstate(divide="ignore"):
        slopes = [penalty.slope(np.float64(0)) for penalty in n.penalties.values()]
    assert slopes == approx([0, -np.inf, 1 + np.log(0.01), -np.inf, -2])
    for letter, penalty in n.penalties.items():
        assert (n.matched(penalty).flow == 0).any() == (letter in n.sparse)
    assert isinstance(n.mine, n.Mine) and n.mine.response(np.r_[-1, x]) == approx(np.r_[0, x**0.5])
    shown = n.live.result
    assert shown.converged and shown.flow**2 == approx(np.maximum(shown.slack, 0) / 0.5, abs=1e-7)
    assert ex.solve(mesh, 5, n.mine).active.sum() > shown.active.sum()
    graph = ex.generators.delaunay(12, seed=1)
    D = np.eye(12)[graph.tails] - np.eye(12)[graph.heads]
    for phi in (ex.Tsallis(1.3), n.mine, n.penalties["D"]):
        *_, p = islice(n.newton(D, graph.cost, graph.supply, 0.5, phi), 40)
        assert phi.response((D @ p - graph.cost) / 0.5) == approx(
            ex.solve(graph, 0.5, phi).flow, abs=1e-6
        )
    weights = [1 / (0.5 * ex.Tsallis(q).curvature(x)) for q in (2, 1)]
    assert weights[0] == approx(1 / 0.5) and weights[1] == approx(x / 0.5)

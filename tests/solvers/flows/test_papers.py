"""The papers' iterations, and their claims."""

from itertools import islice, pairwise

import networkx as nx
import numpy as np
import pytest

import explorer as ex
from tests.instances import awkward
from tests.oracles import clarabel_flow, highs


def incidence(problem):
    return np.eye(problem.n_nodes)[problem.tails] - np.eye(problem.n_nodes)[problem.heads]


@pytest.mark.parametrize("form", ["log", "scaling"])
def test_flow_sinkhorn_takes_the_corrected_steps(form):
    problem, reg = ex.generators.delaunay(15), 0.3
    p = np.zeros(15)
    for state in islice(ex.iterate(problem, reg, method="flow-sinkhorn", form=form), 20):
        flow = np.exp((incidence(problem) @ p - problem.cost) / reg)
        assert state.flow == pytest.approx(flow)
        out, into = np.bincount(problem.tails, flow), np.bincount(problem.heads, flow)
        p = p + reg / 2 * (
            np.log(into / out) / 2 + np.arcsinh(problem.supply / (2 * np.sqrt(out * into)))
        )


def test_the_scaling_form_overflows_and_says_why_where_the_log_form_converges():
    problem = ex.presets.two_routes()
    with pytest.warns(ex.ConvergenceWarning, match="scaling form overflowed"):
        broken = ex.solve(problem, 1e-3, method="flow-sinkhorn", form="scaling")
    assert broken.status == "numerical breakdown" and np.isfinite(broken.flow).all()
    assert ex.solve(problem, 1e-3, method="flow-sinkhorn").flow == pytest.approx(
        [2, 2, 0, 0], abs=1e-6
    )


def test_oft_sinkhorn_takes_the_steps_of_the_dense_algorithm():
    problem, reg, d = ex.generators.delaunay(9), 0.4, 0.01
    kernel, s = d * np.eye(9), problem.supply
    kernel[problem.tails, problem.heads] = np.exp(-problem.cost / reg)
    u, v, q = np.ones(9), np.ones(9), np.maximum(s, 0)
    for state in islice(ex.iterate(problem, reg, method="oft-sinkhorn", virtual_flow=d), 15):
        assert state.flow == pytest.approx((u[:, None] * kernel * v)[problem.tails, problem.heads])
        u = (q + d) / (kernel @ v)
        v = (q - s + d) / (kernel.T @ u)
        np.fill_diagonal(kernel, d / (u * v))
        q = s / 2 + np.sqrt((kernel @ v) * (kernel.T @ u) + s**2 / 4) - d


@pytest.mark.parametrize(
    "limits",
    [{"capacity": 0.12}, {"node_capacity": 0.75}, {"capacity": 0.12, "node_capacity": 0.75}],
)
def test_oft_sinkhorn_with_capacities(limits):
    problem = ex.generators.uniform_mcf(30, seed=2, **limits)
    result = ex.solve(problem, 0.1, method="oft-sinkhorn")
    assert result.flow == pytest.approx(clarabel_flow(problem, 0.1, "KL"), abs=2e-5)
    assert result.saturated.any() == ("capacity" in limits)
    assert result.saturated_nodes.any() == ("node_capacity" in limits)


def test_the_virtual_flow_does_not_move_the_limit():
    problem = ex.generators.delaunay(12)
    flows = [
        ex.solve(problem, 0.3, method="oft-sinkhorn", virtual_flow=d).flow for d in (1e-6, 1.0)
    ]
    for flow in (*flows, ex.solve(problem, 0.3, method="flow-sinkhorn").flow):
        assert flow == pytest.approx(ex.solve(problem, 0.3).flow, abs=1e-6)


def test_oft_sinkhorn_is_stable_at_a_tiny_epsilon():
    problem = ex.generators.uniform_mcf(30, capacity=0.2, seed=1)
    result = ex.solve(problem, 1e-4, method="oft-sinkhorn", schedule="geometric", tol=1e-5)
    assert result.value_linear == pytest.approx(highs(problem).fun, rel=1e-3)


def test_active_set_reports_each_arc_that_enters_or_leaves():
    problem = ex.generators.delaunay(25, seed=3)
    states = list(ex.iterate(problem, 0.05, "L2", method="active-set"))
    for before, after in pairwise(states):
        assert set(after.entered) == set(np.flatnonzero(after.active & ~before.active))
        assert set(after.left) == set(np.flatnonzero(before.active & ~after.active))
    assert any(len(state.left) for state in states) and states[-1].converged


@pytest.mark.parametrize("method", ["active-set", "gradient", "preconditioned-gradient"])
def test_the_dual_never_falls(method):
    problem = ex.generators.grid(5)
    states = ex.iterate(problem, 0.1, "L2", method=method, max_iter=300)
    dual = [problem.supply @ state.potentials - 0.05 * state.flow @ state.flow for state in states]
    assert np.diff(dual).min() > -1e-9 and dual[-1] > dual[0] + 1


def test_active_set_needs_fewer_steps_than_its_baselines():
    problem = ex.generators.heavy_tailed(60)
    steps = [
        list(ex.iterate(problem, 0.5, "L2", method=method))[-1].n_iters
        for method in ("active-set", "preconditioned-gradient", "gradient")
    ]
    assert steps[0] < min(steps[1:])


@pytest.mark.parametrize("seed", range(25))
def test_active_set_on_awkward_graphs(seed):
    problem = awkward(seed, bounded=False)
    result = ex.solve(problem, 0.05, "L2", method="active-set")
    assert result.flow == pytest.approx(clarabel_flow(problem, 0.05, "L2"), abs=2e-4)


def test_quadratic_zeros_are_exact():
    problem = ex.generators.delaunay(300)
    flow, wanted = ex.solve(problem, 0.01, "L2").flow, clarabel_flow(problem, 0.01, "L2")
    assert (flow[wanted < 1e-8] == 0).all() and (flow == 0).mean() > 0.7


def test_below_some_alpha_the_flow_solves_the_linear_program_and_stops_changing():
    problem = ex.generators.grid(6)
    small, smaller = (ex.solve(problem, alpha, "L2") for alpha in (1e-2, 1e-4))
    assert small.value_linear == pytest.approx(highs(problem).fun, rel=1e-8)
    assert small.flow == pytest.approx(smaller.flow, abs=1e-6)


def test_cost_rises_and_the_norm_falls_with_alpha():
    results = [ex.solve(ex.generators.delaunay(50), alpha, "L2") for alpha in np.logspace(-2, 1, 8)]
    assert (np.diff([result.value_linear for result in results]) > 0).all()
    assert (np.diff([np.linalg.norm(result.flow) for result in results]) < 0).all()


def test_the_active_set_is_not_monotone_in_alpha():
    """In a Wheatstone bridge the cheapest route uses the crossbar, and the electrical flow does not."""
    bridge = ex.FlowProblem([0, 0, 1, 1, 2], [1, 2, 2, 3, 3], [1, 3, 0.5, 3, 1], [1, 0, 0, -1])
    cheap, spread = (ex.solve(bridge, alpha, "L2").active for alpha in (0.1, 10))
    assert cheap.tolist() == [True, False, True, False, True]
    assert spread.tolist() == [True, True, True, True, True]
    weak_link = bridge.replace(
        tails=[0, 0, 1, 1, 2, 1], heads=[1, 2, 2, 3, 3, 3], cost=[1, 3, 0.5, 3, 1, 3]
    )
    assert [ex.solve(weak_link, alpha, "L2").active[2] for alpha in (0.1, 100)] == [True, False]


def test_large_alpha_approaches_the_electrical_flow():
    problem = ex.generators.delaunay(30)
    edges = incidence(problem)[: problem.n_arcs // 2]
    current = edges @ np.linalg.pinv(edges.T @ edges) @ problem.supply
    errors = [
        np.abs(np.subtract(*ex.solve(problem, a, "L2").flow.reshape(2, -1)) - current).max()
        for a in (1, 100, 1e4)
    ]
    assert errors[0] > errors[1] > errors[2] and errors[2] < 1e-4


def test_net_flow_removes_backflow_and_keeps_the_balance():
    problem = ex.generators.grid(4)
    result = ex.solve(problem, 1.0)
    there, back = result.flow.reshape(2, -1)
    assert result.net_flow == pytest.approx(np.maximum(np.r_[there - back, back - there], 0))
    assert incidence(problem).T @ result.net_flow == pytest.approx(problem.supply, abs=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_paths_and_cycles_add_up_to_the_flow(seed):
    problem = awkward(seed)
    flow = ex.solve(problem, 0.5, tol=1e-10).flow
    parts, total = ex.decompose(problem, flow), np.zeros(problem.n_arcs)
    for route in parts.paths + parts.cycles:
        assert np.array_equal(problem.tails[route.arcs], route.nodes[:-1])
        assert np.array_equal(problem.heads[route.arcs], route.nodes[1:])
        np.add.at(total, route.arcs, route.amount)
    assert total == pytest.approx(flow, abs=1e-9)
    assert len(parts.paths + parts.cycles) <= problem.n_arcs + problem.n_nodes
    assert parts.coupling.sum(axis=1) == pytest.approx(np.maximum(problem.supply, 0), abs=1e-7)
    assert parts.coupling.sum(axis=0) == pytest.approx(np.maximum(-problem.supply, 0), abs=1e-7)


def test_an_exact_flow_implies_an_optimal_coupling_for_the_graph_distance():
    problem = ex.generators.delaunay(60)
    result, graph = ex.solve(problem), nx.DiGraph()
    graph.add_weighted_edges_from(zip(problem.tails, problem.heads, problem.cost, strict=True))
    parts = ex.decompose(problem, result.flow)
    assert not parts.cycles
    assert (parts.coupling * nx.floyd_warshall_numpy(graph, range(60))).sum() == pytest.approx(
        result.value
    )


@pytest.mark.parametrize("alpha", [0.01, 0.5, 10])
@pytest.mark.parametrize("family", ["delaunay", "heavy_tailed"])
def test_every_active_set_step_moves(family, alpha):
    problem = getattr(ex.generators, family)(60, seed=3)
    states = list(ex.iterate(problem, alpha, "L2", method="active-set"))
    assert np.abs(np.diff([state.potentials for state in states], axis=0)).max(axis=1).min() > 1e-11
    assert states[-1].flow == pytest.approx(clarabel_flow(problem, alpha, "L2"), abs=2e-4)


@pytest.mark.parametrize("seed", range(6))
def test_a_sweep_counts_only_arcs_that_are_there(seed):
    """Clarabel's flow is good to about 1e-5 on an arc that is just about to open."""
    generators = ex.generators
    for problem in (
        generators.grid(6, seed=seed),
        generators.heavy_tailed(50, seed=seed),
        awkward(seed),
    ):
        for result in ex.sweep(problem, np.logspace(-3, 1.5, 10), "L2"):
            wanted = clarabel_flow(problem, result.reg, "L2")
            assert result.flow[result.active].min(initial=1) > 1e-7
            assert result.active[wanted > 1e-3].all() and not result.active[wanted < 1e-9].any()


def test_algorithm_2_in_its_printed_order_can_fail_where_ours_converges():
    """It finds the outflow q before it caps the kernel, and so from flows above their capacities."""
    problem, reg, d = ex.generators.uniform_mcf(30, seed=1, capacity=0.2), 0.3, 1e-4
    free, s, v = np.zeros((30, 30)), problem.supply, np.ones(30)
    free[problem.tails, problem.heads] = np.exp(-problem.cost / reg)
    kernel, q = free + np.eye(30), np.maximum(s, 0)
    for _ in range(5000):
        u = (q + d) / (kernel @ v)
        v = (q - s + d) / (kernel.T @ u)
        q = s / 2 + np.sqrt((kernel @ v) * (kernel.T @ u) + s**2 / 4) - d
        kernel = np.minimum(free, 0.2 / np.outer(u, v))
        np.fill_diagonal(kernel, d / (u * v))
    flow = u[:, None] * kernel * v
    assert np.abs(flow.sum(axis=1) - flow.sum(axis=0) - s).sum() > 0.1 * np.abs(s).sum()
    assert ex.solve(problem, reg, method="oft-sinkhorn", virtual_flow=d).n_iters < 1000

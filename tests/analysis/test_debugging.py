import json
from itertools import islice

import networkx as nx
import numpy as np
import ot
import pytest

import explorer as ex
from tests.instances import awkward
from tests.oracles import constraints, highs
from tests.solvers.couplings.test_couplings import PROBLEMS


def is_feasible(problem, flow):
    a, b, g, h = constraints(problem)
    return np.abs(a @ flow - b).max() < 1e-7 and (g @ flow - h).max() < 1e-7


@pytest.mark.parametrize("seed", range(40))
def test_the_bracket_always_holds_the_optimum_of_a_flow(seed):
    problem, rng = awkward(seed), np.random.default_rng(seed)
    optimum = highs(problem).fun

    def noise(*_):
        yield {
            "flow": 5 * rng.normal(size=problem.n_arcs),
            "potentials": 50 * rng.normal(size=problem.n_nodes),
        }

    states = [
        *islice(ex.iterate(problem, 0.3, ["KL", "L2"][seed % 2]), 0, None, 3),
        *ex.iterate(problem, method=noise),
    ]
    for state in states:
        found = ex.bracket(state)
        assert found.lower - 1e-8 <= optimum <= found.upper + 1e-8
        assert is_feasible(
            problem, found.feasible
        ) and problem.cost @ found.feasible == pytest.approx(found.upper)
    tight = ex.bracket(ex.solve(problem))
    assert (tight.lower, tight.upper) == pytest.approx((optimum, optimum), abs=1e-8)


def test_the_bracket_survives_an_overflowing_run_and_closes_as_epsilon_falls():
    problem = ex.presets.planar()
    optimum = highs(problem).fun
    wild = ex.iterate(problem, 1e-3, method="flow-sinkhorn", init=np.arange(90.0))
    for found in map(ex.bracket, islice(wild, 3)):
        assert found.lower <= optimum <= found.upper
    widths = [
        found.upper - found.lower
        for found in map(ex.bracket, ex.sweep(problem, [0.3, 0.03, 0.003]))
    ]
    assert widths[0] > widths[1] > widths[2] and widths[2] < 0.01 * optimum


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize(
    ("kind", "method"), [("KL", "multiscale"), ("KL", "stabilized"), ("L2", "auto")]
)
def test_the_bracket_always_holds_the_optimum_of_a_coupling(name, kind, method):
    problem = PROBLEMS[name]()
    optimum = ot.emd2(problem.a, problem.b, problem.cost)
    for state in islice(ex.iterate(problem, 1e-3, kind, method=method), 0, 200, 13):
        found = ex.bracket(state)
        assert found.lower - 1e-12 <= optimum <= found.upper + 1e-12
        assert found.feasible.sum(axis=0) == pytest.approx(problem.b) and found.feasible.sum(
            axis=1
        ) == pytest.approx(problem.a)


def test_an_unbalanced_problem_has_no_bracket():
    with pytest.raises(ex.UnsupportedError, match="not soft"):
        ex.bracket(ex.solve(ex.CouplingProblem([1], [2], [[0]], unbalanced=1), 0.1))


@pytest.mark.parametrize("seed", range(40))
def test_an_audit_certifies_highs_and_improves_any_other_flow(seed):
    problem = awkward(seed)
    best = highs(problem)
    assert ex.audit(problem, best.x).optimal
    flow = ex.solve(problem, 5, "L2", tol=1e-10).flow
    found = ex.audit(problem, flow)
    assert found.feasible and found.excess_cost == pytest.approx(
        problem.cost @ flow - best.fun, abs=1e-7
    )
    assert found.optimal == (found.excess_cost < 1e-6) == (found.cycle is None)
    if cycle := found.cycle:
        better = flow.copy()
        better[cycle.arcs] += cycle.amount * cycle.directions
        assert is_feasible(problem, better) and cycle.saving > 0
        assert problem.cost @ (flow - better) == pytest.approx(cycle.saving)


def test_an_audit_says_what_is_wrong_where():
    problem = ex.presets.two_routes().replace(capacity=[9, 9, 1, 9], node_capacity=[9, 9, 9, 1.5])
    found = ex.audit(problem, [0, -1, 2, 2])
    assert not found.feasible and not found.optimal
    assert (
        found.unbalanced_nodes.tolist(),
        found.violated_arcs.tolist(),
        found.overloaded_nodes.tolist(),
    ) == ([1, 2], [1, 2], [3])
    assert "node B sends 1 too little" in found.message and "through node D" in found.message
    hopeless = ex.audit(problem.replace(capacity=0.5), [0, 0, 0, 0])
    assert "2 must leave node A" in hopeless.message and np.isnan(hopeless.optimum)


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
def test_an_audit_takes_a_networkx_flow_dict(kind):
    graph = kind()
    graph.add_nodes_from([(1, {"demand": -5}), ((0, 1), {}), ("c", {"demand": 5})])
    graph.add_edges_from(
        [
            (1, (0, 1), {"weight": 4}),
            (1, (0, 1), {"weight": 1, "capacity": 3}),
            ((0, 1), "c", {"weight": 1}),
            (1, "c", {"weight": 7}),
        ]
    )
    found = ex.audit(ex.FlowProblem.from_networkx(graph), nx.min_cost_flow(graph))
    assert (
        found.optimal
        and found.cost == nx.min_cost_flow_cost(graph)
        and found.potentials is not None
    )


def test_an_audit_takes_files(write):
    problem = ex.presets.two_routes()
    for text in (
        "From;To;Flow\nD;C;2,0\nA;D;2\n",
        "flow\n0\n0\n2\n2\n",
        "A D 2\nD C 2\n",
        json.dumps({"A": {"D": 2}, "D": {"C": 2}}),
    ):
        assert ex.audit(problem, write("mine", text)).flow.tolist() == [0, 0, 2, 2]
    for text, message in (
        ("u,v,flow\nA,C,2\n", "line 2: .*no arc from 'A' to 'C'"),
        ("u,v,flow\nA,B,1\nA,B,1\n", "line 3: .*too often"),
        ("u,v\nA,B\n", "expected the columns"),
    ):
        with pytest.raises(ex.InputError, match=message):
            ex.audit(problem, write("mine.csv", text))


def test_an_audit_takes_signed_edge_flows_and_plans():
    assert ex.audit(ex.FlowProblem([1], [0], 1, [2, -2], directed=False), [-2]).optimal
    found = ex.audit(ex.CouplingProblem([1, 1], [1, 1], [[0, 2], [3, 0]]), [[0, 1], [1, 0]])
    assert found.feasible and found.cycle.saving == pytest.approx(5)


def test_the_traces_of_all_sources_add_up_to_the_flow():
    problem = ex.presets.town()
    flow, sources = ex.solve(problem, 0.2).net_flow, np.flatnonzero(problem.supply > 0)
    parts = [ex.trace(problem, flow, source) for source in sources]
    assert sum(parts) == pytest.approx(flow, abs=1e-6)
    assert all(
        part[problem.tails == s].sum() >= problem.supply[s] - 1e-6
        for s, part in zip(sources, parts, strict=True)
    )


FAR = ex.CouplingProblem.from_points(np.linspace(0, 0.2, 8), np.linspace(0.7, 1, 9))


@pytest.mark.parametrize(
    ("problem", "arguments", "cause"),
    [
        (
            ex.presets.two_routes(),
            {"reg": 1e-3, "method": "flow-sinkhorn", "form": "scaling"},
            "overflowed",
        ),
        (FAR, {"reg": 3e-4, "method": "sinkhorn"}, "overflowed"),
        (
            ex.presets.planar(),
            {"reg": 1e-4, "method": "flow-sinkhorn", "max_iter": 2000},
            "far to go",
        ),
        (
            ex.presets.town(),
            {"reg": 0.01, "reg_type": "L2", "method": "gradient", "max_iter": 600},
            "too little",
        ),
        (ex.presets.town(), {"reg": 0.1, "tol": 1e-30}, "below what rounding allows"),
        (ex.presets.town(), {"reg": 0.1, "max_iter": 2}, "stopped after 2 steps"),
    ],
)
def test_a_diagnosis_names_the_cause_and_its_remedy_works(problem, arguments, cause):
    *_, failed = ex.iterate(problem, **arguments)
    found = ex.diagnose(failed)
    assert cause in found.cause
    arguments |= found.changes | (
        {"max_iter": None, "tol": 1e-3} if "schedule" in found.changes else {}
    )
    assert ex.diagnose(ex.solve(problem, **arguments)) is None


def test_a_stall_is_noticed_while_it_lasts_and_progress_is_left_alone():
    stuck = ex.iterate(ex.presets.planar(), 1e-4, method="flow-sinkhorn")
    assert ex.diagnose(next(islice(stuck, 6000, None))).remedy == "Lower epsilon in stages"
    assert not any(
        map(
            ex.diagnose,
            islice(ex.iterate(ex.presets.planar(), 0.5, method="flow-sinkhorn"), 0, None, 100),
        )
    )


def test_infeasibility_mentions_two_way_edges_only_when_they_would_cure_it():
    with pytest.raises(ex.InfeasibleError, match="directed=False"):
        ex.solve(ex.FlowProblem([0], [1], 1, [-1, 1]))
    with pytest.raises(ex.InfeasibleError, match=r"nothing can\.$"):
        ex.solve(ex.FlowProblem([0], [1], 1, [-1, 0, 1]))

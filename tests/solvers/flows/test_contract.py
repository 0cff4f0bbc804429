"""What every method in the registry promises."""

import json
from pathlib import Path

import numpy as np
import pytest

import explorer as ex
from explorer.solvers.flows.methods import METHODS
from tests.instances import awkward
from tests.oracles import clarabel_flow, highs

CASES = json.loads((Path(__file__).parents[2] / "cases" / "flows.json").read_text())
REGULARISED = [
    (m.name, kind) for m in METHODS for kind in ("KL", "L2") if f"{kind} regularisation" in m.takes
]


# The cases that a method cannot finish in 3,000 steps, by a part of their names.
SLOW = {"flow-sinkhorn": "KL 0.02", "oft-sinkhorn": "KL 0.02", "gradient": "L2 0.05"}


def check(result, expected):
    """A flow that is not done may be off by as much as it is out of balance."""
    if not result.converged:
        unmet = np.abs(result.imbalance).sum()
        assert np.abs(result.flow - expected["flow"]).max() <= 2e-4 * max(expected["flow"]) + unmet
        return
    for name, wanted in expected.items():
        assert np.abs(getattr(result, name) - np.array(wanted)).max() <= 2e-4 * max(
            np.abs(wanted).max(), 1e-2
        )


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_cases(case):
    holds_for(case)


def holds_for(case, backend="scipy", max_iter=3000):
    """The default solves each. Any other method is right, declines, or is known to be slow and is near."""
    problem = ex.FlowProblem(**case["problem"])
    for method in ("auto", *(method.name for method in METHODS)):
        try:
            *_, result = ex.iterate(
                problem,
                **case["solve"],
                method=method,
                backend=backend,
                max_iter=None if method == "auto" else max_iter,
            )
        except ex.UnsupportedError as error:
            assert method != "auto" and method not in error.methods and error.methods
        except ex.InfeasibleError:
            assert "error" in case["expect"]
        else:
            assert "error" not in case["expect"]
            assert result.converged or (method != "auto" and result.status == "out of iterations")
            if max_iter == 3000 and not result.converged:
                assert SLOW[method] in case["name"] and result.residual < 0.1
            check(result, case["expect"])


@pytest.mark.parametrize("seed", range(60))
def test_exact_matches_highs_and_its_potentials_prove_it(seed):
    problem = awkward(seed)
    result = ex.solve(problem)
    assert result.value == pytest.approx(highs(problem).fun, abs=1e-8)
    lower = 0 if problem.lower is None else problem.lower
    upper = np.inf if problem.capacity is None else problem.capacity
    potentials = result.potentials
    slack = (
        potentials[problem.tails]
        - potentials[problem.heads]
        - problem.cost
        - result.tolls[problem.tails]
    )
    assert (slack[result.flow < upper - 1e-9] < 1e-9).all()
    assert (slack[result.flow > lower + 1e-9] > -1e-9).all()


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize(("reg", "kind"), [(1.0, "KL"), (0.1, "KL"), (3.0, "L2"), (0.05, "L2")])
def test_the_default_matches_clarabel(seed, reg, kind):
    problem = awkward(seed)
    result = ex.solve(problem, reg, kind)
    assert result.flow == pytest.approx(clarabel_flow(problem, reg, kind), abs=2e-4, rel=2e-4)


@pytest.mark.parametrize("kind", ["KL", "L2"])
def test_the_default_converges_at_any_strength_cold_or_warm(kind):
    for seed in range(100, 160):
        problem, result = awkward(seed), None
        for reg in (30, 0.3, 0.2, 1e-3, 1e-6):
            result = ex.solve(problem, reg, kind, init=result if seed % 2 else None)
        assert result.value_linear == pytest.approx(highs(problem).fun, abs=1e-3)


@pytest.mark.parametrize(("method", "kind"), REGULARISED)
@pytest.mark.parametrize("seed", range(4))
def test_flow_and_potentials_keep_to_the_conventions(method, kind, seed):
    problem = ex.generators.delaunay(14, seed=seed)
    result = ex.solve(problem, 0.3, kind, method=method)
    slack = result.potentials[problem.tails] - result.potentials[problem.heads] - problem.cost
    flow = result.flow
    assert flow == pytest.approx(
        np.exp(slack / 0.3) if kind == "KL" else np.maximum(slack, 0) / 0.3, abs=1e-6
    )
    assert flow == pytest.approx(clarabel_flow(problem, 0.3, kind), abs=1e-4)
    penalty = flow @ (np.log(flow) - 1) if kind == "KL" else flow @ flow / 2
    assert result.value == pytest.approx(problem.cost @ flow + 0.3 * penalty)
    balance = np.bincount(problem.tails, flow) - np.bincount(problem.heads, flow) - problem.supply
    assert result.residual == pytest.approx(
        np.abs(balance).sum() / np.abs(problem.supply).sum(), abs=1e-14
    )
    assert (result.method, result.backend) == (method, "scipy")


@pytest.mark.parametrize(("method", "kind"), REGULARISED)
def test_watching_changes_nothing(method, kind):
    problem = ex.generators.delaunay(12)
    states, copies = [], []
    for state in ex.iterate(problem, 0.3, kind, method=method):
        states.append(state)
        copies.append(state.flow.copy())
    assert [state.n_iters for state in states] == list(range(len(states)))
    unread = list(ex.iterate(problem, 0.3, kind, method=method))
    for state, late, copy in zip(states, unread, copies, strict=True):
        assert np.array_equal(state.flow, copy) and np.array_equal(late.flow, copy)


@pytest.mark.parametrize(("method", "kind"), REGULARISED)
def test_a_schedule_or_a_warm_start_reaches_the_same_flow(method, kind):
    problem = ex.generators.delaunay(12, seed=1)
    cold = ex.solve(problem, 0.2, kind, method=method)
    staged = ex.solve(problem, 0.2, kind, method=method, schedule=[1, 0.5])
    assert staged.flow == pytest.approx(cold.flow, abs=1e-5)
    assert list(dict.fromkeys(staged.history.reg)) == [1, 0.5, 0.2]
    assert [name for _, name in staged.history.events] == ["stage", "stage"]
    for init in (cold, cold.potentials):
        assert ex.solve(problem, 0.2, kind, method=method, init=init, tol=1e-6).n_iters <= 1


@pytest.mark.parametrize("method", ["interior-point", "flow-sinkhorn", "oft-sinkhorn"])
def test_a_reference_flow(method):
    problem = ex.generators.delaunay(10)
    reference = np.random.default_rng(0).uniform(0.1, 3, problem.n_arcs)
    result = ex.solve(problem, 0.4, method=method, reference=reference)
    assert result.flow == pytest.approx(clarabel_flow(problem, 0.4, "KL", reference), abs=1e-4)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize("reg", [0, 0.05])
def test_units_do_not_matter(unit, reg):
    problem = ex.generators.delaunay(30)
    wanted = ex.solve(problem, reg, "L2").flow
    edges = problem.cost[: problem.n_arcs // 2]
    assert ex.solve(problem.replace(cost=edges * unit), reg * unit, "L2").flow == pytest.approx(
        wanted, abs=1e-6
    )
    assert ex.solve(
        problem.replace(supply=problem.supply * unit), reg / unit, "L2"
    ).flow / unit == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize("reg", [0, 0.3])
def test_an_infeasible_problem_gets_a_cut_that_proves_it(reg):
    found = 0
    for seed in range(80):
        feasible = awkward(seed)
        problem = feasible.replace(supply=np.roll(feasible.supply, 1), node_capacity=None)
        if highs(problem).status == 0:
            assert ex.solve(problem, reg).converged
            continue
        with pytest.raises(ex.InfeasibleError) as caught:
            ex.solve(problem, reg)
        inside = np.isin(np.arange(problem.n_nodes), caught.value.cut)
        leaving, entering = (
            inside[problem.tails] & ~inside[problem.heads],
            inside[problem.heads] & ~inside[problem.tails],
        )
        capacity = np.full(problem.n_arcs, np.inf) if problem.capacity is None else problem.capacity
        required = problem.supply[inside].sum() + (
            0 if problem.lower is None else problem.lower[entering].sum()
        )
        assert required > capacity[leaving].sum()
        assert (caught.value.required, caught.value.available) == pytest.approx(
            (required, capacity[leaving].sum())
        )
        found += 1
    assert found > 30


def test_a_full_node_is_named_as_the_bottleneck():
    problem = ex.FlowProblem([0, 1], [1, 2], 1, [3, 0, -3], node_capacity=[9, 2, 9], labels="abc")
    with pytest.raises(ex.InfeasibleError, match="3 must leave.*only 2 can.*node b") as caught:
        ex.solve(problem)
    assert caught.value.bottlenecks == [1]

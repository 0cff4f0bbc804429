"""Flows and plans from other solvers, as states and under audit."""

import pickle
import re
from types import SimpleNamespace

import numpy as np
import ot
import pandas as pd
import pytest
from scipy import sparse

import explorer as ex
from explorer.io.answers import state_of
from explorer.views import words
from explorer.views.couplings.registry import CouplingViews, measures_of
from tests.oracles import highs


def clouds(n=12, m=9, seed=0, **how):
    rng = np.random.default_rng(seed)
    a, b = (mass / mass.sum() for mass in (rng.uniform(1, 2, n), rng.uniform(1, 2, m)))
    return ex.CouplingProblem.from_points(rng.random((n, 2)), rng.random((m, 2)), a, b, **how)


def arguments(problem):
    return problem.a.copy(), problem.b.copy(), problem.cost


class Tensor:
    def __init__(self, values):
        self.values = values

    def __array__(self, dtype=None, copy=None):
        return self.values


FORMS = {
    "float32": np.float32,
    "lists": np.ndarray.tolist,
    "sparse": sparse.coo_matrix,
    "frame": pd.DataFrame,
    "tensor": Tensor,
    "ott": lambda plan: SimpleNamespace(matrix=Tensor(plan)),
    "pot": lambda plan: ot.utils.OTResult(plan=plan),
    "pairs": lambda plan: (
        pd.DataFrame(plan).stack().rename_axis(["source", "target"]).reset_index(name="mass")
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_plan_is_taken_in_any_form(form):
    problem = clouds()
    plan = ot.emd(*arguments(problem))
    state = state_of(problem, FORMS[form](plan))
    assert sparse.csr_array(state.plan).toarray() == pytest.approx(plan, abs=1e-8)
    assert state.value == pytest.approx(ot.emd2(*arguments(problem))) and state.residual < 1e-6
    assert ex.audit(problem, FORMS[form](plan)).optimal


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_an_exported_plan_is_read_back(suffix, tmp_path):
    problem = clouds()
    ex.export(ex.solve(problem), tmp_path / f"plan{suffix}")
    assert ex.audit(problem, tmp_path / f"plan{suffix}").optimal


def test_a_given_state_claims_nothing_that_it_lacks():
    problem = clouds()
    plan = ot.emd(*arguments(problem))
    state = pickle.loads(pickle.dumps(state_of(problem, plan, 0.1)))
    assert np.isnan(np.r_[*state.potentials, state.value_dual]).all()
    assert not hasattr(state, "converged")
    assert words.sentence(state, None).startswith("As given, for ε = 0.1, 20 of 108 pairs carry")
    reference, used = np.outer(problem.a, problem.b), plan > 0
    entropy = plan[used] @ np.log(plan[used] / reference[used])
    assert state.value == pytest.approx((plan * problem.cost).sum() + 0.1 * entropy)


@pytest.mark.parametrize("shape", [(6,), (4, 3), None])
def test_every_view_draws_a_plan_however_wrong(shape):
    rng = np.random.default_rng(0)
    problem = clouds()
    if shape:
        problem = ex.CouplingProblem.from_images(*rng.integers(3, size=(2, *shape)))
    plan = rng.uniform(-0.001, 0.02, problem.cost.shape)
    state, views = state_of(problem, plan), CouplingViews(measures_of(problem), problem)
    errors = np.r_[plan.sum(axis=1) - problem.a, plan.sum(axis=0) - problem.b]
    assert state.residual == pytest.approx(np.abs(errors).sum())
    for name in views.names:
        for given in (state, state_of(problem, 0 * plan)):
            picture = views.picture(name, given, pointer=np.array([0.2, 0.7]))
            assert all(bar.title != "potential" for bar in picture.bars)
            assert "nan" not in views.tip(name, given, np.array([0.2, 0.7]), False).lower()


def test_a_wrong_plan_is_refused_with_its_cause():
    problem = clouds()
    plan = ot.emd(*arguments(problem))
    for wrong, cause in (
        (plan.T, r"\(9, 12\), but the problem is \(12, 9\).*transpose"),
        (plan.ravel(), r"shape \(108,\)"),
        (np.where(plan > 0, plan, np.nan), "nan"),
        (pd.DataFrame({"source": [12], "target": [0], "mass": [1]}), "from 0 to 11"),
        (ex.solve(ex.presets.two_routes()), "state of a FlowProblem"),
    ):
        with pytest.raises(ex.InputError, match=cause):
            state_of(problem, wrong)
    with pytest.raises(ex.InputError, match=r"plan\[0, 1\] is 1: that pair is forbidden"):
        state_of(ex.CouplingProblem([1, 1], [1, 1], [[0, np.inf], [1, 0]]), [[0, 1], [1, 0]])
    square = clouds(9, 9)
    assert "transpose would fit" in ex.audit(square, ot.emd(*arguments(square)).T).message


def test_a_flow_may_be_a_matrix():
    problem = ex.generators.delaunay(15, seed=1)
    flow = highs(problem).x
    matrix = sparse.csr_array((flow, (problem.tails, problem.heads)), (15, 15))
    for given in (flow.astype(np.float32), matrix, matrix.toarray()):
        state = state_of(problem, given)
        assert state.flow == pytest.approx(flow) and np.isnan(state.potentials).all()
    cost, a, b = np.array([[1.0, 4, 2], [3, 1, 5]]), np.array([4.0, 5]), np.array([2.0, 4, 3])
    table = ex.FlowProblem([0, 0, 0, 1, 1, 1], [2, 3, 4] * 2, cost.ravel(), np.r_[a, -b])
    assert ex.audit(table, ot.emd(a, b, cost)).optimal
    with pytest.raises(ex.InputError, match="transpose"):
        ex.audit(table, ot.emd(a, b, cost).T)


@pytest.mark.parametrize(("reg", "kind"), [(0.05, "KL"), (200, "L2"), (1, ex.Tsallis(1.5))])
@pytest.mark.parametrize("how", [{}, {"moved": 0.7}, {"unbalanced": (np.inf, 0.5)}])
def test_our_own_large_answers_pass_and_their_neighbours_do_not(reg, kind, how):
    problem = clouds(1100, 1000, **how) if kind == "KL" and not how else clouds(500, 450, **how)
    result = ex.solve(problem, reg, kind)
    found = ex.audit(problem, result.plan, reg, kind)
    assert found.optimal and found.optimum == pytest.approx(result.value, rel=1e-3)
    assert found.flow[: problem.cost.size] @ problem.cost.ravel() == pytest.approx(
        result.value_linear
    )
    found = ex.audit(problem, result, 1.2 * reg, kind)
    assert found.feasible and not found.optimal
    assert not ex.audit(problem, 1.001 * result.plan, reg, kind).feasible


def test_a_given_tolerance_is_for_each_bin():
    problem = clouds()
    rough = ex.solve(problem, 0.02, method="sinkhorn", tol=5e-3)
    worst = np.abs(np.r_[rough.marginals] - np.r_[problem.a, problem.b]).max()
    assert "within tolerance" in (found := ex.audit(problem, rough, 0.02)).message and found.optimal
    assert not ex.audit(problem, rough.plan, 0.02).feasible
    assert not ex.audit(problem, rough, 0.02, tol=0.9 * worst).feasible
    assert ex.audit(problem, rough.plan, 0.02, tol=1.1 * worst).optimal


def test_a_large_blurred_plan_has_a_cheaper_cycle():
    problem = clouds(500, 450)
    plan = ex.solve(problem, 0.05).plan
    found, cost = ex.audit(problem, plan), problem.cost.ravel()
    assert found.feasible and found.optimum == pytest.approx(ot.emd2(*arguments(problem)))
    change = np.zeros(plan.size)
    change[found.cycle.arcs] = found.cycle.amount * found.cycle.directions
    assert -cost @ change == pytest.approx(found.cycle.saving) and found.cycle.saving > 0
    change = change.reshape(plan.shape)
    assert (plan + change).min() >= 0 and not np.r_[change.sum(axis=0), change.sum(axis=1)].any()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    ("solver", "reg", "kind", "how"),
    [
        (ot.sinkhorn, 0.02, "KL", {}),
        (ot.smooth.smooth_ot_dual, 3.0, "L2", {}),
        (
            lambda *each: ot.partial.entropic_partial_wasserstein(*each, 0.6),
            0.05,
            ex.Tsallis(1),
            {"moved": 0.6},
        ),
        (lambda *each: ot.sinkhorn_unbalanced(*each, 0.3), 0.05, "KL", {"unbalanced": 0.3}),
    ],
)
def test_pots_answers_pass_at_their_own_strength_only(solver, reg, kind, how):
    problem = clouds(40, 30, **how)
    plan = solver(*arguments(problem), reg)
    assert ex.audit(problem, plan, reg, kind).optimal
    assert not ex.audit(problem, plan, 1.2 * reg, kind).optimal


@pytest.mark.parametrize("prices", [0.2, (np.inf, 0.2)])
def test_the_sentence_says_what_soft_marginals_make_and_destroy(prices):
    own = clouds()
    a, b, cost = own.a, 1.5 * own.b, own.cost
    plan = ot.sinkhorn_unbalanced(a.copy(), b, cost, 0.05, prices, stopThr=1e-12)
    gains = np.r_[plan.sum(axis=1) - a, b - plan.sum(axis=0)]
    said = words.sentence(ex.solve(ex.CouplingProblem(a, b, cost, unbalanced=prices), 0.05), None)
    destroyed, made = map(float, re.search(r"(\S+) is destroyed and (\S+) is made", said).groups())
    assert made == pytest.approx(gains[gains > 0].sum(), abs=1e-3)
    assert made - destroyed == pytest.approx(0.5, abs=2e-3)


def test_a_table_of_pairs_has_its_columns_in_any_case_and_order(tmp_path):
    (path := tmp_path / "plan.csv").write_text("MASS;Target;Source\n0,25;1;0\n0,75;0;1\n")
    audit = ex.audit(ex.CouplingProblem([0.25, 0.75], [0.75, 0.25], [[9, 1], [2, 9]]), path)
    assert audit.optimal and audit.cost == 0.25 * 1 + 0.75 * 2

"""Any convex penalty: Tsallis's, and classes that give only a value, a slope and a curvature."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import explorer as ex
from tests.instances import awkward
from tests.oracles import clarabel_answer, clarabel_flow, pot_tsallis
from tests.solvers.couplings.test_couplings import clouds, dense, images
from tests.solvers.scales.families import FAMILIES
from tests.solvers.scales.test_census import as_arcs
from tests.solvers.test_partial import loosened


def own(value, slope, curvature, **more):
    methods = {"value": value, "slope": slope, "curvature": curvature} | more
    return type("Own", (ex.Regulariser,), {k: staticmethod(f) for k, f in methods.items()})()


class Quartic(ex.Regulariser):
    formula = "x^2 / 2 + x^4 / 4"

    def value(self, x):
        return x**2 / 2 + x**4 / 4

    def slope(self, x):
        return x + x**3

    def curvature(self, x):
        return 1 + 3 * x**2


# Each with its response in closed form.
OWN = {
    "quartic": (
        Quartic(),
        lambda s: 2 / 3**0.5 * np.sinh(np.arcsinh(1.5 * 3**0.5 * np.maximum(s, 0)) / 3),
    ),
    "cube": (
        own(lambda x: x**3 / 3, np.square, lambda x: 2 * x),
        lambda s: np.maximum(s, 0) ** 0.5,
    ),
    "x log x": (
        own(lambda x: x * np.log(x), lambda x: np.log(x) + 1, np.reciprocal),
        lambda s: np.exp(s - 1),
    ),
    "cosh": (own(np.cosh, np.sinh, np.cosh), lambda s: np.arcsinh(np.maximum(s, 0))),
    "shifted square": (
        own(lambda x: (x - 0.01) ** 2 / 2, lambda x: x - 0.01, lambda x: 1.0),
        lambda s: np.maximum(s + 0.01, 0),
    ),
}


def response_of(q):
    return lambda s: np.maximum(q * (2 - q) + (q - 1) * s, 0) ** (1 / (q - 1))


def certify(problem, result, response):
    tails, heads, cost, supply, _, flow, potentials = as_arcs(problem, result)
    n, size = len(supply), np.abs(supply).sum()
    s = (potentials[tails] - potentials[heads] - cost) / result.reg
    unmet = np.bincount(tails, flow, n) - np.bincount(heads, flow, n) - supply
    assert np.abs(unmet).sum() < 1e-6 * size and np.abs(flow - response(s)).sum() < 1e-5 * size
    assert not flow[response(s + 0.01) == 0].any()


@pytest.mark.parametrize("q", [1.2, 1.6])
@pytest.mark.parametrize("seed", range(15))
def test_flows_with_every_kind_of_bound_match_clarabel(seed, q):
    for problem in (awkward(seed), loosened(seed)):
        result, x = (solve(problem, 0.3, ex.Tsallis(q)) for solve in (ex.solve, clarabel_flow))
        x = np.maximum(x, 0)
        value = problem.cost @ x + 0.3 * (x**q / q - q * (2 - q) * x).sum() / (q - 1)
        assert result.flow == pytest.approx(x, abs=2e-4)
        assert (result.value, result.value_dual) == pytest.approx((value, value), abs=1e-5)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("q", [1.02, 1.3, 1.8])
def test_plans_match_pot(q):
    problem = clouds(2)
    reg = 0.02 / 1e-3 ** (q - 1)
    wanted = pot_tsallis(problem.a, problem.b, problem.cost, reg, q, tol=1e-15)
    result = ex.solve(problem, reg, ex.Tsallis(q))
    assert np.abs(dense(result.plan) - wanted).sum() < 2e-5 and result.method == "dual-newton"
    assert (dense(result.plan) == 0).any() and not dense(result.plan)[wanted == 0].sum() > 1e-9


@pytest.mark.parametrize("problem", [ex.presets.town(), clouds(2)])
def test_tsallis_runs_from_kl_to_l2(problem):
    def amounts(kind):
        result = ex.solve(problem, 0.05, kind)
        return result.flow if isinstance(problem, ex.FlowProblem) else dense(result.plan)

    for named, q, near in (("KL", 1, 1 + 1e-9), ("L2", 2, 2 - 1e-9)):
        for kind in (ex.Tsallis(q), ex.Tsallis(near)):
            assert np.abs(amounts(kind) - amounts(named)).sum() < 1e-6 * amounts(named).sum()
    counts = [np.count_nonzero(amounts(ex.Tsallis(q))) for q in (1, 1.3, 2)]
    assert counts[0] > counts[1] > counts[2]


def test_at_its_ends_tsallis_takes_the_papers_methods_and_has_no_reference():
    problem = images((5, 6), unbalanced=0.1)
    result = ex.solve(problem, 0.02, ex.Tsallis(1), method="sinkhorn")
    f, g = result.potentials
    assert result.plan == pytest.approx(np.exp((f[:, None] + g - problem.cost) / 0.02))
    with_one = ex.solve(problem, 0.02, reference=1.0)
    assert result.value == pytest.approx(with_one.value - 0.02 * 30**2)
    assert ex.solve(ex.presets.two_routes(), 0.5, ex.Tsallis(2), method="active-set").converged
    with pytest.raises(ex.InputError, match=r"reference belongs to KL.*Tsallis\(1.5\)"):
        ex.solve(problem, 0.02, ex.Tsallis(1.5), reference=2.0)


@pytest.mark.parametrize("q", [1.15, 1.5, 1.9])
def test_a_dead_end_that_is_approached_from_above_carries_exactly_nothing(q):
    line = ex.FlowProblem([0, 1, 2], [1, 2, 3], 9.0, [1, -1, 0, 0], directed=False)
    assert np.count_nonzero(ex.solve(line, 1.0, ex.Tsallis(q)).flow) == 1


@pytest.mark.parametrize("family", FAMILIES)
def test_the_census(family):
    problem, scale = family(np.random.default_rng(0))
    usual = 0.1 / len(problem.a) if hasattr(problem, "a") else 1.0
    for q, width in ((1.05, 0.003), (1.3, 0.1), (1.7, 0.003)):
        reg = width * scale / usual ** (q - 1)
        certify(problem, ex.solve(problem, reg, ex.Tsallis(q), tol=1e-7), response_of(q))
    result = ex.solve(problem, 0.003 * scale / usual, Quartic(), tol=1e-7)
    certify(problem, result, OWN["quartic"][1])


@pytest.mark.parametrize("name", OWN)
def test_a_class_of_three_methods(name):
    regulariser, response = OWN[name]
    s = np.r_[-np.geomspace(1e-6, 30, 40), 0, np.geomspace(1e-6, 30, 40)]
    assert regulariser.response(s) == pytest.approx(response(s), rel=1e-9, abs=1e-14)
    assert regulariser.exact_zeros == (name != "x log x")
    best = minimize_scalar(lambda x: regulariser.value(x) - 2 * x, bounds=(1e-9, 9))
    assert regulariser.conjugate([2.0]) == pytest.approx([-best.fun])
    heavy = ex.CouplingProblem.from_images(*np.random.default_rng(0).random((2, 9, 9)))
    heavy = ex.CouplingProblem(81 * heavy.a, 81 * heavy.b, heavy.cost)
    for problem in (ex.generators.delaunay(80), heavy):
        result = ex.solve(problem, 0.05, regulariser)
        certify(problem, result, response)
        _, _, cost, *_, x, _ = as_arcs(problem, result)
        value = cost @ x + 0.05 * regulariser.value(np.maximum(x, 1e-300)).sum()
        assert (result.value, result.value_dual) == pytest.approx((value, value), rel=1e-6)


def test_a_response_that_is_given_is_used():
    calls = []
    square = own(
        *(lambda x: x * x / 2, lambda x: x, np.ones_like),
        response=lambda s: calls.append(s) or np.maximum(s, 0),
    )
    plan = ex.solve(clouds(2), 1.0, square).plan
    assert len(calls) > 5 and abs(plan - ex.solve(clouds(2), 1.0, "L2").plan).sum() < 1e-7


SQUARE = lambda x: x * x / 2, lambda x: x, np.ones_like


@pytest.mark.parametrize(
    ("regulariser", "fault"),
    [
        (own(np.sqrt, lambda x: 0.5 * x**-0.5, lambda x: -0.25 * x**-1.5), "not convex"),
        (
            own(lambda x: x**2 - x**4, lambda x: 2 * x - 4 * x**3, lambda x: 2 - 12 * x**2),
            "not convex",
        ),
        (own(lambda x: -x * x, lambda x: -2 * x, np.ones_like), "not convex: its slope falls"),
        (own(lambda x: x, np.ones_like, np.zeros_like), "not strictly convex"),
        (own(np.square, *SQUARE[1:]), "slope that is not the derivative of its value"),
        (own(lambda x: x * np.log(x), np.log, np.reciprocal), "slope that is not the derivative"),
        (own(*SQUARE[:2], lambda x: 2), "curvature that is not the derivative of its slope"),
        (own(*SQUARE, response=lambda s: np.maximum(2 * s, 0)), "not the inverse of its slope"),
        (own(*SQUARE, response=lambda s: s), "not 0 below its slope at 0"),
        (own(lambda x: (x * x).sum() / 2, *SQUARE[1:]), "entry by entry"),
        (own(lambda x: np.log(x - 9), *SQUARE[1:]), "value of NaN"),
        (ex.Regulariser(), "no method value"),
        (Quartic, "Give an instance"),
    ],
)
def test_a_penalty_that_cannot_be_right_is_named(regulariser, fault):
    for problem in (ex.presets.two_routes(), ex.presets.two_by_three()):
        with pytest.raises(ex.InputError, match=fault):
            ex.iterate(problem, 0.1, regulariser)


@pytest.mark.parametrize("q", [0.5, 2.1, np.nan, "a"])
def test_q_is_from_1_to_2(q):
    with pytest.raises(ex.InputError, match="q "):
        ex.Tsallis(q)


@pytest.mark.parametrize("regulariser", [ex.Tsallis(1.5), Quartic()])
@pytest.mark.parametrize("problem", [ex.presets.town(), clouds(2)])
def test_an_instance_goes_wherever_reg_type_does(problem, regulariser):
    matched, optimum = ex.match_excess(problem, 0.05, regulariser), ex.solve(problem).value
    assert matched.value_linear == pytest.approx(1.05 * optimum, rel=3e-4)
    assert matched.reg_type is matched.regulariser is regulariser
    path = ex.sweep(problem, matched.reg * np.array([0.5, 1, 2]), regulariser)
    assert path[1].value == pytest.approx(matched.value) and (np.diff(path.excess_cost) > 0).all()
    assert ex.audit(problem, matched, matched.reg, regulariser).optimal
    found = ex.audit(problem, path[0], matched.reg, regulariser)
    assert found.feasible and not found.optimal and "should carry" in found.message
    assert found.optimum == pytest.approx(matched.value) and found.excess_cost > 0
    assert pickle.loads(pickle.dumps(matched)).value == matched.value


@pytest.mark.parametrize("kind", ["KL", "L2", ex.Tsallis(1.3)])
@pytest.mark.parametrize("marginals", [{}, {"partial": True}, {"moved": 4}])
def test_an_audit_knows_clarabels_plan_for_the_optimum(kind, marginals):
    problem = images((4, 4), **marginals)
    (plan,), _, value = clarabel_answer(problem, 3, kind)
    found = ex.audit(problem, plan, 3, kind)
    assert found.optimal and found.cost == pytest.approx(value, abs=1e-7)
    assert not ex.audit(problem, clarabel_answer(problem, 4, kind)[0][0], 3, kind).optimal


@pytest.mark.parametrize(
    ("regulariser", "name"), [(ex.Tsallis(1.25), "Tsallis(1.25)"), (Quartic(), "Quartic")]
)
def test_a_saved_result_names_its_regulariser_and_holds_no_code(regulariser, name, tmp_path):
    ex.export(ex.solve(ex.presets.town(), 0.1, regulariser), tmp_path / "result.npz")
    with np.load(tmp_path / "result.npz", allow_pickle=False) as saved:
        arrays = dict(saved)
    assert json.loads(arrays["manifest"].tobytes())["parts"]["result"]["reg_type"] == name


def test_the_command_line_takes_that_name(tmp_path):
    routes = ex.FlowProblem([0, 0, 0], [1, 1, 1], cost=[1, 3, 9], supply=[5, -5])
    ex.save(routes, tmp_path / "routes.npz")
    words = "solve", "routes.npz", "--reg", "1", "--reg-type", "Tsallis(1.5)", "--json"
    found = json.loads(
        subprocess.check_output([sys.executable, "-m", "explorer", *words], cwd=tmp_path)
    )
    assert found["flow"] == pytest.approx([4, 1, 0]) and found["reg_type"] == "Tsallis(1.5)"


def test_a_bin_without_mass_gets_a_potential_that_draws_none():
    problem = ex.CouplingProblem.from_images([1, 0, 2, 0], [0, 2, 0, 1])
    certify(problem, ex.solve(problem, 0.1, ex.Tsallis(1.2)), response_of(1.2))


@pytest.mark.parametrize("tol", [1e-5, 1e-10])
def test_a_tiny_flow_is_kept_on_a_route_that_must_have_it_and_on_no_other(tol):
    """At q = 1.1 the threshold is −9.9, and the two detours have mean slacks of −8.95 and −10.95."""
    problem = ex.FlowProblem([0, 0, 2, 0, 3], [1, 2, 1, 3, 1], [1, 9.5, 9.5, 12, 11], [1, -1, 0, 0])
    flow = ex.solve(problem, 1.0, ex.Tsallis(1.1), tol=tol).flow
    assert 0 < flow[1] < 1e-6 and 0 < flow[2] < 1e-6 and not flow[3:].any()

"""Each safeguard of the coupling solvers, with a problem that needs it.

Without the safeguard, the problem does not converge or passes the bound beside it. Bounds count steps
and kernel entries, so they do not depend on the machine.
"""

from collections import Counter

import numpy as np
import pytest

import explorer as ex
from benchmarks.instances import mixture
from explorer.backends.couplings.schur import Schur
from tests.solvers.scales import families
from tests.solvers.test_regularisers import OWN

P, rng = ex.CouplingProblem, np.random.default_rng
# A Newton step costs about as much as this many sweeps.
SWEEPS = 20


def family(name, seed=0, share=1.0, **marginals):
    def build():
        problem = getattr(families, name)(rng(seed))[0]
        return P(problem.a, share * problem.b, problem._ground, **marginals)

    return build


def images(side, seed=1, **marginals):
    return lambda: P.from_images(mixture(side, seed), mixture(side, seed + 1), **marginals)


def clouds(n, dimensions=2):
    return lambda: P.from_points(*rng(0).normal(size=(2, n, dimensions)))


def groups(n=1500):
    x, y = 0.2 * rng(0).normal(size=(2, n, 2)) + np.resize([[0, 0], [3.5, 0], [0, 4]], (n, 2))
    masses = 1 + 0.003 * rng(1).normal(size=n)
    return P.from_points(x, y, b=masses / masses.sum())


def one_outlier(n=4000):
    x, y = rng(1).normal(size=(2, n, 2))
    return P.from_points(np.r_[[[1000, 1000]], x[1:]], y)


def heavy_tails():
    return P.from_points(*rng(5).standard_cauchy(size=(2, 200, 2)).clip(-500, 500))


def far_trace(n=300):
    """Two clusters far apart, between which 1e-5 of the mass must go."""
    x, y = rng(0).normal(size=(2, n, 2)) + 1e5 * (np.arange(n) >= n // 2)[:, None]
    return P.from_points(x, y, a=1 / n + 1e-5 * np.r_[1, np.zeros(n - 2), -1])


def repeats(n, places, seed=0):
    """Points on a lattice in three dimensions, with so many places along each axis."""
    g = rng(seed)
    x, y = g.integers(0, places, (n, 3)), g.binomial(places - 1, 0.6, (n, 3))
    return lambda: P.from_points(x + 1, y + 1)


def thin_tails(side, dimensions=1, seed=0):
    """Two Gaussians with no background, and soft marginals."""
    g, t = rng(seed), np.linspace(0, 1, side)

    def bump():
        axes = [(t - g.uniform(0.2, 0.8)) / g.uniform(0.04, 0.11) for _ in range(dimensions)]
        mass = np.exp(-np.square(np.meshgrid(*axes, indexing="ij")).sum(axis=0))
        return mass / mass.sum()

    a, b = bump(), bump()
    return lambda: P.from_images(a, 1.3 * b, unbalanced=0.1)


def case(name, build, reg, kind="KL", tol=1e-7, options=None, **bounds):
    return pytest.param(build, reg, kind, {"tol": tol, **(options or {})}, bounds, id=name)


CASES = [
    # auto/relaxation.py
    case("a plain sweep now and then", images(64), 30 / 64**2, tol=1e-3,
         options={"method": "multiscale"}, steps=170),
    case("soft potentials are translated", family("similarity", 0, 1.3, unbalanced=(1, 5)), 0.1,
         steps=60),
    case("large moves are not over-relaxed", family("gaussian_images", moved=0.6), 3e-4, steps=215),
    case("omega restarts when the error grows", clouds(500, 20), 40, "L2", steps=600),
    case("no over-relaxation past a cap", family("clusters", moved=0.6), 1.0, steps=110),
    # auto/entropic.py and stall.py
    case("cheap levels are solved closely", groups, 0.03, tol=1e-8, entries=240e6),
    case("coarse levels remove smooth error", images(128, 5, unbalanced=100), 1 / 128**2,
         tol=1e-3, finest=36),
    case("slow Newton steps restart from a wide blur", heavy_tails, 0.003,
         options={"schedule": "constant"}, steps=500),
    case("over-relaxed sweeps get time to arrive", clouds(1000), 5e-3, tol=None, newton=0),
    case("banded sweeps go on for longer", images(192, 3, unbalanced=100), 0.25 / 192**2,
         tol=1e-4, newton=0),
    case("an error that stands still is a stall", lambda: P([1], [2], [[1]], unbalanced=1e8), 0.1,
         tol=None, steps=100),
    # refining.py, scale.py and default_stages.py
    case("long moves keep small cells", family("outliers"), 0.1, steps=800),
    case("the blur's tail is no long move", clouds(4000), 3e-3, tol=1e-4, entries=40e6),
    case("nor is it beside one", one_outlier, 0.01, tol=1e-3, entries=42e6),
    case("soft potentials are cut before refining", ex.presets.growth, 1 / 64**2, tol=1e-3,
         steps=350),
    case("epsilon falls faster above the bulk", family("paid_penalty"), 0.03, stages=10),
    case("a trace of far mass sets the goal", far_trace, 0.05, tol=1e-4, steps=2000),
    case("clouds are centred for their scale", family("far_apart"), 0.03, stages=7),
    # auto/general.py and auto/start.py
    case("a closer start is tried", family("uneven_masses", moved=0.6), 0.012, "L2", steps=200),
    case("a wide plan's start is close", clouds(1000), 1e4, "L2", steps=12),
    case("a support in many dimensions is sooner wide", clouds(1000, 20), 4000, "L2", steps=30),
    case("starts follow the masses, and the interior point is damped",
         family("uneven_masses", 1, 0.7, partial=True), 0.012, "L2", steps=200),
    case("a row of ties is wide", repeats(500, 5), 100, "L2", steps=12),
    case("ties start closer", repeats(1000, 10, 2), 100, "L2", steps=8),
    # newton/ and marginals.py
    case("light bins follow the rows near them", thin_tails(400, seed=1), 5, "L2", tol=1e-6, steps=20),
    case("soft sums fall along a chord", thin_tails(24, 2, seed=2), 0.03, "L2", tol=1e-6, steps=35),
    case("bins stay held at a cap", family("many_dimensions", moved=0.6), 0.06, steps=1300),
    case("the radius grows where the dual is straight", family("banded", moved=0.6), 0.003,
         steps=430),
    case("balanced bins are damped", family("paid_penalty", moved=0.6), 9e-4, newton=60),
    case("empty columns are damped", family("far_apart", moved=0.6), 36, "L2", steps=30),
    case("light bins do not block a step", family("gaussian_images"), 2e-3, "L2", steps=300),
    case("a row's search has a longest step", family("gaussians"), 72000, OWN["cube"][0], steps=20),
    case("candidates start at the threshold", family("gaussian_images", 0, 0.7, partial=True), 19.6,
         "L2", steps=100),
]  # fmt: skip


@pytest.mark.parametrize(("build", "reg", "kind", "options", "bounds"), CASES)
def test_a_safeguard_keeps_the_work_within_bounds(build, reg, kind, options, bounds):
    work, in_newton = Counter(), False
    for state in ex.iterate(build(), reg, kind, max_iter=3000, **options):
        begins = not {"newton", "interior point"}.isdisjoint(state.events)
        in_newton = begins or (in_newton and "stage" not in state.events)
        work.update(steps=1, newton=in_newton, finest=state.level == 0)
        work["entries"] += state.kernel_size * (SWEEPS if in_newton else 1)
        work["stages"] = len(state.stages)
        assert not {name: work[name] for name, most in bounds.items() if work[name] > most}
    assert state.converged


def test_light_bins_are_damped_enough_for_conjugate_gradients(monkeypatch):
    products, product = [], Schur.__matmul__
    monkeypatch.setattr(Schur, "__matmul__", lambda *both: products.append(1) or product(*both))
    assert ex.solve(thin_tails(1000, seed=2)(), 1000, "L2").converged
    assert len(products) < 900

"""The linear program between many points, with no matrix of costs.

Sharp entropic potentials are nearly optimal. So the network simplex starts from them, and is offered
only the pairs that are nearly tight. Then a search finds the pairs that its own potentials violate,
and it goes on from where it was.

Mass that is not yet placed pays a toll, which keeps the potentials within that much of their start.
While the toll is low the tree's branches are short, and pivots are cheap. It rises until all is placed.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from explorer._arrays import Floats, Ints, Mask
from explorer.backends.couplings.pairs import c_transform, near_best
from explorer.backends.couplings.simplex import Basis
from explorer.backends.flows.simplex import MASS_BITS
from explorer.backends.precise import Precise, reduced_pairs
from explorer.problems.coupling import CouplingProblem
from explorer.problems.limits import MOST_PAIRS
from explorer.solvers.couplings.auto.entropic import rough_steps
from explorer.solvers.couplings.levels import FEW_AXES
from explorer.solvers.couplings.plans import Given, Plan
from explorer.solvers.couplings.scale import scale_of
from explorer.solvers.couplings.task import Iterate, Task

# With fewer pairs, a simplex on the whole matrix is as quick.
_FEWEST_PAIRS = 10**6
# An entry is the rounding of the marginals if it is below these shares of all mass, and of its bins'.
_ROUNDING_OF_ALL, _ROUNDING_OF_BIN = 1e-13, 1e-6
# A cloud's spacing is the median distance to this neighbour, in a sample of this many points.
_NEIGHBOUR, _SAMPLE = 6, 200
# A pivot that gains less than this share of the tolerance, of the cost of a unit of mass, is not made.
_OF_TOL = 1e-4
# The start's ε and its residual. ε is a share of the cost across the space that one bin has to itself.
_SHARPNESS, _ROUGH = 0.25, 1e-3
# As multiples of that ε: how far above its row's least a pair is offered, and the first toll.
_WIDTH, _FIRST_TOLL = 4.0, 1.0
# The toll rises by this factor, once no pair gains more than this share of it.
_TOLL_RISE, _SETTLED = 2, 0.5
# A step is this many of the start's, or pivots that touch about this many nodes and arcs: some 50 ms.
_SWEEPS_A_STEP, _BUDGET = 20, 3 * 10**7
# Where many pairs tie, a row is offered about this many of them at a time, besides its best.
_MOST_A_ROW = 30


def suits(task: Task) -> bool:
    level = task.finest
    pairs = level.grounds[0].pairs
    if level.whole.matrix is not None or pairs < _FEWEST_PAIRS:
        return False
    return pairs > MOST_PAIRS or level.target.useful_tree is not None


def above_rounding(mass: Floats, of_source: Floats, of_target: Floats) -> Mask:
    """All three are shares of the whole mass."""
    return mass > np.minimum(_ROUNDING_OF_ALL, _ROUNDING_OF_BIN * np.minimum(of_source, of_target))


def by_pricing(task: Task) -> Iterator[Iterate]:
    level, ground, spares = task.finest, task.finest.grounds[0], task.spare_bins
    reg, none = _SHARPNESS * _spacing(task), np.zeros(0, np.int64)
    nothing = partial(_plans, task, (none,) * 3, Precise.of(np.zeros(ground.shape[1])))
    for step, start in enumerate(_starts(task, reg)):  # noqa: B007
        if step % _SWEEPS_A_STEP == 0:
            yield Iterate(2.0, nothing)
    first = start()
    first -= np.median(first)
    to_root = np.concatenate(spares.potentials(c_transform(ground, level.target.useful_tree, first), first))
    basis, toll, (n, m) = Basis(*_whole(*spares.masses)), _FIRST_TOLL * reg, ground.shape
    share, rng = spares.masses[0].sum() / task.mass / 2**MASS_BITS, np.random.default_rng(0)

    def cost(rows: Ints, columns: Ints) -> Floats:
        """A pair that ends at a spare bin has none."""
        real = (rows < n) & (columns < m)
        return ground.at(rows * real, columns * real) * real

    def now(gap: float) -> Iterate:
        plans = partial(_plans, task, basis.pairs(), g)
        return Iterate(2 * basis.unplaced * share, plans, gap=gap, entries=len(rows))

    while True:
        f, g = basis.potentials(cost, to_root + toll)
        rows, columns = map(np.concatenate, zip(_offered(task, g.high[:m], _WIDTH * reg, rng), spares.pairs, strict=True))
        costs = cost(rows, columns)
        reduced, (*used, flows) = reduced_pairs(costs, f[rows], g[columns]), basis.pairs()
        paid = share * float(flows @ cost(*used))
        least_gain = _OF_TOL * task.tol * min(paid, scale_of(task.problem).narrowest)
        if not basis.unplaced and -reduced.min() <= least_gain:
            break
        if basis.unplaced and -reduced.min() <= _SETTLED * toll:
            toll *= _TOLL_RISE
            f, g = basis.potentials(cost, to_root + toll)
            reduced = reduced_pairs(costs, f[rows], g[columns])
        for _ in basis.improve(rows, columns, reduced, least_gain, _BUDGET):
            yield now(gap=1.0)
        yield now(gap=1.0)
    yield now(gap=0.0)


def _starts(task: Task, reg: float) -> Iterator[Callable[[], Floats]]:
    """Ever better potentials of the targets.

    Moving or scaling a cloud changes squared distances only by a factor and by constants for each bin. So
    those potentials are found with the targets brought to the place and the size of the sources.
    """
    level, ground = task.finest, task.finest.grounds[0]
    if ground.grid or ground.metric != "sqeuclidean" or task.spare_bins:
        yield from (lambda g=g: g()[0] for g in rough_steps(task, reg, _ROUGH))  # type: ignore[misc]
        return
    centre = np.median(ground.x, axis=0)
    x, y = ground.x - centre, ground.y - np.median(ground.y, axis=0)
    radii = [np.median(np.linalg.norm(points, axis=1)) for points in (x, y)]
    factor = radii[1] / radii[0] if all(radii) else 1.0
    alike = CouplingProblem.from_points(x, y / factor, level.sources[0].mass, level.target.mass)
    own = replace(task, problem=alike)
    offset = np.square(ground.y - centre).sum(axis=1) - np.square(y).sum(axis=1) / factor
    for g in rough_steps(own, reg / factor, _ROUGH):
        yield lambda g=g: factor * own.finest.target.spread(g()[0]) + offset  # type: ignore[misc]


def _spacing(task: Task) -> float:
    """What it costs for two usual sources to exchange two targets, where all four are neighbours."""
    ground = task.finest.grounds[0]
    if ground.grid:
        return float(ground.of_squares(max(ground.grid) ** -2.0))
    sides = [_room(points) for points in (ground.x, ground.y)]
    larger = int(ground.shape[1] > ground.shape[0])
    # Where one side has fewer points, each of its bins is shared among several of the other's.
    sides[1 - larger] *= (min(ground.shape) / max(ground.shape)) ** (1 / min(ground.x.shape[1], FEW_AXES))
    return float(ground.of_squares(sides[0] * sides[1] or max(sides) ** 2)) or 1.0


def _room(points: Floats) -> float:
    """The usual distance between neighbours that are not in the same place."""
    points = np.unique(points[:, :FEW_AXES], axis=0)
    sample = points[:: len(points) // _SAMPLE + 1]
    return float(np.median(KDTree(points).query(sample, [min(_NEIGHBOUR + 1, len(points))])[0]))


def _whole(a: Floats, b: Floats) -> tuple[Ints, Ints]:
    """Each at least 1, with equal totals of about 2**MASS_BITS."""
    rows, columns = (
        np.maximum(np.rint(mass / mass.sum() * 2.0**MASS_BITS), 1).astype(np.int64)
        for mass in (a, b)
    )
    columns[columns.argmax()] += rows.sum() - columns.sum()
    return rows, columns


def _offered(task: Task, g: Floats, width: float, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Each row's best pair, and others within `width` of it."""
    pairs = near_best(task.finest.grounds[0], task.finest.target.useful_tree, g, width)
    counts = np.diff(pairs.starts)
    rows = pairs.of_rows(np.arange(len(counts)))
    kept = rng.random(len(rows)) * counts[rows] < _MOST_A_ROW
    best = np.flatnonzero(pairs.values == pairs.least[rows])
    kept[best[np.diff(rows[best], prepend=-1) > 0]] = True
    return rows[kept], pairs.columns[kept].astype(np.int64)


def _plans(task: Task, pairs: tuple[Ints, ...], g: Precise) -> list[Plan]:
    """With the best f for this g, so that the potentials give a lower bound at every step."""
    level, (rows, columns, flows), (a, b) = task.finest, pairs, task.spare_bins.masses
    (n, m), total = level.grounds[0].shape, a.sum()
    # A bin that is lighter than the unit of flow was given a whole one.
    shares = np.minimum(flows / 2.0**MASS_BITS, np.minimum(a[rows], b[columns]) / total)
    kept = above_rounding(shares, a[rows] / total, b[columns] / total) & (rows < n) & (columns < m)
    plan = sparse.csr_array((total * shares[kept], (rows[kept], columns[kept])), (n, m))
    f = c_transform(level.grounds[0], level.target.useful_tree, g.high[:m])
    f = np.minimum(f, -g.high[m:].max(initial=-np.inf))
    return [Given(level, 0, f, g.high[:m], 0.0, plan, low=(0 * f, g.low[:m]))]

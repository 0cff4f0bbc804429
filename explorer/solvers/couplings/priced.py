"""The linear program between many points, with no matrix of costs.

The network simplex starts from nearly optimal potentials, which `starts.py` finds, and is offered
only the pairs that are nearly tight. Then a search finds the pairs that its own potentials violate,
and it goes on from where it was.

Mass that is not yet placed pays a toll, which keeps the potentials within that much of their start.
While the toll is low the tree's branches are short, and pivots are cheap. It rises until all is placed.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import sparse

from explorer._arrays import Floats, Ints, Mask
from explorer.backends.couplings.pairs import Pairs, c_transform, near_best
from explorer.backends.couplings.simplex import Basis
from explorer.backends.flows.simplex import MASS_BITS
from explorer.backends.precise import Precise, reduced_pairs
from explorer.problems.limits import MOST_PAIRS
from explorer.solvers.couplings import starts
from explorer.solvers.couplings.levels import Level
from explorer.solvers.couplings.plans import Given, Plan
from explorer.solvers.couplings.scale import scale_of
from explorer.solvers.couplings.task import Iterate, Task

# With fewer pairs, a simplex on the whole matrix is as quick.
FEWEST_PAIRS = 10**6
# An entry is the rounding of the marginals if it is below these shares of all mass, and of its bins'.
_ROUNDING_OF_ALL, _ROUNDING_OF_BIN = 1e-13, 1e-6
# A pivot that gains less than this share of the tolerance, of the cost of a unit of mass, is not made.
_OF_TOL = 1e-4
# As shares of the spacing: the entropic start's ε; how far above its row's least a pair is first offered,
# and the first toll. A distance is flat along each path of the mass, so far more pairs are nearly tight.
_SHARPNESS, _FOR_SQUARE, _FOR_DISTANCE = 0.25, np.array([1, 0.25]), np.array([0.05, 0.025])
# That width is then steered towards this many pairs a row, by this power of the ratio, down to this share.
_NEAR_A_ROW, _DAMPING, _NARROWEST = 60, 0.7, 1e-4
# The toll rises by this factor, once no pair gains more than this share of it.
_TOLL_RISE, _SETTLED = 2, 0.5
# A step is this many of the start's, or pivots that touch about this many nodes and arcs: some 50 ms.
_SWEEPS_A_STEP, _BUDGET = 20, 3 * 10**7
# A row is offered all of so few pairs, and about as many of any more.
_A_ROW = 15
# Up to this share of the rows are searched by themselves, which spares the rest.
_FEW_ROWS = 0.7
# A pair that is violated by less than this share of the width does not have its row searched again.
_SLIGHT = 1e-4

Solve = Callable[[Task], Iterator[Iterate]]


def suits(task: Task) -> bool:
    level = task.finest
    pairs = level.grounds[0].pairs
    if level.whole.matrix is not None or pairs < FEWEST_PAIRS:
        return False
    return pairs > MOST_PAIRS or level.target.useful_tree is not None


def above_rounding(mass: Floats, of_source: Floats, of_target: Floats) -> Mask:
    """All three are shares of the whole mass."""
    return mass > np.minimum(_ROUNDING_OF_ALL, _ROUNDING_OF_BIN * np.minimum(of_source, of_target))


def by_pricing(task: Task, exact: Solve) -> Iterator[Iterate]:
    level, ground, spares = task.finest, task.finest.grounds[0], task.spare_bins
    spacing, none = starts.spacing(task), np.zeros(0, np.int64)
    nothing = partial(_plans, task, (none,) * 3, Precise.of(np.zeros(ground.shape[1])))
    is_distance = ground.metric == "euclidean"
    steps = (
        starts.coarse(task, exact) if is_distance else starts.entropic(task, _SHARPNESS * spacing)
    )
    for step, start in enumerate(steps):  # noqa: B007
        if is_distance or step % _SWEEPS_A_STEP == 0:
            yield Iterate(2.0, nothing)
    width, toll = spacing * (_FOR_DISTANCE if is_distance else _FOR_SQUARE)
    first = start()
    first -= np.median(first)
    to_root = np.concatenate(
        spares.potentials(c_transform(ground, level.target.useful_tree, first), first)
    )
    basis, (n, m) = Basis(*_whole(*spares.masses)), ground.shape
    share = spares.masses[0].sum() / task.mass / 2**MASS_BITS

    def cost(rows: Ints, columns: Ints) -> Floats:
        """A pair that ends at a spare bin has none."""
        real = (rows < n) & (columns < m)
        return ground.at(rows * real, columns * real) * real

    def now(gap: float) -> Iterate:
        plans = partial(_plans, task, basis.pairs(), g)
        return Iterate(2 * basis.unplaced * share, plans, gap=gap, entries=len(rows))

    offer, settled = _Offer(level, width, spacing), True
    while True:
        f, g = basis.potentials(cost, to_root + toll)
        searched_all = offer.renew(f.high[:n], g.high[:m], everywhere=settled)
        rows, columns = map(np.concatenate, zip(offer.pairs, spares.pairs, strict=True))
        costs = cost(rows, columns)
        reduced, (*used, flows) = reduced_pairs(costs, f[rows], g[columns]), basis.pairs()
        paid = share * float(flows @ cost(*used))
        least_gain = _OF_TOL * task.tol * min(paid, scale_of(task.problem).narrowest)
        settled = not basis.unplaced and -reduced.min() <= least_gain
        if settled and searched_all:
            break
        if basis.unplaced and -reduced.min() <= _SETTLED * toll:
            toll *= _TOLL_RISE
            f, g = basis.potentials(cost, to_root + toll)
            reduced = reduced_pairs(costs, f[rows], g[columns])
        for _ in basis.improve(rows, columns, reduced, least_gain, _BUDGET):
            yield now(gap=1.0)
        yield now(gap=1.0)
    yield now(gap=0.0)


class _Offer:
    """The nearly tight pairs that the simplex chooses from.

    Late pivots change few potentials. So a row is searched again only if its potential has moved by more
    than the `width`, or if its last search found a violated pair.
    """

    def __init__(self, level: Level, width: float, spacing: float) -> None:
        self._level, self._width, self._spacing = level, width, spacing
        self._rng, n = np.random.default_rng(0), len(level.sources[0].mass)
        self._searched_at, self._violated = np.zeros(n), np.zeros(n, bool)
        self.pairs: tuple[Ints, Ints] = np.zeros(0, np.int64), np.zeros(0, np.int64)

    def renew(self, f: Floats, g: Floats, *, everywhere: bool) -> bool:
        """Returns whether every row was searched."""
        width, stale = self._width, self._violated | (np.abs(f - self._searched_at) > self._width)
        everywhere = everywhere or not 0 < stale.mean() <= _FEW_ROWS
        stale |= everywhere
        due = np.flatnonzero(stale)
        ground, tree = self._level.grounds[0].between(due), self._level.target.useful_tree
        near = near_best(ground, tree, g, width)
        (rows, columns), kept = _some(near, width, self._rng), ~stale[self.pairs[0]]
        self.pairs = np.r_[self.pairs[0][kept], due[rows]], np.r_[self.pairs[1][kept], columns]
        self._searched_at[due] = f[due]
        self._violated[due] = f[due] - near.least > _SLIGHT * width
        if everywhere:
            factor = (_NEAR_A_ROW * len(f) / len(near.values)) ** _DAMPING
            self._width = max(min(width * factor, self._spacing), _NARROWEST * self._spacing)
        return everywhere


def _whole(a: Floats, b: Floats) -> tuple[Ints, Ints]:
    """Each at least 1, with equal totals of about 2**MASS_BITS."""
    rows, columns = (
        np.maximum(np.rint(mass / mass.sum() * 2.0**MASS_BITS), 1).astype(np.int64)
        for mass in (a, b)
    )
    columns[columns.argmax()] += rows.sum() - columns.sum()
    return rows, columns


def _some(pairs: Pairs, width: float, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Each row's best pair, and of a long row a sample that favours the tighter ones."""
    counts = np.diff(pairs.starts)
    rows = pairs.of_rows(np.arange(len(counts)))
    above = (pairs.values - pairs.least[rows]) / width
    kept = rng.random(len(rows)) * (counts[rows] - _A_ROW) < 3 * _A_ROW * (1 - above) ** 2
    best = np.flatnonzero(above == 0)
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

"""The linear program between many points, with no matrix of costs.

Sharp entropic potentials are nearly optimal. So the network simplex starts from them, and is offered
only the pairs that are nearly tight. Then a search finds the pairs that its own potentials violate,
and it goes on from where it was.

Mass that is not yet placed pays a toll, which keeps the potentials within that much of their start.
While the toll is low the tree's branches are short, and pivots are cheap. It rises until all is placed.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import sparse

from explorer._arrays import Floats, Ints, Mask
from explorer.backends.couplings.pairs import c_transform, near_best
from explorer.backends.couplings.simplex import Basis
from explorer.backends.flows.simplex import COST_BITS, MASS_BITS, power_of_two
from explorer.problems.ground import Ground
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
# The dense part of a cloud is about this share as wide as its box.
_OF_CLOUD = 0.5
# The start's ε and its residual. ε is a share of the cost across the space that one bin has to itself.
_SHARPNESS, _ROUGH = 0.25, 1e-3
# As multiples of that ε: how far above its row's least a pair is offered, and the first toll.
_WIDTH, _FIRST_TOLL = 4.0, 1.0
# The toll rises by this factor, once no pair gains more than this share of it. It must stay a whole number.
_TOLL_RISE, _SETTLED, _MOST_TOLL = 2, 0.5, 2**58
# A step is this many of the start's, or pivots that touch about this many nodes and arcs: some 50 ms.
_SWEEPS_A_STEP, _BUDGET = 20, 3 * 10**7
# Where many pairs tie, a row is offered about this many of them at a time, besides its best.
_MOST_A_ROW = 30


def suits(task: Task) -> bool:
    """Costs in tiers need more digits than this has, so they are left to the matrix if that fits."""
    level, scale = task.finest, scale_of(task.problem)
    pairs = level.grounds[0].pairs
    if level.whole.matrix is not None or pairs < _FEWEST_PAIRS:
        return False
    tame = scale.narrowest == scale.reach
    return pairs > MOST_PAIRS or (tame and level.target.useful_tree is not None)


def above_rounding(mass: Floats, of_source: Floats, of_target: Floats) -> Mask:
    """All three are shares of the whole mass."""
    return mass > np.minimum(_ROUNDING_OF_ALL, _ROUNDING_OF_BIN * np.minimum(of_source, of_target))


def by_pricing(task: Task) -> Iterator[Iterate]:
    level, ground, spares = task.finest, task.finest.grounds[0], task.spare_bins
    reg, none = _SHARPNESS * _spacing(task), np.zeros(0, np.int64)
    for step, start in enumerate(rough_steps(task, reg, _ROUGH)):  # noqa: B007
        if step % _SWEEPS_A_STEP == 0:
            yield Iterate(2.0, partial(_plans, task, (none,) * 3, np.zeros(ground.shape[1])))
    g = start()[0]
    g -= g.max()
    f, g = spares.potentials(c_transform(ground, level.target.useful_tree, g), g)
    (a, b), scale, m = _whole(*spares.masses), _scale(ground), ground.shape[1]
    share = spares.masses[0].sum() / task.mass / 2**MASS_BITS
    basis = Basis(a, b, np.rint(np.r_[f, -g] * scale).astype(np.int64))
    basis.charge(toll := int(_FIRST_TOLL * reg * scale) + 1)
    rng = np.random.default_rng(0)

    def now(gap: float) -> Iterate:
        plans = partial(_plans, task, basis.pairs(), basis.prices[len(a) :] / -scale)
        return Iterate(2 * basis.unplaced * share, plans, gap=gap, entries=len(tails))

    while True:
        prices = basis.prices
        tails, heads = _offered(task, prices[len(a) :][:m] / -scale, _WIDTH * reg, rng)
        costs = np.rint(ground.at(tails, heads) * scale).astype(np.int64)
        tails, heads = np.r_[tails, spares.pairs[0]], np.r_[heads, spares.pairs[1]]
        costs = np.pad(costs, (0, len(tails) - len(costs)))
        tails, heads = tails.astype(np.int32), (heads + len(a)).astype(np.int32)
        gains = prices[tails] - prices[heads] - costs
        if gains.max() <= 0 and not basis.unplaced:
            break
        if basis.unplaced and gains.max() <= _SETTLED * toll and toll < _MOST_TOLL:
            basis.charge((_TOLL_RISE - 1) * toll)
            toll *= _TOLL_RISE
        while not basis.improve(tails, heads, costs, _BUDGET):
            yield now(gap=1.0)
        yield now(gap=1.0)
    yield now(gap=0.0)


def _spacing(task: Task) -> float:
    """The cost across the room that each bin of the larger side has to itself."""
    ground = task.finest.grounds[0]
    if ground.grid:
        return float(ground.of_squares(max(ground.grid) ** -2.0))
    share = max(ground.shape) ** (-1 / min(ground.x.shape[1], FEW_AXES))
    return _OF_CLOUD ** _power(ground) * scale_of(task.problem).bulk * share ** _power(ground)


def _power(ground: Ground) -> int:
    return 2 if ground.metric == "sqeuclidean" else 1


def _scale(ground: Ground) -> float:
    """What costs are multiplied by, so that a path through every bin still fits in a whole number."""
    dearest = ground.of_squares(np.square(np.ptp(np.r_[ground.x, ground.y], axis=0)).sum()) or 1.0
    # Squared distances on a grid are whole multiples of h², and are then not rounded at all.
    unit = max(ground.grid or (1,)) ** 2
    return unit * power_of_two(unit * dearest * sum(ground.shape), COST_BITS)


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


def _plans(task: Task, pairs: tuple[Ints, ...], g: Floats) -> list[Plan]:
    """With the best f for this g, so that the potentials give a lower bound at every step."""
    level, (rows, columns, flows), (a, b) = task.finest, pairs, task.spare_bins.masses
    (n, m), total = level.grounds[0].shape, a.sum()
    # A bin that is lighter than the unit of flow was given a whole one.
    shares = np.minimum(flows / 2.0**MASS_BITS, np.minimum(a[rows], b[columns]) / total)
    kept = above_rounding(shares, a[rows] / total, b[columns] / total) & (rows < n) & (columns < m)
    plan = sparse.csr_array((total * shares[kept], (rows[kept], columns[kept])), (n, m))
    f = c_transform(level.grounds[0], level.target.useful_tree, g[:m])
    return [Given(level, 0, np.minimum(f, -g[m:].max(initial=-np.inf)), g[:m], 0.0, plan)]

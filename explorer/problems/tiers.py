"""A network that runs one way, laid out in tiers: Sugiyama's scheme, without its dummy nodes."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from explorer._arrays import Floats, Ints
from explorer.problems.graph import Graph

# A network runs one way if this share of its arcs lead to a later tier, of which there are at most so many.
_FORWARD, _MOST_TIERS = 0.75, 120
# An arc that leads to no later tier spoils a picture as much as this many that skip one.
_SIDEWAYS = 5
_SWEEPS = 10
# Up to this many nodes start in the order of their names, and up to this many arcs between two tiers
# have their crossings counted.
_MOST_SORTED, _MOST_COUNTED = 5000, 3000
# The dearest arc of a node counts for this share of its cheapest, which is the likelier to carry flow.
_DEAREST = 0.3
# The room between two tiers, in rows of the tallest; and the least width of the whole, beside its height.
_ROWS_APART, _NARROWEST = 9, 0.7


def runs_one_way(graph: Graph, tier: Ints) -> bool:
    steps = (tier[graph.heads] - tier[graph.tails])[graph.tails != graph.heads]
    fits = graph.directed and len(steps) and tier.max() < _MOST_TIERS
    return bool(fits and (steps > 0).mean() >= _FORWARD)


def tiers_of(graph: Graph) -> Ints:
    """By each node's longest path from a start, or by its shortest if that leaves fewer odd arcs."""
    n, apart = len(graph.supply), graph.tails != graph.heads
    tails, heads = graph.tails[apart], graph.heads[apart]
    if not graph.directed:
        tails, heads = np.r_[tails, heads], np.r_[heads, tails]
    links = sparse.csr_array((np.ones(len(tails)), (tails, heads)), (n, n))
    first, last = (np.bincount(ends, minlength=n) == 0 for ends in (heads, tails))

    def aligned(tier: Ints) -> Ints:
        # Where most dead ends are in the last tier, the rest belong there too.
        ends = last & (~first | (graph.supply < 0))
        if ends.any() and np.median(tier[ends]) >= tier.max() - 0.5:
            tier = np.where(ends, tier.max(), tier)
        # A start goes just before its first successor, unless most starts are in the first tier anyway.
        latest = np.full(n, tier.max(initial=0))
        np.minimum.at(latest, tails, tier[heads] - 1)
        starts = first & ~last
        if starts.any() and np.mean(latest[starts] > 0) > 1 / 3:
            tier = np.where(starts, np.maximum(latest, 0), tier)
        return np.unique(tier, return_inverse=True)[1]

    def oddness(tier: Ints) -> int:
        steps = tier[heads] - tier[tails]
        return int((steps > 1).sum() + _SIDEWAYS * (steps < 1).sum())

    found = _longest(links), _shortest(links, np.flatnonzero(first | (graph.supply > 0)))
    return min(map(aligned, found), key=oddness)


def _longest(links: sparse.csr_array) -> Ints:
    """The nodes of a cycle share a tier."""
    count, part = csgraph.connected_components(links, connection="strong")
    tails, heads = (part[ends] for ends in links.nonzero())
    apart = tails != heads
    between = sparse.csr_array((np.ones(apart.sum()), (tails[apart], heads[apart])), (count, count))
    waiting, tier = np.bincount(between.indices, minlength=count), np.full(count, _MOST_TIERS)
    ready = np.flatnonzero(waiting == 0)
    for number in range(_MOST_TIERS):
        tier[ready] = number
        reached, arcs = np.unique(between[ready].indices, return_counts=True)
        waiting[reached] -= arcs
        if not len(ready := reached[waiting[reached] == 0]):
            break
    return tier[part]


def _shortest(links: sparse.csr_array, starts: Ints) -> Ints:
    starts = starts if len(starts) else np.arange(min(links.shape[0], 1))
    hops = csgraph.dijkstra(links, indices=starts, unweighted=True, min_only=True)
    return np.nan_to_num(hops, posinf=0).astype(np.int64)


def in_tiers(graph: Graph, tier: Ints) -> Floats:
    """In columns from left to right, each ordered so that few arcs cross."""
    order = _by_name(graph.labels, len(tier))
    order = order[np.argsort(tier[order], kind="stable")]
    sizes = np.bincount(tier)
    columns = np.split(order, np.cumsum(sizes)[:-1])
    height = np.empty(len(tier))
    for column in columns:
        height[column] = _spread(len(column))
    if _has_rows(graph, tier, height):
        levels, row = np.unique(height, return_inverse=True)
        links = sparse.csr_array(
            (np.ones(len(graph.tails)), (row[graph.tails], row[graph.heads])), (len(levels),) * 2
        )
        if len(levels) == sizes.min():  # Whole rows move, so that linked places are neighbours.
            height = levels[np.argsort(csgraph.reverse_cuthill_mckee(links)[::-1])][row]
    else:
        _untangle(graph, tier, columns, height)
    gaps, tall = max(len(sizes) - 1, 1), max(sizes.max(), 2)
    shape = np.clip(_ROWS_APART * gaps / tall, _NARROWEST, max(1.2, min(gaps / tall, 4)))
    return tall * np.c_[shape * tier / gaps, 1 - height]


def _spread(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count


def _by_name(labels: Sequence[Hashable] | None, count: int) -> Ints:
    """So that Shop 2 comes before Shop 10, and the order of a file's rows does not matter."""
    if labels is None or count > _MOST_SORTED:
        return np.arange(count)
    keys = [re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(label)) for label in labels]
    return np.array(sorted(range(count), key=keys.__getitem__), np.int64)


def _has_rows(graph: Graph, tier: Ints, height: Floats) -> bool:
    """Whether level arcs join the tiers all along, as the places of a time-expanded graph do."""
    tails, heads = graph.tails, graph.heads
    level = (tier[heads] == tier[tails] + 1) & (height[heads] == height[tails])
    joined = len(np.unique(heads[level]))
    return bool(tier.max() > 2 and joined >= _FORWARD * np.count_nonzero(tier))


def _untangle(graph: Graph, tier: Ints, columns: list[Ints], height: Floats) -> None:
    """Each node goes to the mean height of its neighbours, a tier at a time. Then neighbours swap."""
    n, across = len(tier), tier[graph.tails] != tier[graph.heads]
    tails, heads = graph.tails[across], graph.heads[across]
    one_way = sparse.csr_array((_weights(heads, graph.cost[across], n), (tails, heads)), (n, n))
    links = one_way + one_way.T
    rows = [links[column] for column in columns]
    turns = [*range(1, len(columns)), *range(len(columns) - 2, -1, -1)]
    for sweep in range(_SWEEPS):
        for turn, k in enumerate(turns):
            column, forward = columns[k], turn < len(columns) - 1
            # The first sweeps look only behind them, which settles the whole sooner.
            seen = 1.0 * ((tier < k) == forward) if sweep < _SWEEPS // 2 else np.ones(n)
            total = rows[k] @ seen
            mean = np.divide(rows[k] @ (seen * height), total, height[column], where=total > 0)
            height[column[np.lexsort((height[column], mean.round(9)))]] = _spread(len(column))
    for k in turns * 2:
        if rows[k].nnz <= _MOST_COUNTED:
            height[columns[k][_swapped(rows[k], k, height[columns[k]], tier, height)]] = _spread(
                len(columns[k])
            )


def _weights(heads: Ints, cost: Floats, n: int) -> Floats:
    """From 1 for the cheapest arc into each node, down towards `_DEAREST`."""
    least = np.full(n, np.inf)
    np.minimum.at(least, heads, cost)
    above = cost - least[heads]
    usual = np.median(above[above > 0]) if above.any() else 1.0
    return _DEAREST + (1 - _DEAREST) * np.exp(-2 * above / usual)


def _swapped(rows: sparse.csr_array, own: int, heights: Floats, tier: Ints, height: Floats) -> Ints:
    """A tier's nodes from the top, after each swap of two neighbours that saves crossings."""
    ends = np.unique(rows.indices)
    side, slope = np.sign(tier[ends] - own), (height[ends] - 0.5) / np.abs(tier[ends] - own)
    crosses = sparse.csr_array((side[:, None] == side) & (slope[:, None] > slope), dtype=float)
    # If i is above j, this is the weight of the crossings between their arcs.
    crossings = (rows[:, ends] @ crosses @ rows[:, ends].T).toarray()
    order = np.argsort(heights)
    for turn in range(min(len(order), 40)):
        upper, lower = order[turn % 2 : -1 : 2].copy(), order[turn % 2 + 1 :: 2].copy()
        better = crossings[lower, upper] < crossings[upper, lower] - 1e-9
        order[turn % 2 : -1 : 2][better], order[turn % 2 + 1 :: 2][better] = (
            lower[better],
            upper[better],
        )
    return order

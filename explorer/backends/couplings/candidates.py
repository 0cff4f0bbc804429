"""The pairs at or near a plan's support, kept for as long as no other pair can matter."""

from functools import cached_property

import numpy as np
from scipy import sparse

from explorer._arrays import Floats, Ints, compiled, compiled_in_order
from explorer.backends.couplings.line import is_line, least_on_line
from explorer.backends.couplings.pairs import near_best
from explorer.backends.couplings.tree import Tree, cost_of_square
from explorer.backends.precise import Precise, less, reduced_pairs
from explorer.problems.ground import METRICS, Ground

# The search works in plain floats, and so is wrong by up to this share of the potentials.
_ROUNDING = 2e-15


class Candidates:
    """Some pairs of each row, with their reduced costs, cost − f − g, correct to the last digit.

    The arguments are those of `near_best`, for the potential g + `bias`, but `floor` counts from f.
    `stored` is the same cost as a matrix, if that is quicker to search. Each method is given a later
    `g`, and its `threshold` or result is a change of each row's potential from this `f`.
    """

    def __init__(
        self,
        ground: Ground,
        tree: Tree | None,
        f: Precise,
        g: Precise,
        width: Floats | float = 0.0,
        *,
        floor: Floats | float = -np.inf,
        slack_sum: Floats | float = 0.0,
        bias: Floats | float = 0.0,
        stored: Ground | None = None,
    ) -> None:
        self.f, self.g = f, g
        rounding_error = _ROUNDING * (np.abs(f.high) + np.abs(g.high).max())
        pairs = near_best(
            stored or ground,
            tree,
            g.high + bias,
            width + 2 * rounding_error,
            f.high + floor + rounding_error,
            slack_sum,
        )
        self._starts, self._columns = pairs.starts, pairs.columns.view(np.uint32)
        self.entries, self._n_columns = len(pairs.values), pairs.n_columns
        if ground.matrix is None:
            x, y, metric = np.array(ground.x), np.array(ground.y), METRICS.index(ground.metric)
            costs = _costs(self._starts, self._columns, x, y, metric, ground.softness)
        else:
            costs = ground.matrix[pairs.of_rows(np.arange(len(rounding_error))), pairs.columns]
        offset = g.low + bias
        self._reduced = _reduce(costs, self._starts, self._columns, f.high, f.low, g.high, offset)
        complete = (np.diff(self._starts) == self._n_columns) | np.isinf(pairs.least)
        self._limit = np.where(complete, np.inf, pairs.limit - f.high - rounding_error)

    def cover(self, g: Precise, threshold: Floats) -> bool:
        """Whether every pair that was left out is still above its row's `threshold`."""
        return bool((threshold + (g - self.g).max() <= self._limit).all())

    def reduced(self) -> sparse.csr_array:
        """The reduced costs at the potentials that they were gathered for."""
        return self._matrix(self._reduced, self._columns, self._starts)

    def active(self, g: Precise, threshold: Floats) -> tuple[Floats, Floats]:
        """For each row, how many pairs are below the threshold, and their mean. Failing any, its least."""
        return _active(self._starts, self._columns, self._reduced, g - self.g, threshold)

    def slacks(self, g: Precise, threshold: Floats, least: float) -> sparse.csr_array:
        """threshold − reduced cost, where that is above `least`."""
        return self._matrix(
            *_slacks(self._starts, self._columns, self._reduced, g - self.g, threshold, least)
        )

    @cached_property
    def per_column(self) -> Ints:
        return np.bincount(self._columns, minlength=self._n_columns)

    def secants(
        self, g: Precise, threshold: Floats, least: float, rates: Floats, *columns: Floats
    ) -> sparse.csr_array:
        """The `rates` of the pairs that `slacks` gives. Each other pair has an amount and a rise from
        its column, and gets amount / (rise + how far its slack is below `least`)."""
        pairs = self._starts, self._columns, self._reduced, g - self.g
        data = _secants(*pairs, threshold, least, rates, *columns)
        return self._matrix(data, self._columns, self._starts)

    def kernel(self, g: Precise, reg: float) -> tuple[sparse.csr_array, Floats]:
        """exp((least − reduced cost) / reg), and that least of each row."""
        logs, least = _below_least(self._starts, self._columns, self._reduced, g - self.g, reg)
        return self._matrix(np.exp(logs, out=logs), self._columns, self._starts), least

    def _matrix(self, data: Floats, columns: np.ndarray, starts: Ints) -> sparse.csr_array:
        shape = len(starts) - 1, self._n_columns
        return sparse.csr_array((data, columns.view(np.int32), starts.astype(np.int32)), shape)


def least_reduced(ground: Ground, tree: Tree | None, f: Precise, g: Precise) -> Floats:
    """Each row's least of cost − f − g, with the costs rounded as `Ground.at` rounds them."""
    if is_line(ground):
        return least_on_line(ground, f, g)
    near, least = sparse.coo_array(Candidates(ground, tree, f, g).reduced()), 0 * f.high + np.inf
    own = reduced_pairs(ground.at(near.row, near.col), f[near.row], g[near.col])
    np.minimum.at(least, near.row, own)
    return least


@compiled
def _costs(
    starts: Ints, columns: np.ndarray, x: Floats, y: Floats, metric: int, softness: float
) -> Floats:
    costs = np.empty(len(columns))
    for i in range(len(x)):
        for k in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            square = 0.0
            for axis in range(x.shape[1]):
                square += (x[i, axis] - y[columns[k], axis]) ** 2
            costs[k] = square if metric == 0 else cost_of_square(square, metric, softness)[0]
    return costs


@compiled_in_order
def _reduce(
    costs: Floats,
    starts: Ints,
    columns: np.ndarray,
    f: Floats,
    f_low: Floats,
    g: Floats,
    g_low: Floats,
) -> Floats:
    for i in range(len(f)):
        for k in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            costs[k] = less(costs[k], f[i], f_low[i], g[columns[k]], g_low[columns[k]])
    return costs


@compiled
def _active(
    starts: Ints, columns: np.ndarray, reduced: Floats, shift: Floats, threshold: Floats
) -> tuple[Floats, Floats]:
    counts, means = np.empty(len(threshold)), np.empty(len(threshold))
    for i in range(len(threshold)):
        begin, end, total, count = np.uint64(starts[i]), np.uint64(starts[i + 1]), 0.0, 0
        for k in range(begin, end):
            value = reduced[k] - shift[columns[k]]
            total, count = (
                total + (value if value < threshold[i] else 0.0),
                count + (value < threshold[i]),
            )
        if not count:
            total, count = np.inf, 1
            for k in range(begin, end):
                total = min(total, reduced[k] - shift[columns[k]])
        counts[i], means[i] = count, total / count
    return counts, means


@compiled_in_order
def _slacks(
    starts: Ints,
    columns: np.ndarray,
    reduced: Floats,
    shift: Floats,
    threshold: Floats,
    least: float,
) -> tuple[Floats, np.ndarray, Ints]:
    slacks, kept = np.empty(len(columns) + 1), np.empty(len(columns) + 1, np.uint32)
    ends, size = np.zeros(len(starts), np.int64), np.uint64(0)
    for i in range(len(threshold)):
        for k in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            slack = threshold[i] - (reduced[k] - shift[columns[k]])
            slacks[size], kept[size] = slack, columns[k]
            size += np.uint64(slack > least)
        ends[i + 1] = size
    return slacks[:size], kept[:size], ends


@compiled_in_order
def _secants(
    starts: Ints,
    columns: np.ndarray,
    reduced: Floats,
    shift: Floats,
    threshold: Floats,
    least: float,
    rates: Floats,
    amounts: Floats,
    rises: Floats,
) -> Floats:
    secants, used = np.empty(len(columns)), 0
    for i in range(len(threshold)):
        for k in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            slack = threshold[i] - (reduced[k] - shift[columns[k]])
            if slack > least:
                secants[k], used = rates[used], used + 1
            else:
                secants[k] = amounts[columns[k]] / (rises[columns[k]] + (least - slack))
    return secants


@compiled
def _below_least(
    starts: Ints, columns: np.ndarray, reduced: Floats, shift: Floats, reg: float
) -> tuple[Floats, Floats]:
    logs, leasts = np.empty(len(columns)), np.empty(len(starts) - 1)
    for i in range(len(leasts)):
        begin, end, least = np.uint64(starts[i]), np.uint64(starts[i + 1]), np.inf
        for k in range(begin, end):
            logs[k] = reduced[k] - shift[columns[k]]
            least = min(least, logs[k])
        for k in range(begin, end):
            # Subnormal numbers are slow to multiply, and too small to matter.
            logs[k] = max((least - logs[k]) * (1 / reg), -300.0)
        leasts[i] = least
    return logs, leasts


@compiled
def row_sums(values: Floats, starts: np.ndarray) -> Floats:
    sums = np.zeros(len(starts) - 1)
    for i in range(len(sums)):
        sums[i] = values[starts[i] : starts[i + 1]].sum()
    return sums

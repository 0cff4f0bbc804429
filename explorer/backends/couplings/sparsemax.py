"""The rows of a quadratic plan. Each is a sparsemax: a Euclidean projection onto a simplex.

Given g, the potential f of a row of mass a is the threshold at which its positive slacks sum to α a:

    Σ max(f − (cost − g), 0) = α a.

The left side is convex and piecewise linear in f, so Newton's method ends on the right piece.
"""

import numpy as np

from explorer._arrays import Floats, Ints, compiled

# Newton's method meets each piece at most once, and few in practice. This only bounds the loop.
_MOST_PIECES = 50
# An over-relaxed step that would lower the dual is halved, so many times, and then given up.
_MOST_HALVINGS = 4


@compiled
def threshold_above(values: Floats, least: float, slack_sum: float, guess: float) -> float:
    """How far above `least` the t is at which Σ max(t − values, 0) = `slack_sum`.

    This is Michelot's algorithm, started from `guess`.
    """
    width, counted = max(min(guess, slack_sum), 0.0), -1
    for _ in range(_MOST_PIECES):
        total, active = 0.0, 0
        for k in range(len(values)):
            above = values[k] - least
            total, active = total + (above if above <= width else 0.0), active + (above <= width)
        width = (slack_sum + total) / active
        if active == counted:
            break
        counted = active
    return width


@compiled
def update_rows(
    starts: Ints,
    columns: np.ndarray,
    values: Floats,
    shift: Floats,
    slack_sum: Floats,
    old: Floats,
    share: float,
    new: Floats,
) -> tuple[float, float]:
    """Write each row's potential into `new`, over-relaxed by `share`. cost − g is `values` − `shift`.

    Returns the L1 error of the slack sums before and after.
    """
    costs = np.empty(len(shift))
    before = after = 0.0
    for row in range(len(old)):
        begin, size = np.uint64(starts[row]), np.uint64(starts[row + 1] - starts[row])
        lowest = np.inf
        for k in range(size):
            costs[k] = values[begin + k] - shift[columns[begin + k]]
            lowest = min(lowest, costs[k])
        total, penalty, active = _slacks(costs, size, old[row])
        before += abs(total - slack_sum[row])
        f, counted = old[row], -1
        if active == 0:
            f, active = lowest, 1
        for _ in range(_MOST_PIECES):
            f, counted = f + (slack_sum[row] - total) / active, active
            total, _, active = _slacks(costs, size, f)
            if active in (counted, 0):
                break
        extra = share * (f - old[row])
        for _ in range(_MOST_HALVINGS if extra else 0):
            tried, tried_penalty, _ = _slacks(costs, size, f + extra)
            # On one piece the dual is a parabola, and gains. Otherwise its gain must be worked out.
            if (
                extra * (tried - total) <= 1.000001 * active * extra * extra
                or slack_sum[row] * (f + extra - old[row]) >= tried_penalty - penalty
            ):
                f, total = f + extra, tried
                break
            extra /= 2
        new[row] = f
        after += abs(total - slack_sum[row])
    return before, after


@compiled
def _slacks(costs: Floats, size: np.uint64, f: float) -> tuple[float, float, int]:
    """Of the slacks max(f − costs, 0): their sum, half their sum of squares, and how many are not 0."""
    total, squares, active = 0.0, 0.0, 0
    for k in range(size):
        slack = max(f - costs[k], 0.0)
        total, squares, active = total + slack, squares + slack * slack, active + (slack > 0)
    return total, squares / 2, active

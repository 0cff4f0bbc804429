"""The course of a run, in bounded memory."""

from __future__ import annotations

import numpy as np

from explorer._arrays import Floats, Ints

_MOST_ROWS = 4096


class History:
    """The course of a run, with an entry of each array for each step.

    Past 4,096 steps it keeps evenly spaced ones, and always the last.

    Attributes
    ----------
    n_iters : ndarray of int
        The number of the step.
    seconds : ndarray
        The time in the solver so far, without any that a caller of `iterate` took between steps.
    residual : ndarray
        The share of the mass that is out of balance.
    gap : ndarray
        The solver's own measure of what remains besides that, such as an interior point's barrier.
    reg, stage : ndarray
        The strength, and the stage of the schedule.
    events : list of (int, str)
        The step and the name of each change of stage, level or kind of step, and of each absorption, up
        to the first 4,096.

    Examples
    --------
    >>> import explorer as ex
    >>> history = ex.solve(ex.presets.two_routes(), 0.25, schedule=[1.0, 0.5]).history
    >>> sorted(set(history.reg.tolist())), [name for _, name in history.events]
    ([0.25, 0.5, 1.0], ['stage', 'stage'])
    """

    def __init__(self) -> None:
        self._rows: list[tuple[float, ...]] = []
        self._stride = 1
        self.events: list[tuple[int, str]] = []

    def _add(self, row: tuple[float, ...], events: tuple[str, ...]) -> None:
        rows = self._rows
        if rows and rows[-1][0] % self._stride:
            rows[-1] = row
        else:
            if len(rows) >= _MOST_ROWS:
                self._rows = rows = rows[::2]
                self._stride *= 2
            rows.append(row)
        if events and len(self.events) < _MOST_ROWS:
            self.events += [(int(row[0]), name) for name in events]

    def _table(self) -> Floats:
        """All columns at one moment, so that another thread may read while the run goes on."""
        return np.array(self._rows[:], dtype=np.float64).reshape(-1, 6).T

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def n_iters(self) -> Ints:
        return self._table()[0].astype(np.int64)

    @property
    def seconds(self) -> Floats:
        """Time in the solver, without the time that a caller of `iterate` took between steps."""
        return self._table()[1]

    @property
    def residual(self) -> Floats:
        return self._table()[2]

    @property
    def gap(self) -> Floats:
        return self._table()[3]

    @property
    def reg(self) -> Floats:
        return self._table()[4]

    @property
    def stage(self) -> Ints:
        return self._table()[5].astype(np.int64)

"""The course of a run, in bounded memory."""

import numpy as np

from explorer._arrays import Floats, Ints

_MOST_ROWS = 4096


class History:
    """Columns over a run's steps: `n_iters`, `seconds`, `residual`, `gap`, `reg` and `stage`.

    A long run keeps evenly spaced steps, and always the last. `gap` is the solver's own measure
    of what remains besides the residual, such as an interior point's barrier. `events` lists
    (step, name) for each change of stage or level and each absorption, up to the first 4,096.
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

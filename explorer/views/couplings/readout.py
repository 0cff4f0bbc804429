"""What the views read from a state."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import logsumexp

from explorer._arrays import Floats, Ints
from explorer.analysis.interpolation import Geodesic
from explorer.analysis.support import TINY, allowed, carriers, has_no_zeros
from explorer.views.canvas import colours, matrix
from explorer.views.canvas.colours import Scale
from explorer.views.canvas.picture import Key

# An interpolation is redrawn many times a second, from about this many moves of points, or of pixels.
_MOST_MOVING, _MOST_PIXELS_MOVING = 60_000, 400_000
# Up to this many pairs, a coarse plan is spread over all of them.
_MOST_DENSE = 10**6
NO_POTENTIALS = Key("thin", colours.CLEAR, "a plan from elsewhere has no potentials")


class Readout:
    """What is worked out once for a state, however often it is drawn."""

    def __init__(self, state: Any) -> None:
        self.state, self.plan = state, state._answer._plans[0]

    @cached_property
    def geodesic(self) -> Geodesic:
        return Geodesic(
            self.state, _MOST_PIXELS_MOVING if self.state.problem.shape else _MOST_MOVING
        )

    @cached_property
    def pairs(self) -> tuple[Ints, Ints, Floats]:
        """Source bins, target bins and masses. A coarse cell is represented by its first bin."""
        entries, source, target = (
            sparse.coo_array(self.plan.matrix()),
            self.plan.source,
            self.plan.level.target,
        )
        return (
            source.bins[source.starts][entries.row],
            target.bins[target.starts][entries.col],
            np.maximum(entries.data, 0),  # A plan from elsewhere may go below.
        )

    @cached_property
    def errors(self) -> tuple[Floats, Floats]:
        """Each marginal less its measure. What a partial problem leaves is no error."""
        state = self.state
        rows, columns = map(np.add, state.marginals, state.unmoved)
        return rows - state.problem.a, columns - state.problem.b

    @property
    def error_scale(self) -> Scale:
        """Errors fall through many powers of ten, so this scale follows them, a power at a time."""
        most = 10.0 ** np.ceil(np.log10(max(np.abs(np.concatenate(self.errors)).max() / 3, 1e-12)))
        return Scale("marginal − measure", colours.SIGNED, -most, most)

    def sent_from(self, source_bin: int) -> Floats:
        """Over the target's bins, the shares of this one's mass. Only a true zero is 0."""
        logs = self.log10_sent_from(source_bin)
        return np.where(logs > -np.inf, np.maximum(10**logs, TINY), 0.0)

    def log10_sent_from(self, source_bin: int) -> Floats:
        source, target = self.plan.source, self.plan.level.target
        cell = source.cell_of_bin[source.bins == source_bin]
        row = (
            self.plan.log_rows(slice(cell[0], cell[0] + 1))[0] if len(cell) else np.array([-np.inf])
        )
        if row.max() == -np.inf:
            return np.full(target.size, -np.inf)
        # On a coarse level, a cell's share is divided among its bins by their mass.
        logs = target.spread(row - logsumexp(row) - np.log(target.mass), -np.inf)
        logs[target.bins] += np.log(self.state._answer._task.finest.target.mass)
        return logs / np.log(10)

    def stored_cells(self) -> Floats:
        """The entries that the plan keeps, binned to a size that can be seen."""
        if self.state.level and np.prod(self.state.problem._ground.shape) <= _MOST_DENSE:
            return matrix.binned(self.state.plan)
        rows, columns, mass = self.pairs
        return matrix.binned(
            sparse.coo_array((mass, (rows, columns)), self.state.problem._ground.shape)
        )

    @cached_property
    def cells(self) -> Floats:
        """The plan itself, binned. What truncation leaves out is far below the scale's least colour."""
        problem, cells = self.state.problem, self.stored_cells()
        if not has_no_zeros(self.state):
            return cells
        if carriers(problem) == np.count_nonzero(problem.a) * np.count_nonzero(problem.b):
            positive = np.outer(
                *(matrix.binning(len(mass)) @ mass > 0 for mass in (problem.a, problem.b))
            )
        else:
            positive = matrix.binned(1.0 * allowed(problem)) > 0
        return np.maximum(cells, TINY * positive)

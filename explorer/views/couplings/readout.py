"""What the views read from a state."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from explorer._arrays import Floats, Ints
from explorer.analysis.interpolation import Geodesic
from explorer.views.canvas import colours, matrix
from explorer.views.canvas.colours import Scale

# An interpolation is redrawn many times a second, from at most this many pairs.
_MOST_MOVING = 60_000


class Readout:
    """What is worked out once for a state, however often it is drawn."""

    def __init__(self, state: Any) -> None:
        self.state, self.plan = state, state._answer._plans[0]

    @cached_property
    def geodesic(self) -> Geodesic:
        return Geodesic(self.state, _MOST_MOVING)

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
            entries.data,
        )

    @cached_property
    def errors(self) -> tuple[Floats, Floats]:
        """Each marginal less its measure."""
        rows, columns = self.state.marginals
        return rows - self.state.problem.a, columns - self.state.problem.b

    @property
    def error_scale(self) -> Scale:
        """Errors fall through many powers of ten, so this scale follows them, a power at a time."""
        most = 10.0 ** np.ceil(np.log10(max(np.abs(np.concatenate(self.errors)).max() / 3, 1e-12)))
        return Scale("marginal − measure", colours.SIGNED, -most, most)

    def sent_from(self, source_bin: int) -> Floats:
        """Over the target's bins, the shares of this one's mass."""
        source, target = self.plan.source, self.plan.level.target
        cell = source.cell_of_bin[source.bins == source_bin]
        if not len(cell):
            return np.zeros(target.size)
        row = sparse.coo_array(self.plan.matrix(slice(cell[0], cell[0] + 1))).toarray()[0]
        shares = self.state._answer._to_targets @ row
        return shares / (shares.sum() or 1.0)

    def cells(self) -> Floats:
        """The plan, binned to a size that can be seen."""
        if self.state.level and np.prod(self.state.problem._ground.shape) <= 10**6:
            return matrix.binned(self.state.plan)
        rows, columns, mass = self.pairs
        return matrix.binned(
            sparse.coo_array((mass, (rows, columns)), self.state.problem._ground.shape)
        )

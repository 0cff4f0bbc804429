"""What the views of couplings share."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from explorer._arrays import Floats, Ints
from explorer.analysis.interpolation import Geodesic
from explorer.errors import InputError
from explorer.views import colours, matrix
from explorer.views import picture as draw
from explorer.views.colours import Scale, packed
from explorer.views.panels import Panel
from explorer.views.picture import Key, Picture, number

SIDES = (("source", colours.SOURCE), ("target", colours.SINK))
# An interpolation is redrawn many times a second, from at most this many pairs.
_MOST_MOVING = 60_000


class Looks:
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


class CouplingViews:
    """Draws states over two `measures`. `state` may be None, and so may the problem."""

    names: Sequence[str] = ()

    def __init__(self, measures: Sequence[Floats]) -> None:
        self.measures = measures
        self._looks: list[Looks] = []
        self._potential_range: tuple[float, float] | None = None

    def picture(
        self,
        name: str,
        state: Any,
        time: float = 0.5,
        pointer: Floats | None = None,
        alone: bool = False,
    ) -> Picture:
        """`alone` leaves out the panels of the inputs, for a narrow pane."""
        if name not in self.names:
            raise InputError(
                f"view is {name!r}: for this problem it must be one of {list(self.names)}."
            )
        return self._draw(name, self.looks(state), time, pointer, alone)

    def _draw(
        self, name: str, looks: Looks | None, time: float, pointer: Floats | None, alone: bool
    ) -> Picture:
        raise NotImplementedError

    def inputs(self, name: str, alone: bool) -> Sequence[Panel]:
        """The panel in which each measure can be edited."""
        return ()

    def tip(self, name: str, state: Any, pointer: Floats, pixel: float, alone: bool) -> str:
        return ""

    def looks(self, state: Any) -> Looks | None:
        if state is None:
            return None
        if (found := next((looks for looks in self._looks if looks.state is state), None)) is None:
            self._looks = [found := Looks(state), *self._looks[:2]]
        return found

    def potentials(
        self, looks: Looks, stops: tuple[str, ...] = colours.POTENTIAL
    ) -> tuple[Floats, Floats, Scale]:
        """f and g, centred on their masses. The scale widens if it must, and otherwise holds still."""
        (f, g), problem = looks.state.potentials, looks.state.problem
        if not problem.unbalanced:
            shift = (np.average(f, weights=problem.a) - np.average(g, weights=problem.b)) / 2
            f, g = f - shift, g + shift
        both = np.r_[f[problem.a > 0], g[problem.b > 0]]
        low, high = np.quantile(both, [0.0, 0.98 if problem.unbalanced else 1.0])
        held = self._potential_range
        if (
            held is None
            or max(held[0] - low, high - held[1]) > 0.3 * (held[1] - held[0])
            or high - low < 0.4 * (held[1] - held[0])
        ):
            held = self._potential_range = float(low), float(high + 1e-12)
        return f, g, Scale("potential", stops, *held)

    def about_bin(self, looks: Looks, side: int, index: int) -> str:
        state, potential = looks.state, np.asarray(self.potentials(looks)[side])[index]
        mass, marginal = (
            (state.problem.a, state.problem.b)[side][index],
            state.marginals[side][index],
        )
        return f"mass {number(mass)}, marginal {number(marginal)}\npotential {number(potential)}"

    def error_scale(self, looks: Looks) -> Scale:
        """Errors fall through many powers of ten, so this scale alone follows them, a power at a time."""
        most = 10.0 ** np.ceil(np.log10(max(np.abs(np.concatenate(looks.errors)).max() / 3, 1e-12)))
        return Scale("marginal − measure", colours.SIGNED, -most, most)


def add_kernel(picture: Picture, panel: Panel, looks: Looks | None) -> None:
    """The entries that the plan has, source bins down and target bins across, by their logarithm."""
    panel.frame(picture, "the entries kept")
    if looks is None:
        return
    cells = looks.cells()
    scale = Scale(
        "log₁₀ mass",
        colours.MASS,
        *(np.ceil(np.log10(looks.state.problem.a.max())) + np.array([-12, 0])),
    )
    picture.add(
        "images",
        draw.image(
            np.where(cells > 0, scale(np.log10(cells + 1e-300)), packed(colours.PAPER)),
            panel.bounds,
        ),
    )
    picture.bars.append(scale)
    picture.key.append(Key("ring", colours.GROUND, "white is left out"))

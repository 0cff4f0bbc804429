"""What the kinds of measure have in common, as things to draw."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.solvers.given import is_given
from explorer.views.canvas import colours
from explorer.views.canvas.colours import Scale
from explorer.views.canvas.picture import Key, number
from explorer.views.couplings.readout import Readout
from explorer.views.words import unmoved_verb

SIDES = (("source", colours.SOURCE), ("target", colours.SINK))
# The potentials' scale is fitted anew if they pass it by the first share, or fill less than the second.
_OUTGROWN, _SHRUNK = 0.3, 0.4


class Measures:
    """The `masses` that states are drawn over. They need not make a problem.

    `problem` is theirs if it is known, for the views that need more than its measures.
    """

    def __init__(self, masses: Sequence[Floats]) -> None:
        self.masses = masses
        self.problem: Any = None
        self._potential_range: tuple[float, float] | None = None

    def potentials(self, readout: Readout) -> tuple[Floats, Floats, Scale]:
        """f and g, centred on their masses. The scale widens if it must, and otherwise holds still."""
        (f, g), problem = readout.state.potentials, readout.state.problem
        if problem._fixed:
            shift = (np.average(f, weights=problem.a) - np.average(g, weights=problem.b)) / 2
            f, g = f - shift, g + shift
        both = np.r_[f[problem.a > 0], g[problem.b > 0]]
        low, high = np.quantile(both, [0.0, 0.98 if problem.unbalanced else 1.0])
        held = self._potential_range
        if (
            held is None
            or max(held[0] - low, high - held[1]) > _OUTGROWN * (held[1] - held[0])
            or high - low < _SHRUNK * (held[1] - held[0])
        ):
            held = self._potential_range = float(low), float(high + 1e-12)
        return f, g, Scale("potential", colours.POTENTIAL, *held)

    def unmoved(self, readout: Readout | None, side: int) -> tuple[Floats, Key] | None:
        """If this side is limited, the share of each bin that is left, and a key for that."""
        if readout is None or not (*readout.state.problem._limited, False)[side]:
            return None
        mass = (readout.state.problem.a, readout.state.problem.b)[side]
        key = Key("square", colours.UNMOVED, unmoved_verb(not side))
        return readout.state.unmoved[side] / np.maximum(mass, 1e-300), key

    def about_bin(self, readout: Readout, side: int, index: int) -> str:
        state = readout.state
        mass = (state.problem.a, state.problem.b)[side][index]
        marginal = state.marginals[side][index]
        rest = state.unmoved[side][index]
        left = f", {number(rest)} {unmoved_verb(not side)}" if rest else ""
        text = f"mass {number(mass)}, marginal {number(marginal)}{left}"
        if is_given(state):
            return text
        return f"{text}\npotential {number(np.asarray(self.potentials(readout)[side])[index])}"

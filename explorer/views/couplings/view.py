"""What a view of a coupling is given, and what it declares."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from explorer._arrays import Floats
from explorer.views.canvas.panels import Panel
from explorer.views.canvas.picture import Picture
from explorer.views.couplings.measures import Measures
from explorer.views.couplings.readout import Readout


@dataclass(frozen=True)
class Frame:
    """What to draw. `readout` is None while there is no state.

    `inputs` has the view's panel for each measure. In a narrow pane, most views have none.
    """

    readout: Readout | None
    inputs: Sequence[Panel]
    time: float = 0.5
    pointer: Floats | None = None


@dataclass(frozen=True)
class View:
    """A view `of` one kind of measures, where it `suits` them. Each function is given them first.

    `tip` says what is at a point. `inputs` gives the panels in which the measures can be painted, for
    a narrow pane or a wide one. A `timed` view changes with the frame's time. In a `spatial` one, a
    cloud's points are at their own places.
    """

    name: str
    of: type[Measures]
    draw: Callable[[Any, Frame], Picture]
    tip: Callable[[Any, Frame, Floats], str] = lambda *_: ""
    inputs: Callable[[Any, bool], Sequence[Panel]] = lambda *_: ()
    suits: Callable[[Any], bool] = lambda _: True
    timed: bool = False
    spatial: bool = False

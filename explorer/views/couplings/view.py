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

    `inputs` has the view's panel for each measure. In a narrow pane, where a picture is `alone`, most
    views have none. `source` is a bin to follow, in place of the one at the `pointer`. `pair` is a source
    and a target to mark. `trail` has the run's states so far.
    `size` is the picture's, in pixels, where its text is 12 px.
    """

    readout: Readout | None
    inputs: Sequence[Panel]
    alone: bool = False
    time: float = 0.5
    pointer: Floats | None = None
    source: int | None = None
    pair: tuple[int, ...] = ()
    trail: Sequence[Any] = ()
    size: tuple[float, float] = (800, 560)


@dataclass(frozen=True)
class View:
    """A view `of` one kind of measures, where it `suits` them. Each function is given them first.

    `tip` says what is at a point, and `hint` what pointing shows. `inputs` gives the panel of each measure,
    for a narrow pane or a wide one; `narrow_inputs` has them for a narrow pane that is painted in. In the
    `shared` panel both measures are drawn, and can be painted. The tools work only in an `editable` view.

    A `timed` view changes with the frame's time, and one that `follows` the pointer stays where that last
    was. `costs_at` gives the costs once a handle has been dragged to a point, and `start_at` the
    potentials that a point stands for. `pair` gives the places that show the frame's pair.
    """

    name: str
    of: type[Measures]
    draw: Callable[[Any, Frame], Picture]
    tip: Callable[[Any, Frame, Floats], str] = lambda *_: ""
    inputs: Callable[[Any, bool], Sequence[Panel]] = lambda *_: ()
    narrow_inputs: Callable[[Any], Sequence[Panel]] | None = None
    shared: Callable[[Any, Sequence[Panel]], Panel] | None = None
    editable: bool = False
    suits: Callable[[Any], bool] = lambda _: True
    timed: bool = False
    follows: bool = False
    hint: str = ""
    pair: Callable[[Any, Frame], Floats] | None = None
    costs_at: Callable[[Any, Floats], Floats] | None = None
    start_at: Callable[[Any, Floats], Floats] | None = None

"""What a view of a flow is given, and what it declares."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

from explorer._arrays import Floats, Ints
from explorer.analysis.difference import Difference
from explorer.solvers.given import is_given
from explorer.views.canvas.picture import Bounds, Picture
from explorer.views.flows.embedding import Embedding
from explorer.views.flows.scales import FlowScales

LAYERS = {
    "flow": "Flow",
    "net": "Net flow only",
    "potentials": "Potentials",
    "active": "Active set",
    "imbalance": "Imbalance",
    "saturated": "Saturated",
    "dots": "Moving dots",
}
DEFAULT_LAYERS = ("flow", "potentials", "saturated")


@dataclass(frozen=True)
class Highlight:
    """Nodes and arcs to point out, with `text` for the legend. `amounts` scales the arcs."""

    colour: str
    text: str = ""
    nodes: Sequence[int] | Ints = ()
    arcs: Sequence[int] | Ints = ()
    amounts: Floats | None = None


@dataclass(frozen=True)
class Frame:
    """What to draw, in a pane of about `size` pixels. Without a state, that is the bare graph.

    `window` is the part in view, if the visitor has zoomed. `trail` has the run's states so far. A
    `difference` from another flow is drawn in place of the state's own. If the picture `fits` itself to
    the pane, its points are no longer the embedding's.
    """

    state: Any
    scales: FlowScales
    layers: Collection[str] = DEFAULT_LAYERS
    highlights: Sequence[Highlight] = ()
    size: tuple[float, float] = (800, 560)
    window: Bounds | None = None
    trail: Sequence[Any] = ()
    difference: Difference | None = None
    fits: bool = True

    @property
    def with_potentials(self) -> Any:
        """The state, if its potentials are to be shown. A flow from elsewhere has none."""
        wanted = self.state is not None and "potentials" in self.layers
        return self.state if wanted and not is_given(self.state) else None


@dataclass(frozen=True)
class View:
    """`tip` says what is at a point of the picture, given a state and the size of a pixel there.

    A view is offered for the graphs that it `suits`, and first for those where it is `preferred`. In a
    `spatial` one the nodes are at their own places, so that the drawing tools work. In another, `hint`
    says what the pointer does. `costs_at` gives the costs once a handle has been dragged to a point, and
    `start_at` the potentials that a point stands for.
    """

    name: str
    draw: Callable[[Embedding, Frame], Picture]
    tip: Callable[[Embedding, Any, Floats, float], str]
    layers: tuple[str, ...]
    suits: Callable[[Embedding], bool] = lambda _: True
    preferred: Callable[[Embedding], bool] = lambda _: False
    spatial: bool = True
    hint: str = ""
    costs_at: Callable[[Embedding, Floats], Floats] | None = None
    start_at: Callable[[Embedding, Floats], Floats] | None = None

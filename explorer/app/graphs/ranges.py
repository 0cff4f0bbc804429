"""The ranges of an exact answer's costs, worked out in the background for the arcs that are in view."""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from explorer.analysis.sensitivity import CostRanges, is_exact, reduced_costs
from explorer.app.graphs.session import GraphSession
from explorer.app.playback.worker import Job
from explorer.app.workspace import showing
from explorer.views.canvas.picture import number

Range = tuple[float, float]
# About this many arcs are searched at a time, so that an edit need not wait for a whole page of ranges.
_AT_A_TIME = 1_000_000


class Ranges:
    """They are of the flow that is shown. A two-way edge has one cost, so its arcs change together."""

    def __init__(self, session: GraphSession, name: str) -> None:
        self._session, self._name = session, name
        self._about: tuple[Any, Any] = None, None
        self._found: dict[int, Range] = {}
        self._asked: set[int] = set()

    def apply_to(self, state: Any) -> bool:
        """A checked flow is no solver's answer."""
        return is_exact(state) and not self._session.scene.check

    def of(self, state: Any, arcs: Sequence[int]) -> dict[int, Range]:
        """Those that are known so far. The picture is drawn again once the rest are."""
        session, flow = self._session, None
        state = state if self.apply_to(state) else None
        if state and (tie := session.editor.what_if.comparer()(showing.pane(session), state)):
            flow = tie.flow
        if self._about[0] is not state or self._about[1] is not flow:
            self._about, self._found, self._asked = (state, flow), {}, set()
            self._ranges = cache(partial(CostRanges, state, flow))
            session.jobs.cancel(self._name)
        if state and (wanted := set(arcs) - self._found.keys()) - self._asked:
            self._asked, found = wanted, self._found
            work = partial(
                _search, self._ranges, session.instance.draft.edge_of_arc, sorted(wanted)
            )
            job = Job(work, session.solvers.heavy)
            session.jobs.start(self._name, job, lambda done: found.update(done.value or {}))
        return self._found

    def sentence(self, state: Any, arc: int) -> str:
        if not self.apply_to(state):
            return ""
        said = f"Reduced cost {number(reduced_costs(state)[arc], 4)}."
        if (found := self.of(state, [arc]).get(arc)) is None:
            return said
        drawing, (low, high) = self._session.instance.draft, (number(end, 6) for end in found)
        cost = "its cost" + ", both ways," * bool(drawing.two_way[drawing.edge_of_arc[arc]])
        within = {
            (True, True): f"while {cost} is from {low} to {high}",
            (True, False): f"while {cost} is at least {low}",
            (False, True): f"while {cost} is at most {high}",
            (False, False): "whatever it costs",
        }[found[0] > -np.inf, found[1] < np.inf]
        if low == high:
            within = f"only while {cost} is just {low}"
        return f"{said} The flow stays optimal {within}."


def _search(ranges: Any, edge_of_arc: Any, wanted: list[int]) -> Iterator[dict[int, Range]]:
    """The reverses of the two-way edges come after all the edges."""
    twins, edges = np.full(len(edge_of_arc), -1), edge_of_arc.max() + 1
    twins[edges:], twins[edge_of_arc[edges:]] = edge_of_arc[edges:], np.arange(edges, len(twins))
    found: dict[int, Range] = {}
    count = _AT_A_TIME // len(twins) + 1
    for first in range(0, len(wanted), count):
        arcs = np.array(wanted[first : first + count])
        ends = zip(*ranges().of(arcs, twins[arcs]), strict=True)
        yield (found := found | dict(zip(arcs.tolist(), ends, strict=True)))

"""Advice on capacity, worked out in the background: what cures a cut, and what a full arc's is worth."""

from dataclasses import replace
from functools import partial
from typing import Any

from explorer.analysis.capacity import Cure, capacity_worth, cure, first_rate
from explorer.app.playback.worker import Job
from explorer.app.workspace import actions
from explorer.app.workspace.notice import Notice
from explorer.app.workspace.session import Session
from explorer.errors import InfeasibleError
from explorer.solvers.state import Result
from explorer.views.canvas.picture import number
from explorer.views.flows.embedding import Item

# The places that the sentence names. The table has them all.
_MOST_NAMED = 3
# A saving below this share of the cost is rounding.
_NOTHING = 1e-9


class CapacityAdvice:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._found: dict[str, tuple[Any, Any]] = {}

    def _known(self, name: str, about: Any, work: Any) -> Any:
        """What the `work` gave, or its error. None until it is done."""
        if name not in self._found or self._found[name][0] != about:
            self._found[name] = about, None

            def take(job: Job) -> None:
                self._found[name] = about, job.error or job.value

            self._session.jobs.start(name, Job.call(work, self._session.solvers.heavy), take)
        return self._found[name][1]

    def _cure(self) -> Any:
        session = self._session
        if not isinstance(session.player.error, InfeasibleError):
            return None
        return self._known("cure", session.problem, partial(cure, session.problem))

    @property
    def cure(self) -> Cure | None:
        return found if isinstance(found := self._cure(), Cure) else None

    def advise(self, said: Notice) -> Notice:
        session, found = self._session, self._cure()
        if isinstance(found, InfeasibleError) and (session.problem.capacity is not None):
            return replace(
                said, text=f"{said.text} No extra capacity can cure it: a route is missing."
            )
        if not isinstance(found, Cure):
            return said
        at = session.instance.views.embedding
        places = [
            f"{number(x, 6)} on {at.arc_name(arc)}"
            for arc, x in zip(found.arcs, found.extra, strict=True)
        ]
        places += [
            f"{number(x, 6)} at {at.name(node)}"
            for node, x in zip(found.nodes, found.node_extra, strict=True)
        ]
        where = (
            f"{number(found.total, 6)}: {', '.join(places)}" if len(places) > 1 else "".join(places)
        )
        if len(places) > _MOST_NAMED:
            where = f"{number(found.total, 6)}, in the {len(places):,} places that the table lists"
        text = f"{said.text} The least extra capacity that cures it is {where}."
        return Notice(
            text, "alarm", "Add it", lambda: actions.edit(session, session.scene.draft.cured(found))
        )

    def worth(self, state: Any, item: Item | None) -> str:
        """Of one more unit of capacity, if the item is an arc that this answer fills."""
        if not (item and item.kind == "arc" and isinstance(state, Result) and state.converged):
            return ""
        arc, limits = item.number, state.problem.capacity
        if not (state.saturated[arc] or (limits is not None and limits[arc] == 0)):
            return ""
        found = self._known(
            "worth", (state, arc), lambda: (capacity_worth(state, arc), first_rate(state, arc))
        )
        if not isinstance(found, tuple):
            return "It is full."
        (unit, rate), what = found, "lower the objective by" if state.reg else "save"
        if unit <= _NOTHING * abs(state.value):
            return "It is full, but more capacity here alone would save nothing."
        at_first = f", though at first at {number(rate)} a unit" * (number(rate) != number(unit))
        return f"It is full. One more unit of capacity would {what} {number(unit)}{at_first}."

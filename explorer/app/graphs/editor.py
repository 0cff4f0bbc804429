"""The edits of a drawing, and the node or arc that is chosen."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.app.graphs.capacity import CapacityAdvice
from explorer.app.graphs.draft import BLANK, Drawing
from explorer.app.graphs.flow_check import FlowCheck
from explorer.app.graphs.instance import BALANCE, TICK_PARTIAL
from explorer.app.graphs.mouse import TOOLS, Mouse, erased
from explorer.app.graphs.what_if import WhatIf
from explorer.app.playback.worker import Job
from explorer.app.workspace import actions
from explorer.app.workspace.notice import Notice
from explorer.app.workspace.session import Session
from explorer.errors import InputError
from explorer.problems.numerals import typed
from explorer.solvers.flows.feasibility import TWO_WAY_HINT
from explorer.views.flows.embedding import Item
from explorer.views.words import typeset

# From this many edges, laying a graph out takes over about 50 ms.
_HUGE = 40_000
# Among this many arcs, one that is marked can be seen without zooming in.
_PLAIN_TO_SEE = 5000


class GraphEditor:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._waiting: Hashable = None
        self.mouse, self.flow_check = Mouse(), FlowCheck(session)
        self.capacity, self.what_if = CapacityAdvice(session), WhatIf(session, self.flow_check)

    @property
    def _drawing(self) -> Drawing:
        return self._session.scene.draft

    @property
    def chosen(self) -> Item | None:
        return self._session.scene.tools.chosen

    def reset(self) -> None:
        self.mouse.cancel()

    def hint(self) -> str:
        session = self._session
        return session.instance.views.view(session.view).hint or TOOLS[session.tool]

    def gesture(self, kind: str, point: Floats, pixel: float) -> None:
        session, views = self._session, self._session.instance.views
        at, view = views.embedding, views.view(session.view)
        if view.start_at and kind == "click":
            actions.start_from(session, view.start_at(at, point))
        if view.costs_at and kind == "drag":
            session.stroke(self._drawing.with_costs(view.costs_at(at, point)))
        if not view.spatial:
            return session.end_stroke() if kind == "drop" else None
        two_way = session.scene.tools.two_way
        edit = self.mouse.gesture(
            session.tool, kind, at.position_of(point), pixel, self._drawing, at, two_way
        )
        if edit and edit.drawing is not self._drawing:
            self._edit(edit.drawing, edit.chosen, edit.gesture)
        elif edit:
            actions.use(session, chosen=self._in_use(edit.chosen))
        session.screen.touch()

    def _in_use(self, item: Item | None) -> Item | None:
        """In a lesson or a talk, a click on a two-way edge means the way that carries more."""
        session, edges = self._session, self._drawing.edge_of_arc
        state = session.player.shown[-1] if session.player.shown else None
        solved = state and state.problem is session.problem
        if session.screen.has_toolbar or not (item and item.kind == "arc" and state and solved):
            return item
        ways = np.flatnonzero(edges == edges[item.number])
        return Item("arc", int(max([item.number, *ways], key=state.flow.__getitem__)))

    def _edit(self, drawing: Drawing, chosen: Item | None, gesture: Hashable = None) -> None:
        apply = partial(actions.edit, self._session, drawing, gesture, chosen=chosen)
        self._once_laid_out(drawing, apply, gesture)

    def _once_laid_out(
        self, drawing: Drawing, then: Callable[[], None], gesture: Hashable = None
    ) -> None:
        """A huge graph of a new shape is laid out in the background, or all visitors would wait.

        The rest of a drag replaces a move that is still waiting.
        """
        session, screen = self._session, self._session.screen
        if "edit" in session.jobs and (gesture is None or gesture != self._waiting):
            return screen.mention(actions.STILL_EDITING)
        if len(drawing.tails) < _HUGE or drawing.has_shape_of(self._drawing):
            return then()
        self._waiting = gesture
        screen.tell(Notice("Applying the edit…", "hint"))
        job = Job.call(drawing.prepare)
        session.jobs.start(
            "edit", job, lambda job: screen.refuse(job.error) if job.error else then()
        )

    def command(self, name: str) -> None:
        session, history = self._session, self._session.history
        if name != "delete":
            if others := history.future if name == "redo" else history.past:
                self._once_laid_out(others[-1].draft, partial(session.undo, redo=name == "redo"))
        elif item := self.chosen:
            self._edit(erased(self._drawing, item), chosen=None)

    def change_chosen(self, chosen: Item | None = None, **values: Any) -> None:
        """Or else of that item, which is then chosen."""
        if not (chosen := chosen or self.chosen):
            return
        kind, index = chosen
        if kind == "arc" and index >= len(self._drawing.tails):
            index = int(self._drawing.edge_of_arc[index])
            values = {"lower_back" if name == "lower" else name: v for name, v in values.items()}
        # The reverse of an edge may be about to vanish.
        chosen = Item(kind, index) if {"two_way", "tails"} & values.keys() else chosen
        self._edit(self._drawing.changed(index, **values), chosen)

    def type_number(self, name: str, text: str, item: Item | None = None) -> None:
        """For what is chosen. It raises `InputError` if that is no such number."""
        value = _typed(text, name)
        if value is None and name == "cost":
            self.change_chosen(item, measured=True)
        else:
            self.change_chosen(item, **{name: BLANK[name] if value is None else value})

    def visit(self, item: Item) -> None:
        """Choose it, and bring the picture there."""
        session, views = self._session, self._session.instance.views
        scene = session.scene.using(chosen=item)
        session.act(scene if views.view(session.view).spatial else scene.showing(view="Graph"))
        session.screen.fly(views.embedding.surroundings(item))

    def choose(self, item: tuple[int, ...]) -> None:
        session, arc = self._session, Item("arc", item[0])
        spatial = session.instance.views.view(session.view).spatial
        if spatial and session.problem.n_arcs <= _PLAIN_TO_SEE:
            return actions.use(session, chosen=arc)
        self.visit(arc)

    def marked(self) -> tuple[tuple[int, ...], str] | None:
        if not (chosen := self.chosen) or chosen.kind != "arc":
            return None
        return (chosen.number,), self._session.instance.views.embedding.arc_name(chosen.number)

    def set_partial(self, on: bool) -> None:
        if on != self._drawing.partial:
            actions.edit(self._session, replace(self._drawing, partial=on))

    def arrange(self, name: str) -> None:
        session, drawing = self._session, self._drawing

        def take(job: Job) -> None:
            if job.error:
                session.screen.refuse(job.error)
            elif self._drawing is drawing:
                actions.edit(session, job.value)
                session.screen.framing += 1

        def work() -> Drawing:
            (arranged := drawing.arranged(name)).prepare()
            return arranged

        session.jobs.start("layout", Job.call(work), take)

    def balance(self) -> None:
        try:
            actions.edit(self._session, self._drawing.balanced())
        except InputError as error:
            self._session.screen.mention(str(error))

    def advise(self, said: Notice) -> Notice:
        if finding := self.flow_check.notice():
            return self.what_if.advise(finding)
        said = replace(said, text=typeset(said.text)) if self._session.instance.fault else said
        if not self._session.screen.has_toolbar:
            said = replace(said, text=said.text.partition(f" {TICK_PARTIAL}")[0])
        if said.remedy == BALANCE:
            return replace(said, action=self.balance)
        if self.capacity.cure:
            said = replace(said, text=said.text.removesuffix(TWO_WAY_HINT))
        if said.text.endswith(TWO_WAY_HINT):
            both = replace(self._drawing, two_way=np.ones(len(self._drawing.tails), bool))
            text = said.text.replace(" (directed=False)", "")
            return Notice(text, "alarm", "Make them two-way", partial(self._edit, both, None))
        return self.what_if.advise(self.capacity.advise(said))


def _typed(text: str, name: str) -> float | None:
    """None for an emptied box, and for no limit."""
    if not text.strip() or ("capacity" in name and text.strip().lower() == "none"):
        return None
    try:
        value = typed(text)
    except InputError as error:
        raise InputError(f"{error} So nothing was changed.") from None
    if np.isinf(value) and not (value > 0 and "capacity" in name):
        raise InputError("Only a capacity can be infinite, so nothing was changed.")
    if value < 0 and name not in ("cost", "supply"):
        raise InputError("A bound cannot be negative, so nothing was changed.")
    return None if np.isinf(value) else value

"""The edits of a drawing, and the node or arc that is chosen."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import param

from explorer._arrays import Floats
from explorer.app.graphs.capacity import CapacityAdvice
from explorer.app.graphs.draft import BLANK, Drawing
from explorer.app.graphs.flow_check import FlowCheck
from explorer.app.graphs.instance import BALANCE
from explorer.app.graphs.mouse import Mouse, erased
from explorer.app.graphs.what_if import WhatIf
from explorer.app.playback.worker import Job
from explorer.app.workspace.notice import Notice
from explorer.app.workspace.session import STILL_EDITING, Session
from explorer.errors import InputError
from explorer.solvers.flows.feasibility import TWO_WAY_HINT
from explorer.views.flows.embedding import Item

# If undoing moves the bounds by this share of their size, it has brought back another graph, which is
# then fitted to the pane. Up to so many nodes, one edit can do as much.
_ELSEWHERE, _FEW_NODES = 0.4, 8
# From this many edges, laying a graph out takes over about 50 ms.
_HUGE = 40_000


class GraphEditor(param.Parameterized):
    two_way = param.Boolean(True)
    chosen = param.Parameter(None)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._continued = session, False
        self.mouse, self.flow_check = Mouse(), FlowCheck(session)
        self.capacity, self.what_if = CapacityAdvice(session), WhatIf(session, self.flow_check)
        self.param.watch(lambda _: session.touch(), "chosen")
        session.param.watch(lambda _: self.mouse.cancel(), "tool")

    @property
    def _drawing(self) -> Drawing:
        return self._session.drafts.value

    def reset(self) -> None:
        self.mouse.cancel()
        self.chosen = None

    def gesture(self, kind: str, point: Floats, pixel: float) -> None:
        session, views = self._session, self._session.instance.views
        at, view = views.embedding, views.view(session.view)
        if view.start_at and kind == "click":
            session.start_from(view.start_at(at, point))
        if view.costs_at and kind == "drag":
            session.stroke(self._drawing.with_costs(view.costs_at(at, point)))
        if not view.spatial:
            return session.end_stroke() if kind == "drop" else None
        edit = self.mouse.gesture(
            session.tool, kind, point + at.origin, pixel, self._drawing, at, self.two_way
        )
        if edit and edit.drawing is not self._drawing:
            self._edit(edit.drawing, edit.chosen, edit.continued)
        elif edit:
            self.chosen = edit.chosen
        session.touch()

    def _edit(self, drawing: Drawing, chosen: Item | None, continued: bool = False) -> None:
        # The rest of a drag replaces a move that is still waiting, and takes its place in the undoing.
        waiting = "edit" in self._session.jobs
        replaces, continued = continued and waiting, self._continued if waiting else continued

        def apply() -> None:
            if chosen != self.chosen:
                self.chosen = None
            self._session.edit(drawing, continued)
            self.chosen = chosen

        self._continued = continued
        self._once_laid_out(drawing, apply, replaces)

    def _once_laid_out(
        self, drawing: Drawing, then: Callable[[], None], replaces: bool = False
    ) -> None:
        """A huge graph of a new shape is laid out in the background, or all visitors would wait."""
        session = self._session
        if "edit" in session.jobs and not replaces:
            return session.tell(Notice(STILL_EDITING, "hint"))
        if len(drawing.tails) < _HUGE or drawing.has_shape_of(self._drawing):
            return then()
        session.tell(Notice("Applying the edit…", "hint"))
        job = Job.call(lambda: drawing.embedding.prepare())
        session.jobs.start(
            "edit", job, lambda job: session.refuse(job.error) if job.error else then()
        )

    def command(self, name: str) -> None:
        drafts = self._session.drafts
        if name != "delete":
            others = drafts.future if name == "redo" else drafts.past
            self._once_laid_out(others[-1] if others else self._drawing, partial(self._undo, name))
        elif item := self.chosen:
            self._edit(erased(self._drawing, item), chosen=None)

    def _undo(self, name: str) -> None:
        session, before = self._session, self._session.instance.views.embedding
        session.undo(redo=name == "redo")
        at = session.instance.views.embedding
        same = np.allclose(before.bounds, at.bounds, atol=_ELSEWHERE * at.extent)
        session.touch(reframe=not same and len(at.places) > _FEW_NODES)

    def change_chosen(self, **values: Any) -> None:
        if self.chosen:
            kind, index = self.chosen
            index = index if kind == "node" else int(self._drawing.edge_of_arc[index])
            # The reverse of an edge may be about to vanish.
            self.chosen = Item(kind, index) if {"two_way", "tails"} & values.keys() else self.chosen
            self._edit(self._drawing.changed(index, **values), self.chosen)

    def set_number(self, name: str, value: float | None) -> None:
        """Of what is chosen. None is an emptied box."""
        if value is None and name == "cost":
            self.change_chosen(measured=True)
        else:
            self.change_chosen(**{name: BLANK[name] if value is None else value})

    def visit(self, item: Item) -> None:
        """Choose it, and bring the picture there."""
        session, views = self._session, self._session.instance.views
        if not views.view(session.view).spatial:
            session.display("Graph")
        self.chosen = item
        session.fly(views.embedding.surroundings(item))

    def set_partial(self, on: bool) -> None:
        if on != self._drawing.partial:
            self._session.edit(replace(self._drawing, partial=on))

    def balance(self) -> None:
        try:
            self._session.edit(self._drawing.balanced())
        except InputError as error:
            self._session.tell(Notice(str(error), "hint"))

    def advise(self, said: Notice) -> Notice:
        if finding := self.flow_check.notice():
            return self.what_if.advise(finding)
        if said.remedy == BALANCE:
            return replace(said, action=self.balance)
        if self.capacity.cure:
            said = replace(said, text=said.text.removesuffix(TWO_WAY_HINT))
        if said.text.endswith(TWO_WAY_HINT):
            both = replace(self._drawing, two_way=np.ones(len(self._drawing.tails), bool))
            text = said.text.replace(" (directed=False)", "")
            return Notice(text, "alarm", "Make them two-way", partial(self._edit, both, None))
        return self.what_if.advise(self.capacity.advise(said))

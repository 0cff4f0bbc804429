"""The edits of a sketch."""

from dataclasses import replace
from typing import Any

import param

from explorer._arrays import Floats
from explorer.app.couplings.draft import Sketch
from explorer.app.couplings.mouse import Mouse
from explorer.app.workspace.notice import Notice
from explorer.app.workspace.session import Session
from explorer.problems.coupling import CouplingProblem


class CouplingEditor(param.Parameterized):
    brush = param.Number(0.05, bounds=(0.01, 0.15))

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._mouse = session, Mouse()

    def reset(self) -> None:
        self._mouse.cancel()

    def gesture(self, kind: str, point: Floats, pixel: float) -> None:
        session, starting = self._session, kind in ("click", "grab")
        views, view = session.instance.views, session.instance.views.view(session.view)
        if starting:
            session.stroking = False
        if view.start_at and kind == "click":
            session.start_from(view.start_at(views.measures, point))
        if view.costs_at and kind == "drag":
            cost, problem = view.costs_at(views.measures, point), views.measures.problem
            session.stroke(Sketch("given", given=CouplingProblem(problem.a, problem.b, cost)))
        sketch = self._mouse.gesture(
            session.tool,
            starting,
            point,
            pixel,
            radius=self.brush,
            sketch=session.drafts.value,
            views=views,
            view=session.view,
            alone=session.in_grid,
        )
        if sketch is not session.drafts.value:
            session.stroke(sketch)
        if kind in ("click", "drop"):
            session.end_stroke()

    def command(self, name: str) -> None:
        if name != "delete":
            self._session.undo(redo=name == "redo")

    def change(self, **fields: Any) -> None:
        sketch = self._session.drafts.value
        if any(getattr(sketch, name) != value for name, value in fields.items()):
            self._session.edit(replace(sketch, **fields))

    def advise(self, said: Notice) -> Notice:
        return said

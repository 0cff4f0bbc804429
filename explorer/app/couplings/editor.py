"""The edits of a sketch."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.app.couplings.draft import SIDES, Sketch
from explorer.app.couplings.mouse import Mouse
from explorer.app.couplings.plan_check import PlanCheck
from explorer.app.workspace import actions
from explorer.app.workspace.notice import Notice
from explorer.app.workspace.session import Session
from explorer.problems.coupling import CouplingProblem
from explorer.views.canvas.panels import Panel
from explorer.views.couplings.registry import CouplingViews


class CouplingEditor:
    def __init__(self, session: Session) -> None:
        self._session, self._mouse = session, Mouse()
        self.plan_check = PlanCheck(session)
        self._pair: tuple[Any, tuple[int, ...]] = None, ()

    @property
    def views(self) -> CouplingViews:
        """The instance's, along the axes that the visitor has chosen."""
        return self._session.instance.views.along(self._session.scene.display.axes)

    def check_plan(self, plan: Any, regularised: bool = False) -> None:
        """Show a plan from elsewhere with its audit, by the settings' objective if `regularised`."""
        self.plan_check.start(plan, regularised)

    @property
    def inputs(self) -> Sequence[Panel]:
        """The panel of each measure, as far as it is on show."""
        session = self._session
        return session.instance.views.inputs(
            session.view, session.in_grid, editable=session.screen.has_toolbar
        )

    @property
    def chooses_side(self) -> bool:
        """Whether the brush can paint where the source and the target share a panel."""
        session = self._session
        shared = session.instance.views.shared_panel(session.view, self.inputs)
        return session.tool == "Brush" and shared is not None

    def reset(self) -> None:
        self._mouse.cancel()

    def choose(self, item: tuple[int, ...]) -> None:
        """Until the picture is clicked, or the problem changes."""
        session, views = self._session, self.views
        self._pair = session.problem, item
        names = (session.view, *views.names)
        actions.display(session, view=next((n for n in names if views.view(n).pair), names[0]))

    def marked(self) -> tuple[tuple[int, ...], str] | None:
        problem, pair = self._pair
        if not pair or problem is not self._session.problem:
            return None
        shape = problem.shape or ()
        ends = [tuple(map(int, np.unravel_index(k, shape))) if shape[1:] else k for k in pair]
        return pair, "{} → {}".format(*ends)

    def hint(self) -> str:
        session = self._session
        view, own = session.instance.views.view(session.view), session.instance.tools[session.tool]
        if view.costs_at or view.start_at:
            return view.hint
        if self.chooses_side and not self.inputs:
            own = f"Drag to paint the {SIDES[session.scene.tools.side]}."
        pointing = view.hint if session.problem else ""
        return " ".join((pointing, own) if session.tool == "Inspect" else (own, pointing)).strip()

    def gesture(self, kind: str, point: Floats, pixel: float) -> None:
        session, starting = self._session, kind in ("click", "grab")
        views, view = self.views, self.views.view(session.view)
        if starting:
            session.end_stroke()
            session.screen.revision, self._pair = session.screen.revision + 1, (None, ())
        if view.start_at and kind == "click":
            actions.start_from(session, view.start_at(views.measures, point))
        if view.costs_at and kind == "drag":
            cost, problem = view.costs_at(views.measures, point), views.measures.problem
            about = replace(problem._clouds, points=() if problem.shape else problem._points)
            dragged = CouplingProblem(problem.a, problem.b, cost)._with(about)
            session.stroke(Sketch("given", given=dragged))
        tools, before = replace(session.scene.tools, tool=session.tool), session.scene.draft
        sketch = self._mouse.gesture(
            tools, starting, point, pixel, before, views, session.view, self.inputs
        )
        if sketch is not before:
            session.stroke(sketch)
        if kind in ("click", "drop"):
            session.end_stroke()

    def command(self, name: str) -> None:
        if name != "delete":
            self._session.undo(redo=name == "redo")

    def change(self, **fields: Any) -> None:
        sketch = self._session.scene.draft
        if any(getattr(sketch, name) != value for name, value in fields.items()):
            actions.edit(self._session, replace(sketch, **fields))

    def clear(self) -> None:
        """Nothing of any files is left then, so they are no longer in use."""
        session = self._session
        if "Eraser" not in session.instance.tools:  # The click crossed a change of problem.
            return
        scene = replace(session.scene.edited(session.scene.draft.cleared()), files=None)
        session.act(actions.with_tool(session, scene.using(side=0), self._tool_to_fill(0)))

    def _tool_to_fill(self, measure: int) -> str:
        return "Brush" if "Brush" in self._session.instance.tools else SIDES[measure].title()

    def advise(self, said: Notice) -> Notice:
        """An empty measure is to be filled with a tool, which the visitor may not have in hand."""
        session, instance = self._session, self._session.instance
        if finding := self.plan_check.notice():
            return finding
        if not instance.fault or (empty := instance.draft.empty) is None or not instance.editable:
            return said
        if (tool := self._tool_to_fill(empty)) not in instance.tools:
            return replace(said, text=f"{said.text} Open a file for it.")
        aim, side = "Paint in it" if tool == "Brush" else "Place some points", min(empty, 1)
        at_hand = session.tool == tool and (
            self.inputs or tool != "Brush" or side == session.scene.tools.side
        )
        if at_hand:
            return replace(said, text=f"{said.text} {aim}.")
        return replace(
            said, remedy=aim, action=partial(actions.take_tool, session, tool, side=side)
        )

"""The frame that the pages share: sidebar, tools over the stage, and a column of facts."""

import base64
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import panel as pn

from explorer.app.ui import widgets as w
from explorer.app.ui.components import Gallery, static
from explorer.app.ui.files import FilesView
from explorer.app.ui.sidebar import Sidebar
from explorer.app.ui.stage import Stage
from explorer.app.workspace import actions, showing
from explorer.app.workspace.files import Files
from explorer.app.workspace.session import Session
from explorer.views.canvas.picture import Picture
from explorer.views.flows.view import LAYERS
from explorer.views.render.svg import svg


def thumbnail(name: str, title: str, picture: Picture) -> dict[str, str]:
    image = base64.b64encode(svg(picture, 210, 130).encode()).decode()
    return {"name": name, "title": title, "image": f"data:image/svg+xml;base64,{image}"}


class Page:
    files: Files

    def __init__(self, session: Session, objective: Callable[[str], tuple[str, str]]) -> None:
        """`objective` gives what a regulariser minimises and what that is subject to, for `as_formula`."""
        self.session = session
        self.stage = Stage(session, css_classes=["stage"], sizing_mode="stretch_both", margin=0)
        self.sidebar, self._objective = Sidebar(session), objective
        # What a lesson may show.
        self.lendable = dict(self.sidebar.parts)

    def gallery(self, thumbnails: list[dict[str, str]]) -> Gallery:
        gallery = Gallery(partial(actions.pick_preset, self.session), items=thumbnails)
        self.session.watch(lambda: w.show(gallery, current=self.session.preset))
        return gallery

    def assemble(
        self,
        problem: Sequence[Any],
        beside_tools: Sequence[Any],
        chosen: Sequence[Any],
        display: Sequence[Any] = (),
        table: Callable[[], Any] | None = None,
    ) -> None:
        """`chosen` has the numbers of what was clicked. `table` makes what stands beside the picture,
        when that is first asked for."""
        session, self._chosen = self.session, chosen
        self._problem = w.column(w.heading("Problem"), *problem)
        self._left = w.region(
            "controls", self._problem, w.heading("Regulariser"), *self.sidebar.parts.values()
        )
        self._guide, self._lesson = w.region("guide"), w.region("lesson")
        self._tools = self._toolbar(beside_tools)
        formula, schedule = w.note(), self.stage.chart("schedule", "small-chart")

        def refresh() -> None:
            kinds = session.solvers.in_play
            lines = [self._objective(kind)[0] for kind in kinds] + [self._objective(kinds[0])[1]]
            w.show(formula, object=w.as_formula("\n".join(lines)))
            w.show(schedule, visible=session.solvers.staged and not session.screen.guided)

        session.watch(refresh)
        self._facts = w.region(
            "facts",
            w.heading("Objective"),
            formula,
            *chosen,
            w.heading("Show"),
            *self._display(),
            *display,
            *self._chart(),
            schedule,
        )
        self._table, self._made = w.region("table", visible=False), dict[str, Any]()
        panel = partial(
            FilesView, session, self.files, css_classes=["sheet"], sizing_mode="stretch_both"
        )
        self._beside: dict[str, Callable[[], Any]] = {
            "files": panel,
            **({"table": table} if table else {}),
        }
        centre = w.region("centre", self._tools, self.stage)
        self._grid = pn.Column(
            self._left,
            centre,
            self._table,
            self._facts,
            sizing_mode="stretch_both",
            margin=0,
            stylesheets=[static("page.css")],
        )
        # A grid cannot be hidden by Panel, whose rule for that it overrides.
        self.layout = pn.Column(
            self._grid, sizing_mode="stretch_both", margin=0, styles={"min-height": "0"}
        )
        session.watch(self._arrange)

    def guided(self, guide: Any, controls: Sequence[str]) -> None:
        """For a lesson: its guide, and only the controls that it names."""
        if not self.session.screen.guided:
            self.session.screen.guided = True
            self._guide.objects = [guide]
            self._facts.objects = [each for each in self._facts if each not in self._chosen]
            self._lesson.objects = [self._guide, self._left, *self._chosen]
            self._grid[0] = self._lesson
        self._left.objects = [self.lendable[name] for name in controls]
        self._arrange()

    def compact(self) -> None:
        """For a notebook, which is narrow: one column beside the picture, with the presets folded away."""
        self._left.objects = [
            w.fold("Another problem", lambda: [self._problem]),
            *self._left.objects[1:],
        ]
        self.stage.embedded = True
        self._arrange()

    def _arrange(self) -> None:
        """`page.css` and `region.css` have a layout for each of these classes."""
        screen, panel = self.session.screen, self.session.scene.tools.panel
        has_content = panel in self._beside and (panel != "files" or self.files.opened is not None)
        tabled = has_content and screen.has_toolbar
        for name, make in self._beside.items():
            if (shown := tabled and name == panel) and name not in self._made:
                self._made[name] = make()
                self._table.append(self._made[name])
            if name in self._made:
                w.show(self._made[name], visible=shown)
        w.show(self._table, visible=tabled)
        classes = {
            "wide": bool(self.session.mode.charts)
            or self.stage.embedded
            or tabled
            or screen.guided,
            "tabled": tabled,
            "embedded": self.stage.embedded,
            "guided": screen.guided,
            "presenting": screen.presenting,
        }
        held = [name for name, holds in classes.items() if holds]
        w.show(self._grid, css_classes=held)
        for region in (self._left, self._lesson, self._facts):
            w.show(region, css_classes=[region.css_classes[0], *held])
        w.show(self._tools, visible=screen.has_toolbar)

    def _toolbar(self, more: Sequence[Any]) -> Any:
        session = self.session
        tools = w.control(
            session,
            w.styled(w.Buttons, sizing_mode=None),
            lambda: {"options": list(session.instance.tools), "value": session.tool},
            partial(actions.take_tool, session),
        )
        undo, redo = (
            w.button(name.title(), partial(session.editor.command, name), sizing_mode=None)
            for name in ("undo", "redo")
        )
        hint = w.note(margin=(0, 10, 2, 10))

        def refresh() -> None:
            w.show(hint, object=w.as_note(showing.hint(session)))
            w.show(undo, disabled=not session.history.past)
            w.show(redo, disabled=not session.history.future)

        session.watch(refresh)
        styles = {"align-items": "center", "flex-wrap": "wrap", "gap": "0 6px"}
        return w.column(
            w.row(tools, *more, pn.HSpacer(), undo, redo, margin=(2, 10, 0, 10), styles=styles),
            hint,
            FilesView(session, self.files, brief=True, sizing_mode="stretch_width"),
            styles={"border-bottom": w.LINE},
        )

    def _display(self) -> list[Any]:
        session = self.session

        def offered() -> Sequence[str]:
            return getattr(session.instance.views.view(session.view), "layers", ())

        def shown() -> dict[str, Any]:
            chosen = [name for name in offered() if name in session.scene.display.layers]
            return {"options": {LAYERS[name]: name for name in offered()}, "value": chosen}

        def take(chosen: list[str]) -> None:
            hidden = [name for name in session.scene.display.layers if name not in offered()]
            actions.display(session, layers=(*hidden, *chosen))

        view = w.control(
            session,
            w.styled(w.Select, label="View"),
            lambda: {"options": session.instance.views.names, "value": session.view},
            lambda name: actions.display(session, view=name),
        )
        layers = w.control(session, w.styled(w.Checks), shown, take)
        layers.stylesheets = [
            *layers.stylesheets,
            ".bk-input-group { display: grid; grid-template-columns: 1fr 1fr; }",
        ]
        return [view, layers]

    def _chart(self) -> list[Any]:
        session = self.session

        def shown() -> dict[str, Any]:
            names = list(session.instance.charts)
            visible = "chart" in session.mode.controls and len(names) > 1
            return {"options": names, "value": session.chart, "visible": visible}

        choice = w.styled(w.Buttons, margin=(10, 0, 0, 0))
        choice.stylesheets = [*choice.stylesheets, ".bk-btn-group .bk-btn { padding: 0 4px; }"]
        chart = self.stage.chart("convergence", "main-chart")
        session.watch(
            lambda: w.show(chart, visible=not (session.mode.charts or self.stage.has_chart))
        )
        return [
            w.control(session, choice, shown, lambda name: actions.display(session, chart=name)),
            chart,
        ]

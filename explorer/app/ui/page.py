"""The frame that the pages share: sidebar, tools over the stage, and a column of facts."""

import base64
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import panel as pn

from explorer.app.ui import widgets as w
from explorer.app.ui.components import static
from explorer.app.ui.files import FilesView
from explorer.app.ui.sidebar import Sidebar
from explorer.app.ui.stage import Stage
from explorer.app.workspace.files import Files
from explorer.app.workspace.picking import Picker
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
        self.picker, self._embedded = Picker(session), False
        # What a lesson may show.
        self.lendable = dict(self.sidebar.parts)

    def assemble(
        self,
        problem: Sequence[Any],
        beside_tools: Sequence[Any],
        facts: Sequence[Any],
        display: Sequence[Any] = (),
        table: Callable[[], Any] | None = None,
    ) -> None:
        """`table` makes what stands beside the picture, when that is first asked for."""
        session, settings = self.session, self.session.settings
        self._problem = w.column(w.heading("Problem"), *problem)
        self._left = w.region(
            "controls", self._problem, w.heading("Regulariser"), *self.sidebar.parts.values()
        )
        self._guide = w.region("guide", visible=False)
        self._tools = self._toolbar(beside_tools)
        formula, schedule = w.note(), self.stage.chart("schedule", "small-chart")

        def refresh() -> None:
            kinds = (
                ("KL", "L2")
                if "regulariser" not in session.mode.controls
                else (settings.regulariser,)
            )
            lines = [self._objective(kind)[0] for kind in kinds] + [self._objective(kinds[0])[1]]
            formula.object, schedule.visible = (
                w.as_formula("\n".join(lines)),
                session.solvers.staged,
            )

        w.watch(refresh, (settings, ["regulariser", "schedule", "mode"]), (session, ["edits"]))
        self._facts = w.region(
            "facts",
            w.heading("Objective"),
            formula,
            *facts,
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
            "filed": panel,
            **({"tabled": table} if table else {}),
        }
        centre = w.region("centre", self._tools, self.stage)
        self._grid = pn.Column(
            self._guide,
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
        w.watch(
            self._arrange,
            (settings, ["mode"]),
            (session, ["edits", "presenting", "tabled", "filed"]),
        )

    def guided(self, guide: Any, controls: Sequence[str]) -> None:
        """For a lesson: its guide, and only the controls that it names."""
        self._guide.param.update(objects=[guide], visible=True)
        self._left.objects = [self.lendable[name] for name in controls]
        self._arrange()

    def compact(self) -> None:
        """For a notebook, which is narrow: one column beside the picture, with the presets folded away."""
        self._left.objects = [
            w.fold("Another problem", lambda: [self._problem]),
            *self._left.objects[1:],
        ]
        self._embedded = True
        self._arrange()

    def _arrange(self) -> None:
        """`page.css` has a layout for each of these classes."""
        presenting, guided = self.session.presenting, self._guide.visible
        tabled = (self.session.tabled or self.session.filed) and not (presenting or guided)
        for name, make in self._beside.items():
            if (shown := tabled and getattr(self.session, name)) and name not in self._made:
                self._made[name] = make()
                self._table.append(self._made[name])
            if name in self._made:
                self._made[name].visible = shown
        self._table.visible = tabled
        classes = {
            "wide": bool(self.session.mode.charts) or self._embedded or tabled,
            "tabled": tabled,
            "embedded": self._embedded,
            "guided": guided,
            "presenting": presenting,
        }
        self._grid.css_classes = [name for name, holds in classes.items() if holds]
        self._left.css_classes = ["controls", *["presenting"] * presenting]
        self._tools.visible = not (guided or presenting)

    def _toolbar(self, more: Sequence[Any]) -> Any:
        session = self.session
        tools = w.bound(
            pn.widgets.RadioButtonGroup,
            session,
            "tool",
            options=list(session.instance.tools),
            sizing_mode=None,
        )
        undo, redo = (
            w.button(name.title(), partial(session.editor.command, name), sizing_mode=None)
            for name in ("undo", "redo")
        )
        hint = w.note(margin=(0, 10, 2, 10))

        def refresh() -> None:
            tools.param.update(options=list(session.instance.tools), value=session.tool)
            tools.param.trigger(
                "value"
            )  # Panel keeps the place of a choice when the options change.
            view = session.instance.views.view(session.view)
            hint.object = w.as_note(view.hint or session.instance.tools.get(session.tool, ""))
            undo.disabled, redo.disabled = not session.drafts.past, not session.drafts.future

        w.watch(refresh, (session, ["tool", "edits", "view"]))
        styles = {"align-items": "center", "flex-wrap": "wrap", "gap": "0 6px"}
        return w.column(
            w.row(tools, *more, pn.HSpacer(), undo, redo, margin=(2, 10, 0, 10), styles=styles),
            hint,
            FilesView(session, self.files, brief=True, sizing_mode="stretch_width"),
            styles={"border-bottom": w.LINE},
        )

    def _layers(self) -> Mapping[str, str]:
        """The label of each layer that the present view has."""
        view = self.session.instance.views.view(self.session.view)
        return {name: LAYERS[name] for name in getattr(view, "layers", ())}

    def _display(self) -> list[Any]:
        session = self.session
        view, layers = w.styled(pn.widgets.Select, label="View"), w.styled(pn.widgets.CheckBoxGroup)
        layers.stylesheets = [
            *layers.stylesheets,
            ".bk-input-group { display: grid; grid-template-columns: 1fr 1fr; }",
        ]

        def refresh() -> None:
            offered = self._layers()
            view.param.update(options=session.instance.views.names, value=session.view)
            layers.param.update(
                options={label: name for name, label in offered.items()},
                value=[k for k in offered if k in session.layers],
            )

        def keep() -> None:
            hidden = [name for name in session.layers if name not in self._layers()]
            session.param.update(view=view.value, layers=hidden + layers.value)

        w.mirror(refresh, keep, [view, layers], (session, ["view", "layers", "edits"]))
        return [view, layers]

    def _chart(self) -> list[Any]:
        session = self.session
        choice = w.styled(pn.widgets.RadioButtonGroup, margin=(10, 0, 0, 0))
        chart = self.stage.chart("convergence", "main-chart")

        def refresh() -> None:
            names = list(session.instance.charts)
            choice.param.update(
                options=names, value=session.chart if session.chart in names else "Error"
            )
            choice.visible, chart.visible = (
                "chart" in session.mode.controls and len(names) > 1,
                not session.mode.charts,
            )

        w.mirror(
            refresh,
            lambda: session.param.update(chart=choice.value),
            [choice],
            (session, ["chart", "edits"]),
            (session.settings, ["mode"]),
        )
        return [choice, chart]

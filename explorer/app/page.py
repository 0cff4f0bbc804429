"""The frame that the pages share: sidebar, tools over the stage, and a column of facts."""

import base64
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import panel as pn

from explorer.app import widgets as w
from explorer.app.controls import Controls
from explorer.app.session import Session
from explorer.app.stage import Stage
from explorer.views.charts import EVENTS
from explorer.views.picture import Picture
from explorer.views.svg import svg


def thumbnail(name: str, title: str, picture: Picture) -> dict[str, str]:
    image = base64.b64encode(svg(picture, 210, 130).encode()).decode()
    return {"name": name, "title": title, "image": f"data:image/svg+xml;base64,{image}"}


class Page(pn.viewable.Viewer):
    # The events that can be marked on the curve of the error.
    events: tuple[str, ...] = ("stage",)

    def __init__(self, session: Session, decades: dict[str, tuple[float, float]]) -> None:
        super().__init__()
        self.session = session
        self.stage = Stage(session, sizing_mode="stretch_both", margin=0)
        self.controls = Controls(session, decades)

    def objective(self) -> str:
        """What is being minimised, for `as_formula`."""
        raise NotImplementedError

    def views(self) -> list[str]:
        raise NotImplementedError

    def layers(self) -> Mapping[str, str]:
        """The label of each layer that the present view has."""
        raise NotImplementedError

    def tools(self) -> Mapping[str, str]:
        """A hint for each tool."""
        raise NotImplementedError

    def assemble(
        self,
        problem: Sequence[Any],
        beside_tools: Sequence[Any],
        facts: Sequence[Any],
        display: Sequence[Any] = (),
    ) -> None:
        session = self.session
        self.sidebar = w.side(
            w.heading("Problem"), *problem, *self.controls.parts, width=268, border="right"
        )
        self.toolbar = self._toolbar(beside_tools)
        formula = w.note()
        w.watch(
            lambda: formula.param.update(object=w.as_formula(self.objective())),
            (session.settings, ["regulariser"]),
            (session, ["edits"]),
        )
        schedule = w.column(w.heading("Schedule"), self.stage.chart("schedule", 110))
        settings = session.settings
        w.watch(
            lambda: schedule.param.update(
                visible=session.scheduled(settings.regulariser) and settings.schedule != "constant"
            ),
            (settings, ["regulariser", "schedule"]),
        )
        key = "".join(
            f'<span><i style="background: {EVENTS[name]}"></i>{name}</span>' for name in self.events
        )
        self.facts = w.side(
            w.heading("Objective"),
            formula,
            *facts,
            w.heading("Show"),
            *self._display(),
            *display,
            w.styled(pn.pane.HTML, f"<h2>Error {key}</h2>", margin=(9, 0, 1, 0)),
            self.stage.chart("convergence", 140),
            schedule,
            width=272,
            border="left",
        )
        self.centre = pn.Column(
            self.toolbar,
            self.stage,
            sizing_mode="stretch_both",
            margin=0,
            styles={"min-width": "0"},
        )
        self.layout = pn.Row(
            self.sidebar,
            self.centre,
            self.facts,
            sizing_mode="stretch_both",
            margin=0,
            styles={"min-height": "0"},
        )

    def _toolbar(self, more: Sequence[Any]) -> Any:
        session = self.session
        tools = w.bound(
            pn.widgets.RadioButtonGroup,
            session,
            "tool",
            options=list(self.tools()),
            sizing_mode=None,
        )
        undo, redo = (
            w.button(name.title(), partial(session.command, name), sizing_mode=None)
            for name in ("undo", "redo")
        )
        hint = w.note(margin=(0, 10, 2, 10))

        def refresh() -> None:
            tools.param.update(options=list(self.tools()), value=session.tool)
            hint.object = w.as_note(self.tools().get(session.tool, ""))
            undo.disabled, redo.disabled = not session.drafts.past, not session.drafts.future

        w.watch(refresh, (session, ["tool", "edits"]))
        bar = w.row(
            tools,
            *more,
            pn.HSpacer(),
            undo,
            redo,
            margin=(2, 10, 0, 10),
            styles={"align-items": "center", "flex-wrap": "wrap", "gap": "0 6px"},
        )
        return w.column(bar, hint, styles={"border-bottom": w.LINE})

    def _display(self) -> list[Any]:
        session = self.session
        view = w.styled(pn.widgets.Select, label="View")
        two_columns = ".bk-input-group { display: grid; grid-template-columns: 1fr 1fr; }"
        layers = w.styled(pn.widgets.CheckBoxGroup)
        layers.stylesheets = [*layers.stylesheets, two_columns]
        busy = False

        def refresh() -> None:
            nonlocal busy
            busy, offered = True, self.layers()
            view.param.update(options=self.views(), value=session.view)
            layers.param.update(
                options={label: name for name, label in offered.items()},
                value=[k for k in offered if k in session.layers],
            )
            busy = False

        def keep(_: Any) -> None:
            if not busy:
                hidden = [name for name in session.layers if name not in self.layers()]
                session.param.update(view=view.value, layers=hidden + layers.value)

        w.watch(refresh, (session, ["view", "layers", "edits"]))
        view.param.watch(keep, "value")
        layers.param.watch(keep, "value")
        return [view, layers]

    def __panel__(self) -> Any:
        return self.layout

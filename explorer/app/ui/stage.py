"""The live picture with its sentence, legend and player, and the frames that keep it current.

The browser asks for each frame as it starts to paint the one before, so frames cannot pile up. Every
answer says how long to wait before asking again, or that nothing more is coming.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import panel as pn
import param
from panel.custom import Child

from explorer.app.playback.pacing import FramePacer
from explorer.app.playback.worker import right_of_way
from explorer.app.ui.components import static
from explorer.app.ui.internals import ONE_AT_A_TIME, Messenger, is_sent
from explorer.app.ui.live_plots import LivePlot
from explorer.app.ui.wire import Wire
from explorer.app.workspace import showing
from explorer.app.workspace.commands import command, hover
from explorer.app.workspace.session import Session
from explorer.views.canvas.colours import TRAFFIC
from explorer.views.canvas.picture import DOT_SIZE, DOT_SPEED, Bounds, Chart

# After an edit the old picture stays this long, in case the new answer is about to come. A large
# problem's is not, so it shows what it has sooner.
_GRACE, _HEAVY_GRACE = 0.12, 0.06
# Charts cost as much to paint as a small graph, and need not move as smoothly.
_CHART_PERIOD = 0.25
_PACER = FramePacer()
_DOTS = {"colour": TRAFFIC, "speed": DOT_SPEED}


class Stage(Messenger):
    """A notebook's `output` has a still that gives way to it. Inside a user's layout it has its own `still`,
    an image and a sentence, which is shown until the first answer."""

    plots = Child()
    prefix, output, still = param.String(), param.String(), param.Dict({})

    _esm = static(
        "dom.js",
        "internals.js",
        "cells.js",
        "plots.js",
        "traffic.js",
        "pointer.js",
        "legend.js",
        "player.js",
        "output.js",
        "stage.js",
    )
    _stylesheets = [static("theme.css", "legend.css", "stage.css")]  # noqa: RUF012

    def __init__(self, session: Session, **params: Any) -> None:
        super().__init__(plots=pn.Row(sizing_mode="stretch_both", margin=0), **params)
        self.prefix = self.name
        self._session, self._wire = session, Wire()
        self._charts: set[str] = set()
        self._drawn = self._charted = -1
        self._charted_at, self._pictures = 0.0, 1
        # Text and marks are this many times their usual size.
        self._scale = 1.0
        self._shape: Any = None
        self._zoom: tuple[int, Bounds] | None = None
        self._stale_since: float | None = None
        # Whether the browser is sure to ask again. If not, a change must prompt it.
        self._asking = True
        self.answering = self.answered = self.embedded = False
        self.on_answered: Callable[[], None] = lambda: None
        self._pools: dict[str, list[Any]] = {"": [], "chart ": []}
        self._arrange(1, 0)
        session.screen.on_change = self._prompt
        session.watch(self._foresee)

    def _foresee(self) -> None:
        """A plot costs far less to add before the page is sent than after."""
        if not is_sent(self) and (tapes := self._session.player.tapes):
            self._arrange(len(tapes), len(self._among_panes(self._session.study.beside())))

    def chart(self, name: str, css_class: str) -> Any:
        """A plot, for anywhere on the page, of the session's chart of this name."""
        self._charts.add(name)
        return LivePlot(
            f"{self.prefix}/{name}", "chart", css_classes=[css_class], sizing_mode="stretch_width"
        )

    def _arrange(self, pictures: int, charts: int) -> None:
        """Plots are made when first needed and then only hidden, so that they keep their data."""
        for kind, count in (("", pictures), ("chart ", charts)):
            pool = self._pools[kind]
            while len(pool) < count:
                cell = f"--{'chart' if kind else 'picture'}-{len(pool)}"  # `cells.js` sets these.
                styles = {
                    "position": "absolute",
                    "inset": f"var({cell}, 0)",
                    "width": "auto",
                    "height": "auto",
                    "align-self": "stretch",
                }
                pool.append(
                    LivePlot(
                        f"{self.prefix}/{kind}{len(pool)}", kind.strip() or "picture", styles=styles
                    )
                )
                self.plots.append(pool[-1])
            for k, pane in enumerate(pool):
                pane.visible = k < count

    def _prompt(self) -> None:
        if not self._asking:
            self._asking = True
            self._send_msg({"prompt": True})

    def _handle_msg(self, message: dict[str, Any]) -> None:
        with ONE_AT_A_TIME:
            self.answering = self.answered = True
            try:
                self._answer(message)
            finally:
                self.answering = False
            self.on_answered()

    @right_of_way()
    def _answer(self, message: dict[str, Any]) -> None:
        session = self._session
        if "ask" not in message:
            self._apply(message["events"])
            return
        self._asking = True
        wait: float | None = None
        try:
            if message["ask"] == "all":
                self._wire, self._drawn, self._charted = Wire(), -1, -1
            scale = float(np.clip(message.get("scale", 1), 1, 2))
            width, height = (
                float(np.clip(round(side / scale, -1), 100, 4000)) for side in message["size"]
            )
            seen = (width, height), _zoom_in(message), scale
            if (session.screen.pane_size, self._zoom, self._scale) != seen:
                session.screen.pane_size, self._zoom, self._scale = seen
                session.screen.touch()
            self._apply(message["events"])
            drawn, wait = self._drawn, self._frame()
            # A look that finds the answer to an edit not yet ready costs little, and is not held back.
            if self._drawn != drawn or not (session.player.hurried or session.jobs.pending):
                wait = _PACER.pace(self.prefix, wait)
        finally:
            self._asking = wait is not None and wait <= 0.03
            self._send_msg(self._wire.take() | {"wait": wait, "asker": message.get("asker")})

    def _apply(self, events: list[dict[str, Any]]) -> None:
        session = self._session
        for event in events:
            if "x" not in event:
                command(session, event["kind"], event.get("value"))
                continue
            point, pixel = np.array([event["x"], event["y"]], float), float(event["pixel"])
            if np.isfinite([*point, pixel]).all():
                hover(session, (point, pixel, int(event["pane"])))
                if event["kind"] != "hover":
                    hover(session, pointer=None)
                    session.editor.gesture(event["kind"], point, pixel)

    def _frame(self) -> float | None:
        session, wire, player = self._session, self._wire, self._session.player
        wait, now = session.poll(), time.monotonic()
        if self._drawn != session.screen.revision:
            self._stale_since = self._stale_since or now
            unready = player.hurried or (None in player.shown and wait is not None)
            grace = _HEAVY_GRACE if session.solvers.heavy and None not in player.shown else _GRACE
            if unready and self._drawn >= 0 and now < self._stale_since + grace:
                return 0.005
            self._draw()
            wait = 0 if wait is not None and wait <= 0.01 else wait
        if self._charted != self._drawn:
            if now > self._charted_at + _CHART_PERIOD or not player.playing:
                self._charted, self._charted_at = self._drawn, now
                self._draw_charts()
        if session.busy:  # Drawing may have given the worker more to do.
            wait = min(0.03, 0.03 if wait is None else wait)
        wire.put("page", "player", player.status())
        wire.put("page", "tip", {"text": showing.tip(session)})
        return wait

    def _draw(self) -> None:
        session, wire = self._session, self._wire
        window = self._zoom[1] if self._zoom and self._zoom[0] == session.screen.framing else None
        pictures, said = showing.pictures(session, window), showing.sentence(session)
        self._drawn, self._stale_since = session.screen.revision, None
        for k, picture in enumerate(pictures):
            wire.draw(f"{self.prefix}/{k}", picture, self._scale)
        wire.legend(pictures)
        self._pictures = len(pictures)
        bounds, titles = (
            [float(edge) for edge in pictures[0].bounds],
            [picture.title for picture in pictures],
        )
        wire.put(
            "page",
            "panes",
            {
                "titles": titles,
                "bounds": bounds,
                "framing": session.screen.framing,
                "flight": session.screen.flight,
                "tool": session.tool,
                "handles": pictures[0].handles,
                "presenting": session.screen.presenting,
                "toolbar": session.screen.has_toolbar,
                "dots": _DOTS | {"size": DOT_SIZE * self._scale},
            },
        )
        wire.put("page", "sentence", {"text": said.text, "tone": said.tone, "remedy": said.remedy})
        shape = (
            len(pictures),
            session.mode.name,
            bool(session.player.tapes),
            session.screen.presenting,
        )
        if shape != self._shape or session.mode.sweep:
            self._shape, self._charted_at = shape, 0.0

    @property
    def has_chart(self) -> bool:
        """Whether the chosen chart stands by the pictures, where the column of facts is out of sight.

        A lesson's text may name any chart. Elsewhere, the usual one is not worth the room.
        """
        session = self._session
        is_cramped = session.screen.presenting or self.embedded
        return session.screen.guided or (is_cramped and session.chart != "Error")

    def _among_panes(self, beside: dict[str, Chart]) -> list[Chart]:
        session = self._session
        if not self.has_chart:
            # Along a path the charts are the control, and so they stay while presenting.
            wanted = session.mode.sweep or not session.screen.presenting
            return session.study.among_panes() if wanted else []
        # An exact solver takes no steps to chart.
        blank = session.chart == "Error" and session.settings.regulariser == "exact"
        own = [
            chart for name, chart in beside.items() if session.screen.guided or name != "schedule"
        ]
        return session.study.among_panes() or ([] if blank else own)

    def _draw_charts(self) -> None:
        session, wire = self._session, self._wire
        found = session.study.beside()
        among = self._among_panes(found)
        self._arrange(self._pictures, len(among))
        for name in self._charts if session.screen.has_toolbar else ():
            wire.draw(f"{self.prefix}/{name}", found.get(name) or Chart((0, 0, 1, 1)))
        for k, chart in enumerate(among):
            wire.draw(f"{self.prefix}/chart {k}", chart, self._scale)
        paired = len(among) == self._pictures and session.chart in session.mode.under_each
        wire.put("page", "panes", {"charts": len(among), "paired": paired})
        for action in session.screen.on_drawn:
            action()


def _zoom_in(message: dict[str, Any]) -> tuple[int, Bounds] | None:
    """The part in view, if the visitor has zoomed or panned, with the framing that it belongs to."""
    if not message.get("window"):
        return None
    left, bottom, right, top = map(float, message["window"])
    sound = np.isfinite([left, bottom, right, top]).all() and left < right and bottom < top
    return (int(message["framing"]), (left, bottom, right, top)) if sound else None

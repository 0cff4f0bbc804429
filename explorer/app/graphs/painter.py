"""The pictures of the Graphs page: a view of each state, with what the visitor should notice marked."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.analysis.trace import trace
from explorer.app.graphs.editor import GraphEditor
from explorer.app.playback.tape import trail
from explorer.app.playback.worker import Job
from explorer.app.workspace.parts import Draw
from explorer.app.workspace.session import Session
from explorer.errors import InfeasibleError
from explorer.solvers.state import Result, State
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.picture import Bounds, Picture
from explorer.views.flows.highlights import audit_highlights, cut_highlights
from explorer.views.flows.registry import FlowViews
from explorer.views.flows.scales import FlowScales
from explorer.views.flows.view import Frame, Highlight


class GraphPainter:
    moving = False

    def __init__(self, session: Session, editor: GraphEditor) -> None:
        self._session, self._editor = session, editor
        self._scales: FlowScales | None = None
        self._fitted: tuple[Any, int] = None, -1
        self._kinds: tuple[Any, ...] = ()
        self._traced: tuple[Any, list[Floats]] = None, []

    @property
    def _views(self) -> FlowViews:
        return self._session.instance.views

    @property
    def follows_pointer(self) -> bool:
        """Among several panes, each marks what is pointed at."""
        return len(self._session.player.shown) > 1

    def calibrate(self, exact: Result | None) -> None:
        if exact is None:
            self._scales = None
        else:
            self._fit_scales(exact)

    def about(self, state: State | None, point: Floats, pixel: float) -> str:
        return self._views.view(self._session.view).tip(self._views.embedding, state, point, pixel)

    def snapshot(self, window: Bounds | None = None) -> Draw:
        self._fit_to_pane(zoomed=window is not None)
        session, views, shown = self._session, self._views, self._session.player.shown
        answers = [state for state in shown if isinstance(state, Result) and state.converged]
        kinds = tuple(state and (state.reg > 0, state.regulariser) for state in shown)
        if answers and len(answers) == len(shown) and not session.mode.sweep:
            self._fit_scales(*answers)
            self._kinds = kinds
        elif self._scales and all(shown) and (kinds != self._kinds or session.mode.sweep):
            # Nothing is known yet of how small these runs' flows will be.
            self._scales = replace(self._scales, least=0.0)
        scales = self._scales or FlowScales.guessed(views.embedding.graph)
        view, layers, band = session.view, self._layers(), self._editor.mouse.band
        size, tapes = session.screen.pane_size, session.player.tapes
        if session.player.playing:  # A flow that is out of balance has no traffic worth showing.
            layers = [layer for layer in layers if layer != "dots"]
        marked, traces = self._highlights(), self._traces()
        compared = self._editor.what_if.comparer()

        def paint(states: Sequence[State | None]) -> list[Picture]:
            differences = [compared(k, state) for k, state in enumerate(states)]
            change = max((each.largest for each in differences if each), default=0.0)
            pictures = [
                views.picture(
                    view,
                    Frame(
                        state,
                        replace(scales, change=change),
                        layers,
                        marked + traces[k : k + 1],
                        size,
                        window,
                        trail(tapes, k, state),
                        differences[k],
                        fits=False,
                    ),
                )
                for k, state in enumerate(states)
            ]
            for picture in pictures if band else ():
                start, end = views.embedding.on_page(np.array(band))
                picture.add("lines", draw.segments(start, end, colours.CHOSEN, 2.5))
            return pictures

        return paint

    @property
    def looks(self) -> Hashable | None:
        editor, session = self._editor, self._session
        own = editor.chosen or editor.flow_check.audit or editor.what_if.active or editor.mouse.band
        if own or session.screen.pointer or session.player.error:
            return None
        return (
            self._scales,
            session.scene.display.layers,
            session.player.playing,
            session.screen.pane_size,
        )

    def _fit_to_pane(self, zoomed: bool) -> None:
        """Tiers fill the pane. They hold still while the visitor edits them, or has zoomed in."""
        screen, views = self._session.screen, self._views
        size, framing = self._fitted
        if framing != screen.framing or (size != screen.pane_size and not zoomed):
            if (fitted := views.embedding.fitted(screen.pane_size)) is not views.embedding:
                views.embedding = fitted
                screen.framing += 1
            self._fitted = screen.pane_size, screen.framing

    def _fit_scales(self, *states: State) -> None:
        wanted = FlowScales.of(*states)
        self._scales = self._scales.refitted(wanted) if self._scales else wanted

    def _layers(self) -> list[str]:
        audit = self._editor.flow_check.audit
        if audit is None:
            return list(self._session.scene.display.layers)
        # The potentials are ours, and say nothing of a flow that is not optimal.
        return ["flow", *["potentials"] * audit.optimal, *["imbalance"] * (not audit.feasible)]

    def _highlights(self) -> list[Highlight]:
        session, marked, items = self._session, [], [self._editor.chosen]
        if isinstance(error := session.player.error, InfeasibleError):
            marked += cut_highlights(session.problem, error)
        if (audit := self._editor.flow_check.audit) and not self._editor.what_if.against_optimum:
            marked += audit_highlights(audit)
        if session.screen.pointer and self.follows_pointer:
            items.append(self._views.embedding.item_at(*session.screen.pointer[:2]))
        for kind, index in filter(None, items):
            nodes, arcs = ([index], []) if kind == "node" else ([], [index])
            marked.append(Highlight(colours.CHOSEN, nodes=nodes, arcs=arcs))
        return marked

    def _traces(self) -> list[Highlight]:
        """For each pane, where the chosen source's mass goes. They are found in the background."""
        session, chosen, at = self._session, self._editor.chosen, self._views.embedding
        if not (chosen and chosen.kind == "node" and at.graph.supply[chosen.number] > 0):
            return []
        if session.tool != "Inspect" or self._editor.what_if.active:
            return []
        shown = session.player.shown
        key, flowing = (chosen, shown), all(state and state.net_flow.any() for state in shown)
        if self._traced[0] != key and flowing and "trace" not in session.jobs:
            if self._traced[0] and self._traced[0][0] != chosen:
                self._traced = None, []

            def work() -> list[Floats]:
                return [trace(s.problem, s.net_flow, chosen.number) for s in filter(None, shown)]

            def take(job: Job) -> None:
                self._traced = key, job.value or []

            session.jobs.start("trace", Job.call(work, session.solvers.heavy), take)
        text = f"from {at.name(chosen.number)[:20]}"
        return [
            Highlight(colours.CHOSEN, text, arcs=np.arange(len(part)), amounts=part)
            for part in self._traced[1]
            if len(part) == len(at.lane)
        ]

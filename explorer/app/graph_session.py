"""A visitor's work on the Graphs page."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import param

from explorer._arrays import Floats
from explorer.app.drawing import Drawing
from explorer.app.editor import TOOLS, Editor, Item, erased, item_at
from explorer.app.session import Notice, Session
from explorer.app.worker import Job
from explorer.errors import InfeasibleError, InputError
from explorer.problems import checks, presets
from explorer.problems.flow import FlowProblem
from explorer.solvers import registry
from explorer.solvers.flows.methods import METHODS, features
from explorer.solvers.flows.prepare import reg_scale
from explorer.solvers.loop import solve
from explorer.solvers.state import Result, State
from explorer.views import colours, words
from explorer.views import picture as draw
from explorer.views.flow import FlowViews, cut_highlights
from explorer.views.flow_scales import FlowScales
from explorer.views.geometry import Geometry
from explorer.views.graph import DEFAULT_LAYERS, Highlight
from explorer.views.picture import Picture, number

# The exact optimum is worked out beside each run, up to this many arcs.
_MOST_FOR_OPTIMUM = 70_000


class GraphSession(Session):
    two_way = param.Boolean(True)
    chosen = param.Parameter(None)

    def __init__(self) -> None:
        super().__init__(Drawing.blank())
        self._editor = Editor()
        self._scales: FlowScales | None = None
        self._features: set[str] = set()
        self.param.update(view="Graph", layers=list(DEFAULT_LAYERS))
        self.param.watch(lambda _: self.touch(), "chosen")
        self.param.watch(lambda _: self._editor.cancel(), "tool")
        self.build(self.drafts.value)

    @property
    def drawing(self) -> Drawing:
        return self.drafts.value

    def open_preset(self, name: str) -> None:
        self.open_drawing(Drawing.of(presets.GRAPHS[name][1]()._graph()), name)

    def open_drawing(self, drawing: Drawing, preset: str = "", **settings: Any) -> None:
        self.chosen = self._scales = None
        self._editor.cancel()
        self.open(drawing, preset, lambda: self._strengths() | settings)
        self.view = self.views.names[0]
        if not len(drawing.supply):
            self.tool = "Draw"

    def _strengths(self) -> dict[str, float]:
        """Strengths at which each regulariser shows, but has not yet swamped the costs."""
        return {
            "epsilon": float(f"{0.2 * self.reg_scale('KL'):.1g}"),
            "alpha": float(f"{0.5 * self.reg_scale('L2'):.1g}"),
        }

    def build(self, draft: Drawing) -> None:
        graph = draft.graph()
        self.views = FlowViews(Geometry(graph))
        if self.view not in self.views.names:
            self.view = "Graph"
        self.fault = self._unfinished(draft)
        if self.fault:
            return
        try:
            self.problem = FlowProblem(**vars(graph))
        except InputError as error:
            self.fault = Notice(str(error), "alarm")
            return
        self._features = features(self.problem)
        if self.problem.n_arcs <= _MOST_FOR_OPTIMUM:
            self.later(
                "optimum",
                Job.call(partial(solve, self.problem, progress=False)),
                self._take_optimum,
            )

    def _unfinished(self, draft: Drawing) -> Notice | None:
        gives, takes = np.maximum(draft.supply, 0).sum(), np.maximum(-draft.supply, 0).sum()
        if not len(draft.tails):
            return Notice(f"Choose Draw. {TOOLS['Draw']}", "hint")
        if not (gives and takes) and (
            gives or takes or not ((draft.cost < 0).any() or draft.lower.any())
        ):
            tool = "Sink" if gives else "Source"
            return Notice(
                f"There is no {tool.lower()} yet. Choose {tool}, then click a node.", "hint"
            )
        if abs(gives - takes) > checks.ROUNDING * (gives + takes):
            text = f"Sources give {number(gives, 7)} but sinks take {number(takes, 7)}."
            return Notice(text, "hint", "Balance", self.balance)
        return None

    def _take_optimum(self, job: Job) -> None:
        if job.value is not None:
            self.optimum = job.value.value_linear
            self._fit_scales(job.value)

    def _fit_scales(self, *states: State) -> None:
        wanted = FlowScales.of(*states)
        self._scales = self._scales.refitted(wanted) if self._scales else wanted

    def methods(self, regulariser: str) -> list[registry.Method]:
        need = registry.regulariser(regulariser != "exact", regulariser)
        return registry.fitting(METHODS, self._features | {need})

    def reg_scale(self, regulariser: str) -> float:
        graph: Any = self.views.geometry.graph
        return reg_scale(graph, regulariser) if len(graph.supply) else 1.0

    def state_bytes(self) -> int:
        return 40 * (self.problem.n_arcs + self.problem.n_nodes)

    def can_start_from(self, state: State | None) -> bool:
        return state is not None and state.problem.n_nodes == self.problem.n_nodes

    def balance(self) -> None:
        try:
            self.edit(self.drawing.balanced())
        except InputError as error:
            self.tell(Notice(str(error), "hint"))

    def change_chosen(self, **values: Any) -> None:
        if self.chosen:
            kind, index = self.chosen
            index = index if kind == "node" else int(self.drawing.edge_of_arc[index])
            # The reverse of an edge may be about to vanish.
            self.chosen = Item(kind, index) if {"two_way", "tails"} & values.keys() else self.chosen
            self.edit(self.drawing.changed(index, **values))

    def command(self, name: str, value: Any = None) -> None:
        if name in ("undo", "redo"):
            self._editor.cancel()
            self.chosen, before = None, self.views.geometry.bounds
        if name == "delete" and (item := self.chosen):
            self.chosen = None
            self.edit(erased(self.drawing, item))
        super().command(name, value)
        if name in ("undo", "redo") and not np.allclose(
            before, self.views.geometry.bounds, atol=0.4 * self.views.geometry.extent
        ):
            self.framing += len(self.drawing.supply) > 8  # That was another graph altogether.

    def gesture(self, kind: str, point: Floats, pixel: float) -> None:
        if self.view == "Matrix":
            return
        at = self.views.geometry
        edit = self._editor.gesture(
            self.tool, kind, point + at.origin, pixel, self.drawing, at, self.two_way
        )
        if edit and edit.drawing is not self.drawing:
            if edit.chosen != self.chosen:
                self.chosen = None
            self.edit(edit.drawing, edit.continued)
        if edit:
            self.chosen = edit.chosen
        self.touch()

    def tip(self) -> str:
        if self.pointer is None:
            return ""
        point, pixel, pane = self.pointer
        state, at = dict(enumerate(self.player.shown)).get(pane), self.views.geometry
        if self.view == "Matrix":
            return self.views.about_cell(state, point)
        item = item_at(at, point + at.origin, pixel)
        if item is None:
            return ""
        return (words.about_node if item.kind == "node" else words.about_arcs)(
            at, state, item.number
        )

    def describe(self, state: State) -> str:
        return words.flow_sentence(state, self.optimum)

    def highlights(self, state: State | None) -> Sequence[Highlight]:
        marked = (
            cut_highlights(self.problem, self.error)
            if isinstance(self.error, InfeasibleError)
            else []
        )
        if self.chosen:
            kind, index = self.chosen
            marked.append(
                Highlight(colours.CHOSEN, "", [index] * (kind == "node"), [index] * (kind == "arc"))
            )
        return marked

    def pictures(self) -> list[Picture]:
        shown = self.player.shown or [None]
        answers = [state for state in shown if isinstance(state, Result) and state.converged]
        if len(answers) == len(shown):
            self._fit_scales(*answers)
        at = self.views.geometry
        scales = self._scales or FlowScales.guessed(at.graph)
        drawn = [
            self.views.picture(
                self.view, state, scales, self.layers, self.highlights(state), self.size
            )
            for state in shown
        ]
        if band := self._editor.band:
            for picture in drawn:
                picture.add(
                    "lines",
                    draw.segments(band[0] - at.origin, band[1] - at.origin, colours.CHOSEN, 2.5),
                )
        return drawn

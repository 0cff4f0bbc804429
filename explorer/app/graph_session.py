"""A visitor's work on the Graphs page."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import param

from explorer._arrays import Floats
from explorer.analysis.audit import Audit, audit_flow
from explorer.analysis.trace import trace
from explorer.app.drawing import Drawing
from explorer.app.editor import TOOLS, Editor, Item, erased, item_at
from explorer.app.session import Notice, Painter, Session
from explorer.app.tape import Tape
from explorer.app.worker import Job
from explorer.errors import InfeasibleError, InputError
from explorer.io.flows import flow_for
from explorer.problems import checks, presets
from explorer.problems.flow import FlowProblem
from explorer.solvers import registry
from explorer.solvers.flows.feasibility import TWO_WAY_HINT
from explorer.solvers.flows.methods import METHODS, features
from explorer.solvers.loop import iterate, solve
from explorer.solvers.state import Result, State
from explorer.views import colours, words
from explorer.views import picture as draw
from explorer.views.flow import FlowViews, audit_highlights, cut_highlights
from explorer.views.flow_scales import FlowScales
from explorer.views.graph import DEFAULT_LAYERS, Highlight
from explorer.views.picture import Picture, number

# The exact optimum is worked out beside each run, up to this many arcs.
_MOST_FOR_OPTIMUM = 70_000


class GraphSession(Session):
    two_way = param.Boolean(True)
    chosen = param.Parameter(None)
    presets = presets.GRAPHS
    decades = {"KL": (-3, 0.5), "L2": (-2.5, 2)}  # noqa: RUF012

    def __init__(self) -> None:
        super().__init__(Drawing.blank())
        self._editor = Editor()
        self._scales: FlowScales | None = None
        self._features: set[str] = set()
        self._audit: Audit | None = None
        self._traced: tuple[Any, list[Floats]] = None, []
        self.param.update(view="Graph", layers=list(DEFAULT_LAYERS))
        self.param.watch(lambda _: self.touch(), "chosen")
        self.param.watch(lambda _: self._editor.cancel(), "tool")
        self.build(self.drafts.value)

    @property
    def drawing(self) -> Drawing:
        return self.drafts.value

    def open_preset(self, name: str, **settings: Any) -> None:
        self.open_draft(Drawing.of(presets.GRAPHS[name][1]()._graph()), name, **settings)

    def open_draft(self, draft: Drawing, preset: str = "", **settings: Any) -> None:
        self.chosen = self._scales = None
        self._editor.cancel()
        self.open(draft, preset, lambda: self._strengths() | settings)
        self.view = self.views.names[0]
        if not len(draft.supply):
            self.tool = "Draw"

    def _strengths(self) -> dict[str, float]:
        """Strengths at which each regulariser shows, but has not yet swamped the costs."""
        return {
            "epsilon": float(f"{0.2 * self.reg_scale('KL'):.1g}"),
            "alpha": float(f"{0.5 * self.reg_scale('L2'):.1g}"),
        }

    def build(self, draft: Drawing) -> None:
        self.views, graph = FlowViews(draft.geometry), draft.geometry.graph
        vars(draft).pop("geometry")  # The drawings kept for undoing need not each keep theirs.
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

    def view_names(self) -> list[str]:
        return self.views.names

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

    def hover(self, pointer: tuple[Floats, float, int] | None) -> None:
        self.revision += len(self.player.shown) > 1  # Every pane marks what is pointed at.
        super().hover(pointer)

    def about(self, state: State | None, point: Floats, pixel: float) -> str:
        at = self.views.geometry
        if self.view == "Matrix":
            return self.views.about_cell(state, point)
        item = item_at(at, point + at.origin, pixel)
        return (
            (words.about_node if item.kind == "node" else words.about_arcs)(at, state, item.number)
            if item
            else ""
        )

    def restart(self, follow: bool = False, play: bool = True) -> None:
        self._audit = None
        self.later("audit", None)
        super().restart(follow, play)

    def check(self, given: Any) -> None:
        """Show a flow from elsewhere, and what an audit finds in it."""
        problem = self.problem
        if problem is None:
            return self.refuse(InputError("A flow can be checked only against a complete problem."))

        def take(job: Job) -> None:
            if job.error:
                return self.refuse(job.error)
            self.configure({"mode": "one"})
            self._audit, self.notice = job.value, None
            start = partial(iterate, problem, method=lambda *_: [{"flow": job.value.flow}])
            self.player.load(
                [Tape("", start, self.state_bytes())] * bool(np.isfinite(job.value.optimum)),
                True,
                hurried=True,
            )

        self.later(
            "audit",
            Job.call(lambda: audit_flow(problem, flow_for(problem, given), 1e-6), self.heavy),
            take,
        )

    def sentence(self) -> Notice:
        if self._audit and not self.notice:
            tone = "plain" if self._audit.optimal else "hint" if self._audit.feasible else "alarm"
            return Notice(self._audit.message, tone, "Back to the solver", self.restart)
        said = super().sentence()
        if isinstance(self.error, InfeasibleError) and said.text.endswith(TWO_WAY_HINT):
            both = replace(self.drawing, two_way=np.ones(len(self.drawing.tails), bool))
            return Notice(
                said.text.replace(" (directed=False)", ""),
                "alarm",
                "Make them two-way",
                partial(self.edit, both),
            )
        return said

    def _highlights(self) -> list[Highlight]:
        marked = (
            cut_highlights(self.problem, self.error)
            if isinstance(self.error, InfeasibleError)
            else []
        )
        marked += audit_highlights(self._audit) if self._audit else []
        at, items = self.views.geometry, [self.chosen]
        if self.pointer and len(self.player.shown) > 1:
            items.append(item_at(at, self.pointer[0] + at.origin, self.pointer[1]))
        for kind, index in filter(None, items):
            marked.append(
                Highlight(colours.CHOSEN, "", [index] * (kind == "node"), [index] * (kind == "arc"))
            )
        return marked

    def _trace(self) -> list[list[Highlight]]:
        """For each pane, where the chosen source's mass goes."""
        chosen, shown = self.chosen, self.player.shown
        if not (
            chosen
            and chosen.kind == "node"
            and self.tool == "Inspect"
            and self.drawing.supply[chosen.number] > 0
        ):
            return []
        if (
            self._traced[0] != (key := (chosen, shown))
            and all(s and s.net_flow.any() for s in shown)
            and "trace" not in self._awaited
        ):
            if self._traced[0] and self._traced[0][0] != chosen:
                self._traced = None, []

            def work() -> list[Floats]:
                return [
                    trace(state.problem, state.net_flow, chosen.number)
                    for state in filter(None, shown)
                ]

            self.later(
                "trace",
                Job.call(work, self.heavy),
                lambda job: setattr(self, "_traced", (key, job.value or [])),
            )
        text = f"from {self.views.geometry.name(chosen.number)[:20]}"
        fresh = [part for part in self._traced[1] if len(part) == len(self.views.geometry.lane)]
        return [
            [Highlight(colours.CHOSEN, text, arcs=np.arange(len(part)), amounts=part)]
            for part in fresh
        ]

    def painter(self) -> Painter:
        answers = [
            state for state in self.player.shown if isinstance(state, Result) and state.converged
        ]
        if answers and len(answers) == len(self.player.shown) and self.mode != "path":
            self._fit_scales(*answers)
        views, view, layers, size, band = (
            self.views,
            self.view,
            self.layers,
            self.pane_size,
            self._editor.band,
        )
        scales, marked, traces = (
            self._scales or FlowScales.guessed(views.geometry.graph),
            self._highlights(),
            self._trace(),
        )
        if self._audit:  # The potentials are ours, and say nothing of a flow that is not optimal.
            layers = [
                "flow",
                *["potentials"] * self._audit.optimal,
                *["imbalance"] * (not self._audit.feasible),
            ]

        def paint(shown: Sequence[State | None]) -> list[Picture]:
            drawn = [
                views.picture(
                    view,
                    state,
                    scales,
                    layers,
                    marked + (traces[k] if k < len(traces) else []),
                    size,
                )
                for k, state in enumerate(shown)
            ]
            for picture in drawn if band else ():
                start, end = np.array(band) - views.geometry.origin
                picture.add("lines", draw.segments(start, end, colours.CHOSEN, 2.5))
            return drawn

        return paint

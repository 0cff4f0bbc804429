"""A pinned answer: the drawing as it was, and the flow of each run."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from explorer._arrays import Floats
from explorer.analysis.difference import same_arcs
from explorer.app.graphs.draft import Drawing
from explorer.app.workspace.scene import arrays_in
from explorer.problems.flow import FlowProblem
from explorer.solvers.state import State

# Another problem keeps the pin if at least this share of the arcs are the pinned one's.
_RELATED = 0.5


class Run(NamedTuple):
    """`regulariser` is "exact", or a regulariser's name."""

    title: str
    regulariser: str
    reg: float
    method: str

    @classmethod
    def of(cls, title: str, state: State) -> "Run":
        return cls(
            title, state.regulariser._name if state.reg else "exact", float(state.reg), state.method
        )


@dataclass(frozen=True, eq=False)
class Pin:
    drawing: Drawing
    runs: tuple[Run, ...]
    flows: tuple[Floats, ...]

    @cached_property
    def problem(self) -> FlowProblem:
        return FlowProblem(**vars(self.drawing.graph()))

    @property
    def arrays(self) -> Iterator[np.ndarray]:
        yield from (*arrays_in(self.drawing, depth=1), *self.flows)

    def suits(self, problem: FlowProblem | None) -> bool:
        if problem is None:
            return False
        shared = (same_arcs(self.problem, problem) >= 0).sum()
        return bool(shared >= _RELATED * max(self.problem.n_arcs, problem.n_arcs))

    def counterpart(self, run: Run) -> int:
        """The pinned run of the same title, or else the same regulariser, or else the last."""
        likeness = [
            (o.title == run.title, o.regulariser == run.regulariser, k)
            for k, o in enumerate(self.runs)
        ]
        return max(likeness)[-1]

    def is_of(self, drawing: Drawing) -> bool:
        """Edits share the arrays that they leave alone."""
        return all(
            getattr(self.drawing, f.name) is getattr(drawing, f.name) for f in fields(drawing)
        )

"""The geometry of a tiny flow problem."""

from functools import lru_cache
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.analysis.dual_plane import DualPlane
from explorer.analysis.plane import Plane
from explorer.errors import InfeasibleError, InputError
from explorer.problems.flow import FlowProblem
from explorer.solvers.given import is_given
from explorer.views.canvas.picture import Picture
from explorer.views.flows.embedding import Embedding
from explorer.views.flows.view import Frame
from explorer.views.geometry import primal
from explorer.views.geometry.dual import DualChart, chart_of


def has_polygon(at: Embedding) -> bool:
    return Plane.of(at.graph) is not None


def has_dual_plane(at: Embedding) -> bool:
    return DualPlane.of(at.graph) is not None


def polygon(at: Embedding, frame: Frame) -> Picture:
    return primal.primal_picture(_plane(at), _arc_names(at), frame.state)


def about_polygon(at: Embedding, state: Any, point: Floats, pixel: float) -> str:
    return primal.about_point(_plane(at), _arc_names(at), point)


def costs_at(at: Embedding, point: Floats) -> Floats:
    return primal.costs_at(_plane(at), point)


def dual(at: Embedding, frame: Frame) -> Picture:
    state = None if frame.state is None or is_given(frame.state) else frame.state
    return _chart(at).picture(state, frame.trail)


def about_dual(at: Embedding, state: Any, point: Floats, pixel: float) -> str:
    return _chart(at).about(state, point)


def start_at(at: Embedding, point: Floats) -> Floats:
    return _chart(at).potentials_at(point)


@lru_cache(maxsize=16)
def _plane(at: Embedding) -> Plane:
    plane = Plane.of(at.graph)
    assert plane is not None
    return plane


@lru_cache(maxsize=16)
def _chart(at: Embedding) -> DualChart:
    plane, graph = DualPlane.of(at.graph), at.graph
    assert plane is not None
    names = [f"p({at.name(node)[:8]})" for node in range(3)]
    try:
        return chart_of(
            plane, names, graph if isinstance(graph, FlowProblem) else FlowProblem(**vars(graph))
        )
    except (InputError, InfeasibleError):
        return chart_of(plane, names, problem=None)


def _arc_names(at: Embedding) -> list[str]:
    """Parallel arcs are told apart by primes."""
    tails, heads = at.graph.tails, at.graph.heads
    return [
        f"{at.name(tail)[:8]}→{at.name(head)[:8]}"
        + "′" * int(np.sum((tails[:k] == tail) & (heads[:k] == head)))
        for k, (tail, head) in enumerate(zip(tails, heads, strict=True))
    ]

"""The geometry of a tiny coupling."""

from functools import lru_cache

from explorer._arrays import Floats
from explorer.analysis.dual_plane import DualPlane
from explorer.analysis.plane import Plane
from explorer.errors import InfeasibleError
from explorer.solvers.given import is_given
from explorer.solvers.state import State
from explorer.views.canvas.picture import Picture
from explorer.views.couplings.measures import Measures
from explorer.views.couplings.view import Frame
from explorer.views.geometry import primal
from explorer.views.geometry.dual import DualChart, chart_of


def has_polygon(measures: Measures) -> bool:
    return Plane.of(measures.problem) is not None


def has_dual_plane(measures: Measures) -> bool:
    return DualPlane.of(measures.problem) is not None


def polygon(measures: Measures, frame: Frame) -> Picture:
    state = frame.readout.state if frame.readout else None
    return primal.primal_picture(_plane(measures), _pair_names(measures), state)


def about_polygon(measures: Measures, frame: Frame, point: Floats) -> str:
    return primal.about_point(_plane(measures), _pair_names(measures), point)


def costs_at(measures: Measures, point: Floats) -> Floats:
    cost, plane = measures.problem.cost.copy(), _plane(measures)
    cost.flat[plane.variables] = primal.costs_at(plane, point)
    return cost


def dual(measures: Measures, frame: Frame) -> Picture:
    return _chart(measures).picture(state := _with_potentials(frame), frame.trail if state else ())


def about_dual(measures: Measures, frame: Frame, point: Floats) -> str:
    return _chart(measures).about(_with_potentials(frame), point)


def _with_potentials(frame: Frame) -> State | None:
    return frame.readout.state if frame.readout and not is_given(frame.readout.state) else None


def start_at(measures: Measures, point: Floats) -> Floats:
    return _chart(measures).potentials_at(point)


@lru_cache(maxsize=16)
def _plane(measures: Measures) -> Plane:
    plane = Plane.of(measures.problem)
    assert plane is not None
    return plane


@lru_cache(maxsize=16)
def _chart(measures: Measures) -> DualChart:
    plane, names = DualPlane.of(measures.problem), ["g₀", "g₁", "g₂"]
    assert plane is not None
    try:
        return chart_of(plane, names, measures.problem)
    except InfeasibleError:
        return chart_of(plane, names, problem=None)


def _pair_names(measures: Measures) -> list[str]:
    return [
        "P({}, {})".format(*divmod(pair, len(measures.problem.b)))
        for pair in _plane(measures).variables
    ]

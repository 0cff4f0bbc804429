"""The registry of the views of couplings. The app, `plot` and `export` all read it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from explorer._arrays import Floats
from explorer.errors import InputError, UnsupportedError
from explorer.problems.barycenter import BarycenterProblem
from explorer.views.canvas.panels import Panel
from explorer.views.canvas.picture import Picture
from explorer.views.couplings import (
    barycenter,
    clouds,
    groups,
    histograms,
    images,
    landing,
    pair,
    palettes,
    porous,
    tiny,
)
from explorer.views.couplings.measures import Measures
from explorer.views.couplings.projection import Axes
from explorer.views.couplings.readout import Readout
from explorer.views.couplings.view import Frame, View
from explorer.views.geometry import dual, primal

# Compare shows this many states at once.
_KEPT_READOUTS = 4

_TRACES = "Point at the source to see where its mass goes."
_NUMBERS = "Point at the picture for its numbers."
_of_images = partial(
    View,
    of=images.Images,
    tip=images.about_pixel,
    inputs=images.large_inputs,
    pair=pair.in_images,
    editable=True,
    hint=_TRACES,
)
_of_histograms = partial(
    View,
    of=histograms.Histograms,
    tip=histograms.about_bin,
    inputs=histograms.inputs,
    narrow_inputs=histograms.inputs_above,
    editable=True,
    hint=_TRACES,
)


def _of_clouds(
    name: str, draw: Callable[[Any, Frame], Picture], hint: str = _TRACES, **more: Any
) -> View:
    framed = partial(clouds.with_axes, draw)
    more |= {"editable": True, "hint": hint, "pair": pair.in_clouds}
    return View(name, clouds.Clouds, framed, clouds.about_point, **more)


def _in_place(measures: clouds.Clouds) -> bool:
    return measures.in_one_plane and not isinstance(measures, palettes.Palettes)


# The first that suits some measures is their default.
VIEWS = (
    _of_images(
        "Displacement",
        draw=images.displacement,
        tip=images.about_displacement,
        shared=lambda pictures, _: pictures.main,
        inputs=images.small_inputs,
    ),
    _of_images(
        "Landing",
        draw=landing.of_pixel,
        inputs=images.small_inputs,
        shared=landing.panel_of_pixels,
        tip=lambda *_: "",
        pair=None,
        follows=True,
        hint=landing.HINT,
    ),
    _of_images(
        "Interpolation",
        draw=images.interpolation,
        inputs=images.small_inputs,
        narrow_inputs=images.inputs_above,
        timed=True,
    ),
    _of_images("Source and target", draw=images.source_and_target),
    _of_images("Potentials", draw=images.potentials, hint=_NUMBERS),
    _of_images("Marginal error", draw=images.marginal_error, hint=_NUMBERS),
    _of_images(
        "Kernel",
        draw=images.kernel,
        tip=images.about_kernel,
        editable=False,
        hint=_NUMBERS,
        pair=None,
    ),
    _of_histograms(
        "Coupling", draw=histograms.coupling, tip=histograms.about_coupling, pair=pair.in_matrix
    ),
    View(
        "Landing",
        histograms.Histograms,
        landing.of_bin,
        shared=lambda *_: landing.ABOVE,
        editable=True,
        follows=True,
        hint=landing.HINT,
    ),
    _of_histograms(
        "Interpolation", draw=histograms.interpolation, suits=lambda h: h.on_a_line, timed=True
    ),
    _of_histograms("Potentials", draw=histograms.potentials),
    _of_histograms("Marginal error", draw=histograms.marginal_error),
    _of_histograms("Kernel", draw=histograms.kernel),
    View("Colours", palettes.Palettes, palettes.transfer),
    _of_clouds("Matching", draw=clouds.matching),
    View(
        "Groups",
        clouds.Clouds,
        groups.groups,
        groups.about_cell,
        suits=lambda measures: bool(measures.about.labels),
        hint=_NUMBERS,
    ),
    _of_clouds("Landing", draw=landing.of_point, follows=True, hint=landing.HINT),
    _of_clouds("Displacement", draw=clouds.displacement, suits=_in_place),
    _of_clouds("Interpolation", draw=clouds.interpolation, suits=_in_place, timed=True),
    _of_clouds("Potentials", draw=clouds.potentials),
    _of_clouds("Marginal error", draw=clouds.marginal_error),
    View(
        "Coupling",
        clouds.Clouds,
        clouds.coupling,
        clouds.about_coupling,
        hint=_NUMBERS,
        pair=pair.in_matrix,
    ),
    View("Kernel", clouds.Clouds, clouds.kernel),
    View(
        "Barycenter",
        barycenter.Shapes,
        barycenter.among_shapes,
        barycenter.about_pixel,
        barycenter.inputs,
        narrow_inputs=lambda shapes: barycenter.inputs(shapes, alone=False),
        editable=True,
    ),
    View(
        "Density", porous.Medium, porous.density, porous.about_pixel, porous.inputs, editable=True
    ),
    View(
        "Geometry",
        Measures,
        tiny.polygon,
        tiny.about_polygon,
        suits=tiny.has_polygon,
        costs_at=tiny.costs_at,
        hint=primal.HINT,
    ),
    View(
        "Dual geometry",
        Measures,
        tiny.dual,
        tiny.about_dual,
        suits=tiny.has_dual_plane,
        start_at=tiny.start_at,
        hint=dual.HINT,
    ),
)


class CouplingViews:
    """The views that suit some measures. A state may be None, and `alone` is for a narrow pane."""

    def __init__(self, measures: Measures, problem: Any = None) -> None:
        self.measures, measures.problem = measures, problem or measures.problem
        self._views = {v.name: v for v in VIEWS if isinstance(measures, v.of) and v.suits(measures)}
        self.names = list(self._views)
        self._readouts: list[Readout] = []
        self._turned: dict[Axes, CouplingViews] = {}

    def along(self, axes: Axes) -> "CouplingViews":
        """With clouds drawn along these axes, if they have them."""
        own = self.measures
        if axes is None or type(own) is not clouds.Clouds:
            return self
        if (views := self._turned.get(axes)) is None:
            try:
                views = CouplingViews(
                    clouds.Clouds(own.given, own.masses, own.about, axes), own.problem
                )
            except InputError:
                views = self
            self._turned = {axes: views}
        return views

    def view(self, name: str) -> View:
        if name == "Groups" and name not in self.names:
            raise InputError("The view 'Groups' needs labels. Give them to from_points.")
        if name not in self.names:
            raise InputError(f"view is {name!r}: for this problem it must be one of {self.names}.")
        return self._views[name]

    def inputs(self, name: str, alone: bool, editable: bool = False) -> Sequence[Panel]:
        """If they are to be `editable`, even a narrow pane has a place to paint each measure."""
        view = self.view(name)
        if alone and editable and view.narrow_inputs:
            return view.narrow_inputs(self.measures)
        return view.inputs(self.measures, alone)

    def shared_panel(self, name: str, inputs: Sequence[Panel]) -> Panel | None:
        shared = self.view(name).shared
        return shared(self.measures, inputs) if shared else None

    def picture(
        self, name: str, state: Any, alone: bool = False, editable: bool = False, **more: Any
    ) -> Picture:
        """`more` is the rest of the `Frame`."""
        frame = Frame(self._readout(state), self.inputs(name, alone, editable), alone, **more)
        picture = (view := self.view(name)).draw(self.measures, frame)
        if frame.pair and view.pair:
            pair.mark(picture, view.pair(self.measures, frame))
        return picture

    def tip(
        self, name: str, state: Any, point: Floats, alone: bool, editable: bool = False, **more: Any
    ) -> str:
        frame = Frame(self._readout(state), self.inputs(name, alone, editable), alone, **more)
        return self.view(name).tip(self.measures, frame, point)

    def _readout(self, state: Any) -> Readout | None:
        if state is None:
            return None
        found = next((readout for readout in self._readouts if readout.state is state), None)
        if found is None:
            self._readouts = [found := Readout(state), *self._readouts][:_KEPT_READOUTS]
        return found


def measures_of(problem: Any, axes: Any = None) -> Measures:
    """`axes` are two columns of its points, by number or by name, or "principal"."""
    ground, shape = problem._ground, problem.shape
    flat = shape is not None and len(shape) < 3
    if getattr(problem, "_points", ()) and not (problem._pictures or flat):
        # The cells of a volume have no principal plane.
        axes = (0, 1) if shape and axes is None else axes
        return clouds.Clouds(problem._points, [problem.a, problem.b], problem._clouds, axes)
    if axes is not None:
        raise InputError("axes is for clouds of points, and this problem has none.")
    if isinstance(problem, BarycenterProblem):
        if shape and len(shape) > 2:
            raise UnsupportedError("A barycenter in three dimensions can be solved, but not drawn.")
        return barycenter.Shapes(
            [row.reshape(shape or -1) for row in problem.measures], problem.weights
        )
    if problem._pictures:
        return palettes.Palettes(problem)
    if shape and len(shape) == 2:
        return images.Images([problem.a.reshape(shape), problem.b.reshape(shape)], problem._dark)
    return histograms.Histograms([problem.a, problem.b], on_a_line=ground.matrix is None)

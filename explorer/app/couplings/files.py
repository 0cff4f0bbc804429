"""Images, histograms and points that a visitor brings to the Couplings page."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import param

from explorer.app.couplings.draft import Sketch
from explorer.app.couplings.presets import PRESETS
from explorer.app.couplings.session import CouplingSession
from explorer.app.playback.worker import Job
from explorer.app.workspace.loading import load
from explorer.app.workspace.parts import SavedScene, SceneReader
from explorer.errors import InputError
from explorer.io import images, measures
from explorer.io.source import Source
from explorer.problems import shapes
from explorer.problems.images import fitted
from explorer.views.couplings.images import is_photograph

# In pixels each way: the resolution that a photograph needs to look like one, and a colour picture's size.
_FOR_PHOTOGRAPHS, _COLOUR_SIDE = 128, 400
_BLANK = {
    "images": "shapes",
    "histograms": "histograms",
    "points": "points",
    "barycenter": "barycenter",
}


def _layer(measure: measures.Measure) -> tuple[str, np.ndarray]:
    if measure.points is not None:
        return "points", np.c_[measure.points, measure.mass]
    if measure.mass.ndim > 2:
        raise InputError(
            f"{measure.name} has {measure.mass.ndim} dimensions. The page shows one or two."
        )
    kind, shape = (
        ("histograms", (shapes.BINS,)) if measure.mass.ndim == 1 else ("images", (shapes.SIDE,) * 2)
    )
    layer = fitted(measure.mass, shape)
    return kind, layer / layer.max()


def with_files(sketch: Sketch, sources: list[Source], slot: int, mass: str) -> Sketch:
    """Several files fill the layers in the order of their names. One alone fills layer `slot`."""
    if sketch.kind == "colours" and all(
        s.unpacked().data.startswith(images.SIGNATURES) for s in sources
    ):
        return _with_pictures(sketch, sources, slot)
    options = measures.Options(mass=mass)
    found = [
        m
        for source in sorted(sources, key=lambda s: s.name)
        for m in measures.read(source, options)
    ]
    kinds, layers = zip(*map(_layer, found), strict=True)
    kind = "barycenter" if kinds == ("images",) * 3 else kinds[0]
    if len(set(kinds)) > 1 or (len(layers) > 2 and kind != "barycenter"):
        raise InputError(
            f"Expected one or two of a kind, or three images, but got {', '.join(m.name for m in found)}."
        )
    if len(layers) == 1 and kind == "images" and sketch.kind in ("barycenter", "flow"):
        kind = sketch.kind
    if sketch.kind != kind:
        sketch = PRESETS[_BLANK[kind]].draft().cleared()
    if kind == "images" and any(map(is_photograph, layers)):
        sketch = replace(
            sketch, dark=mass == "dark", resolution=max(sketch.resolution, _FOR_PHOTOGRAPHS)
        )
    if len(layers) > 1:
        return replace(sketch, layers=layers)
    other = [layer if kind != "points" or len(layer) else layers[0][:0] for layer in sketch.layers]
    return replace(sketch, layers=tuple(other)).with_layer(min(slot, len(other) - 1), layers[0])


def _with_pictures(sketch: Sketch, sources: list[Source], slot: int) -> Sketch:
    if len(sources) > 2:
        raise InputError(f"Colour transfer takes one picture or two, but got {len(sources)}.")
    found = [
        images.read_colours(source, _COLOUR_SIDE)
        for source in sorted(sources, key=lambda s: s.name)
    ]
    return (
        replace(sketch, layers=tuple(found))
        if len(found) == 2
        else sketch.with_layer(min(slot, 1), found[0])
    )


class CouplingFiles(param.Parameterized):
    slot = param.Integer(0)
    mass = param.Selector(objects={"Dark": "dark", "Light": "light"})

    def __init__(
        self,
        session: CouplingSession,
        read_scene: SceneReader,
        open_draft: Callable[[Sketch], None],
    ) -> None:
        super().__init__()
        self._session, self._read_scene, self._open = session, read_scene, open_draft
        self._last: tuple[list[Source], int] | None = None
        self.param.watch(lambda _: self._last and self._start(*self._last), "mass")
        session.param.watch(self._forget, "preset")

    def _forget(self, event: param.parameterized.Event) -> None:
        if event.new:
            self._last = None

    def add(self, sources: list[Source]) -> None:
        self._start(sources, self.slot)

    def _start(self, sources: list[Source], slot: int) -> None:
        self._last = sources, slot
        sketch, mass = self._session.sketch, self.mass

        def work() -> Sketch | SavedScene:
            return self._read_scene(sources[0]) or with_files(sketch, sources, slot, mass)

        load(self._session, sources, work, self._finish)

    def _finish(self, job: Job) -> None:
        if job.error:
            self._session.refuse(job.error)
        elif isinstance(job.value, SavedScene):
            job.value.restore(self._session, uploaded=True)
        elif self._session.admits(job.value):
            self._open(job.value)

"""The sketch that a visitor's images, histograms or points make on the Couplings page."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.app.couplings.draft import SHAPES, SIDES, Sketch
from explorer.app.couplings.instance import build
from explorer.app.couplings.merging import merged, with_model
from explorer.app.couplings.presets import PRESETS
from explorer.app.couplings.session import CouplingSession
from explorer.app.workspace.file_set import FileSet, Merged, Opened, failed
from explorer.app.workspace.files import Files
from explorer.app.workspace.previews import Preview
from explorer.app.workspace.scene import Scene
from explorer.errors import InputError
from explorer.io import images
from explorer.io.formats import colours_of, format_of
from explorer.io.measures import SCALED, Measure, Measures
from explorer.io.reading import Reading, reading_of
from explorer.io.source import Source
from explorer.problems.flow import FlowProblem
from explorer.problems.images import fitted
from explorer.problems.tabular.notes import Note, Remedy

# Arrays of more cells than the first are too slow to watch, and open with about the second.
_MOST_CELLS, _REDUCED = 256**2, 128**2
# The most that a colour picture keeps, in pixels each way.
_COLOUR_SIDE = 8192
# Costs that differ by more than this factor are taken to be in other units.
_RESCALED = 30
_DARK = Note("What is dark is mass.", remedy=Remedy("take what is light", "mass", "light"))
_BLANK = {"images": "shapes", "histograms": "histograms", "points": "points"}
SLOTS = {"barycenter": SHAPES, "flow": ("mass", "walls")}


def opening(files: FileSet, present: Sketch) -> Opened:
    """The problem is that of `load`. Too few measures for one go into the `present` sketch."""
    beneath = files.beneath or present
    opened = Opened(replace(files, beneath=beneath), Preview())
    try:
        if beneath.kind == "colours" and all(map(_is_picture, files.sources)):
            return _with_pictures(opened, beneath)
        reading, options = _reading(files)
        opened = opened._replace(preview=Preview.of(reading, options, of_measures=True))
        if _is_dark(reading):
            notes = [*opened.preview.notes, _DARK]
            opened = opened._replace(preview=replace(opened.preview, notes=notes))
        if reading._fault:
            return failed(opened, reading._fault)
        if not isinstance(measures := reading._content, Measures):
            return _given(opened, reading.problem)
        if len(measures.each) == 1 or (
            files.beneath and beneath.kind in SLOTS and len(measures.each) < 3
        ):
            return _in_slots(opened, beneath, measures)
        kind = _kind(measures.each)
        if kind is None:
            return _given(opened, reading.problem)
    except InputError as error:
        return failed(opened, error)
    model = {name: getattr(measures, name) for name in ("cost", "unbalanced", "partial")}
    about = measures.description()
    layers = tuple(map(_layer, measures.each))
    if about.labels:
        both = zip(layers, about.groups, strict=True)
        layers = tuple(np.insert(rows, -1, groups, axis=1) for rows, groups in both)
    model |= {"columns": about.columns, "labels": about.labels}
    sketch = Sketch(kind, layers, resolution=None, as_given=True, dark=measures.dark, **model)
    return opened._replace(files=replace(files, beneath=None), draft=sketch)


def _reading(files: FileSet) -> tuple[Reading, dict[str, Any]]:
    """With the options that it took. On this page, as on paper, what is dark is mass."""
    options = {"mass": "dark"} if any(map(_holds_pictures, files.sources)) else {}
    reading = reading_of(files.sources, options := options | dict(files.options), of_measures=True)
    if isinstance(reading._content, Measures) and "resolution" not in options:
        first = reading._content.each[0]
        if first.points is None and first.mass.size > _MOST_CELLS:
            options |= {"resolution": round(_REDUCED ** (1 / first.mass.ndim))}
            reading = reading_of(files.sources, options, of_measures=True)
    return reading, options


def _is_dark(reading: Reading) -> bool:
    return any(table.settings.get("mass") == "dark" for table in reading._tables)


def _format(source: Source) -> str:
    try:
        return format_of(source.unpacked())
    except InputError:  # The reading will report it.
        return ""


def _is_picture(source: Source) -> bool:
    return _format(source) in images.FORMATS


def _holds_pictures(source: Source) -> bool:
    return _format(source) in (*images.FORMATS, "zip")


def _kind(each: Sequence[Measure]) -> str | None:
    """None for measures that cannot be painted on."""
    if each[0].points is not None:
        return "points"
    count, dimensions = max(len(each), 2), each[0].mass.ndim
    return {(2, 1): "histograms", (2, 2): "images", (3, 2): "barycenter"}.get((count, dimensions))


def _layer(measure: Measure) -> Floats:
    return measure.mass if measure.points is None else np.c_[measure.points, measure.mass]


def _given(opened: Opened, problem: Any) -> Opened:
    if isinstance(problem, FlowProblem):
        raise InputError("That is a graph. Open it on the Graphs page.")
    files = replace(opened.files, beneath=None)
    return opened._replace(files=files, draft=Sketch("given", given=problem))


def _in_slots(opened: Opened, sketch: Sketch, measures: Measures) -> Opened:
    """What is already drawn stays, on the file's grid and with its total. A porous medium keeps its own."""
    first, kind = measures.each[0], _kind(measures.each)
    if kind is None:
        raise InputError(f"{first.name} is a volume. Give the other with it.")
    new, sketch = _layer(first), sketch.unlabelled()
    if sketch.kind != kind and not (kind == "images" and sketch.kind in SLOTS):
        sketch = PRESETS[_BLANK[kind]].draft().cleared()
    if sketch.kind == "flow":
        own = [fitted(each.mass, sketch.layers[0].shape) for each in measures.each]
        own, change = [layer / layer.max() for layer in own], ", fitted to the drawing"
    else:
        layers = [_like(layer, new, kind) for layer in sketch.layers]
        sketch = replace(
            sketch, layers=tuple(layers), resolution=None, as_given=True, dark=measures.dark
        )
        own, change = list(map(_layer, measures.each)), ""
    return _placed(
        opened, sketch, dict(zip((m.name for m in measures.each), own, strict=True)), change
    )


def _like(layer: Floats, new: Floats, kind: str) -> Floats:
    if kind == "points":
        return layer if layer.shape[1] == new.shape[1] else new[:0]
    return fitted(layer, new.shape) * (new.sum() / (layer.sum() or 1.0))


def _placed(opened: Opened, sketch: Sketch, layers: dict[str, Floats], change: str) -> Opened:
    names, notes = SLOTS.get(sketch.kind, SIDES), list(opened.preview.notes)
    for k, (name, layer) in enumerate(layers.items(), opened.files.slot):
        sketch = sketch.with_layer(k % len(names), layer)
        notes.insert(0, Note(f"{name} is the {names[k % len(names)]}{change}."))
    preview = replace(opened.preview, notes=notes, files=())
    return opened._replace(preview=preview, draft=sketch, incomplete=len(layers) < len(names))


def _with_pictures(opened: Opened, sketch: Sketch) -> Opened:
    sources = opened.files.sources
    if len(sources) > 2:
        raise InputError(f"Colour transfer takes one picture or two, but got {len(sources)}.")
    pictures = {source.name: colours_of(source, _COLOUR_SIDE) for source in sources}
    reduced = any(max(pixels.shape) == _COLOUR_SIDE for pixels in pictures.values())
    change = f", at no more than {_COLOUR_SIDE:,} pixels each way" * reduced
    return _placed(opened, sketch, pictures, change)


class CouplingFiles(Files):
    _session: CouplingSession

    def _opening(self, files: FileSet, present: Sketch) -> Opened:
        return opening(files, present)

    def _added(self, scene: Scene, sources: Sequence[Source]) -> Opened:
        """Files that come together are in the order of their names."""
        ordered = sorted(sources, key=lambda source: source.name)
        alone = opening(FileSet(tuple(ordered)), scene.draft)
        if (
            alone.incomplete
            and alone.draft
            and alone.draft.kind == scene.draft.kind
            and scene.draft.empty
        ):
            alone = opening(replace(alone.files, slot=scene.draft.empty), scene.draft)
        before = scene.files and self._reading(scene.files, scene.draft)
        if not (before and (files := self._joined(before, alone))):
            return alone
        together = opening(files, scene.draft)
        return alone if together.fault and not alone.fault else together

    def _merged(self, before: Opened, edited: Sketch, after: Opened, same_data: bool) -> Merged:
        return merged(before.draft, edited, after.draft, same_data)

    def _carried(self, present: Sketch, draft: Sketch) -> Sketch:
        """λ has the units of the cost, so like ε it follows a change of scale."""
        sketch = with_model(present, draft)
        if not (sketch.unbalanced and present.unbalanced):
            return sketch
        before, after = (
            build(replace(each, cost="sqeuclidean", unbalanced=None)).reg_scale("KL")
            for each in (present, draft)
        )
        if 1 / _RESCALED < after / before < _RESCALED:
            return sketch
        return replace(sketch, unbalanced=float(f"{sketch.unbalanced * after / before:.1g}"))

    def notes(self) -> list[Note]:
        """Whether the totals are scaled is up to the sketch, which may have been changed since."""
        if self.opened is None or self.opened.fault or self._session.sketch.kind == "given":
            return super().notes()
        return [
            *(note for note in super().notes() if not note.text.startswith(SCALED)),
            *self._session.sketch.scaling(),
        ]

    def call(self) -> str:
        sketch = self._session.sketch
        if sketch.kind == "given":
            return self._listed.preview.call()
        cost = None if sketch.cost == "sqeuclidean" else sketch.cost
        return self._listed.preview.call(
            cost=cost, unbalanced=sketch.unbalanced, partial=sketch.partial or None
        )

    @property
    def can_swap(self) -> bool:
        return len(self._listed.files.sources) > 1 or self._listed.incomplete

    def choose(self, table: str, option: str, value: Any) -> None:
        if option == "partial" and self._session.sketch.kind != "given":
            return self._session.editor.change(partial=value)
        super().choose(table, option, value)

    def swap(self, name: str) -> None:
        """One file alone goes to the next layer."""
        files = self._listed.files
        self._read(
            replace(files, slot=files.slot + 1) if len(files.sources) == 1 else files.swapped(name)
        )

    def replace(self, name: str | None, sources: Sequence[Source]) -> None:
        """If one of a pair is removed, the other keeps its side, and that one is left empty."""
        if sources or not name or self.opened is None:
            return super().replace(name, sources)
        files, sketch = self.opened.files, self._session.sketch
        if self.opened.fault or len(files.sources) != 2 or not sketch.as_given or files.beneath:
            return super().replace(name, sources)
        slot = 1 - files.names.index(name)
        self._read(replace(files.replacing(name, []), slot=slot, beneath=sketch.cleared()))

    def _joined(self, before: Opened, alone: Opened) -> FileSet | None:
        """One more measure fills the next layer, or replaces the first if all are full."""
        if (
            not alone.incomplete
            or before.fault
            or (len(before.files.sources) == 1 and not before.incomplete)
        ):
            return None
        files, name = before.files, None if before.incomplete else before.files.names[0]
        files = files.replacing(
            name if alone.files.names[0] not in files.names else None, alone.files.sources
        )
        if files.slot % 2 and files.beneath and files.beneath.kind not in (*SLOTS, "colours"):
            return replace(files, sources=files.sources[::-1], slot=0)
        return files

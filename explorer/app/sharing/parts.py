"""A scene as named parts of arrays and plain values, and back. Files, links and the browser's copy are
three ways to pack these. docs/files.md lists them."""

import secrets
import zlib
from collections.abc import Callable, Hashable, Mapping
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

from explorer.app.couplings.draft import Sketch
from explorer.app.graphs.draft import Drawing
from explorer.app.graphs.pin import Pin, Run
from explorer.app.sharing.drafts import PRESETS, Parts, draft_in, is_same, parts_of_draft, uncopied
from explorer.app.workspace.file_set import FileSet
from explorer.app.workspace.scene import Check, Display, Progress, Scene
from explorer.app.workspace.settings import Settings
from explorer.errors import InputError
from explorer.io.source import Source
from explorer.problems import checks
from explorer.views.couplings.projection import PRINCIPAL, Axes

_Value = TypeVar("_Value")
_OF_DRAFT = ("drawing", "sketch", "layers", "pictures", "coupling", "barycenter", "cost", "clouds")


def is_untouched(scene: Scene) -> bool:
    return bool(scene.preset) and scene.draft is PRESETS[scene.preset].untouched


def parts_of_scene(scene: Scene) -> Parts:
    """Nothing in them changes later, so they may be packed on another thread."""
    display, plain = scene.display, Display()
    shown = {"view": display.view, "layers": display.layers, "chart": display.chart}
    named = {"preset" if is_untouched(scene) else "edited": scene.preset} if scene.preset else {}
    settings = {  # What an older format implies is left out.
        name: value
        for name, value in scene.settings.values().items()
        if name not in ("q", "gamma", "along") or value != getattr(Settings, name)
    }
    parts = {"settings": settings, "display": shown | {"preset": ""} | named}
    playback = {"step": scene.step, "start": scene.start} | {
        name: value
        for name in ("time", "animated", "pane", "axes")
        if (value := getattr(display, name)) != getattr(plain, name)
    }
    if playback := {name: value for name, value in playback.items() if value is not None}:
        parts["playback"] = playback
    if progress := scene.progress:
        answers = tuple((*question, choice) for question, choice in progress.answers.items())
        parts["lesson"] = vars(progress) | {"answers": answers}
    for name, files in (("files", scene.files), ("refused", scene.refused)):
        parts |= _of_files(name, files) if files else {}
    return parts | parts_of_work(scene)


def parts_of_work(scene: Scene) -> Parts:
    """The draft, the pin and the checked flow."""
    parts = parts_of_draft(scene.draft)
    if isinstance(pin := scene.pin, Pin):
        parts["pin"] = {"runs": pin.runs} | {str(k): flow for k, flow in enumerate(pin.flows)}
        then, now = (
            {field.name: getattr(each, field.name) for field in fields(each)}
            for each in (pin.drawing, scene.draft)
        )
        parts["pin_drawing"] = {
            name: value for name, value in then.items() if value is not now[name]
        }
    return parts | ({"check": dict(vars(scene.check))} if scene.check else {})


def _of_files(name: str, files: FileSet) -> Parts:
    about = {"names": tuple(files.names), "options": files.options, "slot": files.slot}
    beneath = parts_of_draft(files.beneath) if files.beneath else {}
    data = {str(k): source.data for k, source in enumerate(files.sources)}
    return {name: about | data} | {f"{name}_{part}": own for part, own in beneath.items()}


class Reader:
    """Makes scenes of parts, and checks them. Those that it is given the same arrays for share their drafts
    and files, as neighbours in a history do."""

    def __init__(self) -> None:
        self._made: dict[Hashable, Any] = {}

    def scene(self, parts: Parts) -> Scene:
        shown, playback = parts["display"], parts.get("playback", {})
        scene = self.work(parts, shown["preset"] or shown.get("edited", ""))
        display = Display(
            str(shown["view"]),
            tuple(map(str, shown["layers"])),
            str(shown["chart"]),
            min(checks.positive("time", playback.get("time", Display.time), or_zero=True), 1.0),
            checks.switch("animated", playback.get("animated", Display.animated)),
            str(playback.get("pane", "")),
            _axes(playback.get("axes")),
        )
        step, start = playback.get("step"), playback.get("start")
        return replace(
            scene,
            files=self._files(parts, "files"),
            refused=self._files(parts, "refused"),
            settings=Settings(**parts["settings"]),
            start=start and tuple(checks.vector("start", start).tolist()),
            step=step and checks.whole("step", step),
            display=display,
            progress=_progress(parts["lesson"]) if "lesson" in parts else None,
        )

    def work(self, parts: Parts, preset: str) -> Scene:
        """A scene of what `parts_of_work` gives. Without a draft, it has the preset's."""
        own = {name: parts[name] for name in _OF_DRAFT if name in parts}
        draft = self._once(own, lambda: draft_in(own)) if own else PRESETS[preset].untouched
        known = preset in PRESETS and type(PRESETS[preset].untouched) is type(draft)
        # A file may claim to be any preset.
        if untouched := known and is_same(draft, PRESETS[preset].untouched):
            draft = PRESETS[preset].untouched
        scene = Scene(draft, preset * known, preset if untouched else secrets.token_hex(4))
        if not isinstance(draft, Drawing):
            return replace(scene, check=_plan(parts["check"], draft) if "check" in parts else None)
        pin = self._pin(parts, draft) if "pin" in parts else None
        return replace(
            scene, pin=pin, check=_check(parts["check"], draft) if "check" in parts else None
        )

    def _once(self, parts: Parts, make: Callable[[], _Value]) -> _Value:
        key = tuple(
            (part, name, id(value) if is_bulky(value) else repr(value))
            for part, own in parts.items()
            for name, value in own.items()
        )
        if key not in self._made:
            self._made[key] = make(), parts  # While they are held, their identities stay their own.
        return self._made[key][0]

    def _files(self, parts: Parts, name: str) -> FileSet | None:
        if name not in parts:
            return None
        about, prefix = parts[name], f"{name}_"
        beneath = {p.removeprefix(prefix): own for p, own in parts.items() if p.startswith(prefix)}

        def source(file: dict[str, Any]) -> Source:
            return self._once(
                {"file": file}, lambda: Source(str(file["name"]), bytes(file["data"]))
            )

        def make() -> FileSet:
            files = ({"name": n, "data": about[str(k)]} for k, n in enumerate(about["names"]))
            draft = self._once(beneath, lambda: draft_in(beneath)) if beneath else None
            slot = checks.whole("slot", about["slot"])
            return FileSet(tuple(map(source, files)), dict(about["options"]), slot, draft)

        return self._once({"files": about} | beneath, make) if about["names"] else None

    def _pin(self, parts: Parts, now: Drawing) -> Pin:
        changed = parts["pin_drawing"]
        then = {"drawing": {f.name: getattr(now, f.name) for f in fields(now)} | changed}
        drawing = self._once(then, lambda: draft_in(then)) if changed else now
        assert isinstance(drawing, Drawing)
        runs = tuple(
            Run(str(t), str(kind), float(reg), str(m)) for t, kind, reg, m in parts["pin"]["runs"]
        )
        flows = tuple(_flow(parts["pin"][str(k)], drawing) for k in range(len(runs)))
        pin = Pin(drawing, runs, flows)
        if not runs:
            raise InputError("The scene's pin has no answer.")
        return self._once(then | {"pin": parts["pin"]}, lambda: pin)


def inflated(data: bytes, most: int) -> bytes:
    """Compressed parts from outside, which may unpack to at `most` so many bytes."""
    unpacker = zlib.decompressobj()
    plain = unpacker.decompress(data, max(most, 1))
    if not unpacker.eof:
        raise ValueError("it is cut short, or too large")
    return plain


def is_bulky(value: Any) -> bool:
    """An array, a file's bytes, or the labels of many nodes."""
    return isinstance(value, (np.ndarray, bytes)) or (isinstance(value, tuple) and len(value) > 100)


def _flow(given: Any, drawing: Drawing) -> Any:
    return uncopied(checks.one_each("flow", given, len(drawing.edge_of_arc), "arc"), given)


def _check(given: Mapping[str, Any], drawing: Drawing) -> Check:
    flow = _flow(given["flow"], drawing)
    return Check(flow, bool(given["against_optimum"]), bool(given.get("regularised")))


def _plan(given: Mapping[str, Any], sketch: Sketch) -> Check:
    entries = uncopied(checks.numbers("plan", given["flow"]), given["flow"])
    check = Check(entries, regularised=bool(given["regularised"]))
    check.plan(sketch.problem()._ground.shape)  # It raises if a pair is not the problem's.
    return check


def _axes(given: Any) -> Axes:
    if given is None or given == PRINCIPAL:
        return given
    first, second = (checks.whole("axes", axis) for axis in given)
    return first, second


def _progress(given: Mapping[str, Any]) -> Progress:
    answers = {(str(name), int(step)): int(choice) for name, step, choice in given["answers"]}
    return Progress(str(given["lesson"]), int(given["step"]), answers, int(given["edition"]))

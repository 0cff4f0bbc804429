"""A page's whole work as one file, which `ex.load` also reads as a problem."""

import sys
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from explorer.app.couplings.draft import RESOLUTIONS, Sketch
from explorer.app.couplings.session import CouplingSession
from explorer.app.graphs.draft import Drawing
from explorer.app.graphs.session import GraphSession
from explorer.app.workspace.files import FileSet, Opened
from explorer.app.workspace.previews import Preview
from explorer.app.workspace.session import Session
from explorer.app.workspace.settings import Settings
from explorer.errors import InputError
from explorer.io import npz
from explorer.io.problems import parts_of, problem_in
from explorer.io.reading import reading_of
from explorer.io.source import Source, blamed
from explorer.problems import bends, checks, shapes
from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem
from explorer.problems.graph import Graph
from explorer.problems.porous import PorousStep

_DISPLAY = ("view", "layers", "chart", "preset")


def kind_of(draft: Drawing | Sketch) -> str:
    """The page that a draft belongs to."""
    return "Graphs" if isinstance(draft, Drawing) else "Couplings"


def draft_of(subject: Any) -> Drawing | Sketch:
    if isinstance(subject, (FlowProblem, Graph)):
        return Drawing.of(subject if isinstance(subject, Graph) else subject._graph())
    if not isinstance(subject, (CouplingProblem, BarycenterProblem)):
        raise InputError(
            f"Expected a problem or a result to show, but got {type(subject).__name__}."
        )
    return Sketch("given", given=subject)


def opening(
    sources: list[Source], options: Mapping[str, Any], place: str
) -> "tuple[Drawing | Sketch | Scene, Opened | None]":
    """What files on the server's own disk open as, and how they were read.

    The notes are printed too, in the words of the `place`.
    """
    if scene := Scene.of(sources[0]):
        return scene, None
    reading = reading_of(sources, options)
    for note in () if reading._fault else reading._said():
        print(note.line(place), file=sys.stderr)
    draft = draft_of(reading._content if isinstance(reading._content, Graph) else reading.problem)
    if any("mass" in table.settings for table in reading._tables):  # The page's default is dark.
        options = {"mass": "light", **options}
    preview = Preview.of(reading, options, of_measures=isinstance(draft, Sketch))
    return draft, Opened(FileSet(tuple(sources), options), preview)


def parts(session: Session) -> dict[str, dict[str, Any]]:
    """Nothing in them changes later, so they may be packed on another thread."""
    draft, problem = session.drafts.value, session.problem
    found = {
        "settings": session.settings.values(),
        "display": {name: getattr(session, name) for name in _DISPLAY},
    }
    values = {field.name: getattr(draft, field.name) for field in fields(draft)}
    if isinstance(draft, Drawing):
        found["drawing"] = values
    else:
        del values["given"]
        if not draft.as_given:  # As in format 2.
            del values["as_given"]
        if draft.kind == "colours":  # The problem has them.
            values["layers"] = ()
        found["layers"], found["sketch"] = (
            {str(k): layer for k, layer in enumerate(values.pop("layers"))},
            values,
        )
    return found | ({} if problem is None or isinstance(problem, PorousStep) else parts_of(problem))


class Scene:
    """A scene read from a file, and checked."""

    def __init__(self, document: npz.Document) -> None:
        given = document.parts
        self.draft: Any = _drawing(given["drawing"]) if "drawing" in given else _sketch(document)
        self.settings = Settings(**given["settings"]).values()
        self.display = {name: given["display"][name] for name in _DISPLAY}
        if isinstance(self.draft, Drawing):
            self.draft.embedding.prepare()

    @classmethod
    def of(cls, source: Source) -> "Scene | None":
        """None for any other kind of file."""
        if not (source.data.startswith(b"PK") and b"manifest.npy" in source.data):
            return None
        with blamed(source.name, "scene"):
            document = npz.unpack(source)
            return (
                cls(document)
                if isinstance(document, npz.Document) and "settings" in document.parts
                else None
            )

    @property
    def page(self) -> str:
        return kind_of(self.draft)

    def restore(self, session: Session, uploaded: bool = False) -> None:
        """Only one that is `uploaded` can be refused for want of memory. A tab's own comes back."""
        if not isinstance(
            session, GraphSession if isinstance(self.draft, Drawing) else CouplingSession
        ):
            return session.refuse(
                InputError(f"That scene belongs to the {self.page} page. Use “Open scene”.")
            )
        if uploaded and not session.admits(self.draft):
            return
        session.open_draft(self.draft, str(self.display["preset"]), **self.settings)
        session.display(self.display["view"], self.display["layers"], self.display["chart"])


def _drawing(given: dict[str, Any]) -> Drawing:
    n, m = len(given["labels"]), len(given["tails"])
    arrays: dict[str, Any] = {
        name: checks.indices(name, given[name], n) for name in ("tails", "heads")
    }
    for name in ("cost", "capacity", "lower", "two_way", "measured", "heads"):
        values = checks.one_each(name, given[name], m, "edge", unlimited=name == "capacity")
        arrays.setdefault(name, values != 0 if name in ("two_way", "measured") else values)
    for name in ("supply", "node_capacity"):
        arrays[name] = checks.one_each(
            name, given[name], n, "node", unlimited=name == "node_capacity"
        )
    if (aliases := given.get("aliases")) is not None and len(aliases) != n:
        raise InputError(f"The scene has {len(aliases)} aliases for {n} nodes.")
    return Drawing(
        tuple(given["labels"]),
        checks.numbers("positions", given["positions"]).reshape(n, 2),
        **arrays,
        partial=checks.switch("partial", given.get("partial", False)),
        aliases=aliases and tuple(map(str, aliases)),
        bends=bends.checked(given.get("bends"), m),
    )


def _sketch(document: npz.Document) -> Sketch:
    given, layers = document.parts["sketch"], document.parts["layers"]
    kind, count = given["kind"], len(layers)
    if kind == "given":
        return Sketch(kind, given=problem_in(document))
    if kind == "colours":
        return Sketch(kind, problem_in(document)._pictures)
    arrays = tuple(checks.numbers("layer", layers[str(k)]) for k in range(count))
    shape = {"histograms": (shapes.BINS,), "points": None} | dict.fromkeys(
        ("images", "barycenter", "flow"), (shapes.SIDE,) * 2
    )
    sound = all(
        layer.shape == shape[kind] if shape[kind] else layer.ndim == 2 and layer.shape[1] > 1
        for layer in arrays
    )
    if as_given := checks.switch("as_given", given.get("as_given", False)):
        sizes = {layer.shape[kind == "points" :] for layer in arrays}
        sound = kind != "flow" and len(sizes) == 1 and arrays[0].ndim == 1 + (kind != "histograms")
    sound = sound and given["resolution"] in (*RESOLUTIONS, *[None] * as_given)
    if not sound or count != 2 + (kind == "barycenter"):
        raise InputError("The scene's pictures do not have the sizes that they should.")
    softness = given["unbalanced"] and checks.positive("unbalanced", given["unbalanced"])
    if given["cost"] not in (
        ("sqeuclidean", "wfr") if softness else ("sqeuclidean", "euclidean")
    ) or (softness and given.get("partial")):
        raise InputError(f"The scene's cost, {given['cost']!r}, is not one that the page has.")
    weights = checks.masses("weights", np.reshape(given["weights"], 3))
    return Sketch(
        kind,
        arrays,
        given["resolution"] and int(given["resolution"]),
        given["cost"],
        softness,
        weights,
        float(checks.numbers("gravity", given["gravity"])),
        dark=bool(given.get("dark", True)),
        as_given=as_given,
        partial=checks.switch("partial", given.get("partial", False)),
    )

"""Each page's draft, as parts of a document and back."""

from dataclasses import fields
from typing import Any

import numpy as np

from explorer.app.couplings.draft import RESOLUTIONS, Sketch
from explorer.app.couplings.presets import PRESETS as COUPLINGS
from explorer.app.graphs.draft import Drawing
from explorer.app.graphs.session import PRESETS as GRAPHS
from explorer.errors import InputError
from explorer.io import npz
from explorer.io.problems import parts_of, problem_in
from explorer.problems import bends, checks, geography, shapes
from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem
from explorer.problems.graph import Graph

Parts = dict[str, dict[str, Any]]

PRESETS = GRAPHS | COUPLINGS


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


def parts_of_draft(draft: Drawing | Sketch) -> Parts:
    """Their arrays are the draft's own. What an older format implies is left out."""
    values = {field.name: getattr(draft, field.name) for field in fields(draft)}
    if isinstance(draft, Drawing):
        if np.array_equal(draft.lower_back, draft.lower * draft.two_way):
            del values["lower_back"]
        absent = [name for name in ("longitudes", "crs") if values[name] is None]
        return {"drawing": {name: own for name, own in values.items() if name not in absent}}
    given, layers = values.pop("given"), values.pop("layers")
    for name in ("as_given", "columns", "labels"):
        if not values[name]:
            del values[name]
    if draft.kind == "colours":
        pictures = dict(zip(("source", "target"), layers, strict=True))
        return {"sketch": values, "layers": {}, "pictures": pictures}
    parts = {"sketch": values, "layers": {str(k): layer for k, layer in enumerate(layers)}}
    return parts | (parts_of(given) if given else {})


def draft_in(parts: Parts) -> Drawing | Sketch:
    """It is checked, since it comes from outside."""
    return _drawing(parts["drawing"]) if "drawing" in parts else _sketch(npz.Document(parts))


def is_same(draft: Drawing | Sketch, other: Drawing | Sketch) -> bool:
    """By value."""
    first, second = (
        {(p, k): v for p, own in parts_of_draft(each).items() for k, v in own.items()}
        for each in (draft, other)
    )
    return first.keys() == second.keys() and all(is_equal(first[key], second[key]) for key in first)


def is_equal(value: Any, other: Any) -> bool:
    if isinstance(value, np.ndarray) or isinstance(other, np.ndarray):
        return value is other or np.array_equal(value, other)
    return bool(value == other)


def uncopied(checked: Any, given: Any) -> Any:
    """Checking makes copies, but scenes that came together should go on sharing their arrays."""
    alike = isinstance(given, np.ndarray) and isinstance(checked, np.ndarray)
    return (
        given
        if alike and given.dtype == checked.dtype and np.array_equal(given, checked)
        else checked
    )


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
    both_ways = arrays["lower"] * arrays["two_way"]
    arrays["lower_back"] = checks.one_each(
        "lower_back", given.get("lower_back", both_ways), m, "edge"
    )
    arrays["positions"] = checks.numbers("positions", given["positions"]).reshape(n, 2)
    arrays["bends"] = bends.checked(given.get("bends"), m)
    arrays["longitudes"] = geography.checked_longitudes(given.get("longitudes"))
    return Drawing(
        tuple(given["labels"]),
        **{name: uncopied(array, given.get(name)) for name, array in arrays.items()},
        partial=checks.switch("partial", given.get("partial", False)),
        aliases=aliases and tuple(map(str, aliases)),
        crs=geography.checked_crs(given.get("crs")),
    )


def _sketch(document: npz.Document) -> Sketch:
    given, layers = document.parts["sketch"], document.parts["layers"]
    kind, count = given["kind"], len(layers)
    if kind == "given":
        return Sketch(kind, given=problem_in(document))
    if kind == "colours":
        return Sketch(kind, problem_in(document)._pictures)
    arrays = tuple(
        uncopied(checks.numbers("layer", own), own)
        for own in (layers[str(k)] for k in range(count))
    )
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
    columns, labels = (tuple(map(str, given.get(name, ()))) for name in ("columns", "labels"))
    if sound and (columns or labels):
        dimensions = arrays[0].shape[-1] - 1 - bool(labels)
        sound = kind == "points" and as_given and dimensions > 0 and len(columns) in (0, dimensions)
        sound = sound and all(np.isin(a[:, -2], range(len(labels))).all() for a in arrays if labels)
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
        columns=columns,
        labels=labels,
        partial=checks.switch("partial", given.get("partial", False)),
    )

"""Images, matrices and point clouds from files, and the problem between them."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from explorer._arrays import Floats
from explorer.errors import InputError
from explorer.io import delimited, images, npz, xlsx
from explorer.io.source import Source, blamed
from explorer.problems import checks
from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.coupling import CouplingProblem
from explorer.problems.images import fitted
from explorer.problems.tabular import unused
from explorer.problems.tabular.names import plain
from explorer.problems.tabular.notes import Note
from explorer.problems.tabular.table import Table, is_number

NPY = b"\x93NUMPY"
_SIDES = ("set", "side", "group", "cloud", "class")


@dataclass(frozen=True)
class Options:
    mass: str = "light"
    resolution: int | None = None
    kind: str | None = None
    cost: str = "sqeuclidean"
    unbalanced: float | None = None
    weights: Any = None
    partial: bool = False

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        known = [field.name for field in fields(cls)]
        if unknown := given.keys() - set(known):
            raise InputError(
                f"There is no option {min(unknown)!r}. Options for images and points: {', '.join(known)}."
            )
        for name, choices in (("mass", ("light", "dark")), ("kind", ("images", "points"))):
            if name in given and given[name] not in choices:
                raise InputError(f"{name} is {given[name]!r}: it must be one of {choices}.")
        return cls(**given)


@dataclass(frozen=True, eq=False)
class Measure:
    """An image, or a cloud with one of `points` for each mass."""

    name: str
    mass: Floats
    points: Floats | None = None
    notes: tuple[Note, ...] = ()


def is_matrix(table: Table) -> bool:
    """Numbers with no header."""
    return (
        all(str(name).startswith("column ") for name in table.cells)
        and len(table) > 0
        and all(map(is_number, table.cells.iloc[0]))
    )


def is_cloud(table: Table) -> bool:
    return (
        table.has("x", "y")
        and not table.has("tail", "head")
        and not (table.has("supply") or table.has("demand"))
    )


def read(source: Source, options: Options) -> list[Measure]:
    source = source.unpacked()
    with blamed(source.name, "image" if source.data.startswith(images.SIGNATURES) else "array"):
        if source.data.startswith(images.SIGNATURES):
            mass = images.read(source, options.mass == "dark")
            other = "light" if options.mass == "dark" else "dark"
            if not mass.any():
                raise source.error(
                    f"the image is blank: nothing in it is {options.mass}. Try taking {other} as mass"
                )
            return [Measure(source.name, mass)]
        if source.data.startswith(NPY):
            array = npz.array(source, io.BytesIO(source.data), len(source.data))
            return [_of_array(source.name, array, options.kind or "images")]
        tables = (
            xlsx.read(source, {}) if source.data.startswith(b"PK") else [delimited.read(source, {})]
        )
        kept = [
            t
            for t in tables
            if not t.optional
            or t.has("x", "y")
            or is_matrix(t)
            or (t.cells.shape[1] == 1 and t.has_numbers(t.cells.columns[0]))
        ] or tables
        skipped = tuple(
            Note(f"{t.origin} was skipped: it has no points or matrix.")
            for t in tables
            if t not in kept
        )
        found = [measure for table in kept for measure in _of_table(table, options.kind)]
        return [replace(measure, notes=skipped + measure.notes) for measure in found]


def _of_array(name: str, array: np.ndarray, kind: str) -> Measure:
    if kind == "points":
        return Measure(name, np.ones(len(array)), checks.numbers(name, array))
    return Measure(name, checks.masses(name, array))


def _of_table(table: Table, kind: str | None) -> list[Measure]:
    names = list(table.cells)
    if is_matrix(table) or len(names) == 1:
        if kind is None and len(names) in (2, 3) and len(table) > 3:
            raise InputError(
                f"{table.origin}: {len(names)} columns without a header could be points or a matrix. "
                "Head them x and y if they are points, or say kind='points' or kind='images'."
            )
        array = np.stack([table.read(name, blank=None) for name in names], axis=1)
        return [
            _of_array(
                table.origin,
                array.ravel() if 1 in array.shape and kind != "points" else array,
                kind or "images",
            )
        ]
    if not table.has("x", "y") or not len(table):
        raise InputError(
            f"{table.origin}: expected rows under the names x and y, or a matrix of numbers with no header."
        )
    axes = [table.column("x"), table.column("y"), *(name for name in names if plain(name) == "z")]
    points = np.stack([table.read(name, blank=None) for name in axes], axis=1)
    mass = table.numbers("mass", blank=None)
    mass = np.ones(len(table)) if mass is None else mass
    side = next((name for name in names if plain(name) in _SIDES), None)
    notes = tuple(unused.notes_on(table, {*axes, side, table.column("mass")}, of_edges=False))
    notes = tuple(replace(note, advice="Name it mass to use it." * note.serious) for note in notes)
    if side is None:
        return [Measure(table.origin, mass, points, notes)]
    table.refuse((table.cells[side] == "").to_numpy(), lambda _: f"{side} is empty")
    which, labels = pd.factorize(table.cells[side])
    order = sorted(range(len(labels)), key=lambda k: plain(labels[k]) == "target")
    return [
        Measure(
            f"{table.origin}, {side} {labels[k]!r}", mass[which == k], points[which == k], notes
        )
        for k in order
    ]


def problem_between(
    measures: Sequence[Measure], options: Options
) -> CouplingProblem | BarycenterProblem:
    """Two measures make a coupling, from the first to the second. More images make a barycenter."""
    names, clouds = (
        ", ".join(measure.name for measure in measures),
        [m for m in measures if m.points is not None],
    )
    shared: dict[str, Any] = {"cost": options.cost, "unbalanced": options.unbalanced}
    if len(measures) < 2 or (clouds and not len(clouds) == len(measures) == 2):
        raise InputError(f"Expected two point clouds, or two or more images, but got {names}.")
    if options.partial:
        if len(measures) > 2 or options.weights is not None:
            raise InputError("partial is for two measures. A barycenter takes unbalanced=λ.")
        shared["partial"] = options.partial
    if clouds:
        a, b = (checks.masses(cloud.name, cloud.mass) for cloud in clouds)
        a, b = (a, b) if options.unbalanced or options.partial else (a / a.sum(), b / b.sum())
        x, y = (np.asarray(cloud.points) for cloud in clouds)
        return CouplingProblem.from_points(x, y, a, b, **shared)
    if len({measure.mass.ndim for measure in measures}) > 1:
        raise InputError(f"These differ in their number of dimensions: {names}.")
    side = (
        min(max(m.mass.shape) for m in measures)
        if options.resolution is None
        else checks.whole("resolution", options.resolution, 1)
    )
    shape = tuple(
        np.max(
            [
                np.maximum(np.rint(np.array(m.mass.shape) * side / max(m.mass.shape)), 1)
                for m in measures
            ],
            axis=0,
        ).astype(int)
    )
    if np.prod(shape, dtype=float) > 10**8:
        raise InputError(f"resolution is {side}: that is over 100 million pixels.")
    arrays = [fitted(measure.mass, shape) for measure in measures]
    if len(arrays) == 2 and options.weights is None:
        problem = CouplingProblem.from_images(arrays[0], arrays[1], **shared)
        vars(problem)["_dark"] = options.mass == "dark"
        return problem
    return BarycenterProblem.from_images(arrays, options.weights, **shared)

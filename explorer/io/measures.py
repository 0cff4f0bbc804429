"""Images, histograms and clouds from tables that have been understood, and the problem between them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.errors import InputError
from explorer.problems import checks, clouds, geography
from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.coupling import CouplingProblem
from explorer.problems.images import fitted
from explorer.problems.limits import within_limit
from explorer.problems.reading.arrays import is_bare
from explorer.problems.reading.clouds import is_labelled
from explorer.problems.reading.lines import axes_of
from explorer.problems.surplus import totals_differ
from explorer.problems.tabular.labels import look
from explorer.problems.tabular.notes import Note, Remedy, Unclear
from explorer.problems.tabular.table import Table, shown

_RANGE = re.compile(
    r"[(\[]?\s*(-?[\d.]+(?:e[-+]?\d+)?)\s*(?:,|-|–|to)\s*(-?[\d.]+(?:e[-+]?\d+)?)\s*[)\]]?"
)
SCALED = "Each measure was scaled to a mass of 1, from"
# A projection that may lengthen a distance by more than this share draws a warning.
_DISTORTED = 0.01


@dataclass(frozen=True, eq=False)
class Measure:
    """An array of masses; with one of `points` for each if it is a cloud, or of `bins` if words name them.

    A cloud may have `labels`, names for its `columns`, and the `lonlat` that its points were projected from.
    """

    name: str
    mass: Floats
    points: Floats | None = None
    bins: Any = None
    degrees: bool = False
    features: Sequence[Any] = ()
    columns: tuple[str, ...] = ()
    labels: Any = None
    lonlat: Any = None


@dataclass(frozen=True, eq=False)
class Measures:
    """All of one kind, and on one grid if they are arrays. Their masses are still as given."""

    each: tuple[Measure, ...]
    cost: str = "sqeuclidean"
    unbalanced: float | None = None
    partial: bool = False
    weights: Any = None
    dark: bool = False

    def scaling(self) -> list[Note]:
        """Under fixed marginals, each measure is scaled to a mass of 1."""
        totals = [measure.mass.sum() for measure in self.each]
        kept = (
            self.unbalanced or self.partial or not any(totals_differ(total, 1) for total in totals)
        )
        if kept or len(totals) < 2 or not all(totals):
            return []
        aim = (
            "keep the totals, and move the smaller"
            if totals_differ(*totals[:2])
            else "keep the totals"
        )
        text = f"{SCALED} {' and '.join(f'{total:,.6g}' for total in totals)}."
        return [Note(text, remedy=Remedy(aim, "partial", True) if len(totals) == 2 else None)]

    def description(self) -> clouds.Description:
        labels, sizes = [m.labels for m in self.each], [len(m.mass) for m in self.each]
        return clouds.Description(columns=self.each[0].columns, **clouds.grouped(labels, sizes))

    def problem(self) -> CouplingProblem | BarycenterProblem:
        """Two measures make a coupling, from the first to the second. More images make a barycenter."""
        first, masses = self.each[0], [measure.mass for measure in self.each]
        shared: dict[str, Any] = {"cost": self.cost, "unbalanced": self.unbalanced}
        if len(masses) < 2:
            text = f"Expected two point clouds, or two or more images, but got only {first.name}."
            raise Unclear(text, incomplete=True)
        if len(masses) > 2 or (self.weights is not None and first.points is None):
            if self.partial:
                raise InputError(
                    "partial is for two measures. A barycenter takes unbalanced, a price."
                )
            return BarycenterProblem.from_images(masses, self.weights, **shared)
        shared["partial"] = self.partial
        if first.points is not None:
            a, b = (
                masses
                if self.unbalanced or self.partial
                else (mass / mass.sum() for mass in masses)
            )
            problem = CouplingProblem.from_points(
                first.points, np.asarray(self.each[1].points), a, b, **shared
            )
            if first.lonlat is not None:
                vars(problem)["_lonlat"] = np.r_[first.lonlat, self.each[1].lonlat]
            return problem._with(self.description())
        problem = CouplingProblem.from_images(masses[0], masses[1], **shared)
        vars(problem)["_dark"] = self.dark
        return problem


def measures_of(tables: Sequence[Table], said: Mapping[str, Any]) -> tuple[Measures, list[Note]]:
    """With a note of each change that was made to let them be compared."""
    each, notes = [measure for table in tables for measure in _of_table(table)], list[Note]()
    placed = [measure for measure in each if measure.points is not None]
    names = ", ".join(f"{m.name} ({'points' if m in placed else 'masses on a grid'})" for m in each)
    if not each or (placed and not len(placed) == len(each) <= 2):
        raise InputError(
            f"Expected two point clouds, or two or more images, but got {names or 'none'}."
        )
    each = (
        _on_one_map(each, notes)
        if placed
        else _on_one_grid(_with_all_bins(each, notes), said.get("resolution"), notes)
    )
    shared = {
        name: said[name] for name in ("cost", "unbalanced", "partial", "weights") if name in said
    }
    found = Measures(
        tuple(each), dark=any(t.settings.get("mass") == "dark" for t in tables), **shared
    )
    return found, notes + found.scaling()


def _of_table(table: Table) -> Iterator[Measure]:
    if table.array is not None:
        if (shade := table.settings.get("mass")) and not table.array.any():
            other = "light" if shade == "dark" else "dark"
            remedy = table.remedy(f"take {other} as mass", mass=other)
            raise Unclear(f"{table.origin}: the image is blank: nothing in it is {shade}.", remedy)
        yield Measure(table.origin, checks.masses(table.origin, table.array))
        return
    points, bins = _places(table)
    sides = {"": np.ones(len(table), bool)}
    if table.has("set"):
        sets = np.array([name.casefold() for name in table["set"].looks])[table["set"].coded[0]]
        chosen = filter(None, (table.settings[option] for option in ("source_set", "target_set")))
        sides = {f", {table.roles['set']} {name!r}": sets == name for name in chosen}
    shared = bool(table.settings.get("degrees")), table.settings.get("features", ())
    # Those of a map or a plane need no names in a picture.
    named_axes = points is not None and (points.shape[1] > 2 or shared[1]) and not shared[0]
    columns = tuple(map(shown, _coordinates(table))) if named_axes and not is_bare(table) else ()
    labels = table["label"].cells if is_labelled(table) else None
    for role in ("mass", "target_mass")[: 1 + table.has("target_mass")]:
        mass = table.amounts(role, None if table.has(role) else 1.0, [])
        for side, rows in sides.items():
            name = table.origin + side + f", {table.roles.get(role)}" * table.has("target_mass")
            at, named, own = (None if v is None else v[rows] for v in (points, bins, labels))
            yield Measure(name, checks.masses(name, mass[rows]), at, named, *shared, columns, own)


def _coordinates(table: Table) -> list[Any]:
    axes = [table.roles[role] for role in (*axes_of(table), "z") if table.has(role)]
    return [*axes, *table.settings.get("features", ())]


def _places(table: Table) -> tuple[Floats | None, np.ndarray | None]:
    """Each row's point; or else its bin's name, if it has one. A range stands for its middle."""
    if table.kind == "points":
        return np.stack([table.read(n, blank=None) for n in _coordinates(table)], axis=1), None
    if not table.has("bin"):
        return None, None
    if table["bin"].numeric:
        ends = [table.numbers(role, None) for role in ("bin", "bin_end") if table.has(role)]
        return np.mean(ends, axis=0)[:, None], None
    table.check_names("bin")
    ranges = [found for cell in table["bin"].cells if (found := _RANGE.fullmatch(str(cell)))]
    if len(ranges) == len(table):
        return np.array([found.groups() for found in ranges], float).mean(
            axis=1, keepdims=True
        ), None
    return None, np.array(list(map(look, table["bin"].cells)), object)


def _with_all_bins(each: list[Measure], notes: list[Note]) -> list[Measure]:
    """Bins that words name are matched by name."""
    if any(measure.bins is None for measure in each):
        return each
    order = {name: k for k, name in enumerate(dict.fromkeys(n for m in each for n in m.bins))}
    shown = ", ".join([*order][:6]) + ", …" * (len(order) > 6)
    notes.append(
        Note(
            f"The bins are words, so they were spaced evenly, in this order: {shown}.", serious=True
        )
    )
    return [
        replace(
            m, mass=np.bincount([order[name] for name in m.bins], m.mass, len(order)).astype(float)
        )
        for m in each
    ]


def _on_one_map(each: list[Measure], notes: list[Note]) -> list[Measure]:
    """Features are matched by name, and degrees are projected."""
    points, names = [np.asarray(measure.points) for measure in each], each[0].features
    if names and set(names) == set(own := each[-1].features):
        points[-1] = points[-1][:, [own.index(name) for name in names]]
        each = [*each[:-1], replace(each[-1], points=points[-1])]
    elif names and len(names) == len(each[-1].features):
        text = f"{each[0].name} and {each[1].name} name their coordinates differently"
        notes.append(Note(f"{text}, so they were matched by position.", serious=True))
    if len({own.shape[1] for own in points}) > 1 or len({measure.degrees for measure in each}) > 1:
        kinds = [
            "degrees" if m.degrees else f"{own.shape[1]} coordinates"
            for m, own in zip(each, points, strict=True)
        ]
        raise InputError(
            f"{each[0].name} has {kinds[0]} for each point, but {each[1].name} has {kinds[1]}."
        )
    if not each[0].degrees:
        return each
    places, stretch = geography.projected(np.concatenate(points)[:, :2])
    places = np.c_[places, np.concatenate(points)[:, 2:]]
    text = (
        "Longitudes and latitudes were projected to metres, which lengthens no distance by more than "
        f"{100 * stretch:.2g}%."
    )
    notes.append(
        Note(text, stretch > _DISTORTED, Remedy("take them as on a plane", "degrees", False))
    )
    return [
        replace(m, points=own, lonlat=np.asarray(m.points)[:, :2])
        for m, own in zip(each, np.split(places, [len(points[0])]), strict=False)
    ]


def _on_one_grid(each: list[Measure], resolution: Any, notes: list[Note]) -> list[Measure]:
    """Scaled to one size, keeping their proportions and their mass, and centred."""
    if len({measure.mass.ndim for measure in each}) > 1:
        raise InputError(
            f"These differ in their number of dimensions: {', '.join(m.name for m in each)}."
        )
    shapes = np.array([measure.mass.shape for measure in each])
    sides = shapes.max(axis=1, initial=1)
    side = sides.min() if resolution is None else checks.whole("resolution", resolution, 1)
    shape = tuple(
        int(n) for n in np.maximum(np.rint(shapes * float(side) / sides[:, None]), 1).max(axis=0)
    )
    within_limit(int(np.prod(shape, dtype=float)), "pixels", f"resolution is {side}")
    remedy = (
        Remedy("keep every pixel", "resolution", int(sides.max())) if side < sides.max() else None
    )
    changed = [f"{m.name} from {_size(m.mass.shape)}" for m in each if m.mass.shape != shape]
    if changed:
        notes.append(Note(f"Resampled to {_size(shape)}: {' and '.join(changed)}.", remedy=remedy))
    return [replace(measure, mass=fitted(measure.mass, shape)) for measure in each]


def _size(shape: tuple[int, ...]) -> str:
    return "×".join(map(str, shape)) + " bins" * (len(shape) == 1)

"""The views of a coupling between two point clouds."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from explorer._arrays import Floats, Ints
from explorer.analysis.support import TINY, allowed, has_no_zeros, support
from explorer.problems.clouds import Description
from explorer.solvers.given import is_given
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.arrows import add_arrows
from explorer.views.canvas.colours import Scale, packed
from explorer.views.canvas.lettering import half_size
from explorer.views.canvas.panels import Panel, bounds_of
from explorer.views.canvas.picture import Key, Picture
from explorer.views.couplings.measures import SIDES, Measures
from explorer.views.couplings.plan import add_kernel, plan_picture, plan_tip
from explorer.views.couplings.projection import Axes, checked_axes, column_names, projection
from explorer.views.couplings.readout import NO_POTENTIALS, Readout
from explorer.views.couplings.view import Frame

# What a browser paints in good time.
_MOST_LINES, _MOST_FAINT, _MOST_POINTS, _MOST_TRACED = 2500, 8000, 3000, 300
# Where lines cross, the eye can follow about this many.
_MOST_CROSSING = 400
# A source that keeps this share of its mass gets no arrow.
_MOSTLY = 0.99
_MARKERS = ("triangle", "square")
# For the heaviest labels: Tol's muted scheme and black, which colour-blind readers can tell apart.
_TINTS = (
    *("#332288", "#cc6677", "#117733", "#88ccee", "#999933"),
    *("#aa4499", "#44aa99", "#882255", "#ddcc77", "#000000"),
)
OTHER = "#b4bbc5"
# In pixels, the longest name of a label or an axis.
_LONGEST = 170
# In a picture of fewer pixels each way than this, points are drawn smaller.
_FULL_SIZE = 480


class Clouds(Measures):
    """`points` are their places in the picture, and `given` their coordinates.

    One point in `stride` is drawn, `dot` pixels wide. The pointer picks one within `reach`.
    """

    def __init__(
        self,
        points: Sequence[Floats],
        masses: Sequence[Floats],
        about: Description | None = None,
        axes: Any = None,
    ) -> None:
        super().__init__(masses)
        self.given, self.about = points, about or Description()
        self.axes = self.checked_axes(axes)
        self.projection = projection(points, self.about, self.axes)
        self.points = self.projection.places
        both = np.concatenate(self.points)
        self.box = draw.around(both, 0.05) if len(both) > 1 else (0, 0, 1.4, 1)
        side = float(np.ptp(np.reshape(self.box, (2, 2)), axis=0).max())
        room = 0.05 * side * bool(self.projection.names)
        self.bounds = self.box[0], self.box[1] - room, self.box[2], self.box[3] + room
        self.reach = 0.02 * side
        self.dot = float(np.clip(110 / (len(both) + 1) ** 0.5, 3.5, 12))
        self.stride = len(both) // _MOST_POINTS + 1

    def checked_axes(self, axes: Any) -> Axes:
        return checked_axes(axes, self.given, self.about)

    @property
    def columns(self) -> list[str]:
        return column_names(self.given, self.about)

    @property
    def in_one_plane(self) -> bool:
        """Whether a place between a source and a target means anything."""
        return bool(self.about.positions) or not self.about.apart

    @property
    def is_plain(self) -> bool:
        """Whether they have no labels, and the cost follows from the distances in the picture."""
        return not (self.projection.remark or self.about.points or self.about.labels)

    @cached_property
    def by_mass(self) -> Ints:
        """The labels, the heaviest first."""
        count, both = len(self.about.labels), np.concatenate(self.about.groups)
        shares = np.concatenate([mass / (mass.sum() or 1.0) for mass in self.masses])
        return np.argsort(-np.bincount(both, shares, count).round(12), kind="stable")

    @cached_property
    def tints(self) -> list[str]:
        """Each label's colour."""
        own = dict(zip(sorted(self.by_mass[: len(_TINTS)]), _TINTS, strict=False))
        return [own.get(k, OTHER) for k in range(len(self.about.labels))]

    def tint(self, side: int, points: Any, plain: str, opacity: Any) -> np.ndarray:
        """The colours of some points' labels, if they have any."""
        clear = packed(plain, 0)
        if self.about.labels:
            clear = np.array([packed(t, 0) for t in self.tints])[self.about.groups[side][points]]
        return clear + np.rint(255 * np.asarray(opacity)).astype(np.uint32)

    def nearest(self, point: Floats, radius: float) -> tuple[int, int] | None:
        """A cloud, and a point of it."""
        found = [
            (d.min(), side, int(d.argmin()))
            for side, cloud in enumerate(self.points)
            if len(d := np.hypot(*(cloud - point).T))
        ]
        return min(found)[1:] if found and min(found)[0] <= radius else None


def with_axes(view: Callable[[Clouds, Frame], Picture], clouds: Clouds, frame: Frame) -> Picture:
    """The view's picture, with the names of its axes and what its plane leaves out."""
    picture, (left, bottom, right, top) = view(clouds, frame), clouds.box
    for layer in {"under", "nodes", "marks"} & picture.layers.keys():
        picture.layers[layer]["size"] *= dot_scale(frame.size)
    if clouds.projection.remark:
        picture.key.append(Key("thin", colours.CLEAR, clouds.projection.remark))
    names = [shortened(name, _LONGEST) for name in clouds.projection.names]
    pixel = (np.ptp(np.reshape(picture.bounds, (2, 2)), axis=0) / frame.size).max()
    crowded = picture.bounds[1] < clouds.bounds[1]
    for k, name in enumerate(names):
        half = 0.55 * pixel * letters_wide(name)
        end, place = (
            ([left, top], [left + half, top]) if k else ([right, bottom], [right - half, bottom])
        )
        picture.add("ground", draw.hairlines([left, bottom], end))
        picture.add("texts", draw.texts(place, [name], colours.MUTED, 9 if k or crowded else -10))
    return picture


def dot_scale(size: tuple[float, float]) -> float:
    """Points must leave the lines in sight. It has few values, since visitors share pictures."""
    return float(np.clip(round(min(size) / _FULL_SIZE, 1), 0.6, 1))


def letters_wide(text: str) -> float:
    return 2 * float(half_size(text)[0])


def shortened(text: str, most: float) -> str:
    """To about so many pixels. Both ends stay, since names often differ only in their last letters."""
    kept = int(len(text) * most / (letters_wide(text) or 1.0)) - 1
    return (
        text
        if kept + 1 >= len(text)
        else f"{text[: kept - kept // 3]}…{text[len(text) - kept // 3 :]}"
    )


def matching(clouds: Clouds, frame: Frame) -> Picture:
    picture = _points(clouds, readout=frame.readout)
    if frame.readout:
        add = _add_all_pairs if clouds.is_plain else _add_some_pairs
        add(picture, clouds, frame.readout, dot_scale(frame.size))
    return _traced(picture, clouds, frame)


def _add_all_pairs(picture: Picture, clouds: Clouds, readout: Readout, pen: float) -> None:
    """Over six powers of ten, which shows the difference between a blur and exact zeros."""
    state, unit, (sources, targets) = readout.state, _unit_mass(readout), clouds.points
    rows, columns, mass = readout.pairs
    if has_no_zeros(state) and len(sources) * len(targets) <= _MOST_FAINT:
        rows, columns = np.nonzero(allowed(state.problem))
        mass = np.maximum(sparse.csr_array(state.plan).toarray()[rows, columns], TINY)
    order = np.argsort(-mass)[:_MOST_FAINT]
    count = min((mass > 0.02 * unit).sum(), _MOST_LINES)
    wide, faint = order[:count][::-1], order[count:]
    scale = Scale.of_amounts("mass", unit)
    width = pen**2 * (0.5 + clouds.dot / 4 * np.minimum(mass[wide] / unit, 1) ** 0.6)
    ends = sources[rows[faint]], targets[columns[faint]]
    picture.add("shades", draw.shaded(*ends, mass[faint], scale, (0.08, 0.6)))
    picture.add(
        "lines",
        draw.segments(sources[rows[wide]], targets[columns[wide]], scale(mass[wide]), width),
    )
    picture.bars.append(scale)
    if len(order) < support(state):
        picture.key.append(Key("thin", colours.FLOW, f"the {len(order):,} fullest pairs"))


def _add_some_pairs(picture: Picture, clouds: Clouds, readout: Readout, pen: float) -> None:
    """Near points need not be cheap here, so lines cross. They are few, and their ink is their mass."""
    rows, columns, mass = readout.pairs
    own = rows % clouds.stride == 0
    kept, amounts = _sample(mass * own, _MOST_CROSSING)
    rows, columns, ink = (
        rows[kept],
        columns[kept],
        np.sqrt(amounts / amounts.mean() if len(kept) else 1),
    )
    opacity = np.clip(ink * 5 / max(len(kept), 1) ** 0.5, 0.1, 0.8)
    width = np.clip(pen * ink * clouds.dot / 5, 0.5, 5)
    ends = clouds.points[0][rows], clouds.points[1][columns]
    picture.add("lines", draw.segments(*ends, clouds.tint(0, rows, colours.FLOW, opacity), width))
    text = "a pair, as wide as its mass"
    if len(kept) < np.count_nonzero(mass):
        text = f"{len(kept):,} pairs, sampled by mass"
    picture.key.append(Key("thin", colours.MUTED if clouds.about.labels else colours.FLOW, text))


def _sample(mass: Floats, most: int) -> tuple[np.ndarray, Floats]:
    """Some pairs, and the mass that each stands for. The fullest alone would hide a thin, wide spread."""
    if len(kept := np.flatnonzero(mass > 0)) <= 2 * most:
        return kept, mass[kept]
    total = np.cumsum(mass[kept])
    marks = (np.arange(most) + np.random.default_rng(0).random(most)) * (total[-1] / most)
    chosen = kept[np.unique(np.searchsorted(total[:-1], marks))]
    return chosen, np.maximum(mass[chosen], total[-1] / most)


def displacement(clouds: Clouds, frame: Frame) -> Picture:
    picture = _points(clouds, readout=frame.readout)
    if readout := frame.readout:
        crossing = not clouds.is_plain
        most = _MOST_CROSSING if crossing else _MOST_POINTS
        step = clouds.stride * (len(clouds.points[0]) // (clouds.stride * most + 1) + 1)
        shown = np.arange(0, len(clouds.points[0]), step)
        shown = shown[readout.state.marginals[0][shown] > 0]
        if unmoved := clouds.unmoved(readout, 0):
            shown = shown[unmoved[0][shown] < _MOSTLY]
        tint = clouds.tint(0, shown, colours.INK, 0.45 if crossing else 0.7)
        ends = _mean_targets(clouds, readout)[shown]
        add_arrows(picture, clouds.points[0][shown], ends, tint, width=1.1, head=7)
        if crossing:
            some = f", for one source in {step}" * (step > clouds.stride)
            picture.key.append(Key("thin", colours.MUTED, f"to the mean of its targets{some}"))
    return _traced(picture, clouds, frame)


def _mean_targets(clouds: Clouds, readout: Readout) -> Floats:
    """For each source, the mean place of where its mass goes."""
    if clouds.projection.basis is not None and not clouds.about.points:
        return clouds.points[0] + readout.state.displacement @ clouds.projection.basis
    answer, targets = readout.state._answer, np.c_[clouds.points[1], np.ones(len(clouds.points[1]))]
    sums = answer._to_sources(readout.plan) @ (
        readout.plan.matrix() @ (answer._to_targets.T @ targets)
    )
    return sums[:, :2] / np.maximum(sums[:, 2:], TINY)


def interpolation(clouds: Clouds, frame: Frame) -> Picture:
    picture = _points(clouds, opacity=0.3)
    if not (readout := frame.readout):
        return picture
    unit, text = _unit_mass(readout), f"at t = {frame.time:.2f}"
    fill: Any = packed(colours.FLOW, 0.85)
    on_geodesic = clouds.projection.basis is not None and not clouds.about.points
    if on_geodesic and (readout.state.problem.unbalanced or clouds.is_plain):
        places, mass = readout.geodesic.at(frame.time)
        kept = np.argsort(-mass)[: min((mass > 3e-3 * unit).sum(), _MOST_POINTS)]
        places, mass = clouds.projection(places[kept]), mass[kept]
    else:
        (rows, columns, mass), (sources, targets) = readout.pairs, clouds.points
        kept, mass = _sample(mass, _MOST_POINTS // 2)
        rows, places = rows[kept], sources[rows[kept]]
        places = places + frame.time * (targets[columns[kept]] - places)
        stays = np.flatnonzero(readout.state.unmoved[0])[:: clouds.stride]
        places, mass = np.r_[places, sources[stays]], np.r_[mass, readout.state.unmoved[0][stays]]
        fill = clouds.tint(0, np.r_[rows, stays], colours.FLOW, 0.85)
        text += ", along straight lines in this picture" * (not on_geodesic)
    size = 1.2 * clouds.dot * np.sqrt(mass / max(unit, mass.max(initial=0)))
    picture.add("nodes", draw.points(places, size, fill))
    picture.key.append(Key("circle", colours.FLOW if np.ndim(fill) == 0 else colours.MUTED, text))
    return _traced(picture, clouds, frame)


def potentials(clouds: Clouds, frame: Frame) -> Picture:
    given = frame.readout and is_given(frame.readout.state)
    picture = _points(
        clouds, clouds.potentials(frame.readout) if frame.readout and not given else None
    )
    if given:
        picture.key.append(NO_POTENTIALS)
    return _traced(picture, clouds, frame)


def marginal_error(clouds: Clouds, frame: Frame) -> Picture:
    shading = (*frame.readout.errors, frame.readout.error_scale) if frame.readout else None
    return _traced(_points(clouds, shading), clouds, frame)


def coupling(clouds: Clouds, frame: Frame) -> Picture:
    if not all(map(len, clouds.masses)):
        return _points(clouds)
    return plan_picture(frame.readout, clouds.masses)


def kernel(clouds: Clouds, frame: Frame) -> Picture:
    panel = Panel(0, 0, 1, 1)
    picture = Picture(bounds_of(panel))
    add_kernel(picture, panel, frame.readout)
    return picture


def about_point(clouds: Clouds, frame: Frame, point: Floats) -> str:
    if not (frame.readout and (found := clouds.nearest(point, clouds.reach))):
        return ""
    side, index = found
    name = f"{SIDES[side][0].capitalize()} point {index}"
    if clouds.about.labels:
        name += f": {clouds.about.labels[clouds.about.groups[side][index]]}"
    return f"{name}\n{clouds.about_bin(frame.readout, side, index)}"


def about_coupling(clouds: Clouds, frame: Frame, point: Floats) -> str:
    return plan_tip(frame.readout, point)


def _unit_mass(readout: Readout) -> float:
    """The most that one pair could carry."""
    return min(readout.state.problem.a.max(), readout.state.problem.b.max())


def _points(
    clouds: Clouds,
    shading: tuple[Floats, Floats, Scale] | None = None,
    opacity: float = 1.0,
    readout: Readout | None = None,
) -> Picture:
    """Both clouds, in their own colours or their labels', or by a `shading`: values, and their scale.

    Given a `readout`, each point is as grey as the share of it that is not moved.
    """
    picture = Picture(clouds.bounds, bars=[shading[2]] if shading else [])
    labelled = bool(clouds.about.labels) and not shading
    if labelled:
        _add_labelled(picture, clouds, opacity, readout)
    for side, (caption, colour) in enumerate(() if labelled else SIDES):
        marker = _MARKERS[side]
        size = clouds.dot * (1.25 if marker == "triangle" else 0.9)
        fill: Any = packed(colour, opacity)
        rim: Any = colours.CLEAR
        if unmoved := clouds.unmoved(readout, side):
            fill = Scale("", (colour, colours.UNMOVED), 0, 1)(unmoved[0][:: clouds.stride])
            picture.key.append(replace(unmoved[1], shape=marker))
        if shading:
            fill = shading[2](shading[:2][side][:: clouds.stride])
            size, rim, colour = size + 3, packed(colours.MUTED, 0.6), colours.MUTED
        picture.add(
            "marks", draw.points(clouds.points[side][:: clouds.stride], size, fill, rim, marker)
        )
        picture.key.append(Key(marker, colour, caption))
    if clouds.stride > 1:
        picture.key.append(Key("circle", colours.GROUND, f"one point in {clouds.stride} is drawn"))
    return picture


def _add_labelled(
    picture: Picture, clouds: Clouds, opacity: float, readout: Readout | None
) -> None:
    """Colour is taken, so the sides differ the more in shape: full triangles, and rings."""
    shown = slice(None, None, clouds.stride)
    for side in (1, 0):
        unmoved = clouds.unmoved(readout, side)
        moved = 1 - 0.8 * np.clip(unmoved[0][shown], 0, 1) if unmoved else 1.0
        tint, places = clouds.tint(side, shown, OTHER, opacity * moved), clouds.points[side][shown]
        picture.add(
            "marks",
            draw.points(
                places, clouds.dot + 1, packed(colours.PAPER, 0.6 * opacity), tint, "circle"
            )
            if side
            else draw.points(places, 1.25 * clouds.dot + 1, tint, marker="triangle"),
        )
        picture.key[:0] = [Key("ring" if side else "triangle", colours.MUTED, SIDES[side][0])]
    if readout and any(readout.state.problem._limited):
        picture.key.append(Key("thin", colours.CLEAR, "what is pale is not moved"))
    for label, colour in zip(clouds.about.labels, clouds.tints, strict=True):
        picture.key += [Key("square", colour, shortened(label, _LONGEST))] * (colour != OTHER)
    if others := clouds.tints.count(OTHER):
        text = (
            clouds.about.labels[clouds.tints.index(OTHER)]
            if others == 1
            else f"{others:,} other labels"
        )
        picture.key.append(Key("square", OTHER, shortened(text, _LONGEST)))


def _traced(picture: Picture, clouds: Clouds, frame: Frame) -> Picture:
    """With where the source under the pointer sends its mass."""
    found = None if frame.pointer is None else clouds.nearest(frame.pointer, clouds.reach)
    if frame.readout and found and found[0] == 0:
        shares = frame.readout.sent_from(found[1])
        ends = np.argsort(-shares)[: min((shares > 1e-3).sum(), _MOST_TRACED)]
        starts = np.broadcast_to(clouds.points[0][found[1]], (len(ends), 2))
        width = 1 + 5 * shares[ends] ** 0.6
        picture.add("lines", draw.segments(starts, clouds.points[1][ends], colours.CHOSEN, width))
    return picture

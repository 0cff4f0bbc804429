"""A coupling between two point clouds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.views import colours
from explorer.views import picture as draw
from explorer.views.coupling import SIDES, CouplingViews, Looks, add_kernel
from explorer.views.field import add_arrows
from explorer.views.histograms import plan_picture, plan_tip
from explorer.views.panels import Panel, bounds_of
from explorer.views.picture import Key, Picture, number

_MOST_LINES, _MOST_FAINT, _MOST_POINTS = 2500, 8000, 3000
_MARKERS = ("triangle", "square")


def _flat(points: Floats) -> Floats:
    """Points on a line lie along x. In higher dimensions, the first two coordinates are shown."""
    return np.c_[points, np.zeros(len(points))][:, :2]


class CloudViews(CouplingViews):
    names = (
        "Matching",
        "Displacement",
        "Interpolation",
        "Potentials",
        "Marginal error",
        "Coupling",
        "Kernel",
    )
    SPATIAL = names[:5]

    def __init__(self, clouds: Sequence[Floats], measures: Sequence[Floats]) -> None:
        super().__init__(measures)
        self.clouds = [_flat(cloud) for cloud in clouds]
        both = np.concatenate(self.clouds)
        self._bounds = draw.around(both, 0.05) if len(both) > 1 else (0, 0, 1.4, 1)
        self._dot = float(np.clip(110 / (len(both) + 1) ** 0.5, 3.5, 12))
        self._stride = len(both) // _MOST_POINTS + 1

    def _draw(
        self, name: str, looks: Looks | None, time: float, pointer: Floats | None, alone: bool
    ) -> Picture:
        if name == "Coupling" and all(map(len, self.measures)):
            return plan_picture(looks, self.measures)
        if name == "Kernel":
            add_kernel(picture := Picture(bounds_of(Panel(0, 0, 1, 1))), Panel(0, 0, 1, 1), looks)
            return picture
        picture = Picture(self._bounds)
        fills: list[Any] = [
            colours.packed(colour, 0.3 if name == "Interpolation" else 1) for _, colour in SIDES
        ]
        if looks and name in ("Potentials", "Marginal error"):
            *values, scale = (
                self.potentials(looks)
                if name == "Potentials"
                else (*looks.errors, self.error_scale(looks))
            )
            fills = [scale(np.asarray(side)[:: self._stride]) for side in values]
            picture.bars.append(scale)
        for cloud, fill, marker, (caption, colour) in zip(
            self.clouds, fills, _MARKERS, SIDES, strict=True
        ):
            rim = colours.packed(colours.MUTED, 0.6) if picture.bars else colours.CLEAR
            picture.add(
                "marks",
                draw.points(
                    cloud[:: self._stride],
                    self._dot * (1.25 if marker == "triangle" else 0.9) + 3 * bool(picture.bars),
                    fill,
                    rim,
                    marker,
                ),
            )
            picture.key.append(Key(marker, colours.MUTED if picture.bars else colour, caption))
        if self._stride > 1:
            picture.key.append(
                Key("circle", colours.GROUND, f"one point in {self._stride} is drawn")
            )
        if looks:
            self._plan(picture, name, looks, time)
            if (
                pointer is not None
                and (found := self.nearest(pointer, 0.02 * self.extent))
                and found[0] == 0
            ):
                shares = looks.sent_from(found[1])
                ends = np.argsort(-shares)[: min((shares > 1e-3).sum(), 300)]
                starts = np.broadcast_to(self.clouds[0][found[1]], (len(ends), 2))
                picture.add(
                    "lines",
                    draw.segments(
                        starts, self.clouds[1][ends], colours.CHOSEN, 1 + 5 * shares[ends] ** 0.6
                    ),
                )
        return picture

    @property
    def extent(self) -> float:
        return float(np.ptp(np.reshape(self._bounds, (2, 2)), axis=0).max())

    def _plan(self, picture: Picture, name: str, looks: Looks, time: float) -> None:
        sources, targets = self.clouds
        unit = min(looks.state.problem.a.max(), looks.state.problem.b.max())
        if name == "Matching":
            rows, columns, mass = looks.pairs
            order = np.argsort(-mass)[:_MOST_FAINT]
            wide = order[: min((mass > 0.02 * unit).sum(), _MOST_LINES)]
            faint = order[len(wide) :]
            share = np.minimum(mass[wide] / unit, 1) ** 0.6
            tint = colours.Scale("", (colours.FAINT, colours.FLOW), 0.1, 0.8)(share)
            picture.add(
                "lines",
                draw.segments(
                    sources[rows[wide[::-1]]],
                    targets[columns[wide[::-1]]],
                    tint[::-1],
                    0.5 + self._dot / 4 * share[::-1],
                ),
            )
            picture.add("mist", draw.hairlines(sources[rows[faint]], targets[columns[faint]]))
            picture.key += [
                Key("thin", colours.MIST, "tiny"),
                Key("line", colours.FLOW, f"mass {number(unit)}"),
            ]
        elif name == "Displacement":
            starts = sources[:: self._stride]
            add_arrows(
                picture,
                starts,
                starts + _flat(looks.state.displacement)[:: self._stride],
                colours.packed(colours.INK, 0.7),
                1.1,
                7,
            )
        elif name == "Interpolation":
            places, mass = looks.geodesic.at(time)
            kept = np.argsort(-mass)[: min((mass > 3e-3 * unit).sum(), _MOST_POINTS)]
            picture.add(
                "nodes",
                draw.points(
                    _flat(places)[kept],
                    1.2 * self._dot * np.sqrt(mass[kept] / unit),
                    colours.packed(colours.FLOW, 0.85),
                ),
            )
            picture.key.append(Key("circle", colours.FLOW, f"at t = {time:.2f}"))

    def nearest(self, point: Floats, radius: float) -> tuple[int, int] | None:
        """A cloud, and a point of it."""
        found = [
            (d.min(), side, int(d.argmin()))
            for side, cloud in enumerate(self.clouds)
            if len(d := np.hypot(*(cloud - point).T))
        ]
        return min(found)[1:] if found and min(found)[0] <= radius else None

    def tip(self, name: str, state: Any, pointer: Floats, pixel: float, alone: bool) -> str:
        looks = self.looks(state)
        if name == "Coupling":
            return plan_tip(state, looks, pointer)
        if name == "Kernel" or not (looks and (found := self.nearest(pointer, 0.02 * self.extent))):
            return ""
        side, index = found
        return f"{SIDES[side][0].capitalize()} point {index}\n{self.about_bin(looks, side, index)}"

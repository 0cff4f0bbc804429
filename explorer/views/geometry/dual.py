"""The dual objective's contours over two potentials, with a solver's steps on them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.analysis.dual_plane import DualPlane
from explorer.solvers.loop import solve_quietly
from explorer.solvers.state import State
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.colours import packed
from explorer.views.canvas.picture import Key, Picture, number
from explorer.views.geometry.contours import CONTOUR, contours, grid_over

HINT = "Click anywhere to start the solver from those potentials."
_LEVELS, _MOST_STEPS = 16, 300
_SHADES = ("#ffffff", "#eef5fb", "#d3e6f6")


class DualChart:
    """A dual plane, and the square of it that is drawn: round the start at 0, and the optimum.

    `names` are those of the three potentials.
    """

    def __init__(
        self, plane: DualPlane, names: Sequence[str], optimum: Floats, unit: float
    ) -> None:
        self.plane, self.names = plane, names
        self.side = 1.9 * float(np.abs(optimum).max()) + unit
        self.corner = optimum / 2 - self.side / 2

    def point(self, place: Floats) -> Floats:
        """From the picture's unit square to potentials."""
        return self.corner + self.side * place

    def potentials_at(self, place: Floats) -> Floats:
        return self.plane.potentials(self.point(np.clip(place, 0, 1)))

    def about(self, state: State | None, place: Floats) -> str:
        if not ((place >= 0) & (place <= 1)).all():
            return ""
        point = self.point(place)
        lines = [f"{self._axis(k)} = {number(point[k])}" for k in (0, 1)]
        return "\n".join(
            lines
            + ([f"dual {number(float(self.plane.objective(point, state)), 4)}"] if state else [])
        )

    def picture(self, state: State | None, trail: Sequence[State]) -> Picture:
        picture = Picture((-0.16, -0.12, 1.04, 1.08))
        self._add_axes(picture)
        if state is None:
            return picture
        grid = grid_over((0, 0, 1, 1))
        values = self.plane.objective(self.point(grid), state)
        finite = np.isfinite(values)
        if finite.any():
            # Far below the top the values plunge, so the levels enclose set shares of the square.
            levels = np.quantile(values[finite], 1 - np.linspace(0.05, 0.97, _LEVELS) ** 2)[::-1]
            shade = colours.Scale("", _SHADES, 0, _LEVELS)(
                np.interp(values, levels, np.arange(_LEVELS))
            )
            picture.add(
                "images",
                draw.image(np.where(finite, shade, packed(colours.ZERO))[::-1], (0, 0, 1, 1)),
            )
            picture.add("curves", draw.curve(contours(grid, values, levels), CONTOUR, 1))
        picture.key.append(Key("thin", CONTOUR, "contours of the dual, higher where it is bluer"))
        if not finite.all():
            picture.key.append(Key("square", colours.ZERO, "not feasible"))
        self._add_steps(picture, [*trail[:-1][:_MOST_STEPS], state])
        return picture

    def _add_steps(self, picture: Picture, states: Sequence[State]) -> None:
        places = (np.array([self.plane.point(state) for state in states]) - self.corner) / self.side
        inside = np.abs(places - 0.5).max(axis=1) <= 0.5
        if len(places) > 1:
            line = np.linspace(places[:-1], places[1:], 24, axis=1).reshape(-1, 2)
            line[(np.abs(line - 0.5) > 0.5).any(axis=1)] = np.nan
            picture.add("curves", draw.curve(line, colours.CHOSEN, 2))
            picture.add("nodes", draw.points(places[inside], 6, colours.CHOSEN, colours.PAPER))
            picture.key.append(Key("thin", colours.CHOSEN, "the solver's steps"))
        picture.add(
            "marks",
            draw.points(places[-1:][inside[-1:]], 13, colours.AMOUNT[-1], colours.PAPER, "circle"),
        )
        picture.key.append(Key("circle", colours.AMOUNT[-1], "its potentials"))

    def _axis(self, k: int) -> str:
        return f"{self.names[self.plane.free[k]]} − {self.names[self.plane.ground]}"

    def _add_axes(self, picture: Picture) -> None:
        picture.add("lines", draw.segments([[0, 0], [0, 0]], [[1, 0], [0, 1]], colours.MUTED, 1))
        rough = self.side / 4
        power = 10.0 ** np.floor(np.log10(rough))
        step = power * min((1, 2, 5, 10), key=lambda each: abs(np.log(each * power / rough)))
        for k in (0, 1):
            ticks = step * np.arange(
                np.ceil(self.corner[k] / step), (self.corner[k] + self.side) / step
            )
            along = (ticks - self.corner[k]) / self.side
            places = np.c_[along, 0 * along] if k == 0 else np.c_[0 * along - 0.07, along]
            picture.add(
                "texts", draw.texts(places, list(map(number, ticks)), colours.MUTED, -11 * (k == 0))
            )
        picture.add("texts", draw.texts([0.8, 0], [f"{self._axis(0)} →"], colours.INK, 11))
        picture.add("texts", draw.texts([0.12, 1], [f"↑ {self._axis(1)}"], colours.INK, 10))


def chart_of(plane: DualPlane, names: Sequence[str], problem: Any) -> DualChart:
    """`problem` is the plane's own, checked, or None if it has no solution."""
    costs = np.abs(plane.problem.cost)
    usual = costs[np.isfinite(costs) & (costs > 0)]
    unit = float(np.median(usual)) if len(usual) else 1.0
    optimum = plane.point(solve_quietly(problem, 0.0)) if problem else np.zeros(2)
    return DualChart(plane, names, optimum, unit)

"""A coupling between two histograms, or between any two lists of masses."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.analysis.interpolation import splat
from explorer.views import colours, matrix
from explorer.views.colours import packed
from explorer.views.coupling import SIDES, CouplingViews, Looks, add_kernel
from explorer.views.panels import Panel, bounds_of
from explorer.views.picture import Key, Picture, number

# The matrix is the unit square, with its marginals outside it.
_MAIN, _WITH_MARGINALS = Panel(0, 0, 1, 1), Panel(-0.22, 0, 1.22, 1.22)


def plan_picture(looks: Looks | None, measures: Sequence[Floats]) -> Picture:
    if looks is not None:
        measures = looks.state.problem.a, looks.state.problem.b
    rows, columns = (matrix.binning(len(mass)) @ mass for mass in measures)
    cells = np.zeros((len(rows), len(columns))) if looks is None else looks.cells()
    return matrix.matrix_picture(
        cells,
        float(min(rows.max(), columns.max())) / 4 or 1.0,
        ("source", "target"),
        (rows, columns),
    )


def plan_tip(state: Any, looks: Looks | None, pointer: Floats) -> str:
    cell = looks and matrix.cell_at(pointer, state.problem._ground.shape)
    if not (looks and cell):
        return ""
    mass = looks.sent_from(cell[0])[cell[1]] * state.marginals[0][cell[0]]
    return f"{cell[0]} → {cell[1]}: mass {number(mass) if mass else 'exactly 0'}"


class HistogramViews(CouplingViews):
    def __init__(self, measures: Sequence[Floats], on_a_line: bool = True) -> None:
        super().__init__(measures)
        self._on_a_line = on_a_line
        self.names = (
            "Coupling",
            *["Interpolation"] * on_a_line,
            "Potentials",
            "Marginal error",
            "Kernel",
        )

    def inputs(self, name: str, alone: bool) -> Sequence[Panel]:
        return () if alone else (Panel(-0.98, 0.66, 0.7, 0.54), Panel(-0.98, 0, 0.7, 0.54))

    def _draw(
        self, name: str, looks: Looks | None, time: float, pointer: Floats | None, alone: bool
    ) -> Picture:
        panels = self.inputs(name, alone)
        picture = (
            plan_picture(looks, self.measures) if name == "Coupling" else Picture((0, 0, 1, 1))
        )
        picture.bounds = bounds_of(*panels, _WITH_MARGINALS)
        tallest = 1.0 if self._on_a_line and max(m.max() for m in self.measures) <= 1 else 0.0
        for panel, mass, (caption, colour) in zip(panels, self.measures, SIDES, strict=False):
            panel.frame(picture, caption, colour)
            panel.bars(
                picture,
                mass / (tallest if mass.max() > 0.1 and tallest else mass.max() or 1.0),
                packed(colour, 0.7),
            )
        if name == "Kernel":
            add_kernel(picture, _WITH_MARGINALS, looks)
        elif name != "Coupling":
            captions = {
                "Interpolation": f"t = {time:.2f}",
                "Potentials": "f and g",
                "Marginal error": "marginal − measure",
            }
            _WITH_MARGINALS.frame(picture, captions[name])
            picture.key += [Key("square", colour, caption) for caption, colour in SIDES]
            if looks:
                self._plot(picture, name, looks, time)
        if looks and panels and pointer is not None and panels[0].holds(pointer):
            shares = looks.sent_from(int(panels[0].unit(pointer)[0] * len(self.measures[0])))
            panels[1].bars(picture, shares / (shares.max() or 1), packed(colours.CHOSEN, 0.85))
            picture.key.append(Key("square", colours.CHOSEN, "where this bin's mass goes"))
        return picture

    def _plot(self, picture: Picture, name: str, looks: Looks, time: float) -> None:
        panel, problem = _WITH_MARGINALS, looks.state.problem
        if name == "Interpolation":
            top = 1.15 * max(problem.a.max(), problem.b.max())
            for mass, (_, colour) in zip((problem.a, problem.b), SIDES, strict=True):
                panel.bars(picture, mass / top, packed(colour, 0.18))
            bins = -(-len(problem.a) // 2**looks.state.level)
            panel.bars(
                picture,
                splat(*looks.geodesic.at(time), (bins,)) * bins / len(problem.a) / top,
                packed(colours.FLOW, 0.8),
            )
        elif name == "Potentials":
            f, g, scale = self.potentials(looks)
            for values, (_, colour) in zip((f, g), SIDES, strict=True):
                panel.curve(
                    picture, 0.15 + 0.7 * (values - scale.low) / (scale.high - scale.low), colour
                )
            picture.key.append(
                Key("thin", colours.CLEAR, f"from {number(scale.low)} to {number(scale.high)}")
            )
        else:
            most = self.error_scale(looks).high
            for error, (_, colour) in zip(looks.errors, SIDES, strict=True):
                panel.bars(picture, error / (2 * most), packed(colour, 0.6), 0.5)
            panel.curve(picture, np.full(200, 0.5), colours.GROUND)
            picture.key.append(Key("thin", colours.CLEAR, f"± {number(most)}"))

    def tip(self, name: str, state: Any, pointer: Floats, pixel: float, alone: bool) -> str:
        for side, panel in enumerate(self.inputs(name, alone)):
            if panel.holds(pointer) and (looks := self.looks(state)):
                place = int(panel.unit(pointer)[0] * len(self.measures[side]))
                return f"Bin {place}\n{self.about_bin(looks, side, place)}"
        return plan_tip(state, self.looks(state), pointer) if name == "Coupling" else ""

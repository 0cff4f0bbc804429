"""A coupling between two images."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.analysis.interpolation import splat
from explorer.views import colours
from explorer.views import picture as draw
from explorer.views.colours import Scale
from explorer.views.coupling import SIDES, CouplingViews, Looks, add_kernel
from explorer.views.field import add_arrows, block_sums
from explorer.views.panels import Panel, bounds_of, tinted
from explorer.views.picture import Key, Picture

_ARROWS_ACROSS = 16
_SIDE_BY_SIDE = ("Source and target", "Potentials", "Marginal error", "Kernel")


def unit_of(points: Floats, shape: tuple[int, ...]) -> Floats:
    """From a grid's coordinates, down then across, to a panel's."""
    return np.c_[points[:, 1] * max(shape) / shape[1], 1 - points[:, 0] * max(shape) / shape[0]]


def panel_for(shape: tuple[int, ...], left: float, bottom: float, side: float) -> Panel:
    height, width = side * np.array(shape) / max(shape)
    return Panel(left + (side - width) / 2, bottom + (side - height) / 2, width, height)


def pixel_at(panel: Panel, shape: tuple[int, ...], point: Floats) -> tuple[int, int]:
    across, up = panel.unit(point)
    return int((1 - up) * shape[0]), int(across * shape[1])


class ImageViews(CouplingViews):
    names = ("Displacement", "Interpolation", *_SIDE_BY_SIDE)

    def __init__(self, measures: Sequence[Floats]) -> None:
        super().__init__(measures)
        self._shape = measures[0].shape
        self._main = panel_for(self._shape, 0.52, 0, 1)

    def inputs(self, name: str, alone: bool) -> Sequence[Panel]:
        if name in _SIDE_BY_SIDE:
            left, bottom = (0, -1.12) if alone else (1.04, 0)
            return panel_for(self._shape, 0, 0, 1), panel_for(self._shape, left, bottom, 1)
        return (
            ()
            if alone
            else (panel_for(self._shape, 0, 0.53, 0.47), panel_for(self._shape, 0, 0, 0.47))
        )

    def _draw(
        self, name: str, looks: Looks | None, time: float, pointer: Floats | None, alone: bool
    ) -> Picture:
        panels = self.inputs(name, alone)
        picture = Picture(bounds_of(*panels, *[self._main] * (name not in _SIDE_BY_SIDE)))
        if looks and name in _SIDE_BY_SIDE[1:]:
            {
                "Potentials": self._potentials,
                "Marginal error": self._errors,
                "Kernel": self._kernel,
            }[name](picture, panels, looks)
            return picture
        for panel, mass, (caption, colour) in zip(panels, self.measures, SIDES, strict=False):
            panel.frame(picture, caption, colour)
            picture.add("images", draw.image(tinted(mass, colour), panel.bounds))
        picture.key += [Key("square", colour, caption) for caption, colour in SIDES]
        if name == "Interpolation":
            self._interpolation(picture, looks, time)
        elif name == "Displacement":
            self._displacement(picture, looks)
        if looks and (source := self._source_at(name, pointer, alone)) is not None:
            self._trace(
                picture,
                looks,
                source,
                [tuple(panels)] * bool(panels) + [(self._main,) * 2] * (name == "Displacement"),
            )
        return picture

    def _source_at(self, name: str, pointer: Floats | None, alone: bool) -> int | None:
        for panel in (*self.inputs(name, alone)[:1], *[self._main] * (name == "Displacement")):
            if pointer is not None and panel.holds(pointer):
                pixel = pixel_at(panel, self._shape, pointer)
                return pixel[0] * self._shape[1] + pixel[1] if self.measures[0][pixel] > 0 else None
        return None

    def _trace(
        self, picture: Picture, looks: Looks, source: int, pairs: list[tuple[Panel, ...]]
    ) -> None:
        shares, cells = looks.sent_from(source), looks.state.problem._ground.x
        if not shares.any():
            return
        ends = unit_of(np.stack([cells[source], shares @ cells]), self._shape)
        for start, end in pairs:
            picture.add(
                "images",
                draw.image(
                    tinted(np.sqrt(shares), colours.CHOSEN).reshape(self._shape), end.bounds
                ),
            )
            line = start.place(ends[0]), end.place(ends[1])
            picture.add("halos", draw.segments(*line, colours.CHOSEN, 2.5))
            picture.add("marks", draw.points(line, [8, 24], colours.CLEAR, colours.INK, "circle"))

    def _displacement(self, picture: Picture, looks: Looks | None) -> None:
        panel, shape = self._main, self._shape
        panel.frame(picture, "where the mass goes")
        for mass, (_, colour) in zip(self.measures, SIDES, strict=True):
            picture.add("images", draw.image(tinted(mass, colour, opacity=0.35), panel.bounds))
        if looks is None:
            return
        sent, block = looks.state.marginals[0].reshape(*shape, 1), -(-max(shape) // _ARROWS_ACROSS)
        mass, cells = block_sums(sent, block).ravel(), looks.state.problem._ground.x
        shown = mass > 0.15 * mass.max()
        starts, ends = (
            panel.place(
                unit_of(
                    block_sums(sent * places.reshape(*shape, 2), block).reshape(-1, 2)[shown]
                    / mass[shown, None],
                    shape,
                )
            )
            for places in (cells, cells + looks.state.displacement)
        )
        add_arrows(picture, starts, ends, colours.packed(colours.INK, 0.75), 1.1, 7)
        picture.add("nodes", draw.points(starts, 4, "#00694c"))
        picture.key.append(Key("thin", colours.INK, "mean displacement"))

    def _interpolation(self, picture: Picture, looks: Looks | None, time: float) -> None:
        self._main.frame(picture, f"t = {time:.2f}")
        if looks:
            problem = looks.state.problem
            scale = Scale(
                "mass",
                (colours.PAPER, *colours.MASS[1:]),
                0,
                1.25 * max(problem.a.max(), problem.b.max()),
            )
            # A coarse state has its mass at the centres of large cells, and is drawn as coarsely.
            coarse = tuple(-(-side // 2**looks.state.level) for side in self._shape)
            mass = splat(*looks.geodesic.at(time), coarse) * np.prod(np.divide(coarse, self._shape))
            picture.add("images", draw.image(scale(mass), self._main.bounds))
            picture.bars.append(scale)

    def _potentials(self, picture: Picture, panels: Sequence[Panel], looks: Looks) -> None:
        *potentials, scale = self.potentials(looks)
        for panel, values, mass, caption in zip(
            panels,
            potentials,
            self.measures,
            ("f, over the source", "g, over the target"),
            strict=True,
        ):
            panel.frame(picture, caption)
            shades = scale(np.asarray(values)).reshape(self._shape)
            picture.add(
                "images", draw.image(np.where(mass > 0, shades, shades & 0xFFFFFF28), panel.bounds)
            )
        picture.bars.append(scale)

    def _errors(self, picture: Picture, panels: Sequence[Panel], looks: Looks) -> None:
        scale = self.error_scale(looks)
        for panel, error, mass, (side, _) in zip(
            panels, looks.errors, self.measures, SIDES, strict=True
        ):
            panel.frame(picture, f"at the {side}")
            picture.add("images", draw.image(scale(error).reshape(self._shape), panel.bounds))
            picture.add(
                "images",
                draw.image(tinted(1.0 * (mass == 0), colours.GROUND, 1, 0.3), panel.bounds),
            )
        picture.bars.append(scale)

    def _kernel(self, picture: Picture, panels: Sequence[Panel], looks: Looks) -> None:
        plan = looks.plan
        counts = plan.source.spread(
            np.bincount(looks.pairs[0], minlength=plan.source.size)[
                plan.source.bins[plan.source.starts]
            ]
        )
        scale = Scale("entries", colours.POTENTIAL, 0, 2.0 ** np.ceil(np.log2(counts.max() + 1)))
        panels[0].frame(picture, "entries kept for each source pixel")
        picture.add(
            "images",
            draw.image((scale(counts) * (counts > 0)).reshape(self._shape), panels[0].bounds),
        )
        picture.bars.append(scale)
        add_kernel(picture, panels[1], looks)

    def tip(self, name: str, state: Any, pointer: Floats, pixel: float, alone: bool) -> str:
        looks, lines = self.looks(state), []
        for side, panel in enumerate(self.inputs(name, alone)[: 1 if name == "Kernel" else 2]):
            if panel.holds(pointer):
                row, column = pixel_at(panel, self._shape, pointer)
                lines.append(f"{SIDES[side][0].capitalize()} pixel ({row}, {column})")
                if looks:
                    lines.append(self.about_bin(looks, side, row * self._shape[1] + column))
        if looks and (source := self._source_at(name, pointer, alone)) is not None:
            shares = np.sort(looks.sent_from(source))[::-1]
            if shares.any():
                count = int(np.searchsorted(np.cumsum(shares), 0.99)) + 1
                lines.append(f"99% of it goes to {count:,} pixel{'s' * (count > 1)}")
        return "\n".join(lines)

"""The Couplings page's draft: what a visitor has painted, sketched or placed. Each edit makes a new one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.errors import InputError
from explorer.io import measures as read
from explorer.problems import shapes
from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.clouds import Description
from explorer.problems.coupling import CouplingProblem
from explorer.problems.images import fitted
from explorer.problems.porous import PorousStep
from explorer.problems.tabular.notes import Note
from explorer.views.couplings.barycenter import Shapes
from explorer.views.couplings.clouds import Clouds
from explorer.views.couplings.histograms import Histograms, even_bins
from explorer.views.couplings.images import Images
from explorer.views.couplings.measures import Measures
from explorer.views.couplings.porous import Medium
from explorer.views.couplings.registry import measures_of

RESOLUTIONS = (16, 24, 32, 48, 64, 96, 128, 256)
TIME_STEP = 2e-4
# A dense method keeps a few matrices, and is not used past this many pairs.
_BYTES_A_BIN, _BYTES_A_PAIR, _MOST_DENSE = 3000, 32, 5 * 10**7
# Among more bins than this, a stroke sets its neighbours too.
_FEW_BINS = 60
SIDES = ("source", "target")
SHAPES = ("first shape", "second shape", "third shape")
_NAMES = {"barycenter": SHAPES, "flow": ("picture",)}


class Unfinished(InputError):
    """Not a mistake: there is more to draw."""


@dataclass(frozen=True, eq=False)
class Sketch:
    """`kind` is images, histograms, points, barycenter, flow or colours; or given, for a `problem` as it is.

    Pictures keep their size, whatever `resolution` they are solved at; None is their own. A cloud's rows are
    its coordinates, which `columns` may name, its place among the `labels` if there are any, and its mass.
    A flow's layers are its mass and its walls. For colours they are two pictures, as bytes. Layers from
    files are `as_given`: of any shape, and in units of their own.
    `dark` says whether the mass of a photograph is its darkness.
    """

    kind: str
    layers: tuple[Floats, ...] = ()
    resolution: int | None = 64
    cost: str = "sqeuclidean"
    unbalanced: float | None = None
    weights: Floats = field(default_factory=lambda: np.ones(3) / 3)
    gravity: float = 100.0
    given: Any = None
    dark: bool = True
    partial: bool = False
    as_given: bool = False
    columns: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()

    def coordinates(self, rows: Floats) -> Floats:
        return rows[..., : -2 if self.labels else -1]

    def unlabelled(self) -> "Sketch":
        if not self.labels:
            return replace(self, columns=())
        layers = tuple(np.delete(rows, -2, axis=1) for rows in self.layers)
        return replace(self, layers=layers, columns=(), labels=())

    @property
    def weight(self) -> int:
        """About the bytes that drawing it and solving it take."""
        if self.kind not in ("given", "points"):
            pictures = 2 * sum(layer.nbytes for layer in self.layers) * (self.kind == "colours")
            return _BYTES_A_BIN * len(self.layers) * math.prod(self.grid) + pictures
        n, m = self.given._ground.shape if self.given else map(len, self.layers)
        return _BYTES_A_BIN * (n + m) + _BYTES_A_PAIR * min(n * m, _MOST_DENSE)

    @property
    def grid(self) -> tuple[int, ...]:
        """The shape that pictures are solved at."""
        if not self.as_given:
            return (self.resolution or shapes.SIDE,) * 2
        shape = self.layers[0].shape
        return tuple(max(round(n * (self.resolution or max(shape)) / max(shape)), 1) for n in shape)

    def prepare(self) -> None:
        """Nothing about drawing a sketch is slow enough to be done ahead."""

    @property
    def empty(self) -> int | None:
        """The first of its measures that has no mass."""
        if self.kind in ("given", "colours"):
            return None
        return self._first_empty(self._masses(self.working()))

    def _masses(self, layers: list[Floats]) -> list[Floats]:
        return [rows[:, -1] for rows in layers] if self.kind == "points" else layers

    def _first_empty(self, masses: list[Floats]) -> int | None:
        """A flow's second layer is its walls, of which there may be none."""
        needed = masses[:1] if self.kind == "flow" else masses
        return next((k for k, mass in enumerate(needed) if not mass.any()), None)

    def working(self) -> list[Floats]:
        if self.kind in ("histograms", "points", "colours"):
            return list(self.layers)
        layers = [fitted(layer, self.grid) for layer in self.layers]
        if self.kind == "flow":
            walls = layers[1] > 0.4 * (shapes.SIDE / self.grid[0]) ** 2
            return [layers[0] * ~walls, walls.astype(float)]
        return layers

    def measures(self, problem: Any) -> Measures:
        """`problem` is this sketch's, or None if it is unfinished."""
        if self.kind in ("given", "colours"):
            return measures_of(problem)
        layers = self.working()
        if self.kind == "points":
            points, masses = list(map(self.coordinates, layers)), self._masses(layers)
            if not self.labels and (bins := even_bins(points)):
                return Histograms(masses, bins=bins)
            if problem:
                return Clouds(points, [problem.a, problem.b], problem._clouds)
            groups = tuple(rows[:, -2].astype(np.int64) for rows in layers if self.labels)
            about = Description(columns=self.columns, labels=self.labels, groups=groups)
            return Clouds(points, masses, about)
        if self.kind == "barycenter":
            return Shapes(layers, self.weights)
        if self.kind == "images":
            return Images(layers, self.dark)
        return (
            Histograms(layers, sketched=not self.as_given)
            if self.kind == "histograms"
            else Medium(layers)
        )

    def problem(self) -> Any:
        if self.kind == "given":
            return self.given
        if self.kind == "colours":
            return CouplingProblem.from_colours(*self.layers)
        layers = self.working()
        masses = self._masses(layers)
        if (empty := self._first_empty(masses)) is not None:
            raise Unfinished(f"The {_NAMES.get(self.kind, SIDES)[empty]} is empty.")
        if self.kind == "flow":
            height = np.linspace(1, 0, self.grid[0])[:, None] * np.ones(self.grid[1])
            return PorousStep(
                layers[0] / layers[0].sum(), TIME_STEP, self.gravity * height, layers[1]
            )
        if self.as_given:
            return self._as_read(layers).problem()
        # Soft marginals keep the ratio of the masses. Their mean is 1, so that ε means the same.
        # Partial ones keep it too, and move a mass of 1.
        mean = np.mean([mass.sum() for mass in masses])
        shared: dict[str, Any] = {"cost": self.cost, "unbalanced": self.unbalanced}
        if partial := self.partial and self.kind != "barycenter":
            mean, shared["partial"] = min(mass.sum() for mass in masses), True
        masses = [mass / (mean if self.unbalanced or partial else mass.sum()) for mass in masses]
        if self.kind == "points":
            return CouplingProblem.from_points(
                layers[0][:, :-1], layers[1][:, :-1], masses[0], masses[1], **shared
            )
        if self.kind == "barycenter":
            return BarycenterProblem.from_images(masses, self.weights, **shared)
        return CouplingProblem.from_images(masses[0], masses[1], **shared)

    def _as_read(self, layers: Sequence[Floats]) -> read.Measures:
        each = [
            self._cloud(own) if self.kind == "points" else read.Measure("", own) for own in layers
        ]
        three = self.kind == "barycenter"
        weights, partial = self.weights if three else None, self.partial and not three
        return read.Measures(tuple(each), self.cost, self.unbalanced, partial, weights, self.dark)

    def _cloud(self, rows: Floats) -> read.Measure:
        labels = np.array(self.labels, object)[rows[:, -2].astype(int)] if self.labels else None
        points = self.coordinates(rows)
        return read.Measure("", rows[:, -1], points, columns=self.columns, labels=labels)

    def scaling(self) -> list[Note]:
        """What is done to the masses of files, to solve them."""
        return self._as_read(self.working()).scaling() if self.as_given else []

    def with_layer(self, index: int, layer: Floats) -> "Sketch":
        return replace(self, layers=(*self.layers[:index], layer, *self.layers[index + 1 :]))

    def cleared(self) -> "Sketch":
        return replace(
            self,
            layers=tuple(
                layer[:0] if self.kind == "points" else 0 * layer for layer in self.layers
            ),
        )

    def painted(
        self, index: int, start: Floats, end: Floats, radius: float, erase: bool
    ) -> "Sketch":
        """With a stroke between two points of the unit square. On a histogram it sets the heights."""
        layer = self.layers[index].copy()
        peaks = [own.max() for own in (layer, *self.layers) if self.as_given]
        full = next(filter(None, peaks), 1.0)
        if layer.ndim == 1:
            (x0, y0), (x1, y1) = sorted((tuple(start), tuple(end)))
            spill = int(len(layer) > _FEW_BINS)
            ends = int(x0 * len(layer)) - spill, int(x1 * len(layer)) + 1 + spill
            bins = np.arange(*np.clip(ends, 0, len(layer)))
            layer[bins] = (
                0
                if erase
                else full * np.clip(np.interp((bins + 0.5) / len(layer), [x0, x1], [y0, y1]), 0, 1)
            )
            return self.with_layer(index, layer)
        (rows, columns), side = layer.shape, max(layer.shape)
        start, end = (point * (columns / side, rows / side) for point in (start, end))
        x = (np.arange(columns) + 0.5) / side - start[0]
        y, way = ((rows - np.arange(rows) - 0.5) / side - start[1])[:, None], end - start
        reach = max(radius, 0.6 / side)  # However few the pixels, it touches one.
        along = np.clip((x * way[0] + y * way[1]) / (way @ way + 1e-300), 0, 1)
        layer[(x - along * way[0]) ** 2 + (y - along * way[1]) ** 2 < reach**2] = (
            0 if erase else full
        )
        return self.with_layer(index, layer)

"""A problem as the scaling loop sees it, at each level of detail."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from explorer._arrays import Floats, Ints
from explorer.backends.couplings.bands import Box
from explorer.backends.couplings.tree import Tree, morton
from explorer.problems.ground import Ground

# A level serves while the cost across one of its cells is at most this many times ε.
_BLUR = 4.1
# In more dimensions than this, a tree rules out few pairs.
FEW_AXES = 4
# From these ε / h², on images and on volumes, a row of the kernel has so many entries that a
# convolution along each axis is quicker than storing it.
_SEPARABLE_2D, _SEPARABLE_3D = 6, 1.5
# Bands run over whole boxes, and so pay only where those have at most this many cells for each bin.
_MOST_EMPTY = 8
# A Morton code has this many bits, of which an axis gets no more than a float can fill. In many
# dimensions it holds only the widest axes: any grouping is still a valid tree.
_CODE_BITS, _AXIS_BITS, _CODED_AXES = 60, 50, 6
# A level with more than this share of the cells saves less than it costs to set up.
_WORTH_MERGING = 0.8


@dataclass(frozen=True, eq=False)
class Space:
    """The bins of one side that are in play, perhaps merged into cells.

    `bins` lists them by their number in the problem, and each cell is the run of them from its
    entry of `starts`. `mass` is the marginal, or the volume on a side whose marginal is free.
    """

    size: int
    bins: Ints
    starts: Ints
    mass: Floats
    reference: Floats
    potential: Any = None
    points: Any = None
    codes: Any = None

    @cached_property
    def tree(self) -> Tree | None:
        return None if self.codes is None else Tree(self.points, self.codes)

    @property
    def useful_tree(self) -> Tree | None:
        """None in so many dimensions that trying every pair is quicker."""
        return self.tree if self.points is not None and self.points.shape[1] <= FEW_AXES else None

    def tree_for(self, ground: Ground) -> Tree | None:
        """None too if the costs are not those between the points, as under a tilted reference."""
        return self.useful_tree if ground.matrix is None else None

    @cached_property
    def log_reference(self) -> Floats:
        return np.log(self.reference)

    @cached_property
    def cell_of_bin(self) -> Ints:
        return np.repeat(np.arange(len(self.starts)), np.diff(self.starts, append=len(self.bins)))

    def merged(self, bits: int | Ints) -> "Space":
        """With the last `bits` of each code forgotten. They may differ from bin to bin."""
        codes = self.codes >> bits << bits
        starts = np.flatnonzero(np.r_[True, codes[1:] != codes[:-1]])
        mass = np.add.reduceat(self.mass, starts)
        share = self.mass / np.repeat(mass, np.diff(starts, append=len(codes)))
        reference, points = np.add.reduceat(self.reference, starts), share[:, None] * self.points
        height = None if self.potential is None else np.add.reduceat(share * self.potential, starts)
        centres = np.add.reduceat(points, starts)
        return Space(self.size, self.bins, starts, mass, reference, height, centres, codes[starts])

    def spread(self, values: Floats, fill: float = 0.0) -> Floats:
        """Give each of the problem's bins the value of its cell."""
        whole = np.full((self.size, *values.shape[1:]), fill)
        whole[self.bins] = values[self.cell_of_bin]
        return whole


@dataclass(frozen=True, eq=False)
class Level:
    """Plans from each of the `sources` to one `target`. `number` 0 is the problem itself.

    `tilt` is the logarithm of a reference measure that is not a product. A coarse level of a grid is
    `regular` if its points are the centres of its cells, and not their centres of mass.
    """

    sources: tuple[Space, ...]
    target: Space
    whole: Ground
    number: int = 0
    tilt: Floats | None = None
    regular: bool = True

    @cached_property
    def grounds(self) -> list[Ground]:
        if self.whole.matrix is not None:
            return [
                self.whole
                if len(s.bins) * len(self.target.bins) == self.whole.matrix.size
                else self.whole.between(s.bins, self.target.bins)
                for s in self.sources
            ]
        grid = None if self.number else self.whole.grid
        return [
            replace(self.whole, x=source.points, y=self.target.points, grid=grid)
            for source in self.sources
        ]

    def tilted(self, plan: int, reg: float) -> Ground:
        """The cost that the kernel is the exponential of."""
        if self.tilt is None:
            return self.grounds[plan]
        tilt = self.tilt[np.ix_(self.sources[plan].bins, self.target.bins)]
        return Ground(self.grounds[plan].dense() - reg * tilt)

    def is_separable(self, reg: float) -> bool:
        """Whether the kernel is so wide that it is better taken one axis of the grid at a time."""
        ground = self.grounds[0]
        if not ground.grid or ground.metric != "sqeuclidean" or self.tilt is not None:
            return False
        return len(ground.grid) > 1 and reg * max(ground.grid) ** 2 >= (
            _SEPARABLE_2D if len(ground.grid) == 2 else _SEPARABLE_3D
        )

    @cached_property
    def boxes(self) -> list[Box] | None:
        """Round each source and then the target, if a narrow kernel is better taken in bands."""
        grid, spaces = self.whole.grid or (), (*self.sources, self.target)
        suits = len(grid) > 1 and self.whole.metric == "sqeuclidean"
        if not (suits and self.regular and self.tilt is None):
            return None
        boxes = [Box.of(space.points, max(grid)) for space in spaces]
        cells = np.max([box.shape for box in boxes], axis=0).prod()
        return boxes if cells * len(spaces) <= _MOST_EMPTY * self.cells else None

    @cached_property
    def runs(self) -> list[slice]:
        """Where each source's cells are, among those of all sources."""
        ends = np.cumsum([0, *(len(source.mass) for source in self.sources)]).tolist()
        return list(map(slice, ends, ends[1:]))

    @property
    def cells(self) -> int:
        return sum(len(space.mass) for space in (*self.sources, self.target))


class Lattice:
    """The 2ᵈ-tree over a problem's points. Its finest cells are the pixels, or else tiny."""

    def __init__(self, ground: Ground) -> None:
        self._ground, self._levels = ground, dict[tuple[int, bool], Level]()
        if ground.matrix is not None:
            return
        both = np.r_[ground.x, ground.y]
        self._axes = np.sort(np.argsort(-np.ptp(both, axis=0))[:_CODED_AXES])
        if ground.grid:
            self._corner, self._step = 0.0, 1 / max(ground.grid)
            self._bits = (max(ground.grid) - 1).bit_length()
        else:
            self._corner = both.min(axis=0)
            self._bits = min(_CODE_BITS // len(self._axes), _AXIS_BITS)
            self._step = 1.000001 * (np.ptp(both, axis=0).max() or 1.0) / 2**self._bits

    def space(
        self, points: Any, mass: Floats, reference: Floats, potential: Floats | None = None
    ) -> Space:
        """The bins that have mass, in Morton order."""
        bins, codes = np.flatnonzero(mass), None
        if points is not None:
            cells = ((points[bins] - self._corner) / self._step).astype(np.int64)
            codes = morton(cells[:, self._axes], self._bits)
            # On a line, the points within the finest cell are in order too.
            order = np.argsort(codes if points.shape[1] > 1 else points[bins, 0], kind="stable")
            bins, codes, points = bins[order], codes[order], points[bins[order]]
        potential, starts = None if potential is None else potential[bins], np.arange(len(bins))
        return Space(len(mass), bins, starts, mass[bins], reference[bins], potential, points, codes)

    def level(
        self, finest: Level, reg: float, distances: Sequence[Floats] | None, regular: bool
    ) -> Level:
        """The coarsest level whose cells the blur of `reg` still covers.

        `distances` has, for each bin of the source and of the target, how far its mass goes if that is
        exceptionally far, and else 0. The cost is steep at such a distance, so those cells stay smaller.
        """
        sides = self._step * 2.0 ** np.arange(1, max(self._bits - 1, 1))
        number = int((self._ground.of_squares(sides**2) <= _BLUR * reg).sum())
        if distances is not None:
            most = (np.searchsorted(sides, _BLUR * reg / (2 * far + 1e-300)) for far in distances)
            return self._merged(finest, number, [np.minimum(each, number) for each in most])
        if (number, regular) not in self._levels:
            level = self._merged(finest, number, [number] * (len(finest.sources) + 1))
            self._levels[number, regular] = self._regular(level) if regular else level
        return self._levels[number, regular]

    def _regular(self, level: Level) -> Level:
        if level.regular:
            return level
        side = self._step * 2**level.number
        *sources, target = (
            replace(space, points=(np.floor(space.points / side) + 0.5) * side)
            for space in (*level.sources, level.target)
        )
        return replace(level, sources=tuple(sources), target=target, regular=True)

    def _merged(self, finest: Level, number: int, halvings: Sequence[int | Ints]) -> Level:
        spaces = zip((*finest.sources, finest.target), halvings, strict=True)
        *sources, target = (space.merged(each * len(self._axes)) for space, each in spaces)
        level = Level(tuple(sources), target, finest.whole, max(number, 1), regular=False)
        return level if level.cells < _WORTH_MERGING * finest.cells else finest

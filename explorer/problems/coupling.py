"""Transport between two measures."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from explorer._arrays import Floats
from explorer.errors import InputError
from explorer.problems import checks, clouds
from explorer.problems.alignment import aligned, labels_of, same_labels
from explorer.problems.ground import Ground, as_points
from explorer.problems.images import same_shape, warn_of_colour
from explorer.problems.palette import palette, picture
from explorer.problems.surplus import totals_differ


def measure(name: str, values: ArrayLike) -> Floats:
    return checks.masses(name, checks.vector(name, values, masked=0.0))


Prices = float | tuple[float, float] | None


def softness(unbalanced: Any) -> Prices:
    """One price, or one for each side. None if both sides are fixed."""
    if unbalanced is None:
        return None
    if not np.ndim(unbalanced):
        return checks.positive("unbalanced", unbalanced)
    prices = checks.numbers("unbalanced", unbalanced, unlimited=True)
    if prices.shape != (2,):
        raise InputError("unbalanced must be one price, or a pair: the source's and the target's.")
    checks.refuse("unbalanced", prices, prices <= 0, "it must be above 0, or inf for a fixed side")
    return None if prices.min() == np.inf else (float(prices[0]), float(prices[1]))


def of_equal_mass(measures: dict[str, Floats], or_else: str = "") -> list[Floats]:
    """The same measures, with any difference in their totals that is only rounding removed."""
    (first, total), *others = ((name, values.sum()) for name, values in measures.items())
    for name, other in others:
        if abs(other - total) > checks.ROUNDING * total:
            raise InputError(
                f"{first} has mass {total:.8g} but {name} has {other:.8g}. Normalise them, dividing "
                f"each by its sum, or give unbalanced a price, to let mass appear and vanish{or_else}."
            )
    return [_scaled(values, total) for values in measures.values()]


def _scaled(mass: Floats, total: float) -> Floats:
    """Scaling it again changes nothing, so a saved problem opens as it was."""
    return mass if abs(mass.sum() - total) <= 1e-14 * total else mass * (total / mass.sum())


def pixels(
    images: dict[str, ArrayLike], scaled: bool, volume: bool
) -> tuple[list[Floats], tuple[int, ...]]:
    """Flat masses, which sum to 1 if they are to be `scaled`, and the images' shape."""
    arrays = same_shape(images)
    if not volume:
        warn_of_colour(next(iter(images)), arrays[0].shape, stacklevel=3)
    return [a.ravel() / (a.sum() if scaled else 1) for a in arrays], arrays[0].shape


def _cloud(
    name: str, given: ArrayLike, mass_name: str, mass: ArrayLike | None
) -> tuple[Floats, ArrayLike]:
    """A point with a masked coordinate has no mass. It keeps its row, and is put on another point."""
    points, mask = (
        checks.numbers(name, given, masked=0.0),
        None if sparse.issparse(given) else checks.hidden(given),
    )
    if not points.ndim or not points.size:
        return points, [1.0]  # The cost refuses it.
    there = (
        np.ones(len(points), bool) if mask is None else ~mask.reshape(len(points), -1).any(axis=1)
    )
    points[~there] = points[there.argmax()]
    if mass is None:
        return points, there / max(there.sum(), 1)
    mass = measure(mass_name, mass)
    return points, mass * there if len(mass) == len(points) else mass


class OnGround:
    """What the problems with a cost between two sets have in common."""

    _ground: Ground
    # Whether the mass of images is their darkness, so that a photograph can be shown the right way round.
    _dark = False

    @property
    def _sources(self) -> Floats:
        """The given measure of each plan, one a row."""
        raise NotImplementedError

    @property
    def _target(self) -> Floats:
        """The target's masses, or if those are free, the size of each bin."""
        return np.ones(self._ground.shape[1])

    @property
    def _weights(self) -> Floats:
        """Of each plan."""
        return np.ones(1)

    @property
    def _moved(self) -> float:
        """The mass of a plan."""
        return float(self._sources.sum(axis=1).mean())

    @property
    def _softness(self) -> tuple[float, float]:
        """The λ of the source and of the target. It is infinite unless that side is soft."""
        prices = getattr(self, "unbalanced", None) or np.inf
        return prices if isinstance(prices, tuple) else (prices, prices)

    @property
    def _soft_price(self) -> float:
        """Past about this cost, a soft side changes its mass rather than pay. Infinite if none is soft."""
        return max((price for price in self._softness if price < np.inf), default=np.inf)

    @property
    def _limited(self) -> tuple[bool, bool]:
        """Whether the source's masses are only upper limits, and whether the target's are."""
        return False, False

    @property
    def cost(self) -> Floats:
        """The cost matrix. For points and images it is built on request, and not kept."""
        return self._ground.dense()

    @property
    def shape(self) -> tuple[int, ...] | None:
        """The shape of the images, if the problem came from images."""
        return self._ground.grid

    def __setstate__(self, fields: dict[str, object]) -> None:
        for name, value in fields.items():
            vars(self)[name] = checks.frozen(value) if isinstance(value, np.ndarray) else value


@dataclass(frozen=True, init=False, eq=False, repr=False)
class CouplingProblem(OnGround):
    """Transport between two measures: Kantorovich's problem.

        minimise ⟨cost, P⟩ over plans P ≥ 0,  where  P1 = a  and  Pᵀ1 = b.

    With `unbalanced=λ` the two sums are free, at a price of λ (KL(P1 | a) + KL(Pᵀ1 | b)). With `partial`,
    the heavier side's equation becomes ≤, and with `moved` both do. A problem is checked when it is
    built, and never changes.

    Parameters
    ----------
    a, b : array_like
        The masses of the source's bins and of the target's. Their totals must agree, unless `unbalanced`,
        `partial` or `moved`. What is masked has no mass.
    cost : array_like of shape (len(a), len(b))
        Of a unit from each source bin to each target bin. A pair is forbidden if it is `inf`, masked, or
        absent from a sparse matrix. Beside a DataFrame, masses that have labels are matched by label.
    unbalanced : float or pair of float, optional
        The price λ of soft marginals, or the source's and the target's. In a pair, `inf` is a fixed side.
    partial : bool, default False
        Moves only the smaller total. The masses of the other side are then upper limits, and a result's
        `unmoved` has the rest.
    moved : float, optional
        Moves just this much, which is no more than either total. It makes the problem `partial`, with
        upper limits on both sides.

    Attributes
    ----------
    a, b, unbalanced, partial, moved
        As given. The arrays are read-only.
    cost : ndarray
        For points and images it is built on request, and not kept.
    shape : tuple of int or None
        The shape of the images, if the problem came from images.

    Raises
    ------
    InputError
        If a value cannot be used, or the totals differ.

    References
    ----------
    .. [1] B. Schmitzer, Stabilized Sparse Scaling Algorithms for Entropy Regularized Transport Problems,
       eqs. 2.1 and 2.2.

    Examples
    --------
    >>> import explorer as ex
    >>> ex.solve(ex.CouplingProblem([1, 2], [2, 1], cost=[[0, 1], [1, 0]])).plan.round(6)
    array([[1., 0.],
           [1., 1.]])
    """

    a: Floats
    b: Floats
    unbalanced: Prices
    partial: bool = False
    moved: float | None = None
    # The two pictures of `from_colours`.
    _pictures = None
    _clouds = clouds.Description()

    def __init__(
        self,
        a: ArrayLike,
        b: ArrayLike,
        cost: ArrayLike | Ground,
        *,
        unbalanced: float | tuple[float, float] | None = None,
        partial: bool = False,
        moved: float | None = None,
    ) -> None:
        rows, columns = labels_of(cost), labels_of(cost, 1)
        if (
            not same_labels(rows, columns)
            and same_labels(labels_of(a), columns)
            and same_labels(labels_of(b), rows)
        ):
            cost, rows, columns = pd.DataFrame(cost).T, columns, rows
        a = measure("a", aligned("a", a, rows, "the cost's rows"))
        b = measure("b", aligned("b", b, columns, "the cost's columns"))
        ground = cost if isinstance(cost, Ground) else Ground.of_matrix(cost, len(a), len(b))
        if (len(a), len(b)) != ground.shape:
            raise InputError(
                f"a and b have {len(a), len(b)} entries, but the clouds have {ground.shape} points."
            )
        unbalanced = softness(unbalanced)
        moved = None if moved is None else checks.positive("moved", moved)
        partial = checks.switch("partial", partial) or moved is not None
        if partial and unbalanced is not None:
            raise InputError(
                f"{'moved' if moved else 'partial'} and unbalanced are two ways to let the totals "
                "differ. Give one."
            )
        if partial and not totals_differ(a.sum(), b.sum()):
            b = _scaled(b, a.sum())
        if moved and moved > (most := min(a.sum(), b.sum())) and totals_differ(moved, most):
            raise InputError(
                f"moved is {moved:g}, but a has mass {a.sum():g} and b has {b.sum():g}. It can be no "
                "more than either."
            )
        if unbalanced is None and not partial:
            a, b = of_equal_mass({"a": a, "b": b}, ", or partial=True to move the smaller total")
        marginals = {"unbalanced": unbalanced, "partial": partial, "moved": moved}
        self.__setstate__({"a": a, "b": b, "_ground": ground} | marginals)

    @property
    def _sources(self) -> Floats:
        return self.a[None]

    @property
    def _target(self) -> Floats:
        return self.b

    @property
    def _moved(self) -> float:
        """If both sides are soft, the mean of their totals stands for it."""
        totals = np.array([self.a.sum(), self.b.sum()])
        if self.partial:
            is_less = self.moved and totals_differ(self.moved, totals.min())
            return float(self.moved if self.moved and is_less else totals.min())
        fixed = np.isinf(self._softness)
        return float((totals[fixed] if fixed.any() else totals).mean())

    @property
    def _limited(self) -> tuple[bool, bool]:
        a, b = (self.partial and totals_differ(m.sum(), self._moved) for m in (self.a, self.b))
        return a, b

    @property
    def _fixed(self) -> bool:
        """Whether both marginals are given."""
        return not self.unbalanced and not any(self._limited)

    @classmethod
    def from_points(
        cls,
        x: ArrayLike,
        y: ArrayLike,
        a: ArrayLike | None = None,
        b: ArrayLike | None = None,
        *,
        cost: str | ArrayLike | Callable[[Any, Any], Any] = "sqeuclidean",
        unbalanced: float | tuple[float, float] | None = None,
        partial: bool = False,
        moved: float | None = None,
        labels: tuple[Any, Any] | str | None = None,
        positions: tuple[ArrayLike, ArrayLike] | None = None,
    ) -> CouplingProblem:
        """Between two clouds of points. A named cost's matrix is never built unless a solver needs it.

        In more than two dimensions, pictures show the principal plane of both clouds together.

        Parameters
        ----------
        x, y : array_like
            The source's points and the target's, one a row. A flat array is points on a line. The columns
            of two DataFrames are matched by name, and name the axes of pictures. Their rows are matched by
            index with any masses, costs, labels and positions that have one.
        a, b : array_like, optional
            Their masses. By default each cloud has mass 1, evenly spread.
        cost : {"sqeuclidean", "euclidean", "ghk", "wfr"}, array_like or callable, default "sqeuclidean"
            The squared distance, or the distance. The last two need `unbalanced`. "ghk" is the
            squared distance again, which then gives the Gaussian-Hellinger-Kantorovich distance.
            "wfr" is the Wasserstein-Fisher-Rao cost −λ log cos²(distance / √λ), which moves nothing
            further than π√λ / 2.

            A cost of your own is a matrix, as for `CouplingProblem`; or a function that is given both
            clouds as arrays and returns that matrix; or, more slowly, a function of two points. The
            points are then only for drawing, and the clouds may have different coordinates.
        unbalanced, partial, moved
            As for `CouplingProblem`.
        labels : pair of array_like, or str, optional
            A name or a number for each of the source's points, and for each of the target's. They colour
            the points, and the view "Groups" shows the mass from each label to each. Text names a column
            of the DataFrames, which is then no coordinate.
        positions : pair of array_like, optional
            Where to draw the source's points and the target's, each of shape (points, 2), such as a UMAP
            of both. They do not change the cost.

        Returns
        -------
        CouplingProblem

        References
        ----------
        .. [1] B. Schmitzer, Stabilized Sparse Scaling Algorithms for Entropy Regularized Transport Problems,
           eq. 2.3, for the WFR cost.

        Examples
        --------
        >>> import explorer as ex
        >>> ex.solve(ex.CouplingProblem.from_points([0, 1], [3, 2])).value
        4.0
        >>> cubed = ex.CouplingProblem.from_points(
        ...     [0, 1], [3, 2], cost=lambda p, q: abs(p - q) ** 3, labels=(["A", "B"], ["B", "A"])
        ... )
        >>> ex.solve(cubed).value
        8.0
        """
        x, y, labels_given = clouds.split(x, y, labels)
        names = clouds.column_names(x), clouds.column_names(y)
        apart = not isinstance(cost, str) and all(names) and set(names[0]) != set(names[1])
        y = y if apart else aligned("y", y, labels_of(x, 1), "the columns of x", axis=1)
        rows = labels_of(x), labels_of(y)
        x, a = _cloud("x", x, "a", aligned("a", a, rows[0], "x"))
        y, b = _cloud("y", y, "b", aligned("b", b, rows[1], "y"))
        about = clouds.Description(columns=names[0] or names[1])
        if isinstance(cost, str):
            ground = Ground.of_points(x, y, cost, softness(unbalanced))
        else:
            points = as_points("x", x), as_points("y", y)
            if apart or points[0].shape[1] != points[1].shape[1]:
                about = clouds.Description(apart=True)
            about = replace(about, points=points)
            matrix = clouds.costs_by(cost, x, y) if callable(cost) else cost
            matrix = aligned("cost", aligned("cost", matrix, rows[0], "x"), rows[1], "y", axis=1)
            ground = Ground.of_matrix(matrix, len(x), len(y))
        about = replace(
            about,
            positions=clouds.placed(positions, ground.shape, rows),
            **clouds.grouped(labels_given, ground.shape, rows),
        )
        return cls(a, b, ground, unbalanced=unbalanced, partial=partial, moved=moved)._with(about)

    def _with(self, description: clouds.Description) -> CouplingProblem:
        """The last step of building it."""
        if description:
            vars(self)["_clouds"] = description
        return self

    @property
    def _points(self) -> tuple[Floats, ...]:
        """The source's and the target's, if it has any."""
        ground = self._ground
        return (ground.x, ground.y) if ground.matrix is None else self._clouds.points

    @classmethod
    def from_images(
        cls,
        source: ArrayLike,
        target: ArrayLike,
        *,
        cost: str = "sqeuclidean",
        unbalanced: float | tuple[float, float] | None = None,
        volume: bool = False,
        partial: bool = False,
        moved: float | None = None,
    ) -> CouplingProblem:
        """Between two arrays of mass, on a grid of step h = 1 / max(shape).

        The bins are the pixels, numbered as by `ravel`.

        Parameters
        ----------
        source, target : array_like
            Of one shape, in 1, 2 or 3 dimensions. Each is scaled to mass 1, unless `unbalanced`, `partial`
            or `moved`.
        cost : str, default "sqeuclidean"
            As for `from_points`. Under this one, `reg = 0.1 * h**2` is a sharp ε.
        unbalanced, partial, moved
            As for `CouplingProblem`.
        volume : bool, default False
            Says that an array shaped like a colour image is a volume. Otherwise it draws a warning.

        Returns
        -------
        CouplingProblem

        Examples
        --------
        >>> import explorer as ex
        >>> ex.solve(ex.CouplingProblem.from_images([1, 0, 0, 0], [0, 0, 1, 0])).value
        0.25
        """
        scaled = softness(unbalanced) is None and not partial and moved is None
        (a, b), shape = pixels({"source": source, "target": target}, scaled, volume)
        ground = Ground.of_grid(shape, cost, softness(unbalanced))
        return cls(a, b, ground, unbalanced=unbalanced, partial=partial, moved=moved)

    @classmethod
    def from_colours(cls, source: ArrayLike, target: ArrayLike) -> CouplingProblem:
        """Between the palettes of two pictures, for colour transfer.

        Each becomes a cloud of up to 256 colours in the RGB cube, weighted by their pixels. The cost is
        the squared distance. `recolour` applies a plan to the source, and `plot` shows the outcome.

        Parameters
        ----------
        source, target : array_like of shape (rows, columns, 3)
            Of any sizes. Colours run from 0 to 1, or as whole numbers from 0 to 255.

        Returns
        -------
        CouplingProblem

        Examples
        --------
        >>> import explorer as ex
        >>> ex.CouplingProblem.from_colours([[[255, 0, 0], [0, 0, 0]]], [[[0, 0, 255]]])
        CouplingProblem(2 × 1)
        """
        pictures = picture("source", source), picture("target", target)
        (x, a), (y, b) = map(palette, pictures)
        problem = cls.from_points(x, y, a, b)
        vars(problem)["_pictures"] = pictures
        return problem

    def __repr__(self) -> str:
        how = ", partial" * self.partial if self.moved is None else f", moved={self.moved:g}"
        if self.unbalanced:
            prices = ", ".join(f"{price:g}" for price in np.ravel(self.unbalanced))
            how = f", unbalanced={f'({prices})' if np.ndim(self.unbalanced) else prices}"
        return f"CouplingProblem({len(self.a):,} × {len(self.b):,}{how})"

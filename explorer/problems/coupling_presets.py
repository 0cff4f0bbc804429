"""The Couplings page's problems. `LAYERS` has what they are drawn from, which the page lets one paint on."""

from __future__ import annotations

from collections.abc import Callable

from explorer._arrays import Floats
from explorer.problems import checks
from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.coupling import CouplingProblem
from explorer.problems.images import fitted
from explorer.problems.paintings import lake, sunset
from explorer.problems.shapes import box, bumps, clouds, disc, heart, ring, star

GROWTH_SOFTNESS = 0.06
LAYERS: dict[str, Callable[[], tuple[Floats, ...]]] = {
    "discs": lambda: (disc(0.22, 0.76, 0.17), disc(0.6, 0.4, 0.36)),
    "shapes": lambda: (star(0.33, 0.62, 0.3), ring(0.62, 0.4, 0.33, 0.11)),
    "histograms": lambda: (bumps((0.28, 0.09, 0.9)), bumps((0.45, 0.05, 0.6), (0.78, 0.07, 0.85))),
    "growth": lambda: (
        disc(0.22, 0.72, 0.13) + disc(0.2, 0.2, 0.07) + box(0.72, 0.08, 0.9, 0.24),
        disc(0.5, 0.8, 0.07) + disc(0.4, 0.36, 0.14) + star(0.84, 0.82, 0.14),
    ),
    "barycenter": lambda: (
        star(0.5, 0.48, 0.46),
        ring(0.5, 0.5, 0.42, 0.14),
        heart(0.5, 0.46, 0.4),
    ),
}


def _images(name: str, side: int) -> list[Floats]:
    return [fitted(layer, (checks.whole("side", side, 2),) * 2) for layer in LAYERS[name]()]


def discs(side: int = 48) -> CouplingProblem:
    """From a small disc to a large one, so that each pixel's mass must spread.

    Parameters
    ----------
    side : int, default 48
        The images' width and height.

    Returns
    -------
    CouplingProblem

    Examples
    --------
    >>> import explorer as ex
    >>> ex.presets.discs(24).shape
    (24, 24)
    """
    return CouplingProblem.from_images(*_images("discs", side))


def shapes(side: int = 64) -> CouplingProblem:
    """From a star to a ring.

    Parameters
    ----------
    side : int, default 64
        The images' width and height.

    Returns
    -------
    CouplingProblem

    Examples
    --------
    >>> import explorer as ex
    >>> ex.presets.shapes()
    CouplingProblem(4,096 × 4,096)
    """
    return CouplingProblem.from_images(*_images("shapes", side))


def histograms() -> CouplingProblem:
    """From one bump to two, over 128 bins on a line.

    Returns
    -------
    CouplingProblem

    Examples
    --------
    >>> import explorer as ex
    >>> ex.presets.histograms().shape
    (128,)
    """
    return CouplingProblem.from_images(*LAYERS["histograms"]())


def points() -> CouplingProblem:
    """From a blob of 60 points to a crescent of as many, all of one mass.

    Returns
    -------
    CouplingProblem

    Examples
    --------
    >>> import explorer as ex
    >>> int(ex.solve(ex.presets.points()).active.sum())
    60
    """
    return CouplingProblem.from_points(*clouds())


def growth(side: int = 64, unbalanced: float = GROWTH_SOFTNESS) -> CouplingProblem:
    """Three shapes to three others under the Wasserstein-Fisher-Rao cost. Some are too far to travel.

    Parameters
    ----------
    side : int, default 64
        The images' width and height.
    unbalanced : float, default 0.06
        The price λ of the soft marginals.

    Returns
    -------
    CouplingProblem

    Examples
    --------
    >>> import explorer as ex
    >>> ex.presets.growth(16)
    CouplingProblem(256 × 256, unbalanced=0.06)
    """
    source, target = _images("growth", side)
    mean = (source.sum() + target.sum()) / 2
    return CouplingProblem.from_images(
        source / mean, target / mean, cost="wfr", unbalanced=unbalanced
    )


def barycenter(side: int = 64) -> BarycenterProblem:
    """The mean of a star, a ring and a heart.

    Parameters
    ----------
    side : int, default 64
        The images' width and height.

    Returns
    -------
    BarycenterProblem

    Examples
    --------
    >>> import explorer as ex
    >>> len(ex.presets.barycenter(16).weights)
    3
    """
    return BarycenterProblem.from_images(_images("barycenter", side))


def colours() -> CouplingProblem:
    """From the palette of a lake to that of a sunset.

    Returns
    -------
    CouplingProblem

    Examples
    --------
    >>> import explorer as ex
    >>> ex.recolour(ex.solve(ex.presets.colours())).shape[2]
    3
    """
    return CouplingProblem.from_colours(lake(), sunset())


def two_by_three() -> CouplingProblem:
    """Two sources and three targets. Its plans make a polygon: see the view "Geometry" of `plot`.

    Returns
    -------
    CouplingProblem

    Examples
    --------
    >>> import explorer as ex
    >>> ex.solve(ex.presets.two_by_three()).plan.round(6)
    array([[0.4 , 0.1 , 0.  ],
           [0.  , 0.15, 0.35]])
    """
    return CouplingProblem([0.5, 0.5], [0.4, 0.25, 0.35], [[1.0, 1.7, 3.0], [2.6, 2.0, 1.2]])

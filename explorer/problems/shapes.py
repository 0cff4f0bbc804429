"""Pictures, histograms and clouds for the Couplings page to start from."""

import numpy as np

from explorer._arrays import Floats

SIDE, BINS = 256, 128


def _plane() -> tuple[Floats, Floats]:
    """x to the right and y upwards, from 0 to 1."""
    y, x = (np.mgrid[:SIDE, :SIDE] + 0.5) / SIDE
    return x, 1 - y


def disc(across: float, up: float, radius: float) -> Floats:
    x, y = _plane()
    return (np.hypot(x - across, y - up) < radius).astype(float)


def ring(across: float, up: float, radius: float, width: float) -> Floats:
    return disc(across, up, radius) - disc(across, up, radius - width)


def box(left: float, bottom: float, right: float, top: float) -> Floats:
    x, y = _plane()
    return ((x > left) & (x < right) & (y > bottom) & (y < top)).astype(float)


def star(across: float, up: float, radius: float) -> Floats:
    x, y = _plane()
    turn = (
        np.abs((np.arctan2(x - across, y - up) * 5 / (2 * np.pi) + 0.5) % 1 - 0.5) * 2 * np.pi / 5
    )
    return 1.0 * (np.hypot(x - across, y - up) * np.sin(turn + 0.38) < radius * np.sin(0.38))


def heart(across: float, up: float, radius: float) -> Floats:
    x, y = _plane()
    x, y = 1.2 * (x - across) / radius, 1.2 * (y - up) / radius
    return ((x**2 + y**2 - 1) ** 3 < x**2 * y**3).astype(float)


def bumps(*each: tuple[float, float, float]) -> Floats:
    """A histogram of bumps, each a centre, a width and a height."""
    t = (np.arange(BINS) + 0.5) / BINS
    total = np.sum(
        [height * np.exp(-(((t - centre) / width) ** 2) / 2) for centre, width, height in each],
        axis=0,
    )
    return np.where(total > 0.004, total, 0)


def clouds(count: int = 60) -> tuple[Floats, Floats]:
    """A blob, and a crescent beside it."""
    rng = np.random.default_rng(3)
    turn = np.linspace(-1.9, 1.9, count)
    crescent = (
        [0.85, 0.5] + 0.4 * np.c_[np.cos(turn), np.sin(turn)] + rng.normal(0, 0.025, (count, 2))
    )
    return [0.32, 0.5] + rng.normal(0, 1, (count, 2)) * [0.09, 0.15], crescent

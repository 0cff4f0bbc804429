"""The palette. Its hues are Okabe and Ito's and Tol's, which colour-blind readers can tell apart."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

INK, MUTED, GROUND, PAPER, CLEAR = "#1f2933", "#66727f", "#c9ced6", "#ffffff", "#ffffff00"
FLOW, BACKFLOW = "#1565a8", "#56d0f5"
SOURCE, SINK, UNMOVED = "#009e73", "#882e72", "#a9b0b9"
ACTIVE, ALARM, CHOSEN = "#f5d547", "#d5400a", "#e69f00"
MORE, LESS = "#00805e", ALARM
# One for each run of a comparison.
_RUNS = (FLOW, CHOSEN, SINK, SOURCE, ALARM, INK)

POTENTIAL = ("#fff7d6", "#fedd85", "#fba63c", "#df640d", "#8f3003")
# Behind a large graph, where the flow must stand out.
WASH = ("#fffffd", "#fefaf0", "#fcf3e0", "#f8e9d2")
# An exact zero recedes: it is white in a plan, and this grey on a graph. Anything above it is blue.
ZERO, TRAFFIC = "#d2d7dd", "#ffb81f"
AMOUNT = ("#b9dcf7", "#86bdea", "#4f9bd9", "#2477c0", "#0f529b", "#08275a")
# A logarithmic scale spans at most this many powers of ten, and at least this factor.
DECADES, _NARROWEST = 6, 4
PHOTOGRAPH = ("#000000", "#ffffff")
MASS = ("#e3eef8", "#9cc6e6", "#4b97cd", "#1565a8", "#0a2f5c")
DENSITY = (PAPER, *MASS[1:])
SIGNED = (SINK, "#c99bc0", PAPER, "#8fd3bf", "#00694c")


def packed(colour: str, opacity: float = 1.0) -> np.uint32:
    """As 0xRRGGBBAA."""
    digits = colour[1:] if len(colour) == 9 else f"{colour[1:]}{round(255 * opacity):02x}"
    return np.uint32(int(digits, 16))


def channels(colours: ArrayLike) -> np.ndarray:
    """Packed colours as bytes, along a new last axis."""
    return np.asarray(colours, ">u4")[..., None].view(np.uint8)


def from_channels(rgba: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.rint(rgba), np.uint8).view(">u4")[..., 0].astype(np.uint32)


def opaque(rgb: np.ndarray) -> np.ndarray:
    """A picture's red, green and blue, from 0 to 255, packed."""
    return from_channels(np.dstack([rgb, np.full(rgb.shape[:2], 255)]))


_ranges = ContextVar[dict[tuple[str, bool], tuple[float, float]] | None]("ranges", default=None)


@contextmanager
def shared_ranges() -> Iterator[None]:
    """Within this, a scale is widened to hold every earlier one of its title."""
    token = _ranges.set({})
    try:
        yield
    finally:
        _ranges.reset(token)


@dataclass(frozen=True)
class Scale:
    """Colours for the values from `low` to `high`, and so a colour bar.

    On a `log` scale, all that is below `low` has its colour, but an exact zero has none.
    """

    title: str
    stops: tuple[str, ...]
    low: float
    high: float
    log: bool = False

    def __post_init__(self) -> None:
        if self.title and (ranges := _ranges.get()) is not None:
            low, high = ranges.get((self.title, self.log), (self.low, self.high))
            low, high = ranges[self.title, self.log] = min(low, self.low), max(high, self.high)
            vars(self).update(low=low, high=high)

    @classmethod
    def of_amounts(cls, title: str, most: float, least: float = 0.0) -> "Scale":
        low = float(np.clip(least, most / 10**DECADES, most / _NARROWEST))
        return cls(title, AMOUNT, low, most, log=True)

    def share(self, values: np.ndarray) -> np.ndarray:
        """How far along the bar each value is, from 0 to 1."""
        values, low, high = np.nan_to_num(values), self.low, self.high
        if self.log:
            values, low, high = np.log(np.maximum(values, low)), np.log(low), np.log(high)
        return np.clip((values - low) / ((high - low) or 1.0), 0, 1)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        shades = self.table[(self.share(values) * 255).astype(np.uint8)]
        return np.where(values > 0, shades, packed(CLEAR)) if self.log else shades

    @cached_property
    def table(self) -> np.ndarray:
        stops = channels([packed(stop) for stop in self.stops])
        at = np.linspace(0, len(stops) - 1, 256)
        return from_channels(np.stack([np.interp(at, range(len(stops)), c) for c in stops.T], 1))


def of_runs(names: Sequence[str]) -> tuple[str, ...]:
    """The objectives keep their colours where there is no exact answer to go first."""
    own = (*_RUNS[:2], SOURCE, SINK) if {"Tsallis", "Yours"} & {*names[1:-1]} else _RUNS
    return own[1:] if list(names[:1]) == ["Entropic"] else own

"""Colour transfer: a plan between two palettes, applied to a picture."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree

from explorer._arrays import Floats
from explorer.errors import UnsupportedError
from explorer.solvers.state import State

# A pixel moves with this many of the nearest colours of the palette, so that no bands appear.
_NEIGHBOURS = 6
# Where red, green and blue lie in one number.
_SHIFTS = np.array([16, 8, 0], np.int32)


def recolour(state: State) -> Floats:
    """The source picture in the target's colours.

    Each colour x of the palette goes to the mean of where the plan sends it, Σ P(x, y) y / Σ P(x, y),
    and each pixel moves as the colours near it do. A blurred plan averages over many targets, and so
    washes the picture out.

    Parameters
    ----------
    state : State
        Of a problem made by `CouplingProblem.from_colours`.

    Returns
    -------
    ndarray
        Of the source's shape, with colours from 0 to 1.

    Examples
    --------
    >>> import explorer as ex
    >>> greys, blues = [[[0, 0, 0], [255, 255, 255]]], [[[0, 0, 255], [0, 0, 51]]]
    >>> ex.recolour(ex.solve(ex.CouplingProblem.from_colours(greys, blues))).round(2)
    array([[[0. , 0. , 0.2],
            [0. , 0. , 1. ]]])
    """
    colours, places = _recoloured(state)
    return colours[places]


def recoloured_pixels(state: State) -> np.ndarray:
    """As `recolour`, in bytes."""
    colours, places = _recoloured(state)
    return np.rint(255 * colours).astype(np.uint8)[places]


def _recoloured(state: State) -> tuple[Floats, np.ndarray]:
    """Each distinct colour's outcome, and which of them each pixel has. A photograph has far fewer."""
    pictures = getattr(getattr(state, "problem", None), "_pictures", None)
    if pictures is None:
        raise UnsupportedError("Recolouring needs a state of a coupling made by from_colours.")
    codes = pictures[0] @ (1 << _SHIFTS)
    places, distinct = pd.factorize(codes.ravel())
    colours = distinct[:, None] >> _SHIFTS & 255
    return Recolouring(colours, state.problem._ground.x)(state), places.reshape(codes.shape)


class Recolouring:
    """For one picture and its palette, under any number of plans."""

    def __init__(self, pixels: np.ndarray, palette: Floats) -> None:
        self._colours, count = pixels / 255, min(_NEIGHBOURS, len(palette))
        distances, nearest = KDTree(palette).query(
            self._colours.reshape(-1, 3), range(1, count + 1)
        )
        weights = 1 / (np.square(distances) + 1e-12)
        weights /= weights.sum(axis=1, keepdims=True)
        starts = count * np.arange(len(weights) + 1)
        self._blend = sparse.csr_array(
            (weights.ravel(), nearest.ravel(), starts), (len(weights), len(palette))
        )

    def __call__(self, state: State) -> Floats:
        moves = (self._blend @ state.displacement).reshape(self._colours.shape)
        return np.clip(self._colours + moves, 0, 1)

"""The points that edges are drawn through: rows of an edge's number, x and y, in order along each edge."""

import numpy as np
from numpy.typing import ArrayLike

from explorer._arrays import Floats, Mask
from explorer.errors import InputError
from explorer.problems import checks


def checked(bends: ArrayLike | None, n_edges: int) -> Floats | None:
    if bends is None:
        return None
    rows = checks.numbers("bends", bends)
    if rows.size and (rows.ndim != 2 or rows.shape[1] != 3):
        raise InputError(f"bends has shape {rows.shape}, but must hold rows of an edge, x and y.")
    rows = rows.reshape(-1, 3)
    edge = rows[:, 0]
    unknown = (edge != np.floor(edge)) | (edge < 0) | (edge >= n_edges)
    checks.refuse("bends", edge, unknown, f"the edges run from 0 to {n_edges - 1}")
    return _in_order(rows)


def of_kept(bends: Floats | None, kept: Mask) -> Floats | None:
    """For the edges that are `kept`, numbered anew."""
    if bends is None:
        return None
    edge = bends[:, 0].astype(np.int64)
    return _in_order(np.c_[(np.cumsum(kept) - 1)[edge], bends[:, 1:]][kept[edge]])


def turned(bends: Floats | None, edges: Mask) -> Floats | None:
    """With these edges run through backwards."""
    if bends is None:
        return None
    own = edges[bends[:, 0].astype(np.int64)]
    return _in_order(np.r_[bends[~own], bends[own][::-1]])


def with_reverses(bends: Floats | None, two_way: Mask) -> Floats | None:
    """For the edges, followed by the reverses of the two-way ones."""
    back = of_kept(turned(bends, two_way), two_way)
    if bends is None or back is None:
        return bends
    return np.r_[bends, back + np.array([len(two_way), 0, 0])]


def _in_order(rows: Floats) -> Floats | None:
    return rows[np.argsort(rows[:, 0], kind="stable")] if len(rows) else None

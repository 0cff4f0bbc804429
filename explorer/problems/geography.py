"""Points and lines on a plane or on the Earth. A line's points have x, y and a height."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from explorer._arrays import Floats, Ints
from explorer.errors import InputError
from explorer.problems import checks

# The `crs` of positions that a layout chose, and that nobody gave.
LAID_OUT = "layout"
_EARTH_RADIUS = 6_371_000.0
# Points nearer than this share of the map are one.
_SAME_POINT = 1e-9


def could_be_degrees(points: Floats) -> bool:
    return not (np.abs(points[:, :2]) > (360, 90)).any()


def flattened(points: Floats, latitude: float) -> Floats:
    """A degree of longitude shrinks away from the equator."""
    return points[:, :2] * (np.cos(np.radians(latitude)), 1)


def longitudes_of(points: Floats, latitude: float) -> Floats:
    """Rows of a flattened x and its longitude, in order. Dividing again would lose the last digit.

    The ends of the range are there for points that are moved or added.
    """
    given = np.unique(np.r_[points[:, 0], -720, 720])
    return np.c_[flattened(np.c_[given, given], latitude)[:, 0], given]


def checked_longitudes(longitudes: ArrayLike | None) -> Floats | None:
    if longitudes is None:
        return None
    rows = checks.numbers("longitudes", longitudes)
    if rows.shape[1:] != (2,) or len(rows) < 2 or (np.diff(rows, axis=0) < 0).any():
        raise InputError("longitudes must hold rows of an x and its longitude, from west to east.")
    return rows


def checked_crs(crs: Any) -> str | None:
    if crs is not None and not isinstance(crs, str):
        raise InputError(f"crs is {crs!r}, but must be a name such as 'EPSG:27700'.")
    return crs or None


def crs_setting(name: Any) -> dict[str, str]:
    """For a table whose file names its coordinate system. Plain longitudes and latitudes need no name."""
    name = str(name or "")
    return {} if not name or name.endswith(("CRS84", ":4326")) else {"crs": name}


def length(line: Floats, degrees: bool) -> float:
    """In metres, if the coordinates are degrees."""
    if degrees:
        lon, lat = np.radians(line.T[:2])
        across = np.cos(lat[1:]) * np.cos(lat[:-1]) * np.sin(np.diff(lon) / 2) ** 2
        half = np.sin(np.diff(lat) / 2) ** 2 + across
        steps = 2 * _EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(half, 1)))
    else:
        steps = np.hypot(*np.diff(line[:, :2], axis=0).T)
    return float(np.hypot(steps, np.diff(line[:, 2])).sum())


def projected(points: Floats) -> tuple[Floats, float]:
    """From degrees to metres, by the azimuthal equidistant projection about the points' centre.

    Also returns the largest share by which that can lengthen a distance.
    """
    lon, lat = np.radians(points.T)
    unit = np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    x, y, z = unit.mean(axis=0)
    a, b = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
    east = np.array([-np.sin(a), np.cos(a), 0])
    up = np.array([np.cos(b) * np.cos(a), np.cos(b) * np.sin(a), np.sin(b)])
    across = unit @ np.c_[east, np.cross(up, east)]
    angle, bearing = np.arctan2(np.hypot(*across.T), unit @ up), np.arctan2(*across.T[::-1])
    places = _EARTH_RADIUS * angle[:, None] * np.c_[np.cos(bearing), np.sin(bearing)]
    return places, float(1 / np.sinc(angle.max() / np.pi) - 1)


def with_stops(
    parts: Sequence[Floats], stops: Floats, degrees: bool
) -> tuple[list[Floats], Floats]:
    """The lines, with a point added wherever they pass nearest to one of `stops`; and those points."""
    import shapely

    every, ends = np.concatenate(parts), np.cumsum(list(map(len, parts)))
    latitude = every[:, 1].mean() * degrees
    flat, stops = flattened(every, latitude), flattened(stops, latitude)
    starts = np.delete(np.arange(len(every)), ends - 1)
    tree = shapely.STRtree(shapely.linestrings(np.stack([flat[starts], flat[starts + 1]], axis=1)))
    start = starts[tree.nearest(shapely.points(stops))]
    way = flat[start + 1] - flat[start]
    along = ((stops - flat[start]) * way).sum(axis=1) / np.maximum((way**2).sum(axis=1), 1e-300)
    along = np.clip(along, 0, 1)[:, None]
    found = (1 - along) * every[start] + along * every[start + 1]
    order = np.lexsort((along[:, 0], start))
    every = np.insert(every, start[order] + 1, found[order], axis=0)
    return np.split(every, (ends + np.searchsorted(start[order], ends))[:-1]), found


def numbered_points(points: Floats) -> Ints:
    """One number for all the points that coincide."""
    step = _SAME_POINT * (np.ptp(points[:, :2], axis=0).max() or 1.0)
    rounded = np.rint((points - points[0]) / (step, step, 1e-3))
    return np.unique(rounded, axis=0, return_inverse=True)[1].ravel()


def cut_where_they_meet(
    parts: Sequence[Floats], stops: Floats
) -> tuple[list[Floats], Ints, list[int], Ints]:
    """Lines are cut at each point that they share with a line or with the `stops`.

    Returns the pieces, the line of each, the numbers of the points at their two ends, and those of the stops.
    """
    numbers = numbered_points(np.concatenate([*parts, stops]))
    *points, at = np.split(numbers, np.cumsum(list(map(len, parts))))
    moves = [np.r_[True, own[1:] != own[:-1]] for own in points]
    points = [own[moved] for own, moved in zip(points, moves, strict=True)]
    shared = np.bincount(np.concatenate([at, *points])) > 1
    pieces, lines, ends = [], [], []
    for line, own in enumerate(points):
        part, cuts = parts[line][moves[line]], np.r_[0, np.flatnonzero(shared[own]), len(own) - 1]
        for start, stop in pairwise(np.unique(cuts)):
            pieces.append(part[start : stop + 1])
            lines.append(line)
            ends += own[[start, stop]].tolist()
    return pieces, np.array(lines, np.int64), ends, at

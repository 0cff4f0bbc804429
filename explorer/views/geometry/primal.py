"""The feasible polygon, the objective's level sets, and the regularisation path across it."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from explorer._arrays import Floats
from explorer.analysis.plane import Plane, log_reference_of
from explorer.problems.regulariser import Regulariser
from explorer.problems.regularisers import L2, is_ours
from explorer.solvers.state import State
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.arrows import add_arrows
from explorer.views.canvas.colours import packed
from explorer.views.canvas.picture import Key, Picture, number
from explorer.views.geometry.contours import CONTOUR, contours, grid_over

HINT = "Each point of the polygon is a feasible answer. Drag the green arrow to change the costs."
_LEVELS = 12
# The strengths along a path, as powers of ten about the one at which the penalty rivals the cost.
_POWERS = np.linspace(2.5, -2.5, 61)
# The arrow of the costs has a dial of this radius. It reaches halfway at this share of the costs' size.
_DIAL, _HALF_AT = 0.34, 0.08


def primal_picture(plane: Plane, names: Sequence[str], state: State | None) -> Picture:
    """`names` has one for each variable. Without a state, the level sets are those of the cost."""
    corners = plane.corners
    (left, bottom), (right, top) = corners.min(axis=0), corners.max(axis=0)
    picture = Picture((left - 0.42, bottom - 0.16, right + 0.42, top + 0.42))
    picture.add("areas", draw.area(corners[:, 0], corners[:, 1], packed("#f6f9fc")))
    reg, kind = (state.reg, state.regulariser) if state else (0.0, L2)
    reference = log_reference_of(state, plane) if state else 0.0
    grid = grid_over((left - 0.02, bottom - 0.02, right + 0.02, top + 0.02))
    values = plane.objective(grid, reg, kind, reference)
    levels = np.quantile(values[plane.holds(grid)], np.linspace(0.08, 0.97, _LEVELS) ** 2)
    lines = contours(grid, values, levels)
    picture.add(
        "curves", draw.curve(np.where(plane.holds(lines)[:, None], lines, np.nan), CONTOUR, 1)
    )
    picture.add("curves", draw.curve(np.r_[corners, corners[:1]], colours.INK, 1.5))
    picture.key.append(Key("thin", CONTOUR, "level sets"))
    _name_sides(picture, plane, names)
    if state and reg:
        colour = colours.SINK if kind.exact_zeros else colours.CHOSEN
        # A user's regulariser may have changed since, and need not be hashable.
        path = (_path if is_ours(kind) else _path.__wrapped__)(
            plane, kind, tuple(np.ravel(reference))
        )
        picture.add("curves", draw.curve(path, colour, 3))
        picture.key.append(Key("line", colour, f"{kind._adjective} path"))
    _add_costs(picture, plane)
    if state:
        feasible = state.residual < 1e-3
        place = np.clip(plane.point(state), picture.bounds[:2], picture.bounds[2:])
        fill = colours.AMOUNT[-1] if feasible else colours.PAPER
        rim = colours.PAPER if feasible else colours.AMOUNT[-1]
        picture.add("marks", draw.points(place, 14, fill, rim, "circle"))
        shape, text = ("circle", "the answer") if feasible else ("ring", "not yet in balance")
        picture.key.append(Key(shape, colours.AMOUNT[-1], text))
    return picture


def about_point(plane: Plane, names: Sequence[str], point: Floats) -> str:
    if not plane.holds(point):
        return ""
    amounts = plane.amounts(point)
    lines = [f"{name}: {number(x)}" for name, x in zip(names, amounts, strict=True)]
    return "\n".join([*lines[:8], f"cost {number(float(amounts @ plane.cost), 4)}"])


def costs_at(plane: Plane, point: Floats) -> Floats:
    """The costs whose arrow ends at this point."""
    point = point - _dial_centre(plane)
    length = np.hypot(*point)
    share = min(length / _DIAL, 0.9)
    return plane.costs_with(
        point / (length or 1.0) * _HALF_AT * plane.cost_scale * share / (1 - share)
    )


def _dial_centre(plane: Plane) -> Floats:
    return plane.corners.max(axis=0) + 0.06


def _add_costs(picture: Picture, plane: Plane) -> None:
    """An arrow the way that the cost falls. Its length is compressed, so that any costs fit."""
    centre, turns = _dial_centre(plane), np.linspace(0, 2 * np.pi, 49)
    tip = centre + _DIAL * plane.descent / (np.hypot(*plane.descent) + _HALF_AT * plane.cost_scale)
    picture.add(
        "curves", draw.curve(centre + _DIAL * np.c_[np.cos(turns), np.sin(turns)], colours.ZERO, 1)
    )
    add_arrows(picture, centre[None], tip[None], colours.SOURCE, width=2.5, head=11)
    picture.add(
        "marks", draw.points(tip, 22, packed(colours.SOURCE, 0.16), colours.SOURCE, "circle")
    )
    picture.handles.append((float(tip[0]), float(tip[1])))
    picture.key.append(Key("ring", colours.SOURCE, "the way that the cost falls"))


def _name_sides(picture: Picture, plane: Plane, names: Sequence[str]) -> None:
    starts, ends = plane.corners, np.roll(plane.corners, -1, axis=0)
    moves, near = (
        np.hypot(*plane.basis.T) > 1e-9 * np.abs(plane.basis).max(),
        1e-7 * np.abs(plane.basis).max(),
    )
    for start, end in zip(starts, ends, strict=True):
        middle = (start + end) / 2
        amounts = plane.amounts(middle)
        k = np.flatnonzero(
            moves & (np.minimum(amounts - plane.lower, plane.upper - amounts) < near)
        )[0]
        bound = plane.lower[k] if amounts[k] - plane.lower[k] < near else plane.upper[k]
        outwards = np.array([end[1] - start[1], start[0] - end[0]]) / np.hypot(*(end - start))
        # Beside the polygon there is little width, so the label takes two lines there.
        text = ("\n" if abs(outwards[0]) > 0.5 else " ").join([names[k], f"= {number(bound)}"])
        picture.add("texts", draw.texts(middle + outwards * [0.38, 0.1], [text], colours.MUTED))


@lru_cache(maxsize=16)
def _path(plane: Plane, phi: Regulariser, log_reference: tuple[float, ...]) -> Floats:
    size = float(np.linalg.norm(plane.basis[:, 0]))
    rivalry = (np.hypot(*plane.descent) or 1.0) / phi._stiffness(size)
    return plane.path(rivalry * 10**_POWERS, phi, np.array(log_reference))

"""A visitor's edits of one reading of their files, carried over to another."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.app.couplings.draft import Sketch
from explorer.app.workspace.file_set import Merged
from explorer.problems.images import fitted


def with_model(present: Sketch, sketch: Sketch) -> Sketch:
    """With the marginals and the cost that the visitor has chosen, where both have that choice."""
    if {present.kind, sketch.kind} & {"given", "colours", "flow"}:
        return sketch
    return replace(
        sketch, cost=present.cost, unbalanced=present.unbalanced, partial=present.partial
    )


def merged(before: Sketch, edited: Sketch, after: Sketch, same_data: bool) -> Merged:
    """`edited` was made of `before`. Each measure's edits follow it, if it changes sides."""
    own = [
        old is not mine and not np.array_equal(old, mine)
        for old, mine in zip(before.layers, edited.layers, strict=False)
    ]
    if not before.kind == edited.kind == after.kind:
        return Merged(with_model(edited, after), sum(own))
    layers, places = list(after.layers), _places(before, after, same_data)
    lost = 0
    for k in np.flatnonzero(own).tolist():
        merge = partial(_of_points, before, after) if after.kind == "points" else _of_masses
        layer = (
            merge(before.layers[k], edited.layers[k], after.layers[places[k]])
            if k in places
            else None
        )
        if layer is None:
            lost += 1
        else:
            layers[places[k]] = layer
    alike = after.layers and before.layers[0].shape == after.layers[0].shape
    chosen: dict[str, Any] = {"weights": edited.weights, "gravity": edited.gravity}
    chosen |= {"resolution": edited.resolution} if alike else {}
    return Merged(replace(with_model(edited, after), layers=tuple(layers), **chosen), lost)


def _places(before: Sketch, after: Sketch, same_data: bool) -> dict[int, int]:
    """Where each measure is now: where it is found unchanged, or where it was if it is only read anew."""
    places: dict[int, int] = {}
    for k, old in enumerate(before.layers):
        same = [j for j, new in enumerate(after.layers) if np.array_equal(old, new)]
        if free := [j for j in same if j not in places.values()]:
            places[k] = k if k in free else free[0]
    rest = [k for k in range(len(before.layers)) if k not in (*places, *places.values())]
    return places | {k: k for k in rest if same_data}


def _of_masses(old: Floats, mine: Floats, new: Floats) -> Floats:
    """What was painted stays, as heavy beside the rest as it was."""
    if np.array_equal(old, new):
        return mine
    painted = 1.0 * (mine != old)
    share, total, paint = (
        fitted(each, new.shape) for each in (painted, np.ones(old.shape), painted * mine)
    )
    inside = share > total / 2
    return np.where(
        inside, paint / np.where(inside, share, 1) * (new.max() / (old.max() or 1.0)), new
    )


def _of_points(
    before: Sketch, after: Sketch, old: Floats, mine: Floats, new: Floats
) -> Floats | None:
    """Points that were erased stay away, and those that were placed or moved stay where they are."""
    if before.coordinates(old).shape != after.coordinates(new).shape:
        return None
    was, now = ({row.tobytes() for row in rows} for rows in (old, mine))
    kept = np.array([row.tobytes() in now for row in old], bool)
    placed = mine[np.array([row.tobytes() not in was for row in mine], bool)]
    placed[:, -1] *= new[:, -1].sum() / old[:, -1].sum() if len(old) else 1.0
    points, place = before.coordinates(placed), {name: k for k, name in enumerate(after.labels)}
    groups = [place.get(before.labels[int(row[-2])], 0) if before.labels else 0 for row in placed]
    return np.r_[new[kept], np.column_stack([points, *[groups] * bool(place), placed[:, -1]])]

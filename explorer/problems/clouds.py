"""What a coupling of points keeps besides its cost: names, labels and places to draw them."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from explorer._arrays import Floats, Ints
from explorer.errors import InputError
from explorer.problems import checks
from explorer.problems.alignment import aligned, counts, labels_of
from explorer.problems.ground import as_points
from explorer.problems.limits import MOST_PAIRS
from explorer.problems.tabular.labels import look
from explorer.problems.tabular.notes import listed

_SIDES, _CLOUDS = ("source", "target"), ("x", "y")
_NO_LABEL = "no label"


@dataclass(frozen=True, eq=False)
class Description:
    """None of it changes the answer. Each pair is the source's and the target's.

    `points` are here only under a cost of one's own, whose ground is a matrix. They are `apart` if the
    clouds have different coordinates. Otherwise `columns` may name those. `groups` has each point's place
    among the `labels`, and `positions` its place in a picture.
    """

    points: tuple[Floats, ...] = ()
    apart: bool = False
    columns: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    groups: tuple[Ints, ...] = ()
    positions: tuple[Floats, ...] = ()

    def __bool__(self) -> bool:
        return any(vars(self).values())


def pair(name: str, given: Any) -> list[Any]:
    if not (isinstance(given, (tuple, list)) or getattr(given, "ndim", 0) > 1) or len(given) != 2:
        raise InputError(f"{name} must be a pair: the source's and the target's.")
    return list(given)


def split(x: Any, y: Any, labels: Any) -> tuple[Any, Any, list[Any]]:
    """The coordinates of each cloud, and their labels. Those may be given as the name of a column."""
    clouds = [x, y]
    both = [labels] * 2 if labels is None or isinstance(labels, str) else pair("labels", labels)
    for k, (name, cloud, own) in enumerate(zip(_CLOUDS, clouds, both, strict=True)):
        if isinstance(own, str):
            if not isinstance(cloud, pd.DataFrame) or own not in cloud.columns:
                raise InputError(f"labels names the column {own!r}, but {name} has no such column.")
            clouds[k], both[k] = cloud.drop(columns=own), cloud[own]
        if isinstance(clouds[k], pd.DataFrame):
            _check_numbers(name, clouds[k])
    return clouds[0], clouds[1], both


def _check_numbers(name: str, frame: pd.DataFrame) -> None:
    for k, dtype in enumerate(frame.dtypes):
        if not isinstance(dtype, np.dtype) or dtype.kind == "O":
            column = frame.iloc[:, k].astype(object)
            if len(words := column[pd.to_numeric(column, errors="coerce").isna() & column.notna()]):
                raise InputError(
                    f"The column {column.name!r} of {name} has {words.iloc[0]!r}, which is no coordinate. "
                    f"Drop that column, or give labels={column.name!r}."
                )
    if len(gaps := np.argwhere(frame.isna().to_numpy())):
        row, column = (axis.tolist()[k] for axis, k in zip(frame.axes, gaps[0], strict=True))
        raise InputError(f"{name} has no value in the row {row!r} of its column {column!r}.")


def column_names(*clouds: Any) -> tuple[str, ...]:
    """Those of the first that names its coordinates."""
    names = (labels_of(cloud, 1) for cloud in clouds)
    return next((tuple(map(str, own)) for own in names if own is not None and not counts(own)), ())


def grouped(
    labels: Sequence[Any], sizes: Sequence[int], rows: Sequence[pd.Index | None] = (None, None)
) -> dict[str, Any]:
    """A description's `labels` and `groups`. A side that is given none is one group.

    They are in the order of a Categorical's categories, or else sorted, with 9 before 10.
    """
    if all(own is None for own in labels):
        return {}
    order, coded = list[str](), []
    for side, cloud, given, size, index in zip(_SIDES, _CLOUDS, labels, sizes, rows, strict=True):
        name = f"The {side}'s labels"
        given = [side] * size if given is None else aligned(name, given, index, cloud)
        try:
            listing = np.ravel(given) if np.shape(given)[1:] == (1,) else given
        except ValueError:  # Tuples of several lengths.
            listing = given
        try:
            codes, values = pd.factorize(pd.Series(listing))
        except (TypeError, ValueError):
            raise InputError(f"{name} must be a flat list of names or numbers.") from None
        if len(codes) != size:
            raise InputError(f"{name} number {len(codes):,}, but {cloud} has {size:,} points.")
        order += map(look, getattr(values, "categories", ()))
        coded.append((codes, [*(look(value) or _NO_LABEL for value in values), _NO_LABEL]))
    used = {names[code] for codes, names in coded for code in np.unique(codes)}
    ranked = dict.fromkeys(name for name in (*order, *sorted(used, key=_rank)) if name in used)
    place = {name: k for k, name in enumerate(ranked)}
    groups = (np.array([place.get(n, 0) for n in names], np.int64)[codes] for codes, names in coded)
    return {"labels": tuple(ranked), "groups": tuple(map(checks.frozen, groups))}


def _rank(name: str) -> tuple[Any, ...]:
    if re.fullmatch(r"-?\d+(\.\d+)?", name):
        return 0, float(name), name
    padded = re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold())
    return 1 + (name == _NO_LABEL), padded, name


def placed(
    positions: Any, sizes: Sequence[int], rows: Sequence[pd.Index | None] = (None, None)
) -> tuple[Floats, ...]:
    if positions is None:
        return ()
    found = []
    both = pair("positions", positions)
    for k, (given, size, index) in enumerate(zip(both, sizes, rows, strict=True)):
        name = f"positions[{k}]"
        given = aligned(name, given, labels_of(both[0], 1), "positions[0]", axis=1)
        found.append(checks.frozen(checks.numbers(name, aligned(name, given, index, _CLOUDS[k]))))
        if found[k].shape != (size, 2):
            raise InputError(
                f"{name} has shape {found[k].shape}, but must be ({size}, 2): a place in the plane for "
                f"each point of {_CLOUDS[k]}."
            )
    return tuple(found)


def costs_by(function: Callable[..., Any], x: Floats, y: Floats) -> Any:
    """It is a function of the two clouds, like `cdist`, or else of two points, like `cdist`'s metric."""
    shape, faults = (len(x), len(y)), list[str]()
    if len(x) * len(y) > MOST_PAIRS:
        raise InputError(
            f"A cost of your own is kept as a matrix, and {len(x):,} × {len(y):,} is past the limit of "
            f"{MOST_PAIRS:,} pairs."
        )

    def of_clouds() -> Any:
        return _shaped(function(x.copy(), y.copy()), shape)

    def of_points() -> Any:
        _shaped(np.squeeze(function(x[0].copy(), y[0].copy())), ())
        rows = [np.array([function(p, q) for q in y], float) for p in x]
        return np.reshape(rows, shape)

    ways = {"the two clouds": of_clouds, "two points": of_points}
    # With as many coordinates as points, a function of two points may give a matrix by accident.
    for given in reversed(ways) if x.shape[-1] in shape and x.ndim > 1 else ways:
        try:
            return ways[given]()
        except Exception as error:  # It is the user's code.
            faults.append(f"Given {given}: {str(error).rstrip('.') or type(error).__name__}.")
            cause = error
    raise InputError(
        f"cost must take the two clouds and return a matrix of shape {shape}, or take two points and "
        f"return a number. {' '.join(faults)}"
    ) from cause


def _shaped(value: Any, shape: tuple[int, ...]) -> Any:
    if np.shape(value) != shape or value is None:
        raise ValueError(f"it returned {'None' if value is None else f'shape {np.shape(value)}'}")
    return value


def as_fields(description: Description) -> dict[str, Any]:
    """For a file, in which each array has a name of its own."""
    fields = {name: value for name, value in vars(description).items() if value}
    for name in ("points", "groups", "positions"):
        arrays = zip(_SIDES, fields.pop(name, ()), strict=False)
        fields |= {f"{side}_{name}": array for side, array in arrays}
    return fields


def from_fields(fields: Mapping[str, Any], ground: Any) -> Description:
    """They are checked, since they come from outside."""
    points, groups, positions = (
        [fields[f"{side}_{name}"] for side in _SIDES if f"source_{name}" in fields]
        for name in ("points", "groups", "positions")
    )
    points = list(map(as_points, _CLOUDS, points))
    labels, columns = (tuple(map(str, fields.get(name, ()))) for name in ("labels", "columns"))
    clouds, apart = points or [ground.x, ground.y], bool(fields.get("apart"))
    sound = (
        bool(points) == (ground.matrix is not None)
        and tuple(map(len, clouds)) == ground.shape
        and (apart or clouds[0].shape[1] == clouds[1].shape[1])
        and len(columns) in (0, clouds[0].shape[1])
        and list(map(np.shape, groups)) == [(size,) for size in ground.shape if labels]
        and all(np.isin(own, range(len(labels))).all() for own in groups)
    )
    if not sound:
        raise InputError(f"its {listed(fields)} do not fit its points.")
    groups = [checks.frozen(np.array(own, np.int64)) for own in groups]
    return Description(
        tuple(points),
        apart,
        columns,
        labels,
        tuple(groups),
        placed(positions or None, ground.shape),
    )

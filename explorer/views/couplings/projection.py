"""The plane that two clouds are drawn in, and how much of them it holds."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from scipy import linalg

from explorer._arrays import Floats
from explorer.errors import InputError
from explorer.problems.clouds import Description
from explorer.problems.tabular.notes import listed
from explorer.views.canvas.picture import number

Axes = tuple[int, int] | str | None
PRINCIPAL = "principal"
# A chosen coordinate whose range is this many times less than the other's is stretched.
_FLAT = 5


@dataclass(frozen=True)
class Projection:
    """Each cloud's `places` in the picture, the `names` of its axes, and a `remark` on what it leaves out.

    If it has a `basis`, a point's place is (point − centre) @ basis.
    """

    places: Sequence[Floats]
    names: tuple[str, ...] = ()
    remark: str = ""
    basis: Any = None
    centre: Any = 0.0

    def __call__(self, points: Floats) -> Floats:
        return (points - self.centre) @ self.basis

    def moved(self, point: Floats, place: Floats) -> Floats:
        """The nearest point that is drawn at this place."""
        back = np.linalg.pinv(self.basis)
        return point - self(point) @ back + place @ back


def column_names(points: Sequence[Floats], about: Description) -> list[str]:
    """Those of the coordinates that both clouds have."""
    count = 0 if about.apart else points[0].shape[1]
    return list(about.columns) or [f"coordinate {k}" for k in range(count)]


def checked_axes(axes: Any, points: Sequence[Floats], about: Description) -> Axes:
    """With the numbers of any columns that it names."""
    if axes is None:
        return None
    if about.apart:
        raise InputError("The clouds have different coordinates, so they have no axes in common.")
    if isinstance(axes, str) and axes == PRINCIPAL:
        return PRINCIPAL
    if isinstance(axes, str) or not hasattr(axes, "__len__") or len(axes) != 2:
        raise InputError(
            f"axes is {axes!r}: it must be two columns, by number or by name, or {PRINCIPAL!r}."
        )
    names, found = column_names(points, about), []
    for axis in axes:
        if isinstance(axis, Integral) and -len(names) <= int(axis) < len(names):
            found.append(int(axis) % len(names))
        elif str(axis) in names:
            found.append(names.index(str(axis)))
        else:
            named = f", named {listed(names)}" * bool(about.columns)
            raise InputError(
                f"axes has {axis!r}, but the points have the columns 0 to {len(names) - 1}{named}."
            )
    if found[0] == found[1]:
        raise InputError(f"axes has the column {names[found[0]]!r} twice. Choose two.")
    return found[0], found[1]


def projection(points: Sequence[Floats], about: Description, axes: Axes) -> Projection:
    """By default the given positions, else the points' own plane, else the principal plane."""
    if axes is None and about.positions:
        return Projection(about.positions, remark="drawn at the positions that were given")
    if about.apart:
        return _side_by_side(points)
    both = np.concatenate(points)
    count = both.shape[1]
    if isinstance(axes, tuple) or (axes is None and count <= 2) or len(both) < 2:
        return _along_columns(points, about, axes)
    centre, basis, shares = _principal(both)
    return Projection(
        [(cloud - centre) @ basis for cloud in points],
        tuple(f"PC {k} ({_percent(share)})" for k, share in enumerate(shares, 1)),
        f"principal plane: {_percent(shares.sum())} of the spread in {count:,} dimensions",
        basis,
        centre,
    )


def _along_columns(points: Sequence[Floats], about: Description, axes: Axes) -> Projection:
    """Points on a line lie along x."""
    both, chosen = np.concatenate(points), list(axes) if isinstance(axes, tuple) else [0, 1]
    count, remark = both.shape[1], ""
    basis = 1.0 * (np.arange(count)[:, None] == chosen)
    named = count > 2 or axes or about.columns
    names = [column_names(points, about)[int(k)] for k in chosen[:count] if named]
    if count > 2 and len(both) and (spread := both.var(axis=0)).any():
        share = _percent(spread[chosen].sum() / spread.sum())
        remark = f"these axes: {share} of the spread in {count:,} dimensions"
    if isinstance(axes, tuple) and len(both) and (spans := np.ptp(both @ basis, axis=0)).all():
        if (factor := float(f"{spans.max() / spans.min():.1g}")) > _FLAT:
            basis[:, spans.argmin()] *= factor
            names[spans.argmin()] += f" (× {number(factor)})"
    return Projection([cloud @ basis for cloud in points], tuple(names), remark, basis)


def _principal(points: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean, the two directions of most variance, and the share of the variance along each."""
    centre = points.mean(axis=0)
    offsets = points - centre
    offsets /= np.abs(offsets).max() or 1.0
    wide = offsets.shape[1] > len(offsets)
    gram = offsets @ offsets.T if wide else offsets.T @ offsets
    vectors = linalg.eigh(gram, subset_by_index=(max(len(gram) - 2, 0), len(gram) - 1))[1][:, ::-1]
    basis = np.linalg.qr(offsets.T @ vectors)[0] if wide else vectors
    basis = basis * np.sign(basis[np.abs(basis).argmax(axis=0), range(basis.shape[1])])
    basis = np.pad(basis, ((0, 0), (0, 2 - basis.shape[1])))
    total = np.trace(gram)
    return centre, basis, np.square(offsets @ basis).sum(axis=0) / total if total else np.r_[1.0, 0]


def _side_by_side(points: Sequence[Floats]) -> Projection:
    """Each in its own principal plane, and at one size. A line stands upright, to face the other cloud."""
    places, held = [], []
    for side, cloud in enumerate(points):
        centre, basis, shares = _principal(cloud)
        flat = cloud if cloud.shape[1] == 2 else (cloud - centre) @ basis[:, ::-1]
        flat = flat - (flat.min(axis=0) + flat.max(axis=0)) / 2
        flat = flat / (np.ptp(flat, axis=0).max() or 1.0)
        flat[:, 0] += (2 * side - 1) * (np.ptp(flat[:, 0]) / 2 + 0.2)
        places.append(flat)
        held.append(_percent(shares.sum()))
    return Projection(
        places, remark="each in its own plane, with {} and {} of its spread".format(*held)
    )


def _percent(share: float) -> str:
    """Only all of it is 100%."""
    if 0.995 <= share < 1 - 1e-9:
        return "over 99%"
    return f"{100 * share:.0f}%" if share >= 0.0095 else f"{100 * share:.1f}%"

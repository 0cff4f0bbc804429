"""pandas objects carry labels. Where two arguments both have them, their entries are matched by label."""

import warnings
from collections.abc import Mapping
from typing import Any

import pandas as pd

from explorer.errors import InputError, InputWarning
from explorer.problems.tabular.labels import look
from explorer.problems.tabular.notes import listed


def labels_of(values: Any, axis: int = 0) -> pd.Index | None:
    if isinstance(values, Mapping):
        return None if axis else pd.Index(list(values), tupleize_cols=False)
    labelled = isinstance(values, (pd.Series, pd.DataFrame)) and axis < values.ndim
    return values.axes[axis] if labelled else None


def counts(labels: pd.Index) -> bool:
    """Whether they are only the 0, 1, 2 that pandas gives by default."""
    return bool(labels.equals(pd.RangeIndex(len(labels))))


def same_labels(first: pd.Index | None, second: pd.Index | None) -> bool:
    return first is not None and second is not None and {*map(look, first)} == {*map(look, second)}


def aligned(name: str, values: Any, labels: pd.Index | None, whose: str, axis: int = 0) -> Any:
    """`values` in the order of `labels`, if it has labels too. With none in common, they go by position."""
    own = labels_of(values, axis)
    values = pd.Series(list(values.values()), own) if isinstance(values, Mapping) else values
    if own is None or labels is None or own.equals(labels):
        return values
    have, wanted = (pd.Index(list(map(look, each)), object) for each in (own, labels))
    missing, extra = labels[~wanted.isin(have)].tolist(), own[~have.isin(wanted)].tolist()
    if (missing or extra) and (counts(own) or counts(labels)):
        return values
    if len(missing) == len(labels) == len(own):
        text = f"{name} has none of the labels of {whose}, so they are matched by position."
        warnings.warn(text, InputWarning, stacklevel=3)
        return values
    if missing or extra:
        faults = [f"lacks {listed(missing, 4)}"] * bool(missing) + [
            f"has {listed(extra, 4)}"
        ] * bool(extra)
        raise InputError(f"{name} must have the labels of {whose}, but it {' and '.join(faults)}.")
    if have.equals(wanted):
        return values
    if have.has_duplicates or wanted.has_duplicates:
        twice = [*have[have.duplicated()], *wanted[wanted.duplicated()]][0]
        raise InputError(
            f"{name} cannot be matched with {whose}: the label {twice!r} stands twice."
        )
    return values.take(have.get_indexer(wanted), axis=axis)

"""Which node a cell means: by its name as a reader sees it, or by a second name that a table gives it."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from explorer._arrays import Ints
from explorer.problems.tabular.notes import Note
from explorer.problems.tabular.table import Table

# Characters of no width: the soft hyphen, marks of direction, and spaces and joiners that take no room.
_UNSEEN = re.compile("[\u00ad\u061c\u180e\u200b\u200e\u200f\u202a-\u202e\u2060-\u2069\ufeff]")
# These are unseen too, but inside a word they shape its letters.
_JOINERS = "\u200c\u200d"
_NONE, _SEVERAL = -1, -2


def tidy(name: Any) -> Any:
    """Text with ordinary spaces, and nothing unseen."""
    if not isinstance(name, str) or name.isalnum():
        return name
    return " ".join((name if name.isascii() else _UNSEEN.sub("", name)).split()).strip(
        _JOINERS + " "
    )


def look(name: Any) -> Hashable:
    """Equal for names that look the same, such as 7, 7.0, "7" and "7.0"."""
    if type(name) is str and name.isalnum():
        return name
    if isinstance(name, (float, np.floating)) and float(name).is_integer():
        name = int(name)
    text = str(tidy(name))
    if (
        text.endswith(".0") and text[:-2].isdecimal()
    ):  # As pandas writes whole numbers beside a gap.
        return text[:-2]
    return text if text.isascii() else " ".join(re.sub(f"[{_JOINERS}]", "", text).split())


class Register:
    """The nodes met so far, with their `labels` and `aliases`."""

    def __init__(self, notes: list[Note]) -> None:
        self.labels: list[Any] = []
        self.aliases: dict[int, str] = {}
        self._notes = notes
        self._declared: dict[Any, int] = {}
        self._by_label: dict[Hashable, int] = {}
        self._by_alias: dict[Hashable, int] = {}

    def of_rows(self, table: Table) -> Ints:
        """The node of each row of a table of nodes."""
        keys, column = table.keys("node"), table.column("alias")
        others = None if column is None else np.where(table.blank(column), "", table.cells[column])
        if (
            others is not None
            and not table.declared
            and not self._knows(keys)
            and self._knows(others)
        ):
            keys, others = table.keys("alias"), keys  # Its ids are its own.
        nodes = self.find(table, keys)
        twice = pd.Series(nodes).duplicated().to_numpy()
        table.refuse(twice, lambda row: f"node {keys[row]!r} is listed twice")
        for node, alias in zip(nodes.tolist(), () if others is None else others, strict=False):
            if node not in self.aliases and (seen := look(alias)):
                self.aliases[node] = str(tidy(alias))
                self._by_alias[seen] = _SEVERAL if seen in self._by_alias else node
        return nodes

    def find(self, table: Table, keys: np.ndarray) -> Ints:
        """The nodes that these cells name. Those not met before are added."""
        codes, names = pd.factorize(keys)
        if table.declared:
            for name in names:
                if name not in self._declared:
                    self._declared[name] = self._add(name)
            return np.array([self._declared[name] for name in names], np.int64)[codes]
        looks = list(map(look, names))
        by_label, by_alias = (
            np.array([known.get(seen, _NONE) for seen in looks], np.int64)
            for known in (self._by_label, self._by_alias)
        )
        complete = [(found != _NONE).all() for found in (by_label, by_alias)]
        first, second = (by_alias, by_label) if complete == [False, True] else (by_label, by_alias)
        nodes, per_row = (
            np.where(first == _NONE, second, first),
            len(keys) // max(len(table), 1) or 1,
        )
        unclear = (nodes == _SEVERAL)[codes].reshape(-1, per_row)
        table.refuse(
            unclear.any(axis=1),
            lambda row: (
                f"several nodes are labelled {keys[per_row * row + unclear[row].argmax()]!r}; use the id"
            ),
        )
        if complete[0] == complete[1] and len(
            both := np.flatnonzero((first >= 0) & (second >= 0) & (first != second))
        ):
            self._say_ambiguous(table, names[both[0]], first[both[0]], second[both[0]])
        for k in np.flatnonzero(nodes == _NONE).tolist():
            nodes[k] = (
                self._by_label[looks[k]]
                if looks[k] in self._by_label
                else self._add(tidy(names[k]))
            )
        return nodes[codes]

    def names(self, order: Ints, ends: np.ndarray) -> tuple[list[Any], list[str] | None]:
        """Labels and aliases for these nodes. The labels are the names that the edges' `ends` use."""
        labels, known = [self.labels[node] for node in order.tolist()], self.aliases
        aliases = [known.get(node, "") for node in order.tolist()]
        if all(alias in ("", str(label)) for label, alias in zip(labels, aliases, strict=True)):
            return labels, None
        counts = Counter(aliases)
        if (
            not self._declared
            and not self._knows(ends)
            and len(counts) == len(labels)
            and "" not in counts
        ):
            return aliases, list(map(str, labels))
        pairs = zip(labels, aliases, strict=True)
        return labels, [
            f"{alias} ({label})" if alias and counts[alias] > 1 else alias for label, alias in pairs
        ]

    def _knows(self, names: Sequence[Any] | np.ndarray) -> bool:
        return any(look(name) in self._by_label for name in names[:1000])

    def _add(self, label: Any) -> int:
        self._by_label.setdefault(look(label), len(self.labels))
        self.labels.append(label)
        return len(self.labels) - 1

    def _say_ambiguous(self, table: Table, name: Any, taken: int, other: int) -> None:
        self._notes.append(
            Note(
                f"{table.origin}: {name!r} is ambiguous, since it is one node's id and another's label. "
                f"It was taken for node {self.labels[taken]!r}, not {self.labels[other]!r}.",
                serious=True,
            )
        )

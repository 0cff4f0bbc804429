"""Which node a cell means: by its name as a reader sees it, or by a second name that a table gives it."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from itertools import compress, count, repeat
from typing import Any

import numpy as np
import pandas as pd

from explorer._arrays import Ints
from explorer.problems.tabular.columns import Column
from explorer.problems.tabular.labels import look, tidy
from explorer.problems.tabular.notes import Note, Unclear
from explorer.problems.tabular.table import Table

_NONE, _SEVERAL = -1, -2


class Register:
    """The nodes met so far, with their `labels` and `aliases`."""

    def __init__(self, notes: list[Note]) -> None:
        self.labels: list[Any] = []
        self.aliases: dict[int, str] = {}
        self._notes = notes
        self._declared: dict[Any, int] = {}
        self._looks: dict[Hashable, int] = {}
        self._pending: Iterable[tuple[str, int]] = ()
        self._by_alias: dict[Hashable, int] = {}

    @property
    def _by_label(self) -> dict[Hashable, int]:
        """The last table's nodes are entered only if there is another."""
        self._looks.update(self._pending)
        self._pending = ()
        return self._looks

    def of_rows(self, table: Table) -> Ints:
        """The node of each row of a table of nodes."""
        table.check_names("node")
        keys, others = table["node"], table["alias"] if table.has("alias") else None
        if (
            others is not None
            and not table.declared
            and not self._knows(keys.sample)
            and self._knows(others.sample)
        ):
            keys, others = (
                Column(np.where(others.blank, keys.cells, others.cells)),
                keys,
            )  # Its ids are its own.
        nodes = self.find(table, keys)
        twice = pd.Series(nodes).duplicated().to_numpy()
        table.refuse(twice, lambda row: f"node {keys.cells.tolist()[row]!r} is listed twice")
        for node, alias in zip(
            nodes.tolist(), others.cells.tolist() if others is not None else (), strict=False
        ):
            if node not in self.aliases and alias == alias and (seen := look(alias)):
                self.aliases[node] = str(tidy(alias))
                self._by_alias[seen] = _SEVERAL if seen in self._by_alias else node
        return nodes

    def find(self, table: Table, keys: Column) -> Ints:
        """The nodes that these cells name. Those not met before are added."""
        (codes, names), looks = keys.coded, keys.looks
        if table.declared:
            known = self._by_label
            for name in (name for name in names if name not in self._declared):
                self._declared[name] = len(self.labels)
                known.setdefault(look(name), len(self.labels))
                self.labels.append(name)
            return np.array([self._declared[name] for name in names], np.int64)[codes]
        by_label, by_alias = (
            np.fromiter(map(known.get, looks, repeat(_NONE)), np.int64)
            if known
            else np.full(len(looks), _NONE)
            for known in (self._by_label, self._by_alias)
        )
        complete = [(found != _NONE).all() for found in (by_label, by_alias)]
        first, second = (by_alias, by_label) if complete == [False, True] else (by_label, by_alias)
        nodes = np.where(first == _NONE, second, first)
        if (nodes == _SEVERAL).any():
            cell = int((nodes == _SEVERAL)[codes].argmax())
            place = table.place(cell * len(table) // len(codes))
            raise Unclear(
                f"{place}: several nodes are labelled {names[codes[cell]]!r}; use the id."
            )
        both = np.flatnonzero((first >= 0) & (second >= 0) & (first != second))
        if complete[0] == complete[1] and len(both):
            self._say_ambiguous(table, names[both[0]], first[both[0]], second[both[0]])
        new = np.flatnonzero(nodes == _NONE)
        if keys.plain:  # Then no two of them look the same, and all can be added at once.
            added = list(compress(names, (nodes == _NONE).tolist()))
            nodes[new] = len(self.labels) + np.arange(len(new))
            self._pending = zip(added, count(len(self.labels)))
            self.labels += added
        for k in () if keys.plain else new.tolist():
            nodes[k] = node = self._looks.setdefault(looks[k], len(self.labels))
            if node == len(self.labels):
                self.labels.append(tidy(names[k]))
        return nodes[codes]

    def names(self, order: Ints, ends: Sequence[Any]) -> tuple[list[Any], list[str] | None]:
        """Labels and aliases for these nodes. The labels are the names that the edges' `ends` use."""
        labels, known = list(map(self.labels.__getitem__, order.tolist())), self.aliases
        aliases = [known.get(node, "") for node in order.tolist()] if known else []
        if not known or all(
            alias in ("", str(label)) for label, alias in zip(labels, aliases, strict=True)
        ):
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

    def _knows(self, names: Sequence[Any]) -> bool:
        return any(look(name) in self._by_label for name in names)

    def _say_ambiguous(self, table: Table, name: Any, taken: int, other: int) -> None:
        self._notes.append(
            Note(
                f"{table.origin}: {name!r} is ambiguous, since it is one node's id and another's label. "
                f"It was taken for node {self.labels[taken]!r}, not {self.labels[other]!r}.",
                serious=True,
            )
        )

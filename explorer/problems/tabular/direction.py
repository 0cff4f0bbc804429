"""Which ways each edge runs, as far as its table says."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from explorer._arrays import Ints, Mask
from explorer.problems.tabular.identity import look
from explorer.problems.tabular.names import letters
from explorer.problems.tabular.notes import Note
from explorer.problems.tabular.table import Table

_ALONG, _AGAINST, _BOTH = 1, 2, 3


def _meaning(along: str, against: str, both: str) -> dict[str, int]:
    ways = zip((along, against, both), (_ALONG, _AGAINST, _BOTH), strict=True)
    return {word: way for words, way in ways for word in words.split()}


# Words that mean the same under any heading.
_WORDS = _meaning(
    "directed forward oneway one-way one_way arc ft -> → =>",
    "backward reverse reversed tf <- ← <=",
    "undirected mutual both bidirectional twoway two-way two_way reversible alternating <-> ↔ <=>",
)
# Each kind of heading, and what the other words mean under it. Shapefiles of roads use F, T and B, and
# pgRouting 2 and 3.
_HEADINGS = {
    "oneway isoneway": _meaning("yes y true 1 f", "-1 t", "no n false 0 2 3 b none unknown")
    | {"": _BOTH},
    "directed isdirected": _meaning("yes y true t 1", "", "no n false f 0"),
    "undirected bidirectional bidirected twoway bothways": _meaning(
        "no n false f 0", "", "yes y true t 1"
    ),
    "direction dir": _meaning("1", "-1", "0 b"),
    "type edgetype": {},
}
# Under these headings, other words show that the column is about something else.
_VAGUE = ("direction dir", "type edgetype")


@dataclass(frozen=True)
class Ways:
    """For each row, whether it has an arc `along` it and one `against` it. `column` is what said so."""

    along: Mask
    against: Mask
    column: Hashable | None = None

    @classmethod
    def alike(cls, count: int, directed: bool) -> "Ways":
        return cls(np.ones(count, bool), np.full(count, not directed))


def stated_ways(table: Table, tails: Ints, heads: Ints, notes: list[Note]) -> Ways:
    if not table.directed and table.declared:  # networkx has lost the order of each edge's ends.
        return Ways.alike(len(table), directed=False)
    if (reverse := table.column("reverse_cost")) is not None and table.has("cost"):
        # As in pgRouting, a negative cost means that there is no such arc.
        along, against = (
            table.read(column, -1.0, unlimited=True) >= 0
            for column in (table.column("cost"), reverse)
        )
        return Ways(along, against)
    column, heading, ways = _column(table)
    if column is None:
        return Ways.alike(len(table), table.directed)
    both = (ways == _BOTH) & (tails != heads)
    if "oneway" in heading and _lists_both_ways(table, tails[both], heads[both]):
        notes.append(
            Note(
                f"{table.origin}: its two-way roads are listed once each way, and were not doubled."
            )
        )
        ways = np.where(ways == _BOTH, _ALONG, ways)
    return Ways(ways != _AGAINST, ways != _ALONG, column)


def _column(table: Table) -> tuple[Hashable | None, str, Ints]:
    named = table.column("direction")
    for heading, own in _HEADINGS.items():
        for column in table.cells if "direction" not in table.chosen else filter(None, [named]):
            if (
                letters(column) in heading.split()
                and (ways := _read(table, column, own, heading in _VAGUE and not named)) is not None
            ):
                return column, heading, ways
    if (
        named is not None
        and (ways := _read(table, named, _HEADINGS["directed isdirected"], vague=False)) is not None
    ):
        return named, "", ways
    return None, "", np.zeros(0, np.int64)


def _read(table: Table, column: Hashable, own: dict[str, int], vague: bool) -> Ints | None:
    cells, blank = table.cells[column], table.blank(column)
    codes, words = pd.factorize(np.where(blank, "", cells.map(look)))
    known = {"": _ALONG if table.directed else _BOTH} | _WORDS | own
    ways = np.array([known.get(word.lower().replace("-1.0", "-1"), 0) for word in words], np.int64)[
        codes
    ]
    if blank.all() or (vague and not ways[~blank].all() and not _mostly_words(words)):
        return None
    table.refuse(
        ways == 0,
        lambda row: f"{column} is {cells.iloc[row]!r}, which does not say which way the edge runs",
    )
    return ways


def _mostly_words(words: np.ndarray) -> bool:
    """Whether a vague column is about direction after all, so that an odd word in it is a slip."""
    return any(word.lower() in ("directed", "undirected") for word in words)


def _lists_both_ways(table: Table, tails: Ints, heads: Ints) -> bool:
    """OSMnx has an edge for each direction of a road, and marks both as not one-way."""
    if table.declared and any(letters(column) == "osmid" for column in table.cells):
        return True
    size = max(tails.max(initial=0), heads.max(initial=0)) + 1
    return bool(2 * np.isin(heads * size + tails, tails * size + heads).sum() > len(tails))

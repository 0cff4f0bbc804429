"""Which ways each edge runs, and whether it is open, by the words in its table."""

import re
from collections.abc import Mapping

import numpy as np

from explorer._arrays import Ints, Mask
from explorer.problems.tabular.columns import Column
from explorer.problems.tabular.table import Table

ALONG, AGAINST, BOTH = 1, 2, 3
OPEN = "open active enabled operational available inservice"
CLOSED = "closed blocked inactive disabled shut unavailable outofservice"
_YES, _NO = "yes y true t 1", "no n false f 0"


def _meaning(*words: str) -> dict[str, int]:
    """The first words mean 1, the second 2, and so on."""
    return {word: k for k, own in enumerate(words, 1) for word in own.split()}


# Words that mean the same under any heading.
WORDS = _meaning(
    "directed forward oneway arc ft -> → =>",
    "backward reverse reversed tf <- ← <=",
    "undirected mutual both bidirectional twoway reversible alternating <-> ↔ <=>",
)
# pgRouting has 2 and 3, and shapefiles of roads have F, T and B.
CODES = {
    "yes is one-way": _meaning(_YES, "-1 -1.0", f"{_NO} 2 3 b none unknown"),
    "yes is two-way": _meaning(_NO, "", _YES),
    "F/T/B": _meaning("yes y true 1 f", "-1 -1.0 t", "no n false 0 2 3 b none unknown"),
}
STATES = {
    "yes is open": _meaning(f"{OPEN} {_YES}", f"{CLOSED} {_NO}"),
    "yes is closed": _meaning(f"{OPEN} {_NO}", f"{CLOSED} {_YES}"),
}


def words_in(column: Column) -> list[str]:
    """Each distinct cell, in small letters and as one word."""
    return [re.sub(r"(?<=\w)[ _-](?=\w)|^nan$", "", word.lower()) for word in column.looks]


def _coded(table: Table, role: str, known: Mapping[str, int], fault: str) -> Ints:
    column, name = table[role], table.roles[role]
    codes = np.array([known.get(word, 0) for word in words_in(column)], int)[column.coded[0]]
    table.refuse(codes == 0, lambda row: f"{name} is {column.cells.tolist()[row]!r}, {fault}")
    return codes


def stated_ways(table: Table) -> Ints:
    """Where roads are marked as one-way, the others are not."""
    empty = ALONG if table.directed and "doubled" not in table.settings else BOTH
    known = {"": empty} | WORDS | CODES[table.settings["codes"]]
    return _coded(table, "direction", known, "which does not say which way the edge runs")


def ways(table: Table) -> tuple[Mask, Mask]:
    """For each row, whether it has an arc along it, and whether one against it."""
    every = np.ones(len(table), bool)
    # Of an undirected graph, networkx has lost the order of each edge's ends.
    if "directed" in table.said or (table.declared and not table.directed):
        return every, every & (not table.said.get("directed"))
    if table.has("cost", "reverse_cost"):  # As in pgRouting, a negative cost means no such arc.
        cost, back = (table.numbers(r, -1.0, unlimited=True) for r in ("cost", "reverse_cost"))
        return cost >= 0, back >= 0
    if not table.has("direction"):
        return every, every & (not table.directed)
    codes = stated_ways(table)
    return codes != AGAINST, codes != ALONG if table.settings.get(
        "doubled", True
    ) else codes == AGAINST


def closed(table: Table) -> Mask:
    if not table.has("status"):
        return np.zeros(len(table), bool)
    known = {"": 1} | STATES[table.settings["states"]]
    return _coded(table, "status", known, "which is neither open nor closed") == 2

"""Rows of totals, which are neither nodes, edges nor points."""

from collections.abc import Set

import numpy as np

from explorer.problems.reading.names import is_total
from explorer.problems.tabular.columns import Parsed
from explorer.problems.tabular.labels import look
from explorer.problems.tabular.table import Table

# In a longer table, only the last row and those with a name missing are tried.
_MOST_TRIED = 10**4


def without_totals(table: Table, ends: Set[str] = frozenset()) -> Table:
    """Such a row is called so and is none of the `ends`; or it stands last, has no name, and adds up."""
    if not len(table) or table.declared or table.is_matrix or table.said.get("totals") is False:
        return table
    roles = [role for role in ("tail", "head", "node", "x", "lon", "bin") if table.has(role)]
    of_pairs, rows = table.has("tail", "head"), np.arange(len(table))
    naming = [table[role] for role in roles[: 1 + of_pairs]]
    unnamed = np.any([rows < 0, *(column.blank for column in naming)], axis=0)
    texts = [own for own in table.columns.values() if not isinstance(own, Parsed)]
    texts = [column for column in texts if column in naming or not column.numeric]
    called = np.zeros(len(table), bool)
    for row in rows[unnamed | (rows == rows[-1]) | (len(rows) < _MOST_TRIED and not of_pairs)]:
        count = sum(is_total(column.cells[row]) for column in texts)
        reached = (
            count and not of_pairs and any(look(column.cells[row]) in ends for column in naming)
        )
        # An edge may lead to a place called Total.
        called[row] = count > (of_pairs and not unnamed[row]) and not reached
    last = rows[called][-1] if called.any() else rows[-1]
    if not (called[last] or unnamed[last]):
        return table
    others = ~called & (rows != last)
    numbers = [table.floats(name) for name, column in table.columns.items() if column.numeric]
    adds_up = any(np.isclose(np.nansum(own[others]), own[last], rtol=1e-3) for own in numbers)
    if not (called[last] or adds_up):
        return table
    text = f"{table.place(last).rpartition(', ')[2]} was left out as a row of totals"
    text += "" if adds_up else ", though it is not the sum of the others"
    return (
        table.rows(others)
        .setting("totals", True)
        .noting(text, "keep it", not adds_up, totals=False)
    )

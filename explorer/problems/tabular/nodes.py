"""A graph's nodes, and their numbers from whichever tables give them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from explorer._arrays import Floats
from explorer.errors import InputError
from explorer.problems.limits import within_limit
from explorer.problems.tabular.columns import Column
from explorer.problems.tabular.identity import Register
from explorer.problems.tabular.labels import tidy
from explorer.problems.tabular.notes import Note
from explorer.problems.tabular.table import Table


class Nodes:
    """They come in the order of the tables that list them, and then as the `pairs` mention them.

    `named` has the nodes that each table's keys stand for.
    """

    def __init__(self, listing: Sequence[Table], pairs: Sequence[Table], notes: list[Note]) -> None:
        self._listing, self._notes, register = listing, notes, Register(notes)
        # A table that gives nodes two names is read before those that may use either.
        first = sorted(listing, key=lambda table: (not table.declared, not table.has("alias")))
        found = {table: register.of_rows(table) for table in first}
        found = {table: found[table] for table in listing}
        found |= {table: register.find(table, table.keys) for table in pairs}
        codes, order = np.concatenate([*found.values()]), np.arange(len(register.labels))
        if first != listing:
            codes, order = pd.factorize(codes)
        within_limit(len(order), "nodes", pairs[0].origin)
        parts = np.split(codes, np.cumsum(list(map(len, found.values()))))
        self.named = dict(zip(found, parts, strict=False))
        self.labels, self.aliases = register.names(order, pairs[0].keys.sample)

    def _has(self, role: str) -> bool:
        return any(table.has(role) for table in self._listing)

    def numbers(self, role: str, blank: float) -> Floats:
        """Several tables may give a role, but not differently for one node."""
        values, given = np.full(len(self.labels), blank), np.full(len(self.labels), -1)
        for k, table in enumerate(self._listing):
            if not table.has(role):
                continue
            own = (
                table.amounts(role, blank, self._notes)
                if blank == np.inf
                else table.numbers(role, blank)
            )
            rows, own = self.named[table][~table[role].blank], own[~table[role].blank]
            if len(clash := rows[(given[rows] >= 0) & (values[rows] != own)]):
                raise InputError(
                    f"Both {self._listing[given[clash[0]]].origin} and {table.origin} give the {role} "
                    f"of node {self.labels[clash[0]]!r}. Leave one out."
                )
            values[rows], given[rows] = own, k
        return values

    def capacities(self, supply: Floats) -> Floats | None:
        limits = self.numbers("node_capacity", np.inf)
        for table in (table for table in self._listing if table.zones is not None):
            zones = self.named[table][table.zones]
            limits[zones] = np.minimum(limits[zones], np.abs(supply[zones]))
        return limits if self._has("node_capacity") or np.isfinite(limits).any() else None

    def coordinates(self) -> Floats:
        """NaN where a node has none."""
        axes = ("lon", "lat") if self._has("lon") and self._has("lat") else ("x", "y")
        points = np.stack([self.numbers(axis, np.nan) for axis in axes], axis=1)
        points[np.isnan(points).any(axis=1)] = np.nan
        return points


def supplies_of(trips: Sequence[Table], notes: list[Note]) -> Table:
    """A flow has one kind of mass, so a place's supply is the trips that leave it, less those that arrive."""
    amounts = np.concatenate([table.amounts("trips", 0.0, notes) for table in trips])
    ends = Column(np.concatenate([table[end].cells for end in ("tail", "head") for table in trips]))
    alike, _ = pd.factorize(np.array(ends.looks, object))
    names = [tidy(ends.coded[1][k]) for k in np.unique(alike, return_index=True)[1]]
    supply = np.bincount(alike[ends.coded[0]], np.r_[amounts, -amounts], len(names))
    supply[np.abs(supply) < 1e-12 * amounts.sum()] = 0  # A symmetric table leaves only rounding.
    net, total = np.maximum(supply, 0).sum(), amounts.sum()
    origin = " with ".join(table.origin for table in trips)
    text = (
        f"{origin}: a supply is a place's trips out less its trips in. Of {total:,.8g} trips that "
        f"leaves {net:,.8g}, and any source may serve any sink."
    )
    notes.append(Note(text, serious=bool(net < total / 2)))
    table = Table({}, origin, lambda row: f"{origin}, zone {names[row]}")
    return table.adding("", node=names, supply=supply)

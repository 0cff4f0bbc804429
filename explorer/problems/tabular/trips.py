"""Origin-destination tables. A flow has one kind of mass, so only each place's net is kept."""

import numpy as np
import pandas as pd

from explorer.problems.tabular import unused
from explorer.problems.tabular.identity import look, tidy
from explorer.problems.tabular.names import letters
from explorer.problems.tabular.notes import Note
from explorer.problems.tabular.table import Table


def amounts_in(table: Table) -> object | None:
    """The column of trips, if this table of pairs could be one of trips."""
    if "trips" in table.chosen or (table.has("trips") and not table.has("cost")):
        return table.column("trips")
    ends = table.column("tail"), table.column("head")
    numbers = unused.numeric(table, ends)
    from_origins = letters(ends[0]).startswith("o") and letters(ends[1]).startswith("d")
    return (
        numbers[0]
        if from_origins and len(numbers) == 1 and not unused.could_be_cost(numbers[0])
        else None
    )


def supplies(table: Table) -> Table:
    """A place's supply is the trips that leave it, less those that arrive."""
    column = amounts_in(table)
    amounts = table.read(column, 0.0)
    table.refuse(amounts < 0, lambda row: f"{column} is {amounts[row]:g}, below 0")
    codes, names = pd.factorize(np.r_[table.keys("tail"), table.keys("head")])
    alike, _ = pd.factorize(np.array(list(map(look, names)), object))
    names = [tidy(names[k]) for k in np.unique(alike, return_index=True)[1]]
    supply = np.bincount(alike[codes], np.r_[amounts, -amounts], len(names))
    supply[np.abs(supply) < 1e-12 * amounts.sum()] = 0  # A symmetric table leaves only rounding.
    net, total = np.maximum(supply, 0).sum(), amounts.sum()
    said = Note(
        f"{table.origin}: a supply is a place's trips out less its trips in. Of {total:,.8g} trips that "
        f"leaves {net:,.8g}, and any source may serve any sink.",
        serious=bool(net < total / 2),
    )
    used = {column, table.column("tail"), table.column("head")}
    notes = (*table.notes, said, *unused.notes_on(table, used, of_edges=False))
    cells = pd.DataFrame({"<node>": names, "<supply>": supply}, dtype=object)
    chosen = {"node": "<node>", "supply": "<supply>"}
    return Table(
        cells, table.origin, lambda row: f"{table.origin}, zone {names[row]}", chosen, notes=notes
    )

"""Where a graph's nodes and edges lie, from as many coordinates as its tables give."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from explorer._arrays import Floats, Ints
from explorer.problems.geography import flattened, longitudes_of
from explorer.problems.layout import among_neighbours
from explorer.problems.tabular.notes import Note, counted

# Lines whose ends are usually further than this share of the map from their nodes are of another map.
_ELSEWHERE = 0.25


def placed(
    given: Floats,
    degrees: bool,
    parts_of: Sequence[list[Floats]],
    tails: Ints,
    heads: Ints,
    notes: list[Note],
) -> tuple[Floats | None, list[Floats], Floats | None]:
    """Each node's position, each row's bends, and the longitudes as they were given.

    `given` is NaN for a node without coordinates.
    """
    lines = {row: np.concatenate(parts)[:, :2] for row, parts in enumerate(parts_of) if parts}
    positions = given
    if lines:
        rows = np.array(list(lines))
        ends = np.array([line[[0, -1]] for line in lines.values()])
        positions, backwards = _at_ends(given, np.c_[tails[rows], heads[rows]], ends)
        if backwards is None:
            notes.append(Note("The edges' lines do not end at the nodes, and are not drawn."))
        turns = zip(lines.items(), () if backwards is None else backwards, strict=False)
        lines = {row: line[:: -1 if turn else 1][1:-1] for (row, line), turn in turns}
    known = ~np.isnan(positions).any(axis=1)
    if not known.any() or (len(positions) > 1 and not np.ptp(positions[known], axis=0).any()):
        return None, [], None
    longitudes = None
    if degrees:
        latitude = positions[known, 1].mean()
        longitudes = longitudes_of(np.concatenate([positions[known], *lines.values()]), latitude)
        positions = flattened(positions, latitude)
        lines = {row: flattened(line, latitude) for row, line in lines.items()}
    if missing := int((~known).sum()):
        notes.append(
            Note(f"{counted(missing, 'node')} without coordinates went among the neighbours.")
        )
        positions = among_neighbours(positions, tails, heads)
    bends = [lines.get(row, np.zeros((0, 2))) for row in range(len(tails) * bool(lines))]
    return positions, bends, longitudes


def _at_ends(given: Floats, nodes: Ints, ends: Floats) -> tuple[Floats, np.ndarray | None]:
    """Positions, with the missing ones from the lines' `ends`, and which lines run from head to tail."""
    # Whichever way its lines run, a node is at the point that several of them share.
    votes = pd.DataFrame(
        np.c_[np.repeat(nodes, 2), np.repeat(ends[:, None], 2, axis=1).reshape(-1, 2)]
    )
    counts = votes.value_counts().reset_index(name="count")
    best = counts[counts["count"] == counts.groupby(0)["count"].transform("max")]
    best = best.drop_duplicates(0, keep=False)
    sure = np.full_like(given, np.nan)
    sure[best[0].to_numpy(np.int64)] = best[[1, 2]].to_numpy()
    sure = np.where(np.isnan(given), sure, given)
    along, against = (
        np.nansum(np.linalg.norm(sure[nodes] - way, axis=2), axis=1)
        for way in (ends, ends[:, ::-1])
    )
    if (
        np.median(np.minimum(along, against))
        > _ELSEWHERE * np.ptp(ends.reshape(-1, 2), axis=0).max()
    ):
        return given, None
    backwards, found = against < along, np.full_like(given, np.nan)
    found[nodes] = np.where(backwards[:, None, None], ends[:, ::-1], ends)
    return np.where(np.isnan(sure), found, sure), backwards


def bends_of_arcs(bends: Sequence[Floats], rows: Ints, turned: np.ndarray) -> Floats | None:
    """For arcs that come from these `rows`, some `turned` round."""
    if not bends:
        return None
    own = [
        bends[row][:: -1 if turn else 1]
        for row, turn in zip(rows.tolist(), turned.tolist(), strict=True)
    ]
    arcs = np.repeat(np.arange(len(own)), list(map(len, own)))
    return np.c_[arcs, np.concatenate(own)] if len(arcs) else None

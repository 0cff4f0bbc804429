"""LP and MPS models whose constraints are those of a network. HiGHS reads the file.

A row is a node and a variable an arc. Inequalities, and variables that stand in one row, lead to a
further node that stands for the outside.
"""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from explorer._arrays import Floats, Ints
from explorer.errors import InputError
from explorer.io.source import Source
from explorer.problems.tabular.columns import Column
from explorer.problems.tabular.notes import listed
from explorer.problems.tabular.table import Table

_OUTSIDE = "(outside)"
_SOURCE, _SINK = re.compile("(?i)suppl|source|plant"), re.compile("(?i)demand|sink")


def read(source: Source, kind: str) -> list[Table]:
    model = _model(source, kind)
    rows = np.array(model.row_names_ or [f"r{k}" for k in range(model.num_row_)], object)
    names, given = np.array(model.col_names_, object), model.a_matrix_
    matrix = sparse.csc_array(
        (given.value_, given.index_, given.start_), (len(rows), len(names))
    ).tocsr()
    matrix.eliminate_zeros()
    row_bounds, bounds = (
        np.c_[model.row_lower_, model.row_upper_],
        np.c_[model.col_lower_, model.col_upper_],
    )
    kept = _rows_of_nodes(matrix, row_bounds, bounds)
    matrix, rows, row_bounds = matrix[kept], rows[kept], row_bounds[kept]
    entries = matrix.tocsc().tocoo()
    sizes = _sizes(source, entries, rows, names)
    scale = _signs(source, entries, rows, row_bounds) / sizes
    matrix, row_bounds = (
        sparse.coo_array(matrix * scale[:, None]),
        np.sort(row_bounds * scale[:, None]),
    )
    _refuse_integers(source, model, names, np.r_[row_bounds, bounds])

    outside, ends = len(rows), np.full((len(names), 2), len(rows))
    ends[matrix.col, (matrix.data < 0).astype(int)] = matrix.row
    maximum = model.sense_.name == "kMaximize"
    cost = np.array(model.col_cost_) * (-1 if maximum else 1)
    # A row's slack is an arc to the outside from its upper bound, or from the outside up from its lower.
    (low, high), slack = row_bounds.T, np.flatnonzero(np.diff(row_bounds)[:, 0] > 0)
    from_high = np.isfinite(high) & ((high > 0) | np.isinf(low))
    supply = np.where(from_high, high, low)
    spare = np.c_[slack, np.full(len(slack), outside)]
    ends = np.r_[ends, np.where(from_high[slack, None], spare, spare[:, ::-1])]
    cost, names = np.r_[cost, np.zeros(len(slack))], np.r_[names, "slack of " + rows[slack]]
    lower, upper = np.r_[bounds, np.c_[np.zeros(len(slack)), (high - low)[slack]]].T
    # A variable that may be negative has an arc for each sign.
    along, back = np.flatnonzero((upper > 0) | (lower >= 0)), np.flatnonzero(lower < 0)
    labels, count = np.r_[rows, [_OUTSIDE]], len(rows) + int((ends == outside).any())
    tails, heads = labels[np.r_[ends[along], ends[back, ::-1]]].T
    arcs = {"tail": tails, "head": heads, "cost": np.r_[cost[along], -cost[back]]}
    arcs["capacity"] = np.r_[upper[along], -lower[back]]
    if (least := np.maximum(np.r_[lower[along], -upper[back]], 0)).any():
        arcs["lower"] = least
    edges = _table(source, "edges", "variable", np.r_[names[along], names[back]], arcs)
    if maximum:
        edges = edges.doubting(
            "it is a maximum, so the costs and the optimum have their signs changed"
        )
    if model.offset_:
        edges = edges.doubting(f"the objective's constant, {model.offset_:g}, is left out")
    nodes = {"node": labels[:count], "supply": np.r_[supply, -np.sum(supply)][:count] + 0.0}
    return [edges, _table(source, "nodes", "row", labels, nodes)]


def _table(source: Source, kind: str, item: str, names: np.ndarray, cells: dict[str, Any]) -> Table:
    columns = {name: Column(own) for name, own in cells.items()}
    table = Table(
        columns,
        source.name,
        lambda k: f"{source.name}, {item} {names[k]}",
        part=kind,
        kind=kind,
        declared=True,
    )
    return table.taking("the model says so", **{name: name for name in cells})


def _model(source: Source, kind: str) -> Any:
    import highspy

    highs = highspy.Highs()
    highs.silent()
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, f"model.{kind.lower()}")).write_text(
            source.text + "\n", encoding="utf-8"
        )
        failed = highs.readModel(str(file)) == highspy.HighsStatus.kError
    if failed or not highs.getNumCol():
        raise source.error(f"HiGHS cannot read it as an {kind} model")
    source.within_limit(highs.getNumCol(), "arcs")
    model = highs.getModel()
    squares = model.hessian_
    for column in np.compress(np.array(squares.value_) != 0, squares.index_)[:1]:
        name = model.lp_.col_names_[column]
        raise _not_a_network(source, f"the objective is quadratic in {name!r}")
    return model.lp_


def _not_a_network(source: Source, cause: str) -> InputError:
    return source.error(f"this model is not a network's: {cause}")


def _rows_of_nodes(matrix: sparse.csr_array, row_bounds: Floats, bounds: Floats) -> Ints:
    """A row without bounds is dropped. So is a third row for one variable alone, which narrows `bounds`."""
    sizes = np.diff(matrix.indptr)
    kept = np.isfinite(row_bounds).any(axis=1) & (
        (sizes > 0) | (np.sign(row_bounds).prod(axis=1) > 0)
    )
    counts = np.bincount(matrix[kept].indices, minlength=len(bounds))
    alone = np.flatnonzero(kept & (sizes == 1))
    # Inequalities go first, since an equation in one variable is more likely a node with one arc.
    for row in sorted(alone, key=lambda row: row_bounds[row, 0] == row_bounds[row, 1]):
        column, factor = matrix.indices[matrix.indptr[row]], matrix.data[matrix.indptr[row]]
        if counts[column] > 2:
            low, high = np.sort(row_bounds[row] / factor)
            bounds[column] = max(bounds[column, 0], low), min(bounds[column, 1], high)
            kept[row], counts[column] = False, counts[column] - 1
    return np.flatnonzero(kept)


def _sizes(
    source: Source, entries: sparse.coo_array, rows: np.ndarray, names: np.ndarray
) -> Floats:
    """Of each row's coefficients, which must be alike."""
    size = np.ones(len(rows))
    size[entries.row] = found = np.abs(entries.data)
    for k in np.flatnonzero(~np.isclose(found, size[entries.row], rtol=1e-12, atol=0))[:1]:
        row, name = entries.row[k], names[entries.col[k]]
        cause = f"row {rows[row]!r} has {found[k]:g} times {name!r}, but {size[row]:g} times another variable"
        raise _not_a_network(source, cause)
    counts = np.bincount(entries.col, minlength=len(names))
    if counts.max() > 2:
        own = listed(rows[entries.row[entries.col == counts.argmax()]], 5)
        cause = f"variable {names[counts.argmax()]!r} is in the rows {own}, and an arc has two ends"
        raise _not_a_network(source, cause)
    return size


def _signs(source: Source, entries: sparse.coo_array, rows: np.ndarray, row_bounds: Floats) -> Ints:
    """For each row, so that no variable has one sign twice. `entries` are in the order of the columns."""
    # Each row stands twice, as it is and negated. A variable joins the copies that give it both signs.
    n, paired = len(rows), np.bincount(entries.col)[entries.col] == 2
    first, second = (entries.row + n * (entries.data < 0))[paired].reshape(-1, 2).T
    ends = np.r_[first, (first + n) % (2 * n)], np.r_[(second + n) % (2 * n), second]
    links = sparse.coo_array((np.ones(len(ends[0])), ends), (2 * n, 2 * n))
    count, part = csgraph.connected_components(links, directed=False)
    for row in rows[part[:n] == part[n:]][:1]:
        cause = f"whatever the signs of row {row!r} and the rest, some variable leaves two nodes"
        raise _not_a_network(source, cause)
    # Of the two ways round, take the one whose sources are called so, or are upper limits, or come first.
    amount = np.sign(np.where(np.isfinite(row_bounds[:, 1]), row_bounds[:, 1], row_bounds[:, 0]))
    called = np.array([bool(_SOURCE.search(row)) - bool(_SINK.search(row)) for row in rows])
    limit = np.isinf(row_bounds) @ np.array([1, -1])
    votes = amount * (1000 * called + 10 * limit * amount + 0.5 ** np.cumsum(amount != 0))
    score = np.bincount(part, np.r_[votes, -votes]) - 1e-300 * np.arange(count)
    return np.where(score[part[:n]] > score[part[n:]], 1, -1)


def _refuse_integers(source: Source, model: Any, names: np.ndarray, bounds: Floats) -> None:
    """A network with whole bounds has a whole optimum anyway."""
    whole = (np.floor(bounds) == bounds).all()
    for name, kind in zip(names, model.integrality_, strict=False):
        if kind.name != "kContinuous" and not (kind.name == "kInteger" and whole):
            what = (
                "must be whole, though some bounds are not"
                if kind.name == "kInteger"
                else "is semi-continuous"
            )
            raise _not_a_network(source, f"variable {name!r} {what}")

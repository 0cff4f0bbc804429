"""Sparse matrices, read as the costs of a graph: entry (i, j) is an arc from i to j."""

import io

import numpy as np
from scipy import sparse
from scipy.io import mminfo, mmread

from explorer.io.rows import counted_nodes, numbering
from explorer.io.source import Source
from explorer.problems.tabular.columns import Column
from explorer.problems.tabular.table import Table


def read(source: Source) -> list[Table]:
    """A Matrix Market file. A symmetric one has two-way edges."""
    data = source.text.replace("\xa0", " ").strip().encode() + b"\n"
    rows, columns, entries, _, field, symmetry = mminfo(io.BytesIO(data))
    source.within_limit(rows, "nodes")
    source.within_limit(entries, "arcs")
    if rows != columns or field == "complex":
        raise source.error(
            f"a graph needs a real square matrix, not a {field} {rows}×{columns} one"
        )
    matrix = sparse.coo_array(mmread(io.BytesIO(data), spmatrix=False))
    directed = symmetry != "symmetric"
    return tables_of(source.name, matrix if directed else sparse.tril(matrix), directed)


def tables_of(origin: str, matrix: sparse.coo_array, directed: bool = True) -> list[Table]:
    tails, heads = matrix.row + 1, matrix.col + 1
    columns = {
        "tail": numbering(tails),
        "head": numbering(heads),
        "cost": Column(matrix.data * 1.0),
    }
    edges = Table(
        columns,
        origin,
        lambda k: f"{origin}, entry ({tails[k]}, {heads[k]})",
        kind="edges",
        directed=directed,
    )
    edges = edges.taking(
        "the matrix's rows, columns and entries", **{name: name for name in columns}
    )
    return [edges, counted_nodes(origin, np.arange(1, matrix.shape[0] + 1))]

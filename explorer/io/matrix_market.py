"""Matrix Market files, read as the costs of a graph: entry (i, j) is an arc from i to j."""

import io
from collections.abc import Mapping

import pandas as pd
from scipy import sparse
from scipy.io import mminfo, mmread

from explorer.io.rows import counted_nodes
from explorer.io.source import Source
from explorer.problems.tabular.table import Table


def read(source: Source, chosen: Mapping[str, str]) -> list[Table]:
    """A symmetric matrix has two-way edges."""
    data = source.text.strip().encode() + b"\n"
    rows, columns, entries, _, field, symmetry = mminfo(io.BytesIO(data))
    source.within_limit(rows, "nodes")
    source.within_limit(entries, "arcs")
    if rows != columns or field == "complex":
        raise source.error(
            f"a graph needs a real square matrix, not a {field} {rows}×{columns} one"
        )
    matrix = sparse.coo_array(mmread(io.BytesIO(data), spmatrix=False))
    directed = symmetry != "symmetric"
    return tables_of(source.name, matrix if directed else sparse.tril(matrix), chosen, directed)


def tables_of(
    origin: str, matrix: sparse.coo_array, chosen: Mapping[str, str], directed: bool = True
) -> list[Table]:
    tails, heads = (list(map(str, (ends + 1).tolist())) for ends in (matrix.row, matrix.col))
    cells = pd.DataFrame({"tail": tails, "head": heads, "cost": matrix.data}, dtype=object)
    edges = Table(
        cells,
        origin,
        lambda k: f"{origin}, entry ({tails[k]}, {heads[k]})",
        chosen,
        directed=directed,
    )
    return [edges, counted_nodes(origin, range(1, matrix.shape[0] + 1))]

"""DIMACS minimum-cost flow and assignment files."""

import numpy as np

from explorer.io.rows import counted_nodes, numbered, renumbered
from explorer.io.source import Source
from explorer.problems.tabular.table import Table

# The fields of a node's line and of an arc's, for each kind of problem.
_FIELDS = {
    "min": {"n": ("node", "supply"), "a": ("tail", "head", "lower", "capacity", "cost")},
    "asn": {"n": ("node",), "a": ("tail", "head", "cost")},
}
_OTHERS = {"max": "maximum flow", "sp": "shortest paths", "edge": "a graph with no costs"}


def read(source: Source) -> list[Table]:
    rows: dict[str, list[list[str]]] = {"n": [], "a": []}
    lines: dict[str, list[int]] = {"n": [], "a": [], "p": []}
    problem, count, promised = "", 0, 0
    for number, line in enumerate(source.text.split("\n"), start=1):
        kind, *fields = line.split() or ["c"]
        if kind[0] == "c":
            continue
        if kind not in lines:
            raise source.error(f"a line must start with c, p, n or a, not {kind[:20]!r}", number)
        lines[kind].append(number)
        if kind == "p" or not problem:
            if (
                problem
                or kind != "p"
                or len(fields) != 3
                or fields[0] not in _FIELDS
                or not "".join(fields[1:]).isdecimal()
            ):
                other = (
                    f". This file is of {_OTHERS[fields[0]]}"
                    if fields and fields[0] in _OTHERS
                    else ""
                )
                raise source.error(
                    f"expected one line 'p min nodes arcs' or 'p asn nodes arcs' first{other}",
                    number,
                )
            problem, count = fields[0], source.within_limit(int(fields[1]), "nodes", number)
            promised = source.within_limit(int(fields[2]), "arcs", number)
        elif len(fields) != len(_FIELDS[problem][kind]):
            raise source.error(f"expected '{kind} {' '.join(_FIELDS[problem][kind])}'", number)
        else:
            rows[kind].append(fields)
    if not problem:
        raise source.error("the line 'p min nodes arcs' is missing")
    if promised != len(rows["a"]):
        raise source.error(
            f"it declares {promised:,} arcs, but lists {len(rows['a']):,}", lines["p"][0]
        )
    arcs, listed = (
        numbered(source.name, rows[k], lines[k], names, kind, **{name: name for name in names})
        for k, kind, names in (
            ("a", "edges", _FIELDS[problem]["a"]),
            ("n", "nodes", _FIELDS[problem]["n"]),
        )
    )
    arcs, listed = renumbered(arcs, count, "tail", "head"), renumbered(listed, count, "node")
    nodes = counted_nodes(source.name, np.arange(1, count + 1))
    if problem == "min":
        return [arcs, nodes, *[listed] * bool(rows["n"])]
    # Each listed node is assigned to one of the others.
    supply = np.where(np.isin(np.arange(1, count + 1), listed.numbers("node", None)), 1.0, -1.0)
    return [arcs, nodes.adding("", supply=supply)]

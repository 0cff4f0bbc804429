"""DIMACS minimum-cost flow files."""

from collections.abc import Mapping

from explorer.io.rows import check_numbering, counted_nodes, numbered
from explorer.io.source import Source
from explorer.problems.tabular.table import Table

_FIELDS = {
    "p": ("min", "nodes", "arcs"),
    "n": ("node", "supply"),
    "a": ("tail", "head", "lower", "capacity", "cost"),
}


def read(source: Source, chosen: Mapping[str, str]) -> list[Table]:
    rows: dict[str, list[list[str]]] = {kind: [] for kind in _FIELDS}
    lines: dict[str, list[int]] = {kind: [] for kind in _FIELDS}
    for number, line in enumerate(source.text.split("\n"), start=1):
        kind, *fields = line.split() or ["c"]
        if kind[0] == "c":
            continue
        if kind not in _FIELDS:
            raise source.error(f"a line must start with c, p, n or a, not {kind[:20]!r}", number)
        if len(fields) != len(_FIELDS[kind]):
            raise source.error(f"expected '{kind} {' '.join(_FIELDS[kind])}'", number)
        if kind == "p":
            if rows["p"] or fields[0] != "min" or not (fields[1] + fields[2]).isdecimal():
                raise source.error("expected one line 'p min nodes arcs'", number)
            source.within_limit(int(fields[1]), "nodes", number)
            source.within_limit(int(fields[2]), "arcs", number)
        if kind == "a" and fields[3] == "-1":
            fields[3] = ""  # LEMON's way to write no limit.
        rows[kind].append(fields)
        lines[kind].append(number)
    if not rows["p"]:
        raise source.error("the line 'p min nodes arcs' is missing")
    count, promised = map(int, rows["p"][0][1:])
    if promised != len(rows["a"]):
        raise source.error(
            f"it declares {promised:,} arcs, but lists {len(rows['a']):,}", lines["p"][0]
        )
    arcs, supplies = (
        numbered(source.name, rows[k], lines[k], _FIELDS[k], chosen=chosen) for k in "an"
    )
    check_numbering(arcs, count, "tail", "head")
    check_numbering(supplies, count, "node")
    return [
        arcs,
        counted_nodes(source.name, range(1, count + 1)),
        *([supplies] if rows["n"] else []),
    ]

"""LEMON's graph format: sections of nodes and of arcs, each a table under a line of names."""

import re
from dataclasses import replace

from explorer.io.rows import numbered
from explorer.io.source import Source
from explorer.problems.tabular.notes import listed
from explorer.problems.tabular.table import Table

_WORD = re.compile(r'"((?:[^"\\]|\\.)*)"|(\S+)')
_POINT = re.compile(r"\(([^,]+),([^,]+)\)")
_OF_NODES, _OF_EDGES = ("nodes", "red_nodes", "blue_nodes"), ("arcs", "edges")


def read(source: Source) -> list[Table]:
    """Arcs are one-way, and edges two-way."""
    sections: list[tuple[str, list[list[str]], list[int]]] = [("", [], [])]
    for number, line in enumerate(source.text.split("\n"), start=1):
        words = [re.sub(r"\\(.)", r"\1", quoted) or bare for quoted, bare in _WORD.findall(line)]
        if line.lstrip().startswith("@"):
            sections.append((words[0][1:], [], []))
        elif words and not line.lstrip().startswith("#"):
            sections[-1][1].append(words)
            sections[-1][2].append(number)
            source.within_limit(
                len(sections[-1][1]) - 1, "nodes" if sections[-1][0] in _OF_NODES else "arcs"
            )
    tables = [
        _table(source, *section)
        for section in sections
        if section[0] in _OF_NODES + _OF_EDGES and section[1]
    ]
    if not tables:
        raise source.error("it has no section @nodes or @arcs")
    # Such as the source and the target of a maximum flow.
    if rest := [row[0] for name, rows, _ in sections if name == "attributes" for row in rows]:
        tables[0] = tables[0].noting(
            f"not used, of the attributes: {listed(rest)}", serious="source" in rest
        )
    return tables


def _table(source: Source, section: str, rows: list[list[str]], lines: list[int]) -> Table:
    ends = {"tail": "tail", "head": "head"} if section in _OF_EDGES else {}
    names = [*ends, *(name for name in rows[0] if name != "-")]
    for row, line in zip(rows[1:], lines[1:], strict=True):
        if len(row) != len(names):
            raise source.error(f"expected {listed(names)}, but found {len(row)} values", line)
    if not ends and "label" not in names:
        raise source.error("the nodes have no column named label", lines[0])
    roles = ends or {"node": "label"}
    table = numbered(source.name, rows[1:], lines[1:], names, "edges" if ends else "nodes", **roles)
    for name, column in () if ends else table.columns.items():
        points = [_POINT.fullmatch(cell) for cell in column.cells]
        if points and all(points) and not table.has("x"):
            x, y = zip(*(point.groups() for point in points if point), strict=True)
            table = table.adding("", x=x, y=y).taking("its cells are points", geometry=name)
    return replace(table, part=section, directed=section != "edges")

"""Pajek's `.net` files, in which arcs are one-way and edges two-way."""

import re
from dataclasses import replace

import numpy as np

from explorer.io.rows import numbered, renumbered
from explorer.io.source import Source
from explorer.problems.numerals import is_number
from explorer.problems.tabular.columns import Column
from explorer.problems.tabular.notes import Note
from explorer.problems.tabular.table import Table

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_LINKS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")


def read(source: Source) -> list[Table]:
    section, count, first_mode, row, notes = "", -1, 0, 0, []
    vertices: list[list[str]] = []
    links: list[list[str]] = []
    lines: dict[bool, list[int]] = {False: [], True: []}
    for number, line in enumerate(source.text.split("\n"), start=1):
        words = [quoted or bare for quoted, bare in _WORD.findall(line)]
        if not words or words[0].startswith("%"):
            continue
        if words[0].startswith("*"):
            section, row = words[0][1:].lower(), 0
            if section == "vertices" and count >= 0:  # A project file goes on with other things.
                notes.append(
                    Note(
                        f"{source.name}: what follows line {number - 1} is not used.", serious=True
                    )
                )
                break
            if section == "vertices":
                if len(words) < 2 or not words[1].isdecimal():
                    raise source.error("expected '*Vertices' and their number", number)
                count = source.within_limit(int(words[1]), "nodes", number)
                first_mode = int(words[2]) if words[2:] and words[2].isdecimal() else 0
        elif section == "vertices":
            place = words[2:4] if len(words) > 3 and all(map(is_number, words[2:4])) else ["", ""]
            vertices.append([words[0], "".join(words[1:2]), *place])
            lines[False].append(number)
        elif section in _LINKS:
            found = _links(section, words, row := row + 1, first_mode)
            if found is None:
                raise source.error("expected the two ends of a line", number)
            links += found
            source.within_limit(len(links), "arcs", number)
            lines[True] += [number] * len(found)
    if count < 0:
        raise source.error("the line '*Vertices' is missing")
    roles = {"tail": "<tail>", "head": "<head>", "cost": "value", "direction": "<direction>"}
    edges = numbered(source.name, links, lines[True], list(roles.values()), "edges", **roles)
    edges = renumbered(replace(edges, notes=tuple(notes), declared=True), count, "tail", "head")
    listed = numbered(
        source.name, vertices, lines[False], ("node", "label", "x", "y"), "nodes", node="node"
    )
    return _named(edges, renumbered(listed, count, "node"), count)


def _links(section: str, words: list[str], row: int, first_mode: int) -> list[list[str]] | None:
    directed = str(not section.startswith("edges") and not (section == "matrix" and first_mode))
    if section == "matrix":
        entries = enumerate(words, start=first_mode + 1)
        return [[str(row), str(k), value, directed] for k, value in entries if value.strip("0.")]
    if section.endswith("list"):
        return [[words[0], head, "1", directed] for head in words[1:]]
    value = words[2] if words[2:] and not words[2][:1].isalpha() else "1"
    return [[*words[:2], value, directed]] if len(words) > 1 else None


def _named(edges: Table, listed: Table, count: int) -> list[Table]:
    """The vertices go by their labels if those tell them apart. Pajek's y runs down the page."""
    rows = listed["node"].cells.astype(int) - 1
    listed.refuse(np.bincount(rows)[rows] > 1, lambda _: "this vertex is listed twice")
    labels, (x, y) = np.full(count, "", object), np.full((2, count), np.nan)
    labels[rows], x[rows], y[rows] = (
        listed.columns["label"].cells,
        listed.read("x", np.nan),
        -listed.read("y", np.nan),
    )
    numbers = np.array([str(k + 1) for k in range(count)], object)
    names, aliases = (labels, numbers) if len(set(labels) - {""}) == count else (numbers, labels)
    ends = {
        edges.roles[end]: Column(names[edges[end].cells.astype(int) - 1])
        for end in ("tail", "head")
    }
    nodes = replace(
        listed,
        columns={"x": Column(x), "y": Column(y)},
        place=lambda row: f"{edges.origin}, vertex {row + 1}",
        declared=True,
    )
    return [
        replace(edges, columns={**edges.columns, **ends}),
        nodes.adding("", node=names, alias=aliases),
    ]

"""What was decided about a table, in words."""

from collections.abc import Iterator
from typing import Any

from explorer.problems.tabular.notes import counted
from explorer.problems.tabular.table import Table, is_ours

_ROWS, _LETTERS = 4, 40


def is_shown(table: Table) -> bool:
    """A format's bare numbering of its nodes is not."""
    return table.kind != "nodes" or not all(map(is_ours, table.columns))


def summary(table: Table) -> str:
    """Such as "edges, 3 rows, UTF-8"."""
    size = counted(len(table), "row") * bool(table.columns)
    size = size if table.array is None else "×".join(map(str, table.array.shape))
    kind = {"": "not understood", "images": "image"}.get(table.kind, table.kind)
    shade, encoding = table.settings.get("mass"), table.settings.get("encoding")
    return ", ".join(filter(None, [kind, size, shade and f"{shade} is mass", encoding]))


def roles_in(table: Table) -> Iterator[tuple[Any, str, str]]:
    """Each of the user's columns, with its role and the reason."""
    role_of = {name: role for role, name in table.roles.items()}
    for role, option in (("feature", "features"), ("mass", "masses")):
        role_of |= dict.fromkeys(table.settings.get(option, ()), role)
    for name in (name for name in table.columns if not is_ours(name)):
        if table.kind == "skipped":
            yield name, "unused", "its table is skipped"
        else:
            yield name, role_of.get(name, "unused"), table.reasons.get(name, "no role suits it")


def first_cells(table: Table, name: Any) -> list[str]:
    cells = table.columns[name].first(_ROWS)
    texts = ("" if c != c else f"{c:.6g}" if type(c) is float else str(c) for c in cells)
    return [text if len(text) <= _LETTERS else f"{text[: _LETTERS - 1]}…" for text in texts]

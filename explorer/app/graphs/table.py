"""The table beside the picture: which rows it shows, in what order, and what choosing or typing does."""

import re
from functools import lru_cache
from typing import Any

import numpy as np

from explorer._arrays import Ints
from explorer.app.graphs import columns, findings
from explorer.app.graphs.columns import Column
from explorer.app.graphs.findings import Finding
from explorer.app.graphs.ranges import Range, Ranges
from explorer.app.graphs.session import GraphSession
from explorer.app.workspace import actions, showing
from explorer.errors import InfeasibleError, InputError
from explorer.problems.graph import name_of
from explorer.problems.tabular.labels import look
from explorer.views.canvas.picture import number
from explorer.views.flows.embedding import Embedding, Item

_PAGE = 50
_KINDS = {"Arcs": "arc", "Nodes": "node"}
_NAMES = {"Arcs": ("From", "To"), "Nodes": ("Node",), "Findings": ("Where", "What")}
_ARROW = re.compile("->|→|>")
# It is worked out only for the rows in view, so the rest cannot be sorted by it.
_RANGE = {
    "title": "Cost range",
    "about": "The flow stays optimal while this edge's cost is in this range, and no other cost changes",
    "ranges": True,
}


class Table:
    """The order holds still once a cell is entered, until the next sort or search."""

    def __init__(self, session: GraphSession) -> None:
        self._session, self._editor = session, session.editor
        self._tab, self._search, self._page = "Arcs", "", 0
        self._sorts = {"Arcs": ("Flow", True), "Nodes": ("Supply", True)}
        self._order, self._held = np.zeros(0, np.int64), False
        self._ordered = "", 0
        self._followed: Item | None = None
        self._troubled: Any = None
        self._ranges, self._exact = Ranges(session, "ranges"), False
        self._findings, self._names = lru_cache(1)(self._list_findings), lru_cache(1)(_Names)

    @property
    def _at(self) -> Embedding:
        return self._session.instance.views.embedding

    def handle(self, event: dict[str, Any]) -> None:
        match event:
            case {"tab": str(tab)} if tab in _NAMES:
                self._tab = tab
            case {"search": str(words)}:
                self._search = words[:200]
            case {"pane": str(title)}:
                actions.display(self._session, pane=title)
            case {"sort": str(title)} if self._tab in self._sorts:
                before, descending = self._sorts[self._tab]
                self._sorts[self._tab] = (
                    title,
                    not descending if title == before else title not in _NAMES[self._tab],
                )
            case {"page": int(step)}:
                self._page += step
                return
            case {"hold": list(rows)}:
                return self._hold(rows)
            case {"item": [str(kind), int(index)]}:
                return self._choose(
                    Item(kind, index), event.get("edits"), str(event.get("text", ""))
                )
        self._page, self._held = 0, False

    def _hold(self, rows: list[int]) -> None:
        """`rows` are those that the visitor sees, which a run that plays may have overtaken here."""
        seen = np.array(rows, np.int64)
        seen = seen[np.isin(seen, self._order)]
        rest, first = self._order[~np.isin(self._order, seen)], self._page * _PAGE
        self._order, self._held = np.r_[rest[:first], seen, rest[first:]], True

    def _choose(self, item: Item, edits: Any, text: str) -> None:
        count = {"arc": len(self._at.lane), "node": len(self._at.places)}.get(item.kind, 0)
        if not 0 <= item.number < count:
            return
        self._followed = item
        is_new = item != self._editor.chosen
        if edits in (
            ("cost", "capacity", "lower") if item.kind == "arc" else ("supply", "node_capacity")
        ):
            try:
                self._held = True
                self._editor.type_number(edits, text, item)
            except InputError as error:
                self._session.screen.refuse(error)
        if is_new or not edits:
            self._editor.visit(item)

    def sheet(self) -> dict[str, Any]:
        session, chosen = self._session, self._editor.chosen
        trouble = self._editor.flow_check.audit or session.player.error
        found = self._findings(trouble, self._editor.capacity.cure)
        typed_in = self._held and isinstance(trouble, Exception)
        if found and trouble is not self._troubled and not typed_in:
            self._tab, self._search, self._page, self._held = "Findings", "", 0, False
        elif self._tab == "Findings" and not found:
            self._tab = "Arcs"
        self._troubled = trouble
        if chosen and chosen != self._followed and self._tab != "Findings":
            self._tab = next(tab for tab, kind in _KINDS.items() if kind == chosen.kind)
        state, body = (
            self._state(),
            self._of_findings(found) if self._tab == "Findings" else self._of_items(),
        )
        self._followed, count = chosen, len(self._order)
        first, titles = self._page * _PAGE, [tape.title for tape in session.player.tapes]
        return body | {
            "tabs": {"Arcs": len(self._at.lane), "Nodes": len(self._at.places)}
            | ({"Findings": len(found)} if found else {}),
            "tab": self._tab,
            "search": self._search,
            "panes": titles if len(titles) > 1 and self._tab != "Findings" else [],
            "pane": titles[showing.pane(self._session)] if titles else "",
            "range": f"{first + 1:,}–{min(first + _PAGE, count):,} of {count:,}"
            if count
            else "No rows",
            "more": [first > 0, first + _PAGE < count],
            "chosen": chosen,
            "note": self._editor.capacity.worth(state, chosen),
        }

    def _state(self) -> Any:
        shown = self._session.player.shown
        state = shown[showing.pane(self._session)] if shown else None
        return state if state and state.problem is self._session.problem else None

    def _list_findings(self, trouble: Any, cure: Any) -> list[Finding]:
        problem = self._session.problem
        if isinstance(trouble, InfeasibleError):
            return list(findings.of_cut(problem, trouble, cure))
        return (
            []
            if trouble is None or isinstance(trouble, Exception)
            else list(findings.of_audit(problem, trouble))
        )

    def _name(self, item: Item) -> str:
        return (
            f"Node {self._at.name(item.number)}"
            if item.kind == "node"
            else self._at.arc_name(item.number)
        )

    def _of_findings(self, found: list[Finding]) -> dict[str, Any]:
        words = self._search.casefold().strip()
        kept = [
            k
            for k, each in enumerate(found)
            if not words or words in self._name(each.item).casefold()
        ]
        self._order = np.array(kept, np.int64)
        rows = [
            {"item": found[k].item, "cells": [self._name(found[k].item), found[k].text]}
            for k in self._shown()
        ]
        return {
            "columns": [{"title": title, "words": True} for title in _NAMES["Findings"]],
            "rows": rows,
        }

    def _of_items(self) -> dict[str, Any]:
        at, state, audit, kind = (
            self._at,
            self._state(),
            self._editor.flow_check.audit,
            _KINDS[self._tab],
        )
        difference = self._editor.what_if.comparer()(showing.pane(self._session), state)
        flow = difference.flow if difference else audit.flow if audit else state and state.flow
        change = difference.change if difference else None
        if change is None and self._editor.what_if.active:
            change = np.full(len(at.lane), 0.0 if state else np.nan)
        if state:  # The columns stay as they are while an edit is being solved.
            self._exact = state.method == "exact" and not self._session.scene.check
        if kind == "arc":
            ends, numbers = (
                [at.graph.tails, at.graph.heads],
                columns.of_arcs(at.graph, flow, state, change, self._exact),
            )
        else:
            ends, numbers = [np.arange(len(at.places))], columns.of_nodes(at.graph, flow, state)
        self._arrange(ends, numbers, kind)
        names, (title, descending) = (
            self._names(at.graph.labels, at.graph.aliases),
            self._sorts[self._tab],
        )
        heads: list[dict[str, Any]] = [{"title": name, "words": True} for name in _NAMES[self._tab]]
        heads += [
            {"title": each.title, "about": each.about, "edits": each.edits} for each in numbers
        ]
        rows: list[dict[str, Any]] = [
            {
                "item": (kind, k),
                "cells": [
                    *(at.name(end[k]) for end in ends),
                    *(_cell(each, k) for each in numbers),
                ],
                "whole": [
                    *(names.both(end[k]) for end in ends),
                    *(_whole(each, k) for each in numbers),
                ],
            }
            for k in self._shown()
        ]
        if kind == "arc" and self._exact:
            heads.append(_RANGE)
            found = self._ranges.of(state, self._shown())
            for row in rows:
                row["cells"].append(_range(found.get(row["item"][1]), 4))
                row["whole"].append(_range(found.get(row["item"][1]), 12))
        return {
            "columns": heads,
            "rows": rows,
            "sort": [title, "descending" if descending else "ascending"],
        }

    def _arrange(self, ends: list[Ints], numbers: list[Column], kind: str) -> None:
        """Rows whose names are just what was searched for come first, and empty cells last."""
        names, (title, descending) = (
            self._names(self._at.graph.labels, self._at.graph.aliases),
            self._sorts[self._tab],
        )
        chosen = self._editor.chosen
        newly = chosen if chosen and chosen != self._followed and chosen.kind == kind else None
        if not self._held or newly or self._ordered != (kind, len(ends[0])):
            self._ordered = kind, len(ends[0])
            parts = [names.matching(words) for words in _ARROW.split(self._search)[:2]]
            if len(parts) == len(ends) == 2:
                fit = np.minimum(parts[0][ends[0]], parts[1][ends[1]])
            else:
                fit = np.max([parts[0][end] for end in ends], axis=0)
            if newly and not fit[newly.number]:
                self._search, fit = "", np.ones_like(fit)
            keys = {
                each.title: np.abs(each.values) if each.by_size else each.values for each in numbers
            }
            key = (
                names.ranks[ends[_NAMES[self._tab].index(title)]]
                if title in _NAMES[self._tab]
                else keys.get(title, keys["Flow"])
            )
            rows = np.flatnonzero(fit)
            self._order = rows[np.lexsort(((-key if descending else key)[rows], -fit[rows]))]
        if newly:
            self._page = int(np.argmax(self._order == newly.number)) // _PAGE

    def _shown(self) -> list[int]:
        self._page = max(min(self._page, (len(self._order) - 1) // _PAGE), 0)
        return self._order[self._page * _PAGE :][:_PAGE].tolist()


class _Names:
    """The nodes' labels and aliases, to search and to sort by."""

    def __init__(self, labels: tuple[Any, ...], aliases: tuple[str, ...] | None) -> None:
        self.labels, self.aliases = labels, aliases
        self._folded = [
            np.array([str(look(name)).casefold() for name in own], str)
            for own in (labels, aliases)
            if own is not None
        ]
        shown = [name_of(self, node).casefold() for node in range(len(labels))]
        # Numbers within a name sort by their value.
        padded = [re.sub(r"\d+", lambda digits: digits[0].zfill(20), name) for name in shown]
        self.ranks = np.argsort(np.argsort(np.array(padded, str), kind="stable")).astype(float)

    def both(self, node: int) -> str:
        return ", ".join(
            filter(None, (str(self.labels[node]), self.aliases[node] if self.aliases else ""))
        )

    def matching(self, words: str) -> Ints:
        """For each node, 2 if that is one of its names, 1 if it is part of one, and else 0."""
        words = str(look(words)).casefold()
        if not words:
            return np.full(len(self.labels), 2)
        return np.max(
            [1 * (np.char.find(own, words) >= 0) + (own == words) for own in self._folded], axis=0
        )


def _cell(column: Column, row: int) -> str:
    value = column.values[row]
    if np.isnan(value):
        return ""
    return (
        "+" * bool(column.title == "Change" and value > 0)
        + number(value, 3 if column.suffix or 0 < abs(value) < 1e-3 else 4)
        + column.suffix
    )


def _range(ends: Range | None, digits: int) -> str:
    if ends is None:
        return ""
    low, high = (number(end, digits) for end in ends)
    if ends[0] == -np.inf:
        return "any" if ends[1] == np.inf else f"≤\N{NO-BREAK SPACE}{high}"
    if ends[1] == np.inf:
        return f"≥\N{NO-BREAK SPACE}{low}"
    return f"only {low}" if ends[0] == ends[1] else f"{low} to\N{NO-BREAK SPACE}{high}"


def _whole(column: Column, row: int) -> str:
    return "" if np.isnan(value := column.values[row]) else f"{value:.12g}"

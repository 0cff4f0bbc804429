"""A flow that another solver found, matched to a problem's arcs."""

import io
import json
import os
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from explorer._arrays import Floats
from explorer.errors import InputError
from explorer.io import delimited, geojson, npz, xlsx
from explorer.io.formats import format_of
from explorer.io.source import Source, blamed
from explorer.problems import checks
from explorer.problems.flow import FlowProblem
from explorer.problems.reading.frames import of_pandas
from explorer.problems.reading.matrices import expanded
from explorer.problems.reading.roles import by_name, with_named_ends
from explorer.problems.reading.totals import without_totals
from explorer.problems.tabular.labels import look
from explorer.problems.tabular.table import Table
from explorer.solvers.flows.network import bounds

# Where it was given, its tail, its head, and its amount.
Entry = tuple[str, Hashable, Hashable, float]


def flow_for(problem: FlowProblem, given: Any) -> Floats:
    """From an array, a matrix, a flow dict, a DataFrame or a file. Two-way edges may have signed flows."""
    if isinstance(given, (str, os.PathLike)):
        given = Source.open(given)
    if isinstance(given, Source):
        with blamed(given.name, "flow"):
            return _from_file(problem, given.unpacked())
    if isinstance(given, pd.DataFrame):
        return _from_table(problem, of_pandas(given, "The flow"))
    if isinstance(given, Mapping):
        return _matched(problem, _entries(given, "The flow"))
    if not sparse.issparse(given):
        given = checks.numbers("flow", given)
    if given.ndim == 2:
        return _matched(problem, _cells(problem, given))
    flow = checks.vector("flow", given)
    if not problem.directed and 2 * len(flow) == problem.n_arcs:
        return np.maximum(np.r_[flow, -flow], 0)
    return checks.one_each("flow", flow, problem.n_arcs, "arc")


def _from_file(problem: FlowProblem, source: Source) -> Floats:
    kind = format_of(source)
    if kind == "NPY":
        return flow_for(problem, npz.array(source, io.BytesIO(source.data), len(source.data)))
    if kind == "xlsx":
        sheets = xlsx.read(source, lambda _: {})
        return _from_table(problem, max(sheets, key=lambda s: by_name(s, "flow").has("flow")))
    if kind == "JSON":
        data = json.loads(source.text)
        if data.get("type") == "FeatureCollection":
            return _from_table(problem, geojson.read(source, data)[0])
        return (
            flow_for(problem, data["flow"])
            if isinstance(data.get("flow"), list)
            else _matched(problem, _entries(data, source.name))
        )
    if kind != "table":
        raise source.error(f"a flow cannot be read from {kind}. Give a table, an NPY array or JSON")
    return _from_table(problem, delimited.read(source, {}))


def _from_table(problem: FlowProblem, table: Table) -> Floats:
    names = table.free
    table = by_name(with_named_ends(table, []), "flow")
    if len(names) == 1 and not table.has("flow"):
        table = table.taking("", flow=names[0])
    if names == ["column 1", "column 2", "column 3"]:
        table = table.taking("", **dict(zip(("tail", "head", "flow"), names, strict=True)))
    if not table.has("tail", "head") and "entry" in (grid := expanded(table, set())[0]).columns:
        table = grid.taking("", flow="entry")
    if table.fault:
        raise InputError(table.fault.note.text)
    if not table.has("flow"):
        raise InputError(
            f"{table.origin}: expected the columns source, target and flow, but found "
            f"{', '.join(map(str, names))}."
        )
    if not table.has("tail", "head"):
        return flow_for(problem, table.numbers("flow", blank=None))
    table = without_totals(table)
    table.check_names("tail")
    table.check_names("head")
    ends = (table[role].cells.tolist() for role in ("tail", "head"))
    rows = zip(*ends, table.numbers("flow", 0.0), strict=True)
    return _matched(problem, ((_Place(table, row), *entry) for row, entry in enumerate(rows)))  # type: ignore[misc]


class _Place:
    """A row's place, worked out only if an error mentions it."""

    def __init__(self, table: Table, row: int) -> None:
        self._table, self._row = table, row

    def __str__(self) -> str:
        return self._table.place(self._row)


def _entries(flows: Mapping[Any, Any], origin: str) -> Iterator[Entry]:
    """{tail: {head: amount}}, with a further level of keys for a multigraph; or {(tail, head): amount}."""
    for tail, onward in flows.items():
        if not isinstance(onward, Mapping):
            if not isinstance(tail, tuple) or len(tail) < 2:
                raise InputError(
                    f"{origin}: expected a dict of dicts, as networkx gives, but {tail!r} holds {onward!r}."
                )
            tail, onward = tail[0], {tail[1]: onward}
        for head, amounts in onward.items():
            for amount in amounts.values() if isinstance(amounts, Mapping) else [amounts]:
                yield (
                    origin,
                    tail,
                    head,
                    float(checks.numbers(f"The flow from {tail!r} to {head!r}", amount)),
                )


def _cells(problem: FlowProblem, matrix: Any) -> Iterator[Entry]:
    """Of a matrix from node to node, or of a plan from the sources to the sinks."""
    n, labels = problem.n_nodes, problem.labels or range(problem.n_nodes)
    sources, sinks = (np.flatnonzero(sign * problem.supply > 0) for sign in (1, -1))
    if matrix.shape not in ((n, n), plan := (len(sources), len(sinks))):
        raise InputError(
            f"flow has shape {matrix.shape}. It must have an amount for each of the "
            f"{problem.n_arcs} arcs, or be {n, n} from node to node, or {plan} from the sources to "
            f"the sinks.{' Give its transpose.' * (matrix.shape[::-1] == plan)}"
        )
    cells = sparse.coo_array(matrix)
    cells.sum_duplicates()
    amounts = checks.numbers("flow.data", cells.data)
    ends = (sources[cells.row], sinks[cells.col]) if matrix.shape == plan else cells.coords
    for row, column, tail, head, amount in zip(*cells.coords, *ends, amounts, strict=True):
        yield f"flow[{row}, {column}]", labels[tail], labels[head], amount


def _nodes(problem: FlowProblem, names: set[Hashable]) -> dict[Hashable, int]:
    """The node that each name means, or −1. They are all labels if they can be, or else all aliases."""
    labels = problem.labels or range(problem.n_nodes)
    exact = {label: k for k, label in enumerate(labels)}
    by_label, by_alias = (
        {look(name): k for k, name in enumerate(own)} for own in (labels, problem.aliases or ())
    )
    first = {name: exact.get(name, by_label.get(look(name), -1)) for name in names}
    second = {name: by_alias.get(look(name), -1) for name in names}
    if -1 in first.values() and -1 not in second.values():
        return second
    return {name: second[name] if node < 0 else node for name, node in first.items()}


def _matched(problem: FlowProblem, entries: Iterable[Entry]) -> Floats:
    """Parallel arcs are matched in order. One amount for several of them fills the cheapest first."""
    entries = list(entries)
    node = _nodes(problem, {end for entry in entries for end in entry[1:3]})
    arcs, amounts = defaultdict(list), defaultdict(list)
    for arc, ends in enumerate(zip(problem.tails.tolist(), problem.heads.tolist(), strict=True)):
        arcs[ends].append(arc)
    for place, tail, head, amount in entries:
        found = node[tail], node[head]
        if amount < 0 and not problem.directed:
            found, amount = found[::-1], -amount
        if found not in arcs and not amount and min(found) >= 0:
            continue  # A table of all pairs says so of each that has no arc.
        if found not in arcs:
            raise InputError(f"{place}: the problem has no arc from {tail!r} to {head!r}.")
        amounts[found].append(amount)
        if len(amounts[found]) > len(arcs[found]):
            raise InputError(
                f"{place}: the flow from {tail!r} to {head!r} is given once too often."
            )
    flow, (lower, upper) = np.zeros(problem.n_arcs), bounds(problem)
    for ends, given in amounts.items():
        if len(given) == len(arcs[ends]):
            flow[arcs[ends]] = given
            continue
        order, rest = (
            sorted(arcs[ends], key=problem.cost.__getitem__),
            sum(given) - lower[arcs[ends]].sum(),
        )
        for arc in order:
            extra = rest if arc == order[-1] else min(rest, upper[arc] - lower[arc])
            flow[arc], rest = lower[arc] + extra, rest - extra
    return flow

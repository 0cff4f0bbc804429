"""What is wrong and where, worst first: the faults of a visitor's flow, or an infeasible cut."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from explorer._arrays import Floats, Ints
from explorer.analysis.audit import Audit
from explorer.analysis.capacity import Cure
from explorer.errors import InfeasibleError
from explorer.problems.flow import FlowProblem
from explorer.solvers.flows.network import bounds
from explorer.views.canvas.picture import number
from explorer.views.flows.embedding import Item
from explorer.views.flows.highlights import across

# Of each kind. The tables of arcs and nodes sort all the rest.
_MOST = 2000


class Finding(NamedTuple):
    item: Item
    text: str


def _worst(places: Ints, sizes: Floats) -> list[int]:
    return places[np.argsort(-np.abs(sizes[places]), kind="stable")[:_MOST]].tolist()


def of_audit(problem: FlowProblem, audit: Audit) -> Iterator[Finding]:
    (lower, upper), flow = bounds(problem), audit.flow
    for arc in _worst(audit.violated_arcs, flow - np.clip(flow, lower, upper)):
        bound = (
            f"above its capacity of {number(upper[arc], 6)}"
            if flow[arc] > upper[arc]
            else f"below {number(lower[arc], 6)}"
        )
        yield Finding(Item("arc", arc), f"carries {number(flow[arc], 6)}, {bound}")
    for node in _worst(audit.unbalanced_nodes, audit.imbalance):
        error = audit.imbalance[node]
        yield Finding(
            Item("node", node),
            f"sends {number(abs(error), 6)} too {'much' if error > 0 else 'little'}",
        )
    for node in audit.overloaded_nodes[:_MOST].tolist():
        yield Finding(Item("node", node), "passes more than its capacity")
    if cycle := audit.cycle:
        for arc, way in zip(cycle.arcs[:_MOST].tolist(), cycle.directions, strict=False):
            change = f"{number(cycle.amount, 6)} {'more' if way > 0 else 'less'}"
            yield Finding(
                Item("arc", arc), f"{change} here is part of a saving of {number(cycle.saving, 6)}"
            )


def of_cut(problem: FlowProblem, error: InfeasibleError, cure: Cure | None) -> Iterator[Finding]:
    (inside, crossing), upper = across(problem, error), bounds(problem)[1]
    extra: dict[Item, str] = {}
    for kind, places, amounts in (
        (("arc", cure.arcs, cure.extra), ("node", cure.nodes, cure.node_extra)) if cure else ()
    ):
        for k in np.argsort(-amounts, kind="stable")[:_MOST]:
            extra[Item(kind, int(places[k]))] = f"needs {number(amounts[k], 6)} more capacity"
    facts = {
        Item("node", node): "its capacity is part of the cut" for node in error.bottlenecks[:_MOST]
    }
    for arc in _worst(crossing[np.isfinite(upper[crossing])], upper):
        facts[Item("arc", arc)] = f"crosses the cut, and holds {number(upper[arc], 6)}"
    smaller = inside if inside.mean() <= 0.5 else ~inside
    for node in _worst(np.flatnonzero(smaller & (problem.supply != 0)), problem.supply):
        amount = problem.supply[node]
        facts.setdefault(
            Item("node", node),
            f"{'gives' if amount > 0 else 'takes'} {number(abs(amount), 6)} behind the cut",
        )
    for item in extra | facts:
        yield Finding(item, "; ".join(own[item] for own in (extra, facts) if item in own))

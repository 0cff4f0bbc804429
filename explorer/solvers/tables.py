"""A state as DataFrames, or as a networkx graph."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from explorer.errors import InputError, UnsupportedError
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem


def to_pandas(state: Any, part: str) -> pd.DataFrame:
    if part not in ("arcs", "nodes"):
        raise InputError(f"part is {part!r}: it must be 'arcs' or 'nodes'.")
    if isinstance(state.problem, FlowProblem):
        return _arcs(state) if part == "arcs" else _nodes(state)
    if isinstance(state.problem, CouplingProblem):
        return _pairs(state) if part == "arcs" else _bins(state)
    raise UnsupportedError("Only a flow or a coupling has arcs and nodes.")


def to_networkx(state: Any) -> Any:
    import networkx as nx  # It is slow to import.

    if not isinstance(state.problem, FlowProblem):
        raise UnsupportedError("Only a flow is on a graph. A coupling has to_pandas.")
    arcs, nodes = _arcs(state), _nodes(state)
    if nodes.index.has_duplicates:
        raise InputError("A networkx graph needs distinct labels.")
    graph = nx.MultiDiGraph() if arcs.duplicated(["source", "target"]).any() else nx.DiGraph()
    for name, data in zip(nodes.index, nodes.to_dict("records"), strict=True):
        place = {"pos": (data.pop("x"), data.pop("y"))} if "x" in data else {}
        graph.add_node(name, **_finite(data), **place)
    for data in arcs.to_dict("records"):
        graph.add_edge(data.pop("source"), data.pop("target"), **_finite(data))
    return graph


def _finite(data: dict[str, Any]) -> dict[str, Any]:
    """In networkx, no limit is a missing attribute."""
    return {name: value for name, value in data.items() if value != np.inf}


def _labels(problem: FlowProblem) -> pd.Index:
    return pd.Index(problem.labels or range(problem.n_nodes), name="node", tupleize_cols=False)


def _given(columns: dict[str, Any]) -> dict[str, Any]:
    return {name: values for name, values in columns.items() if values is not None}


def _arcs(state: Any) -> pd.DataFrame:
    problem, labels = state.problem, _labels(state.problem)
    columns = {
        "source": labels[problem.tails],
        "target": labels[problem.heads],
        "cost": problem.cost,
        "capacity": problem.capacity,
        "lower": problem.lower,
        "flow": state.flow,
        "slack": state.slack,
        "saturated": None if problem.capacity is None else state.saturated,
    }
    return pd.DataFrame(_given(columns)).rename_axis("arc")


def _nodes(state: Any) -> pd.DataFrame:
    problem = state.problem
    x, y = (None, None) if problem.positions is None else problem._as_given(problem.positions).T
    columns = {
        "label": problem.aliases and list(problem.aliases),
        "supply": problem.supply,
        "node_capacity": problem.node_capacity,
        "x": x,
        "y": y,
        **(
            {} if problem.longitudes is None else {"lon": x, "lat": y}
        ),  # These read back as degrees.
        "potential": state.potentials,
        "toll": None if problem.node_capacity is None else state.tolls,
        "unmoved": state.unmoved if problem.partial else None,
        "imbalance": state.imbalance,
    }
    return pd.DataFrame(_given(columns), index=_labels(problem))


def _pairs(state: Any) -> pd.DataFrame:
    plan = sparse.coo_array(state.plan)
    cost = state.problem._ground.at(plan.row, plan.col)
    return pd.DataFrame({"source": plan.row, "target": plan.col, "cost": cost, "mass": plan.data})


def _bins(state: Any) -> pd.DataFrame:
    problem = state.problem
    columns = {
        "mass": (problem.a, problem.b),
        "marginal": state.marginals,
        "potential": state.potentials,
        "unmoved": state.unmoved if problem.partial else None,
    }
    sides = {
        side: pd.DataFrame({name: both[k] for name, both in _given(columns).items()})
        for k, side in enumerate(("source", "target"))
    }
    return pd.concat(sides, names=["side", "bin"])

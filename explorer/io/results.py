"""An answer, for other programs."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from explorer._arrays import Floats
from explorer.analysis.sensitivity import CostRanges, is_exact, reduced_costs
from explorer.backends.flows.arcs import Arcs
from explorer.errors import InputError
from explorer.io import geojson, npz, xlsx
from explorer.io.delimited import defused
from explorer.io.problems import parts_of
from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem
from explorer.problems.geography import LAID_OUT
from explorer.problems.porous import PorousStep
from explorer.problems.surplus import supply_met
from explorer.solvers.state import Result, State

SUFFIXES = (".csv", ".xlsx", ".geojson", ".graphml", ".npz")
# Ranges of costs take up to a search of the arcs for each node. Up to this product that takes some seconds.
_MOST_FOR_RANGES = 6e8
_SUMMARY = (
    "status converged message method backend reg reg_type n_iters value value_linear residual"
)


def suffixes_for(problem: Any) -> tuple[str, ...]:
    """Those to offer. The app's clouds are projected, so a coupling has GeoJSON only if it has degrees."""
    is_flow = isinstance(problem, FlowProblem)
    mapped = _has_coordinates(problem) if is_flow else getattr(problem, "_lonlat", None) is not None
    suits = {".graphml": is_flow, ".geojson": mapped}
    return tuple(suffix for suffix in SUFFIXES if suits.get(suffix, True))


def _has_coordinates(problem: FlowProblem) -> bool:
    return problem.positions is not None and problem.crs != LAID_OUT


def as_json(result: Result) -> dict[str, Any]:
    return _summary(result) | {name: values.tolist() for name, values in arrays_of(result).items()}


def _summary(state: State) -> dict[str, Any]:
    summary = {name: getattr(state, name) for name in _SUMMARY.split() if hasattr(state, name)}
    return summary | {"reg_type": state.regulariser._name}


def arrays_of(state: Any) -> dict[str, np.ndarray]:
    """A plan is given by its entries that are not zero."""
    problem = state.problem
    if isinstance(problem, FlowProblem):
        labels = np.array([str(label) for label in problem.labels or range(problem.n_nodes)])
        return {
            "labels": labels,
            "tails": problem.tails,
            "heads": problem.heads,
            "flow": state.flow,
            "potentials": state.potentials,
        }
    if isinstance(problem, PorousStep):  # As it is drawn: the mass that this time step starts from.
        mass = problem.mass.reshape(problem.shape or -1)
        return {"mass": mass, "density": mass * max(mass.shape) ** mass.ndim}
    potentials = dict(
        zip(("source_potentials", "target_potentials"), state.potentials, strict=True)
    )
    if isinstance(problem, BarycenterProblem):
        return {"barycenter": state.barycenter} | potentials
    plan = sparse.coo_array(state.plan)
    return {"rows": plan.row, "columns": plan.col, "mass": plan.data} | potentials


def encoded(state: State, suffix: str, flow: Floats | None = None) -> bytes:
    """`flow` takes the place of the state's own: another optimum that ties with it."""
    if suffix == ".xlsx":
        return xlsx.encoded(_sheets(state, flow))
    if suffix == ".geojson":
        return _as_geojson(state, flow)
    problem, arrays = state.problem, arrays_of(state) | ({} if flow is None else {"flow": flow})
    if suffix == ".npz":
        asked = {} if isinstance(problem, PorousStep) else parts_of(problem)
        return npz.pack(asked | {"result": _summary(state) | arrays})
    if suffix == ".csv":
        return _table(problem, arrays).to_csv(index=False, lineterminator="\n").encode("utf-8-sig")
    if not isinstance(problem, FlowProblem):
        raise InputError("GraphML is for flows on graphs. Export a coupling as CSV, xlsx or NPZ.")
    from explorer.io import graphml

    return graphml.encoded(problem, {"flow": arrays["flow"]}, {"potential": state.potentials})


def _table(problem: Any, arrays: dict[str, np.ndarray]) -> pd.DataFrame:
    if isinstance(problem, FlowProblem):
        names = np.array(list(map(defused, arrays["labels"].tolist())), object)
        columns = {
            "source": names[problem.tails],
            "target": names[problem.heads],
            "cost": problem.cost,
        }
        limits = {
            k: np.where(np.isinf(v), np.nan, v)
            for k in ("capacity", "lower")
            if (v := getattr(problem, k)) is not None
        }
        return pd.DataFrame(columns | limits | {"flow": arrays["flow"]})
    if "barycenter" in arrays:
        mass = arrays["barycenter"].ravel()
        return pd.DataFrame({"bin": range(len(mass)), "mass": mass})
    if "density" in arrays:
        cells = dict(zip(("row", "column"), np.indices(arrays["mass"].shape), strict=True))
        return pd.DataFrame({name: own.ravel() for name, own in (cells | arrays).items()})
    return pd.DataFrame(
        {"source": arrays["rows"], "target": arrays["columns"], "mass": arrays["mass"]}
    )


def _sheets(state: State, flow: Floats | None) -> dict[str, pd.DataFrame]:
    problem, summary = state.problem, _summary(state)
    if isinstance(problem, FlowProblem):
        xlsx.within_sheet(problem.n_arcs, "arcs")
        arcs, nodes = _arcs_and_nodes(state, flow)
        sheets = {"Arcs": arcs, "Nodes": nodes}
        if "reduced_cost" in arcs:
            summary["ranges"] = (
                "The flow stays optimal from an arc's lowest_cost to its highest_cost, if no other "
                "arc's cost changes."
                if "lowest_cost" in arcs
                else "They would take long for so many arcs. Ask ex.sensitivity(result, arcs)."
            )
    elif isinstance(problem, CouplingProblem):
        sheets = dict(zip(("Pairs", "Bins"), _pairs_and_bins(state), strict=True))
    else:
        table = _table(problem, arrays := arrays_of(state))
        if "barycenter" in arrays and len(shape := arrays["barycenter"].shape) > 1:
            axes = ("layer", "row", "column")[-len(shape) :]
            table = table.assign(
                **dict(zip(axes, np.indices(shape).reshape(len(shape), -1), strict=True))
            )
        sheets = {"Bins": table}
    facts = [
        (name, value if isinstance(value, (int, float)) else str(value))
        for name, value in summary.items()
        if state.reg or name != "reg_type"
    ]
    return sheets | {"Summary": pd.DataFrame(facts, columns=["about", "answer"])}


def _arcs_and_nodes(state: Any, flow: Floats | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Their cells are numbers or text. No limit is an empty one, as in the tables that are read."""
    problem, arcs, nodes = state.problem, state.to_pandas("arcs"), state.to_pandas("nodes")
    flow = state.flow if flow is None else flow
    names = np.array(list(map(_as_cell, problem.labels or range(problem.n_nodes))), object)
    arcs = arcs.assign(source=names[problem.tails], target=names[problem.heads], flow=flow)
    arcs = arcs.drop(columns="saturated", errors="ignore")
    if is_exact(state):
        arcs = arcs.drop(columns="slack").assign(reduced_cost=reduced_costs(state))
        if problem.n_nodes * problem.n_arcs <= _MOST_FOR_RANGES:
            low, high = CostRanges(state, flow).of(np.arange(problem.n_arcs))
            arcs = arcs.assign(lowest_cost=low, highest_cost=high)
    if problem.partial and flow is not state.flow:
        sent = Arcs(problem.n_nodes, problem.tails, problem.heads).divergence(flow)
        nodes["unmoved"] = np.abs(problem.supply - supply_met(problem, sent))
    unwanted = ["x", "y"] * ("lon" in nodes or not _has_coordinates(problem))
    nodes = nodes.drop(columns=unwanted + ["imbalance"] * is_exact(state), errors="ignore")
    nodes = nodes.reset_index().assign(node=names)
    unlimited = {"capacity": np.inf, "node_capacity": np.inf}
    return arcs.replace(unlimited, np.nan), nodes.replace(unlimited, np.nan)


def _as_cell(label: Any) -> str | int:
    """A spreadsheet keeps 15 digits of a number."""
    is_number = isinstance(label, (int, np.integer)) and not isinstance(label, bool)
    return int(label) if is_number and abs(label) < 1e15 else str(label)


def _pairs_and_bins(state: State) -> tuple[pd.DataFrame, pd.DataFrame]:
    pairs, bins = state.to_pandas("arcs"), state.to_pandas("nodes").reset_index()
    if (about := state.problem._clouds).labels:
        labels = [np.array(about.labels, object)[own] for own in about.groups]
        bins.insert(2, "label", np.concatenate(labels))
        for k, side in enumerate(("source", "target")):
            pairs.insert(2 + k, f"{side}_label", labels[k][pairs[side]])
    if (points := _points(state.problem)) is not None:
        axes = ("x", "y") if getattr(state.problem, "_lonlat", None) is None else ("lon", "lat")
        bins = bins.assign(**dict(zip(axes, points.T, strict=True)))
    return pairs, bins


def _points(problem: Any) -> Floats | None:
    """Of a coupling of points in a plane or on a map, as they were given: the sources, then the targets."""
    if not isinstance(problem, CouplingProblem):
        return None
    if (given := getattr(problem, "_lonlat", None)) is not None:
        return given
    ground, about = problem._ground, problem._clouds
    clouds = about.positions or (() if ground.grid or about.apart else problem._points)
    return np.concatenate(clouds) if clouds and clouds[0].shape[1] == 2 else None


def _as_geojson(state: State, flow: Floats | None) -> bytes:
    """A line for each arc or pair, and a point for each node."""
    problem = state.problem
    if isinstance(problem, FlowProblem) and _has_coordinates(problem):
        assert problem.positions is not None
        (links, places), crs = _arcs_and_nodes(state, flow), problem.crs
        lines, points = problem._lines(), problem._as_given(problem.positions)
    elif (given := _points(problem)) is not None:
        (links, places), crs, points = _pairs_and_bins(state), None, given
        lines = list(points[np.c_[links["source"], len(problem.a) + links["target"]]])
    else:
        raise InputError(
            "GeoJSON needs coordinates, and this problem has none of its own. Give its nodes "
            "positions, or columns x and y, or lon and lat; or else export as .xlsx or .csv."
            if isinstance(problem, FlowProblem)
            else "GeoJSON needs a graph with coordinates, or a coupling of points with two "
            "coordinates each. Export this as .xlsx, .csv or .npz."
        )
    places = places.drop(columns=["x", "y", "lon", "lat"], errors="ignore")
    return geojson.encoded([(links, lines), (places, list(points))], crs)

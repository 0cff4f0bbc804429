"""Problems as parts of an NPZ document."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from explorer.errors import InputError
from explorer.io.npz import Document
from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.coupling import CouplingProblem
from explorer.problems.coupling import softness as prices
from explorer.problems.flow import FlowProblem
from explorer.problems.ground import Ground


def parts_of(problem: Any) -> dict[str, dict[str, Any]]:
    if isinstance(problem, FlowProblem):
        return {"flow": problem._graph().arguments()}
    if not isinstance(problem, (CouplingProblem, BarycenterProblem)):
        raise InputError(f"Expected a problem to save, but got {type(problem).__name__}.")
    fields = dict(vars(problem))
    ground, pictures = fields.pop("_ground"), fields.pop("_pictures", None)
    if pictures:  # They give the rest.
        return {"pictures": dict(zip(("source", "target"), pictures, strict=True))}
    fields.pop("_dark", None)
    if not fields.get("partial"):  # As in format 1.
        fields.pop("partial", None)
    if not fields.get("moved"):
        fields.pop("moved", None)
    if isinstance(fields["unbalanced"], tuple):  # JSON has no infinity.
        fields["prices"] = np.array(fields.pop("unbalanced"))
    cost = vars(replace(ground, x=None, y=None) if ground.grid else ground)
    return {
        "coupling" if isinstance(problem, CouplingProblem) else "barycenter": fields,
        "cost": {k: v for k, v in cost.items() if k != "softness"},
    }


def problem_in(document: Document) -> Any:
    parts = document.parts
    if "flow" in parts:
        return FlowProblem(**parts["flow"])
    if "pictures" in parts:
        return CouplingProblem.from_colours(
            parts["pictures"]["source"], parts["pictures"]["target"]
        )
    if not {"coupling", "barycenter"} & parts.keys():
        raise InputError("it holds a scene that is not yet a complete problem. Open it in the app.")
    kind, fields = (
        (CouplingProblem, parts["coupling"])
        if "coupling" in parts
        else (BarycenterProblem, parts["barycenter"])
    )
    fields = {"unbalanced" if name == "prices" else name: value for name, value in fields.items()}
    given, softness = parts["cost"], prices(fields["unbalanced"])
    cost = given["matrix"]
    if given["grid"]:
        size = (fields["a"] if "a" in fields else fields["measures"]).shape[-1]
        if math.prod(given["grid"]) != size:
            raise InputError(f"its grid is {given['grid']}, but its measures have {size} bins.")
        cost = Ground.of_grid(given["grid"], given["metric"], softness)
    elif cost is None:
        cost = Ground.of_points(given["x"], given["y"], given["metric"], softness)
    return kind(**fields, cost=cost)

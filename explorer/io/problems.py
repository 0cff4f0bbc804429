"""Problems as parts of an NPZ document."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from explorer.errors import InputError
from explorer.io.npz import Document
from explorer.problems import checks, clouds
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
    described = {"clouds": clouds.as_fields(fields.pop("_clouds"))} if "_clouds" in fields else {}
    if "_lonlat" in fields:
        fields["lonlat"] = fields.pop("_lonlat")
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
    } | described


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
    lonlat = fields.pop("lonlat", None)
    problem: Any = kind(**fields, cost=cost)
    if lonlat is not None:
        count = sum(problem._ground.shape)
        vars(problem)["_lonlat"] = checks.numbers("lonlat", lonlat).reshape(count, 2)
    if "clouds" in parts:
        return problem._with(clouds.from_fields(parts["clouds"], problem._ground))
    return problem

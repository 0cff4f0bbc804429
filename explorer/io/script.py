"""A solve, as a Python script that repeats it."""

from collections.abc import Mapping, Sequence
from textwrap import fill
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.flow import FlowProblem
from explorer.problems.porous import PorousStep
from explorer.problems.regulariser import Regulariser
from explorer.problems.regularisers import is_ours, regulariser_of
from explorer.solvers.schedule import Schedule

# A problem with more numbers than this is read from a file instead of being spelt out.
_MOST_NUMBERS = 300_000


def script(problem: Any, runs: Sequence[Mapping[str, Any]], flow: Floats | None = None) -> str:
    """`runs` holds the arguments of each solve, and `flow` is one to audit.

    Labels appear only as Python literals.
    """
    maker, fields = _construction(problem)
    lines = ["from math import inf", "", "import explorer as ex", ""]
    if not all(is_ours(regulariser_of(arguments.get("reg_type", "KL"))) for arguments in runs):
        lines += ["regulariser = ...  # Put an instance of your own Regulariser here.", ""]
    if isinstance(problem, PorousStep):
        lines.append(_call("steps = ex.gradient_flow", fields | {"steps": 10} | _plain(runs[0])))
        return "\n".join([*lines, "for mass in steps:", "    print(mass.max())", ""])
    if (
        sum(np.size(value) for value in fields.values() if isinstance(value, np.ndarray))
        > _MOST_NUMBERS
    ):
        lines += [
            "# This problem is too large to spell out. Press “Save scene” for its file.",
            'problem = ex.load("scene.npz")',
        ]
    else:
        lines.append(_call(f"problem = ex.{maker}", fields))
    for arguments in runs:
        lines += [
            _call("result = ex.solve", {"": "problem"} | _plain(arguments)),
            "print(result.status, result.value_linear)",
        ]
    if flow is not None:
        given = flow if len(flow) <= _MOST_NUMBERS else "checked-flow.csv"
        lines += [_call("audit = ex.audit", {"": "problem", "flow": given}), "print(audit.message)"]
    return "\n".join([*lines, ""])


def _plain(arguments: Mapping[str, Any]) -> dict[str, Any]:
    return {name: "auto" if callable(value) else value for name, value in arguments.items()}


def _construction(problem: Any) -> tuple[str, dict[str, Any]]:
    if isinstance(problem, FlowProblem):
        return "FlowProblem", problem._graph().arguments()
    ground, shape = problem._ground, problem.shape
    if isinstance(problem, PorousStep):
        return "", {
            "mass": problem.mass.reshape(shape),
            "tau": problem.tau,
            "potential": problem.potential.reshape(shape),
        }
    shared = {
        "cost": ground.metric if ground.matrix is None else ground.matrix,
        "unbalanced": problem.unbalanced,
        "partial": getattr(problem, "partial", False) or None,
        "moved": getattr(problem, "moved", None),
        "volume": len(shape or ()) == 3 or None,
    }
    if isinstance(problem, BarycenterProblem):
        measures = (
            {"images": problem.measures.reshape(-1, *shape)}
            if shape
            else {"measures": problem.measures}
        )
        return "BarycenterProblem" + ".from_images" * bool(shape), measures | {
            "weights": problem.weights
        } | shared
    if shape:
        return "CouplingProblem.from_images", {
            "source": problem.a.reshape(shape),
            "target": problem.b.reshape(shape),
        } | shared
    points = {"x": ground.x, "y": ground.y} if ground.matrix is None else {}
    return "CouplingProblem" + ".from_points" * bool(points), points | {
        "a": problem.a,
        "b": problem.b,
    } | shared


def _call(start: str, arguments: Mapping[str, Any]) -> str:
    given = [
        f"    {name}={_literal(value)}," if name else f"    {value},"
        for name, value in arguments.items()
        if value is not None
    ]
    return "\n".join([f"{start}(", *given, ")"])


def _literal(value: Any) -> str:
    if isinstance(value, np.ndarray):
        text = repr(value.tolist()).replace(".0,", ",")
        return (
            text
            if len(text) < 70
            else fill(text, 96, subsequent_indent=" " * 8, break_on_hyphens=False)
        )
    if isinstance(value, Regulariser) and not is_ours(value):
        return "regulariser"
    if isinstance(value, Schedule | Regulariser):
        return f"ex.{value!r}"
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, tuple):
        return f"({', '.join(map(_literal, value))}{',' * (len(value) == 1)})"
    value = value.item() if isinstance(value, np.generic) else value
    return repr(value if type(value) in (str, int, float, bool) else str(value))

"""A solve, as a Python script that repeats it."""

from collections.abc import Mapping, Sequence
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd

from explorer._arrays import Floats
from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.flow import FlowProblem
from explorer.problems.porous import PorousStep
from explorer.problems.regulariser import Regulariser
from explorer.problems.regularisers import is_ours, regulariser_of
from explorer.solvers.schedule import Schedule

# A problem with more numbers than this is read from a file instead of being spelt out.
_MOST_NUMBERS = 300_000
_PAIRS = "source", "target", "mass"


def script(
    problem: Any,
    runs: Sequence[Mapping[str, Any]],
    flow: Floats | None = None,
    judged: Mapping[str, Any] | None = None,
) -> str:
    """`runs` holds the arguments of each solve, and `flow` is one to audit.

    For a plan that has a row for each pair, and it is judged by the objective of `judged`.

    Labels appear only as Python literals.
    """
    maker, fields = _construction(problem)
    lines = ["from math import inf", "", "import explorer as ex", ""]
    if not all(
        is_ours(regulariser_of(arguments.get("reg_type", "KL")))
        for arguments in (*runs, judged or {})
    ):
        lines += ["regulariser = ...  # Put an instance of your own Regulariser here.", ""]
    if isinstance(problem, PorousStep):
        lines.append(_call("steps = ex.gradient_flow", fields | {"steps": 10} | _plain(runs[0])))
        return "\n".join([*lines, "for mass in steps:", "    print(mass.max())", ""])
    if _size(tuple(fields.values())) > _MOST_NUMBERS:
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
        given: Any = flow if flow.ndim == 1 else pd.DataFrame(flow, columns=_PAIRS)
        if flow.size > _MOST_NUMBERS:
            given = f"checked-{'flow' if flow.ndim == 1 else 'plan'}.csv"
        asked = {"": "problem", "flow": given, **(judged or {})}
        lines += [_call("audit = ex.audit", asked), "print(audit.message)"]
    if any(name in line for line in lines for name in ("pd.DataFrame(", "pd.Categorical.")):
        lines[2:2] = ["import pandas as pd", ""]
    return "\n".join([*lines, ""])


def _size(value: Any) -> int:
    if isinstance(value, tuple):
        return sum(map(_size, value))
    return value.size if isinstance(value, np.ndarray | pd.DataFrame | pd.Categorical) else 0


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
    masses = {"a": problem.a, "b": problem.b}
    if not (points := problem._points):
        return "CouplingProblem", masses | shared
    about = problem._clouds
    if about.apart:  # Names that differ say so.
        points = [pd.DataFrame(own).add_prefix(k) for own, k in zip(points, "xy", strict=True)]
    elif about.columns:
        points = [pd.DataFrame(own, columns=about.columns) for own in points]
    labels = tuple(pd.Categorical.from_codes(own, about.labels) for own in about.groups)
    drawn = {"labels": labels or None, "positions": about.positions or None}
    return "CouplingProblem.from_points", {"x": points[0], "y": points[1]} | masses | shared | drawn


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
    if isinstance(value, pd.DataFrame):
        return f"pd.DataFrame({_literal(value.to_numpy())}, columns={_literal(list(value))})"
    if isinstance(value, pd.Categorical):
        return f"pd.Categorical.from_codes({_literal(value.codes)}, {_literal(list(value.categories))})"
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

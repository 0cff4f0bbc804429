"""Transport Explorer: see optimal transport on graphs and images.

The names below are the public interface. Everything else may change.
"""

from typing import Any

from explorer.analysis.decomposition import decompose
from explorer.analysis.gradient_flow import gradient_flow
from explorer.analysis.interpolation import interpolate
from explorer.errors import ConvergenceWarning, InfeasibleError, InputError, UnsupportedError
from explorer.io.reading import load
from explorer.io.writing import save
from explorer.problems import generators, presets
from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem
from explorer.solvers.history import History
from explorer.solvers.loop import iterate, solve
from explorer.solvers.schedule import Schedule
from explorer.solvers.state import Result, State, Status


def show(subject: Any = None, **settings: Any) -> Any:
    """The live explorer on a problem or a result, as a Panel object for a notebook or `.servable()`.

    `settings` are the `reg`, `reg_type` and `method` to start with.
    """
    from explorer.app.embed import show  # Panel is slow to import.

    return show(subject, **settings)


__all__ = [
    "BarycenterProblem",
    "ConvergenceWarning",
    "CouplingProblem",
    "FlowProblem",
    "History",
    "InfeasibleError",
    "InputError",
    "Result",
    "Schedule",
    "State",
    "Status",
    "UnsupportedError",
    "decompose",
    "generators",
    "gradient_flow",
    "interpolate",
    "iterate",
    "load",
    "presets",
    "save",
    "show",
    "solve",
]

"""Transport Explorer: see optimal transport on graphs and images.

The names below are the public interface. Everything else may change.
"""

from explorer.errors import ConvergenceWarning, InfeasibleError, InputError, UnsupportedError
from explorer.problems import generators
from explorer.problems.flow import FlowProblem
from explorer.solvers.history import History
from explorer.solvers.loop import iterate, solve
from explorer.solvers.schedule import Schedule
from explorer.solvers.state import Result, State, Status

__all__ = [
    "ConvergenceWarning",
    "FlowProblem",
    "History",
    "InfeasibleError",
    "InputError",
    "Result",
    "Schedule",
    "State",
    "Status",
    "UnsupportedError",
    "generators",
    "iterate",
    "solve",
]

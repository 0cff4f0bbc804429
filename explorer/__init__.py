"""Transport Explorer: see optimal transport on graphs and images.

Build a `FlowProblem`, a `CouplingProblem` or a `BarycenterProblem`, or take one from `presets`. Then
`solve` it, `iterate` through its steps, `plot` the result, or `show` it live.

The names in `__all__` are the public interface. Everything else may change.
"""

from explorer._audit import audit
from explorer._figures import export, plot
from explorer._notebook import give_cards as _give_cards
from explorer._show import show
from explorer.analysis.bracket import bracket
from explorer.analysis.capacity import capacity_worth, cure
from explorer.analysis.decomposition import decompose
from explorer.analysis.diagnosis import diagnose
from explorer.analysis.divergence import divergence
from explorer.analysis.gradient_flow import gradient_flow
from explorer.analysis.interpolation import interpolate
from explorer.analysis.recolouring import recolour
from explorer.analysis.sensitivity import sensitivity
from explorer.analysis.sweep import exact_below, match_excess, solve_many, sweep
from explorer.analysis.trace import trace
from explorer.errors import (
    ConvergenceWarning,
    InfeasibleError,
    InputError,
    InputWarning,
    UnsupportedError,
)
from explorer.io.reading import Reading, load, read
from explorer.io.writing import save
from explorer.problems import generators, presets
from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem
from explorer.problems.regulariser import Regulariser
from explorer.problems.regularisers import Tsallis
from explorer.solvers.history import History
from explorer.solvers.loop import iterate, solve
from explorer.solvers.schedule import Schedule
from explorer.solvers.state import Result, State, Status

_give_cards()

__all__ = [
    "BarycenterProblem",
    "ConvergenceWarning",
    "CouplingProblem",
    "FlowProblem",
    "History",
    "InfeasibleError",
    "InputError",
    "InputWarning",
    "Reading",
    "Regulariser",
    "Result",
    "Schedule",
    "State",
    "Status",
    "Tsallis",
    "UnsupportedError",
    "audit",
    "bracket",
    "capacity_worth",
    "cure",
    "decompose",
    "diagnose",
    "divergence",
    "exact_below",
    "export",
    "generators",
    "gradient_flow",
    "interpolate",
    "iterate",
    "load",
    "match_excess",
    "plot",
    "presets",
    "read",
    "recolour",
    "save",
    "sensitivity",
    "show",
    "solve",
    "solve_many",
    "sweep",
    "trace",
]

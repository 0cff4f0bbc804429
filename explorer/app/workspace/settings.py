"""The values that a visitor has set in the sidebar."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

from explorer.app.workspace.modes.registry import MODES
from explorer.errors import InputError
from explorer.problems.numerals import typed
from explorer.solvers.schedule import Schedule

# The last is on offer once `show` has been given a user's own class.
REGULARISERS = {
    "Exact": "exact",
    "Entropic": "KL",
    "Tsallis": "Tsallis",
    "Quadratic": "L2",
    "Yours": "own",
}
# The setting that holds each regulariser's strength. They have different units.
STRENGTH = {"KL": "epsilon", "L2": "alpha", "Tsallis": "gamma", "own": "gamma"}
# Each value by its label.
CHOICES = {
    "mode": {mode.label: mode.name for mode in MODES.values()},
    "along": {"The strength": "strength", "The order": "q"},
    "regulariser": REGULARISERS,
    "schedule": {"Constant": "constant", "Geometric": "geometric", "A list of my own": "list"},
    "backend": {"Automatic": "auto", "SciPy, on the CPU": "scipy", "CuPy, on the GPU": "cupy"},
}
_TINY, _HUGE = 1e-300, 1e300
BOUNDS = {
    "excess": (1e-3, 1e3),
    "epsilon": (_TINY, _HUGE),
    "alpha": (_TINY, _HUGE),
    "gamma": (_TINY, _HUGE),
    "q": (1, 2),
    "start": (0, _HUGE),
    "factor": (0.05, 0.95),
    "stage_tol": (_TINY, 1),
    "tol": (_TINY, 1),
    "max_iter": (0, _HUGE),
}
_AUTOMATIC = ("start", "tol", "max_iter", "gamma", "q")

# Commas separate stages, but no stage is 0, so in 0,5 the comma is a decimal mark.
_STAGE = re.compile(r"0,\d+(?![.\d])|[^,;\s]+")


def requirement(name: str, value: Any) -> str:
    """What a setting must be, if this value is not that."""
    if name in CHOICES:
        choices = list(CHOICES[name].values())
        return "" if value in choices else f"one of {', '.join(choices)}"
    if name not in BOUNDS:
        kind = {"matched": bool, "options": Mapping}.get(name, str)
        return "" if isinstance(value, kind) else f"of type {kind.__name__}"
    (low, high), whole = BOUNDS[name], name == "max_iter"
    is_number = isinstance(value, int if whole else Real) and not isinstance(value, bool)
    if (is_number and low <= value <= high) or (value is None and name in _AUTOMATIC):
        return ""
    span = "above 0" if low == _TINY else f"from {low:g}"
    return "a whole number " * whole + span + f", up to {high:g}" * (high < _HUGE)


@dataclass(frozen=True)
class Settings:
    mode: str = "one"
    rival: str = "auto"
    # What the regularisation path varies.
    along: str = "strength"
    # In Compare, and under Tsallis, the strengths are those that cost `excess` percent above the optimum.
    matched: bool = False
    excess: float = 2.0
    regulariser: str = "KL"
    epsilon: float = 0.1
    alpha: float = 0.1
    # Until it is set, γ follows from ε and α.
    gamma: float | None = None
    q: float | None = None
    schedule: str = "constant"
    start: float | None = None
    factor: float = 0.7
    stage_tol: float = 1e-3
    stages: str = ""
    method: str = "auto"
    backend: str = "auto"
    options: Mapping[str, Any] = field(default_factory=dict)
    tol: float | None = None
    max_iter: int | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if wanted := requirement(name, value):
                raise ValueError(f"{name} is {value!r}: it must be {wanted}.")

    @property
    def compared(self) -> tuple[str, ...]:
        """The regularisers that Compare shows. Any other that is chosen stands between our two."""
        return "KL", *[self.regulariser] * (STRENGTH.get(self.regulariser) == "gamma"), "L2"

    def values(self) -> dict[str, Any]:
        return dict(vars(self))

    def changed(self, **values: Any) -> "Settings":
        return replace(self, **values)

    def differences(self, other: "Settings") -> set[str]:
        return {name for name, value in vars(self).items() if value != getattr(other, name)}

    def arguments(self, reg: float, *, scheduled: bool) -> dict[str, Any]:
        """For `iterate`, but for the regulariser, the method and its options."""
        return {
            "schedule": self._schedule(reg) if scheduled else None,
            "backend": self.backend,
            "tol": self.tol,
            "max_iter": self.max_iter,
        }

    def _schedule(self, reg: float) -> Schedule:
        if self.schedule == "geometric":
            return Schedule.geometric(self.start or None, self.factor, stage_tol=self.stage_tol)
        if self.schedule == "constant":
            return Schedule.constant()
        try:
            earlier = [typed(word) for word in _STAGE.findall(self.stages)]
        except InputError as error:
            raise InputError(f"In the list of stages, {error}") from None
        # The slider has the last word, so the stages that it has passed are left out.
        return Schedule.explicit([*(v for v in earlier if not 0 < v <= reg), reg], self.stage_tol)

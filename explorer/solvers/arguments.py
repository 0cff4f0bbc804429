"""The arguments of a solve, checked as far as they can be without the problem."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from explorer.errors import InputError
from explorer.problems import checks
from explorer.problems.regulariser import Regulariser
from explorer.problems.regularisers import regulariser_of
from explorer.solvers.schedule import Schedule


@dataclass
class Arguments:
    reg: float
    reg_type: str | Regulariser
    method: Any = "auto"
    schedule: Schedule | None = None
    tol: float | None = None
    max_iter: int | None = None
    init: Any = None
    backend: str = "auto"
    reference: Any = None
    options: dict[str, Any] = field(default_factory=dict)
    precision: str = "float64"

    def __post_init__(self) -> None:
        self.reg = checks.positive("reg", self.reg, or_zero=True)
        self.regulariser = regulariser_of(self.reg_type)
        if self.reference is not None and not self.regulariser._has_reference:
            named = self.regulariser._reg_type
            raise InputError(f"reference belongs to KL regularisation, but reg_type is {named!r}.")
        if self.tol is not None:
            self.tol = checks.positive("tol", self.tol)
        if self.max_iter is not None:
            self.max_iter = checks.whole("max_iter", self.max_iter)
        if self.backend not in ("auto", "scipy", "cupy"):
            raise InputError(f"backend is {self.backend!r}: it must be 'auto', 'scipy' or 'cupy'.")
        if self.precision not in ("float64", "float32"):
            raise InputError(f"precision is {self.precision!r}: it must be 'float64' or 'float32'.")
        self.schedule = _schedule(self.schedule)


def _schedule(given: Any) -> Schedule | None:
    if given is None or isinstance(given, Schedule):
        return given
    if isinstance(given, str):
        if given in ("constant", "geometric"):
            return getattr(Schedule, given)()
    elif isinstance(given, Iterable):
        return Schedule.explicit(given)
    raise InputError(
        f"schedule is {given!r}: it must be a Schedule, a list of values, 'constant' or 'geometric'."
    )

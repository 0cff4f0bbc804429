"""How the regularisation falls to its target."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from explorer.errors import InputError
from explorer.problems import checks

_MOST_STAGES = 10_000


@dataclass(frozen=True, repr=False)
class Schedule:
    """Stages of regularisation, each started from the potentials of the one before.

    Build one with `constant`, `geometric` or `explicit`. A stage before the last ends when its
    residual is below `stage_tol`.

    >>> Schedule.geometric(1.0, factor=0.5).stages(0.2)
    (1.0, 0.5, 0.25, 0.2)
    """

    _values: tuple[float, ...] = ()
    _start: float | None = None
    _factor: float | None = None
    stage_tol: float = 1e-3

    @classmethod
    def constant(cls, reg: float | None = None) -> "Schedule":
        """One stage, at `reg` or else at the `reg` given to `solve`."""
        return cls(() if reg is None else (checks.positive("reg", reg),))

    @classmethod
    def geometric(
        cls,
        start: float | None = None,
        factor: float = 0.5,
        target: float | None = None,
        stage_tol: float = 1e-3,
    ) -> "Schedule":
        """From `start`, times `factor` at each stage, down to `target`.

        `start` defaults to the scale of the problem's costs, and `target` to the `reg` of `solve`.
        """
        if checks.positive("factor", factor) >= 1:
            raise InputError(f"factor is {factor:g}: it must be between 0 and 1.")
        return cls(
            () if target is None else (checks.positive("target", target),),
            None if start is None else checks.positive("start", start),
            float(factor),
            checks.positive("stage_tol", stage_tol),
        )

    @classmethod
    def explicit(cls, regs: Iterable[float], stage_tol: float = 1e-3) -> "Schedule":
        """These values in turn. A smaller `reg` given to `solve` adds a last stage."""
        values = checks.vector("schedule", list(regs))
        checks.refuse("schedule", values, values <= 0, "every stage must be above 0")
        if not len(values):
            raise InputError("schedule is empty: it needs at least one value.")
        return cls(tuple(values.tolist()), stage_tol=checks.positive("stage_tol", stage_tol))

    def __repr__(self) -> str:
        if self._factor is not None:
            target = self._values[0] if self._values else None
            return f"Schedule.geometric({self._start}, {self._factor}, {target}, stage_tol={self.stage_tol})"
        if not self._values:
            return "Schedule.constant()"
        return f"Schedule.explicit({list(self._values)}, stage_tol={self.stage_tol})"

    def stages(self, reg: float = 0.0, scale: float = 1.0) -> tuple[float, ...]:
        """The value of each stage, for a solve at `reg` whose costs are about `scale`."""
        values = self._values or (reg,)
        if reg > 0 and not math.isclose(reg, values[-1]):
            if reg > values[-1]:
                raise InputError(f"reg is {reg:g}, but the schedule ends lower, at {values[-1]:g}.")
            values += (reg,)
        if self._factor is None:
            return values
        if values[0] == 0:
            raise InputError("A geometric schedule needs a target, or a reg above 0, to end at.")
        start = self._start or scale
        count = math.ceil(math.log(values[0] / start) / math.log(self._factor) - 1e-9)
        if count > _MOST_STAGES:
            raise InputError(f"factor is {self._factor:g}: that would take {count:,} stages.")
        return tuple(start * self._factor**stage for stage in range(count)) + values

"""How the regularisation falls to its target."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

from explorer.errors import InputError
from explorer.problems import checks

_MOST_STAGES = 10_000


@dataclass(frozen=True, repr=False)
class Schedule:
    """Stages of regularisation, each started from the potentials of the one before: ε-scaling.

    A step of Sinkhorn's algorithm moves a potential by about ε. Early stages at a large ε cover most of
    the way in a few steps. Build one with `constant`, `geometric` or `explicit`.

    Attributes
    ----------
    stage_tol : float
        The residual at which a stage before the last ends.

    References
    ----------
    .. [1] B. Schmitzer, Stabilized Sparse Scaling Algorithms for Entropy Regularized Transport Problems,
       Algorithm 3.

    Examples
    --------
    >>> import explorer as ex
    >>> schedule = ex.Schedule.geometric(1.0, factor=0.5)
    >>> ex.solve(ex.presets.two_routes(), 0.2, schedule=schedule).stages
    (1.0, 0.5, 0.25, 0.2)
    """

    _values: tuple[float, ...] = ()
    _start: float | None = None
    _factor: float | None = None
    stage_tol: float = 1e-3

    @classmethod
    def constant(cls, reg: float | None = None) -> Schedule:
        """One stage. It stops a method from choosing stages of its own.

        Parameters
        ----------
        reg : float, optional
            Its strength. The default is the `reg` of `solve`.

        Returns
        -------
        Schedule

        Examples
        --------
        >>> import explorer as ex
        >>> ex.Schedule.constant().stages(0.2)
        (0.2,)
        """
        return cls(() if reg is None else (checks.positive("reg", reg),))

    @classmethod
    def geometric(
        cls,
        start: float | None = None,
        factor: float = 0.5,
        target: float | None = None,
        stage_tol: float = 1e-3,
    ) -> Schedule:
        """The stages start · factorᵏ for as long as they are above `target`, and then `target`.

        Parameters
        ----------
        start : float, optional
            The first strength. The default is the scale of the problem's costs.
        factor : float, default 0.5
            Between 0 and 1.
        target : float, optional
            The last strength. The default is the `reg` of `solve`.
        stage_tol : float, default 1e-3
            The residual at which a stage before the last ends.

        Returns
        -------
        Schedule

        Examples
        --------
        >>> import explorer as ex
        >>> ex.Schedule.geometric(8, target=1.5).stages()
        (8.0, 4.0, 2.0, 1.5)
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
    def explicit(cls, regs: Iterable[float], stage_tol: float = 1e-3) -> Schedule:
        """These stages in turn. A smaller `reg` given to `solve` adds a last one.

        Parameters
        ----------
        regs : iterable of float
            The strengths, each above 0.
        stage_tol : float, default 1e-3
            The residual at which a stage before the last ends.

        Returns
        -------
        Schedule

        Examples
        --------
        >>> import explorer as ex
        >>> ex.Schedule.explicit([3, 1]).stages(0.5)
        (3.0, 1.0, 0.5)
        """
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
        """The strengths that a solve would go through.

        Parameters
        ----------
        reg : float, default 0
            The `reg` of the solve.
        scale : float, default 1
            Where a geometric schedule starts if it has no start of its own.

        Returns
        -------
        tuple of float

        Examples
        --------
        >>> import explorer as ex
        >>> ex.Schedule.geometric().stages(1.0, scale=4.0)
        (4.0, 2.0, 1.0)
        """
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

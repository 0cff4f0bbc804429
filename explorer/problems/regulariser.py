"""A convex penalty on each amount, and all that follows from its value, slope and curvature."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from explorer._arrays import Floats
from explorer.errors import InputError

# Amounts are capped at e^300, so that their sums and products stay finite while potentials are far off.
LARGEST_LOG = 300.0
# The least amount that a formula is given in place of 0, where x log x would be NaN.
_LEAST = 1e-300
# A slope is inverted by Newton's method, from the two of these amounts that it lies between.
_TABLE, _MOST_STEPS = np.exp(np.arange(np.log(_LEAST), LARGEST_LOG, 0.25)), 200
# A penalty is checked at these multiples of the mass.
_CHECKED = np.geomspace(1e-9, 10, 2500)
# A formula may lose this share of its terms to rounding, and a curvature may be off by this share.
_ROUNDING, _ROUGHLY = 1e-12, 0.05


class Regulariser:
    """A strictly convex penalty φ on each amount. Subclass it, and give an instance as `reg_type`.

        minimise ⟨cost, x⟩ + reg · Σ φ(x)

    A subclass gives `value`, `slope` and `curvature`, each of an array of amounts, entry by entry. The
    rest is worked out, unless it gives that too. A solve checks that they agree, and that φ is convex.

    Attributes
    ----------
    formula : str
        φ in terms of x, for display.
    exact_zeros : bool
        Whether an answer has amounts that are exactly 0. It has if and only if the slope at 0 is finite.

    See Also
    --------
    Tsallis : The family from the entropy to the square.

    Examples
    --------
    >>> import explorer as ex
    >>> class Quartic(ex.Regulariser):
    ...     def value(self, x): return x**2 / 2 + x**4 / 4
    ...     def slope(self, x): return x + x**3
    ...     def curvature(self, x): return 1 + 3 * x**2
    >>> routes = ex.FlowProblem([0, 0, 0], [1, 1, 1], cost=[1, 9, 20], supply=[3, -3])
    >>> ex.solve(routes, 1.0, Quartic()).flow.round(6)
    array([2., 1., 0.])
    """

    formula = "φ(x)"

    # The strength's letter, an adjective for answers, and the response in terms of s.
    _symbol, _adjective, _response_formula = "γ", "regularised", "response({s})"
    # Its term of a flow's objective and of a plan's, for display.
    _on_arcs, _on_plans = "γ φ(x_e)", "γ ∑ φ(P)"
    # Which solvers have kernels tuned for it, if any: "KL" or "L2".
    _kernels: str | None = None
    # Whether it is taken against a reference measure, which for a coupling is a⊗b unless given.
    _has_reference = False

    def value(self, x: Floats) -> Floats:
        """The penalty φ(x).

        Parameters
        ----------
        x : ndarray
            Amounts above 0.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import explorer as ex
        >>> float(ex.Tsallis(2).value(3.0))
        4.5
        """
        raise InputError(f"{self!r} has no method value(x). A regulariser needs it.")

    def slope(self, x: Floats) -> Floats:
        """Its derivative φ′(x), which must rise.

        Parameters
        ----------
        x : ndarray
            Amounts of 0 or more.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import explorer as ex
        >>> float(ex.Tsallis(1.5).slope(4.0))
        2.5
        """
        raise InputError(f"{self!r} has no method slope(x). A regulariser needs it.")

    def curvature(self, x: Floats) -> Floats:
        """Its second derivative φ″(x).

        Parameters
        ----------
        x : ndarray
            Amounts above 0.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import explorer as ex
        >>> float(ex.Tsallis(1.5).curvature(4.0))
        0.5
        """
        raise InputError(f"{self!r} has no method curvature(x). A regulariser needs it.")

    def response(self, s: ArrayLike) -> Floats:
        """The amount whose slope is s, or 0 where s is below the slope at 0.

        At the optimum each amount is the response to its slack / reg, within its bounds. Give this
        method too if it has a closed form: a solve is then several times faster.

        Parameters
        ----------
        s : array_like
            Slacks, divided by `reg`.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import explorer as ex
        >>> ex.Tsallis(1.5).response([-2, 2.5]).round(6)
        array([0., 4.])
        """
        s = np.asarray(s, np.float64)
        amounts, positive = np.zeros(s.shape), s > self._slope_at_zero
        with np.errstate(all="ignore"):
            amounts[positive] = self._inverse_slope(s[positive])
        return amounts

    def conjugate(self, s: ArrayLike) -> Floats:
        """φ*(s), the most that s · x − φ(x) can be. The dual objective subtracts reg · Σ φ*.

        Parameters
        ----------
        s : array_like
            Slacks, divided by `reg`.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import explorer as ex
        >>> ex.Tsallis(2).conjugate([-1, 3])
        array([0. , 4.5])
        """
        amounts = self.response(s)
        return np.where(amounts > 0, s, 0.0) * amounts - self._value(amounts)

    @property
    def exact_zeros(self) -> bool:
        """Whether the slope at 0 is finite, so that an amount can be exactly 0."""
        return self._slope_at_zero > -np.inf

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

    @property
    def _reg_type(self) -> str | Regulariser:
        """What a result gives as its `reg_type`."""
        return self

    @property
    def _name(self) -> str:
        """What a file gives as its `reg_type`. A user's class is only ever named."""
        return type(self).__name__

    @property
    def _slope_at_zero(self) -> float:
        with np.errstate(all="ignore"):
            at_zero, beside = _entrywise(self.slope, np.array([0.0, _LEAST]))
        return float(beside if np.isnan(at_zero) else at_zero)

    def _value(self, x: Floats) -> Floats:
        """`value`, at 0 too."""
        with np.errstate(under="ignore"):
            return _entrywise(self.value, np.maximum(x, _LEAST))

    def _conjugate_at(self, x: Floats, s: Floats) -> Floats:
        """φ*(s) + φ(0), given the response x."""
        return x * s - self._value(x) + self._value(np.zeros(1))

    def _response_and_rate(self, s: Floats) -> tuple[Floats, Floats]:
        """The response, and its derivative."""
        x = self.response(s)
        return x, np.where(x > 0, 1 / self.curvature(x), 0.0)

    def _stiffness(self, x: Any) -> Any:
        """x φ″(x): the rise of the slope that multiplies an amount by e. It gives `reg` its scale."""
        x = np.maximum(x, _LEAST ** (1 / 3))  # Its curvature must not overflow.
        found = x * _entrywise(self.curvature, np.atleast_1d(x))
        return found if np.ndim(x) else float(found[0])

    def _order(self, x: float) -> float:
        """The power of x that its stiffness grows as, from 0 for the entropy to 1 for the square."""
        return min(max(float(np.log2(self._stiffness(2 * x) / self._stiffness(x))), 0.0), 1.0)

    def _log_response(self, s: float) -> float:
        """As far as it can be told below the least float."""
        return float(np.log(max(self.response(np.array([s]))[0], _LEAST)))

    def _inverse_slope(self, s: Floats) -> Floats:
        slopes = np.fmax.accumulate(_entrywise(self.slope, _TABLE))
        above = np.searchsorted(slopes[1:-1], s) + 1
        low, high = _TABLE[above - 1], _TABLE[above]
        share = np.nan_to_num((s - slopes[above - 1]) / (slopes[above] - slopes[above - 1]))
        x = low + np.clip(share, 0, 1) * (high - low)
        for _ in range(_MOST_STEPS):
            last, x = x, np.fmin(np.fmax(x + (s - self.slope(x)) / self.curvature(x), low), high)
            if (np.abs(x - last) <= 1e-8 * x).all():  # The next step would be lost in rounding.
                break
        return np.where(s < slopes[0], 0.0, x)

    def _check(self, mass: float) -> None:
        """That it is strictly convex and its methods agree, over the amounts that this `mass` allows."""
        x = max(mass, 1.0) * _CHECKED
        x = np.unique(np.r_[x, mass * _CHECKED[mass * _CHECKED < x[0]]])
        with np.errstate(all="ignore"):
            parts = {name: _tried(self, name, x) for name in ("value", "slope", "curvature")}
            for name, values in parts.items():
                self._refuse(x, np.isnan(values) & (x < mass), f"has a {name} of NaN")
            finite = np.isfinite(list(parts.values())).all(axis=0)
            x, value, slope, curvature = (each[finite] for each in (x, *parts.values()))
            self._refuse(x, curvature < 0, "is not convex: its curvature is negative")
            # A formula such as cosh x − 1 is rounded as its terms are, however small its result.
            terms = np.abs([value, slope, curvature])[:, x <= 1][:, -1:].sum()
            width, noise = np.diff(x), _ROUNDING * (np.abs(slope[1:]) + terms)
            self._refuse(x, np.diff(slope) < -noise, "is not convex: its slope falls")
            flat = (curvature == 0) & (x < mass) & (x > 1e-3 * mass)
            self._refuse(x, flat, "is not strictly convex: its curvature is 0")
            # By the mean value theorem, each chord's slope lies between those at its ends.
            chord, slack = np.diff(value) / width, _ROUNDING * (np.abs(value[1:]) + terms) / width
            wrong = (chord < slope[:-1] - slack) | (chord > slope[1:] + slack)
            self._refuse(x, wrong, "has a slope that is not the derivative of its value")
            ends, rise = np.sort([curvature[:-1], curvature[1:]], axis=0) * width, np.diff(slope)
            wrong = (rise < (1 - _ROUGHLY) * ends[0] - noise) | (
                rise > (1 + _ROUGHLY) * ends[1] + noise
            )
            self._refuse(x, wrong, "has a curvature that is not the derivative of its slope")
            off = np.abs(_tried(self, "response", slope) - x)[1:] * curvature[1:]
            wrong = ~(off <= 1e-6 * (x * curvature)[1:] + noise) & (x[1:] < mass)
            self._refuse(x, wrong, "has a response that is not the inverse of its slope")
            below = np.array([self._slope_at_zero - 1.0])
            if self.exact_zeros and _tried(self, "response", below)[0] != 0:
                raise InputError(f"{self!r} has a response that is not 0 below its slope at 0.")

    def _refuse(self, x: Floats, wrong: Any, fault: str) -> None:
        if wrong.any():
            raise InputError(f"{self!r} {fault} at x = {x[np.flatnonzero(wrong)[-1]]:.3g}.")


def _entrywise(function: Callable[[Floats], Any], x: Floats) -> Floats:
    """A method may give one number for all of the amounts."""
    return function(x) + np.zeros_like(x)


def _tried(regulariser: Regulariser, name: str, x: Floats) -> Floats:
    found = np.asarray(getattr(regulariser, name)(x.copy()), np.float64)
    if found.shape != x.shape and (found.ndim or name != "curvature"):
        raise InputError(
            f"The {name} of {regulariser!r} has shape {found.shape} for amounts of shape {x.shape}. "
            "It must work entry by entry."
        )
    return found + np.zeros_like(x)

"""Our own regularisers: the entropy, the square, and Tsallis's family between them."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy

from explorer._arrays import Floats
from explorer.errors import InputError
from explorer.problems import checks
from explorer.problems.regulariser import LARGEST_LOG, Regulariser

# Closer to q = 1 than this, the logarithm of 1 + (q − 1) s needs log1p, which is slower.
_NEAR_ENTROPY = 0.01


@dataclass(frozen=True)
class Tsallis(Regulariser):
    """Tsallis's entropy of order q, which runs from our KL at q = 1 to our L2 at q = 2.

        slope      (x^(q−1) − q (2 − q)) / (q − 1)
        response   max(q (2 − q) + (q − 1) s, 0)^(1 / (q − 1))

    For any q above 1 its answers have exact zeros, and the more the larger q is. It has no reference
    measure, so for a coupling q = 1 is "KL" with `reference=1`. Between fixed marginals that gives the
    same plan as a⊗b does.

    Parameters
    ----------
    q : float
        From 1 to 2.

    Attributes
    ----------
    q : float
        As given.

    References
    ----------
    .. [1] B. Muzellec, R. Nock, G. Patrini and F. Nielsen, Tsallis Regularized Optimal Transport and
       Ecological Inference, 2017.

    Examples
    --------
    >>> import explorer as ex
    >>> routes = ex.FlowProblem([0, 0, 0], [1, 1, 1], cost=[1, 3, 9], supply=[5, -5])
    >>> ex.solve(routes, 1.0, ex.Tsallis(1.5)).flow.round(6)
    array([4., 1., 0.])
    """

    q: float

    def __post_init__(self) -> None:
        q = checks.positive("q", self.q)
        if not 1 <= q <= 2:
            raise InputError(f"q is {q:g}: it must be from 1, the entropy, to 2, the square.")
        kernels = {1.0: "KL", 2.0: "L2"}.get(q) if type(self).__module__ == __name__ else None
        if q == 1:
            formulas = "x (log x − 1)", "exp({s})"
        elif q == 2:
            formulas = "½ x^2", "max({s}, 0)"
        else:
            d, base = f"{q - 1:.6g}", f"{q * (2 - q):.6g}"
            formulas = (
                f"(x^{q:.6g} / {q:.6g} − {base} x) / {d}",
                f"max({base} + {d} · {{s}}, 0)^{1 / (q - 1):.6g}",
            )
        vars(self).update(q=q, _kernels=kernels, formula=formulas[0], _response_formula=formulas[1])

    _adjective = "Tsallis"

    # The forms in expm1 and log1p keep their digits as q nears 1.

    def value(self, x: Floats) -> Floats:
        if self.q == 2:
            return x * x / 2
        if self.q == 1:
            return xlogy(x, x) - x
        return x * ((Tsallis.slope(self, x) - (self.q - 1) - 1) / self.q + (self.q - 1))

    def slope(self, x: Floats) -> Floats:
        if self.q == 2:
            return x
        d = self.q - 1
        with np.errstate(divide="ignore"):
            return np.expm1(d * np.log(x)) / d + d if d else np.log(x)

    def curvature(self, x: Floats) -> Any:
        return 1.0 if self.q == 2 else 1 / x if self.q == 1 else x ** (self.q - 2)

    def response(self, s: ArrayLike) -> Floats:
        t: Any = s if hasattr(s, "ndim") else np.asarray(s, np.float64)
        if self.q == 2:
            return np.maximum(t, 0.0)
        if d := self.q - 1:
            with np.errstate(divide="ignore"):
                t = np.log1p(np.maximum(d * (t - d), -1.0)) / d
        return np.exp(np.minimum(t, LARGEST_LOG))

    def _conjugate_at(self, x: Floats, s: Floats) -> Floats:
        if not is_ours(self):
            return super()._conjugate_at(x, s)
        return x * (s * (self.q - 1) + self.q * (2 - self.q)) / self.q

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.q!r})"

    @property
    def _name(self) -> str:
        if not is_ours(self):
            return super()._name
        return self._reg_type if isinstance(self._reg_type, str) else repr(self)

    def _log_response(self, s: float) -> float:
        return s if self.q == 1 else super()._log_response(s)

    def _response_and_rate(self, s: Floats) -> tuple[Floats, Floats]:
        """Both from one logarithm, which is most of a plan's work."""
        d = self.q - 1
        if not (_NEAR_ENTROPY < d < 1 and is_ours(self)):
            return super()._response_and_rate(s)
        base = np.maximum(d * s + (1 - d * d), 1e-300)
        x = np.log(base)
        x *= 1 / d
        np.exp(np.minimum(x, LARGEST_LOG, out=x), out=x)
        return x, np.divide(x, base, out=base)

    def _stiffness(self, x: Any) -> Any:
        return x ** (self.q - 1) if is_ours(self) else super()._stiffness(x)

    def _check(self, mass: float) -> None:
        if not is_ours(self):
            super()._check(mass)


class _Entropy(Tsallis):
    _symbol, _adjective, _has_reference = "ε", "entropic", True
    _reg_type, _on_arcs, _on_plans = "KL", "ε x_e (log x_e − 1)", "ε KL(P | a⊗b)"


class _Square(Tsallis):
    _symbol, _adjective = "α", "quadratic"
    _reg_type, _on_arcs, _on_plans = "L2", "½ α x_e^2", "½ α ‖P‖^2"


KL, L2 = _Entropy(1), _Square(2)


def is_ours(regulariser: Regulariser) -> bool:
    """Only these are known by a name, and so can be saved."""
    return type(regulariser) in (Tsallis, _Entropy, _Square)


def regulariser_of(reg_type: Any) -> Regulariser:
    if isinstance(reg_type, Regulariser):
        return reg_type
    if isinstance(reg_type, type) and issubclass(reg_type, Regulariser):
        raise InputError(f"reg_type is the class {reg_type.__name__}. Give an instance of it.")
    if named := {"KL": KL, "L2": L2}.get(str(reg_type).upper()):
        return named
    if spelt := re.fullmatch(r"tsallis\((\d\.?\d*)\)", str(reg_type), re.IGNORECASE):
        return Tsallis(float(spelt[1]))
    raise InputError(
        f"reg_type is {reg_type!r}: it must be 'KL' or 'L2', or a Regulariser such as Tsallis(1.5)."
    )

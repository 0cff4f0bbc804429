"""Which solvers are on offer for a problem, and the arguments that the settings give each."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.app.playback.tape import HEAVY_BYTES
from explorer.app.workspace.instance import Instance
from explorer.app.workspace.modes.mode import Mode, Run, Selection
from explorer.app.workspace.modes.path import ALONG_Q, ORDERS
from explorer.app.workspace.modes.registry import MODES
from explorer.app.workspace.settings import REGULARISERS, STRENGTH, Settings
from explorer.errors import InputError
from explorer.problems.regulariser import Regulariser
from explorer.problems.regularisers import KL, L2, Tsallis
from explorer.solvers.custom import name_of
from explorer.solvers.registry import GPU, Method, Option

# Enough that dragging along the path looks smooth.
_PATH_POINTS = 41
# The q of a scene that names Tsallis and no more.
_MIDWAY = 1.5


def _between(phi: Regulariser, for_entropy: Any, for_square: Any) -> Any:
    order = phi._order(1.0)
    return (1 - order) * for_entropy + order * for_square


def fits(option: Option, value: Any) -> bool:
    return value in option.choices if option.choices else type(value) in (int, float)


@dataclass(frozen=True)
class SolverMenu:
    """It only reads. `custom` is a user's own solver, and `own` their regulariser, offered beside ours.

    `start` has potentials that the visitor chose for the runs to start from.
    """

    settings: Settings
    instance: Instance
    custom: Callable[..., Any] | None = None
    start: tuple[float, ...] | None = None
    own: Regulariser | None = None

    @property
    def mode(self) -> Mode:
        if self.along_q:
            return ALONG_Q
        return MODES["one" if self.instance.in_time else self.settings.mode]

    @property
    def along_q(self) -> bool:
        return (self.settings.mode, self.settings.along) == ("path", "q") and self.has_dial

    @property
    def has_dial(self) -> bool:
        return not self.instance.in_time and bool(self.instance.methods_under(Tsallis(_MIDWAY)))

    @property
    def in_play(self) -> tuple[str, ...]:
        """The regularisers that the runs have, besides Compare's exact one."""
        if "regulariser" in self.mode.controls:
            return (self.settings.regulariser,)
        return ("Tsallis",) if self.along_q else self.settings.compared

    @property
    def dialled(self) -> bool:
        """Whether a run has the q of the settings."""
        return "Tsallis" in self.in_play and not self.along_q

    @property
    def regularisers(self) -> dict[str, str]:
        """Those on offer, by their labels."""
        has = {"Tsallis": self.has_dial, "own": self.own, self.settings.regulariser: True}
        return {label: kind for label, kind in REGULARISERS.items() if has.get(kind, True)}

    def regulariser(self, kind: str) -> Regulariser:
        """The one that a setting names. At reg = 0, or for a class that is not here, any will do."""
        if kind == "Tsallis":
            return Tsallis(self.settings.q or _MIDWAY)
        return {"L2": L2, "own": self.own}.get(kind) or KL

    def strength(self, kind: str) -> float:
        if kind == "exact":
            return 0.0
        return float(getattr(self.settings, STRENGTH[kind]) or self.suited(self.regulariser(kind)))

    def suited(self, phi: Regulariser) -> float:
        """A strength that is ε at q = 1 and α at q = 2, and between them in between."""
        scale = self.instance.reg_scale
        shares = np.log([self.settings.epsilon / scale(KL), self.settings.alpha / scale(L2)])
        return float(f"{scale(phi) * np.exp(_between(phi, *shares)):.4g}")

    def objective(self, kind: str, term: Callable[[Regulariser], str]) -> str:
        """What is added to the cost, and if that names φ, a line that says what φ is."""
        phi = self.regulariser(kind)
        if kind == "exact":
            return ""
        if kind == "own" and self.own is None:
            return f" + {term(Regulariser())}"
        if self.along_q:
            return f" + {term(Regulariser())}\nφ(x) = (x^q / q − q (2 − q) x) / (q − 1)"
        defined = "φ" in term(phi) and phi.formula != Regulariser.formula
        powers = re.sub(r"\^([\d.]*\d)", r"^{\1}", str(phi.formula))
        return f" + {term(phi)}" + f"\nφ(x) = {powers}" * defined

    def takes_schedule(self, regulariser: str) -> bool:
        return "solver" in self.mode.controls and regulariser in self.instance.scheduled

    @property
    def staged(self) -> bool:
        return (
            self.takes_schedule(self.settings.regulariser) and self.settings.schedule != "constant"
        )

    @property
    def can_match(self) -> bool:
        applies = "match" in self.mode.controls or (self.dialled and not self.mode.sweep)
        return applies and bool(self.instance.methods_under("exact"))

    @property
    def matching(self) -> bool:
        return self.can_match and self.settings.matched

    @property
    def matched(self) -> dict[str, Regulariser]:
        """The regularisers whose strengths are searched for, by their settings. A path finds its own."""
        kinds = self.in_play if self.matching and not self.along_q else ()
        return {STRENGTH[kind]: self.regulariser(kind) for kind in kinds}

    @property
    def state_bytes(self) -> int:
        quick = self.instance.quick_methods
        slow = quick is not None and self.settings.method not in quick
        return self.instance.state_bytes + HEAVY_BYTES * slow

    @property
    def heavy(self) -> bool:
        return self.state_bytes > HEAVY_BYTES

    def powers(self, regulariser: str) -> Floats:
        """The least and the largest strength on offer, as powers of ten."""
        phi = self.regulariser(regulariser)
        middle = round(2 * np.log10(self.instance.reg_scale(phi))) / 2
        return middle + _between(phi, *np.array(self.instance.decades))

    def path(self) -> Floats:
        """The strengths along the regularisation path, from the largest down; or the values of q."""
        if self.along_q:
            return ORDERS
        low, high = self.powers(self.settings.regulariser)
        least = low + 0.5 + np.log10(self.instance.path_floor)
        return np.logspace(high - 0.5, least, _PATH_POINTS)

    def _methods(self, kind: str) -> list[Method]:
        return self.instance.methods_under("exact" if kind == "exact" else self.regulariser(kind))

    def offered(self, regulariser: str) -> list[Method]:
        ours = self._methods(regulariser)
        if self.custom is None:
            return ours
        own = Method(name_of(self.custom), self.custom, "Your own solver.", frozenset(), max_iter=0)
        return [*ours, own]

    def method(self, regulariser: str, name: str) -> Method | None:
        """The named method if it takes this problem, or else the default."""
        fit = self.offered(regulariser)
        return next((method for method in fit if method.name == name), fit[0] if fit else None)

    def option(self, option: Option, name: str | None = None) -> Any:
        """Until a method is picked by `name`, it runs as it does under `auto`."""
        default = option.unless_given((name or self.settings.method) == "auto")
        value = self.settings.options.get(option.name, default)
        return value if fits(option, value) else default

    def selection(self) -> Selection:
        run = Run(self.settings.regulariser, self.settings.method)
        first = self.method(*run)
        others = [m.name for m in self.offered(run.regulariser) if first and m.name != first.name]
        return Selection(
            problem=self.instance.problem,
            run=run,
            solver=first.name if first else None,
            rival=self.settings.rival
            if self.settings.rival in others
            else next(iter(others), None),
            solvable={
                title: kind
                for kind in ("exact", *self.settings.compared)
                for title, own in REGULARISERS.items()
                if own == kind and self._methods(kind)
            },
            path=self.path,
            excess=self.settings.excess / 100 if self.matching else None,
            suited=self.suited,
            heavy=self.heavy,
        )

    def runs(self) -> dict[str, dict[str, Any]]:
        """What `iterate` is called with for each run to show, by its title."""
        return {
            title: self._arguments(*run) for title, run in self.mode.runs(self.selection()).items()
        }

    def _arguments(self, regulariser: str, name: str) -> dict[str, Any]:
        if regulariser == "own" and self.own is None:
            raise InputError(
                "This scene was made with a regulariser of your own, and a scene never holds code. Give "
                "that to show as its reg_type, or choose another regulariser."
            )
        method, reg = self.method(regulariser, name), self.strength(regulariser)
        if method is None:
            how = "exactly" if regulariser == "exact" else "with this regulariser"
            raise InputError(
                f"A problem of this kind or size cannot be solved {how} here. Choose Entropic."
            )
        is_custom = method.run is self.custom
        scheduled = self.takes_schedule(regulariser) and not is_custom
        arguments: dict[str, Any] = {
            "reg": reg,
            "reg_type": self.regulariser(regulariser)._reg_type,
        }
        arguments |= self.settings.arguments(reg, scheduled=scheduled)
        if arguments["reg"] and not arguments["tol"]:
            arguments["tol"] = self.instance.tol
        if self.start and arguments["reg"] and not is_custom:
            arguments["init"] = list(self.start)
        arguments["method"] = method.run if is_custom else method.name
        arguments |= {option.name: self.option(option, name) for option in method.options}
        # The scaling form is there to be watched overflowing.
        if arguments["backend"] == "cupy" and (
            GPU not in method.takes or arguments.get("form") == "scaling" or regulariser == "own"
        ):
            arguments["backend"] = "scipy"
        return arguments

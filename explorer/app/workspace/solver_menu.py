"""Which solvers are on offer for a problem, and the arguments that the settings give each."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.app.playback.tape import HEAVY_BYTES
from explorer.app.workspace.instance import Instance
from explorer.app.workspace.modes.mode import Mode, Run, Selection
from explorer.app.workspace.modes.registry import MODES
from explorer.app.workspace.settings import REGULARISERS, Settings
from explorer.errors import InputError
from explorer.solvers.custom import name_of
from explorer.solvers.registry import GPU, Method, Option

# Enough that dragging along the path looks smooth.
_PATH_POINTS = 41


def fits(option: Option, value: Any) -> bool:
    return value in option.choices if option.choices else type(value) in (int, float)


@dataclass(frozen=True)
class SolverMenu:
    """It only reads. `custom` is a user's own solver, offered beside ours.

    `start` has potentials that the visitor chose for the runs to start from.
    """

    settings: Settings
    instance: Instance
    custom: Callable[..., Any] | None = None
    start: tuple[float, ...] | None = None

    @property
    def mode(self) -> Mode:
        return MODES["one" if self.instance.in_time else self.settings.mode]

    def takes_schedule(self, regulariser: str) -> bool:
        return "solver" in self.mode.controls and regulariser in self.instance.scheduled

    @property
    def staged(self) -> bool:
        return (
            self.takes_schedule(self.settings.regulariser) and self.settings.schedule != "constant"
        )

    @property
    def can_match(self) -> bool:
        return "match" in self.mode.controls and bool(self.instance.methods_under("exact"))

    @property
    def matching(self) -> bool:
        return self.can_match and self.settings.matched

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
        middle = round(2 * np.log10(self.instance.reg_scale(regulariser))) / 2
        return middle + np.array(self.instance.decades[regulariser])

    def path(self) -> Floats:
        """The strengths along the regularisation path, from the largest down."""
        low, high = self.powers(self.settings.regulariser)
        least = low + 0.5 + np.log10(self.instance.path_floor)
        return np.logspace(high - 0.5, least, _PATH_POINTS)

    def offered(self, regulariser: str) -> list[Method]:
        ours = self.instance.methods_under(regulariser)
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
                t: kind for t, kind in REGULARISERS.items() if self.instance.methods_under(kind)
            },
            path=self.path,
            heavy=self.heavy,
        )

    def runs(self) -> dict[str, dict[str, Any]]:
        """What `iterate` is called with for each run to show, by its title."""
        return {
            title: self._arguments(*run) for title, run in self.mode.runs(self.selection()).items()
        }

    def _arguments(self, regulariser: str, name: str) -> dict[str, Any]:
        method = self.method(regulariser, name)
        if method is None:
            how = "exactly" if regulariser == "exact" else "with a quadratic penalty"
            raise InputError(
                f"A problem of this kind or size cannot be solved {how} here. Choose Entropic."
            )
        is_custom = method.run is self.custom
        scheduled = self.takes_schedule(regulariser) and not is_custom
        arguments = self.settings.arguments(regulariser, scheduled=scheduled)
        if arguments["reg"] and not arguments["tol"]:
            arguments["tol"] = self.instance.tol
        if self.start and arguments["reg"] and not is_custom:
            arguments["init"] = list(self.start)
        arguments["method"] = method.run if is_custom else method.name
        arguments |= {option.name: self.option(option, name) for option in method.options}
        # The scaling form is there to be watched overflowing.
        if arguments["backend"] == "cupy" and (
            GPU not in method.takes or arguments.get("form") == "scaling"
        ):
            arguments["backend"] = "scipy"
        return arguments

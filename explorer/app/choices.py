"""From a visitor's settings to the arguments of the runs to show."""

from collections.abc import Callable
from typing import Any

import numpy as np
import param

from explorer._arrays import Floats
from explorer.app.settings import REGULARISERS, Settings
from explorer.app.study import PATH_POINTS
from explorer.errors import InputError
from explorer.solvers.custom import name_of
from explorer.solvers.loop import reg_scale
from explorer.solvers.registry import Method, Option


class Choices(param.Parameterized):
    """The part of a session that only reads its settings and its problem."""

    # The powers of ten, about the problem's own scale, that each strength ranges over.
    decades: dict[str, tuple[float, float]]
    has_modes = True

    def __init__(self) -> None:
        super().__init__()
        self.settings = Settings()
        self.problem: Any = None
        # A user's own solver, offered beside ours.
        self.guest: Callable[..., Any] | None = None

    def methods(self, regulariser: str) -> list[Method]:
        """Ours that take the problem, the default first."""
        raise NotImplementedError

    def scheduled(self, regulariser: str) -> bool:
        """Whether a schedule applies under this regulariser."""
        return regulariser != "exact"

    def reg_scale(self, regulariser: str) -> float:
        return reg_scale(self.problem, regulariser) if self.problem else 1.0

    @property
    def mode(self) -> str:
        return self.settings.mode if self.has_modes else "one"

    @property
    def staged(self) -> bool:
        settings = self.settings
        return (
            self.mode in ("one", "race")
            and self.scheduled(settings.regulariser)
            and settings.schedule != "constant"
        )

    def powers(self, regulariser: str) -> Floats:
        return round(2 * np.log10(self.reg_scale(regulariser))) / 2 + np.array(
            self.decades[regulariser]
        )

    def path(self) -> Floats:
        """The strengths along the regularisation path, from the largest down."""
        low, high = self.powers(self.settings.regulariser)
        return np.logspace(high - 0.5, low + 0.5, PATH_POINTS)

    def offered(self, regulariser: str) -> list[Method]:
        own = (
            [Method(name_of(self.guest), self.guest, "Your own solver.", frozenset(), 0)]
            if self.guest
            else []
        )
        return self.methods(regulariser) + own

    def method(self, regulariser: str, name: str) -> Method | None:
        """The named method if it takes this problem, or else the default."""
        fit = self.offered(regulariser)
        return next((method for method in fit if method.name == name), fit[0] if fit else None)

    def rival(self) -> str | None:
        settings = self.settings
        first = self.method(settings.regulariser, settings.method)
        others = [
            method.name
            for method in self.offered(settings.regulariser)
            if first and method.name != first.name
        ]
        return settings.rival if settings.rival in others else next(iter(others), None)

    def option(self, option: Option, name: str | None = None) -> Any:
        """Until a method is picked by `name`, it runs as it does under `auto`."""
        default = option.unless_given((name or self.settings.method) == "auto")
        value = self.settings.options.get(option.name, default)
        fits = value in option.choices if option.choices else type(value) in (int, float)
        return value if fits else default

    def arguments(self, regulariser: str, name: str) -> dict[str, Any]:
        """What `iterate` is called with."""
        method = self.method(regulariser, name)
        if method is None:
            how = "exactly" if regulariser == "exact" else "with a quadratic penalty"
            raise InputError(
                f"A problem of this kind or size cannot be solved {how} here. Choose Entropic."
            )
        is_guest = method.run is self.guest
        chosen = self.mode in ("one", "race") and self.scheduled(regulariser) and not is_guest
        options = {option.name: self.option(option, name) for option in method.options}
        return (
            self.settings.arguments(regulariser, chosen)
            | {"method": method.run if is_guest else method.name}
            | options
        )

    def runs(self) -> dict[str, dict[str, Any]]:
        """The arguments of each run to show, by its title."""
        settings, kind = self.settings, self.settings.regulariser
        if self.mode == "compare":
            return {
                title: self.arguments(each, "auto")
                for title, each in REGULARISERS.items()
                if self.methods(each)
            }
        if self.mode == "path":
            if kind == "exact":
                raise InputError(
                    "The path follows a regulariser's strength. Choose Entropic or Quadratic."
                )
            return {"": self.arguments(kind, "auto")}
        first, method = self.arguments(kind, settings.method), self.method(kind, settings.method)
        if self.mode == "one" or method is None:
            return {"": first}
        if (rival := self.rival()) is None:
            raise InputError(
                f"Only {method.name} takes this problem, so there is no race. Choose another regulariser."
            )
        return {method.name: first, rival: self.arguments(kind, rival)}

"""The sidebar's widgets for the regulariser, its strength, the schedule and the solver."""

import math
from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import Any

import panel as pn

from explorer.app.ui import widgets as w
from explorer.app.ui.components import Slider
from explorer.app.workspace import actions
from explorer.app.workspace.modes.path import ALONG_Q
from explorer.app.workspace.session import Session
from explorer.app.workspace.settings import BOUNDS, CHOICES, STRENGTH, requirement
from explorer.solvers.registry import Option

# From 0.1% to about 30%.
_EXCESS_POWERS = (-1.0, 1.5)
_SYMBOLS = {"epsilon": "ε", "alpha": "α", "gamma": "γ"}
# The menu of modes has each of these after its mode, which it is with one more setting.
_VARIANTS = {"compare": ("Compare, with the dial", "dial"), "path": (ALONG_Q.label, "along q")}


class Sidebar:
    """Only what applies to the present choices is visible. A lesson picks among the `parts`."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._regulariser = w.control(
            session,
            w.styled(w.Buttons),
            lambda: {"options": session.solvers.regularisers, "value": self._get("regulariser")},
            partial(self._set, "regulariser"),
        )
        self._mode = w.control(
            session, w.styled(w.Select, label="Mode"), self._modes, self._take_mode
        )
        self._schedule = self._menu("schedule", "Schedule")
        self._strengths = {
            name: self._logarithmic(
                name, (f"Strength of {symbol}", symbol), partial(self._powers, name)
            )
            for name, symbol in _SYMBOLS.items()
        }
        self._dial = self._q_slider()
        self._matched, self._held = (
            self._setting("matched", w.styled(w.Check, label=label))
            for label in ("Match ε and α by their cost", "Match: hold the cost as q moves")
        )
        labels = "Cost above the optimum", "%"
        self._excess = self._logarithmic("excess", labels, lambda: _EXCESS_POWERS)
        self._stages = self._setting(
            "stages",
            w.styled(pn.widgets.TextInput, label="Earlier stages", placeholder="1, 0.5, 0.2"),
        )
        self._method, self._rival = (
            w.acting(session, w.styled(w.Select, label=label), partial(self._set, name))
            for name, label in (("method", "Solver"), ("rival", "Against"))
        )
        self._summary, self._options = w.note(margin=0), w.column()
        self._expert_options = w.column()
        self._shown_options: tuple[Option, ...] = ()
        self._option_widgets: dict[Option, Any] = {}
        self.parts = {
            "mode": self._mode,
            "regulariser": self._regulariser,
            "dial": self._dial,
            "strength": w.column(self._excess, *self._strengths.values(), css_classes=["strength"]),
            "match": w.column(self._matched, self._held),
            "schedule": w.column(self._schedule, self._stages),
            "solver": w.column(self._method, self._summary, self._options, self._rival),
            "expert": w.fold("Expert settings", self._expert),
        }
        session.watch(self._refresh)

    def _get(self, name: str) -> Any:
        value = getattr(self._session.settings, name)
        if value is None and name == "gamma":
            return self._session.solvers.strength(self._kind(name))
        return value

    def _kind(self, name: str) -> str:
        """The regulariser that a strength is of. Two share γ."""
        kinds = [kind for kind, own in STRENGTH.items() if own == name]
        return self._get("regulariser") if self._get("regulariser") in kinds else kinds[0]

    def _powers(self, name: str) -> Iterable[float]:
        return self._session.solvers.powers(self._kind(name))

    def _modes(self) -> dict[str, Any]:
        settings, solvers, options = self._session.settings, self._session.solvers, {}
        has_pane = settings.mode == "compare" and len(settings.compared) > 2
        for label, name in CHOICES["mode"].items():
            options[label] = name
            if name in _VARIANTS and (solvers.has_dial or has_pane):
                options.update([_VARIANTS[name]])
        value = "along q" if solvers.along_q else "dial" if has_pane else settings.mode
        return {"options": options, "value": value}

    def _take_mode(self, name: str) -> None:
        has_pane = len(self._session.settings.compared) > 2
        settings: dict[str, Any] = {
            "dial": {"mode": "compare"} | ({} if has_pane else {"regulariser": "Tsallis"}),
            "compare": {"regulariser": "KL"} if has_pane else {},
            "along q": {"mode": "path", "along": "q"},
        }.get(name, {})
        actions.configure(self._session, **({"mode": name, "along": "strength"} | settings))

    def _q_slider(self) -> Any:
        """Under Entropic it stands at 1, and under Quadratic at 2."""
        session, label = self._session, "Entropy to square"
        slider = w.styled(Slider, label=label, start=1, end=2, value=1, margin=(3, 8, 3, 0))

        def q() -> float:
            return float(getattr(session.solvers.regulariser(self._get("regulariser")), "q", 1))

        def slide(value: float) -> None:
            actions.set_q(session, round(value, 2), slider.gesture)

        box = w.box("q", width=76, styles={"width": "5.9em"})
        take, wanted = partial(actions.set_q, session), partial(requirement, "q")
        return w.row(
            w.control(session, slider, lambda: {"value": q()}, slide),
            w.number(session, box, q, take, lambda value: wanted(value or 0)),
            css_classes=["strength"],
        )

    def _set(self, name: str, value: Any, gesture: Hashable = None) -> None:
        actions.configure(self._session, gesture, **{name: value})

    def _setting(self, name: str, widget: Any) -> Any:
        return w.control(
            self._session, widget, lambda: {"value": self._get(name)}, partial(self._set, name)
        )

    def _menu(self, name: str, label: str) -> Any:
        return self._setting(name, w.styled(w.Select, label=label, options=CHOICES[name]))

    def _number(
        self, name: str, label: str, visible: Callable[[], bool] = lambda: True, **params: Any
    ) -> Any:
        get, take, wanted = (
            partial(self._get, name),
            partial(self._set, name),
            partial(requirement, name),
        )
        return w.number(self._session, w.box(label, **params), get, take, wanted, visible)

    def _logarithmic(
        self, name: str, labels: tuple[str, str], powers: Callable[[], Iterable[float]]
    ) -> Any:
        """A slider and a box for one setting, each with its label. `powers` gives the slider's range."""
        slider = w.styled(Slider, label=labels[0], step=0.02, margin=(3, 8, 3, 0))

        def shown() -> dict[str, float]:
            power, (low, high) = math.log10(self._get(name)), powers()
            # The value is rounded to two digits, and must not pull the handle from under the pointer.
            value = slider.value if abs(slider.value - power) < 0.025 else power
            return {"start": min(low, value), "end": max(high, value), "value": value}

        def slide(power: float) -> None:
            least, most = BOUNDS[name]
            self._set(name, min(max(float(f"{10**power:.2g}"), least), most), slider.gesture)

        box = self._number(name, labels[1], width=76, styles={"width": "5.9em"})
        return w.row(w.control(self._session, slider, shown, slide), box)

    def _expert(self) -> list[Any]:
        session = self._session
        geometric = w.row(
            self._number("start", "First stage", placeholder="auto"),
            self._number("factor", "Factor"),
        )
        session.watch(
            lambda: w.show(
                geometric, visible=session.solvers.staged and self._get("schedule") == "geometric"
            )
        )
        staged = self._number(
            "stage_tol", "Tolerance of earlier stages", lambda: session.solvers.staged
        )
        limits = w.row(
            self._number("tol", "Tolerance", placeholder="auto"),
            self._number("max_iter", "Most steps", placeholder="auto"),
        )
        return [geometric, staged, self._expert_options, limits, self._menu("backend", "Back end")]

    def _refresh(self) -> None:
        settings, solvers = self._session.settings, self._session.solvers
        shown, kind, matching = solvers.mode.controls, settings.regulariser, solvers.matching
        for name, layout in self._strengths.items():
            applies = "strength" in shown and name in map(STRENGTH.get, solvers.in_play)
            w.show(layout, visible=applies and (not matching or bool(self._session.matching.fault)))
        scheduled = solvers.takes_schedule(kind)
        for widget, visible in (
            (self._regulariser, "regulariser" in shown),
            (
                self._dial,
                solvers.dialled
                or (kind in ("KL", "L2") and solvers.has_dial and "regulariser" in shown),
            ),
            (self._matched, solvers.can_match and "Tsallis" not in solvers.in_play),
            (self._held, solvers.can_match and "Tsallis" in solvers.in_play),
            (self._excess, matching),
            (self._mode, not solvers.instance.in_time),
            (self._rival, "rival" in shown),
            (self.parts["solver"], "solver" in shown),
            (self._expert_options, "solver" in shown),
            (self._schedule, scheduled),
            (self._stages, scheduled and settings.schedule == "list"),
        ):
            w.show(widget, visible=visible)
        names = [method.name for method in solvers.offered(kind)]
        method, selection = solvers.method(kind, settings.method), solvers.selection()
        w.show(self._method, options=names, value=selection.solver)
        rivals = [name for name in names if name != selection.solver]
        w.show(self._rival, options=rivals, value=selection.rival)
        w.show(self._summary, object=w.as_note(method.summary if method else ""))
        if (options := method.options if method else ()) != self._shown_options:
            self._shown_options = options
            for column, expert in ((self._options, False), (self._expert_options, True)):
                column.objects = [self._option(o) for o in options if o.expert == expert]

    def _option(self, option: Option) -> Any:
        session = self._session

        def value() -> Any:
            return session.solvers.option(option)

        def take(new: Any) -> None:
            self._set("options", {**session.settings.options, option.name: new})

        if option in self._option_widgets:
            return self._option_widgets[option]
        if option.choices:
            widget = (
                w.styled(w.Check, label=option.label)
                if option.choices == (False, True)
                else w.styled(w.Select, label=option.label, options=list(option.choices))
            )
            w.control(session, widget, lambda: {"value": value()}, take)
        else:
            widget = w.box(option.label, placeholder="auto")
            w.number(
                session, widget, value, take, lambda new: "above 0" * (new is not None and new <= 0)
            )
        return self._option_widgets.setdefault(option, widget)

"""The sidebar's widgets for the regulariser, its strength, the schedule and the solver."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import panel as pn

from explorer.app.ui import widgets as w
from explorer.app.ui.components import Slider
from explorer.app.workspace.session import Session
from explorer.app.workspace.settings import REGULARISERS, STRENGTH
from explorer.solvers.registry import Option
from explorer.views.words import SYMBOLS

# From 0.1% to about 30%.
_EXCESS_POWERS = (-1.0, 1.5)


def _number(session: Session, name: str, label: str, **params: Any) -> Any:
    return w.bound(w.NumberBox, session.settings, name, session.refuse, label=label, **params)


def _logarithmic(
    session: Session, name: str, labels: tuple[str, str], powers: Callable[[], Iterable[float]]
) -> Any:
    """A slider and a box for one setting, each with its label. `powers` gives the slider's range."""
    settings = session.settings
    slider = w.styled(Slider, label=labels[0], step=0.02, margin=(3, 8, 3, 0))

    def refresh() -> None:
        power, (low, high) = math.log10(getattr(settings, name)), powers()
        # The value is rounded to two digits, and must not pull the handle from under the pointer.
        value = slider.value if abs(slider.value - power) < 0.025 else power
        slider.param.update(start=min(low, value), end=max(high, value), value=value)

    w.mirror(
        refresh,
        lambda: setattr(settings, name, float(f"{10**slider.value:.2g}")),
        [slider],
        (settings, [name]),
        (session, ["edits"]),
    )
    return w.row(slider, _number(session, name, labels[1], width=76, styles={"width": "5.9em"}))


def _strength(session: Session, regulariser: str) -> Any:
    labels = f"Strength of {SYMBOLS[regulariser]}", SYMBOLS[regulariser]
    return _logarithmic(
        session, STRENGTH[regulariser], labels, lambda: session.solvers.powers(regulariser)
    )


class Sidebar:
    """Only what applies to the present choices is visible. A lesson picks among the `parts`."""

    def __init__(self, session: Session) -> None:
        self._session, settings = session, session.settings
        self._regulariser = w.bound(
            pn.widgets.RadioButtonGroup, settings, "regulariser", options=REGULARISERS
        )
        self._mode = w.menu(settings, "mode", "Mode")
        self._strengths = {name: _strength(session, name) for name in STRENGTH}
        self._matched = w.bound(w.Check, settings, "matched", label="Match ε and α by their cost")
        labels = "Cost above the optimum", "%"
        self._excess = _logarithmic(session, "excess", labels, lambda: _EXCESS_POWERS)
        self._schedule = w.menu(settings, "schedule", "Schedule")
        self._stages = w.bound(
            pn.widgets.TextInput,
            settings,
            "stages",
            label="Earlier stages",
            placeholder="1, 0.5, 0.2",
        )
        self._method, self._rival = (
            w.styled(pn.widgets.Select, label=label) for label in ("Solver", "Against")
        )
        self._summary, self._options = w.note(margin=0), w.column()
        self._expert_options = w.column()
        self._shown_options: dict[Option, Any] = {}
        self.parts = {
            "mode": self._mode,
            "regulariser": self._regulariser,
            "strength": w.column(self._excess, *self._strengths.values(), css_classes=["strength"]),
            "match": self._matched,
            "schedule": w.column(self._schedule, self._stages),
            "solver": w.column(self._method, self._summary, self._options, self._rival),
            "expert": w.fold("Expert settings", self._expert),
        }
        watched = ["regulariser", "schedule", "method", "rival", "options", "mode", "matched"]
        w.mirror(
            self._refresh,
            self._pick,
            [self._method, self._rival],
            (settings, watched),
            (session, ["edits"]),
        )

    def _expert(self) -> list[Any]:
        session, settings = self._session, self._session.settings
        geometric = w.row(
            _number(session, "start", "First stage", placeholder="auto"),
            _number(session, "factor", "Factor"),
        )
        staged = _number(session, "stage_tol", "Tolerance of earlier stages")

        def refresh() -> None:
            staged.visible, geometric.visible = (
                session.solvers.staged,
                session.solvers.staged and settings.schedule == "geometric",
            )

        w.watch(refresh, (settings, ["regulariser", "schedule", "mode"]))
        limits = (
            _number(session, "tol", "Tolerance", placeholder="auto"),
            _number(session, "max_iter", "Most steps", placeholder="auto"),
        )
        backend = w.menu(settings, "backend", "Back end")
        return [geometric, staged, self._expert_options, w.row(*limits), backend]

    def _pick(self) -> None:
        self._session.settings.param.update(
            method=self._method.value, rival=self._rival.value or "auto"
        )

    def _refresh(self) -> None:
        settings, solvers = self._session.settings, self._session.solvers
        shown, kind = solvers.mode.controls, settings.regulariser
        for name, layout in self._strengths.items():
            applies = "strength" in shown and (name == kind or "regulariser" not in shown)
            layout.visible = applies and not solvers.matching
        self._regulariser.visible, self._matched.visible = "regulariser" in shown, solvers.can_match
        self._excess.visible = solvers.matching
        self._mode.visible, self._rival.visible = not solvers.instance.in_time, "rival" in shown
        self.parts["solver"].visible = self._expert_options.visible = "solver" in shown
        self._schedule.visible = solvers.takes_schedule(kind)
        self._stages.visible = self._schedule.visible and settings.schedule == "list"
        names = [method.name for method in solvers.offered(kind)]
        method, rival = solvers.method(kind, settings.method), solvers.selection().rival
        self._method.param.update(options=names, value=method and method.name)
        self._rival.param.update(
            options=[name for name in names if name != self._method.value], value=rival
        )
        self._summary.object = w.as_note(method.summary if method else "")
        options = method.options if method else ()
        if options != tuple(self._shown_options):
            self._shown_options = {option: self._option(option) for option in options}
            for column, expert in ((self._options, False), (self._expert_options, True)):
                column.objects = [self._shown_options[o] for o in options if o.expert == expert]
        for option, widget in self._shown_options.items():
            widget.value = solvers.option(option)

    def _option(self, option: Option) -> Any:
        value = self._session.solvers.option(option)
        if option.choices == (False, True):
            widget = w.styled(w.Check, label=option.label, value=bool(value))
        elif option.choices:
            widget = w.styled(
                pn.widgets.Select, label=option.label, options=list(option.choices), value=value
            )
        else:
            widget = w.styled(
                w.NumberBox,
                self._session.refuse,
                label=option.label,
                value=value,
                placeholder="auto",
            )
        widget.param.watch(partial(self._set_option, option), "value")
        return widget

    def _set_option(self, option: Option, event: Any) -> None:
        settings = self._session.settings
        if self._session.solvers.option(option) != event.new:
            settings.options = settings.options | {option.name: event.new}

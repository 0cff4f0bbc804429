"""The sidebar's controls for the regulariser, its strength, the schedule and the solver."""

import math
from functools import partial
from typing import Any

import panel as pn

from explorer.app import widgets as w
from explorer.app.session import Session
from explorer.app.settings import REGULARISERS, STRENGTH
from explorer.solvers.registry import Option
from explorer.views.words import SYMBOLS


def number_input(owner: Any, name: str, label: str, **params: Any) -> Any:
    return w.bound(w.NumberBox, owner, name, label=label, **params)


class Strength:
    """A logarithmic slider and a box, for ε or α. The slider spans `decades` about the costs' scale."""

    def __init__(self, session: Session, regulariser: str, decades: tuple[float, float]) -> None:
        self._session, self._regulariser, self._decades = session, regulariser, decades
        self._name, self._moving = STRENGTH[regulariser], False
        symbol = SYMBOLS[regulariser]
        self._slider = w.styled(
            pn.widgets.FloatSlider,
            label="Strength",
            step=0.02,
            show_value=False,
            tooltips=False,
            margin=(3, 8, 3, 0),
        )
        box = number_input(session.settings, self._name, symbol, width=76)
        self.layout = w.row(self._slider, box)
        w.watch(self._show, (session.settings, [self._name]), (session, ["edits"]))
        self._slider.param.watch(self._slide, "value")

    def _show(self) -> None:
        value = getattr(self._session.settings, self._name)
        if self._moving:
            return
        power, centre = (
            math.log10(value),
            round(math.log10(self._session.reg_scale(self._regulariser)) * 2) / 2,
        )
        self._moving = True
        self._slider.param.update(
            start=min(centre + self._decades[0], power),
            end=max(centre + self._decades[1], power),
            value=power,
        )
        self._moving = False

    def _slide(self, event: Any) -> None:
        if not self._moving:
            self._moving = True
            setattr(self._session.settings, self._name, float(f"{10**event.new:.2g}"))
            self._moving = False


class Controls:
    """Only what applies to the present choices is visible."""

    def __init__(self, session: Session, decades: dict[str, tuple[float, float]]) -> None:
        self._session, settings = session, session.settings
        self._refreshing = False
        self.regulariser = w.bound(
            pn.widgets.RadioButtonGroup, settings, "regulariser", options=REGULARISERS
        )
        self.strengths = {name: Strength(session, name, decades[name]).layout for name in STRENGTH}
        self.schedule = w.bound(
            pn.widgets.Select,
            settings,
            "schedule",
            label="Schedule",
            options=settings.param.schedule.names,
        )
        self._stages = w.bound(
            pn.widgets.TextInput,
            settings,
            "stages",
            label="Earlier stages",
            placeholder="1, 0.5, 0.2",
        )
        self._method = w.styled(pn.widgets.Select, label="Solver")
        self._method.param.watch(self._pick, "value")
        self._summary, self._options = w.note(margin=0), w.column()
        self._shown_options: dict[Option, Any] = {}
        self.solver = w.column(self._method, self._summary, self._options)
        self.expert = w.fold("Expert settings", self._expert)
        self.parts = [
            w.heading("Regulariser"),
            self.regulariser,
            *self.strengths.values(),
            self.schedule,
            self._stages,
            self.solver,
            self.expert,
        ]
        w.watch(
            self._refresh,
            (settings, ["regulariser", "schedule", "method", "options"]),
            (session, ["edits"]),
        )

    def _expert(self) -> list[Any]:
        settings = self._session.settings
        geometric = w.row(
            number_input(settings, "start", "First stage", placeholder="auto"),
            number_input(settings, "factor", "Factor"),
        )
        staged = number_input(settings, "stage_tol", "Tolerance of earlier stages")

        def refresh() -> None:
            staged.visible = (
                self._session.scheduled(settings.regulariser) and settings.schedule != "constant"
            )
            geometric.visible = staged.visible and settings.schedule == "geometric"

        w.watch(refresh, (settings, ["regulariser", "schedule"]))
        limits = (
            number_input(settings, "tol", "Tolerance", placeholder="auto"),
            number_input(settings, "max_iter", "Most steps", placeholder="auto"),
        )
        return [geometric, staged, w.row(*limits)]

    def _pick(self, event: Any) -> None:
        if not self._refreshing:
            self._session.settings.method = event.new

    def _refresh(self) -> None:
        session, settings = self._session, self._session.settings
        for name, layout in self.strengths.items():
            layout.visible = settings.regulariser == name
        self.schedule.visible = session.scheduled(settings.regulariser)
        self._stages.visible = self.schedule.visible and settings.schedule == "list"
        names = [method.name for method in session.methods(settings.regulariser)]
        method = session.method(settings.regulariser, settings.method)
        self._refreshing = True
        self._method.param.update(options=names, value=method and method.name)
        self._refreshing = False
        self._summary.object = w.as_note(method.summary if method else "")
        options = method.options if method else ()
        if options != tuple(self._shown_options):
            self._shown_options = {option: self._option(option) for option in options}
            self._options.objects = list(self._shown_options.values())
        for option, widget in self._shown_options.items():
            widget.value = settings.options.get(option.name, option.default)

    def _option(self, option: Option) -> Any:
        value = self._session.settings.options.get(option.name, option.default)
        if option.choices == (False, True):
            widget = w.styled(w.Check, label=option.label, value=value)
        elif option.choices:
            widget = w.styled(
                pn.widgets.Select, label=option.label, options=list(option.choices), value=value
            )
        else:
            widget = w.styled(w.NumberBox, label=option.label, value=value, placeholder="auto")
        widget.param.watch(partial(self._set_option, option), "value")
        return widget

    def _set_option(self, option: Option, event: Any) -> None:
        settings = self._session.settings
        if settings.options.get(option.name, option.default) != event.new:
            settings.options = settings.options | {option.name: event.new}

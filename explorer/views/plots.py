"""What `ex.plot` draws."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv

from explorer.analysis.sweep import Sweep
from explorer.errors import InputError, UnsupportedError
from explorer.solvers.state import State
from explorer.views import words
from explorer.views.charts.convergence import convergence
from explorer.views.charts.path import barcode, path_charts
from explorer.views.render.holo import overlay
from explorer.views.stills import pictures_of


def plot(subject: Any, view: str | None, options: dict[str, Any]) -> Any:
    if isinstance(subject, Sweep):
        return _path(subject)
    subjects = (
        list(subject)
        if isinstance(subject, Sequence) and not isinstance(subject, str)
        else [subject]
    )
    if not subjects:
        raise InputError("There is nothing to plot.")
    if view in ("Error", "Error by time"):
        chart = convergence(subjects, seconds=view != "Error")
        return overlay(chart)
    if view == "Barcode":
        return overlay(barcode(subjects))
    size = (560, 400) if len(subjects) == 1 else (840 // min(len(subjects), 3) - 20, 320)
    pictures = list(pictures_of(subjects, view, size=size, **options))
    for picture, state in zip(pictures, subjects, strict=True):
        picture.title = words.regularisation(state) if isinstance(state, State) else ""
        picture.bars = picture.bars if picture is pictures[-1] else []
    drawn = [overlay(picture, size=size) for picture in pictures]
    return (
        drawn[0]
        if len(drawn) == 1
        else hv.Layout(drawn).cols(3).opts(shared_axes=False, backend="bokeh")
    )


def _path(sweep: Sweep) -> Any:
    states = sorted((result for result in sweep if result.reg), key=lambda result: -result.reg)
    if not states:
        raise InputError("A path needs a reg above 0.")
    regs, optimum, threshold = (states[-1].reg, states[0].reg), None, None
    try:
        optimum = sweep.optimum
        threshold = sweep.exact_below if states[0].reg_type == "L2" else None
    except UnsupportedError:
        pass  # With soft marginals there is no linear program to compare with.
    found = path_charts(states, regs, optimum, threshold)
    return hv.Layout(list(map(overlay, found))).cols(2).opts(shared_axes=False, backend="bokeh")

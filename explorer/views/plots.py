"""What `ex.plot` draws."""

from collections.abc import Sequence
from typing import Any

from explorer.analysis.sweep import Sweep
from explorer.errors import InputError, UnsupportedError
from explorer.solvers.state import State
from explorer.views import words
from explorer.views.charts.convergence import convergence
from explorer.views.charts.path import barcode, path_charts
from explorer.views.render.holo import overlay, side_by_side
from explorer.views.stills import last_of_run, pictures_of

# In pixels: one picture, and a row of several. A notebook's column is about this wide.
_ALONE, _WIDTH = (720, 480), 870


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
    steps = [getattr(each, "_history", None) for each in subjects]
    if view == "Dual geometry" and len(subjects) > 1 and all(each is steps[0] for each in steps):
        # The states of one run make one picture of its steps.
        return overlay(last_of_run(subjects, view, size=_ALONE, **options), size=_ALONE)
    columns = 2 if len(subjects) in (2, 4) else 3
    size = _ALONE if len(subjects) == 1 else (_WIDTH // columns, 440)
    pictures = list(pictures_of(subjects, view, size=size, **options))
    for picture, state in zip(pictures, subjects, strict=True):
        if isinstance(state, State):
            parts = words.regularisation(state), f"{words.in_use(state)} {words.noun(state)}"
            picture.title = (":\n" if len(subjects) > 2 else ": ").join(parts)
    if len(pictures) == 1:
        return overlay(pictures[0], size=size)
    drawn = [overlay(picture, size=size, alone=False) for picture in pictures]
    return side_by_side(drawn, columns)


def _path(sweep: Sweep) -> Any:
    states = sorted((result for result in sweep if result.reg), key=lambda result: -result.reg)
    if not states:
        raise InputError("A path needs a reg above 0.")
    regs, optimum, threshold = (states[-1].reg, states[0].reg), None, None
    try:
        optimum = sweep.optimum
        threshold = sweep.exact_below if states[0].regulariser._kernels == "L2" else None
    except UnsupportedError:
        pass  # With soft marginals there is no linear program to compare with.
    found = path_charts(states, regs, optimum, threshold)
    return side_by_side(list(map(overlay, found)), 2)

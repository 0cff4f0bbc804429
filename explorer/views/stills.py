"""The default pictures of states, for notebooks and for export."""

import io
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from explorer.errors import InputError
from explorer.problems.flow import FlowProblem
from explorer.solvers.state import State
from explorer.views import words
from explorer.views.choice import coupling_views
from explorer.views.flow import FlowViews
from explorer.views.flow_scales import FlowScales
from explorer.views.geometry import Geometry
from explorer.views.graph import DEFAULT_LAYERS, LAYERS
from explorer.views.picture import Picture
from explorer.views.raster import raster
from explorer.views.sheet import Sheet
from explorer.views.svg import svg_of

_MOST_FRAMES = 40


def pictures_of(
    subjects: Sequence[Any],
    view: str | None = None,
    layers: Collection[str] = DEFAULT_LAYERS,
    time: float = 0.5,
    size: tuple[float, float] = (800, 560),
    like: Sequence[State] = (),
) -> Iterator[Picture]:
    """States of one problem, or the problem itself, on the scales of the states `like` or their own."""
    states = [subject if isinstance(subject, State) else None for subject in subjects]
    problem = states[0].problem if states[0] else subjects[0]
    if unknown := set(layers) - LAYERS.keys():
        raise InputError(f"There is no layer {min(unknown)!r}. The layers: {', '.join(LAYERS)}.")
    if isinstance(problem, FlowProblem):
        views, given = FlowViews(Geometry(problem)), like or list(filter(None, states))
        scales = FlowScales.of(*given) if given else FlowScales.guessed(problem)
        return (
            views.picture(view or views.names[0], state, scales, layers, size=size)
            for state in states
        )
    if not hasattr(problem, "_ground"):
        raise InputError(f"Expected a problem or its states, but got {type(problem).__name__}.")
    others = coupling_views(problem)
    return (
        others.picture(view or others.names[0], state, time, alone=size[0] < 500)
        for state in states
    )


def spaced(states: Iterable[Any]) -> list[Any]:
    """A few of a run's states, the first and last among them, without ever holding many."""
    kept: list[tuple[int, Any]] = []
    for k, state in enumerate(states):
        if len(kept) > 1 and kept[-1][0] < 1.05 * kept[-2][0]:
            kept.pop()
        kept.append((k, state))
    return (
        [
            kept[k][1]
            for k in np.unique(np.linspace(0, len(kept) - 1, _MOST_FRAMES).round().astype(int))
        ]
        if kept
        else []
    )


def sheets_of(states: Sequence[State], **options: Any) -> Iterator[Sheet]:
    for state, picture in zip(
        states, pictures_of(states, like=states[-1:], **options), strict=True
    ):
        yield Sheet(
            [picture], f"Step {state.n_iters:,}: " * (len(states) > 1) + words.sentence(state, None)
        )


def encoded(sheets: Iterable[Sheet], suffix: str) -> bytes:
    """A PNG or an SVG of the last sheet, or a GIF or an HTML replay of them all."""
    stream = io.BytesIO()
    if suffix == ".html":
        page = Path(__file__).with_name("replay.html").read_text(encoding="utf-8")
        return page.replace(
            "<!-- frames -->", "\n".join(f"<template>{svg_of(s)}</template>" for s in sheets)
        ).encode()
    if suffix == ".gif":
        first, *rest = (raster(sheet).reduce(2).quantize(128) for sheet in sheets)
        first.save(
            stream,
            "GIF",
            save_all=True,
            append_images=rest,
            loop=0,
            duration=[160] * len(rest) + [2000] if rest else 2000,
        )
    elif suffix == ".svg":
        return svg_of(list(sheets)[-1]).encode()
    else:
        raster(list(sheets)[-1]).save(stream, "PNG")
    return stream.getvalue()

"""From a sketch to a coupling, a barycenter or a gradient flow, or to what it still lacks."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from explorer.analysis.gradient_flow import as_one_run
from explorer.app.couplings.draft import Sketch, Unfinished
from explorer.app.couplings.mouse import TOOLS
from explorer.app.playback.worker import Job
from explorer.app.workspace.instance import Instance
from explorer.app.workspace.notice import Notice
from explorer.errors import InputError
from explorer.problems.coupling import CouplingProblem
from explorer.problems.porous import PorousStep
from explorer.solvers import registry
from explorer.solvers.couplings.methods import METHODS, features
from explorer.solvers.loop import iterate
from explorer.solvers.state import State
from explorer.views.couplings.clouds import Clouds
from explorer.views.couplings.images import Images
from explorer.views.couplings.registry import CouplingViews

# In pairs. Past _LARGE, runs get a looser tolerance and a shorter path, so that they stay live.
_LARGE = 10**5
# The optimum is worked out beside each run up to the first. Methods that try every pair are heavy work
# past the second, and are not offered past the third.
_MOST_FOR_OPTIMUM, _MOST_LIGHT, _MOST_DENSE = 10**6, 2 * 10**6, 17 * 10**6
# Between images, the optimum takes under half a second up to 128².
_MOST_PRICED = 128**4
# A state keeps about this much for each bin.
_BYTES_EACH = 60
# The optimum waits this many seconds, in case a stroke is still going on.
_DELAY = 0.3
_TIME_STEPS = 150
# So few pairs have no fine structure, and their plans change at strengths near the costs themselves.
_TINY, _TINY_DECADES = 30, ((-1.5, 2.5), (-1.5, 2.5))


def build(draft: Sketch, last: Instance | None = None) -> Instance:
    """While there is no problem, the menu of solvers stays as it was."""
    problem, fault = None, None
    try:
        problem = draft.problem()
    except InputError as error:
        fault = Notice(str(error), "hint" if isinstance(error, Unfinished) else "alarm")
    views = CouplingViews(draft.measures(problem), problem)
    in_space = type(views.measures) in (Images, Clouds)
    # Points on a line cannot be placed on a plane.
    on_a_line = draft.kind == "points" and draft.coordinates(draft.layers[0]).shape[1] < 2
    tools = TOOLS["given" if on_a_line else draft.kind]
    unsolved = Instance(
        draft=draft,
        fault=fault,
        views=views,
        opening_view="Interpolation"
        if getattr(views.measures, "greys", None) and draft.kind == "images"
        else None,
        # Landing has only the outlines of pictures, in which a visitor would not know their own.
        compared_view="Interpolation"
        if draft.as_given and draft.kind == "images"
        else "Landing"
        if in_space
        else None,
        tools=tools,
        editable=[name for name in views.names if views.view(name).editable],
        # A stray click should not add to a file's points.
        opening_tool="Inspect" if draft.as_given and problem else next(iter(tools)),
        charts=("Error",),
        methods=last.methods if last else METHODS,
        scheduled=("KL",),
        decades=((-4.5, 0), (-4, 1.5)),
        strengths=_strengths,
        in_time=draft.kind == "flow",
    )
    if problem is None:
        return unsolved
    is_coupling, shape = isinstance(problem, CouplingProblem), problem._ground.shape
    has_optimum = is_coupling and not problem.unbalanced
    sides = (np.count_nonzero(problem.a), np.count_nonzero(problem.b)) if is_coupling else shape
    pairs, methods = int(np.prod(sides)), registry.fitting(METHODS, features(problem))
    priced = has_optimum and problem._ground.matrix is None
    searching = ("multiscale", "quadratic", "dual-newton", *["exact"] * priced)
    if isinstance(problem, PorousStep):  # Its many time steps must each be quick.
        methods = registry.fitting(methods, {registry.KL})
    if pairs > _MOST_DENSE and draft.kind != "given":
        methods = [method for method in methods if method.name in searching]
    exact = partial(Job, partial(iterate, problem), heavy=pairs > _LARGE)
    most_for_optimum = _MOST_PRICED if priced and problem._ground.grid else _MOST_FOR_OPTIMUM
    return replace(
        unsolved,
        problem=problem,
        charts=(
            "Error",
            *["Response"] * is_coupling,
            *["Bracket"] * has_optimum,
            *["Barcode"] * is_coupling,
        ),
        methods=methods,
        decades=_TINY_DECADES if pairs <= _TINY else unsolved.decades,
        path_floor=10 if pairs > _LARGE else 1,
        tol=1e-3 if pairs > _LARGE else 1e-6,
        state_bytes=_BYTES_EACH * sum(shape) * (3 if draft.kind == "barycenter" else 1),
        quick_methods=("auto", "multiscale") if pairs > _MOST_LIGHT else None,
        can_start_from=partial(_can_start_from, problem),
        run=_time_steps if isinstance(problem, PorousStep) else iterate,
        exact=exact if has_optimum and pairs <= most_for_optimum else None,
        exact_delay=_DELAY,
    )


def _strengths(instance: Instance) -> dict[str, float]:
    """On a grid, ε is 0.6 h², which is sharp; on a line it is 16 h², so that the blur can be seen."""
    if shape := getattr(instance.problem, "shape", None):
        epsilon = (0.6 if len(shape) > 1 else 16) / max(shape) ** 2
    else:
        epsilon = instance.reg_scale("KL") / 30
    return {
        "epsilon": float(f"{epsilon:.2g}"),
        "alpha": float(f"{instance.reg_scale('L2') / 30:.1g}"),
    }


def _can_start_from(problem: Any, state: State) -> bool:
    """At a small ε, the potentials of another picture are a worse start than a coarse level."""
    return state.problem is problem and state.method != "multiscale" and not state.level


def _time_steps(problem: PorousStep, **arguments: Any) -> Iterator[State]:
    return as_one_run(problem, _TIME_STEPS, arguments)

"""What `plot` and `export` draw: from their subject and options to sheets."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import ceil, inf
from typing import Any

from explorer.analysis.sweep import Sweep
from explorer.errors import InputError
from explorer.io.answers import state_of
from explorer.problems.flow import FlowProblem
from explorer.solvers.state import Result, State
from explorer.views import words
from explorer.views.canvas.picture import Picture
from explorer.views.charts import registry as charts
from explorer.views.options import Options
from explorer.views.render.sheet import FONT_SIZE, LEAST_PANE, Sheet, Size, usual_columns
from explorer.views.render.styling import recoloured
from explorer.views.stills import TIMES, Stills, problem_of, spaced

# In pixels: one picture, a chart, and a row of several pictures. A notebook's column is about this wide.
_ALONE, _CHART, _ROW = (720, 480), (440, 320), (870, 440)
# Given only a width, a picture is at most this many times as tall. Tiers fill what they are given, so they
# get so many pixels for each node, but at least this share of the width and at most a page's pixels.
_TALLEST, _TIER_ROW, _SHORTEST, _PAGE = 1.25, 15, 0.75, 860
# In pixels: the least width of a graph that stands beside others, and the least size of a chart.
_LEAST_GRAPH, _LEAST_CHART = 220, (200, 150)
# In pixels: about what a legend and a caption take. A figure below the second height has a title instead.
_FOOT, _LEAST_CAPTIONED = 80, 200


def subjects_in(subject: Any, options: Options) -> Sequence[Any]:
    """Problems and states, or a sweep. A flow or a plan from elsewhere has become a state."""
    given = {n: each for n in ("flow", "plan") if (each := getattr(options, n)) is not None}
    if given:
        problem = problem_of(subject)
        if len(given) > 1 or ("plan" in given and isinstance(problem, FlowProblem)):
            raise InputError("Give a flow for a graph, or a plan for a coupling.")
        reg_type = "KL" if options.reg_type is None else options.reg_type
        return [state_of(problem, *given.values(), options.reg or 0.0, reg_type)]  # type: ignore[call-arg]
    if options.reg is not None or options.reg_type is not None:
        raise InputError("reg and reg_type go with a flow or a plan. To draw ours, solve first.")
    if isinstance(subject, (str, bytes)) or not isinstance(subject, Iterable):
        subject = [subject]
    subjects = subject if isinstance(subject, Sequence) else spaced(subject)
    if not subjects:
        raise InputError("There is nothing to plot.")
    for each in subjects:
        problem_of(each)
    return subjects


def sheet_of(subjects: Sequence[Any], options: Options, to_file: bool = False) -> Sheet:
    """A file has only the last state of a run, and says in a sentence what a lone state is."""
    found: Sequence[Picture] = charts.charts_of(subjects, options.view)
    if found:
        found = [recoloured(each, options.cmap) for each in found] if options.cmap else found
        columns = _columns(len(found), _LEAST_CHART[0], options)
        if to_file and columns == 1 and _pixels(options)[1] < len(found) * _LEAST_CHART[1]:
            found = found[:1]
        pane: Size = _CHART if len(found) == 1 else (_ROW[0] // len(found), _CHART[1])
        return _styled(Sheet(_titled(found, options), pane=pane, columns=columns), options)
    trail: Sequence[State] = ()
    if charts.is_one_run(subjects) and (to_file or options.view == "Dual geometry"):
        subjects, trail = subjects[-1:], subjects
    stills, lone = Stills(subjects, options), len(subjects) == 1
    _check_view(stills, subjects, options.view)
    roomy = _pixels(options)[1] > _LEAST_CAPTIONED
    captioned = to_file and lone and roomy and isinstance(subjects[0], State)

    def draw(size: Size) -> list[Picture]:
        pictures = stills.side_by_side(subjects, size, trail=trail)
        for picture, state in zip(pictures, subjects, strict=True):
            if isinstance(state, State) and not captioned and len(trail) < 2:
                picture.title = (":\n" if len(subjects) > 2 else ": ").join(_heading(state))
        return _titled(pictures, options)

    pane, columns = _panes(stills, subjects, options)
    caption = words.sentence(subjects[0], None) if captioned and options.title is None else ""
    return _styled(Sheet(draw(pane), caption, pane, draw, columns=columns), options)


def animation_of(subjects: Sequence[Any], options: Options) -> list[Sheet]:
    """A sheet for each of a run's states. For one state's interpolation, one for each time."""
    if options.view in charts.NAMES or not all(isinstance(each, State) for each in subjects):
        return [sheet_of(subjects, options, to_file=True)]
    states = spaced(subjects)
    stills = Stills(states[-1:], options)
    pane, _ = _panes(stills, states[-1:], options)
    _check_view(stills, states, options.view)
    if len(states) == 1 and options.view == "Interpolation" and options.time is None:
        frames = [(stills.picture(states[0], pane, time=t), "", states[0]) for t in TIMES]
    else:
        # A sweep's results are each a run of their own.
        run = len(states) > 1 and charts.is_one_run(states)
        frames = [
            (stills.picture(state, pane, states[: k + 1]), f"Step {state.n_iters:,}: " * run, state)
            for k, state in enumerate(states)
        ]
    said = {id(state): words.sentence(state, None) for state in states}
    return [
        _styled(Sheet(_titled([picture], options), step + said[id(state)], pane), options)
        for picture, step, state in frames
    ]


def plot(subjects: Sequence[Any], ax: Any, options: Options) -> Any:
    if ax is None:
        from explorer.views.render.holo import layout_of

        return layout_of(sheet_of(subjects, options), options.font_size)
    from explorer.views.render.figure import axes_in, draw_into

    axes = axes_in(ax)
    if isinstance(subjects, Sweep) and len(axes) == 1:
        options = replace(options, view=options.view or charts.OF_SWEEP[0])
    draw_into(axes, sheet_of(subjects, options))
    return ax


def _heading(state: State) -> tuple[str, str]:
    """The stage matters only on the way to an answer."""
    objective = words.regularisation(state)
    if isinstance(state, Result):
        objective = (
            objective.partition(", stage")[0] if state.converged else f"{objective}, not converged"
        )
    return objective, f"{words.in_use(state)} {words.noun(state)}"


def _check_view(stills: Stills, subjects: Sequence[Any], view: str | None) -> None:
    for subject in subjects:
        names = stills.views_of(subject).names
        if view and view not in names:
            raise InputError(
                f"view is {view!r}: for this problem it must be one of {names}, or one of the "
                f"charts {list(charts.NAMES)}."
            )


def _pixels(options: Options) -> Size:
    """The size that was asked for. A side that was not has no limit."""
    scale = 72 * 12 / (options.font_size or FONT_SIZE)
    width, height = options.size or (None, None)
    return scale * (width or inf), scale * (height or inf)


def _columns(count: int, least: float, options: Options) -> int:
    """Fewer than usual, if each would have less than `least` pixels."""
    return int(max(min(usual_columns(count), _pixels(options)[0] / least), 1))


def _panes(stills: Stills, subjects: Sequence[Any], options: Options) -> tuple[Size, int]:
    """Each one's pixels, and the columns. With a size they are a first guess: the legend is not yet known."""
    count, (width, height) = len(subjects), _pixels(options)
    of_graphs = isinstance(problem_of(subjects[0]), FlowProblem)
    columns = _columns(count, _LEAST_GRAPH if of_graphs else LEAST_PANE, options)
    if not options.size:
        return _ALONE if count == 1 else (_ROW[0] // columns, _ROW[1]), columns
    if height < inf:
        columns = max(range(1, count + 1), key=lambda c: min(width / c, height / ceil(count / c)))
    rows, across = ceil(count / columns), width / columns
    if height < inf:
        down = (height - _FOOT) / rows
    elif tiers := [len(tier.nodes) for each in subjects for tier in stills.tiers_of(each)]:
        down = min(max(_TIER_ROW * (max(tiers) + 3), _SHORTEST * across), _PAGE / rows)
    else:
        down = min(_TALLEST * across, max(_PAGE / rows, _SHORTEST * across))
    return (max(across, LEAST_PANE), max(down, LEAST_PANE)), columns


def _titled(pictures: Sequence[Picture], options: Options) -> list[Picture]:
    """One title for several pictures is the sheet's, and they keep their own."""
    titles = options.title
    if titles is None or (isinstance(titles, str) and titles and len(pictures) > 1):
        return list(pictures)
    titles = [titles] * len(pictures) if isinstance(titles, str) else titles
    if len(titles) != len(pictures):
        raise InputError(
            f"title must have one for each picture: {len(pictures)}, not {len(titles)}."
        )
    return [replace(each, title=title) for each, title in zip(pictures, titles, strict=True)]


def _styled(sheet: Sheet, options: Options) -> Sheet:
    title = options.title if isinstance(options.title, str) and len(sheet.pictures) > 1 else ""
    return replace(sheet, title=title, size=options.size, font_size=options.font_size or FONT_SIZE)

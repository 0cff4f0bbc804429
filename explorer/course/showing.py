"""Sliders, charts and pictures, which are live in Jupyter and precomputed on the static site."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from explorer.analysis.difference import Difference
from explorer.errors import InputError
from explorer.problems import checks
from explorer.problems.flow import FlowProblem
from explorer.views.canvas.picture import number
from explorer.views.charts.lines import lines

# In pixels. A notebook's column is about this wide.
_WIDTH, _HEIGHT, _MOST_ALONE = 870, 400, 410


def start() -> None:
    """Get a notebook ready to draw. What that needs goes into the page, so it works offline.

    Examples
    --------
    >>> from explorer import course
    >>> course.start()
    """
    shell = sys.modules.get("IPython")
    if shell and shell.get_ipython():
        import holoviews as hv

        from explorer.app.ui.internals import inline_stylesheets

        hv.extension("bokeh", inline=True, logo=False)
        inline_stylesheets()


@dataclass(frozen=True)
class Slider:
    draw: Callable[..., Any]
    name: str
    values: tuple[Any, ...]
    first: int

    @property
    def labels(self) -> list[str]:
        return [value if isinstance(value, str) else number(value) for value in self.values]

    def _ipython_display_(self) -> None:
        import ipywidgets
        from IPython.display import display

        control = ipywidgets.SelectionSlider(
            options=list(zip(self.labels, self.values, strict=True)),
            index=self.first,
            description=self.name,
            continuous_update=False,
            layout={"width": "30em"},
        )
        display(ipywidgets.interactive(_shown(self.draw, display), **{self.name: control}))


def _shown(draw: Callable[..., Any], display: Callable[[Any], Any]) -> Callable[..., None]:
    def show(**value: Any) -> None:
        if (drawn := draw(**value)) is not None:
            display(drawn)

    return show


def slider(draw: Callable[..., Any], **values: Iterable[Any]) -> Any:
    """Show what a function prints and returns, under a slider for its argument.

    Parameters
    ----------
    draw : callable
        Its argument's default, if that is among the values, is where the slider starts.
    **values
        That argument's name, with the numbers or words to choose from.

    Returns
    -------
    object
        It displays itself in a notebook.

    Examples
    --------
    >>> import explorer as ex
    >>> from explorer import course
    >>> routes = ex.presets.two_routes()
    >>> live = course.slider(lambda epsilon: ex.plot(ex.solve(routes, epsilon)), epsilon=[0.1, 1])
    """
    given = {name: tuple(each) for name, each in values.items()}
    if len(given) != 1 or not all(given.values()):
        raise InputError("A slider takes one name with its values, as in epsilon=[0.1, 1].")
    ((name, choices),) = given.items()
    default = getattr(inspect.signature(draw).parameters.get(name), "default", None)
    return Slider(draw, name, choices, choices.index(default) if default in choices else 0)


def chart(
    x: ArrayLike | None,
    curves: Mapping[str, Any],
    x_label: str = "",
    y_label: str = "",
    *,
    log: str = "",
    title: str = "",
    at: float | None = None,
) -> Any:
    """Draw curves against one axis.

    Parameters
    ----------
    x : array_like or None
        With None, each curve is a pair (x, y).
    curves : dict
        The heights of each, by its name. One whose name starts with "--" is dashed.
    x_label, y_label, title : str, optional
    log : {"", "x", "y", "xy"}, optional
        The axes that are logarithmic. What is not positive is left out of them.
    at : float, optional
        A place on the x axis to mark.

    Returns
    -------
    holoviews.Overlay

    Examples
    --------
    >>> from explorer import course
    >>> drawn = course.chart([1, 2, 4], {"squares": [1, 4, 16], "--cubes": [1, 8, 64]}, log="xy")
    """
    from explorer.views.render.holo import overlay

    pairs = {name: each if x is None else (x, each) for name, each in curves.items()}
    return overlay(lines(pairs, (x_label, y_label), log, title, at))


def row(*drawings: Any) -> Any:
    """Set charts and pictures side by side, each with its own axes.

    Parameters
    ----------
    *drawings : holoviews.Overlay

    Returns
    -------
    holoviews.Layout

    Examples
    --------
    >>> from explorer import course
    >>> len(course.row(course.chart([0, 1], {"up": [0, 1]}), course.chart([0, 1], {"down": [9, 0]})))
    2
    """
    from explorer.views.render.holo import side_by_side

    return side_by_side(drawings, len(drawings))


def picture(problem: FlowProblem, flows: Mapping[str, ArrayLike], *, signed: bool = False) -> Any:
    """Draw flows that are no solver's states, side by side and on one scale.

    Parameters
    ----------
    problem : FlowProblem
    flows : dict
        An amount for each arc, by the title of its picture.
    signed : bool, default False
        Whether they are changes of a flow, to be drawn as more and less.

    Returns
    -------
    holoviews.Overlay or holoviews.Layout

    Examples
    --------
    >>> import explorer as ex
    >>> from explorer import course
    >>> drawn = course.picture(ex.presets.two_routes(), {"a cycle": [-1, -1, 1, 1]}, signed=True)
    """
    from explorer.views.flows.embedding import Embedding
    from explorer.views.flows.graph import bare_flow_picture, graph_picture
    from explorer.views.flows.scales import FlowScales
    from explorer.views.flows.view import Frame
    from explorer.views.render.holo import overlay, side_by_side

    if not isinstance(problem, FlowProblem) or not flows:
        raise InputError("Expected a FlowProblem, and at least one flow by its title.")
    amounts = {k: checks.one_each(k, flow, problem.n_arcs, "arc") for k, flow in flows.items()}
    columns = 2 if len(flows) == 4 else min(len(flows), 3)
    size = min(_WIDTH // columns, _MOST_ALONE), _HEIGHT
    at = Embedding(problem).fitted(size)
    most, drawn = max(float(np.abs(flow).max()) for flow in amounts.values()), []
    for title, flow in amounts.items():
        if signed:
            change = Difference(0 * flow, flow, 0, 0, problem, np.zeros(0, int), np.zeros(0))
            scales = FlowScales(most or 1.0, 1.0, change=most)
            made = graph_picture(at, Frame(None, scales, size=size, difference=change))
        else:
            checks.refuse(
                title, flow, flow < 0, "a flow is 0 or more. For a change, give signed=True"
            )
            made = bare_flow_picture(at, flow, np.zeros(problem.n_nodes), (), size, most)
        made.title = title
        drawn.append(overlay(made, size=size, alone=len(flows) == 1))
    return side_by_side(drawn, columns) if len(drawn) > 1 else drawn[0]

"""The public `plot` and `export`. What they draw with is slow to import."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from explorer.errors import InputError
from explorer.io import results
from explorer.io.source import PathLike
from explorer.io.writing import write
from explorer.solvers.state import State


def export(subject: State | Iterable[State], path: PathLike, **options: Any) -> None:
    """Write an answer as a table, a graph or a picture, or a run as an animation.

    Parameters
    ----------
    subject : State, or iterable of State
        An answer, or the states of a run, such as `iterate` yields.
    path : str or os.PathLike
        Its suffix is the format. The last state goes to .csv, .graphml, .npz, .png or .svg, and up to 40
        states of the run to .gif or .html.
    **options
        For pictures, the `view`, `layers`, `time` and `source` of `plot`.

    See Also
    --------
    save : Write a problem.

    Examples
    --------
    >>> import explorer as ex
    >>> import tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> ex.export(ex.solve(ex.presets.two_routes()), f"{folder.name}/flow.csv")
    >>> ex.audit(ex.presets.two_routes(), f"{folder.name}/flow.csv").optimal
    True
    >>> folder.cleanup()
    """
    from explorer.views import stills
    from explorer.views.render.files import encoded

    suffix = Path(path).suffix.lower()
    if suffix not in (*results.SUFFIXES, ".png", ".svg", ".gif", ".html"):
        raise InputError(
            f"Cannot export as {suffix!r}. Use .csv, .graphml, .npz, .png, .svg, .gif or .html."
        )
    states = stills.spaced(subject) if isinstance(subject, Iterable) else [subject]
    if not states or not all(isinstance(state, State) for state in states):
        raise InputError("Expected a state or a run's states to export. `save` writes a problem.")
    if suffix in results.SUFFIXES:
        write(path, results.encoded(states[-1], suffix))
    else:
        first = 0 if suffix in (".gif", ".html") else len(states) - 1
        write(path, encoded(stills.sheets_of(states[first:], states[:first], **options), suffix))


def plot(subject: Any, view: str | None = None, **options: Any) -> Any:
    """Draw a problem, an answer, several answers side by side, or a sweep.

    In a notebook, call `holoviews.extension("bokeh")` first.

    Parameters
    ----------
    subject : problem, State, sequence of State, or Sweep
        Several states are drawn on shared scales.
    view : str, optional
        One of the app's views that suits the problem, such as "Graph", "Landing", "Geometry" or
        "Interpolation". "Dual geometry" draws the states of one run as its steps. States also have the
        charts "Error", "Error by time" and "Barcode".
    **options
        For a graph, `layers`: some of "flow", "net", "potentials", "active", "imbalance", "saturated" and
        "dots". For an interpolation, its `time` from 0 to 1. For "Landing", the `source` whose mass is
        followed: its place in `problem.a`.

    Returns
    -------
    holoviews.Overlay or holoviews.Layout
        One picture, or several.

    See Also
    --------
    show : The live explorer.

    Examples
    --------
    >>> import explorer as ex
    >>> answers = [ex.solve(ex.presets.two_routes(), 0.5, kind) for kind in ("KL", "L2")]
    >>> len(ex.plot(answers, layers=["flow"]))
    2
    """
    from explorer.views.plots import plot

    return plot(subject, view, options)

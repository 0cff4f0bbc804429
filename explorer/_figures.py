"""The public `plot` and `export`. What they draw with is slow to import."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from explorer.errors import InputError
from explorer.io import results
from explorer.io.source import PathLike
from explorer.io.writing import write
from explorer.solvers.state import State


def export(subject: Any, path: PathLike, **options: Any) -> None:
    """Write an answer as a table, a graph or a figure, or a run as an animation.

    Parameters
    ----------
    subject : State, iterable of State, problem or Sweep
        An answer, or the states of a run, such as `iterate` yields. A figure can also be of a problem, of
        several answers side by side, or of a sweep.
    path : str or os.PathLike
        Its suffix is the format. The last state of a run goes to .csv, .xlsx, .geojson, .graphml, .npz,
        .pdf, .png or .svg, and up to 40 of its states to .gif or .html. For one state in the view
        "Interpolation", those two run from t = 0 to 1.
    **options
        For figures, those of `plot`: `view`, `size`, `font_size`, `cmap`, `title` and the rest. Without a
        `title`, a state has a sentence under it.

    See Also
    --------
    save : Write a problem.

    Examples
    --------
    >>> import explorer as ex
    >>> import tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> result = ex.solve(ex.presets.two_routes())
    >>> ex.export(result, f"{folder.name}/flow.pdf", size=(3.3, 2.5), font_size=8, title="")
    >>> ex.export(result, f"{folder.name}/flow.csv")
    >>> ex.audit(ex.presets.two_routes(), f"{folder.name}/flow.csv").optimal
    True
    >>> folder.cleanup()
    """
    from explorer.views import plots
    from explorer.views.options import checked
    from explorer.views.render.files import ANIMATIONS, STILLS, encoded

    suffix, suffixes = Path(path).suffix.lower(), (*results.SUFFIXES, *STILLS, *ANIMATIONS)
    if suffix not in suffixes:
        raise InputError(f"Cannot export as {suffix!r}. Use one of {', '.join(suffixes)}.")
    chosen = checked(options)
    subjects = plots.subjects_in(subject, chosen)
    if suffix in STILLS:
        write(path, encoded([plots.sheet_of(subjects, chosen, to_file=True)], suffix))
    elif suffix in ANIMATIONS:
        write(path, encoded(plots.animation_of(subjects, chosen), suffix))
    elif isinstance(subjects[-1], State):
        write(path, results.encoded(subjects[-1], suffix))
    else:
        raise InputError("Expected a state or a run's states to export. `save` writes a problem.")


def plot(
    subject: Any,
    view: str | None = None,
    *,
    ax: Any = None,
    size: float | tuple[float, float] | None = None,
    font_size: float | None = None,
    cmap: Any = None,
    title: str | list[str] | None = None,
    **options: Any,
) -> Any:
    """Draw a problem, an answer, several answers side by side, or a sweep.

    It draws into Matplotlib axes if it is given some, and otherwise with HoloViews. For that, in a notebook,
    call `holoviews.extension("bokeh")` first.

    Parameters
    ----------
    subject : problem, State, sequence of those, or Sweep
        Several are drawn on shared scales.
    view : str, optional
        One of the app's views that suits the problem, such as "Graph", "Landing", "Geometry" or
        "Interpolation". "Dual geometry" draws the states of one run as its steps. States also have the
        charts "Error", "Error by time", "Amounts" and "Schedule", and those of one run "Barcode" and
        "Bracket". A sweep has "Path", "Support" and "Barcode", and by default all three.
    ax : matplotlib.axes.Axes, or list or array of them, optional
        One for each picture or chart. The legend goes under them.
    size : float or (float, float), optional
        The width, or the width and the height, in inches. With `ax`, its figure is given this size.
    font_size : float, optional
        In points. The default in Matplotlib is 8. Lines and marks grow with it.
    cmap : str, matplotlib.colors.Colormap or list of colours, optional
        For the first colour bar. On a graph that is the flow's.
    title : str or list of str, optional
        Or one for each picture. "" leaves titles out. It is set as it is written, dollar signs too.
    **options
        For a graph, `layers`: some of "flow", "net", "potentials", "active", "imbalance", "saturated" and
        "dots"; and the name of a `layout`. For clouds, the two coordinates to draw as `axes`. For an
        interpolation, its `time` from 0 to 1. For "Landing", the `source` whose mass is followed: its place
        in `problem.a`. With a problem, a `flow` or `plan` from elsewhere, and the `reg` and `reg_type` that
        it was found with.

    Returns
    -------
    holoviews.Overlay or holoviews.Layout, or ax
        One picture, or several.

    See Also
    --------
    export : Write it to a file.
    show : The live explorer.

    Examples
    --------
    >>> import explorer as ex
    >>> answers = [ex.solve(ex.presets.two_routes(), 0.5, kind) for kind in ("KL", "L2")]
    >>> len(ex.plot(answers, layers=["flow"]))
    2
    >>> from matplotlib.figure import Figure
    >>> axes = Figure((7, 3), layout="constrained").subplots(1, 2)
    >>> ex.plot(answers, ax=axes, cmap="viridis", title=["KL", "L2"])[1].get_title()
    'L2'
    """
    from explorer.views import plots
    from explorer.views.options import checked

    style = {"size": size, "font_size": font_size, "cmap": cmap, "title": title}
    chosen = checked({"view": view} | style | options)
    return plots.plot(plots.subjects_in(subject, chosen), ax, chosen)

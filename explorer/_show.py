"""The public `show`. The app is slow to import."""

from __future__ import annotations

from typing import Any


def show(subject: Any = None, **settings: Any) -> Any:
    """Open the live explorer, in a notebook or in a Panel app of your own.

    Parameters
    ----------
    subject : problem or State, optional
        What to open on. A state also gives its `reg`, `reg_type` and `method`. The default is a preset.
    **settings
        `reg`, `reg_type` and `method` are as for `solve`, and `view` as for `plot`. `mode` is "one",
        "compare", "race" or "path". `flow`, or `plan`, is an answer to check as `audit` does, against `reg`
        and `reg_type` if they are given. In a comparison, `excess` sets both strengths to cost that share
        above the optimum.

    Returns
    -------
    panel.Column
        It displays itself in a notebook. Its `.servable()` is for `panel serve`, and its `.save(path)` writes
        a still. Its parameters `problem`, `reg`, `reg_type`, `method` and `result` are what is on screen.
        They can be read, set, watched, and given a widget to follow. Reading `result` waits for the end of
        the run, unless that is paused.

    Examples
    --------
    >>> import explorer as ex
    >>> explorer = ex.show(ex.presets.town(), mode="compare")
    >>> explorer.servable() is explorer
    True
    >>> explorer = ex.show(ex.presets.two_routes(), reg=0.1, reg_type="L2")
    >>> explorer.reg = 0.5
    >>> explorer.result.flow.round(4)
    array([1.5, 1.5, 0.5, 0.5])
    """
    from explorer.app.serving.embed import show

    return show(subject, settings)

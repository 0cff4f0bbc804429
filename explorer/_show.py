"""The public `show`. The app is slow to import."""

from typing import Any


def show(subject: Any = None, **settings: Any) -> Any:
    """Open the live explorer, in a notebook or in a Panel app of your own.

    Parameters
    ----------
    subject : problem or State, optional
        What to open on. A state also gives its `reg`, `reg_type` and `method`. The default is a preset.
    **settings
        `reg`, `reg_type` and `method` are as for `solve`, and `view` as for `plot`. `mode` is "one",
        "compare", "race" or "path". `flow` is a flow to check, as for `audit`. In a comparison, `excess`
        sets both strengths to cost that share above the optimum.

    Returns
    -------
    panel.viewable.Viewable
        It displays itself in a notebook. Its `servable()` is for `panel serve`.

    Examples
    --------
    >>> import explorer as ex
    >>> explorer = ex.show(ex.presets.town(), mode="compare")
    >>> explorer.servable() is explorer
    True
    """
    from explorer.app.serving.embed import show

    return show(subject, **settings)

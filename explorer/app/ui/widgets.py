"""Panel's widgets, in the app's style."""

import re
from collections.abc import Callable
from html import escape
from typing import Any
from weakref import WeakSet

import panel as pn
import param

from explorer.app.ui import internals
from explorer.app.ui.components import static
from explorer.app.ui.internals import Buttons as Buttons
from explorer.app.ui.internals import Checks as Checks
from explorer.app.ui.internals import Select as Select
from explorer.app.workspace.session import Session
from explorer.errors import InputError
from explorer.problems.numerals import finite

LINE = "1px solid #dde1e6"
_SHEETS = [static("theme.css", "widgets.css")]
# The widgets that are being set to show a scene, which is no action of the visitor's.
_showing: WeakSet[Any] = WeakSet()


class Check(pn.viewable.Viewer):
    """A check box. Panel's own has no label that a screen reader or a click can use."""

    value = param.Boolean(False)
    visible = param.Boolean(True)

    def __init__(self, label: str, value: bool = False, **params: Any) -> None:
        super().__init__(value=value)
        self._box = pn.widgets.CheckBoxGroup(
            options=[label], value=[label] * value, visible=self.param.visible, **params
        )
        self._box.param.watch(lambda event: self.param.update(value=bool(event.new)), "value")
        self.param.watch(lambda event: self._box.param.update(value=[label] * event.new), "value")

    def __panel__(self) -> Any:
        return self._box


def styled(kind: Any, *arguments: Any, **params: Any) -> Any:
    """A widget or a pane that fills its column, unless it is given a width."""
    fill = {} if "width" in params else {"sizing_mode": "stretch_width"}
    return kind(*arguments, **({"margin": (3, 0), "stylesheets": _SHEETS} | fill | params))


def show(widget: Any, **params: Any) -> None:
    """Give a widget those of these values that it does not have yet."""
    changed = {name: value for name, value in params.items() if getattr(widget, name) != value}
    if not changed:
        return
    _showing.add(widget)
    try:
        with internals.for_every_output(widget):
            widget.param.update(changed)
        if "options" in changed:  # Panel keeps the place of a choice when the options change.
            internals.send_value_again(widget)
    finally:
        _showing.discard(widget)


def acting(session: Session, widget: Any, action: Callable[[Any], None]) -> Any:
    """The `action` is given each value that the visitor sets. If it refuses one, they are told why."""

    def act(event: Any) -> None:
        if widget in _showing or event.type == "triggered":
            return
        with internals.ONE_AT_A_TIME:
            before = session.scene
            try:
                action(event.new)
            except InputError as error:
                session.screen.refuse(error)
            if session.scene is before:  # The widget must go back to what the scene has.
                session.notify()

    widget.param.watch(act, "value")
    return widget


def control(
    session: Session,
    widget: Any,
    shown: Callable[[], dict[str, Any]],
    action: Callable[[Any], None],
) -> Any:
    """A widget that always has the parameters that are to be `shown`, and acts when it is set."""
    session.watch(lambda: show(widget, **shown()))
    return acting(session, widget, action)


def box(label: str, **params: Any) -> Any:
    """For a number of any magnitude, or for none. Panel's own shows an empty one as NaN."""
    return styled(pn.widgets.TextInput, label=label, **params)


def as_text(value: float | None) -> str:
    return "" if value is None else f"{value:.6g}"


def number(
    session: Session,
    widget: Any,
    value: Callable[[], float | None],
    action: Callable[[Any], None],
    requirement: Callable[[Any], str],
    visible: Callable[[], bool] = lambda: True,
) -> Any:
    """A `box` as a control. `requirement` says what a number must be, if it is not that."""

    def take(text: str) -> None:
        try:
            typed = finite(text) if text.strip() else None
        except InputError as error:
            raise InputError(f"{widget.label}: {error} So nothing was changed.") from None
        if wanted := requirement(typed):
            raise InputError(f"{widget.label} must be {wanted}, so nothing was changed.")
        action(typed)

    return control(session, widget, lambda: {"value": as_text(value()), "visible": visible()}, take)


def button(label: str, action: Callable[[], Any], **params: Any) -> Any:
    return styled(pn.widgets.Button, label=label, on_click=lambda _: action(), **params)


def heading(text: str, **params: Any) -> Any:
    return styled(pn.pane.HTML, f"<h2>{escape(text)}</h2>", **({"margin": (9, 0, 1, 0)} | params))


def note(text: str = "", **params: Any) -> Any:
    return styled(pn.pane.HTML, as_note(text), disable_math=True, **params)


def as_note(text: str) -> str:
    return f'<div class="note">{escape(text).replace(chr(10), "<br>")}</div>'


def as_formula(text: str) -> str:
    """Lone letters are italic; one character after _ or ^ is lowered or raised, or several in braces."""
    html = re.sub(r"(?<![a-zA-Z&])([a-zA-Zα-ω])(?![a-zA-Z])", r"‹\1›", escape(text))
    for mark, tag in (("_", "sub"), (r"\^", "sup")):
        html = re.sub(rf"{mark}(?:\{{(.*?)\}}|(‹.›|.))", rf"<{tag}>\1\2</{tag}>", html)
    return f'<div class="formula" role="math">{html.replace("‹", "<i>").replace("›", "</i>")}</div>'


def column(*objects: Any, **params: Any) -> Any:
    return internals.Column(*objects, **({"margin": 0, "sizing_mode": "stretch_width"} | params))


def row(*objects: Any, **params: Any) -> Any:
    styles = {"gap": "6px", "align-items": "flex-end"} | params.pop("styles", {})
    return internals.Row(
        *objects, **({"margin": 0, "sizing_mode": "stretch_width", "styles": styles} | params)
    )


def region(name: str, *objects: Any, **params: Any) -> Any:
    """A column that `page.css` places by its name. The stage's has all its children from the start."""
    return (pn.Column if name == "centre" else internals.Column)(
        *objects, css_classes=[name], stylesheets=[static("region.css")], margin=0, **params
    )


def fold(title: str, contents: Callable[[], list[Any]]) -> Any:
    """Folded away, and not built until it is first opened: every widget slows the first paint."""
    inside = column(visible=False)

    def toggle() -> None:
        inside.objects = inside.objects or contents()
        inside.visible = not inside.visible
        opener.label = f"{'▾' if inside.visible else '▸'} {title}"

    plain = ".bk-btn-group .bk-btn { border: 0 !important; background: none !important; "
    plain += "padding: 0; text-align: left; }"
    opener = button(f"▸ {title}", toggle, stylesheets=[*_SHEETS, plain], margin=0)
    return column(opener, inside)


def turn_to(page: Any, holder: Any, keep: int = 0) -> None:
    """Show `page` in `holder`, and hide all else but the first `keep` objects.

    Hiding comes first, or two pages would share the window for a moment.
    """
    with pn.io.hold():
        for other in holder.objects[keep:]:
            if other is not page:
                other.visible = False
        page.visible = True
        if page not in holder.objects:
            holder.append(page)

"""Panel's widgets, in the app's style."""

import re
from collections.abc import Callable
from html import escape
from typing import Any

import panel as pn
import param

from explorer.app.ui import boxes
from explorer.app.ui.components import static
from explorer.errors import InputError
from explorer.problems.numerals import finite

LINE = "1px solid #dde1e6"
_SHEETS = [static("theme.css", "widgets.css")]


class NumberBox(pn.viewable.Viewer):
    """A box for a number of any magnitude, or for none. Panel's own shows an empty one as NaN.

    What is not a number is put back, and `on_error` is told why.
    """

    value = param.Parameter(None)
    visible = param.Boolean(True)

    def __init__(
        self, on_error: Callable[[InputError], None], value: float | None = None, **params: Any
    ) -> None:
        super().__init__(value=value)
        self._on_error = on_error
        self._box = pn.widgets.TextInput(value=self._text(), visible=self.param.visible, **params)
        self._box.param.watch(self._typed, "value")
        self.param.watch(lambda _: self._box.param.update(value=self._text()), "value")

    def _text(self) -> str:
        return "" if self.value is None else f"{self.value:.6g}"

    def _typed(self, event: Any) -> None:
        if event.new == self._text():
            return
        try:
            self.value = finite(event.new) if event.new.strip() else None
        except InputError as error:
            self._on_error(InputError(f"{self._box.label}: {error}"))
        self._box.value = self._text()

    def __panel__(self) -> Any:
        return self._box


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


def bound(kind: Any, owner: Any, name: str, *arguments: Any, **params: Any) -> Any:
    """A widget that both shows and sets a parameter."""
    widget = styled(kind, *arguments, value=getattr(owner, name), **params)

    def keep(event: Any) -> None:
        try:
            setattr(owner, name, event.new)
        except ValueError:  # Out of bounds, or left empty.
            widget.value = getattr(owner, name)

    widget.param.watch(keep, "value")
    owner.param.watch(lambda event: widget.param.update(value=event.new), name)
    return widget


def menu(owner: Any, name: str, label: str, **params: Any) -> Any:
    """A drop-down list of a selector's own choices, bound to it."""
    options = owner.param[name].names
    return bound(pn.widgets.Select, owner, name, label=label, options=options, **params)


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
    return boxes.Column(*objects, **({"margin": 0, "sizing_mode": "stretch_width"} | params))


def row(*objects: Any, **params: Any) -> Any:
    styles = {"gap": "6px", "align-items": "flex-end"} | params.pop("styles", {})
    return boxes.Row(
        *objects, **({"margin": 0, "sizing_mode": "stretch_width", "styles": styles} | params)
    )


def region(name: str, *objects: Any, **params: Any) -> Any:
    """A column that `page.css` places by its name. The stage's has all its children from the start."""
    return (pn.Column if name == "centre" else boxes.Column)(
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


def watch(action: Callable[[], None], *sources: tuple[Any, list[str]]) -> None:
    """Call `action` now, and whenever one of the named parameters changes."""
    for owner, names in sources:
        owner.param.watch(lambda *_: action(), names)
    action()


def mirror(
    refresh: Callable[[], None],
    keep: Callable[[], None],
    widgets: list[Any],
    *sources: tuple[Any, list[str]],
) -> None:
    """`refresh` the widgets when the sources change, and `keep` their values when a visitor sets them."""
    refreshing = False

    def guarded() -> None:
        nonlocal refreshing
        before, refreshing = refreshing, True
        try:
            refresh()
        finally:
            refreshing = before

    watch(guarded, *sources)
    for widget in widgets:
        widget.param.watch(lambda _: None if refreshing else keep(), "value")

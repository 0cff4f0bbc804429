"""All of our Python that relies on Panel's or Bokeh's internals. `static/internals.js` has the rest.

Run the browser tests after raising the version of either.
"""

import threading
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cache
from typing import Any

import panel as pn
from bokeh.document import Document
from bokeh.models import ImportedStyleSheet
from panel.custom import JSComponent
from panel.io.notebook import replace_inline_css
from panel.io.resources import CDN_DIST, patch_stylesheet
from panel.io.state import set_curdoc
from panel.reactive import Syncable

# JupyterLab's kernel takes a page's messages on threads of their own, while cells run on another.
ONE_AT_A_TIME = threading.RLock()


def is_sent(viewable: Any) -> bool:
    """Whether it is part of a page yet."""
    return bool(viewable._models)


def is_watched(owner: Any, name: str) -> bool:
    return bool(owner.param.watchers.get(name, {}).get("value"))


def for_every_output(widget: Any) -> AbstractContextManager[Any]:
    """Panel would give all of a notebook's outputs the stylesheets of the one that was clicked."""
    served = pn.state.curdoc and pn.state.curdoc.session_context
    return (
        nullcontext()
        if served or len(getattr(widget, "_models", ())) < 2
        else set_curdoc(Document())
    )


def has_extension() -> bool:
    return bool(pn.extension._loaded)


@cache
def inline_stylesheets() -> None:
    """In a notebook, Panel has the browser fetch its own stylesheets from a CDN, even with `inline=True`."""
    usual = Syncable._process_param_change

    def inlined(sheet: Any) -> Any:
        if not isinstance(sheet, ImportedStyleSheet):
            return sheet
        patch_stylesheet(sheet, CDN_DIST)  # Panel would do so later, to those that are still local.
        return getattr(replace_inline_css(sheet), "css", sheet)

    def process(self: Any, params: dict[str, Any]) -> dict[str, Any]:
        found = usual(self, params)
        if "stylesheets" in found and not (pn.state.curdoc and pn.state.curdoc.session_context):
            found["stylesheets"] = [inlined(each) for each in found["stylesheets"]]
        return found

    Syncable._process_param_change = process


def count_busy_only_if_shown() -> None:
    """Panel counts the events in hand for its busy indicators, at a tenth of a response's cost.

    The app has none, but another on the same server may.
    """
    state: Any = pn.state
    add, remove = state._add_busy_event, state._remove_busy_event
    state._add_busy_event = lambda event: state._indicators and add(event)
    state._remove_busy_event = lambda event: state._busy_counter and remove(event)


def send_at_once(session_context: Any) -> None:
    """Frames and requests wait on each other, so Nagle's algorithm would delay every one."""
    session = getattr(session_context, "session", None)
    for connection in getattr(session, "_subscribed_connections", ()):
        if connection._socket.ws_connection is not None:
            connection._socket.set_nodelay(True)


def send_value_again(widget: Any) -> None:
    """For a menu with no options Panel would set the value in turn, without end."""
    if widget.values:
        widget.param.trigger("value")


class _Overtaken:
    """A choice can cross a change of the options on its way. It is then dropped, and the browser's widget
    is set back."""

    values: list[Any]

    def _process_property_change(self, props: dict[str, Any]) -> dict[str, Any]:
        with suppress(ValueError, IndexError):
            if self.values:
                return super()._process_property_change(props)  # type: ignore[misc]
        send_value_again(self)
        return {}


class Select(_Overtaken, pn.widgets.Select):
    pass


class Buttons(_Overtaken, pn.widgets.RadioButtonGroup):
    pass


class Checks(_Overtaken, pn.widgets.CheckBoxGroup):
    pass


class _Sparing:
    """Sends a child to the browser only once it is first shown.

    A page costs the server about 3 ms for each of its Bokeh models, and a third of them start hidden.
    """

    objects: list[Any]
    param: Any

    def _get_objects(
        self, model: Any, old_objects: list[Any], doc: Any, root: Any, comm: Any = None
    ) -> tuple[list[Any], list[Any]]:
        for gone in set(old_objects).difference(self.objects):
            gone._cleanup(root)
        models, kept, awaited = [], [], vars(self).setdefault("_awaited", set())
        for child in self.objects:
            if known := child._models.get(root.ref["id"]):
                models.append(known[0])
                kept.append(known[0])
            elif child.visible:
                with set_curdoc(doc):  # It needs that document's stylesheets.
                    models.append(child._get_model(doc, root, model, comm))
            elif child not in awaited:
                awaited.add(child)
                child.param.watch(self._shown, "visible")
        return models, kept

    def _shown(self, event: Any) -> None:
        if event.new and len(event.obj._models) < len(self._models):  # type: ignore[attr-defined]
            self.param.trigger("objects")


class Column(_Sparing, pn.Column):
    pass


class Row(_Sparing, pn.Row):
    pass


class Messenger(JSComponent):
    """As an ipywidget, a layout gets another document than Panel has noted, and messages would go astray."""

    def _send_event(self, kind: Any, **values: Any) -> None:
        super()._send_event(kind, **values)
        for ref, (model, _) in list(self._models.items()):
            if ref in pn.state._views and model.document not in (None, pn.state._views[ref][2]):
                model.document.callbacks.send_event(kind(model=model, **values))


class Root(pn.Column):
    """In a notebook, all that the browser sends comes by way of the outermost layout."""

    def _on_msg(self, *arguments: Any) -> None:
        with ONE_AT_A_TIME:
            super()._on_msg(*arguments)

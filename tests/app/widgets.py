"""A page worked through its own widgets, as a browser would work it, but without one."""

import dataclasses
from collections.abc import Mapping
from itertools import count

import numpy as np
import panel as pn
from bokeh.document import Document

from explorer.app.serving.opening import open_first_scene
from explorer.app.serving.shell import new_page
from explorer.app.sharing.keeping import Keeper
from explorer.app.ui.components import Gallery, Slider, Upload
from explorer.app.workspace import actions, showing
from explorer.app.workspace.commands import command
from explorer.io.source import Source
from tests.app.driving import settle


def on_show(layout):
    if layout.visible:
        yield layout
        for child in getattr(layout, "objects", ()):
            yield from on_show(child)


def label_of(widget):
    """A row of buttons or of check boxes goes by its first."""
    grouped = isinstance(widget, (pn.widgets.RadioButtonGroup, pn.widgets.CheckBoxGroup))
    return next(iter(widget.options), "") if grouped else widget.label


def sources(files):
    return [Source(name, d.encode() if isinstance(d, str) else d) for name, d in files.items()]


class Page:
    """It opens as a link with these words does. Each action waits for its answer."""

    # A long run is paused at this step.
    most_steps = 10**9

    def __init__(self, kind="Graphs", **words):
        self.page = new_page(kind)
        self.session = self.page.session
        self.odd = open_first_scene(self.session, {k: str(v) for k, v in words.items()}, None)
        actions.use(self.session, speed="max")
        self._keeper, self._blobs = Keeper(), {}

    @property
    def scene(self):
        return self.session.scene

    @property
    def widgets(self):
        kinds = pn.widgets.Widget, Slider, Upload
        return {label_of(w): w for w in on_show(self.page.layout) if isinstance(w, kinds)}

    def __getitem__(self, label):
        return self.widgets[label]

    def settled(self):
        session, player = self.session, self.session.player
        for _ in range(2):  # Drawing may start work in the background.
            settle(
                session,
                lambda: (
                    not session.busy
                    and all(s or t.done for s, t in zip(player.shown, player.tapes, strict=True))
                ),
            )
            settle(
                session,
                lambda: (
                    not session.busy and (player.wait is None or player.step >= self.most_steps)
                ),
            )
            if player.playing:
                command(session, "pause")
            showing.pictures(session), showing.sentence(session)
        return self

    def with_models(self):
        """Panel then does all that it does for a browser."""
        self.page.layout.get_root(Document())
        return self

    def drawn(self):
        """One frame, with its charts and the table."""
        self.page.stage._handle_msg({"ask": "changes", "events": [], "size": [800, 560]})
        return self

    @property
    def said(self):
        return showing.sentence(self.settled().session).text

    @property
    def cost(self):
        return self.settled().session.player.shown[-1].value_linear

    def set(self, label, value):
        widget = self[label]
        if isinstance(widget, pn.widgets.CheckBoxGroup) and isinstance(value, bool):
            value = [label] * value
        widget.value = (
            widget.options[value]
            if isinstance(getattr(widget, "options", 0), dict) and isinstance(value, str)
            else value
        )
        return self

    def press(self, label):
        """A button, alone or in a row."""
        if isinstance(self.widgets.get(label), pn.widgets.Button):
            assert not self[label].disabled
            self[label].clicks += 1
            return self
        rows = (w for w in self.widgets.values() if isinstance(w, pn.widgets.RadioButtonGroup))
        return self.set(label_of(next(row for row in rows if label in row.options)), label)

    def pick(self, preset):
        next(w for w in on_show(self.page.layout) if isinstance(w, Gallery))._handle_msg(preset)
        return self

    def drop(self, files):
        self.page.files.add(sources(files))
        return self.settled()

    def drag(self, *points, pixel=0.004):
        """One point is a click. A frame passes between any two."""
        kinds = ["click"] if len(points) == 1 else ["grab", *["drag"] * (len(points) - 1), "drop"]
        for kind, (x, y) in zip(kinds, [*points, points[-1]], strict=False):
            self.page.stage._apply([{"kind": kind, "x": x, "y": y, "pixel": pixel, "pane": 0}])
            self.session.poll()
        return self

    def kept(self):
        """The history that the browser would hand back. It is sent only what it lacks."""
        for sent in count(1):
            message, at = self._keeper.message("page", {"page": self.session.history}), 0
            for name, size in message["pieces"]:
                self._blobs[name] = (
                    self._blobs.get(name, b"") + message["data"][at : (at := at + size)]
                )
            self._blobs = {k: v for k, v in self._blobs.items() if k in message["names"]}
            if "record" in message:
                self.messages, self.last_bytes = sent, len(message["data"]) + len(message["record"])
                self._keeper = Keeper()
                return self._keeper.restored(message["record"], self._blobs)[1]["page"]

    def reloaded(self):
        self.session.restore(self.kept())
        return self.settled()


def differences(one, other, path="scene"):
    """Where two scenes differ by value, in any of their fields."""
    if dataclasses.is_dataclass(one) and type(one) is type(other):
        names = [f.name for f in dataclasses.fields(one) if f.init and f.name != "origin"]
        pairs = {name: (getattr(one, name), getattr(other, name)) for name in names}
    elif isinstance(one, Mapping) and isinstance(other, Mapping) and one.keys() == other.keys():
        pairs = {key: (one[key], other[key]) for key in one}
    elif (
        isinstance(one, (tuple, list))
        and isinstance(other, (tuple, list))
        and len(one) == len(other)
    ):
        pairs = dict(enumerate(zip(one, other, strict=True)))
    elif isinstance(one, np.ndarray) or isinstance(other, np.ndarray):
        return [] if np.array_equal(one, other) else [path]
    else:
        return [] if not isinstance(one, (tuple, list)) and one == other else [path]
    return [found for k, pair in pairs.items() for found in differences(*pair, f"{path}.{k}")]

"""The parts of the page that Panel has no widget for. Their JavaScript is in `static`."""

import base64
from collections.abc import Callable, Hashable
from functools import cache
from pathlib import Path
from typing import Any

import param
from panel.custom import JSComponent

from explorer.app.playback.budget import BUDGET
from explorer.app.ui.internals import Messenger
from explorer.errors import InputError
from explorer.io.source import MOST_BYTES, Source

_STATIC = Path(__file__).parent / "static"
# An upload is held this many times over, until it is read.
_COPIES = 2
_IN_SIDEBAR = {"sizing_mode": "stretch_width", "margin": (3, 0)}


# Each file's name and bytes.
Sent = list[tuple[str, bytearray]]


def sources_of(files: Sent) -> list[Source]:
    return [Source(name, bytes(data)) for name, data in files]


@cache
def static(*names: str) -> str:
    """Files joined into one text: Panel serves a component as a single module."""
    return "\n".join((_STATIC / name).read_text(encoding="utf-8") for name in names)


class Gallery(JSComponent):
    """Buttons with thumbnails. `items` holds a name, a title and an image URL for each."""

    items = param.List()
    current = param.String()

    _esm = static("dom.js", "gallery.js")
    _stylesheets = [static("theme.css", "gallery.css")]  # noqa: RUF012

    def __init__(self, on_pick: Callable[[str], None], **params: Any) -> None:
        super().__init__(**(_IN_SIDEBAR | params))
        self._on_pick = on_pick

    def _handle_msg(self, name: Any) -> None:
        if any(name == item["name"] for item in self.items):
            self._on_pick(name)


class Grid(JSComponent):
    """One page of a long table. `sheet` is what `app/graphs/table.py` shows, and `on_event` is given what
    the visitor asks of it."""

    sheet = param.Dict({})

    _esm = static("dom.js", "grid.js")
    _stylesheets = [static("theme.css", "grid.css")]  # noqa: RUF012

    def __init__(self, on_event: Callable[[dict[str, Any]], None], **params: Any) -> None:
        super().__init__(**({"sizing_mode": "stretch_both", "margin": 0} | params))
        self._on_event = on_event

    def _handle_msg(self, message: dict[str, Any]) -> None:
        self._on_event(message)


class Prose(JSComponent):
    """A step of a lesson. `shown` has its `html`, and the choice that was `chosen` or else −1."""

    shown = param.Dict({})

    _esm = static("dom.js", "question.js", "prose.js")
    _stylesheets = [static("theme.css", "prose.css", "guide.css")]  # noqa: RUF012

    def __init__(self, on_answer: Callable[[int], None], **params: Any) -> None:
        super().__init__(**(_IN_SIDEBAR | params))
        self._on_answer = on_answer

    def _handle_msg(self, chosen: Any) -> None:
        if isinstance(chosen, int):
            self._on_answer(chosen)


class Slider(JSComponent):
    """The browser's own slider. Panel's has no name for a screen reader.

    `turn` counts the times that it has been taken hold of.
    """

    label, turn = param.String(), param.Integer(0)
    value, start, end, step = (
        param.Number(0.0),
        param.Number(0.0),
        param.Number(1.0),
        param.Number(0.01),
    )

    _esm = static("dom.js", "slider.js")
    _stylesheets = [static("theme.css", "slider.css")]  # noqa: RUF012

    @property
    def gesture(self) -> Hashable:
        """The same throughout one drag."""
        return self.name, self.turn


class Anchor(JSComponent):
    """Scrolls the sidebar to its place whenever its `subject` changes."""

    subject = param.String()

    _esm = static("anchor.js")


class Receiver(Messenger):
    """Takes files from `transfer.js`. They come in pieces, and those chosen together arrive together.

    Panel's FileInput closes the connection at 16 MB, and its FileDropper reports files one by one
    and leaves the size limit to the browser.
    """

    _most = MOST_BYTES

    def __init__(self, on_error: Callable[[InputError], None], **params: Any) -> None:
        super().__init__(**params)
        self._on_error = on_error
        self._files: Sent = []
        self._claimed = 0

    def _handle_msg(self, message: dict[str, Any]) -> None:
        try:
            self._receive(message)
        except InputError as error:
            self._files = []
            BUDGET.note(self, 0)
            self._send_msg({"go": False})
            self._on_error(error)
        else:
            self._send_msg({"go": True})

    def _receive(self, message: dict[str, Any]) -> None:
        if "sizes" in message:
            self._files = []
            self._within_limit(sum(message["sizes"]))
        elif "name" in message:
            self._files.append((str(message["name"])[:200], bytearray()))
        elif "piece" in message and self._files:
            self._files[-1][1].extend(base64.b64decode(message["piece"]))
            self._within_limit(sum(len(data) for _, data in self._files))
        elif self._files:
            files, self._files = self._files, []
            BUDGET.note(self, 0)
            self._arrived(files, message)

    def _arrived(self, files: Sent, message: dict[str, Any]) -> None:
        raise NotImplementedError

    def _within_limit(self, size: int) -> None:
        if size > self._most:
            raise InputError(
                f"That is {size / 1e6:,.0f} MB, and the limit is {self._most // 10**6} MB."
            )
        if size > self._claimed or not self._files:
            BUDGET.claim(self, _COPIES * size)
            self._claimed = size


class Upload(Receiver):
    """A drop zone."""

    label = param.String()

    _esm = static("dom.js", "transfer.js", "upload.js")
    _stylesheets = [static("theme.css", "upload.css")]  # noqa: RUF012

    def __init__(
        self,
        on_files: Callable[[list[Source]], None],
        on_error: Callable[[InputError], None],
        **params: Any,
    ) -> None:
        super().__init__(on_error, **(_IN_SIDEBAR | params))
        self._on_files = on_files

    def _arrived(self, files: Sent, message: dict[str, Any]) -> None:
        self._on_files(sources_of(files))

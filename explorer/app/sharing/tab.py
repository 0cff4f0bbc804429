"""The browser's address bar, and its copy of the visitor's scenes."""

from collections.abc import Callable, Mapping
from itertools import accumulate, count
from typing import Any

import param

from explorer.app.playback.worker import Job
from explorer.app.sharing.keeping import Keeper
from explorer.app.ui.components import Receiver, Sent, static
from explorer.app.workspace.notice import Notice
from explorer.app.workspace.session import Session
from explorer.app.workspace.undo import History
from explorer.errors import InputError
from explorer.io.source import MOST_UNPACKED

# A copy of more bytes than this takes long enough to be mentioned.
_SLOW = 10**6


class Tab(Receiver):
    """Nothing is sent to the browser until it has handed over what it had.

    `histories` gives the page on show and each page's history. `on_kept` is given the same from the
    browser, or None if it has none.
    """

    query = param.String()

    _most = MOST_UNPACKED
    _esm = static("dom.js", "internals.js", "transfer.js", "storage.js", "tab.js")
    _stylesheets = [static("theme.css", "sharing.css")]  # noqa: RUF012

    def __init__(
        self,
        current: Callable[[], Session],
        histories: Callable[[], tuple[str, Mapping[str, History]]],
        on_kept: Callable[[tuple[str, dict[str, History]] | None], None],
        **params: Any,
    ) -> None:
        super().__init__(self._fail, **params)
        self._current, self._histories, self._on_kept = current, histories, on_kept
        self._keeper, self._may_send = Keeper(), False
        self._kept: Any = None
        self._behind = False
        self._numbers = count()

    def _state(self) -> Any:
        page, histories = self._histories()
        return page, [(h.scene, len(h.past), len(h.future)) for h in histories.values()]

    def _send(self, message: dict[str, Any]) -> None:
        """Panel has more than one way to the socket, so the browser puts these in order."""
        self._send_msg(message | {"number": next(self._numbers)})

    def mark(self, *, behind: bool) -> None:
        """Tell the browser whether there are changes still to be sent, which a reload would lose."""
        if behind != self._behind and (self._may_send or not behind):
            self._behind = behind
            self._send({"behind": behind})

    def keep(self) -> None:
        if not self._may_send or (state := self._state()) == self._kept:
            return
        try:
            message = self._keeper.message(*self._histories())
        except InputError as error:
            self._kept = state
            return self._current().screen.refuse(
                InputError(f"A reload will lose this scene. {error}")
            )
        # The browser asks for the rest of a large scene, so that frames can pass between its pieces.
        self._kept, self._may_send = (state, True) if "record" in message else (None, False)
        self._send(message)

    def _handle_msg(self, message: dict[str, Any]) -> None:
        if "unkept" in message:
            text = "This browser cannot keep your scene through a reload. Use Save scene."
            self._current().screen.mention(text)
        elif "nothing" in message or "more" in message:
            if "nothing" in message:
                self._on_kept(None)
                self._send({})
            self._may_send = True
            self.keep()
        else:
            super()._handle_msg(message)

    def _arrived(self, files: Sent, message: dict[str, Any]) -> None:
        session, data = self._current(), memoryview(files[0][1])
        names, sizes = zip(*message["blobs"], strict=True)
        ends = list(accumulate(sizes))
        blobs: Any = {
            n: data[end - size : end] for n, size, end in zip(names, sizes, ends, strict=True)
        }

        def finish(job: Job) -> None:
            if job.error:
                return self._fail(job.error)
            session.screen.dismiss()
            self._on_kept(job.value)
            self._kept, self._may_send = self._state(), True
            self._send({})

        if len(data) > _SLOW:
            session.screen.tell(Notice("Bringing your scene back…", "hint"))
        work = Job.call(
            lambda: self._keeper.restored(blobs.pop("record"), blobs), len(data) > _SLOW
        )
        session.jobs.start("restore", work, finish)

    def _fail(self, error: Exception) -> None:
        """The browser keeps that copy, and goes on at a new place in its history."""
        self._send({"apart": True})
        self._keeper, self._may_send = Keeper(), True
        self._on_kept(None)
        text = f"Your scene could not be brought back. {error} The browser's Back tries again."
        self._current().screen.refuse(InputError(text))

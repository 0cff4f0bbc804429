"""What a server needs in order to stay quick with a class on it, whichever command started it."""

import asyncio
import gc
import logging
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import panel as pn
from bokeh.application.handlers import Handler
from bokeh.settings import settings

from explorer.app.playback.worker import idle_for
from explorer.app.ui import internals
from explorer.solvers.compiling import compile_ahead

# After building a page, the server spends this many times as long on those already open.
_REST = 0.6
# Building a page would starve the solvers. So it waits until they have been quiet for this many seconds,
# time enough for their frames to go out, and until a nap of this many is not much overslept.
_QUIET, _NAP = 0.08, 0.01
# But it waits no longer than this at the head of the queue, nor past this since its visitor came.
_MOST_DEFERRED, _MOST_QUEUED = 0.8, 3.0
# A solver lets go of the interpreter at most NumPy calls, and waits this long to have it back.
_SWITCH = 0.0005
# A page makes tens of thousands of objects that all stay, so the collector waits for this many.
_COLLECT_AFTER = 50_000
# The loggers of the three places where a write to a closed connection can surface.
_SENDERS = ("asyncio", "bokeh.server.views.ws", "panel.io.document")


def host(close: Callable[[], None]) -> None:
    """Tend the connection of the visitor now being served, if any, and `close` when they leave."""
    if _context():
        ignore_closed_tabs()
        # BokehJS sends a widget back whole if it came after the page and is the next thing to be used.
        warnings.filterwarnings("ignore", "reference already known")
        pn.state.onload(lambda: internals.send_at_once(_context()))
        pn.state.on_session_destroyed(lambda _: close())


def ignore_closed_tabs() -> None:
    """A tab that closes while a frame is on its way to it is no fault, so it is not logged."""
    for name in _SENDERS:
        logging.getLogger(name).addFilter(_worth_logging)


def share_fairly() -> None:
    """Keep arriving visitors from starving the others. For a server that is the app's own."""
    if context := _context():
        application = context.server_context.application_context.application
        if not any(isinstance(handler, Admission) for handler in application.handlers):
            application.add(Admission())
            sys.setswitchinterval(_SWITCH)
            compile_ahead(load=True)
            gc.set_threshold(_COLLECT_AFTER)
            settings.perform_document_validation.set_value(False)
            internals.count_busy_only_if_shown()


class Admission(Handler):
    """Lets visitors in one at a time. Building a page holds the server's only thread."""

    def __init__(self) -> None:
        super().__init__()
        self._queue = asyncio.Lock()
        self._entered, self._opens = time.monotonic(), 0.0

    async def on_session_created(self, session_context: Any) -> None:
        arrived = time.monotonic()
        async with self._queue:
            await asyncio.sleep(self._opens - time.monotonic())
            latest = min(self._opens + _MOST_DEFERRED, arrived + _MOST_QUEUED)
            while (now := time.monotonic()) < latest:
                await asyncio.sleep(_NAP)
                if idle_for() >= _QUIET and time.monotonic() < now + 1.5 * _NAP:
                    break
            self._entered = time.monotonic()

    def modify_document(self, doc: Any) -> None:
        """As the last handler, this is called once the page has been built."""
        now = time.monotonic()
        self._opens = now + _REST * min(now - self._entered, 0.5)


def _context() -> Any:
    return pn.state.curdoc and pn.state.curdoc.session_context


def _worth_logging(record: logging.LogRecord) -> bool:
    return not any(
        text in record.getMessage() for text in ("WebSocketClosedError", "as connection was closed")
    )

"""Serve the app on loopback."""

import asyncio
import errno
import gc
import socket
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import panel as pn
from tornado.ioloop import PeriodicCallback

from explorer.app.lessons.library import library
from explorer.app.serving.following import Served
from explorer.app.serving.shell import TITLE, App
from explorer.errors import InputError
from explorer.solvers.compiling import compile_ahead

_ADDRESS, _FIRST_PORT = "127.0.0.1", 5006
# Long enough for a page that has been sent to connect, even when a whole class arrives at once.
_LINGER = 15_000
# The milliseconds between looks at the files.
_LOOKS = 300


def serve(
    paths: Sequence[str],
    options: Mapping[str, Any],
    port: int | None,
    browser: bool,
    lessons: Path | None = None,
) -> None:
    served = Served(paths, options) if paths else None
    port = _free_port(port)
    # The first visitor should not wait for imports and thumbnails, nor any for the collector to
    # walk through all that they made.
    App(served, lessons)
    library(lessons).lessons()
    gc.freeze()
    compile_ahead(load=True)

    visitors: dict[Any, App] = {}

    def visit() -> Any:
        document = pn.state.curdoc
        visitors[document] = App(served, lessons)
        pn.state.on_session_destroyed(lambda _: visitors.pop(document, None))
        return visitors[document]

    async def follow(served: Served) -> None:
        if await asyncio.to_thread(served.look):
            for document, app in list(visitors.items()):
                document.add_next_tick_callback(app.follow_files)

    server = pn.serve(
        visit,
        port=port,
        address=_ADDRESS,
        websocket_origin=[f"localhost:{port}", f"{_ADDRESS}:{port}"],
        title=TITLE,
        location=False,  # The app reads and writes its own address.
        show=False,
        start=False,
        verbose=False,
        unused_session_lifetime_milliseconds=_LINGER,
        check_unused_sessions_milliseconds=2000,
    )
    server.start()
    if served:
        PeriodicCallback(partial(follow, served), _LOOKS).start()
    print(f"{TITLE} is at http://localhost:{port}/ (Ctrl+C stops it)", flush=True)
    if browser:
        server.io_loop.add_callback(partial(server.show, "/"))
    server.io_loop.start()


def _free_port(wanted: int | None) -> int:
    for port in [*range(_FIRST_PORT, _FIRST_PORT + 20), 0] if wanted is None else [wanted]:
        try:
            with socket.create_server((_ADDRESS, port)) as probe:
                return int(probe.getsockname()[1])
        except OSError as error:
            cause = "it is in use" if error.errno == errno.EADDRINUSE else error.strerror
    raise InputError(f"Cannot serve on port {wanted}: {cause}. Choose another with --port.")

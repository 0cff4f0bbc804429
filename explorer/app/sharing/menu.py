"""Save, export, the URL, and the copy of a drawing that the browser keeps through a reload."""

import base64
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any

import param
from panel.custom import JSComponent

from explorer.app.playback.worker import Job
from explorer.app.sharing import exports, scene
from explorer.app.sharing.step import as_step
from explorer.app.ui.components import static
from explorer.app.workspace.notice import Notice
from explorer.app.workspace.session import Session
from explorer.errors import InputError
from explorer.io import npz
from explorer.io.source import Source

# A tab's storage holds about 5 MB, for both pages.
_MOST_KEPT = 1_500_000
# Kept in place of a scene that does not fit, so that a reload can say what became of it.
_TOO_LARGE = "too large"


class SharingMenu(JSComponent):
    query = param.String()
    menu = param.List(list(exports.MENU.items()))

    _esm = static("dom.js", "connection.js", "sharing.js")
    _stylesheets = [static("theme.css", "sharing.css")]  # noqa: RUF012

    def __init__(
        self,
        current: Callable[[], Session],
        on_kept: Callable[[Source], None],
        on_lost: Callable[[], None],
        **params: Any,
    ) -> None:
        super().__init__(**params)
        self._current, self._on_kept, self._on_lost = current, on_kept, on_lost

    def keep(self, page: str, session: Session) -> None:
        """Have the browser remember this page's scene, unless the URL says it all."""
        parts = {} if session.preset else scene.parts(session)
        # A picture may be heavy to solve, and yet quick to pack.
        size = sum(getattr(field, "nbytes", 0) for own in parts.values() for field in own.values())
        if session.preset or (session.solvers.heavy and size > _MOST_KEPT):
            session.jobs.cancel("keep")
            self._send_msg({"page": page, "kept": None if session.preset else _TOO_LARGE})
            return

        def send(job: Job) -> None:
            fits = job.value and len(job.value) <= _MOST_KEPT
            self._send_msg(
                {"page": page, "kept": base64.b64encode(job.value).decode() if fits else _TOO_LARGE}
            )

        session.jobs.start("keep", Job.call(partial(npz.pack, parts)), send, delay=0.25)

    def _handle_msg(self, message: dict[str, Any]) -> None:
        session = self._current()
        try:
            if message.get("kept") == _TOO_LARGE:
                self._on_lost()
            elif "kept" in message:
                self._on_kept(
                    Source("The drawing kept in this tab", base64.b64decode(message["kept"]))
                )
            elif message["export"] == "step":
                self._copy_step(session)
            elif message["export"] in ("scene", *exports.MENU):
                name, make = exports.export(session, message["export"])
                if message["export"] in (".gif", ".html"):
                    session.tell(Notice("Drawing the frames…", "hint"))
                session.jobs.start(
                    "export",
                    Job.call(make, session.solvers.heavy),
                    partial(self._deliver, session, name),
                )
        except InputError as error:
            session.refuse(error)

    def _copy_step(self, session: Session) -> None:
        """The file's name comes from its bytes, so that a lesson's scenes do not overwrite each other."""
        if session.instance.fault:
            raise InputError(f"This is not yet a problem to show. {session.instance.fault.text}")
        text, (_, pack) = as_step(session, "{file}"), exports.export(session, "scene")

        def send(job: Job) -> None:
            if job.error:
                return session.refuse(job.error)
            name = f"scene-{zlib.crc32(job.value):08x}.npz" if job.value else ""
            if name:
                self._send_msg({"name": name, "data": job.value})
            note = "Paste this into a lesson's file" + f", and put {name} beside it" * bool(name)
            data = text.replace("{file}", name).encode()
            self._send_msg({"data": data, "label": "Lesson step", "note": f"{note}."})

        work = Job.call(bytes if session.preset else pack, session.solvers.heavy)
        session.jobs.start("export", work, send)

    def _deliver(self, session: Session, name: str, job: Job) -> None:
        if job.error:
            session.refuse(job.error)
            return
        if session.notice and session.notice.text.startswith("Drawing the"):
            session.dismiss()
        self._send_msg({"name": name, "data": job.value})

"""The header's buttons that save and export."""

import zlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import param
from panel.custom import JSComponent

from explorer.app.playback.worker import Job
from explorer.app.sharing import exports
from explorer.app.sharing.links import TOO_LARGE
from explorer.app.sharing.saving import saved
from explorer.app.sharing.step import as_step
from explorer.app.ui.components import static
from explorer.app.workspace.notice import Notice
from explorer.app.workspace.session import Session
from explorer.errors import InputError
from explorer.views.render.files import ANIMATIONS

_DRAWING = Notice("Drawing the frames…", "hint")


class SharingMenu(JSComponent):
    """`query` gives the scene's link."""

    menu = param.List()

    _esm = static("dom.js", "sharing.js")
    _stylesheets = [static("theme.css", "sharing.css")]  # noqa: RUF012

    def __init__(
        self, current: Callable[[], Session], query: Callable[[], str], **params: Any
    ) -> None:
        super().__init__(**params)
        self._current, self._query = current, query

    def _handle_msg(self, message: dict[str, Any]) -> None:
        session, kind = self._current(), message["export"]
        try:
            if kind == "step":
                self._copy_step(session)
            elif kind == "link" and f"scene={TOO_LARGE}" not in self._query():
                self._send_msg({"query": self._query()})
            elif kind == "link":
                raise InputError(
                    "This scene is too large for a link. Use Save scene, and send its file."
                )
            elif kind in ("scene", *exports.MENU):
                made = exports.export(session, kind)
                if kind.endswith(ANIMATIONS):
                    session.screen.tell(_DRAWING)
                job = Job.call(made.data, session.solvers.heavy)
                session.jobs.start("export", job, partial(self._deliver, session, made))
        except InputError as error:
            session.screen.refuse(error)

    def _copy_step(self, session: Session) -> None:
        """The file's name comes from its bytes, so that a lesson's scenes do not overwrite each other."""
        if session.instance.fault:
            raise InputError(f"This is not yet a problem to show. {session.instance.fault.text}")
        text = as_step(session, "{file}")
        bare = replace(session.scene, files=None, refused=None, pin=None, check=None, progress=None)
        pack = partial(saved, bare, session.problem)

        def send(job: Job) -> None:
            if job.error:
                return session.screen.refuse(job.error)
            name = f"scene-{zlib.crc32(job.value):08x}.npz" if job.value else ""
            if name:
                self._send_msg({"name": name, "data": job.value})
            note = "Paste this into a lesson's file" + f", and put {name} beside it" * bool(name)
            data = text.replace("{file}", name).encode()
            self._send_msg({"data": data, "label": "Lesson step", "note": f"{note}."})

        work = Job.call(bytes if session.preset else pack, session.solvers.heavy)
        session.jobs.start("export", work, send)

    def _deliver(self, session: Session, made: exports.Export, job: Job) -> None:
        if job.error:
            return session.screen.refuse(job.error)
        if made.remark:
            session.screen.mention(made.remark)
        elif session.screen.notice is _DRAWING:
            session.screen.dismiss()
        self._send_msg({"name": made.name, "data": job.value})

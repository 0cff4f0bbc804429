"""The files in use, as a line of notes over the picture and as a panel beside it."""

from itertools import zip_longest
from typing import Any

import param

from explorer.app.ui import widgets as w
from explorer.app.ui.components import Receiver, Sent, sources_of, static
from explorer.app.workspace import actions
from explorer.app.workspace.files import Files
from explorer.app.workspace.session import Session


class FilesView(Receiver):
    """`brief` is the line, which has only the notes that ask for attention."""

    shown = param.Dict({})
    brief = param.Boolean(False)

    _esm = static("dom.js", "transfer.js", "files.js")
    _stylesheets = [static("theme.css", "files.css")]  # noqa: RUF012

    def __init__(self, session: Session, files: Files, **params: Any) -> None:
        super().__init__(session.screen.refuse, **({"margin": 0} | params))
        self._session, self._in_use = session, files
        self._last: tuple[Any, ...] = ()
        self._asked = False
        session.watch(self._follow)

    def _follow(self) -> None:
        scene, opened = self._session.scene, self._in_use.opened
        if self.brief:
            w.show(self, visible=opened is not None and scene.tools.panel != "files")
        # The notes on a sketch's masses follow its edits.
        now = opened, self._session.instance, self._session.screen.notice
        if opened and any(a is not b for a, b in zip_longest(now, self._last)):
            self._last = now
            self._refresh()

    def _refresh(self) -> None:
        opened, notes = self._in_use.opened, self._in_use.notes()
        if opened is None:
            return
        self._notes, names = notes, opened.files.names
        shown: dict[str, Any] = {
            "files": names,
            "swappable": self._in_use.can_swap,
            "failed": opened.fault is not None,
            "totals": opened.preview.totals,
            "call": "" if opened.fault else self._in_use.call(),
            "tables": [] if self.brief else opened.preview.tables,
            "notes": [
                {"text": note.text, "serious": note.serious, "aim": note.remedy and note.remedy.aim}
                for note in notes
            ],
            "turn": self.shown.get("turn", 0),
        }
        # A menu that was changed in vain is set back, though nothing else differs.
        if shown != self.shown or self._asked:
            self.shown, self._asked = shown | {"turn": shown["turn"] + 1}, False

    def _arrived(self, files: Sent, message: dict[str, Any]) -> None:
        self._in_use.replace(message.get("replacing"), sources_of(files))

    def _handle_msg(self, message: dict[str, Any]) -> None:
        files = self._in_use
        if "act" not in message:
            return super()._handle_msg(message)
        self._asked = message["act"] != "show"
        if message["act"] == "show":
            actions.use(self._session, panel="files" * bool(message["open"]))
        elif files.opened is None or message["turn"] != self.shown["turn"]:
            self._refresh()  # It was meant for files that have been read again since.
        elif message["act"] == "remove":
            files.replace(message["file"], [])
        elif message["act"] == "swap":
            files.swap(message["file"])
        elif message["act"] == "role":
            files.give_role(message["table"], message["column"], message["role"])
        elif message["act"] == "option":
            files.choose(message["table"], message["option"], message["value"])
        elif remedy := self._notes[message["note"]].remedy:
            files.choose(remedy.table, remedy.option, remedy.value)

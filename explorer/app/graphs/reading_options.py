"""What the reader said of a visitor's files, and the widgets that have them read another way."""

from html import escape
from typing import Any

import panel as pn

from explorer.app.graphs.files import GraphFiles
from explorer.app.ui import widgets as w

_ROLES = {
    "tail": "From",
    "head": "To",
    "lower": "At least",
    "node": "Node name",
    "alias": "Other name",
    "lon": "Longitude",
    "lat": "Latitude",
}
_ENCODINGS = {
    "Guessed": "",
    "Western": "cp1252",
    "Central European": "cp1250",
    "Central European, ISO": "iso8859-2",
    "Cyrillic": "cp1251",
    "Cyrillic, KOI8": "koi8-r",
    "Greek": "cp1253",
    "Turkish": "cp1254",
    "Hebrew": "cp1255",
    "Arabic": "cp1256",
    "Baltic": "cp1257",
    "Vietnamese": "cp1258",
    "Thai": "cp874",
    "Chinese, simplified": "gb18030",
    "Chinese, traditional": "cp950",
    "Japanese": "cp932",
    "Korean": "cp949",
    "DOS": "cp850",
    "Mac": "mac-roman",
}


class ReadingOptions:
    def __init__(self, files: GraphFiles) -> None:
        self._files, self._notes, self._menus = files, w.note(), w.column()
        self._fold = w.fold("How the files were read", lambda: [self._menus])
        self.layout = w.column(self._notes, self._fold)
        w.watch(self._show_menus, (files, ["columns", "notes"]))
        w.watch(self._show_notes, (files, ["notes"]))

    def _show_notes(self) -> None:
        notes = sorted(self._files.notes, key=lambda note: not note.serious)
        lines = "".join(
            f'<p class="{"doubt" * note.serious}">{escape(note.text)}</p>' for note in notes
        )
        html = f'<div class="note scrolling" tabindex="0" role="note">{lines}</div>'
        self._notes.param.update(object=html, visible=bool(notes))

    def _show_menus(self) -> None:
        files = self._files
        self._fold.visible = bool(files.sources)
        if not files.sources:
            return
        menus = [
            self._menu(
                f"{_ROLES.get(role, role.replace('_', ' ').capitalize())} is",
                role,
                name,
                {"(none)": ""} | {c: c for c in files.columns.offered[role]},
                "",
            )
            for role, name in files.columns.roles.items()
        ]
        switches = [self._switch("Make every edge two-way", "directed", on=False, off=None)]
        if any(source.suffix == ".tntp" for source in files.sources):
            switches.append(
                self._switch("Apply the roads' capacities", "capacities", on=True, off=False)
            )
        self._menus.objects = [
            w.note(", ".join(source.name for source in files.sources)),
            *switches,
            *(w.row(*menus[k : k + 2]) for k in range(0, len(menus), 2)),
            self._menu(
                "Encoding", "encoding", files.options.get("encoding") or "", _ENCODINGS, None
            ),
        ]

    def _menu(self, label: str, option: str, value: str, choices: dict[str, str], none: Any) -> Any:
        menu = w.styled(pn.widgets.Select, label=label, options=choices, value=value)
        menu.param.watch(lambda event: self._files.reread(**{option: event.new or none}), "value")
        return menu

    def _switch(self, label: str, option: str, *, on: bool, off: bool | None) -> Any:
        box = w.styled(w.Check, label=label, value=self._files.options.get(option) is on)
        box.param.watch(
            lambda event: self._files.reread(**{option: on if event.new else off}), "value"
        )
        return box

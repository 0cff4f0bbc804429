"""A page's picture with its sentence, for where no Python is running."""

import base64
import io
import os
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

from explorer.app.serving import steering
from explorer.app.serving.shell import TITLE
from explorer.app.ui.internals import ONE_AT_A_TIME
from explorer.app.ui.page import Page
from explorer.app.workspace import showing
from explorer.errors import InputError
from explorer.io.writing import write
from explorer.views.canvas.picture import Picture
from explorer.views.render.files import encoded
from explorer.views.render.sheet import Sheet

# A notebook waits this many seconds for the answer of a large problem or of a run of many steps. A small
# one can only be slow while its solver is compiled, and gets longer.
_BRIEFLY, _AT_MOST, _MANY_STEPS = 3.0, 30.0, 500
# In pixels, several panes together.
_IN_A_ROW, _DPI = (960, 360), 110
_PICTURES = (".png", ".svg", ".pdf")
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head><meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>{title}</title>
<style>figure {{ max-width: 60em; margin: 2em auto; font: 16px sans-serif; }}
svg {{ width: 100%; height: auto; }}</style></head>
<body><figure>{picture}<figcaption>{sentence}</figcaption></figure></body>
</html>
"""


class Still(NamedTuple):
    pictures: list[Picture]
    sentence: str
    size: tuple[float, float]

    def drawn(self, suffix: str, captioned: bool, **options: Any) -> bytes:
        return encoded(
            [Sheet(self.pictures, self.sentence * captioned, self.size)], suffix, **options
        )

    def png(self, captioned: bool) -> str:
        """In base 64, and light enough for a notebook."""
        return base64.b64encode(self.drawn(".png", captioned, dpi=_DPI)).decode()

    def parts(self) -> dict[str, str]:
        return {"image": f"data:image/png;base64,{self.png(False)}", "sentence": self.sentence}


def taken(page: Page) -> Still:
    """At the end of the run. A run that nobody has seen is then rewound."""
    session, player = page.session, page.session.player
    unseen = player.playing and not (player.hurried or page.stage.answered)

    def patient(seconds: float) -> bool:
        long = session.solvers.heavy or player.head > _MANY_STEPS
        return seconds < (_BRIEFLY if long else _AT_MOST)

    steering.finish(session, patient)
    with ONE_AT_A_TIME:
        scene, panes = session.scene, len(player.tapes)
        if panes > 1 and not page.stage.answered:
            session.screen.pane_size = _IN_A_ROW[0] / panes, _IN_A_ROW[1]
        session.history.scene = scene.showing(animated=False)
        try:
            pictures, said = showing.pictures(session), showing.sentence(session)
        finally:
            session.history.scene = scene
        if unseen and any(tape.recording.stride > 1 for tape in player.tapes):
            session.restart()  # Its first steps were not all kept.
        elif unseen:
            player.load(player.tapes, play=True)
        session.screen.touch()
    return Still(pictures, said.text.removesuffix(" Drag along a chart."), session.screen.pane_size)


def save(page: Page, file: Any, title: str | None, as_png: bool) -> None:
    """Like Panel, it adds .html to a string that has no ending that it knows."""
    if not (hasattr(file, "write") or isinstance(file, (str, os.PathLike))):
        raise InputError(f"Expected a path or an open file, but got {type(file).__name__}.")
    suffix = ".png" if as_png else "" if hasattr(file, "write") else Path(file).suffix.lower()
    still = taken(page)
    if suffix in _PICTURES:
        data = still.drawn(suffix, captioned=True)
    else:
        drawn = still.drawn(".svg", captioned=False).decode()
        texts = {"title": escape(title or TITLE), "sentence": escape(still.sentence)}
        data = _PAGE.format(picture=drawn[drawn.index("<svg") :], **texts).encode()
    if hasattr(file, "write"):
        file.write(data.decode() if isinstance(file, io.TextIOBase) else data)
    elif isinstance(file, str) and suffix not in (*_PICTURES, ".html"):
        write(f"{file}.html", data)
    else:
        write(file, data)

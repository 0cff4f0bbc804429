"""One visitor's app: the header, and the three pages under it."""

from functools import partial
from pathlib import Path
from typing import Any

import panel as pn

from explorer.app.couplings.draft import Sketch
from explorer.app.couplings.page import CouplingPage
from explorer.app.couplings.session import CouplingSession
from explorer.app.graphs.draft import Drawing
from explorer.app.graphs.page import GraphPage
from explorer.app.graphs.session import GraphSession
from explorer.app.lessons.library import library
from explorer.app.lessons.page import LessonPage
from explorer.app.playback.worker import Job
from explorer.app.serving.hosting import host, share_fairly
from explorer.app.serving.opening import open_on_the_lesson
from explorer.app.sharing import links
from explorer.app.sharing.menu import SharingMenu
from explorer.app.sharing.scene import Scene, kind_of
from explorer.app.ui import widgets as w
from explorer.app.ui.components import Upload, static
from explorer.app.ui.page import Page
from explorer.app.workspace.files import Opened
from explorer.app.workspace.loading import load
from explorer.app.workspace.notice import Notice
from explorer.app.workspace.session import Session
from explorer.errors import InputError
from explorer.io.source import Source

TITLE = "Transport Explorer"
_PAGES = ("Graphs", "Couplings", "Lessons")
# For a link that names no preset.
_FIRST = {"Graphs": "obstacles", "Couplings": "shapes"}


def new_page(kind: str) -> Page:
    page: Page
    if kind == "Graphs":
        page = GraphPage(GraphSession(), Scene.of)
    else:
        page = CouplingPage(CouplingSession(), Scene.of)
    host(page.session.close)
    return page


class App(pn.viewable.Viewer):
    """A page is built when it is first opened, and keeps its work while another is shown."""

    def __init__(
        self,
        opening: Drawing | Sketch | Scene | None = None,
        lessons: Path | None = None,
        origin: Opened | None = None,
    ) -> None:
        """`origin` has the files that the `opening` was read from."""
        super().__init__()
        self._library, self._origin = library(lessons), origin
        share_fairly()
        self._words = {
            name: values[0].decode(errors="replace")
            for name, values in (pn.state.session_args or {}).items()
        }
        self._pages: dict[str, Any] = {}
        self._sessions: list[Session] = []
        self._opening = None if "preset" in self._words else opening
        first = (
            kind_of(opening.draft if isinstance(opening, Scene) else opening)
            if opening
            else "Lessons"
            if lessons and not links.names_a_scene(self._words)
            else "Graphs"
        )
        named = self._words.get("page", "lessons" if "lesson" in self._words else "").title()
        self._linked = named if named in _PAGES else first
        self._tabs = w.styled(
            pn.widgets.RadioButtonGroup,
            options=list(_PAGES),
            value=self._linked,
            sizing_mode=None,
            css_classes=["tabs"],
            align="center",
        )
        self._sharing = SharingMenu(
            lambda: self.session,
            partial(self._open_scene, turn=False),
            self._say_lost,
            margin=0,
            align="center",
        )
        opener = Upload(
            lambda files: self._open_scene(files[0], turn=True),
            lambda error: self.session.refuse(error),
            label="Open scene",
            sizing_mode=None,
            width=92,
            css_classes=["opener"],
            margin=0,
            align="center",
        )
        brand = w.styled(
            pn.pane.HTML,
            f'<h1 class="brand">{TITLE}</h1>',
            sizing_mode=None,
            css_classes=["brand"],
            align="center",
        )
        present = w.button(
            "Present", partial(self._present, on=True), sizing_mode=None, align="center"
        )
        self._header = w.row(
            brand,
            self._tabs,
            pn.HSpacer(),
            present,
            opener,
            self._sharing,
            css_classes=["header"],
            stylesheets=[static("header.css")],
            styles={"align-items": "center"},
        )
        size = {"height": "100dvh", "min-height": "320px"}
        self._layout = pn.Column(self._header, sizing_mode="stretch_both", margin=0, styles=size)
        w.watch(self._turn, (self._tabs, ["value"]))
        self._present(on="present" in self._words)

    @property
    def session(self) -> Session:
        page = self._pages[self._tabs.value]
        return (page.page if isinstance(page, LessonPage) else page).session

    def _page(self, name: str) -> Any:
        if name in self._pages:
            return self._pages[name]
        words = self._words if name == self._linked else {}
        if name == "Lessons":
            lessons = self._pages[name] = LessonPage(
                self._new_page, self._library, words.get("lesson"), words.get("step", "")
            )
            lessons.param.watch(lambda *_: self._locate(), ["lesson", "step"])
            return lessons
        page = self._pages[name] = self._new_page(name)
        session, opening = page.session, self._opening
        session.configure({"schedule": "geometric", "matched": True})
        if isinstance(opening, Scene) and opening.page == name:
            opening.restore(session)
        elif isinstance(opening, (Drawing, Sketch)) and kind_of(opening) == name:
            session.origins[opening] = self._origin
            session.open_draft(opening)
            session.display(layers=[*session.layers, "dots"] if name == "Graphs" else None)
        elif links.names_a_scene(words):
            links.follow(session, words, _FIRST[name])
        else:
            open_on_the_lesson(name, page)
        session.forget()

        def changed(*_: Any) -> None:
            self._locate()
            self._sharing.keep(name, session)

        session.settings.param.watch(changed, list(session.settings.values()))
        session.param.watch(changed, ["edits", "view", "layers", "chart"])
        return page

    def _new_page(self, kind: str) -> Page:
        page = new_page(kind)
        page.session.presenting = not self._header.visible
        page.session.param.watch(lambda event: self._present(on=event.new), "presenting")
        self._sessions.append(page.session)
        return page

    def _present(self, *, on: bool) -> None:
        self._header.visible = not on
        for session in self._sessions:
            session.presenting = on
        self._locate()

    def _say_lost(self) -> None:
        text = "Your scene was too large for this tab to keep. Open its file again."
        self.session.tell(Notice(text, "hint", "Dismiss", self.session.dismiss))

    def _turn(self) -> None:
        w.turn_to(self._page(self._tabs.value).layout, self._layout, keep=1)
        self._locate()

    def _locate(self) -> None:
        name = self._tabs.value
        page = self._pages[name]
        self._sharing.query = (
            page.query + "&present=1" * (not self._header.visible)
            if isinstance(page, LessonPage)
            else links.query(name, page.session)
        )

    def _open_scene(self, source: Source, *, turn: bool) -> None:
        session = self.session

        def finish(job: Job) -> None:
            if job.value is None:
                session.refuse(
                    job.error
                    or InputError(f"{source.name} is not a scene. Open other files in the sidebar.")
                )
                return
            job.value.restore(self._page(job.value.page).session, uploaded=turn)
            if turn:
                self._tabs.value = job.value.page

        work, name = partial(Scene.of, source), f"scene {id(source)}"
        if turn:
            load(session, [source], work, finish, name)
        else:
            session.jobs.start(name, Job.call(work), finish)

    def __panel__(self) -> Any:
        return self._layout

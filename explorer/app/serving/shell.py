"""One visitor's app: the header, and the three pages under it."""

from functools import partial
from pathlib import Path
from typing import Any

import panel as pn

from explorer.app.couplings.page import CouplingPage
from explorer.app.couplings.session import CouplingSession
from explorer.app.graphs.page import GraphPage
from explorer.app.graphs.session import GraphSession
from explorer.app.lessons.library import library
from explorer.app.lessons.page import LessonPage
from explorer.app.playback.worker import Job
from explorer.app.serving.following import Served
from explorer.app.serving.hosting import host, share_fairly
from explorer.app.serving.opening import Opening, first_page, open_first_scene, open_served
from explorer.app.sharing import exports, links
from explorer.app.sharing.drafts import kind_of
from explorer.app.sharing.menu import SharingMenu
from explorer.app.sharing.saving import scene_in
from explorer.app.sharing.tab import Tab
from explorer.app.ui import widgets as w
from explorer.app.ui.components import Upload, static
from explorer.app.ui.page import Page
from explorer.app.workspace import actions
from explorer.app.workspace.file_set import Opened
from explorer.app.workspace.loading import load
from explorer.app.workspace.notice import Notice
from explorer.app.workspace.scene import Scene
from explorer.app.workspace.session import Session
from explorer.app.workspace.undo import History
from explorer.errors import InputError
from explorer.io.source import Source

TITLE = "Transport Explorer"
_PAGES = ("Graphs", "Couplings", "Lessons")
_NOT_CARRIED = (
    "This link's scene was too large for a link, so this is not it. "
    "Ask for its file, from Save scene."
)


def new_page(kind: str) -> Page:
    page: Page
    if kind == "Graphs":
        page = GraphPage(GraphSession(), scene_in)
    else:
        page = CouplingPage(CouplingSession(), scene_in)
    host(page.session.close)
    return page


class App(pn.viewable.Viewer):
    """A page is built when it is first opened, and keeps its work while another is shown."""

    def __init__(self, served: Served | None = None, lessons: Path | None = None) -> None:
        super().__init__()
        self._library, self._served = library(lessons), served
        share_fairly()
        words = {
            name: values[0].decode(errors="replace")
            for name, values in (pn.state.session_args or {}).items()
        }
        self._pages: dict[str, Any] = {}
        # What the browser has kept of pages that are not built yet.
        self._kept: dict[str, History] = {}
        self._sessions: list[Session] = []
        self._unreadable: Notice | None = None
        self._linker = links.Linker()
        named = words.get("page", "lessons" if "lesson" in words else "").title()
        first = named if named in _PAGES else first_page(self._opening, words, bool(lessons))
        self._tabs = w.styled(
            pn.widgets.RadioButtonGroup,
            options=list(_PAGES),
            value=first,
            sizing_mode=None,
            css_classes=["tabs"],
            align="center",
        )
        self._tab = Tab(
            lambda: self.session, self._histories, self._take_kept, margin=0, align="center"
        )
        self._sharing = SharingMenu(
            lambda: self.session, lambda: self._tab.query, margin=0, align="center"
        )
        opener = Upload(
            lambda files: self._open_scene(files[0]),
            lambda error: self.session.screen.refuse(error),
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
            self._tab,
            present,
            opener,
            self._sharing,
            css_classes=["header"],
            stylesheets=[static("header.css")],
            styles={"align-items": "center"},
        )
        size = {"height": "100dvh", "min-height": "320px"}
        self._layout = pn.Column(self._header, sizing_mode="stretch_both", margin=0, styles=size)
        self._header.visible = "present" not in words
        # A scene that is too large for its link may still be in this browser.
        self._awaited = words.get("scene") == links.TOO_LARGE and first != "Lessons"
        odd = self._build(first, words) + links.unknown(words)
        odd += [f"page={words['page']}"] if "page" in words and named not in _PAGES else []
        self._turn()
        self._tabs.param.watch(lambda _: self._turn(), "value")
        if self._awaited:
            self.session.screen.tell(Notice("Looking for your scene in this browser…", "hint"))
        elif odd:
            self.session.screen.mention(
                f"Part of the link was not understood: {', '.join(odd)[:200]}."
            )
        self.follow_files()

    @property
    def _opening(self) -> Opening:
        return self._served.opening if self._served else None

    def follow_files(self) -> None:
        """Bring each page that has the server's files up to their last version."""
        for name in [name for name in _PAGES[:2] if name in self._pages]:
            if self._served and self._served.is_in(self._pages[name].session.scene):
                self._renew(name, self._served)

    def _renew(self, name: str, served: Served) -> None:
        page, opening = self._pages[name], served.opening
        screen, own = page.session.screen, kind_of(opening.draft)
        if self._unreadable is screen.notice:
            screen.dismiss()
        if served.fault:
            screen.refuse(InputError(served.fault))
            self._unreadable = screen.notice
        elif not (outdated := served.outdated(page.session.scene)):
            return
        elif isinstance(opening, Opened) and own == name and page.session.scene.files:
            page.files.renew(opening, outdated)
        elif name in (own, self._tabs.value):
            # There is no carrying edits over to a scene, or to a problem of the other kind.
            self._tabs.value = own if name == self._tabs.value else self._tabs.value
            open_served(session := self._session_of(own), opening)
            session.screen.mention(f"{outdated[0]} was saved again, and is opened afresh.")

    @property
    def session(self) -> Session:
        return self._session_of(self._tabs.value)

    def _session_of(self, name: str) -> Session:
        page = self._pages[name]
        return (page.page if isinstance(page, LessonPage) else page).session

    def _build(self, name: str, words: dict[str, str]) -> list[str]:
        """Returns the words of the link that name nothing."""
        kept, odd = self._kept.pop(name, None), []
        if name == "Lessons":
            page: Any = LessonPage(self._new_page, self._library)
            odd = (
                page.restore(kept) if kept else page.follow(words.get("lesson"), words.get("step"))
            )
        else:
            page = self._new_page(name)
            if kept:
                page.session.restore(kept)
            elif words.get("scene") != links.TOO_LARGE:
                odd = open_first_scene(page.session, words, self._opening)
        self._pages[name] = page
        return odd or []

    def _new_page(self, kind: str) -> Page:
        page = new_page(kind)
        page.session.screen.presenting = not self._header.visible
        page.session.watch(partial(self._follow, page.session))
        self._sessions.append(page.session)
        return page

    def _follow(self, session: Session) -> None:
        """The address and the browser's copy follow every change but those within a stroke."""
        name = self._tabs.value
        if name not in self._pages:
            return
        if session.stroking:
            return self._tab.mark(behind=True)
        if session is self.session and session.screen.presenting == self._header.visible:
            return self._present(on=session.screen.presenting)
        if not self._awaited:
            page = self._pages[name]
            query = page.query if name == "Lessons" else self._linker.query(self.session.scene)
            query += "&present=1" * (not self._header.visible)
            w.show(self._tab, query=query)
            w.show(self._sharing, menu=exports.offered(self.session))
        self._tab.keep()
        self._tab.mark(behind=self.session.stroking)

    def _present(self, *, on: bool) -> None:
        self._header.visible = not on
        for session in self._sessions:
            session.screen.presenting = on
        for session in self._sessions:
            session.notify()

    def _turn(self) -> None:
        if (name := self._tabs.value) not in self._pages:
            self._build(name, {})
        w.turn_to(self._pages[name].layout, self._layout, keep=1)
        self._follow(self.session)

    def _histories(self) -> tuple[str, dict[str, History]]:
        built = {name: self._session_of(name).history for name in self._pages}
        return self._tabs.value, self._kept | built

    def _take_kept(self, kept: tuple[str, dict[str, History]] | None) -> None:
        awaited, self._awaited = self._awaited, False
        if kept is None:
            if awaited:
                open_first_scene(self.session, {}, self._opening)
                self.session.screen.mention(_NOT_CARRIED)
            return
        for name, history in kept[1].items():
            if name not in self._pages:
                self._kept[name] = history
            else:
                (self._pages[name] if name == "Lessons" else self._session_of(name)).restore(
                    history
                )
        self._tabs.value = kept[0]
        self._turn()
        self.follow_files()

    def _open_scene(self, source: Source) -> None:
        session = self.session

        def finish(job: Job) -> None:
            try:
                if job.error or job.value is None:
                    cause = f"{source.name} is not a scene. Open other files in the sidebar."
                    raise job.error or InputError(cause)
                self._tabs.value = self._take_scene(job.value)
            except InputError as error:
                session.screen.refuse(error)

        load(session, [source], partial(scene_in, source), finish, "scene")

    def _take_scene(self, scene: Scene) -> str:
        """Returns the page that it belongs to. A lesson that is not here leaves a scene like any other."""
        for name in ["Lessons"] * bool(scene.progress) + [kind_of(scene.draft)]:
            if name not in self._pages:
                self._build(name, {})
            if name != "Lessons":
                actions.open_scene(self._session_of(name), scene)
            elif self._pages[name].has(scene.progress):
                self._pages[name].restore(History(scene))
                break
        return name

    def __panel__(self) -> Any:
        return self._layout

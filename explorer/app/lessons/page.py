"""A lesson borrows the other two pages' layouts, with a guide for their sidebar."""

from collections.abc import Callable
from html import escape
from typing import Any

import panel as pn
import param

from explorer.app.couplings.presets import PRESETS
from explorer.app.lessons.steps import LESSONS
from explorer.app.ui import widgets as w
from explorer.app.ui.page import Page
from explorer.app.workspace.settings import Settings


class LessonPage(param.Parameterized):
    lesson = param.Selector(objects={title: name for name, (title, _) in LESSONS.items()})
    step = param.Integer(0)

    def __init__(self, new_page: Callable[[str], Page], lesson: str | None, step: str) -> None:
        super().__init__(lesson=lesson if lesson in LESSONS else next(iter(LESSONS)))
        self.step = (
            min(int(step[:3]), len(LESSONS[self.lesson][1])) - 1
            if step.isdecimal() and int(step[:3])
            else 0
        )
        self._new_page = new_page
        self.pages: dict[str, Page] = {}
        self._guides: dict[str, Any] = {}
        self.layout = pn.Column(sizing_mode="stretch_both", margin=0, styles={"min-height": "0"})
        self.param.watch(self._begin, "lesson")
        w.watch(self._show, (self, ["step"]))

    @property
    def query(self) -> str:
        return f"page=lessons&lesson={self.lesson}&step={self.step + 1}"

    def _begin(self, _: Any) -> None:
        if self.step:
            self.step = 0
        else:
            self._show()

    def _move(self, by: int) -> None:
        names = list(LESSONS)
        if self.step + by < len(LESSONS[self.lesson][1]):
            self.step = max(self.step + by, 0)
        else:
            self.lesson = names[(names.index(self.lesson) + 1) % len(names)]

    def _guide(self) -> Any:
        menu = w.menu(self, "lesson", "Lesson", margin=(9, 0, 3, 0))
        buttons = w.row(
            w.button("Back", lambda: self._move(-1)),
            w.button("Next", lambda: self._move(1)),
            margin=(0, 0, 10, 0),
        )
        return w.column(menu, w.note(), buttons)

    def _show(self) -> None:
        steps = LESSONS[self.lesson][1]
        step = steps[self.step]
        kind = "Couplings" if step.preset in PRESETS else "Graphs"
        if kind not in self.pages:
            self.pages[kind], self._guides[kind] = self._new_page(kind), self._guide()
        self.page = page = self.pages[kind]
        session, guide = page.session, self._guides[kind]
        session.open_preset(step.preset, **(Settings().values() | step.settings))
        if step.edit:
            session.edit(step.edit(session.drafts.value))
        session.display(step.view, step.layers, step.chart)
        guide[
            1
        ].object = f'<h2>Step {self.step + 1} of {len(steps)}</h2><p class="lesson">{escape(step.text)}</p>'
        guide[2][0].disabled, guide[2][1].label = (
            not self.step,
            "Next" if self.step + 1 < len(steps) else "Next lesson",
        )
        page.guided(guide, step.controls)
        w.turn_to(page.layout, self.layout)

"""A lesson borrows the other two pages' layouts, with a guide for their sidebar."""

from collections import Counter
from collections.abc import Callable
from html import escape
from typing import Any
from urllib.parse import urlencode

import panel as pn
import param

from explorer.app.lessons.lesson import Setup, Step
from explorer.app.lessons.library import Library
from explorer.app.ui import widgets as w
from explorer.app.ui.components import Prose
from explorer.app.ui.page import Page


class LessonPage(param.Parameterized):
    lesson = param.Selector(objects=[])
    step = param.Integer(0)

    def __init__(
        self, new_page: Callable[[str], Page], library: Library, lesson: str | None, step: str
    ) -> None:
        super().__init__()
        self._lessons, self._mistake = library.lessons(), library.mistake
        uses = Counter(each.title for each in self._lessons.values())
        self.param.lesson.objects = {
            each.title + f" ({name})" * (uses[each.title] > 1): name
            for name, each in self._lessons.items()
        }
        self.lesson = lesson if lesson in self._lessons else next(iter(self._lessons))
        self.step = min(max(int(step[:4]), 1), len(self._steps)) - 1 if step.isdecimal() else 0
        self._new_page = new_page
        self.pages: dict[str, Page] = {}
        self._guides: dict[str, Any] = {}
        self.layout = pn.Column(sizing_mode="stretch_both", margin=0, styles={"min-height": "0"})
        self.param.watch(self._begin, "lesson")
        w.watch(self._show_step, (self, ["step"]))

    @property
    def query(self) -> str:
        return urlencode({"page": "lessons", "lesson": self.lesson, "step": self.step + 1})

    @property
    def _steps(self) -> tuple[Step, ...]:
        return self._lessons[self.lesson].steps

    def _begin(self, _: Any) -> None:
        if self.step:
            self.step = 0
        else:
            self._show_step()

    def _move(self, by: int) -> None:
        names = list(self._lessons)
        if self.step + by < len(self._steps):
            self.step = max(self.step + by, 0)
        else:
            self.lesson = names[(names.index(self.lesson) + 1) % len(names)]

    def _guide(self) -> Any:
        menu = w.menu(self, "lesson", "Lesson", margin=(9, 0, 3, 0))
        buttons = w.row(
            w.button("Back", lambda: self._move(-1)), w.button("Next", lambda: self._move(1))
        )
        return w.column(menu, buttons, Prose(self._reveal))

    def _show_step(self) -> None:
        self._show(self._steps[self.step].setup, chosen=-1)

    def _reveal(self, chosen: int) -> None:
        if (question := self._steps[self.step].question) and question.setup:
            self._show(question.setup, chosen)

    def _show(self, setup: Setup, chosen: int) -> None:
        if setup.page not in self.pages:
            self.pages[setup.page] = self._new_page(setup.page)
            self._guides[setup.page] = self._guide()
        self.page = page = self.pages[setup.page]
        setup.open(page.session)
        guide = self._guides[setup.page]
        _, (back, forward), prose = guide
        prose.shown = {"html": self._html(), "chosen": chosen}
        back.disabled = not self.step
        forward.label = "Next" if self.step + 1 < len(self._steps) else "Next lesson"
        page.guided(guide, setup.controls)
        w.turn_to(page.layout, self.layout)

    def _html(self) -> str:
        step = self._steps[self.step]
        parts = [
            f'<p class="mistake">{escape(self._mistake)} This is the version from before.</p>'
            * bool(self._mistake),
            f'<p class="cue">Step {self.step + 1} of {len(self._steps)}</p>',
            f"<h2>{escape(step.title)}</h2>" * bool(step.title),
            self._lessons[self.lesson].summary * (not self.step),
        ]
        return "".join(parts) + step.html

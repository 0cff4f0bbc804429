"""A lesson borrows the other two pages' layouts, with a guide for their sidebar."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from html import escape
from typing import Any
from urllib.parse import urlencode

import panel as pn

from explorer.app.lessons.lesson import Setup, Step
from explorer.app.lessons.library import Library
from explorer.app.sharing.drafts import kind_of
from explorer.app.ui import widgets as w
from explorer.app.ui.components import Prose
from explorer.app.ui.page import Page
from explorer.app.workspace.scene import Progress
from explorer.app.workspace.undo import History

_ENDING = (
    '<div class="question"><p class="cue">The end</p><p>That was the last lesson. Try a problem of '
    "your own under Graphs or Couplings, or go deeper with the notebooks, which "
    "<code>explorer lab</code> opens.</p></div>"
)


class LessonPage:
    """The step and the answers are part of the scene of the `page` that is on show."""

    page: Page

    def __init__(self, new_page: Callable[[str], Page], library: Library) -> None:
        self._lessons, self._mistake = library.lessons(), library.mistake
        self._edition, self._new_page = library.edition, new_page
        self._pages: dict[str, tuple[Page, Any]] = {}
        self.layout = pn.Column(sizing_mode="stretch_both", margin=0, styles={"min-height": "0"})

    @property
    def progress(self) -> Progress:
        found = self.page.session.scene.progress
        assert found
        return found

    @property
    def query(self) -> str:
        place = {"lesson": self.progress.lesson, "step": self.progress.step + 1}
        return urlencode({"page": "lessons"} | place)

    def follow(self, lesson: str | None, step: str | None) -> list[str]:
        """Open what a link names. Returns the words that name nothing."""
        name = lesson if lesson and lesson in self._lessons else next(iter(self._lessons))
        count = len(self._lessons[name].steps)
        number = int(step[:4]) if step and step.isdecimal() else 1
        self._show(Progress(name, min(max(number, 1), count) - 1, edition=self._edition))
        odd = [f"lesson={lesson}"] * (lesson not in (None, name))
        return odd + [f"step={step}"] * (step not in (None, str(self.progress.step + 1)))

    def has(self, progress: Progress | None) -> bool:
        lesson = progress and self._lessons.get(progress.lesson)
        return bool(progress and lesson and 0 <= progress.step < len(lesson.steps))

    def restore(self, history: History) -> None:
        """If the lessons have been rewritten since, only the place and the answers are taken."""
        progress = history.scene.progress
        if not (progress and self.has(progress)):
            if not self._pages:
                self.follow(progress.lesson if progress else None, step=None)
            return
        same = progress.edition == self._edition
        same = same and self._setup(progress).page == kind_of(history.scene.draft)
        self._show(replace(progress, edition=self._edition), history if same else None)

    def _step(self, progress: Progress) -> Step:
        return self._lessons[progress.lesson].steps[progress.step]

    def _setup(self, progress: Progress) -> Setup:
        step, answered = self._step(progress), (progress.lesson, progress.step) in progress.answers
        return (step.question.setup if answered and step.question else None) or step.setup

    def _move(self, by: int) -> None:
        progress, names = self.progress, list(self._lessons)
        if progress.step + by < len(self._lessons[progress.lesson].steps):
            self._show(replace(progress, step=max(progress.step + by, 0)))
        elif not self._is_end(progress):
            self._begin(names[names.index(progress.lesson) + 1])

    def _is_end(self, progress: Progress) -> bool:
        name, lesson = next(reversed(self._lessons.items()))
        return (progress.lesson, progress.step + 1) == (name, len(lesson.steps))

    def _begin(self, lesson: str) -> None:
        self._show(replace(self.progress, lesson=lesson, step=0))

    def _answer(self, choice: int) -> None:
        before, session = self.progress, self.page.session
        progress = replace(before, answers={**before.answers, (before.lesson, before.step): choice})
        if self._setup(progress) is self._setup(before):
            session.amend(replace(session.scene, progress=progress))
            session.forget()
        else:
            self._show(progress)

    def _show(self, progress: Progress, history: History | None = None) -> None:
        setup = self._setup(progress)
        if setup.page not in self._pages:
            page = self._new_page(setup.page)
            self._pages[setup.page] = page, self._guide(page)
        page, guide = self._pages[setup.page]
        page.guided(guide, setup.controls)
        page.session.restore(history) if history else setup.open(page.session, progress)
        self.page = page
        w.turn_to(page.layout, self.layout)
        page.session.notify()

    def _guide(self, page: Page) -> Any:
        uses = Counter(each.title for each in self._lessons.values())
        titles = {
            each.title + f" ({name})" * (uses[each.title] > 1): name
            for name, each in self._lessons.items()
        }
        menu = w.styled(w.Select, label="Lesson", options=titles, margin=(9, 0, 3, 0))
        back, forward = (
            w.button("Back", lambda: self._move(-1)),
            w.button("Next", lambda: self._move(1)),
        )
        prose = Prose(self._answer)

        def refresh() -> None:
            if not (progress := page.session.scene.progress):
                return
            last = progress.step + 1 == len(self._lessons[progress.lesson].steps)
            chosen = progress.answers.get((progress.lesson, progress.step), -1)
            w.show(menu, value=progress.lesson)
            w.show(back, disabled=not progress.step)
            end = self._is_end(progress)
            label = "The end" if end else "Next lesson" if last else "Next"
            w.show(forward, label=label, disabled=end)
            w.show(prose, shown={"html": self._html(progress), "chosen": chosen})

        page.session.watch(refresh)
        stays = {"position": "sticky", "top": "0", "z-index": "1", "background": "#f5f7f9"}
        buttons = w.row(back, forward, styles=stays)
        return w.column(w.acting(page.session, menu, self._begin), buttons, prose)

    def _html(self, progress: Progress) -> str:
        lesson, step = self._lessons[progress.lesson], self._step(progress)
        parts = [
            f'<p class="mistake">{escape(self._mistake)} This is the version from before.</p>'
            * bool(self._mistake),
            *(f'<p class="mistake">{escape(slip)}</p>' for slip in step.slips),
            f'<p class="cue">Step {progress.step + 1} of {len(lesson.steps)}</p>',
            f"<h2>{escape(step.title)}</h2>" * bool(step.title),
            lesson.summary * (not progress.step),
        ]
        return "".join(parts) + step.html + _ENDING * self._is_end(progress)

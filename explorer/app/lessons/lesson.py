"""What a lesson is made of."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from explorer.app.couplings.draft import Sketch
from explorer.app.graphs.draft import Drawing
from explorer.app.sharing.drafts import kind_of
from explorer.app.workspace import actions
from explorer.app.workspace.scene import Progress
from explorer.app.workspace.session import Session
from explorer.app.workspace.settings import Settings
from explorer.views.flows.view import DEFAULT_LAYERS


@dataclass(frozen=True)
class Setup:
    """A scene, and the parts of the sidebar to show with it.

    `slider` is for the static site: what to vary there, and perhaps its values.
    """

    draft: Drawing | Sketch
    preset: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)
    view: str | None = None
    layers: tuple[str, ...] = DEFAULT_LAYERS
    chart: str = "Error"
    controls: tuple[str, ...] = ()
    slider: tuple[str, tuple[Any, ...]] | None = None

    @property
    def page(self) -> str:
        return kind_of(self.draft)

    def open(self, session: Session, progress: Progress | None = None) -> None:
        """Strengths that are not given are those that suit the problem."""
        plain = {k: v for k, v in Settings().values().items() if k not in ("epsilon", "alpha")}
        scene = actions.with_draft(
            session, self.draft, self.preset, **(plain | dict(self.settings))
        )
        scene = actions.suited(session, replace(scene, pin=None, progress=progress))
        view = self.view or scene.display.view
        # A lesson has no toolbar, in which to put the brush away or to choose its side.
        if scene.settings.mode != "one" or view in ("Landing", "Displacement"):
            scene = scene.using(tool="Inspect")
        session.act(scene.showing(view=view, layers=self.layers, chart=self.chart), afresh=True)
        session.forget()


@dataclass(frozen=True)
class Question:
    """Its texts are HTML. Each choice comes with whether it is right. The answer may bring a `setup`."""

    prompt: str
    choices: tuple[tuple[str, bool], ...]
    answer: str
    setup: Setup | None

    @property
    def html(self) -> str:
        """`question.js` brings it to life."""
        buttons = "".join(
            f'<button type="button" data-right="{str(right).lower()}">{text}</button>'
            for text, right in self.choices
        )
        buttons = buttons or '<button type="button">Show the answer</button>'
        return (
            f'<div class="question"><p class="cue">Predict</p>{self.prompt}'
            f'<div class="choices">{buttons}</div><div aria-live="polite">'
            f'<div class="answer" hidden><p class="cue"></p>{self.answer}</div></div></div>'
        )


@dataclass(frozen=True)
class Step:
    """`title` is plain, and `text` is HTML. `slips` tell of its text that looks like a mistyped setting."""

    title: str
    text: str
    setup: Setup
    question: Question | None = None
    slips: tuple[str, ...] = ()

    @property
    def html(self) -> str:
        return self.text + (self.question.html if self.question else "")


@dataclass(frozen=True)
class Lesson:
    """`summary` is HTML: what stands between the title and the first step."""

    title: str
    summary: str
    steps: tuple[Step, ...]

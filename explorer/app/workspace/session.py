"""One visitor's work on one page. It joins the parts, and does little itself:

    draft ──build──▶ instance ──settings──▶ runs ──player──▶ states ──painter──▶ pictures
      ▲
      └── editor

Every method runs on the server's thread and returns quickly; the worker does the solving.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any
from weakref import WeakKeyDictionary

import param

from explorer._arrays import Floats
from explorer.app.playback.budget import BUDGET
from explorer.app.playback.jobs import Jobs
from explorer.app.playback.player import Player
from explorer.app.playback.worker import Job, Worker
from explorer.app.workspace.commons import COMMONS, shared_instance, shared_pictures
from explorer.app.workspace.excess import Matching
from explorer.app.workspace.instance import Instance
from explorer.app.workspace.modes.mode import Mode
from explorer.app.workspace.notice import Notice
from explorer.app.workspace.parts import Editor, Painter, Preset
from explorer.app.workspace.runs import Runs
from explorer.app.workspace.sentence import sentence, title
from explorer.app.workspace.settings import STRENGTH, Settings
from explorer.app.workspace.solver_menu import SolverMenu
from explorer.app.workspace.study import Study
from explorer.app.workspace.undo import Undo
from explorer.errors import InputError
from explorer.solvers.state import Result, State
from explorer.views.canvas.picture import Bounds, Picture

# The seconds between polls while a job is awaited, and between the frames of an animation.
_WHILE_BUSY, _WHILE_MOVING = 0.03, 0.04
# About what a page's widgets take.
_PAGE_BYTES = 4 * 10**6
STILL_EDITING = (
    "The last edit is still being applied, so this one was not. Make it again in a moment."
)


class Session(param.Parameterized):
    """A page gives it a `blank` draft, its `presets`, and three parts.

    `build` makes the instance of a draft, given the one before. `editor` is called with the session,
    and `painter` with the session and the editor.
    """

    tool = param.String("Inspect")
    view = param.String()
    layers = param.List()
    chart = param.String("Error")
    preset = param.String()
    presenting = param.Boolean(False)
    # Whether the table stands beside the picture, and whether the files do.
    tabled, filed = param.Boolean(False), param.Boolean(False)
    # Counts changes of the problem, for the widgets that depend on it.
    edits = param.Integer(0)
    restarted, drawn = param.Event(), param.Event()

    def __init__(
        self,
        blank: Any,
        presets: Mapping[str, Preset],
        build: Callable[..., Instance],
        editor: Callable[["Session"], Editor],
        painter: Callable[["Session", Any], Painter],
    ) -> None:
        super().__init__()
        self.presets, self._build = presets, build
        self.drafts: Undo[Any] = Undo(blank)
        # The files that a draft came from, if any. Its edits come from them too.
        self.origins: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()
        self.instance = build(blank)
        self.view = self.instance.views.names[0]
        self.optimum: float | None = None
        self.settings = Settings()
        self.custom_solver: Callable[..., Any] | None = None
        self._start: list[float] | None = None

        # The stage draws again when `revision` changes, and fits the picture when `framing` does.
        self.revision = self.framing = 0
        # Where the picture was last asked to fly to, with a number that tells one flight from the next.
        self.flight: tuple[int, Bounds] | None = None
        self.on_change: Callable[[], None] = lambda: None
        self.notice: Notice | None = None
        self.pane_size = (800.0, 560.0)
        self.pointer: tuple[Floats, float, int] | None = None
        self.last_point: Floats | None = None
        self.stroking = self._unbuilt = self._unfollowed = self._configuring = False

        self.worker = Worker()
        self.player = Player(self.worker)
        self.jobs = Jobs(self.worker, lambda: self.on_change())
        self._runs, self.study = Runs(self.player), self._new_study()
        self._matching = Matching(self.jobs, self._take_matched, self._cannot_match)
        self.editor = editor(self)
        self.painter = painter(self, self.editor)

        self.settings.param.watch(self._settings_changed, list(self.settings.values()))
        self.param.watch(
            lambda *_: self.touch(), ["tool", "layers", "chart", "presenting", "tabled", "filed"]
        )
        self.param.watch(self._view_changed, "view")
        self.param.watch(lambda event: event.new and self.param.update(filed=False), "tabled")
        self.param.watch(lambda event: event.new and self.param.update(tabled=False), "filed")

    @property
    def problem(self) -> Any:
        return self.instance.problem

    @property
    def solvers(self) -> SolverMenu:
        return SolverMenu(self.settings, self.instance, self.custom_solver, self._start)

    @property
    def mode(self) -> Mode:
        return self.solvers.mode

    # The draft

    def open_preset(self, name: str, **settings: Any) -> None:
        self.open_draft(self.presets[name].untouched, name, **settings)

    def open_draft(self, draft: Any, preset: str = "", **settings: Any) -> None:
        """Start afresh on another problem, at strengths that suit it unless `settings` has others."""
        self.editor.reset()
        self.painter.calibrate(exact=None)
        self.last_point = None
        self.drafts.push(draft)
        self.jobs.cancel("edit")
        instance = self._rebuild(preset)
        self.preset = preset
        solvable = instance.methods_under(self.settings.regulariser)
        fallback = {} if solvable else {"regulariser": "KL"}
        self.configure(instance.strengths(instance) | fallback | settings)
        self.restart()
        self.edits += 1
        view = instance.opening_view or instance.views.names[0]
        self.param.update(view=view, tool=instance.opening_tool or self.tool)
        self.display(view=self.presets[preset].view if preset in self.presets else None)
        self.touch(reframe=True)

    def edit(self, draft: Any, continued: bool = False) -> None:
        if "edit" in self.jobs:  # This one was made of a draft that is about to be replaced.
            return self.tell(Notice(STILL_EDITING, "hint"))
        self._push(draft, continued)
        self._edited()

    def stroke(self, draft: Any) -> None:
        """One of a brush's many small edits. They are undone together, and built at the next poll."""
        self._push(draft, continued=self.stroking)
        self.stroking = self._unbuilt = True

    def _push(self, draft: Any, continued: bool) -> None:
        if origin := self.origins.get(self.drafts.value):
            self.origins[draft] = origin
        self.drafts.push(draft, continued)

    def end_stroke(self) -> None:
        self.stroking, self._unbuilt = False, self._unbuilt or self.stroking

    def undo(self, redo: bool = False) -> None:
        self.editor.reset()
        (self.drafts.redo if redo else self.drafts.undo)()
        self._edited()

    def forget(self) -> None:
        """There is nothing before this to undo to."""
        self.drafts.past.clear()
        self.edits += 1

    def _edited(self) -> None:
        self._rebuild()
        self.preset = ""
        self.restart(follow=True)
        self.edits += 1

    def _rebuild(self, preset: str = "") -> Instance:
        self.jobs.cancel("optimum")
        self.optimum, self._start, self._unbuilt = None, None, False
        draft = self.drafts.value
        if preset in self.presets and draft is self.presets[preset].untouched:
            self.instance = instance = shared_instance(self._build, draft)
        else:
            self.instance = instance = self._build(draft, self.instance)
        BUDGET.note(self, self._weight(draft))
        views, tools = instance.views.names, list(instance.tools)
        if self.view not in views or self.tool not in tools:
            # The menus follow `edits`, once they have the options.
            with param.discard_events(self):
                self.view = self.view if self.view in views else views[0]
                self.tool = self.tool if self.tool in tools else tools[0]
            self.framing += 1
        if instance.exact:
            job = instance.exact()
            job.value = COMMONS.get((instance.problem, "optimum"))
            job.done = job.value is not None
            self.jobs.start("optimum", job, self._take_exact, instance.exact_delay)
        return instance

    def _weight(self, draft: Any) -> int:
        """The bytes that this page holds with that draft open, but for its runs' states."""
        return int(_PAGE_BYTES + draft.weight + self.drafts.size)

    def admits(self, draft: Any) -> bool:
        """Whether the server has room for a draft from outside. If not, the visitor is told."""
        try:
            BUDGET.claim(self, self._weight(draft))
        except InputError as error:
            self.refuse(error)
            return False
        return True

    def _take_exact(self, job: Job) -> None:
        if isinstance(job.value, Result):
            self.optimum = job.value.value_linear
            self.painter.calibrate(job.value)
            if (instance := self.instance).shared and not COMMONS.get(
                key := (instance.problem, "optimum")
            ):
                COMMONS.put(key, job.value, lambda _: instance.state_bytes)

    # The runs

    def configure(self, settings: dict[str, Any]) -> None:
        """Change settings without starting a run."""
        self._configuring = True
        try:
            self.settings.param.update(settings)
        finally:
            self._configuring = False

    def restart(self, follow: bool = False, play: bool = True) -> None:
        """Solve again. To `follow` an edit is to go straight to the new answer, from the last one."""
        if self.instance.in_time:
            follow, play = False, play and not self.stroking
        self._unfollowed = False
        refusal = self._runs.start(self.solvers, follow=follow, play=play)
        self.study = self._new_study()
        self._matching.follow(self.solvers, self.optimum)
        self.param.trigger("restarted")
        self.tell(Notice(str(refusal), "alarm") if refusal else None)

    def start_from(self, potentials: Floats) -> None:
        """Until the problem changes."""
        self._start = [float(f"{value:.4g}") for value in potentials]
        self.restart()

    def suit_view(self) -> None:
        """Leave the default view for one that tells several runs apart, if it does not."""
        if self.in_grid and self.view == self.instance.views.names[0]:
            self.display(self.instance.compared_view)

    def poll(self) -> float | None:
        """Catch up with the worker and the clock. Returns the seconds until that is worth repeating."""
        if self._unbuilt and not self._runs.unseen:
            self._edited()
        elif self._unfollowed and not self._runs.unseen:
            self.restart(follow=True)
        collected, moved = self.jobs.collect(), self._runs.tick()
        self.revision += collected or moved or self.painter.moving
        self.worker.wake()
        wait = self.player.wait
        if self.busy or self.painter.moving:
            most = _WHILE_BUSY if self.busy else _WHILE_MOVING
            return min(wait or most, most)
        return wait

    @property
    def busy(self) -> bool:
        """Whether the worker has something to deliver besides the steps being played."""
        return self.jobs.pending or self._runs.computing_ahead or self._unbuilt or self._unfollowed

    def close(self) -> None:
        self.player.load([], play=False)
        self.worker.close()
        BUDGET.note(self, 0)

    def _new_study(self) -> Study:
        return Study(self.solvers, self.player, self.jobs, lambda: self.chart, lambda: self.optimum)

    def _settings_changed(self, *events: Any) -> None:
        changed = {event.name for event in events}
        if self._configuring:
            return
        if changed <= {"matched", "excess"}:
            return self._matching.follow(self.solvers, self.optimum)
        if changed <= set(STRENGTH.values()) and self._runs.unseen:
            self._unfollowed = True
            return self.touch()
        self.framing += "mode" in changed
        self.restart(follow=changed <= set(STRENGTH.values()))
        if "mode" in changed:
            self.suit_view()

    def _take_matched(self, strengths: dict[str, float], optimum: float) -> None:
        self.optimum, self.notice = (
            optimum,
            None if self.notice and self.notice.tone == "hint" else self.notice,
        )
        self.settings.param.update(strengths)

    def _cannot_match(self, error: Exception) -> None:
        self.tell(Notice(f"The costs are not matched. {error}", "hint", "Dismiss", self.dismiss))

    def _remedy(self, changes: dict[str, Any]) -> None:
        own = {name: value for name, value in changes.items() if name in self.settings.values()}
        self.configure(own or {"options": self.settings.options | changes})
        self.restart()

    # What is shown

    def touch(self, reframe: bool = False) -> None:
        """The picture must be drawn again, and perhaps fitted to the pane."""
        self.revision += 1
        self.framing += reframe
        self.on_change()

    def fly(self, bounds: Bounds) -> None:
        self.flight = self.revision, bounds
        self.touch()

    def _view_changed(self, _: Any) -> None:
        self.last_point = None
        self.touch(reframe=True)

    def display(
        self, view: str | None = None, layers: Iterable[str] | None = None, chart: str | None = None
    ) -> None:
        """Take whichever of these are given and make sense."""
        self.param.update(
            view=view if view in self.instance.views.names else self.view,
            layers=self.layers if layers is None else list(map(str, layers)),
            chart=chart if chart in self.instance.charts else self.chart,
        )

    def hover(self, pointer: tuple[Floats, float, int] | None) -> None:
        """The pointer's place in the picture, the size of a pixel there, and its pane."""
        self.revision += self.painter.follows_pointer and bool(pointer or self.pointer)
        self.pointer, self.last_point = pointer, pointer[0] if pointer else self.last_point

    def tell(self, notice: Notice | None) -> None:
        self.notice = notice
        self.touch()

    def dismiss(self) -> None:
        self.tell(notice=None)

    def refuse(self, error: Exception) -> None:
        """Say why something could not be done. The scene stays as it was."""
        self.tell(Notice(str(error), "alarm", "Dismiss", self.dismiss))

    @property
    def in_grid(self) -> bool:
        """Whether a picture shares the stage."""
        return bool(self.mode.charts and self.player.tapes)

    def titled(self, shown: Sequence[State | None], window: Bounds | None = None) -> list[Picture]:
        if all(shown):
            self._runs.note_seen()
        paint, looks = self.painter.snapshot(window), self.painter.looks
        if not self.instance.shared or window or looks is None or not all(shown or [None]):
            pictures = paint(shown or [None])
        else:
            pictures = shared_pictures(paint, shown, (self.view, looks), self.instance.state_bytes)
        for picture, tape, state in zip(pictures, self.player.tapes, shown, strict=False):
            if tape.title:
                picture.title = title(tape.title, state, self.mode, self.optimum)
        return pictures

    def tip(self) -> str:
        """What is under the pointer, in every pane."""
        if self.pointer is None:
            return ""
        (point, pixel, _), titles = self.pointer, [tape.title for tape in self.player.tapes] or [""]
        texts = [self.painter.about(state, point, pixel) for state in self.player.shown or [None]]
        return "\n\n".join(
            f"{name}\n{text}".strip() for name, text in zip(titles, texts, strict=True) if text
        )

    def sentence(self) -> Notice:
        return self.notice or self.editor.advise(
            self.instance.fault
            or sentence(self.player, self.mode, self.optimum, self._remedy, self.settings.backend)
        )

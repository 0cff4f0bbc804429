"""Runs one visitor's scene on one page:

    scene ──build──▶ instance ──settings──▶ runs ──player──▶ states ──painter──▶ pictures
      ▲
      └── act: widgets, editor, files

Every method runs on the server's thread and returns quickly; the worker does the solving.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any

from explorer.app.playback.budget import BUDGET
from explorer.app.playback.jobs import Jobs
from explorer.app.playback.player import Player
from explorer.app.playback.worker import Job, Worker
from explorer.app.workspace.commons import COMMONS, shared_instance
from explorer.app.workspace.excess import Matching
from explorer.app.workspace.instance import Instance
from explorer.app.workspace.modes.mode import Mode
from explorer.app.workspace.parts import Editor, Painter, Preset
from explorer.app.workspace.runs import Runs
from explorer.app.workspace.scene import Scene, is_followed
from explorer.app.workspace.screen import Screen
from explorer.app.workspace.settings import STRENGTH, Settings
from explorer.app.workspace.solver_menu import SolverMenu
from explorer.app.workspace.study import Study
from explorer.app.workspace.undo import History
from explorer.problems.regulariser import Regulariser
from explorer.solvers.state import Result

# The seconds between polls while a job is awaited, and between the frames of an animation.
_WHILE_BUSY, _WHILE_MOVING = 0.03, 0.04
# About what a page's widgets take.
_PAGE_BYTES = 4 * 10**6


class Session:
    """A page gives it a `blank` scene, its `presets`, and three parts.

    `build` makes the instance of a draft, given the one before. `editor` is called with the session,
    and `painter` with the session and the editor.
    """

    def __init__(
        self,
        blank: Scene,
        presets: Mapping[str, Preset],
        build: Callable[..., Instance],
        editor: Callable[["Session"], Editor],
        painter: Callable[["Session", Any], Painter],
    ) -> None:
        self.presets, self._build = presets, build
        self.history, self.screen = History(blank), Screen()
        self.instance = self._built = build(blank.draft)
        self.optimum: float | None = None
        self.custom_solver: Callable[..., Any] | None = None
        self.own_regulariser: Regulariser | None = None
        # The scene that the runs are of. It may be `_behind` for a moment, during a drag.
        self._ran, self._behind = blank, False
        self._stroke: Hashable = None
        self._awaits_stroke = False
        self._held: dict[str, Any] = {}
        self._layout: tuple[Any, ...] = ()
        self._watchers: list[Callable[[], None]] = []

        self.worker = Worker()
        self.player = Player(self.worker)
        self.jobs = Jobs(self.worker, lambda: self.screen.on_change())
        self.runs, self.study = Runs(self.player), self._new_study()
        self.matching = Matching(
            self.jobs,
            lambda: self.solvers,
            self._take_matched,
            lambda: self.amend(self.scene),
            lambda: self.player.playing,
        )
        self.editor = editor(self)
        self.painter = painter(self, self.editor)

    # The scene, as far as it applies to its problem

    @property
    def scene(self) -> Scene:
        return self.history.scene

    @property
    def settings(self) -> Settings:
        """A checked flow is shown as one run, and leaves the mode to come back to."""
        settings = self.scene.settings
        return settings.changed(mode="one") if self.scene.check else settings

    @property
    def problem(self) -> Any:
        return self.instance.problem

    @property
    def preset(self) -> str:
        """Its name, for as long as it is untouched."""
        return self.scene.preset if self.instance.shared else ""

    @property
    def solvers(self) -> SolverMenu:
        return SolverMenu(
            self.settings, self.instance, self.custom_solver, self.scene.start, self.own_regulariser
        )

    @property
    def mode(self) -> Mode:
        return self.solvers.mode

    @property
    def view(self) -> str:
        view, names = self.scene.display.view, self.instance.views.names
        return view if view in names else names[0]

    @property
    def tool(self) -> str:
        tool = self.scene.tools.tool
        return tool if self.view in self.instance.views_for(tool) else "Inspect"

    @property
    def chart(self) -> str:
        chart = self.scene.display.chart
        return chart if chart in self.instance.charts else "Error"

    @property
    def in_grid(self) -> bool:
        """Whether a picture shares the stage."""
        return bool(self.mode.charts and self.player.tapes)

    def instance_of(self, draft: Any, preset: str = "") -> Instance:
        if preset in self.presets and draft is self.presets[preset].untouched:
            return shared_instance(self._build, draft)
        if draft is not self._built.draft:
            self._built = self._build(draft, self.instance)
        return self._built

    # Changing it

    def act(self, scene: Scene, gesture: Hashable = None, afresh: bool = False) -> None:
        """Take the scene that an action has made. `afresh` starts it over, even on the same problem."""
        if scene.is_a_step_from(self.scene):
            self.history.push(scene, gesture)
            self.screen.notice = None
        self.history.scene, self._stroke = scene, None
        changed = scene.settings.differences(self._ran.settings)
        dragged = changed and is_followed(changed) and scene.draft is self._ran.draft and not afresh
        if dragged and self.runs.unseen:
            self._behind = True
            return self.notify()
        self._follow(afresh)

    def amend(self, scene: Scene) -> None:
        """A change that is no step to undo, such as the playhead's."""
        self.history.scene = scene
        self._follow()

    def stroke(self, draft: Any) -> None:
        """One of a brush's many small edits. They are undone together, and built at the next poll."""
        self._stroke, self._behind, self.screen.notice = self._stroke or object(), True, None
        self.history.push(self.scene.edited(draft), self._stroke)

    @property
    def stroking(self) -> bool:
        return self._stroke is not None

    def end_stroke(self) -> None:
        self._stroke, self._behind = None, self._behind or self.stroking

    def undo(self, redo: bool = False) -> None:
        self.history.undo(redo)
        self.restore(self.history)

    def restore(self, history: History) -> None:
        """Go straight to the answer of its scene."""
        self.history, self._stroke, self.screen.notice = history, None, None
        self.editor.reset()
        self._follow(hurried=True)

    def forget(self) -> None:
        """There is nothing before this to undo to."""
        self.history = History(self.scene)
        self.notify()

    def watch(self, action: Callable[[], None]) -> None:
        """Call `action` now, and whenever the scene or its instance may have changed."""
        self._watchers.append(action)
        action()

    def notify(self) -> None:
        for action in list(self._watchers):
            action()
        self.screen.touch()

    def claim(self, draft: Any) -> None:
        """The memory for a draft from outside. It raises `InputError` if the server has no room."""
        BUDGET.claim(self, self._weight(draft))

    # Running it

    def _follow(self, afresh: bool = False, hurried: bool = False) -> None:
        """Do the least that brings the runs from the last scene to this one."""
        scene, ran, player = self.scene, self._ran, self.player
        self._ran, self._behind = scene, False
        changed = scene.settings.differences(ran.settings)
        opened, edited = afresh or scene.origin != ran.origin, scene.draft is not ran.draft
        if opened:
            self.editor.reset()
            self.painter.calibrate(exact=None)
        if opened or edited:
            self._rebuild()
        if scene.tools.speed != player.speed:
            player.speed, player.hurried = scene.tools.speed, False
        flows = [each.check and each.check.flow for each in (scene, ran)]
        anew = opened or not is_followed(changed)
        if anew or scene.start != ran.start or flows[0] is not flows[1]:
            self.restart(hurried=hurried)
        elif (
            edited
            or changed & {*STRENGTH.values(), "q"}
            or (changed and self.solvers.along_q)
            or self.matching.held(self.solvers) != self._held
            or (self._awaits_stroke and not self._stroke)
        ):
            self.restart(warm=True, hurried=True)
        elif scene.step != ran.step:
            player.play() if scene.step is None else player.seek(scene.step)
        self.matching.follow(self.optimum)
        layout = self.view, self.mode.name, self.in_grid, scene.display.axes
        if (opened or layout != self._layout) and not self.stroking:
            self._layout, self.screen.last_point = layout, None
            self.screen.framing += 1
        self.notify()

    def restart(self, warm: bool = False, hurried: bool = False) -> None:
        """Solve again: if `warm` from the last answers, and if `hurried` straight to the new ones."""
        self._held, in_time = self.matching.held(self.solvers), self.instance.in_time
        solvers = replace(self.solvers, settings=self.settings.changed(**self._held))
        # Time does not pass during a stroke, and no panes appear under the brush.
        self._awaits_stroke = self.stroking and bool(
            in_time or (solvers.mode.charts and not self.in_grid)
        )
        if self.scene.check or self._awaits_stroke:
            self.runs.stop()
        else:
            self.runs.start(solvers, warm and not in_time, hurried and not in_time, self.scene.step)
        self.study = self._new_study()

    def _rebuild(self) -> None:
        self.jobs.cancel("optimum", "edit")
        self.instance = instance = self.instance_of(self.scene.draft, self.scene.preset)
        self.optimum = None
        BUDGET.note(self, self._weight(instance.draft))
        if instance.exact:
            job = instance.exact()
            job.value = COMMONS.get((instance.problem, "optimum"))
            job.done = job.value is not None
            self.jobs.start("optimum", job, self._take_exact, instance.exact_delay)

    def _weight(self, draft: Any) -> int:
        """The bytes that this page holds with that draft open, but for its runs' states."""
        return int(_PAGE_BYTES + draft.weight + self.history.size)

    def _take_exact(self, job: Job) -> None:
        if isinstance(job.value, Result):
            self.optimum, instance = job.value.value_linear, self.instance
            self.painter.calibrate(job.value)
            if instance.shared and not COMMONS.get(key := (instance.problem, "optimum")):
                COMMONS.put(key, job.value, lambda _: instance.state_bytes)

    def _take_matched(self, strengths: dict[str, float], optimum: float) -> None:
        self.optimum = optimum
        self.amend(self.scene.setting(**strengths))

    def _new_study(self) -> Study:
        chosen = lambda: self.chart, lambda: self.optimum, lambda: self.editor.marked()
        return Study(self.solvers, self.player, self.jobs, *chosen)

    def poll(self) -> float | None:
        """Catch up with the worker and the clock. Returns the seconds until that is worth repeating."""
        if self._behind and not self.runs.unseen:
            self._follow()
        collected, moved = self.jobs.collect(), self.runs.tick()
        if self.scene.step is not None and self.runs.ended and not self.mode.sweep:
            self.amend(replace(self.scene, step=None))
        self.screen.revision += collected or moved or self.painter.moving
        self.worker.wake()
        wait = self.player.wait
        if self.busy or self.painter.moving:
            most = _WHILE_BUSY if self.busy else _WHILE_MOVING
            return min(wait or most, most)
        return wait

    @property
    def busy(self) -> bool:
        """Whether the worker has something to deliver besides the steps being played."""
        return self.jobs.pending or self.runs.computing_ahead or self._behind

    def close(self) -> None:
        self.runs.stop()
        self.worker.close()
        BUDGET.note(self, 0)

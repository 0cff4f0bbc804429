"""One visitor's work on one page: a problem, its settings, and the runs that follow from them.

Nothing here knows of Panel. Every method runs on the server's thread and returns quickly; the
worker does the solving.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import param

from explorer._arrays import Floats
from explorer.app.player import SPEEDS, Player
from explorer.app.settings import STRENGTH, Settings
from explorer.app.tape import Tape
from explorer.app.undo import Undo
from explorer.app.worker import Job, Worker
from explorer.errors import InputError
from explorer.solvers.loop import iterate
from explorer.solvers.registry import Method
from explorer.solvers.state import Result, State
from explorer.views import charts, words
from explorer.views.picture import Chart, Picture


@dataclass(frozen=True)
class Notice:
    """A sentence under the picture. `tone` is plain, hint or alarm; `remedy` labels a button."""

    text: str
    tone: str = "plain"
    remedy: str = ""
    action: Callable[[], None] | None = None


class Session(param.Parameterized):
    """A page supplies the methods that raise NotImplementedError."""

    tool = param.String("Inspect")
    view = param.String()
    layers = param.List()
    preset = param.String()
    # Counts changes of the problem, for the widgets that depend on it.
    edits = param.Integer(0)
    drawn = param.Event()

    def __init__(self, draft: Any) -> None:
        super().__init__()
        self.settings, self.worker = Settings(), Worker()
        self.player = Player(self.worker)
        self.drafts: Undo[Any] = Undo(draft)
        self.problem: Any = None
        self.fault: Notice | None = None
        self.notice: Notice | None = None
        self.optimum: float | None = None
        self.size = (800.0, 560.0)
        self.pointer: tuple[Floats, float, int] | None = None
        self.revision = self.framing = 0
        self.on_change: Callable[[], None] = lambda: None
        self._awaited: dict[str, tuple[Job, Callable[[Job], None]]] = {}
        self._warm: dict[str, State] = {}
        self._quiet = self._following = False
        # Set by a stroke whose many points should cost only one rebuild, at the next poll.
        self._unbuilt = False
        self.settings.param.watch(self._settings_changed, list(self.settings.values()))
        self.param.watch(lambda *_: self.touch(), ["tool", "layers"])
        self.param.watch(lambda _: self.touch(reframe=True), "view")

    def build(self, draft: Any) -> None:
        """Set `problem` from the draft, or `fault` if it has none."""
        raise NotImplementedError

    def methods(self, regulariser: str) -> list[Method]:
        raise NotImplementedError

    def reg_scale(self, regulariser: str) -> float:
        raise NotImplementedError

    def scheduled(self, regulariser: str) -> bool:
        """Whether a schedule applies under this regulariser."""
        return regulariser != "exact"

    def state_bytes(self) -> int:
        raise NotImplementedError

    def pictures(self) -> list[Picture]:
        raise NotImplementedError

    def describe(self, state: State) -> str:
        raise NotImplementedError

    def tip(self) -> str:
        """What is under the `pointer`."""
        raise NotImplementedError

    def gesture(self, kind: str, point: Floats, pixel: float) -> None:
        raise NotImplementedError

    def touch(self, reframe: bool = False) -> None:
        """The picture must be drawn again, and perhaps fitted to the pane."""
        self.revision += 1
        self.framing += reframe
        self.on_change()

    def hover(self, pointer: tuple[Floats, float, int] | None) -> None:
        """The pointer's place in the picture, the size of a pixel there, and its pane."""
        self.pointer = pointer

    def refuse(self, error: Exception) -> None:
        """Say why something could not be done. The scene stays as it was."""
        self.tell(Notice(str(error), "alarm", "Dismiss", partial(self.tell, None)))

    def tell(self, notice: Notice | None) -> None:
        self.notice = notice
        self.touch()

    def open(
        self, draft: Any, preset: str = "", strengths: Callable[[], dict[str, Any]] = dict
    ) -> None:
        """Start afresh on another problem. `strengths` is asked for settings once it is built."""
        self.drafts.push(draft)
        self._rebuild()
        self.configure(strengths())
        self.preset = preset
        self.edits += 1
        self.restart()
        self.touch(reframe=True)

    def configure(self, settings: dict[str, Any]) -> None:
        """Change settings without starting a run."""
        self._quiet = True
        try:
            self.settings.param.update(settings)
        finally:
            self._quiet = False

    def edit(self, draft: Any, continued: bool = False) -> None:
        self.drafts.push(draft, continued)
        self._edited()

    def _edited(self) -> None:
        self._rebuild()
        self.preset = ""
        self.edits += 1
        self.restart(follow=True)

    def _rebuild(self) -> None:
        self.problem = self.fault = self.optimum = None
        self._unbuilt = False
        self.later("optimum", None)
        self.build(self.drafts.value)

    def _settings_changed(self, *events: Any) -> None:
        if not self._quiet:
            self.restart(follow=all(event.name in STRENGTH.values() for event in events))

    def method(self, regulariser: str, name: str) -> Method | None:
        """The named method if it takes this problem, or else the default."""
        fit = self.methods(regulariser)
        return next((method for method in fit if method.name == name), fit[0] if fit else None)

    def arguments(self, regulariser: str, name: str) -> dict[str, Any]:
        """What `iterate` is called with."""
        method, given = self.method(regulariser, name), self.settings.options
        options = {
            o.name: given[o.name] for o in (method.options if method else ()) if o.name in given
        }
        return (
            self.settings.arguments(regulariser, self.scheduled(regulariser))
            | {"method": method.name if method else "auto"}
            | options
        )

    def runs(self) -> dict[str, dict[str, Any]]:
        """The arguments of each run to show, by its title."""
        return {"": self.arguments(self.settings.regulariser, self.settings.method)}

    def restart(self, follow: bool = False, play: bool = True) -> None:
        """Solve again. To `follow` an edit is to go straight to the new answer, from the last one."""
        player = self.player
        if follow:
            play = player.playing or player.finished
            self._warm |= {
                t.title: s
                for t, s in zip(player.tapes, player.shown, strict=True)
                if s and s.residual < 0.1
            }
        else:
            self._warm = {}
        self.notice, self._following, tapes = None, follow and play, []
        try:
            for title, arguments in self.runs().items() if self.problem else ():
                if self._following and self.can_start_from(warm := self._warm.get(title)):
                    arguments |= {"init": warm, "schedule": None}
                tapes.append(Tape(title, self.source(arguments), self.state_bytes()))
        except InputError as error:
            self.notice = Notice(str(error), "alarm")
        player.load(tapes, play, hurried=follow)
        self.touch()

    def source(self, arguments: dict[str, Any]) -> Callable[[], Iterator[State]]:
        return partial(iterate, self.problem, **arguments)

    def can_start_from(self, state: State | None) -> bool:
        raise NotImplementedError

    def later(
        self,
        name: str,
        job: Job | None,
        then: Callable[[Job], None] = lambda _: None,
        delay: float = 0.0,
    ) -> None:
        """Give the worker a job, and call `then` from `poll` when it is done.

        A `delay` spares the work of jobs that the next edit would replace at once.
        """
        if job is not None:
            job.not_before = time.monotonic() + delay
        self.worker.put(name, job)
        self._awaited.pop(name, None)
        if job is not None:
            self._awaited[name] = job, then
            self.on_change()

    def poll(self) -> float | None:
        """Catch up with the worker and the clock. Returns the seconds until that is worth repeating."""
        if self._unbuilt:
            self._edited()
        for name, (job, then) in list(self._awaited.items()):
            if job.done and self._awaited.get(name, (None,))[0] is job:
                del self._awaited[name]
                then(job)
                self.revision += 1
        before = self.player.shown, self.player.playing
        self.player.tick()
        if before != (self.player.shown, self.player.playing):
            self.revision += 1
        self.worker.wake()
        wait = self.player.wait
        return min(wait or 0.03, 0.03) if self._awaited else wait

    def command(self, name: str, value: Any = None) -> None:
        player = self.player
        match name:
            case "play" if player.finished:
                self.restart()
            case "play" | "pause":
                getattr(player, name)()
            case "step":
                player.advance()
            case "reset":
                self.restart(play=False)
            case "seek":
                player.seek(float(value))
            case "speed" if value in SPEEDS:
                player.speed, player.hurried = value, False
            case "undo" | "redo":
                getattr(self.drafts, name)()
                self._edited()
            case "leave":
                return self.hover(None)
            case "fit":
                self.framing += 1
            case "remedy" if action := self.sentence().action:
                action()
        if name in ("play", "step", "seek"):
            self.notice = None
        self.touch()

    @property
    def error(self) -> Exception | None:
        return next((tape.error for tape in self.player.tapes if tape.error), None)

    def sentence(self) -> Notice:
        state = next(iter(self.player.shown), None)
        if said := self.notice or self.fault:
            return said
        if self.error:
            return Notice(str(self.error), "alarm")
        if state is None:
            return Notice("Solving…", "hint")
        return Notice(
            self.describe(state),
            "alarm" if isinstance(state, Result) and not state.converged else "plain",
        )

    def charts(self) -> dict[str, Chart]:
        settings, shown = self.settings, self.player.shown
        found = {"convergence": charts.convergence(shown)}
        if (
            self.problem
            and self.scheduled(settings.regulariser)
            and settings.schedule != "constant"
        ):
            state = next(
                (s for s in shown if s and s.reg and s.reg_type == settings.regulariser), None
            )
            try:
                plan = settings.arguments(settings.regulariser, True)
                stages = plan["schedule"].stages(plan["reg"], self.reg_scale(settings.regulariser))
            except InputError:
                return found
            # A run that follows an edit goes straight to the last stage.
            stage = None if state is None else state.stage + len(stages) - len(state.stages)
            found["schedule"] = charts.schedule(stages, stage, words.SYMBOLS[settings.regulariser])
        return found

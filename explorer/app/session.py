"""One visitor's work on one page: a problem, its settings, and the runs that follow from them.

Nothing here knows of Panel. Every method runs on the server's thread and returns quickly; the
worker does the solving.
"""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import param

from explorer._arrays import Floats
from explorer.analysis.diagnosis import diagnose
from explorer.analysis.sweep import bisect_excess
from explorer.app.choices import Choices
from explorer.app.player import SPEEDS, Player
from explorer.app.settings import STRENGTH
from explorer.app.study import Study, path_states
from explorer.app.tape import HEAVY_BYTES, Tape
from explorer.app.undo import Undo
from explorer.app.worker import Job, Worker
from explorer.errors import InputError
from explorer.solvers.loop import iterate
from explorer.solvers.state import Result, State
from explorer.views import words
from explorer.views.picture import Picture, number

Painter = Callable[[Sequence[State | None]], list[Picture]]


@dataclass(frozen=True)
class Notice:
    """A sentence under the picture. `tone` is plain, hint or alarm; `remedy` labels a button."""

    text: str
    tone: str = "plain"
    remedy: str = ""
    action: Callable[[], None] | None = None


class Session(Choices):
    """A page supplies the methods that raise NotImplementedError."""

    tool = param.String("Inspect")
    view = param.String()
    layers = param.List()
    chart = param.String("Error")
    preset = param.String()
    # Counts changes of the problem, for the widgets that depend on it.
    edits = param.Integer(0)
    drawn = param.Event()
    presets: Mapping[str, Any]

    def __init__(self, draft: Any) -> None:
        super().__init__()
        self.worker = Worker()
        self.player = Player(self.worker)
        self.drafts: Undo[Any] = Undo(draft)
        self.fault: Notice | None = None
        self.notice: Notice | None = None
        self.optimum: float | None = None
        self.size = (800.0, 560.0)
        self.pointer: tuple[Floats, float, int] | None = None
        self.revision = self.framing = 0
        self.on_change: Callable[[], None] = lambda: None
        self._awaited: dict[str, tuple[Job, Callable[[Job], None]]] = {}
        self._warm: dict[str, State] = {}
        self._seen: Any = None
        # `_unbuilt` is set by a stroke whose many points should cost one rebuild, at the next poll.
        self._quiet = self._unbuilt = False
        self.study = Study(self)
        self.settings.param.watch(
            self._settings_changed, [k for k in self.settings.values() if k != "excess"]
        )
        self.param.watch(lambda *_: self.touch(), ["tool", "layers", "chart"])
        self.param.watch(lambda _: self.touch(reframe=True), "view")

    def open_preset(self, name: str, **settings: Any) -> None:
        raise NotImplementedError

    def open_draft(self, draft: Any, preset: str = "", **settings: Any) -> None:
        raise NotImplementedError

    def build(self, draft: Any) -> None:
        """Set `problem` from the draft, or `fault` if it has none."""
        raise NotImplementedError

    def state_bytes(self) -> int:
        raise NotImplementedError

    def can_start_from(self, state: State | None) -> bool:
        raise NotImplementedError

    def view_names(self) -> list[str]:
        raise NotImplementedError

    def chart_names(self) -> list[str]:
        return ["Error", "Bracket", "Barcode"]

    def painter(self) -> Painter:
        """Draws states as they would be drawn now. Another thread may call it later."""
        raise NotImplementedError

    def about(self, state: State | None, point: Floats, pixel: float) -> str:
        """What is at this point of the picture."""
        raise NotImplementedError

    def gesture(self, kind: str, point: Floats, pixel: float) -> None:
        raise NotImplementedError

    @property
    def heavy(self) -> bool:
        return self.problem is not None and self.state_bytes() > HEAVY_BYTES

    @property
    def pane_size(self) -> tuple[float, float]:
        share = 1 if self.mode == "one" or not self.player.tapes else 2
        return self.size[0] / share, self.size[1] / share

    def touch(self, reframe: bool = False) -> None:
        """The picture must be drawn again, and perhaps fitted to the pane."""
        self.revision += 1
        self.framing += reframe
        self.on_change()

    def hover(self, pointer: tuple[Floats, float, int] | None) -> None:
        """The pointer's place in the picture, the size of a pixel there, and its pane."""
        self.pointer = pointer

    def tell(self, notice: Notice | None) -> None:
        self.notice = notice
        self.touch()

    def refuse(self, error: Exception) -> None:
        """Say why something could not be done. The scene stays as it was."""
        self.tell(Notice(str(error), "alarm", "Dismiss", partial(self.tell, None)))

    def display(self, view: str | None, layers: Iterable[str] | None, chart: str | None) -> None:
        """Take whichever of these are given and make sense."""
        self.param.update(
            view=view if view in self.view_names() else self.view,
            layers=self.layers if layers is None else list(map(str, layers)),
            chart=chart if chart in self.chart_names() else self.chart,
        )

    def open(self, draft: Any, preset: str, strengths: Callable[[], dict[str, Any]]) -> None:
        """Start afresh on another problem. `strengths` is asked for settings once it is built."""
        self.drafts.push(draft)
        self._rebuild()
        self.preset = preset
        self.configure(strengths())
        self.restart()
        self.edits += 1
        self.touch(reframe=True)

    def forget(self) -> None:
        """There is nothing before this to undo to."""
        self.drafts.past.clear()
        self.edits += 1

    def close(self) -> None:
        self.player.load([], False)
        self.worker.close()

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
        self.restart(follow=True)
        self.edits += 1

    def _rebuild(self) -> None:
        self.problem = self.fault = self.optimum = None
        self._unbuilt = False
        for name in ("optimum", "match"):
            self.later(name, None)
        self.build(self.drafts.value)

    def _settings_changed(self, *events: Any) -> None:
        if not self._quiet:
            self.framing += any(event.name == "mode" for event in events)
            self.restart(follow=all(event.name in STRENGTH.values() for event in events))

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
        self.notice, tapes, is_path = None, [], self.mode == "path"
        try:
            for title, arguments in self.runs().items() if self.problem else ():
                warm = (
                    self._warm.get(title)
                    if follow and play and self.mode in ("one", "compare")
                    else None
                )
                if self.can_start_from(warm) and not callable(arguments["method"]):
                    arguments |= {"init": warm, "schedule": None}
                start = (
                    partial(path_states, self.problem, self.path(), arguments)
                    if is_path
                    else self.source(arguments)
                )
                tapes.append(Tape(title, start, self.state_bytes(), eager=is_path))
        except InputError as error:
            self.notice = Notice(str(error), "alarm")
        player.load(tapes, play, hurried=follow)
        self.study = Study(self)
        self.touch()

    def source(self, arguments: dict[str, Any]) -> Callable[[], Iterator[State]]:
        return partial(iterate, self.problem, **arguments)

    def match(self) -> None:
        """Choose ε and α so that both answers are equally far above the optimum."""
        problem, share = self.problem, self.settings.excess / 100
        if problem is None or not self.methods("exact"):
            return self.refuse(
                InputError("Matching needs a problem whose exact optimum can be found.")
            )

        def work() -> Iterator[dict[str, float]]:
            found = {}
            for kind, name in STRENGTH.items():
                for result in bisect_excess(problem, share, kind, {"tol": 1e-6}):
                    found[name] = float(f"{result.reg:.4g}")
                    yield found

        def take(job: Job) -> None:
            self.notice = None
            self.refuse(job.error) if job.error else self.settings.param.update(job.value)

        self.tell(Notice("Matching the excess cost…", "hint"))
        self.later("match", Job(work, self.heavy), take)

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
        self._awaited.pop(name, None)
        if job is not None:
            job.not_before = time.monotonic() + delay
            self._awaited[name] = job, then
            self.on_change()
        self.worker.put(name, job)

    def poll(self) -> float | None:
        """Catch up with the worker and the clock. Returns the seconds until that is worth repeating."""
        if self._unbuilt:
            self._edited()
        for name, (job, then) in list(self._awaited.items()):
            if job.done and self._awaited.get(name, (None,))[0] is job:
                del self._awaited[name]
                self.worker.put(name, None)
                then(job)
                self.revision += 1
        player = self.player
        player.tick()
        seen = (
            player.shown,
            player.playing,
            [(tape.head // 8, tape.done) for tape in player.tapes if tape.eager],
        )
        self.revision += seen != self._seen
        self._seen = seen
        self.worker.wake()
        return min(player.wait or 0.03, 0.03) if self.busy else player.wait

    @property
    def busy(self) -> bool:
        """Whether the worker has something to deliver besides the steps being played."""
        return bool(self._awaited) or not all(done for _, done in (self._seen or (0, 0, ()))[2])

    def command(self, name: str, value: Any = None) -> None:
        player = self.player
        match name:
            case "leave":
                return self.hover(None)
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
            case "slide" if self.mode == "path" and player.tapes:
                player.seek(int(np.abs(np.log10(self.path()) - float(value)).argmin()))
            case "speed" if value in SPEEDS:
                player.speed, player.hurried = value, False
            case "undo" | "redo":
                getattr(self.drafts, name)()
                self._edited()
            case "fit":
                self.framing += 1
            case "remedy" if action := self.sentence().action:
                action()
        if name in ("play", "step", "seek") and player.tapes:
            self.notice = None
        self.touch()

    @property
    def error(self) -> Exception | None:
        return next((tape.error for tape in self.player.tapes if tape.error), None)

    def titled(self, shown: Sequence[State | None]) -> list[Picture]:
        pictures = self.painter()(shown or [None])
        for picture, tape, state in zip(pictures, self.player.tapes, shown, strict=False):
            if tape.title:
                strength = (
                    f", {words.SYMBOLS[state.reg_type]} = {number(state.reg)}"
                    if state and state.reg
                    else ""
                )
                detail = f", step {state.n_iters:,}" if state and self.mode == "race" else strength
                picture.title = (
                    tape.title + detail + (f"\n{words.brief(state, self.optimum)}" if state else "")
                )
        return pictures

    def tip(self) -> str:
        """What is under the pointer, in every pane."""
        if self.pointer is None:
            return ""
        titles, (point, pixel, _) = [tape.title for tape in self.player.tapes] or [""], self.pointer
        said = zip(
            titles,
            (self.about(state, point, pixel) for state in self.player.shown or [None]),
            strict=True,
        )
        return "\n\n".join(f"{title}\n{text}".strip() for title, text in said if text)

    def sentence(self) -> Notice:
        shown = self.player.shown
        if said := self.notice or self.fault:
            return said
        if self.error:
            return Notice(str(self.error), "alarm")
        states = list(filter(None, shown))
        if not states or len(states) < len(shown):
            return Notice("Solving…", "hint")
        failed = next((s for s in states if isinstance(s, Result) and not s.converged), None)
        text = words.summary(states, self.mode, self.optimum)
        # In a race the slow one's slowness is the point, and along a path the steps are not a run's.
        if self.mode == "one" and not self.player.hurried and (found := diagnose(states[0])):
            return Notice(
                found.cause,
                "alarm" if failed else "hint",
                found.remedy,
                partial(self._remedy, found.changes),
            )
        return Notice(text, "alarm" if failed else "plain")

    def _remedy(self, changes: dict[str, Any]) -> None:
        own = {name: value for name, value in changes.items() if name in self.settings.values()}
        self.configure(own or {"options": self.settings.options | changes})
        self.restart()

"""What a mode is given, and what it declares."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from explorer._arrays import Floats
from explorer.app.playback.player import Player
from explorer.app.playback.worker import Job
from explorer.problems.regulariser import Regulariser
from explorer.solvers.state import State
from explorer.views.canvas.picture import Chart
from explorer.views.words import strength

# The excess is a small difference of costs, so the solves that match it are tighter than a live run's.
MATCHING = {"tol": 1e-6}


class Run(NamedTuple):
    """A run that a mode asks for. The settings supply the rest of its arguments."""

    regulariser: str
    method: str = "auto"


@dataclass(frozen=True)
class Selection:
    """What the visitor has chosen, as far as it applies to the problem.

    `run` is the regulariser and the method as they are set, and `solver` the method that this comes
    to, if there is one. `solvable` has each regulariser that some method takes, by its title. `path`
    gives the strengths along the regularisation path, or its values of q. `excess` is the share above the
    optimum at which costs are matched, if they are, and `suited` gives a regulariser's usual strength.
    """

    problem: Any
    run: Run
    solver: str | None
    rival: str | None
    solvable: Mapping[str, str]
    path: Callable[[], Floats]
    excess: float | None
    suited: Callable[[Regulariser], float]
    heavy: bool


@dataclass
class Progress:
    """How far one set of runs has got. `found` is the result of the mode's background job."""

    selection: Selection
    player: Player
    optimum: float | None = None
    found: Any = None
    cache: dict[Any, list[Chart]] = field(default_factory=dict)


def _strength(state: State) -> str:
    return f", {strength(state)}" if state.reg else ""


@dataclass(frozen=True, kw_only=True)
class Mode:
    """A way to set runs side by side.

    Attributes
    ----------
    name, label
        In links and scenes, and in the menu.
    controls
        What applies, of "regulariser", "strength", "match", "solver", "rival" and "chart".
    runs
        The runs to show, by their titles. It raises `InputError` if the selection makes no sense.
    sentence
        What to say of their states, given the optimum.
    title
        What follows a run's title.
    charts
        For the cells of the grid that the pictures leave. Without it, one picture fills the stage.
    under_each
        The charts that, if chosen, stand under each picture in place of those.
    background
        Work that the charts need, to start with the runs.
    sweep
        Given the selection and a run's arguments, the results to play in place of its steps.
    warm_starts
        Whether the runs follow an edit from their last answers.
    """

    name: str
    label: str
    controls: tuple[str, ...]
    runs: Callable[[Selection], dict[str, Run]]
    sentence: Callable[[Sequence[State], float | None], str]
    title: Callable[[State], str] = _strength
    charts: Callable[[Progress], list[Chart]] | None = None
    under_each: tuple[str, ...] = ()
    background: Callable[[Selection], Job | None] = lambda _: None
    sweep: Callable[[Selection, dict[str, Any]], Iterator[State]] | None = None
    warm_starts: bool = False

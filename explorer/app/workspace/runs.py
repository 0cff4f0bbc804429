"""The runs that follow from the settings, as tapes in the player."""

import time
from functools import partial
from typing import Any

from explorer.app.playback.player import Player
from explorer.app.playback.tape import Recording, Tape
from explorer.app.workspace.commons import COMMONS
from explorer.app.workspace.solver_menu import SolverMenu
from explorer.errors import InputError
from explorer.problems.regularisers import is_ours, regulariser_of
from explorer.solvers.state import State

# A state with a larger residual is too far from its answer to start another run.
_NEAR_ENOUGH = 0.1
# The charts of a path that is still being computed are redrawn once in this many points.
_POINTS_A_FRAME = 8
# A drag would replace each large run before it showed anything. So one is given up to this many seconds.
_TO_BE_SEEN = 0.5


class Runs:
    """It keeps the last answers, by their titles, for as long as the runs follow edits."""

    def __init__(self, player: Player) -> None:
        self._player = player
        self._warm: dict[str, State] = {}
        self._asked: dict[str, Any] = {}
        self._seen: Any = None
        self._unseen_until = 0.0
        self.computing_ahead = False
        # Why the settings make no runs, if they do not.
        self.refusal: InputError | None = None

    @property
    def unseen(self) -> bool:
        """Whether large runs are following an edit, and have yet to show anything of their answer."""
        return self._player.hurried and time.monotonic() < self._unseen_until

    def note_seen(self) -> None:
        self._unseen_until = 0.0

    @property
    def ended(self) -> bool:
        return bool(self._player.tapes) and self._player.finished

    def start(self, solvers: SolverMenu, warm: bool, hurried: bool, step: int | None) -> None:
        """They are paused at `step`, if there is one. Otherwise they play, or go straight to their end."""
        player, tapes, play = self._player, [], step is None
        old, asked, self.refusal = {tape.title: tape for tape in player.tapes}, {}, None
        if not warm:
            self._warm = {}
        for tape, state in zip(player.tapes, player.shown, strict=True) if warm else ():
            if state and state.residual < _NEAR_ENOUGH:
                self._warm[tape.title] = state
        try:
            for title, arguments in solvers.runs().items() if solvers.instance.problem else ():
                first = self._warm.get(title) if play and solvers.mode.warm_starts else None
                asked[title] = solvers.instance.problem, _course(solvers), repr(arguments)
                # A new ε changes neither the exact run nor the quadratic one.
                same = warm and play and title in old and asked[title] == self._asked.get(title)
                tapes.append(old[title] if same else _tape(solvers, title, arguments, first))
        except InputError as error:
            self.refusal = error
        self._asked, self._unseen_until = asked, time.monotonic() + _TO_BE_SEEN * solvers.heavy
        player.load(tapes, play=play, hurried=hurried)
        if step:
            player.seek(step)

    def stop(self) -> None:
        self.refusal, self._asked = None, {}
        self._player.load([], play=False)

    def tick(self) -> bool:
        """Move the playhead. Says whether there is anything new to draw."""
        player = self._player
        player.tick()
        ahead = [(tape.head // _POINTS_A_FRAME, tape.done) for tape in player.tapes if tape.eager]
        self.computing_ahead = not all(done for _, done in ahead)
        before, self._seen = self._seen, (player.shown, player.playing, ahead)
        return self._seen != before


def _course(solvers: SolverMenu) -> tuple[Any, ...]:
    """All that a run depends on, besides its problem and its arguments."""
    return solvers.mode.label, solvers.along_q and solvers.matching and solvers.settings.excess


def _tape(solvers: SolverMenu, title: str, arguments: dict[str, Any], warm: State | None) -> Tape:
    instance, sweep = solvers.instance, solvers.mode.sweep
    # A run from a warm start ends on the same answer, but is no run to watch from its start.
    key = instance.problem, bool(sweep) and _course(solvers), repr(arguments)
    keys = [(*key, "warm"), (*key, "cold")] if warm else [(*key, "cold")]
    # A solver that was picked by name is there to be stepped through, and its long runs get thinned.
    named = solvers.settings.method != "auto" and "solver" in solvers.mode.controls
    shares = instance.shared and not named and "rival" not in solvers.mode.controls
    shares &= is_ours(
        regulariser_of(arguments["reg_type"])
    )  # Another's repr need not tell it apart.
    for found in filter(None, map(COMMONS.get, keys if shares else ())):
        if (
            not found.error
            and (warm or found.stride == 1)
            and (found.done or found is COMMONS.get(keys[0]))
        ):
            return Tape(title, found, eager=bool(sweep))
    if sweep:
        start = partial(sweep, solvers.selection(), arguments)
    else:
        if warm and instance.can_start_from(warm) and not callable(arguments["method"]):
            arguments |= {"init": warm, "schedule": None}
        start = partial(instance.run, instance.problem, **arguments)
    recording = Recording(start, solvers.state_bytes)
    if shares:
        COMMONS.put(keys[0], recording, Recording.size)
    return Tape(title, recording, eager=bool(sweep))

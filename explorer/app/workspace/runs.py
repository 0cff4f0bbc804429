"""The runs that follow from the settings, as tapes in the player."""

from functools import partial
from typing import Any

from explorer.app.playback.player import Player
from explorer.app.playback.tape import Tape
from explorer.app.workspace.solver_menu import SolverMenu
from explorer.errors import InputError
from explorer.solvers.state import State

# A state with a larger residual is too far from its answer to start another run.
_NEAR_ENOUGH = 0.1
# The charts of a path that is still being computed are redrawn once in this many points.
_POINTS_A_FRAME = 8


class Runs:
    """It keeps the last answers, by their titles, for as long as the runs follow edits."""

    def __init__(self, player: Player) -> None:
        self._player = player
        self._warm: dict[str, State] = {}
        self._seen: Any = None
        self.computing_ahead = False

    def start(self, solvers: SolverMenu, *, follow: bool, play: bool) -> InputError | None:
        """To `follow` an edit is to go straight to the new answer, from the last one.

        Returns why the settings make no runs, if they do not.
        """
        player, tapes, refusal = self._player, [], None
        if follow:
            play = player.playing or player.finished
            for tape, state in zip(player.tapes, player.shown, strict=True):
                if state and state.residual < _NEAR_ENOUGH:
                    self._warm[tape.title] = state
        else:
            self._warm = {}
        try:
            for title, arguments in solvers.runs().items() if solvers.instance.problem else ():
                warm = self._warm.get(title) if play and solvers.mode.warm_starts else None
                tapes.append(_tape(solvers, title, arguments, warm))
        except InputError as error:
            refusal = error
        player.load(tapes, play=play, hurried=follow)
        return refusal

    def tick(self) -> bool:
        """Move the playhead. Says whether there is anything new to draw."""
        player = self._player
        player.tick()
        ahead = [(tape.head // _POINTS_A_FRAME, tape.done) for tape in player.tapes if tape.eager]
        self.computing_ahead = not all(done for _, done in ahead)
        before, self._seen = self._seen, (player.shown, player.playing, ahead)
        return self._seen != before


def _tape(solvers: SolverMenu, title: str, arguments: dict[str, Any], warm: State | None) -> Tape:
    instance, sweep = solvers.instance, solvers.mode.sweep
    if sweep:
        start = partial(sweep, instance.problem, solvers.path(), arguments)
        return Tape(title, start, solvers.state_bytes, eager=True)
    if warm and instance.can_start_from(warm) and not callable(arguments["method"]):
        arguments |= {"init": warm, "schedule": None}
    return Tape(title, partial(instance.run, instance.problem, **arguments), solvers.state_bytes)

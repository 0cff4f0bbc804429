"""A flow set against another: the solver's against a pinned answer, or a visitor's against the optimum."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from explorer.analysis.difference import Difference, nearest_optimum, same_arcs
from explorer.app.graphs.flow_check import FlowCheck
from explorer.app.graphs.pin import Pin, Run
from explorer.app.playback.worker import Job
from explorer.app.workspace.notice import Notice
from explorer.app.workspace.session import Session
from explorer.solvers.loop import solve_quietly
from explorer.solvers.state import Result, State
from explorer.views import words
from explorer.views.canvas.picture import number

# The nearest optimum is found while the page waits, and so only up to this many arcs.
_MOST_FOR_NEAREST = 70_000
# Costs within this share of each other are the same.
_SAME = 1e-7


class WhatIf:
    def __init__(self, session: Session, flow_check: FlowCheck) -> None:
        self._session, self._check = session, flow_check
        self._audited: tuple[Any, Difference | None] = None, None
        self._same, self._difference = lru_cache(2)(same_arcs), lru_cache(4)(self._against)
        session.watch(self._set_against_optimum)

    @property
    def against_optimum(self) -> Difference | None:
        check, (audit, difference) = self._session.scene.check, self._audited
        return (
            difference if check and check.against_optimum and audit is self._check.audit else None
        )

    @property
    def active(self) -> bool:
        scene = self._session.scene
        return scene.check.against_optimum if scene.check else scene.pin is not None

    @property
    def label(self) -> str:
        if self._session.scene.check:
            return "Just my flow" if self.active else "Against optimum"
        return "Unpin" if self.active else "Pin answer"

    def toggle(self) -> None:
        session, player, scene = self._session, self._session.player, self._session.scene
        if scene.check:
            scene = replace(scene, check=replace(scene.check, against_optimum=not self.active))
        elif self.active:
            scene = replace(scene, pin=None)
        elif states := _answers(player.shown):
            runs = tuple(Run.of(t.title, s) for t, s in zip(player.tapes, states, strict=True))
            scene = replace(
                scene, pin=Pin(session.instance.draft, runs, tuple(s.flow for s in states))
            )
        else:
            return session.screen.mention("There is no answer to pin yet.")
        session.act(scene if self.active else scene.showing(view="Graph"))

    def comparer(self) -> Callable[[int, State | None], Difference | None]:
        """Gives a pane's difference, as it would be now. Until something changes there is none."""
        scene, audited = self._session.scene, self.against_optimum
        pin = scene.pin if isinstance(scene.pin, Pin) and not scene.check else None
        titles = [tape.title for tape in self._session.player.tapes]
        unedited = pin is not None and pin.is_of(self._session.instance.draft)

        def compared(pane: int, state: State | None) -> Difference | None:
            if pin is None or state is None:
                return audited
            before = pin.counterpart(run := Run.of(titles[pane], state))
            same = unedited and pin.runs[before][1:] == run[1:] and _answers([state])
            return None if same else self._difference(pin, before, state)

        return compared

    def advise(self, said: Notice) -> Notice:
        """With several panes, each has its own cost."""
        session, compared = self._session, self.comparer()
        if difference := self.against_optimum:
            text = self._sentence(difference, "the nearest optimal flow")
            return replace(said, text=f"{said.text} {text}")
        states = _answers(session.player.shown)
        if not (
            self.active and states and all(s.converged for s in states if isinstance(s, Result))
        ):
            return said
        if session.scene.check:
            return said
        found = [compared(pane, state) for pane, state in enumerate(states)]
        if not (last := next(filter(None, found[::-1]), None)):
            return Notice(
                "Pinned. Change a number, the graph or the regulariser to see the difference.",
                "hint",
                "Unpin",
                self.toggle,
            )
        titles = [f"{tape.title.lower()} " * bool(tape.title) for tape in session.player.tapes]
        costs = "; ".join(
            title + _costs(each) for title, each in zip(titles, found, strict=True) if each
        )
        text = f"Cost, from the pinned answer to this: {costs}."
        return Notice(
            text + f" {self._sentence(last, 'the pinned one')}" * (len(found) == 1),
            "plain",
            "Unpin",
            self.toggle,
        )

    def _sentence(self, difference: Difference, other: str) -> str:
        change, at = difference.change, self._session.instance.views.embedding
        if not change.any():
            return "" if len(difference.gone) else f"The flow is the same as {other}."
        arc = int(np.abs(change).argmax())
        way = "more" if change[arc] > 0 else "less"
        amount = number(abs(change[arc]), 4)
        return f"It differs most from {other} on {at.arc_name(arc)}, with {amount} {way}."

    def _against(self, pin: Pin, run: int, state: State) -> Difference:
        same, flow, before = self._same(pin.problem, state.problem), state.flow, pin.flows[run]
        exact = (
            isinstance(state, Result)
            and state.converged
            and not state.reg
            and state.method == "exact"
        )
        if exact and len(flow) <= _MOST_FOR_NEAREST:
            flow = nearest_optimum(state, np.r_[before, 0.0][same])
        return Difference.of(pin.problem, before, state.problem, flow, same)

    def _set_against_optimum(self) -> None:
        session, problem, audit = self._session, self._session.problem, self._check.audit
        if not (audit and self.active) or self._audited[0] is audit:
            return
        self._audited, (reg, phi) = (audit, None), self._check.objective

        def work() -> Difference:
            result = solve_quietly(problem, reg, phi)
            best = result.flow if reg else nearest_optimum(result, audit.flow)
            return Difference.of(problem, best, problem, audit.flow, np.arange(problem.n_arcs))

        def take(job: Job) -> None:
            if job.error:
                return session.screen.refuse(job.error)
            self._audited = audit, job.value

        session.jobs.start("nearest", Job.call(work, session.solvers.heavy), take)


def _answers(shown: Sequence[State | None]) -> list[State]:
    """Those states, if each ends a solve. The points of a path do, though they are not its last."""
    ended = [state for state in shown if state and hasattr(state, "status")]
    return ended if len(ended) == len(shown) else []


def _costs(difference: Difference) -> str:
    before, after = difference.cost_before, difference.cost_after
    if abs(after - before) <= _SAME * abs(before):
        return f"still {number(after, 6)}"
    share = f" ({words.percent(abs(after / before - 1))})" if before > 0 else ""
    change = f"{'up' if after > before else 'down'} {number(abs(after - before), 4)}"
    return f"{number(before, 6)} → {number(after, 6)}, {change}{share}"

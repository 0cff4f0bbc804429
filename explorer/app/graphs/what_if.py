"""A flow set against another: the solver's against a pinned answer, or a visitor's against the optimum."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from explorer.analysis.difference import Difference, nearest_optimum, same_arcs
from explorer.app.graphs.flow_check import FlowCheck
from explorer.app.playback.worker import Job
from explorer.app.workspace.notice import Notice
from explorer.app.workspace.session import Session
from explorer.solvers.loop import solve_quietly
from explorer.solvers.state import Result, State
from explorer.views import words
from explorer.views.canvas.picture import number

# The nearest optimum is found while the page waits, and so only up to this many arcs.
_MOST_FOR_NEAREST = 70_000
# A pin is dropped once fewer than this share of the arcs are the pinned problem's.
_RELATED = 0.5
# Costs within this share of each other are the same.
_SAME = 1e-7


class WhatIf:
    def __init__(self, session: Session, flow_check: FlowCheck) -> None:
        self._session, self._check = session, flow_check
        # By the titles of their panes.
        self._pinned: dict[str, State] = {}
        self._audited: tuple[Any, Difference] | None = None
        self._same, self._difference = lru_cache(2)(same_arcs), lru_cache(4)(self._against)
        session.param.watch(self._drop_if_unrelated, "edits")

    @property
    def against_optimum(self) -> Difference | None:
        return self._audited[1] if self._audited and self._audited[0] is self._check.audit else None

    @property
    def active(self) -> bool:
        return bool(self.against_optimum if self._check.audit else self._pinned)

    @property
    def label(self) -> str:
        if self._check.audit:
            return "Just my flow" if self.active else "Against optimum"
        return "Unpin" if self.active else "Pin answer"

    def toggle(self) -> None:
        session, player = self._session, self._session.player
        if self.active:
            self._audited, self._pinned = None, self._pinned if self._check.audit else {}
        elif audit := self._check.audit:
            return self._set_against_optimum(audit)
        elif player.shown and all(isinstance(state, Result) for state in player.shown):
            self._pinned = {
                tape.title: state
                for tape, state in zip(player.tapes, player.shown, strict=True)
                if state
            }
            session.display("Graph")
        else:
            return session.tell(
                Notice("There is no answer to pin yet.", "hint", "Dismiss", session.dismiss)
            )
        session.tell(notice=None)

    def comparer(self) -> Callable[[int, State | None], Difference | None]:
        """Gives a pane's difference, as it would be now. Until something changes there is none."""
        pinned, audited = {} if self._check.audit else self._pinned, self.against_optimum
        titles = [tape.title for tape in self._session.player.tapes]

        def compared(pane: int, state: State | None) -> Difference | None:
            if audited or not pinned or state is None:
                return audited
            before = pinned.get(titles[pane]) or next(
                (
                    each
                    for each in pinned.values()
                    if (each.reg > 0, each.reg_type) == (state.reg > 0, state.reg_type)
                ),
                list(pinned.values())[-1],
            )
            return None if before is state else self._difference(before, state)

        return compared

    def advise(self, said: Notice) -> Notice:
        """With several panes, each has its own cost."""
        session, compared = self._session, self.comparer()
        if difference := self.against_optimum:
            text = self._sentence(difference, "the nearest optimal flow")
            return replace(said, text=f"{said.text} {text}")
        shown = session.player.shown
        if (
            not self.active
            or not shown
            or not all(isinstance(s, Result) and s.converged for s in shown)
        ):
            return said
        found = [compared(pane, state) for pane, state in enumerate(shown)]
        if not (last := found[-1]):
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

    def _against(self, before: State, state: State) -> Difference:
        same, flow = self._same(before.problem, state.problem), state.flow
        exact = (
            isinstance(state, Result)
            and state.converged
            and not state.reg
            and state.method == "exact"
        )
        if exact and len(flow) <= _MOST_FOR_NEAREST:
            flow = nearest_optimum(state, np.r_[before.flow, 0.0][same])
        return Difference.of(before.problem, before.flow, state.problem, flow, same)

    def _set_against_optimum(self, audit: Any) -> None:
        session, problem = self._session, self._session.problem

        def work() -> Difference:
            best = nearest_optimum(solve_quietly(problem, 0.0), audit.flow)
            return Difference.of(problem, best, problem, audit.flow, np.arange(problem.n_arcs))

        def take(job: Job) -> None:
            if job.error:
                return session.refuse(job.error)
            self._audited = audit, job.value
            session.display("Graph")

        session.jobs.start("audit", Job.call(work, session.solvers.heavy), take)

    def _drop_if_unrelated(self, _: Any) -> None:
        problem = self._session.problem
        if self._pinned and problem:
            earlier = next(iter(self._pinned.values())).problem
            if (self._same(earlier, problem) >= 0).sum() < _RELATED * max(
                earlier.n_arcs, problem.n_arcs
            ):
                self._pinned = {}


def _costs(difference: Difference) -> str:
    before, after = difference.cost_before, difference.cost_after
    if abs(after - before) <= _SAME * abs(before):
        return f"still {number(after, 6)}"
    share = f" ({words.percent(abs(after / before - 1))})" if before > 0 else ""
    change = f"{'up' if after > before else 'down'} {number(abs(after - before), 4)}"
    return f"{number(before, 6)} → {number(after, 6)}, {change}{share}"

"""Check my flow: a flow from elsewhere, shown in place of the solver's until the next change."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.analysis.audit import Audit, audit_flow, optimum_of
from explorer.app.playback.tape import Recording, Tape
from explorer.app.playback.worker import Job
from explorer.app.workspace.notice import Notice
from explorer.app.workspace.scene import Check
from explorer.app.workspace.session import Session
from explorer.errors import InputError
from explorer.io.flows import flow_for
from explorer.problems.regulariser import Regulariser
from explorer.solvers.loop import iterate
from explorer.views.words import typeset

# Looser than `audit`'s default, since a flow in a file has been rounded.
_TOL = 1e-6
# Among more arcs than this the picture is not enough, and the table of findings opens.
_FEW_ARCS = 200


class FlowCheck:
    """`audit` is of the scene's checked flow, once that has been worked out."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.audit: Audit | None = None
        self._flow: Floats | None = None
        session.watch(self._follow)

    def start(self, given: Any, regularised: bool = False) -> None:
        """It is judged by the linear program, or if `regularised` by the objective of the settings."""
        session, problem = self._session, self._session.problem
        if problem is None:
            return session.screen.refuse(
                InputError("A flow can be checked only against a complete problem.")
            )

        def take(job: Job) -> None:
            if job.error:
                return session.screen.refuse(job.error)
            if session.problem is not problem:
                return self.start(given, regularised)
            self._flow, self.audit = job.value.flow, job.value
            scene = replace(
                session.scene, check=Check(self._flow, regularised=regularised), step=None
            )
            listed = not job.value.optimal and len(job.value.flow) > _FEW_ARCS
            session.act(scene.using(panel="table") if listed else scene)

        find = partial(optimum_of, problem, *self._objective(regularised))
        job = Job.call(
            lambda: audit_flow(problem, flow_for(problem, given), _TOL, find), session.solvers.heavy
        )
        session.jobs.start("check", job, take)

    @property
    def objective(self) -> tuple[float, Regulariser]:
        check = self._session.scene.check
        return self._objective(bool(check and check.regularised))

    def _objective(self, regularised: bool) -> tuple[float, Regulariser]:
        solvers = self._session.solvers
        kind = solvers.settings.regulariser if regularised else "exact"
        return solvers.strength(kind), solvers.regulariser(kind)

    def notice(self) -> Notice | None:
        if self._flow is None:
            return None
        if self.audit is None:
            return Notice("Checking your flow…", "hint", "Back to the solver", self._end)
        tone = "plain" if self.audit.optimal else "hint" if self.audit.feasible else "alarm"
        reg, phi = self.objective
        judged = f"Your flow, judged at {phi._symbol} = {reg:.3g}. " * bool(reg)
        return Notice(judged + typeset(self.audit.message), tone, "Back to the solver", self._end)

    def _end(self) -> None:
        self._session.act(replace(self._session.scene, check=None))

    def _follow(self) -> None:
        session, check = self._session, self._session.scene.check
        if (flow := check.flow if check and session.problem else None) is not self._flow:
            self._flow, self.audit = flow, None
            session.jobs.cancel("audit")
            if flow is not None:
                find = partial(optimum_of, session.problem, *self.objective)
                job = Job.call(
                    partial(audit_flow, session.problem, flow, _TOL, find), session.solvers.heavy
                )
                session.jobs.start("audit", job, self._take)
        if self.audit and np.isfinite(self.audit.optimum) and not session.player.tapes:
            # As a solver that yields just this flow, it is drawn with the optimum's potentials.
            start = partial(
                iterate, session.problem, *self.objective, method=lambda *_: [{"flow": flow}]
            )
            tape = Tape("", Recording(start, session.solvers.state_bytes))
            session.player.load([tape], play=True, hurried=True)

    def _take(self, job: Job) -> None:
        if job.error:
            return self._session.screen.refuse(job.error)
        self.audit = job.value
        self._session.notify()

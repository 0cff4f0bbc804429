"""Check my plan: a plan from elsewhere, shown in place of the solver's until the next change."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from explorer._arrays import Floats
from explorer.analysis.audit import Audit
from explorer.analysis.plan_audit import audit_plan
from explorer.app.playback.tape import Recording, Tape
from explorer.app.playback.worker import Job
from explorer.app.workspace.notice import Notice
from explorer.app.workspace.scene import Check
from explorer.app.workspace.session import Session
from explorer.errors import InputError
from explorer.io.answers import amounts_of, state_of
from explorer.problems.coupling import CouplingProblem
from explorer.problems.regulariser import Regulariser
from explorer.problems.regularisers import regulariser_of
from explorer.views.words import typeset


class PlanCheck:
    """`audit` is of the scene's checked plan, once that has been worked out."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.audit: Audit | None = None
        self._check: Check | None = None
        self._state: Any = None
        self._fault: Exception | None = None
        session.watch(self._follow)

    def start(self, given: Any, regularised: bool) -> None:
        """It raises `InputError` for what is no plan of the problem."""
        self._show(_entries(self._session.problem, given), regularised)

    def read(self, given: Any) -> None:
        """A visitor's file is read in the background, and judged by the objective on show."""
        session, problem = self._session, self._session.problem

        def take(job: Job) -> None:
            if job.error:
                return session.screen.refuse(job.error)
            if session.problem is not problem:
                return self.read(given)
            self._show(job.value, "regulariser" in session.mode.controls and not session.mode.sweep)

        job = Job.call(lambda: _entries(problem, given), session.solvers.heavy)
        session.jobs.start("check", job, take)

    def _show(self, entries: Floats, regularised: bool) -> None:
        check = Check(entries, regularised=regularised)
        self._session.act(replace(self._session.scene, check=check, step=None))

    def notice(self) -> Notice | None:
        if self._check is None:
            return None
        text, tone = "Checking your plan…", "hint"
        if self._fault:
            text, tone = str(self._fault), "alarm"
        elif audit := self.audit:
            reg, phi = self.objective()
            objective = f"at {phi._symbol} = {reg:.3g}" if reg else "without a regulariser"
            text = f"Your plan, judged {objective}. {audit.message}"
            tone = "plain" if audit.optimal else "hint" if audit.feasible else "alarm"
        return Notice(typeset(text), tone, "Back to the solver", self._end)

    def _end(self) -> None:
        self._session.act(replace(self._session.scene, check=None))

    def objective(self) -> tuple[float, Regulariser]:
        solvers, kind = self._session.solvers, self._session.settings.regulariser
        if kind == "exact" or not (self._check and self._check.regularised):
            return 0.0, regulariser_of("KL")
        return solvers.strength(kind), solvers.regulariser(kind)

    def _follow(self) -> None:
        """The plan is drawn first, since its audit has to solve the problem."""
        session, problem = self._session, self._session.problem
        check = session.scene.check if isinstance(problem, CouplingProblem) else None
        if check is not self._check:
            self._check, self._state, self.audit, self._fault = check, None, None, None
            session.jobs.cancel("audit")
            if check:
                objective, shape = self.objective(), problem._ground.shape
                self._work("_state", lambda: state_of(problem, check.plan(shape), *objective))
        if (state := self._state) and not session.player.tapes:
            tape = Tape("", Recording(lambda: iter([state]), session.solvers.state_bytes))
            session.player.load([tape], play=True, hurried=True)
        if state and not (self.audit or self._fault or "audit" in session.jobs):
            objective = self.objective()
            self._work("audit", lambda: audit_plan(problem, state.plan, None, *objective))

    def _work(self, name: str, work: Any) -> None:
        def take(job: Job) -> None:
            self._fault = job.error
            setattr(self, name, job.value)
            self._session.notify()

        self._session.jobs.start("audit", Job.call(work, self._session.solvers.heavy), take)


def _entries(problem: Any, given: Any) -> Floats:
    if not isinstance(problem, CouplingProblem):
        raise InputError("A plan can be checked only against a complete coupling of two measures.")
    pairs = sparse.coo_array(amounts_of(problem, given))
    return np.c_[pairs.row, pairs.col, pairs.data]

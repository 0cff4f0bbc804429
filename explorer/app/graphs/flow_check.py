"""Check my flow: a flow from elsewhere, shown in place of the solver's until the next run."""

from functools import partial
from typing import Any

import numpy as np

from explorer.analysis.audit import Audit, audit_flow
from explorer.app.playback.tape import Recording, Tape
from explorer.app.playback.worker import Job
from explorer.app.workspace.notice import Notice
from explorer.app.workspace.session import Session
from explorer.errors import InputError
from explorer.io.flows import flow_for
from explorer.solvers.loop import iterate

# Looser than `audit`'s default, since a flow in a file has been rounded.
_TOL = 1e-6
# Among more arcs than this the picture is not enough, and the table of findings opens.
_FEW_ARCS = 200


class FlowCheck:
    def __init__(self, session: Session) -> None:
        self._session = session
        self.audit: Audit | None = None
        session.param.watch(self._end, "restarted")

    def start(self, given: Any) -> None:
        session, problem = self._session, self._session.problem
        if problem is None:
            return session.refuse(
                InputError("A flow can be checked only against a complete problem.")
            )
        job = Job.call(
            lambda: audit_flow(problem, flow_for(problem, given), _TOL), session.solvers.heavy
        )
        session.jobs.start("audit", job, self._show)

    def notice(self) -> Notice | None:
        if self.audit is None:
            return None
        tone = "plain" if self.audit.optimal else "hint" if self.audit.feasible else "alarm"
        return Notice(self.audit.message, tone, "Back to the solver", self._session.restart)

    def _show(self, job: Job) -> None:
        session = self._session
        if job.error:
            return session.refuse(job.error)
        session.configure({"mode": "one"})
        self.audit, session.notice = job.value, None
        session.tabled = session.tabled or (
            not job.value.optimal and len(job.value.flow) > _FEW_ARCS
        )
        # As a solver that yields just this flow, it is drawn with the optimum's potentials.
        start = partial(iterate, session.problem, method=lambda *_: [{"flow": job.value.flow}])
        tapes = (
            [Tape("", Recording(start, session.solvers.state_bytes))]
            if np.isfinite(job.value.optimum)
            else []
        )
        session.player.load(tapes, play=True, hurried=True)

    def _end(self, _: Any) -> None:
        self.audit = None
        self._session.jobs.cancel("audit")

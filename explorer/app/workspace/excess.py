"""The Match button."""

from collections.abc import Iterator

from explorer.analysis.sweep import bisect_excess
from explorer.app.playback.worker import Job
from explorer.app.workspace.notice import Notice
from explorer.app.workspace.session import Session
from explorer.app.workspace.settings import STRENGTH
from explorer.errors import InputError


def match_excess(session: Session) -> None:
    """Choose ε and α so that both answers are equally far above the optimum."""
    problem, share = session.problem, session.settings.excess / 100
    if problem is None or not session.instance.methods_under("exact"):
        return session.refuse(
            InputError("Matching needs a problem whose exact optimum can be found.")
        )

    def work() -> Iterator[dict[str, float]]:
        found = {}
        for kind, name in STRENGTH.items():
            for result in bisect_excess(problem, share, kind, {"tol": 1e-6}):
                found[name] = float(f"{result.reg:.4g}")
                yield found

    def take(job: Job) -> None:
        if job.error:
            return session.refuse(job.error)
        session.notice = None
        session.settings.param.update(job.value)

    session.tell(Notice("Matching the excess cost…", "hint"))
    session.jobs.start("match", Job(work, session.solvers.heavy), take)

"""Reading a visitor's files in the background, if the server has the memory for it."""

from collections.abc import Callable, Sequence
from typing import Any

from explorer.app.playback.budget import BUDGET
from explorer.app.playback.worker import Job
from explorer.app.workspace.notice import Notice
from explorer.app.workspace.session import Session
from explorer.errors import InputError
from explorer.io.source import Source

# Reading takes about this many times a file's size, and a file of this many bytes is heavy work.
_SWELLING, _HEAVY = 25, 10**6


def load(
    session: Session,
    sources: Sequence[Source],
    work: Callable[[], Any],
    finish: Callable[[Job], None],
    name: str = "load",
) -> None:
    size = sum(len(source.data) for source in sources)
    job = Job.call(work, size > _HEAVY)
    job.urgent = True
    try:
        BUDGET.claim(job, _SWELLING * size)
    except InputError as error:
        return session.screen.refuse(error)

    def done(job: Job) -> None:
        BUDGET.note(job, 0)
        if session.screen.notice is reading:
            session.screen.dismiss()
        finish(job)

    reading = Notice(f"Reading {', '.join(source.name for source in sources)}…", "hint")
    session.screen.tell(reading)
    session.jobs.start(name, job, done)

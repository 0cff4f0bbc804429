"""LEMON in a process of its own. It holds the GIL, so only killing that can stop it."""

import ctypes
import gc
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from typing import Any

from explorer.backends.flows import lemon
from explorer.backends.interrupts import Abandoned, is_awaited

# Seconds between looks at whether a process has ended, and between chances to interrupt a wait.
_POLL, _WAIT = 0.01, 0.1
# Linux's request for a signal when the parent ends.
_PR_SET_PDEATHSIG = 1
# The copy only runs LEMON and writes to a pipe, so it waits for no lock that another thread may hold.
warnings.filterwarnings("ignore", ".*multi-threaded, use of fork", DeprecationWarning, __name__)


def spawned(arguments: tuple[Any, ...], wanted: Callable[[], bool] = is_awaited) -> Any:
    """In a new interpreter, which takes 0.2 s to start."""
    with tempfile.TemporaryFile() as question, tempfile.TemporaryFile() as answer:
        pickle.dump(arguments, question)
        question.seek(0)
        command = [sys.executable, "-P", lemon.__file__]
        process = subprocess.Popen(command, stdin=question, stdout=answer)
        try:
            while process.poll() is None:
                if not wanted():
                    raise Abandoned
                time.sleep(_POLL)
        finally:
            process.kill()
            process.wait()
        if process.returncode:
            raise MemoryError  # Nothing else is known to end it.
        answer.seek(0)
        return pickle.load(answer)


def forked(arguments: tuple[Any, ...]) -> Any:
    """In a copy of this process, which takes a few milliseconds. For Linux only."""
    prctl = ctypes.CDLL(None).prctl
    answers, sender = Pipe(duplex=False)
    if not (child := os.fork()):
        try:
            gc.disable()  # The parent's garbage is not the copy's to finalise.
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
            answers.close()
            sender.send(lemon.network_simplex(*arguments))
        finally:
            os._exit(0)
    try:
        sender.close()
        while not answers.poll(_WAIT):
            if not is_awaited():
                raise Abandoned
        return answers.recv()
    except EOFError:
        raise MemoryError from None
    finally:
        answers.close()
        with suppress(ProcessLookupError, ChildProcessError):  # A host may reap its own children.
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)

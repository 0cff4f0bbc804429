"""Ctrl-C during compiled code.

Python handles a signal only on its main thread, and only between calls. So long work goes to another
thread while the main one waits. That suffices for any code that releases the GIL.
"""

import sys
import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import copy_context
from typing import Any, TypeVar

_Value = TypeVar("_Value")
# Seconds between looks for a signal, which on Windows ends no wait; and that the work has to clean up.
_POLL, _GRACE = 0.1, 0.25


class Abandoned(Exception):
    """Nobody waits for the answer any longer."""


class _Thread(threading.Thread):
    """It stops of its own accord: an exception set from outside can crash Numba as a kernel returns."""

    awaited = True


def hears_signals() -> bool:
    """Whether this is the main thread, or one that works for it."""
    thread = threading.current_thread()
    return thread is threading.main_thread() or isinstance(thread, _Thread)


def is_awaited() -> bool:
    thread = threading.current_thread()
    return not isinstance(thread, _Thread) or thread.awaited


def interruptible(function: Callable[..., _Value], *arguments: Any) -> _Value:
    """Call it. After an interrupt it runs on in the background, until it next asks `is_awaited`."""
    if not is_awaited():
        raise Abandoned
    # A profiler sees only the thread that started it.
    if threading.current_thread() is not threading.main_thread() or sys.getprofile():
        return function(*arguments)
    outcome: Future[_Value] = Future()

    def work(outcome: Future[_Value]) -> None:
        try:
            outcome.set_result(function(*arguments))
        except BaseException as error:
            outcome.set_exception(error)
        del outcome  # Or an error's traceback would hold the error, and its arrays, in a cycle.

    # An executor's thread would keep the interpreter from exiting.
    thread = _Thread(None, copy_context().run, "explorer-solve", (work, outcome), daemon=True)
    try:
        thread.start()
        while not wait([outcome], _POLL).done:
            pass
        return outcome.result()
    finally:
        thread.awaited = False
        if thread.ident:
            wait([outcome], _GRACE)
        del outcome


class Interruptible(Generator[_Value, None, None]):
    """A generator whose every step is `interruptible`."""

    def __init__(self, steps: Generator[_Value, None, None]) -> None:
        self._steps = steps

    def send(self, value: None) -> _Value:
        return interruptible(self._steps.send, value)

    def throw(self, *error: Any) -> _Value:
        return self._steps.throw(*error)


@contextmanager
def plain_interrupts() -> Iterator[None]:
    """Numba turns an interrupt that comes while a kernel returns its arrays into a SystemError."""
    try:
        yield
    except SystemError as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if isinstance(cause, KeyboardInterrupt):
            raise cause from None
        raise

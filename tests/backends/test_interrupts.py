"""Ctrl-C. Where a solve would have to be long, its compiled call is made to wait instead."""

import ctypes
import os
import signal
import sys
import threading

import numpy as np
import ot
import psutil
import pytest

import explorer as ex
from explorer._arrays import compiled
from explorer.backends.flows import apart, lemon, simplex
from explorer.backends.laplacian.system import Laplacian
from explorer.solvers import loop
from tests.oracles import highs

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's signals and fork")


@pytest.fixture(autouse=True)
def ctrl_c():
    """A shell's background job starts with the signal ignored. No process may be left afterwards."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    children = set(psutil.Process().children())
    yield
    signal.signal(signal.SIGINT, before)
    assert set(psutil.Process().children()) <= children


@pytest.fixture(params=["on the main thread", "on another"])
def long_flow(request, monkeypatch):
    monkeypatch.setattr(simplex, "_LONG_NODES", 0)
    if request.param == "on another":
        monkeypatch.setattr(loop, "_LONG_ARCS", 0)
    return ex.generators.grid(6)


def test_a_forked_simplex_gives_the_same_answers(long_flow):
    assert ex.solve(long_flow).value == pytest.approx(highs(long_flow).fun)
    with pytest.raises(ex.InfeasibleError):
        ex.solve(long_flow.replace(capacity=0.01))


def test_so_does_a_spawned_one(monkeypatch):
    monkeypatch.setattr(simplex, "_LONG_NODES", 0)
    monkeypatch.setattr(apart, "forked", apart.spawned)
    problem = ex.generators.grid(6)
    assert ex.solve(problem).value == pytest.approx(highs(problem).fun)


@pytest.mark.parametrize("solve", [ex.solve, ex.cure])
def test_an_interrupt_kills_the_simplex(long_flow, monkeypatch, solve):
    parent = os.getpid()

    def endless(*_):
        assert os.getpid() != parent
        sleep = ctypes.PyDLL(None).usleep  # It keeps the GIL.
        sleep(20_000)
        os.kill(parent, signal.SIGINT)
        while True:
            sleep(20_000)

    monkeypatch.setattr(lemon, "network_simplex", endless)
    with pytest.raises(KeyboardInterrupt):
        solve(long_flow)
    for thread in threading.enumerate():
        if thread.name == "explorer-solve":
            thread.join()


def test_a_simplex_that_is_killed_is_an_error(long_flow, monkeypatch):
    parent = os.getpid()
    monkeypatch.setattr(lemon, "network_simplex", lambda *_: os.getpid() == parent or os._exit(9))
    with pytest.raises(MemoryError):
        ex.solve(long_flow)


@pytest.mark.parametrize("run", [ex.solve, lambda *given: list(ex.iterate(*given))])
def test_an_interrupt_does_not_wait_for_a_factorisation_and_no_step_follows(monkeypatch, run):
    gate, threads, factor = threading.Lock(), [], Laplacian.factor

    def held(*arguments):
        threads.append(threading.current_thread())
        assert threads[0] is not threading.main_thread()
        if len(threads) == 1:
            os.kill(os.getpid(), signal.SIGINT)
        with gate:
            factor(*arguments)

    monkeypatch.setattr(Laplacian, "factor", held)
    monkeypatch.setattr(loop, "_LONG_ARCS", 0)
    with gate, pytest.raises(KeyboardInterrupt):
        run(ex.generators.grid(6), 0.1)
    threads[0].join()
    assert len(threads) == 1


def test_steps_on_another_thread_are_the_same_steps(monkeypatch):
    problem = ex.presets.two_routes()
    here = [state.residual for state in ex.iterate(problem, 0.5)]
    monkeypatch.setattr(loop, "_LONG_ARCS", 0)
    assert [state.residual for state in ex.iterate(problem, 0.5)] == here
    (states := ex.iterate(problem, 0.5)).close()
    assert not list(states)


@compiled
def _interrupted(send, number):
    send(number)
    return np.zeros(1), np.zeros(1)


def test_an_interrupt_within_a_kernel_is_not_a_system_error(monkeypatch):
    send = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int)(("raise", ctypes.CDLL(None)))
    _interrupted(send, 0)
    monkeypatch.setattr(ot, "emd", lambda *_, **__: _interrupted(send, int(signal.SIGINT)))
    with pytest.raises(KeyboardInterrupt):
        ex.solve(ex.presets.two_by_three())

import threading
import time

import pytest

import explorer as ex
from explorer.app import worker
from explorer.app.graph_session import GraphSession
from explorer.app.tape import Tape
from tests.app.driving import finish, settle


@pytest.fixture
def endless():
    session = GraphSession()
    session.open_preset("planar")
    session.settings.param.update(method="flow-sinkhorn", tol=1e-30, max_iter=10**9)
    yield session
    session.worker.close()


def idle(session):
    deadline = time.monotonic() + 60
    while session.worker.busy:
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_reset_step_and_scrub(endless):
    endless.command("reset")
    assert settle(endless).n_iters == 0
    for _ in range(5):
        endless.command("step")
    fifth = settle(endless)
    assert fifth.n_iters == 5
    endless.command("seek", 2)
    assert settle(endless).n_iters == 2
    endless.command("play")
    settle(endless, lambda: endless.player.step > 5)
    endless.command("seek", 5)
    assert settle(endless) is fifth


def test_pause_holds_the_picture_and_stops_the_worker(endless):
    endless.command("speed", "max")
    shown = settle(endless, lambda: endless.player.step > 100)
    endless.command("pause")
    assert settle(endless) is shown
    idle(endless)


def test_work_stops_when_nobody_asks_for_frames(endless, monkeypatch):
    monkeypatch.setattr(worker, "LEASE", 0.05)
    endless.command("speed", "max")
    settle(endless, lambda: endless.player.step > 10)
    idle(endless)
    assert endless.player.playing and not endless.player.tapes[0].done


def test_a_change_of_problem_drops_the_old_run(endless):
    endless.command("speed", "max")
    settle(endless, lambda: endless.player.step > 10)
    old = endless.player.tapes[0]
    endless.open_preset("two-routes")
    settle(endless, lambda: endless.player.step > 0)
    head = old.head
    settle(endless, lambda: endless.player.step > 3000)
    assert old.head == head and endless.player.shown[0].problem.n_nodes == 4


def test_solving_is_off_the_calling_thread():
    job, runner = worker.Job.call(threading.current_thread), worker.Worker()
    runner.put("job", job)
    runner.wake()
    while not job.done:
        time.sleep(0.001)
    assert job.value is not threading.current_thread()


def test_a_tape_stays_bounded_and_spans_the_run():
    problem = ex.presets.planar()
    tape = Tape("", lambda: ex.iterate(problem, 0.01, method="flow-sinkhorn", tol=1e-30), 10**6)
    tape.target = 10**9
    while not tape.done:
        tape.work()
        assert len(tape.states) <= 120
    steps = [state.n_iters for state in tape.states]
    assert (steps[0], steps[-1]) == (0, 100_000) and len(steps) > 50
    assert abs(tape.at(50_000).n_iters - 50_000) < 5000
    assert len(tape.states[-1].history) <= 4096


def test_dragging_epsilon_starts_from_the_last_answer():
    session = GraphSession()
    session.open_preset("town")
    cold = finish(session)
    session.settings.epsilon *= 0.9
    warm = settle(session)
    assert warm.converged and warm.n_iters < cold.n_iters
    assert warm.flow == pytest.approx(ex.solve(warm.problem, warm.reg).flow, abs=1e-6)

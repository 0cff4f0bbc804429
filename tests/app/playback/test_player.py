import gc
import sys
import threading
import time

import pytest

import explorer as ex
from explorer.app.graphs.session import GraphSession
from explorer.app.playback import worker
from explorer.app.playback.tape import Recording, Tape
from explorer.app.workspace import actions
from explorer.app.workspace.commands import command
from tests.app.driving import finish, open_preset, settle


@pytest.fixture
def endless():
    session = GraphSession()
    open_preset(session, "planar")
    actions.configure(session, method="flow-sinkhorn", tol=1e-30, max_iter=10**9)
    yield session
    session.worker.close()


def idle(session):
    deadline = time.monotonic() + 60
    while session.worker.busy:
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_reset_step_and_scrub(endless):
    command(endless, "reset")
    assert settle(endless).n_iters == 0
    for _ in range(5):
        command(endless, "step")
    fifth = settle(endless)
    assert fifth.n_iters == 5
    command(endless, "seek", 2)
    assert settle(endless).n_iters == 2
    command(endless, "play")
    settle(endless, lambda: endless.player.step > 5)
    command(endless, "seek", 5)
    assert settle(endless) is fifth


def test_pause_holds_the_picture_and_stops_the_worker(endless):
    command(endless, "speed", "max")
    shown = settle(endless, lambda: endless.player.step > 100)
    command(endless, "pause")
    assert settle(endless) is shown
    idle(endless)


def test_work_stops_when_nobody_asks_for_frames(endless, monkeypatch):
    monkeypatch.setattr(worker, "LEASE", 0.05)
    command(endless, "speed", "max")
    settle(endless, lambda: endless.player.step > 10)
    idle(endless)
    assert endless.player.playing and not endless.player.tapes[0].done


def test_a_change_of_problem_drops_the_old_run(endless):
    command(endless, "speed", "max")
    settle(endless, lambda: endless.player.step > 10)
    old = endless.player.tapes[0]
    open_preset(endless, "two-routes")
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
    tape = Tape(
        "", Recording(lambda: ex.iterate(problem, 0.01, method="flow-sinkhorn", tol=1e-30), 10**6)
    )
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
    open_preset(session, "town")
    cold = finish(session)
    actions.configure(session, epsilon=session.settings.epsilon * 0.9)
    warm = settle(session)
    assert warm.converged and warm.n_iters < cold.n_iters
    assert warm.flow == pytest.approx(ex.solve(warm.problem, warm.reg).flow, abs=1e-6)


def test_the_memory_of_a_run_stays_bounded_over_100_000_steps():
    problem, sizes = ex.generators.grid(3), []
    tape = Tape("", Recording(lambda: ex.iterate(problem, 1e-9, method="flow-sinkhorn"), 400))
    tape.work()
    gc.collect()
    before = sys.getallocatedblocks()
    for target in (20_000, 100_000):
        tape.target = target
        while tape.wanted():
            tape.work()
        gc.collect()
        sizes.append(sys.getallocatedblocks() - before)
    assert tape.head == 100_000 and max(sizes) < 50_000

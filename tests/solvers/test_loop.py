import pickle
import subprocess
import sys
import threading
import tracemalloc

import numpy as np
import pytest

import explorer as ex

PROBLEM = ex.generators.delaunay(20)


def test_running_out_of_iterations_warns_and_keeps_the_last_state():
    with pytest.warns(ex.ConvergenceWarning, match="out of iterations"):
        result = ex.solve(PROBLEM, 0.05, method="flow-sinkhorn", max_iter=3)
    assert (result.converged, result.n_iters, len(result.history)) == (False, 3, 4)
    assert result.residual == pytest.approx(result.history.residual[-1])


def test_a_run_can_be_cancelled():
    cancel = threading.Event()
    for state in ex.iterate(PROBLEM, 0.05, method="flow-sinkhorn", cancel=cancel):
        if state.n_iters == 5:
            cancel.set()
    assert state.status == ex.Status.CANCELLED and state.n_iters <= 7


def test_an_unreachable_tolerance_is_not_called_convergence():
    with pytest.warns(ex.ConvergenceWarning):
        result = ex.solve(PROBLEM, 0.1, tol=1e-30)
    assert result.residual < 1e-8


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"reg": -1}, "reg is -1"),
        ({"reg": np.nan}, "reg is nan"),
        ({"reg_type": "L1"}, "reg_type is 'L1'"),
        ({"tol": 0}, "tol is 0"),
        ({"max_iter": 2.5}, "max_iter is 2.5"),
        ({"method": "simplexx"}, "no method 'simplexx'"),
        ({"backend": "torch"}, "backend is 'torch'"),
        ({"reg": 1, "frm": "log"}, "no option 'frm'"),
        ({"reg": 1, "init": [0, 1]}, "init has shape"),
        ({"reg": 1, "reference": 0}, "reference.* is 0"),
        ({"reg": 1, "schedule": [0.5]}, "schedule ends lower"),
        ({"schedule": [1, -1]}, r"schedule\[1\] is -1"),
        ({"schedule": "geometric"}, "needs a target"),
    ],
)
def test_bad_arguments_are_refused_before_the_first_step(arguments, named):
    with pytest.raises(ex.InputError, match=named):
        ex.iterate(PROBLEM, **arguments)


def test_an_unsupported_problem_names_the_methods_that_take_it():
    with pytest.raises(ex.UnsupportedError, match="arc capacities.*interior-point, oft-sinkhorn"):
        ex.solve(PROBLEM.replace(capacity=50), 0.1, method="flow-sinkhorn")


def test_schedules():
    assert ex.Schedule.constant().stages(0.3) == (0.3,)
    assert ex.Schedule.geometric(8, 0.5, target=1).stages() == (8, 4, 2, 1)
    assert ex.Schedule.geometric(0.1).stages(0.5) == (0.5,)
    assert ex.Schedule.explicit([3, 2]).stages() == (3, 2)
    with pytest.raises(ex.InputError, match="factor is 1"):
        ex.Schedule.geometric(factor=1)


def test_a_stage_ends_at_its_tolerance_and_hands_on_its_potentials():
    schedule = ex.Schedule.explicit([1, 0.5], stage_tol=0.01)
    states = list(ex.iterate(PROBLEM, method="flow-sinkhorn", schedule=schedule))
    first = [state for state in states if state.stage == 0]
    assert first[-2].residual > 0.01 >= first[-1].residual
    assert states[len(first)].potentials == pytest.approx(first[-1].potentials)


def test_a_result_survives_pickling():
    result = ex.solve(PROBLEM, 0.1)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.converged and np.array_equal(copy.flow, result.flow)


def test_a_progress_bar_appears_on_request_and_not_in_a_pipe(capsys):
    ex.solve(PROBLEM, 0.1)
    assert capsys.readouterr().err == ""
    ex.solve(PROBLEM, 0.1, progress=True)
    assert "%|" in capsys.readouterr().err


def test_importing_loads_no_app_and_no_gpu_library():
    code = "import sys, explorer; print({'panel', 'holoviews', 'bokeh', 'cupy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("method", "kind"),
    [("auto", "KL"), ("flow-sinkhorn", "KL"), ("oft-sinkhorn", "KL"), ("active-set", "L2")],
)
def test_memory_grows_with_the_arcs(method, kind):
    peaks = []
    for nodes in (300, 300, 3000):
        problem = ex.generators.delaunay(nodes)
        tracemalloc.start()
        for _ in ex.iterate(problem, 0.01, kind, method=method, max_iter=5):
            pass
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 14 * peaks[1]

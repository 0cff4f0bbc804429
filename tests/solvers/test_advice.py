"""Messages say what to do, and what they say works."""

import re

import numpy as np
import pytest

import explorer as ex

IMAGES = np.random.default_rng(0).random((2, 6, 6))
LARGE = ex.CouplingProblem.from_images(*np.ones((2, 128, 128)))


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (ex.BarycenterProblem.from_images(IMAGES), "barycenter"),
        (ex.CouplingProblem.from_images(*IMAGES, unbalanced=1), "soft marginals"),
    ],
)
def test_what_has_no_exact_solver_asks_for_a_reg(problem, cause):
    for method in ("auto", "exact"):
        with pytest.raises(ex.UnsupportedError, match=f"{cause}.*give reg > 0"):
            ex.solve(problem, method=method)
    assert ex.solve(problem, 0.01).converged
    with pytest.raises(ex.UnsupportedError, match="needs the unregularised optimum"):
        ex.match_excess(problem, 0.1)


def test_other_dead_ends_name_the_argument_to_change():
    with pytest.raises(ex.UnsupportedError, match="CPU only: give backend='scipy'"):
        ex.solve(LARGE, backend="cupy")
    with pytest.raises(ex.UnsupportedError, match="other than KL and L2.*problem: dual-newton"):
        ex.solve(LARGE, 1.0, ex.Tsallis(1.5), method="sinkhorn")


@pytest.mark.parametrize("kind", ["KL", "L2"])
@pytest.mark.parametrize("stop", [{"max_iter": 2}, {"tol": 1e-30}])
@pytest.mark.parametrize(
    "problem", [ex.generators.delaunay(200), ex.CouplingProblem.from_images(*IMAGES)]
)
def test_auto_is_not_advised_to_those_who_use_it(problem, stop, kind):
    *_, result = ex.iterate(problem, 0.01, kind, **stop)
    assert not result.converged and "auto" not in result.message
    assert "method" not in ex.diagnose(result).changes
    assert ("max_iter" in result.message) == ("max_iter" in stop)
    if "tol" in stop:
        advised = float(re.search(r"tol=(\S+)", result.message)[1])
        assert advised < 1e-11 and ex.solve(problem, 0.01, kind, tol=advised).converged


def test_a_paper_method_that_stops_short_is_told_of_auto():
    with pytest.warns(ex.ConvergenceWarning, match="Raise max_iter, or try method='auto'"):
        ex.solve(ex.presets.town(), 0.01, method="flow-sinkhorn", max_iter=5)


@pytest.mark.parametrize(("shape", "axis"), [((8, 9, 3), -1), ((8, 9, 4), -1), ((3, 10, 10), 0)])
def test_a_colour_image_does_not_pass_silently_as_a_volume(shape, axis, recwarn):
    colour = np.ones(shape)
    makers = (
        lambda **more: ex.CouplingProblem.from_images(colour, colour, **more),
        lambda **more: ex.BarycenterProblem.from_images([colour, colour], **more),
        lambda **more: ex.gradient_flow(colour, 0.01, **more),
    )
    for make in makers:
        make(volume=True)
        assert not recwarn
        with pytest.warns(UserWarning, match=rf"colour image.*mean\(axis={axis}\)") as caught:
            make()
        assert caught[0].filename == __file__

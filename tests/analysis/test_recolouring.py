import io

import numpy as np
import ot
import pytest
from PIL import Image

import explorer as ex
from explorer.problems.paintings import lake, sunset
from explorer.views.couplings.palettes import recoloured_png


@pytest.mark.parametrize("reg", [0, 0.05])
def test_each_colour_goes_to_the_mean_of_its_row(reg):
    source, target = np.random.default_rng(0).integers(256, size=(2, 5, 6, 3))
    x, y, even = source.reshape(-1, 3) / 255, target.reshape(-1, 3) / 255, np.full(30, 1 / 30)
    cost = ot.dist(x, y)
    plan = ot.sinkhorn(even, even, cost, reg) if reg else ot.emd(even, even, cost)
    result = ex.solve(ex.CouplingProblem.from_colours(source, target), reg)
    assert ex.recolour(result).reshape(-1, 3) == pytest.approx(30 * plan @ y, abs=1e-5)


def test_a_whole_picture_takes_the_targets_mean_and_blur_washes_it_out():
    problem, wanted = ex.CouplingProblem.from_colours(lake(), sunset()), sunset() / 255
    exact, blurred = (ex.recolour(ex.solve(problem, reg)) for reg in (0, 0.2))
    assert exact.mean(axis=(0, 1)) == pytest.approx(wanted.mean(axis=(0, 1)), abs=0.01)
    assert exact.std(axis=(0, 1)) == pytest.approx(wanted.std(axis=(0, 1)), rel=0.05)
    assert (blurred.std(axis=(0, 1)) < 0.8 * exact.std(axis=(0, 1))).all()


def test_it_is_saved_with_its_pictures(tmp_path):
    problem = ex.CouplingProblem.from_colours(lake()[::8, ::8], sunset()[::8, ::8])
    ex.save(problem, tmp_path / "colours.npz")
    again = ex.load(tmp_path / "colours.npz")
    assert np.array_equal(ex.recolour(ex.solve(again)), ex.recolour(ex.solve(problem)))


@pytest.mark.parametrize(
    ("picture", "message"),
    [
        (np.ones((4, 4)), r"shape \(4, 4\)"),
        (np.full((2, 2, 3), 200.0), "from 0 to 1"),
        (np.full((2, 2, 3), np.nan), "nan"),
    ],
)
def test_what_is_no_picture_is_refused(picture, message):
    with pytest.raises(ex.InputError, match=message):
        ex.CouplingProblem.from_colours(picture, lake())


def test_another_coupling_cannot_recolour():
    with pytest.raises(ex.UnsupportedError, match="from_colours"):
        ex.recolour(ex.solve(ex.CouplingProblem([1], [1], [[1]])))


def test_a_large_picture_comes_out_at_its_full_size():
    source = np.asarray(Image.fromarray(lake()).resize((1001, 703), Image.Resampling.BICUBIC))
    result = ex.solve(ex.CouplingProblem.from_colours(source, sunset()))
    colours, saved = ex.recolour(result), Image.open(io.BytesIO(recoloured_png(result)))
    assert saved.size == (1001, 703) and np.abs(saved - 255 * colours).max() <= 0.5
    assert colours.mean(axis=(0, 1)) == pytest.approx(sunset().mean(axis=(0, 1)) / 255, abs=0.01)

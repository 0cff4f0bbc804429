import re

import holoviews as hv
import pytest
from bokeh.models import GlyphRenderer
from PIL import Image

import explorer as ex
from tests.solvers.couplings.test_couplings import images


def test_pictures_and_runs(tmp_path):
    problem = ex.presets.two_routes()
    ex.export(ex.solve(problem), tmp_path / "p.png")
    colours = {colour for _, colour in Image.open(tmp_path / "p.png").getcolors(10**6)}
    assert {(0x15, 0x65, 0xA8), (0, 0x9E, 0x73)} <= colours
    ex.export(ex.iterate(problem, 0.5), tmp_path / "r.gif")
    assert Image.open(tmp_path / "r.gif").n_frames == ex.solve(problem, 0.5).n_iters + 1
    ex.export(ex.iterate(problem, 0.5, tol=1e-14, method="flow-sinkhorn"), tmp_path / "r.html")
    steps = re.findall(r"Step ([\d,]+)", (tmp_path / "r.html").read_text())
    assert 25 < len(steps) <= 40 and (steps[0], steps[-1]) == (
        "0",
        f"{ex.solve(problem, 0.5, tol=1e-14, method='flow-sinkhorn').n_iters:,}",
    )


def test_plots_are_holoviews_objects_that_render():
    problem = ex.presets.two_routes()
    states = list(ex.iterate(problem, 0.5, "L2"))
    segments = next(
        layer for layer in ex.plot(states[-1]) if isinstance(layer, hv.Segments) and len(layer) == 4
    )
    assert sorted(segments.dimension_values("x0")) == [0, 0, 2, 2]
    subjects = [
        (problem, None),
        (states[:2], None),
        (states, "Barcode"),
        (states[-1], "Error"),
        (ex.sweep(problem, [0.1, 1], "L2"), None),
        (ex.solve(images((5, 5)), 0.01), "Potentials"),
    ]
    for subject, view in subjects:
        assert list(hv.render(ex.plot(subject, view)).select({"type": GlyphRenderer}))
    with pytest.raises(ex.InputError, match="view is 'Pie'"):
        ex.plot(problem, "Pie")

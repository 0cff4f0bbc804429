import re
from dataclasses import replace

import holoviews as hv
import numpy as np
import pytest
from bokeh.models import GlyphRenderer, Legend
from PIL import Image

import explorer as ex
from explorer.app.couplings.presets import PRESETS
from explorer.views.couplings.readout import Readout
from explorer.views.stills import pictures_of, spaced
from tests.solvers.couplings.test_couplings import images


def test_pictures_and_runs(tmp_path):
    problem = ex.presets.two_routes()
    ex.export(ex.solve(problem), tmp_path / "p.png")
    colours = {colour for _, colour in Image.open(tmp_path / "p.png").getcolors(10**6)}
    assert {(0x08, 0x27, 0x5A), (0, 0x9E, 0x73)} <= colours
    ex.export(ex.iterate(problem, 0.5), tmp_path / "r.gif")
    assert Image.open(tmp_path / "r.gif").n_frames == ex.solve(problem, 0.5).n_iters + 1
    ex.export(ex.iterate(problem, 0.5), tmp_path / "r.html")
    steps = re.findall(r"Step (\d+)", (tmp_path / "r.html").read_text(encoding="utf-8"))
    assert list(map(int, steps)) == list(range(ex.solve(problem, 0.5).n_iters + 1))


def test_a_long_run_is_cut_to_forty_frames_with_both_its_ends():
    kept = spaced(iter(range(5000)))
    assert 25 < len(kept) <= 40 and (kept[0], kept[-1]) == (0, 4999) and kept == sorted(set(kept))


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


@pytest.mark.parametrize(
    ("preset", "view"),
    [
        ("discs", "Landing"),
        ("histograms", "Landing"),
        ("points", "Landing"),
        ("colours", "Colours"),
        ("two-by-three", "Geometry"),
        ("two-by-three", "Dual geometry"),
    ],
)
def test_the_views_that_teach_are_in_plot_show_and_export(tmp_path, preset, view):
    problem = replace(PRESETS[preset].draft(), resolution=16).problem()
    answers = [ex.solve(problem, *how) for how in ((0,), (0.3, "KL"), (30, "L2"))]
    panes = hv.render(ex.plot(answers, view)).children
    assert len(panes) == 3 and all(pane.frame_width > 250 for pane, *_ in panes)
    assert ex.show(problem, view=view, mode="compare").get_root()
    for k, answer in enumerate(answers):
        ex.export(answer, tmp_path / f"{k}.png", view=view, size=2.5, title="")
    assert len({Image.open(tmp_path / f"{k}.png").tobytes() for k in range(3)}) == 3


def test_a_pixel_lands_as_a_spike_a_gaussian_or_a_clipped_parabola():
    """Onto an even target from an even source, where the potentials are quadratic."""
    problem = ex.CouplingProblem.from_images(np.ones(201), np.ones(201))
    spike, bell, cap = (
        Readout(ex.solve(problem, *how, tol=1e-9)).sent_from(100)
        for how in ((0,), (0.002, "KL"), (30, "L2"))
    )
    squares = np.square((np.arange(201) - 100) / 201)
    assert np.flatnonzero(spike).tolist() == [100] and bell.all()
    assert bell / bell.max() == pytest.approx(np.exp(-squares / 0.002), abs=1e-4)
    assert cap == pytest.approx(np.maximum(cap.max() - 201 * squares / 30, 0), abs=1e-4)
    assert 10 < np.count_nonzero(cap) < 100


def test_the_source_that_is_followed_can_be_named():
    result = ex.solve(ex.CouplingProblem([0.5, 0.5, 0], [0.25, 0.75], [[0, 1], [1, 0], [1, 1]]))
    for source, text in ((0, "reaches all 2 bins"), (1, "reaches 1 of 2 bins")):
        (picture,) = pictures_of([result], "Landing", source=source)
        assert text in picture.layers["texts"]["text"][-1]
    with pytest.raises(ex.InputError, match="that bin has no mass"):
        ex.plot(result, "Landing", source=2)


def test_a_run_is_drawn_as_steps_on_the_dual(tmp_path):
    run = list(ex.iterate(ex.presets.three_routes(), 0.3, method="flow-sinkhorn"))
    ex.export(run, tmp_path / "steps.svg", view="Dual geometry")
    assert "steps" in (tmp_path / "steps.svg").read_text()
    assert max(len(layer) for layer in ex.plot(run, "Dual geometry").Points) == len(run)


def test_the_path_charts_legend_has_colours():
    figure = hv.render(ex.plot(ex.sweep(ex.presets.two_routes(), [0.1, 1], "L2")))
    (legend,) = figure.select({"type": Legend})
    assert len({item.renderers[0].glyph.line_color for item in legend.items}) == 3

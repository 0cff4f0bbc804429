"""Figures for print. What a file holds is read back by pypdf, Pillow and an XML parser."""

import io
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from xml.etree import ElementTree

import holoviews as hv
import matplotlib
import numpy as np
import pytest
from bokeh import models
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from PIL import Image, ImageSequence
from pypdf import PdfReader

import explorer as ex
from explorer.app.couplings.presets import PRESETS
from explorer.app.sharing import exports
from explorer.views.charts.registry import NAMES, OF_SWEEP
from explorer.views.options import Options
from explorer.views.stills import Stills
from tests.app import driving
from tests.networks import supply_chain

ROUTES = ex.presets.two_routes()
PRICES = "From $5 to $6"


def axes(*shape, size=(3.3, 2.5), **more):
    FigureCanvasAgg(figure := Figure(size, **more))
    return figure.subplots(*shape)


def layer(ax, name):
    (found,) = (each for each in ax.collections if each.get_label() == f"_{name}")
    return found


def bars(figure):
    """The limits of each colour bar, by its title."""
    return {bar.texts[0].get_text(): bar.get_xlim() for ax in figure.axes for bar in ax.child_axes}


def clouds(scale=1.0, n=12, **more):
    x, y = scale * np.random.default_rng(0).normal(size=(2, n, 3))
    return ex.CouplingProblem.from_points(x, y + scale, **more)


def test_a_pdf_has_its_size_real_text_and_no_bitmap(tmp_path):
    result = ex.solve(ROUTES.replace(labels=["$a$", "_b", "ε", "D"]))
    ex.export(result, tmp_path / "f.pdf", size=(3.3, 2.5), font_size=7, title=PRICES)
    (page,), sizes = PdfReader(tmp_path / "f.pdf").pages, set()
    text = page.extract_text(visitor_text=lambda text, *rest: text.strip() and sizes.add(rest[-1]))
    assert (page.mediabox.width, page.mediabox.height) == pytest.approx((3.3 * 72, 2.5 * 72))
    assert all(word in text for word in (PRICES, "$a$", "_b", "ε", "source", "potential"))
    assert sizes == {7} and not page.images
    assert {font["/Subtype"] for font in page["/Resources"]["/Font"].values()} == {"/Type0"}


def test_an_svg_has_its_size_real_text_and_dots_that_move(tmp_path):
    file = tmp_path / "f.svg"
    ex.export(ex.solve(ROUTES), file, size=(3, 2), title=PRICES, layers=["flow", "dots"])
    root = ElementTree.parse(file).getroot()
    assert (root.get("width"), root.get("height")) == ("216pt", "144pt")
    assert PRICES in [node.text for node in root.iter()] and "@keyframes" in file.read_text("utf-8")
    assert sum(node.get("class") == "dots" for node in root.iter()) >= 2
    # They are dashes of no length, which show only by their round ends.
    assert re.search(r"\.dots\{[^}]*stroke-linecap:round", file.read_text("utf-8"))


@pytest.mark.parametrize("layout", ["alone", "tightened", "among others"])
def test_the_legend_fits_one_column_and_covers_nothing(layout):
    names = np.array([f"Kind number {k}" for k in range(6)] * 2)
    subjects = (
        (ex.solve(supply_chain((2, 3, 6))), None),
        (ex.solve(clouds(labels=(names, names))), None),
        (ex.sweep(ROUTES, [0.1, 1], "L2"), "Support"),
    )
    for subject, view in subjects:
        ax = axes(2, 1, size=(3.3, 7))[1] if layout == "among others" else axes(size=(3.3, 3))
        assert ex.plot(subject, view, ax=ax) is ax
        if layout == "tightened":
            ax.figure.tight_layout()
        ax.figure.draw_without_rendering()
        boxes = [each.get_tightbbox() for each in (*ax.findobj(Legend), *ax.child_axes)]
        assert boxes
        for k, box in enumerate(boxes):
            assert (box.min >= 0).all() and (box.max <= ax.figure.bbox.max).all()
            others = [ax.bbox, *boxes[:k], *[ax.xaxis.label.get_window_extent()] * bool(view)]
            assert not box.padded(-1).count_overlaps(others)


@pytest.mark.parametrize("name", ["routes", "discs", "histograms", "points", "two-by-three"])
def test_every_view_draws_into_axes(name):
    tiny = name == "routes"
    problem = (
        ex.presets.three_routes()
        if tiny
        else replace(PRESETS[name].draft(), resolution=12).problem()
    )
    result = ex.solve(problem, 0.05)
    for view in Stills([], Options()).views_of(problem).names:
        ax = ex.plot(result, view, ax=Figure().add_axes((0, 0, 1, 1)), cmap="viridis")
        assert ax.collections and ax.get_title().startswith("ε = 0.05")
    assert ex.plot(problem, ax=Figure().add_axes((0, 0, 1, 1))).collections


def test_every_chart_draws_in_its_own_units():
    run, path = list(ex.iterate(ROUTES, 0.5)), ex.sweep(ROUTES, [0.1, 0.5, 1], "L2")
    drawn = {n: ex.plot(path if n in OF_SWEEP else run, n, ax=axes()) for n in NAMES}
    assert all(ax.lines or ax.images for ax in drawn.values())
    assert drawn["Path"].get_xscale() == "log" and len(drawn["Path"].lines) == 4
    heights = sorted(line.get_ydata()[0] for line in drawn["Path"].lines)
    assert heights == pytest.approx(sorted(path.flows[-1]))
    assert drawn["Path"].lines[0].get_xdata() == pytest.approx([1, 0.5, 0.1])
    assert drawn["Error"].lines[0].get_ydata()[0] == pytest.approx(run[0].residual, rel=1e-5)


def test_two_graphs_share_their_scales():
    small, large = (
        ex.FlowProblem([0], [1], [1], [4, -4]),
        ROUTES.replace(supply=8 * ROUTES.supply),
    )
    answers = [ex.solve(small), ex.solve(large)]
    left, right = ex.plot(answers, ax=axes(1, 2, size=(7, 3)))
    assert bars(left.figure)["flow"] == pytest.approx((4, 16))
    assert layer(left, "lines").get_colors()[:, :3].mean() > 0.7
    assert layer(right, "lines").get_colors()[:, :3].mean() < 0.3
    assert len(hv.render(ex.plot([*answers, small, clouds()])).children) == 4


@pytest.mark.parametrize("view", ["Potentials", "Marginal error"])
def test_couplings_share_their_scales(view):
    answers = [ex.solve(clouds(), 0.5, tol=1e-2), ex.solve(clouds(3.0), 5.0, tol=1e-9)]
    alone = [bars(ex.plot(each, view, ax=axes()).figure).popitem()[1] for each in answers]
    both = ex.plot(answers, view, ax=list(axes(2, 1)))
    assert alone[0] != alone[1] and sum(len(ax.child_axes) for ax in both) == 1
    assert bars(both[0].figure).popitem()[1] == pytest.approx((np.min(alone), np.max(alone)))


def test_a_colour_map_reaches_the_arcs_the_images_and_their_bar():
    result, viridis = ex.solve(ROUTES, 0.5), matplotlib.colormaps["viridis"]
    ax = ex.plot(result, ax=axes(), cmap="viridis")
    low, high = bars(ax.figure)["flow"]
    wanted = viridis(np.log(np.sort(result.flow)[::-1] / low) / np.log(high / low))
    assert layer(ax, "lines").get_colors() == pytest.approx(wanted, abs=0.03)
    assert ax.child_axes[0].collections[-1].cmap(0.0) == pytest.approx(viridis(0.0), abs=0.01)
    cells = ex.plot(result, "Matrix", ax=axes(), cmap=["red", "yellow"]).images[0].get_array()
    assert (
        cells[..., 3].sum() == 4 * 255 and (cells[cells[..., 3] > 0][:, [0, 2]] == [255, 0]).all()
    )
    grouped = ex.solve(clouds(labels=(list("ab") * 6,) * 2))
    table = layer(ex.plot(grouped, "Groups", ax=axes(), cmap=["red", "yellow"]), "areas")
    assert (table.get_facecolors()[:, [0, 2]] == [1, 0]).all()


def test_holoviews_takes_the_same_options():
    options = {"size": (4, 3), "font_size": 18, "cmap": ["red", "yellow"], "title": "{a} $$b$$"}
    figure = hv.render(ex.plot(ex.solve(ROUTES), layers=["flow"], **options))
    assert max(figure.frame_width / 4, figure.frame_height / 3) == pytest.approx(96, abs=1)
    assert isinstance(figure.title.text, models.PlainText) and figure.title.text.text == "{a} $$b$$"
    assert figure.select_one({"type": models.Text}).text_font_size == "24px"
    assert figure.select_one({"type": models.ColorBar}).color_mapper.palette[0] == "#ff0000ff"
    chart = hv.render(ex.plot(ex.solve(ROUTES, 1), "Error", size=(4, 2), title="Mine"))
    assert (chart.width, chart.height, chart.title.text) == (384, 192, "Mine")


def test_another_solvers_answer_is_drawn_as_it_is():
    ax = ex.plot(ROUTES, flow=[0, 0, 2, 1], ax=axes())
    assert ax.get_title() == "As given: 2 of 4 arcs" and list(bars(ax.figure)) == ["flow"]
    assert "piling up" in [text.get_text() for each in ax.findobj(Legend) for text in each.texts]
    ax = ex.plot(clouds(), plan=np.eye(12) / 12, reg=0.1, reg_type="L2", axes=(0, 2), ax=axes())
    starts, ends = np.transpose(layer(ax, "lines").get_segments(), (1, 0, 2))
    x, y = np.random.default_rng(0).normal(size=(2, 12, 3))
    assert np.sort(ends - starts, 0) == pytest.approx(np.sort(y + 1 - x, 0)[:, [0, 2]], abs=1e-5)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"figsize": (3, 2)}, "no option 'figsize'. Did you mean size?"),
        ({"view": "Error", "layer": []}, "Did you mean layers?"),
        ({"size": (800, 600)}, "it is in inches"),
        ({"size": (3, 2, 1)}, "a width and a height"),
        ({"font_size": "small"}, "font_size is 'small'"),
        ({"cmap": "virdis"}, "such as 'viridis'"),
        ({"title": ["a", "b"]}, "one for each picture"),
        ({"layers": ["flows"]}, "no layer 'flows'"),
        ({"layout": "spiral"}, "spiral"),
        ({"axes": (0, 1)}, "this is a graph"),
        ({"reg": 1}, "go with a flow or a plan"),
        ({"plan": np.eye(2)}, "a flow for a graph"),
        ({"view": "Path"}, "a chart of what `sweep` returns"),
        ({"view": "Bracket"}, "follows one run"),
        ({"view": "Error", "flow": [0, 0, 2, 2]}, "from elsewhere has none"),
    ],
)
def test_a_wrong_option_is_named(tmp_path, options, said):
    result = ex.solve(ROUTES)
    with pytest.raises(ex.InputError, match=re.escape(said)):
        ex.plot(result, **options)
    with pytest.raises(ex.InputError, match=re.escape(said)):
        ex.export(result, tmp_path / "f.pdf", **options)
    assert not list(tmp_path.iterdir())


def test_wrong_axes_and_too_little_room_are_refused(tmp_path):
    with pytest.raises(ex.InputError, match="one axes for each picture: 2, not 1"):
        ex.plot([ROUTES, ROUTES], ax=axes())
    with pytest.raises(ex.InputError, match="not Figure"):
        ex.plot(ROUTES, ax=Figure())
    with pytest.raises(ex.InputError, match="no room"):
        ex.export(ex.solve(ROUTES), tmp_path / "f.pdf", size=(1, 1), font_size=14)


def test_a_sweep_is_stacked_in_one_column_whatever_the_users_style(tmp_path):
    path = ex.sweep(ROUTES, [0.1, 1], "L2")
    with matplotlib.rc_context({"text.usetex": True}):
        for size, count in ((3.3, 3), ((3.3, 2.5), 1)):
            ex.export(path, tmp_path / "f.pdf", size=size)
            (page,) = PdfReader(tmp_path / "f.pdf").pages
            assert page.extract_text().count("α") == count
            assert (page.mediabox.height > page.mediabox.width) == (count == 3)


def test_an_interpolation_runs_from_the_source_to_the_target(tmp_path):
    source, target = np.zeros((2, 8, 8))
    source[3:5, 0], target[3:5, 7] = 1, 1
    result = ex.solve(ex.CouplingProblem.from_images(source, target))
    ex.export(result, tmp_path / "t.gif", view="Interpolation", size=1.5, cmap=["white", "red"])
    places = []
    for frame in ImageSequence.Iterator(Image.open(tmp_path / "t.gif")):
        red, green, _ = np.moveaxis(
            np.array(frame.convert("RGB"), float)[: frame.height // 2], 2, 0
        )
        mass = np.maximum(red - green, 0).sum(axis=0)
        places.append(mass @ np.arange(frame.width) / mass.sum() / frame.width)
    assert len(places) == 21 and (np.diff(places) >= 0).all() and places[-1] - places[0] > 0.6


def test_the_apps_menu_offers_what_suits_and_exports_it(monkeypatch):
    def kinds(session):
        return {kind for kind, _ in exports.offered(session)}

    graph, points, colours = map(driving.opened, ("two-routes", "points", "colours"))
    assert kinds(graph) - kinds(points) == {".geojson", ".graphml"}
    assert kinds(points) - kinds(graph) == {"interpolation.gif", "interpolation.html"}
    assert kinds(colours) - kinds(graph) == {"recoloured.png"} and ".xlsx" in kinds(graph)
    for session in (graph, points, colours):
        driving.finish(session)
    (page,) = PdfReader(io.BytesIO(exports.export(graph, ".pdf").data())).pages
    assert "arcs carry flow" in page.extract_text()
    picture = Image.open(io.BytesIO(exports.export(colours, "recoloured.png").data()))
    assert np.shape(picture)[:2] == ex.recolour(colours.player.shown[0]).shape[:2]
    monkeypatch.setattr(exports.stills, "TIMES", [0, 0.5, 1])
    replay = exports.export(points, "interpolation.html").data().decode()
    assert re.findall(r"t = ([\d.]+)<", replay) == ["0.00", "0.50", "1.00"]
    with pytest.raises(ex.InputError, match="no Interpolation view"):
        exports.export(graph, "interpolation.gif")


def test_threads_write_the_same_files_and_leave_the_users_settings(tmp_path):
    result, names = ex.solve(ROUTES), ["0.pdf", "0.svg", "1.pdf", "1.svg"]
    with matplotlib.rc_context({"savefig.bbox": "tight", "pdf.fonttype": 3}):
        before = matplotlib.rcParams.copy()
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda name: ex.export(result, tmp_path / name, size=(3, 2)), names))
        assert matplotlib.rcParams.copy() == before
    files = [(tmp_path / name).read_bytes() for name in names]
    assert files[:2] == files[2:] and PdfReader(tmp_path / "0.pdf").pages[0].mediabox.width == 216


def test_the_app_starts_without_matplotlib_and_figures_need_no_pyplot(tmp_path):
    script = f"""
import sys, explorer as ex
import explorer.app.serving.shell, holoviews
holoviews.render(ex.plot(ex.presets.two_routes()))
assert "matplotlib" not in sys.modules
ex.export(ex.presets.two_routes(), {str(tmp_path / "f.pdf")!r})
assert "matplotlib" in sys.modules and "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)

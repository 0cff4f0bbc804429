"""Figures beside the pictures in `references/`, which somebody has looked at.

After a change that is meant, `python -m tests.views.test_references` records them again. Look at them
before you commit. They are set in Matplotlib's own font, and compared loosely, since its versions place and
smooth things a little differently.
"""

from dataclasses import replace
from pathlib import Path

import matplotlib.style
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image
from scipy.ndimage import gaussian_filter, maximum_filter, minimum_filter

import explorer as ex
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.picture import Key, Picture
from explorer.views.render.figure import draw_into
from explorer.views.render.sheet import Sheet

FOLDER = Path(__file__).with_name("references")
# In pixels: the blur, and how far anything may move. Then the most that a colour may differ, out of 255.
BLUR, SHIFT, MOST = 3, 3, 30


def every_layer():
    scale = colours.Scale("amount", colours.AMOUNT, 1, 100, log=True)
    keys = [Key(shape, colours.SINK, shape) for shape in ("line", "dashed", "ring", "triangle")]
    picture = Picture((0, 0, 6, 3), key=keys, bars=[scale], title="Every layer")
    picture.add("images", draw.image(scale(np.array([[1, 10], [100, 0]])), (0, 1.5, 1.5, 3)))
    picture.add("areas", draw.area([0, 1.5, 0], [0, 0, 1.2], colours.CHOSEN))
    picture.add("ground", draw.hairlines([2, 3], [6, 3]))
    picture.add("dashes", draw.hairlines([2, 0], [6, 0]))
    picture.add(
        "curves", draw.curve([[2, 0.4], [3, 1], [np.nan] * 2, [4, 1], [5, 0.4]], colours.INK, 3)
    )
    picture.add("lines", draw.segments([2, 1.6], [4, 2.4], colours.FLOW, 8))
    picture.add(
        "arrows", draw.arrowheads(np.array([4, 2.4]), np.array([[2, 0.8]]), 28, colours.FLOW)
    )
    picture.add("traffic", draw.traffic(np.array([2, 1.6]), np.array([4, 2.4]), 0.4, 0.5))
    for y, marker in enumerate(("square", "triangle", "circle")):
        picture.add(
            "marks", draw.points([5.6, 0.6 + 0.9 * y], 20, colours.SOURCE, colours.INK, marker)
        )
    picture.add("texts", draw.texts([4.2, 1.4], ["$1 and $2"], colours.ALARM, 5))
    return picture


def histograms():
    x = np.linspace(0, 1, 40)
    bumps = (
        np.exp(-40 * (x - 0.3) ** 2),
        np.exp(-60 * (x - 0.2) ** 2) + np.exp(-90 * (x - 0.8) ** 2),
    )
    return ex.solve(ex.CouplingProblem.from_images(*bumps), 0.01)


def path():
    return ex.sweep(ex.presets.three_routes(), np.geomspace(0.05, 20, 12), "L2")


FIGURES = {
    "layers": lambda ax: draw_into([ax], Sheet([every_layer()])),
    "coupling": lambda ax: ex.plot(histograms(), "Coupling", ax=ax, cmap="viridis", title=""),
    "geometry": lambda ax: ex.plot(ex.solve(ex.presets.two_by_three(), 0.3), "Geometry", ax=ax),
    "support": lambda ax: ex.plot(path(), "Support", ax=ax),
}


def drawn(paint):
    with matplotlib.style.context(["default", {"text.hinting": "no_hinting"}]):
        canvas = FigureCanvasAgg(figure := Figure((3.3, 2.5), dpi=120, layout="constrained"))
        paint(figure.subplots())
        canvas.draw()
    return Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB")


def distance(image, name):
    """How far a pixel of either lies outside the colours that the other has near it."""
    pair = image, Image.open(FOLDER / f"{name}.png").convert("RGB")
    pair = np.array([gaussian_filter(np.array(each, float), (BLUR, BLUR, 0)) for each in pair])
    near = (1, 2 * SHIFT + 1, 2 * SHIFT + 1, 1)
    return np.maximum(
        minimum_filter(pair, near) - pair[::-1], pair[::-1] - maximum_filter(pair, near)
    ).max()


@pytest.mark.parametrize("name", FIGURES)
def test_a_figure_looks_as_it_did(name, tmp_path):
    (image := drawn(FIGURES[name])).save(tmp_path / f"{name}.png")
    assert distance(image, name) < MOST, f"Compare {tmp_path / name}.png with its reference."


@pytest.mark.parametrize("lost", ["arrows", "curves", "texts"])
def test_a_lost_layer_would_be_noticed(lost):
    picture = every_layer()
    rest = replace(picture, layers={k: v for k, v in picture.layers.items() if k != lost})
    assert distance(drawn(lambda ax: draw_into([ax], Sheet([rest]))), "layers") > MOST


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, paint in FIGURES.items():
        drawn(paint).quantize(256).save(FOLDER / f"{name}.png", optimize=True)

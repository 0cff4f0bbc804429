"""What the picture of a graph shows at each size."""

import numpy as np
import pytest

import explorer as ex
from explorer.views.canvas.colours import Scale
from explorer.views.flows.embedding import Embedding
from explorer.views.flows.graph import graph_picture
from explorer.views.flows.scales import FlowScales
from explorer.views.flows.view import Frame


def drawn(result, layers=("flow", "potentials"), **more):
    frame = Frame(result, FlowScales.of(result), layers, **more)
    return graph_picture(Embedding(result.problem), frame)


def count(picture, layer):
    return len(next(iter(picture.layers.get(layer, {"": []}).values())))


def test_each_power_of_ten_has_an_equal_share_of_the_scale():
    scale = Scale.of_amounts("flow", 100.0)
    assert scale.share(np.array([1e-300, 1e-4, 0.1, 100])) == pytest.approx([0, 0, 0.5, 1])
    zero, tiny = scale(np.array([0, 1e-300]))
    assert zero != tiny


@pytest.mark.parametrize(("reg", "kind"), [(0, "KL"), (1e-3, "KL"), (2, "L2")])
def test_the_grey_edges_are_those_that_carry_exactly_nothing(reg, kind):
    result = ex.solve(ex.presets.mesh(), reg, kind)
    idle = 0 if reg and kind == "KL" else 898 - np.count_nonzero(result.flow)
    assert count(drawn(result), "ground") == 3 * idle


def test_dots_pass_in_proportion_to_the_flow():
    """They have one speed, so that is the inverse of their gap."""
    picture = drawn(ex.solve(ex.presets.two_routes(), 0.5, "L2"), ("flow", "dots"))
    rates = 1 / picture.layers["traffic"]["gap"]
    assert rates / rates.min() == pytest.approx([3, 3, 1, 1], rel=1e-4)


def test_zooming_in_brings_back_arrows_widths_and_labels():
    result = ex.solve(ex.generators.delaunay(4000))
    at, busiest = Embedding(result.problem), result.flow.argmax()
    middle, reach = at.starts[busiest], 1.4 * at.spacing
    whole, near = drawn(result), drawn(result, window=(*(middle - reach), *(middle + reach)))
    assert near.layers["lines"]["width"].max() > 2 * whole.layers["lines"]["width"].max()
    assert count(near, "arrows") > 10 and count(near, "nodes") > 3 and not count(whole, "nodes")
    for picture, labelled in ((whole, False), (near, True)):
        texts = picture.layers.get("texts", {"text": []})["text"]
        assert any(text.startswith("cost") for text in texts) == labelled


@pytest.mark.parametrize("reg", [0, 0.1])
def test_isolated_nodes_set_no_colour(reg):
    mesh = ex.generators.delaunay(600)._graph()
    far = np.c_[np.linspace(0, 1, 40), np.full(40, 1.5)] * mesh.positions.max()
    fields = {"supply": np.r_[mesh.supply, np.zeros(40)], "positions": np.r_[mesh.positions, far]}
    alone, among = (ex.solve(ex.FlowProblem(**(vars(mesh) | more)), reg) for more in ({}, fields))
    assert FlowScales.of(among).potential == pytest.approx(FlowScales.of(alone).potential, rel=0.01)
    (wash,) = drawn(among).layers["images"]["image"]
    assert (wash >> 24).any() and not (wash[-len(wash) // 5 :] >> 24).any()

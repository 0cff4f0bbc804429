"""What the picture of a graph shows at each size."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import explorer as ex
from explorer.views.canvas.colours import FLOW, Scale, packed
from explorer.views.canvas.lettering import half_size
from explorer.views.canvas.picture import number, traffic_at_rest
from explorer.views.flows.embedding import BORDER, Embedding
from explorer.views.flows.graph import graph_picture
from explorer.views.flows.scales import FlowScales
from explorer.views.flows.view import Frame
from tests.networks import supply_chain, time_expanded, transportation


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
    dots, words = picture.layers["traffic"], picture.layers["texts"]
    rates = 1 / dots["gap"]
    assert rates / rates.min() == pytest.approx(
        np.where(dots["y0"] + dots["y1"] > 0, 3, 1), rel=1e-4
    )
    # None passes over a number.
    still = traffic_at_rest(dots)
    apart = cdist(np.c_[still["x"], still["y"]], np.c_[words["x"], words["y"]])
    assert len(apart) > 30 and apart.min() > 0.01 * np.ptp(picture.bounds[::2])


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


def texts(picture, size=(800, 560)):
    """Each with its centre and half its size, in pixels."""
    left, bottom, right, top = picture.bounds
    zoom = min((size[0] - BORDER) / (right - left), (size[1] - BORDER) / (top - bottom))
    own = picture.layers["texts"]
    return own["text"], zoom * np.c_[own["x"], own["y"]], np.array([*map(half_size, own["text"])])


@pytest.mark.parametrize(
    "problem",
    [
        supply_chain(),
        supply_chain((3, 5, 12, 80)),
        supply_chain((4, 36, 60)),
        transportation(),
        time_expanded(),
    ],
)
def test_in_tiers_every_node_is_named_and_no_text_covers_another(problem):
    words, centres, halves = texts(drawn(ex.solve(problem)))
    assert set(problem.labels) <= set(words)
    apart = np.abs(centres[:, None] - centres) + 1e-2 >= halves[:, None] + halves
    assert (apart.any(axis=2) | np.eye(len(words), dtype=bool)).all()


def test_where_not_all_names_fit_the_largest_demands_are_named():
    problem = supply_chain((2, 4, 300))
    words = texts(drawn(ex.solve(problem)))[0]
    named = np.array([label in words for label in problem.labels])
    shops = problem.supply < 0
    assert 40 < named.sum() < 200 and named[~shops].all()
    assert problem.supply[named & shops].mean() < problem.supply[~named].mean() - 10


@pytest.mark.parametrize("reg", [0, 5])
def test_a_number_lies_on_the_arc_that_carries_it_and_on_no_other(reg):
    result = ex.solve(supply_chain(), reg, "L2")
    at, own = Embedding(result.problem).fitted((800, 560)), drawn(result).layers["texts"]
    flows = np.flatnonzero(own["colour"] == packed(FLOW))
    assert len(flows) > 20
    for k in flows:
        arc = at.arc_at(np.array([own["x"][k], own["y"][k]]), 1e-4)
        assert own["text"][k] == number(result.flow[arc])


def test_every_source_and_sink_is_marked_above_the_potentials():
    problem = supply_chain((4, 7, 60))
    marks = drawn(ex.solve(problem)).layers["marks"]
    for marker, count in (("triangle", 4), ("square", 60)):
        own = np.array(marks["marker"]) == marker
        assert len(set(marks["y"][own])) == count


def test_an_arc_bends_round_the_nodes_in_its_way():
    problem = supply_chain((3, 7, 15), transfers=5, direct=6)
    at = Embedding(problem)
    for arc in range(problem.n_arcs):
        line = at.curves.along(np.full(400, arc), np.linspace(0, 1, 400))[0]
        others = np.delete(at.places, [problem.tails[arc], problem.heads[arc]], axis=0)
        inner = others[others[:, 0] == np.unique(at.places[:, 0])[1]]
        assert cdist(line, inner).min() > 0.15 * at.gap


def test_the_colours_span_the_flows_that_there_are():
    problem = supply_chain()
    exact, entropic = ex.solve(problem), ex.solve(problem, 1.0)
    scale = drawn(exact).bars[0]
    assert (scale.low, scale.high) == (10, exact.flow.max()) and exact.flow[
        exact.flow > 0
    ].min() < 20
    for states in ([entropic], [exact, entropic]):
        scale = FlowScales.of(*states).amounts
        assert scale.high / scale.low == pytest.approx(1e6)

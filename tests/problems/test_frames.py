"""pandas and networkx, in and out; and what a notebook shows."""

import base64
import io
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from PIL import Image

import explorer as ex
from tests.instances import awkward

ROADS = pd.DataFrame(
    {"From": [1, 2, 1], "To": [2, 3, 3], "cost": [1, 1, 9.0], "capacity": [3, None, None]}
)


@pytest.mark.parametrize(
    "nodes",
    [
        pd.DataFrame({"id": [1, 3], "supply": [4, -4]}),
        pd.DataFrame({"id": ["3", "1"], "demand": pd.array([4, -4], "Int64")}),
        pd.DataFrame({"supply": [4, None, -4]}, index=[1.0, 2.0, 3.0]),
        pd.DataFrame({"name": ["mill", "shop"], "supply": [4, -4]}, index=[1, 3]),
        pd.Series({1: 4, 3: -4}),
    ],
)
@pytest.mark.parametrize("edges", [ROADS, ROADS.set_index(["From", "To"]), ROADS.convert_dtypes()])
def test_a_problem_from_frames(edges, nodes):
    problem = ex.FlowProblem.from_pandas(edges, nodes)
    assert problem.n_nodes == 3 and ex.solve(problem).value == 15


def test_a_transportation_table_as_a_frame():
    rows = [[4, 6, 9, 30], [5, 3, 7, 25], [20, 15, 20, None]]
    table = pd.DataFrame(rows, ["Mill", "Farm", "Demand"], ["N", "S", "E", "Supply"])
    assert ex.solve(ex.FlowProblem.from_pandas(table)).value == 285


def test_faults_name_the_row():
    with pytest.raises(ex.InputError, match="edges, row 'b': cost is empty"):
        ex.FlowProblem.from_pandas(ROADS.assign(cost=[1, None, 2]).set_axis(list("abc")))
    with pytest.raises(ex.InputError, match="expected a pandas DataFrame, but got list"):
        ex.FlowProblem.from_pandas([])
    with pytest.warns(ex.InputWarning, match="'toll' is not used"):
        ex.FlowProblem.from_pandas(ROADS.assign(toll=2))


@pytest.mark.parametrize("seed", range(12))
def test_a_result_goes_out_and_comes_back(seed):
    problem = awkward(seed)
    problem = problem.replace(
        labels=[(k, "n") for k in range(problem.n_nodes)] if seed % 2 else None
    )
    result = ex.solve(problem)
    arcs, nodes, graph = result.to_pandas(), result.to_pandas("nodes"), result.to_networkx()
    assert arcs["flow"] @ arcs["cost"] == pytest.approx(result.value)
    assert nodes["potential"].tolist() == result.potentials.tolist()
    assert ex.audit(problem, arcs).optimal
    assert sum(d["flow"] * d["cost"] for *_, d in graph.edges(data=True)) == pytest.approx(
        result.value
    )
    for again in (ex.FlowProblem.from_pandas(arcs, nodes), ex.FlowProblem.from_networkx(graph)):
        assert again.n_arcs == problem.n_arcs and ex.solve(again).value == pytest.approx(
            result.value
        )


def test_networkx_agrees_with_the_graph_that_it_is_given():
    graph = ex.solve(ex.FlowProblem.from_pandas(ROADS, pd.Series({1: 4, 3: -4}))).to_networkx()
    nx.set_node_attributes(
        graph, {n: -supply for n, supply in graph.nodes(data="supply")}, "demand"
    )
    assert nx.min_cost_flow(graph, weight="cost") == {
        u: {v: d["flow"] for v, d in graph[u].items()} for u in graph
    }


def test_a_coupling_as_frames():
    result = ex.solve(ex.CouplingProblem([1, 4], [2], [[1], [3]], partial=True))
    assert result.to_pandas().to_numpy().tolist() == [[0, 0, 1, 1], [1, 0, 3, 1]]
    assert result.to_pandas("nodes").loc["source", "unmoved"].tolist() == [0, 3]


def shown():
    routes = ex.presets.two_routes().replace(labels=["<b>", "B", "C", "D"])
    images = ex.CouplingProblem.from_images(np.eye(4), np.eye(4)[::-1] / 2, partial=True)
    shapes = ex.BarycenterProblem.from_images([np.eye(4), np.ones((4, 4))])
    return [
        (routes, "4 nodes, 4 arcs"),
        (ex.solve(routes, 0.5, "L2"), "10.5"),
        (next(ex.iterate(routes, 0.5)), "step 0"),
        (ex.audit(routes, [0, 0, 2, 2]), "&lt;b&gt; -&gt; B"),
        (images, "only the smaller total"),
        (ex.solve(images), "2 stays behind"),
        (shapes, "0.5, 0.5"),
        (ex.solve(shapes, 0.01), "converged"),
    ]


def test_a_notebook_shows_facts_beside_a_picture():
    for subject, fact in shown():
        html = subject._repr_html_()
        assert fact in html and len(html) < 60_000
        image = Image.open(io.BytesIO(base64.b64decode(re.search(r'base64,([^"]*)', html)[1])))
        assert np.ptp(np.asarray(image.convert("RGB")), axis=2).max() > 30, "it has colour"


def test_what_cannot_be_drawn_still_has_its_facts():
    volumes = ex.BarycenterProblem.from_images([np.ones((2, 2, 2))] * 2)
    assert "<img" not in volumes._repr_html_() and "8 bins" in volumes._repr_html_()

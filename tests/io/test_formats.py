import io
import json
import zipfile
from functools import partial

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmwrite

import explorer as ex
from tests.instances import awkward

NET = """<NUMBER OF ZONES> 3
<NUMBER OF NODES> 4
<FIRST THRU NODE> 4
<NUMBER OF LINKS> 4
<END OF METADATA>

~ init term capacity length time ;
1 2 50 9 1 0.15 4 0 0 1 ;
2 3 50 9 1 0.15 4 0 0 1 ;
1 4 5 9 3 0.15 4 0 0 1 ;
4 3 50 9 4 0.15 4 0 0 1 ;
"""
TRIPS = "<NUMBER OF ZONES> 3\n<TOTAL OD FLOW> 14\n<END OF METADATA>\n"
TRIPS += "Origin 1\n1 : 0; 3 : 12;\nOrigin 3\n1 : 2;\n"
PLACES = "Node\tX\tY\t;\n1\t0\t0\t;\n2\t1\t0\t;\n3\t2\t0\t;\n4\t1\t1\t;\n"
DIMACS = "c two ways\np min 3 3\nn 1 4\nn 3 -4\na 1 2 0 3 1\na 2 3 0 -1 1\na 1 3 0 9 5\n"


def test_tntp_traffic_does_not_pass_through_a_zone(write):
    files = write("a_trips.tntp", TRIPS), write("a_node.tntp", PLACES), write("a_net.tntp", NET)
    with pytest.warns(ex.InputWarning, match="capacities are not applied"):
        problem = ex.load(*files)
    load = partial(ex.load, capacities=False)
    assert dict(zip(problem.labels, problem.supply, strict=True)) == {
        "1": 10,
        "2": 0,
        "3": -10,
        "4": 0,
    }
    assert problem.labels == load(*files[::-1]).labels == ("1", "2", "3", "4")
    assert problem.positions[3].tolist() == [1, 1] and problem.capacity is None
    for method in ("auto", "flow-sinkhorn"):
        assert ex.solve(problem, 0.1, method=method).flow == pytest.approx([0, 0, 10, 10], abs=1e-6)
    assert ex.solve(load(*files, through_zones=True)).value == 20
    assert ex.solve(load(*files, cost="length")).value == 180
    with pytest.raises(ex.InfeasibleError, match="only 5 can"):
        ex.solve(ex.load(*files, capacities=True))


def test_dimacs(write):
    assert ex.solve(ex.load(write("any.txt", DIMACS))).flow.tolist() == [3, 3, 1]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.tntp", NET.replace("4 3 50", "4 7 50"), "line 11: node 7 is not among 1 to 4"),
        ("a.tntp", NET[: NET.index("4 3 50")], "declares 4 links, but lists 3"),
        ("a.tntp", NET.replace("9 3 0.15", "9 x 0.15"), "line 10: free_flow_time is 'x'"),
        ("a.tntp", NET.replace("NODES> 4", "NODES> 99999999999"), "line 2: .* past the limit"),
        ("a.tntp", TRIPS.replace("3 : 12", "3 12"), "line 5: expected"),
        ("a.tntp", TRIPS.replace("12", "5"), "declares 14 trips, but lists 7"),
        ("a.min", DIMACS.replace("3 3", "3 99999999999"), "line 2: .* past the limit"),
        ("a.min", DIMACS.replace("0 9 5", "9 5"), "line 7: expected 'a tail head"),
        ("a.min", DIMACS.replace("p min", "p max"), "line 2: expected one line 'p min"),
        (
            "a.mtx",
            "%%MatrixMarket matrix coordinate real general\n9999999999 9999999999 1\n1 1 1\n",
            "past the limit",
        ),
        ("a.mtx", "%%MatrixMarket matrix coordinate real general\n2 3 1\n1 1 1\n", "square"),
        (
            "a.mtx",
            "%%MatrixMarket matrix coordinate real general\n2 2 3\n1 1 1\n",
            "a.mtx: this is not a valid",
        ),
        (
            "a.graphml",
            '<!DOCTYPE g [<!ENTITY a "aa">]><graphml>&a;</graphml>',
            "entities are not allowed",
        ),
        ("a.graphml", "<graphml><graph>", "not a valid XML file"),
        ("a.xml", "<html></html>", "neither GraphML nor GEXF"),
        ("a.json", '{"nodes": []}', "needs the keys"),
        ("a.json", '{"nodes": [', "line 1"),
        ("a.npz", b"PK\x03\x04 cut short", "not a valid NPZ"),
    ],
)
def test_bad_files(write, name, text, message):
    with pytest.raises(ex.InputError, match=message):
        ex.load(write(name, text))


def multigraph():
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(
        [("007", {"demand": -5.0}), ("é", {"demand": 0.0}), ("NA", {"demand": 5.0})]
    )
    graph.add_edge("007", "é", weight=1.0, capacity=3.0)
    graph.add_edge("007", "é", weight=4.0, capacity=8.0)
    graph.add_edge("é", "NA", weight=2.0, capacity=8.0)
    return graph


def json_writer(key):
    return lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph, edges=key)))


@pytest.mark.parametrize(
    "writer",
    [nx.write_graphml, nx.write_gexf, nx.write_gml, json_writer("links"), json_writer("edges")],
)
def test_networkx_formats_keep_parallel_arcs(tmp_path, writer):
    writer(multigraph(), tmp_path / "graph")
    problem = ex.load(tmp_path / "graph")
    assert problem.labels == ("007", "é", "NA")
    assert ex.solve(problem).value == nx.min_cost_flow_cost(multigraph())


def test_an_osmnx_graphml_in_which_everything_is_text(tmp_path):
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from(
        [(11, {"x": "13.0", "y": "60.0", "street_count": "3"}), (12, {"x": "13.2", "y": "60.0"})]
    )
    graph.add_edge(
        11, 12, osmid="[1, 2]", name="Straße", oneway="False", maxspeed="50", length="11.5"
    )
    graph.add_edge(12, 11, osmid="3", geometry="LINESTRING (1 2, 3 4)", length="12.5")
    nx.write_graphml(graph, tmp_path / "city.graphml")
    problem = ex.load(tmp_path / "city.graphml")
    assert problem.cost.tolist() == [11.5, 12.5]
    assert np.ptp(problem.positions[:, 0]) == pytest.approx(0.1)


def test_an_undirected_file_has_two_way_edges(tmp_path):
    nx.write_graphml(nx.path_graph(3), tmp_path / "path.graphml")
    assert ex.load(tmp_path / "path.graphml").n_arcs == 4


def test_matrices_and_bare_arrays(tmp_path):
    matrix = sparse.coo_array(np.array([[0, 2.5, 0], [2.5, 0, 1], [0, 1, 0]]))
    mmwrite(tmp_path / "a.mtx", matrix, symmetry="symmetric")
    sparse.save_npz(tmp_path / "b.npz", matrix.tocsr())
    np.savez(tmp_path / "c.npz", tails=matrix.row, heads=matrix.col, cost=matrix.data)
    for name in ("a.mtx", "b.npz", "c.npz"):
        problem = ex.load(tmp_path / name)
        assert np.array_equal(
            sparse.coo_array((problem.cost, (problem.tails, problem.heads))).toarray(),
            matrix.toarray(),
        )


def test_npz_never_unpickles_or_believes_a_header(tmp_path):
    np.savez(tmp_path / "a.npz", tails=np.array([print], object))
    with pytest.raises(ex.InputError, match="pickled"):
        ex.load(tmp_path / "a.npz")
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
    )
    with zipfile.ZipFile(tmp_path / "b.npz", "w") as archive:
        archive.writestr("tails.npy", header.getvalue())
    with pytest.raises(ex.InputError, match="claims an array"):
        ex.load(tmp_path / "b.npz")


def arcs(problem):
    capacity = np.full(problem.n_arcs, np.inf) if problem.capacity is None else problem.capacity
    lower = np.zeros(problem.n_arcs) if problem.lower is None else problem.lower
    return sorted(zip(problem.tails, problem.heads, problem.cost, capacity, lower, strict=True))


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize("suffix", [".npz", ".graphml"])
def test_what_is_saved_loads_the_same(tmp_path, seed, suffix):
    problem, rng = awkward(seed), np.random.default_rng(seed)
    labels = [
        f"{rng.choice(['=1+', '<é&', '00', 'a,b', 'N A'])}{k}" for k in range(problem.n_nodes)
    ]
    problem = problem.replace(labels=labels, positions=rng.normal(size=(problem.n_nodes, 2)))
    ex.save(problem, tmp_path / f"p{suffix}")
    loaded = ex.load(tmp_path / f"p{suffix}")
    assert arcs(loaded) == arcs(problem) and loaded.labels == problem.labels
    assert np.array_equal(loaded.supply, problem.supply) and np.array_equal(
        loaded.positions, problem.positions
    )
    assert ex.solve(loaded).value == pytest.approx(ex.solve(problem).value)


def test_npz_keeps_the_types_of_labels_and_a_failed_save_keeps_the_file(tmp_path):
    problem = ex.FlowProblem(
        [0], [1], 1, [0, 0, 0], labels=[(0, ("a", 1)), np.int64(7), "7"], directed=False
    )
    ex.save(problem, path := tmp_path / "p.npz")
    with pytest.raises(ex.InputError, match="cannot be saved"):
        ex.save(problem.replace(labels=[print, 1, 2]), path)
    assert ex.load(path).labels == problem.labels and not ex.load(path).directed
    assert [file.name for file in tmp_path.iterdir()] == ["p.npz"]

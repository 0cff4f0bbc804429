"""Answers as workbooks and as maps, read back by other libraries and by our own."""

import io
import json

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely

import explorer as ex
from explorer.app.graphs.draft import Drawing
from explorer.app.sharing.drafts import draft_in, parts_of_draft
from explorer.io import results, xlsx
from explorer.io.script import script
from tests.instances import awkward

LABELS = ["=1+1", "007", "a\x01b\ufffe", "_x0001_", "<b>&é", "-2", "two\r\nlines", "7"]


def exported(subject, path):
    ex.export(subject if isinstance(subject, ex.State) else ex.solve(subject), path)
    return path


@pytest.mark.parametrize("seed", range(6))
def test_a_workbook_reads_back_as_the_flow_and_as_the_problem(tmp_path, seed):
    problem = awkward(seed)
    problem = problem.replace(labels=[f"00{k}" for k in range(problem.n_nodes)])
    result = ex.solve(problem, 0.2 * (seed % 2))
    path = exported(result, tmp_path / "r.xlsx")
    assert ex.audit(problem, path).flow == pytest.approx(result.flow, rel=1e-15)
    assert ex.solve(ex.load(path)).value == pytest.approx(ex.solve(problem).value)
    arcs = pd.read_excel(path)
    assert ("lowest_cost" in arcs) == (not result.reg)
    for name in ("reduced_cost", "lowest_cost", "highest_cost") * (not result.reg):
        assert arcs[name].to_numpy() == pytest.approx(getattr(ex.sensitivity(result), name))


def test_a_flow_that_ties_takes_the_place_of_the_solvers():
    result = ex.solve(ex.FlowProblem([0, 1], [2, 2], 1, [3, 3, -2], partial=True))
    data = results.encoded(result, ".xlsx", np.array([0.5, 1.5]))
    arcs, nodes, _ = pd.read_excel(io.BytesIO(data), None).values()
    assert arcs[["flow", "lowest_cost", "highest_cost"]].to_numpy().tolist() == [
        [0.5, 1, 1],
        [1.5, 1, 1],
    ]
    assert nodes["unmoved"].tolist() == [2.5, 1.5, 0]


def test_labels_are_text_whatever_they_hold(tmp_path):
    n = len(LABELS)
    supply = np.r_[1, np.zeros(n - 2), -1]
    line = ex.FlowProblem(range(n - 1), range(1, n), 1, supply, capacity=np.inf, labels=LABELS)
    path = exported(line, tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(path)
    cells = book["Nodes"]["A"][1:]
    assert {cell.data_type for cell in cells} == {"s"}
    assert [openpyxl.utils.escape.unescape(cell.value) for cell in cells] == LABELS
    assert [cell.value for cell in book["Arcs"][2]][2:] == [1, None, 1, 0, "-inf", "inf"]
    assert ex.audit(line, path).optimal
    exported(line.replace(labels=["#N/A", *LABELS[1:]]), path)
    assert openpyxl.load_workbook(path)["Nodes"]["A2"].data_type == "s"


def test_what_a_sheet_cannot_hold_is_refused_and_nothing_is_written(tmp_path, monkeypatch):
    path, routes = tmp_path / "r.xlsx", ex.presets.two_routes()
    with pytest.raises(ex.InputError, match="32,768 characters"):
        exported(routes.replace(labels=["a" * 32_768, *"bcd"]), path)
    with pytest.raises(ex.InputError, match="1,048,576 pairs, and a sheet holds 1,048,575"):
        xlsx.encoded({"Pairs": pd.DataFrame({"mass": np.zeros(2**20)})})
    assert not path.exists()
    monkeypatch.setattr(results, "_MOST_FOR_RANGES", 15)
    sheets = pd.read_excel(exported(routes, path), None)
    assert list(sheets["Arcs"])[-1] == "reduced_cost"
    assert "ex.sensitivity" in sheets["Summary"].iloc[-1, 1]


def test_a_plan_and_a_barycenter_as_workbooks(tmp_path):
    x, y = np.random.default_rng(0).random((2, 4, 2))
    result = ex.solve(
        ex.CouplingProblem.from_points(x, y, labels=(list("=abb"), list("ccdd"))), 0.1
    )
    pairs, bins, _ = pd.read_excel(exported(result, tmp_path / "p.xlsx"), None).values()
    plan = pairs.pivot(index="source", columns="target", values="mass")
    assert plan.to_numpy() == pytest.approx(result.plan)
    assert ex.audit(result.problem, tmp_path / "p.xlsx", 0.1).optimal
    assert "".join(pairs.source_label[::4]) + "".join(pairs.target_label[:4]) == "=abbccdd"
    assert bins[["x", "y"]].to_numpy() == pytest.approx(np.r_[x, y])
    result = ex.solve(ex.BarycenterProblem.from_images([x, y]), 0.1)
    bins = pd.read_excel(exported(result, tmp_path / "b.xlsx"))
    mass = bins.pivot(index="row", columns="column", values="mass")
    assert mass.to_numpy() == pytest.approx(result.barycenter)


def shapes(path, kind):
    features = json.loads(path.read_text(), parse_constant=pytest.fail)["features"]
    assert all(shapely.from_geojson(json.dumps(each)).is_valid for each in features)
    return [
        (each["properties"], each["geometry"]["coordinates"])
        for each in features
        if each["geometry"]["type"] == kind
    ]


@pytest.fixture
def roads(tmp_path):
    """A line of 40 bent roads, with all 17 digits: its problem, and the points of each."""
    points = np.random.default_rng(1).random((161, 2)) + np.array([-118, 33])
    lines = [points[4 * k : 4 * k + 5].tolist() for k in range(40)]
    features = [
        {
            "type": "Feature",
            "properties": {"from": f"n{k}", "to": f"n{k + 1}"},
            "geometry": {"type": "LineString", "coordinates": line},
        }
        for k, line in enumerate(lines)
    ]
    path = tmp_path / "roads.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    problem = ex.load(path, directed=False)
    return problem.replace(supply=np.r_[1, np.zeros(39), -1]), lines


def test_a_map_comes_back_to_the_last_digit(tmp_path, roads, capsys):
    problem, lines = roads
    assert problem.positions[:, 0].max() > -100, "it is drawn with its longitudes shrunk"
    ex.save(problem, tmp_path / "p.npz")
    exec(script(problem, []), names := {})
    scene = draft_in(parts_of_draft(Drawing.of(problem._graph())))
    again = [ex.load(tmp_path / "p.npz"), names["problem"], ex.FlowProblem(**vars(scene.graph()))]
    for each in (problem, *again):
        found = shapes(path := exported(each, tmp_path / "r.geojson"), "LineString")
        assert [line for _, line in found] == lines + [line[::-1] for line in lines]
        assert [own["flow"] for own, _ in found] == [1] * 40 + [0] * 40
        assert [point for _, point in shapes(path, "Point")][:40] == [line[0] for line in lines]
    assert ex.solve(ex.load(path)).value == pytest.approx(ex.solve(problem).value)


def test_the_other_exports_have_the_given_coordinates(tmp_path, roads):
    (problem, lines), result = roads, ex.solve(roads[0])
    graph = nx.read_graphml(path := exported(result, tmp_path / "r.graphml"))
    assert [graph.nodes["n3"][axis] for axis in "xy"] == lines[3][0]
    drawn = shapely.from_wkt(graph.edges["n3", "n4"]["geometry"])
    assert shapely.get_coordinates(drawn).tolist() == lines[3]
    assert list(result.to_networkx().nodes["n3"]["pos"]) == lines[3][0]
    nodes = pd.read_excel(exported(result, tmp_path / "r.xlsx"), "Nodes", index_col="node")
    assert nodes.loc["n3", ["lon", "lat"]].tolist() == pytest.approx(lines[3][0], rel=1e-15)
    frames = result.to_pandas(), result.to_pandas("nodes")
    for each in (ex.load(path), ex.FlowProblem.from_pandas(*frames)):
        assert each.positions == pytest.approx(problem.positions)


def test_edits_leave_the_other_coordinates_alone(tmp_path, roads):
    problem, lines = roads
    drawing = Drawing.of(problem._graph())
    shrunk = np.cos(np.radians(problem.positions[:, 1].mean()))
    drawing = drawing.changed(0, positions=np.array([-125 * shrunk, 30]))
    drawing = drawing.with_node(np.array([0.0, 1.0])).without_nodes(np.arange(42) == 20)
    edited = ex.FlowProblem(**vars(drawing.with_edge(19, 20, True).graph()))
    found = [line for _, line in shapes(exported(edited, tmp_path / "r.geojson"), "LineString")]
    assert found[0][0] == pytest.approx([-125, 30], rel=1e-13) and found[0][1:] == lines[0][1:]
    assert found[1:38] == lines[1:19] + lines[21:]


def test_a_projected_map_keeps_its_system(tmp_path):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::27700"}}
    line = [[530000.5, 180000.25], [530100, 180300], [530400, 180000]]
    road = {"type": "Feature", "geometry": {"type": "LineString", "coordinates": line}}
    path = tmp_path / "road.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": [road]}))
    ex.save(ex.load(path).replace(supply=[1, -1]), tmp_path / "p.graphml")
    exported(ex.load(tmp_path / "p.graphml"), path)
    assert json.loads(path.read_text())["crs"] == crs and shapes(path, "LineString")[0][1] == line


def test_a_coupling_of_places_is_a_line_for_each_pair(tmp_path):
    (tmp_path / "a.csv").write_text("lon,lat\n10.75,59.91\n5.32,60.39\n")
    (tmp_path / "b.csv").write_text("lon,lat\n5.73,58.97\n11.97,57.71\n")
    ex.save(ex.load(tmp_path / "a.csv", tmp_path / "b.csv"), tmp_path / "p.npz")
    found = shapes(exported(ex.load(tmp_path / "p.npz"), tmp_path / "r.geojson"), "LineString")
    assert [(own["mass"], line) for own, line in found] == [
        (0.5, [[10.75, 59.91], [11.97, 57.71]]),
        (0.5, [[5.32, 60.39], [5.73, 58.97]]),
    ]


def test_without_coordinates_there_is_no_map(tmp_path):
    bare = ex.presets.two_routes().replace(positions=None)
    laid_out = ex.FlowProblem(**vars(Drawing.of(bare._graph()).graph()))
    for problem in (bare, laid_out, ex.presets.two_by_three()):
        assert ".geojson" not in results.suffixes_for(problem)
        with pytest.raises(ex.InputError, match="GeoJSON needs .*coordinates"):
            exported(problem, tmp_path / "r.geojson")
    assert ".geojson" in results.suffixes_for(ex.presets.two_routes())

"""Networks as Gephi, Pajek, map software and textbooks write them."""

import json

import networkx as nx
import numpy as np
import pytest

import explorer as ex
from explorer.problems.layout import layout
from tests.io.test_meaning import SUPPLIES, arcs, workbook


def gexf(edges, space="http://gexf.net/1.3", graph='defaultedgetype="directed"', more=""):
    nodes = "".join(f'<node id="{k}" label="{name}"/>' for k, name in enumerate("ABC"))
    body = f"{more}<nodes>{nodes}</nodes><edges>{edges}</edges>"
    return f'<gexf xmlns="{space}"><graph {graph}>{body}</graph></gexf>'


@pytest.mark.parametrize(
    "space",
    [
        "http://www.gephi.org/gexf",
        "http://www.gexf.net/1.1draft",
        "http://gexf.net/1.2",
        "http://www.gexf.net/1.3",
        "",
    ],
)
def test_gexf_of_every_version(write, space):
    edges = (
        '<edge source="0" target="1"/><edge source="2" target="1" type="undirected" weight="3"/>'
    )
    edges += '<edge source="0" target="2" type="mutual" weight="9"/>'
    assert arcs(ex.load(write("g", gexf(edges, space)))) == "AB1 AC9 BC3 CA9 CB3"


def test_gexf_attributes_with_defaults_and_one_arc_among_edges(write):
    declared = '<attributes class="edge"><attribute id="0" title="Capacity">'
    declared += "<default>5</default></attribute></attributes>"
    edges = '<edge source="1" target="0" type="directed">'
    edges += '<attvalues><attvalue for="0" value="2"/></attvalues></edge>'
    problem = ex.load(
        write("g", gexf(edges + '<edge source="1" target="2"/>', graph="", more=declared))
    )
    assert arcs(problem) == "BA1 BC1 CB1" and problem.capacity.tolist() == [2, 5, 5]


@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])
def test_gexf_keeps_the_order_that_networkx_gives(tmp_path, kind):
    graph, rng = kind(), np.random.default_rng(0)
    graph.add_weighted_edges_from((*map(str, rng.integers(8, size=2)), 2.0 + k) for k in range(30))
    nx.write_gexf(graph, tmp_path / "g")
    ours, theirs = (
        ex.load(tmp_path / "g"),
        ex.FlowProblem.from_networkx(nx.read_gexf(tmp_path / "g")),
    )
    assert all(
        np.array_equal(getattr(ours, k), getattr(theirs, k))
        for k in ("tails", "heads", "cost", "labels")
    )


@pytest.mark.parametrize(
    "text",
    [
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><graph edgedefault="undirected">'
        '<node id="A"/><node id="B"/><node id="C"/><edge source="B" target="A" directed="true"/>'
        '<edge source="B" target="C"/></graph></graphml>',
        'graph [ node [ id 0 label "A" ] node [ id 1 label "B" ] node [ id 2 label "C" ]\n'
        "edge [ source 1 target 0 directed 1 ] edge [ source 1 target 2 directed 0 ] ]",
        '*Vertices 3\n1 "A"\n2 B\n3 "C"\n*Arcs\n2 1 c Blue\n*Edges\n2 3 1\n',
        '% lists\n*Network n\n*vertices 3\n1 "A"\n2 "B"\n3 "C"\n*arcslist\n2 1\n*edgeslist\n3 2\n',
        '*Vertices 3\n1 "A"\n2 "B"\n3 "C"\n*Matrix\n0 0 0\n1 0 1\n0 1 0.0\n',
    ],
)
def test_mixed_graphs_in_other_formats(write, text):
    assert arcs(ex.load(write("g", text))) == "BA1 BC1 CB1"


def test_pajek_without_names_and_its_faults(write):
    assert arcs(ex.load(write("g", "*Vertices 3\n*Edges\n1 3 2.5\n"))) == "132.5 312.5"
    with pytest.raises(ex.InputError, match="line 3: node 4 is not among 1 to 3"):
        ex.load(write("g", "*Vertices 3\n*Arcs\n1 4\n"))
    with pytest.warns(ex.InputWarning, match="line 3: this loop has a negative cost"):
        assert ex.load(write("g", "*Vertices 1\n*Arcs\n1 1 -1\n")).capacity == [0]


def test_nodes_without_coordinates_go_among_their_neighbours(write):
    edges = write("e.csv", "u,v\nA,B\nB,C\nC,L\nC,M\nX,Y\n")
    places = ex.load(edges, write("n.csv", "id,x,y\nA,0,0\nB,,\nC,10,0\n")).positions
    assert places[[0, 2]].tolist() == [[0, 0], [10, 0]] and places[1] == pytest.approx(
        [5, 0], abs=1
    )
    apart = np.linalg.norm(places[:, None] - places, axis=2) + np.eye(7)
    assert apart.min() > 0.5 and apart[2, 3:5].max() < 2 and places[5:, 0].min() > 10


def test_tntp_with_sparse_ids_closed_links_and_trips(write):
    links = "<NUMBER OF NODES> 3\n<FIRST THRU NODE> 1\n<END OF METADATA>\n"
    links += "50 7000000001 9 1 2 ;\n7000000001 900 9 1 3 ;\n50 900 9 1 Infinity ;\n"
    trips = write("t", "<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 4\nOrigin 50\n900 : 4;\n")
    problem = ex.load(write("n", links), trips, capacities=False)
    assert problem.labels == ("50", "900", "7000000001")
    assert ex.solve(problem, 1.0).flow == pytest.approx([4, 4, 0])


def collection(*features):
    made = [
        {"type": "Feature", "properties": own, "geometry": {"type": kind, "coordinates": points}}
        for kind, points, own in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": made})


def test_geojson_lines_that_name_their_ends(write, tmp_path):
    roads = collection(
        (
            "LineString",
            [[0, 0], [0, 1, 55], [1, 1]],
            {"u": "A", "v": "B", "cost": 2, "oneway": "no"},
        ),
        ("LineString", [[2, -2], [2, 1], [1, 1]], {"u": "B", "v": "C", "cost": 3, "oneway": "yes"}),
        ("LineString", [[0, 0], [1, 1]], {"u": "A", "v": "B", "cost": 7, "oneway": "yes"}),
    )
    problem = ex.load(write("r.json", roads), write("s.csv", SUPPLIES))
    assert ex.solve(problem).value == 20
    places = dict(zip(problem.labels, problem.positions.round(3).tolist(), strict=True))
    assert places == {"A": [0, 0], "B": [1, 1], "C": [2, -2]}  # One line was drawn from its head.
    assert problem.bends.round(3).tolist() == [[0, 0, 1], [1, 2, 1], [3, 0, 1]]
    for name in ("p.npz", "p.graphml"):
        ex.save(problem, tmp_path / name)
        assert sorted(ex.load(tmp_path / name).bends[:, 1:].tolist()) == sorted(
            problem.bends[:, 1:].tolist()
        )


def test_geojson_lines_are_joined_where_they_meet(write):
    roads = collection(
        ("LineString", [[0, 0], [1, 0], [2, 0]], {"name": "High Street"}),
        ("MultiLineString", [[[1, -1], [1, 0], [1, 0.5], [1, 1]]], None),
    )
    ends = collection(
        ("Point", [0, 0.001], {"name": "depot", "supply": 2}),
        ("Point", [1, 1], {"name": "shop", "supply": -2}),
    )
    problem = ex.load(write("r.geojson", roads), write("p.geojson", ends))
    assert (problem.n_nodes, problem.n_arcs, problem.directed) == (5, 8, False)
    assert ex.solve(problem).value == pytest.approx(2 * 2 * 6371000 * np.pi / 180)


def test_well_known_text_shares_a_cost_by_length(write):
    text = 'cost,WKT\n8,"LINESTRING (0 0, 100 0, 400 0)"\n1,"LINESTRING Z (100 0 5, 100 700 5)"\n'
    assert ex.load(write("r.csv", text), directed=True).cost.tolist() == [2, 6, 1]


@pytest.mark.parametrize(
    "trips",
    [
        "O,D,Ton\nA,C,5\nC,A,1\n",
        "origin;destination;Fahrten\nA;C;3,5\nA;C;0,5\n",
        "from,to,trips\nA,C,4\nB,B,1\n",
    ],
)
def test_origin_destination_tables(write, trips):
    files = write("od.csv", trips), write("e.csv", "from,to,cost\nA,B,1\nB,C,2\n")
    assert ex.solve(ex.load(*files)).value == ex.solve(ex.load(*files[::-1])).value == 12


def test_trips_that_mostly_cancel_draw_a_warning(write):
    edges = write("e.csv", "from,to,cost\nA,B,1\n")
    with pytest.warns(ex.InputWarning) as said:
        problem = ex.load(edges, write("od.csv", ",A,B,Total\nA,0,9,9\nB,8,0,8\nTotal,8,9,17\n"))
    assert problem.supply.tolist() == [1, -1] and "Of 17 trips that leaves 1," in str(
        said[-1].message
    )


TEXTBOOK = {
    "plain": ",North,South,East,Supply\nMill,4,6,9,30\nFarm,5,3,7,25\nDemand,20,15,20,\n",
    "titled": "Exercise 3\n,To,,,\nFrom/To,North,South,East,Capacity (t)\nMill,4,6,9,30\nFarm,5,3,7,25\n"
    "Requirement,20,15,20,55\n\nCosts are in euros\n",
    "transposed": "Name;Mill;Farm;Demand\nNorth;4,0;5;20\nSouth;6;3;15\nEast;9;7;20\nSupply;30;25;\n",
    "no corner": "North South East supply\nMill 4 - 9 30\nFarm M 3 7 25\ndemand 20 15 20\n",
    "numbered": "source,1,2,3,supply\n1,4,6,9,30\n2,5,3,7,25\ndemand,20,15,20,\n",
    "remarks": ',"North\nQuay",South,East,Supply,Remarks\nMill,4,6,9,30,new\nFarm,5,3,7,25,\n'
    "Demand,20,15,20,,\n",
    "x and y": ",X,Y,Z,Available\nA,4,6,9,30\nB,5,3,7,25\nNeeded,20,15,20,\n",
}


@pytest.mark.parametrize("form", TEXTBOOK)
def test_the_transportation_table(write, form):
    problem = ex.load(write("t.csv", TEXTBOOK[form]))
    assert problem.supply.tolist() == [30, 25, -20, -15, -20] and ex.solve(problem).value == 285
    assert form != "remarks" or problem.labels[2] == "North Quay"
    x = layout(problem)[:, 0]
    assert problem.positions is None and x[:2].max() < x[2:].min()


def test_margins_under_other_names_are_guessed_with_a_warning(write):
    text = TEXTBOOK["plain"].replace("Supply", "Angebot").replace("Demand", "Bedarf")
    with pytest.warns(ex.InputWarning, match="'Angebot' was taken for the supplies"):
        assert ex.solve(ex.load(write("t.csv", text))).value == 285


def test_a_transportation_table_in_a_workbook_with_a_surplus(tmp_path):
    rows = [line.split(",") for line in TEXTBOOK["plain"].replace("25", "45").split()]
    file = workbook(
        tmp_path / "t.xlsx", notes=[["Week 3"]], table=[[], *([None, *row] for row in rows)]
    )
    with pytest.raises(ex.InputError, match="say partial=True"):
        ex.load(file)
    assert ex.solve(ex.load(file, partial=True)).value == 265


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3,7", "three,7", "line 3, under 'South': cost is 'three'"),
        ("9,30", "9,", "line 2, 'Mill': supply is empty"),
    ],
)
def test_faults_in_a_transportation_table(write, old, new, message):
    with pytest.raises(ex.InputError, match=message):
        ex.load(write("t.csv", TEXTBOOK["plain"].replace(old, new)))


@pytest.mark.parametrize(
    ("text", "found"),
    [
        (";A;B;C\nA;0;1;0\nB;0;0;2,5\nC;0;0;4\n", "AB1 BC2.5 CC4"),
        ("km,C,A,B\nA,,0,1\nB,0,inf,0\nC,0,-,-\n", "AB1 BC0"),
        (",A,B,C\nA\nB,4\nC,9,2\n", "AB4 AC9 BA4 BC2 CA9 CB2"),
        ("A B\nA 0 3\nB 5 0\n", "AB3 BA5"),
        (",a,b\nA,0,3\nB,5,0\n", "AB3 BA5"),
        (",1,2\n1,0,3\n2,5,0\n", "123 215"),
        ("from\\to,P,Q\nA,1,2\nB,3,\n", "AP1 AQ2 BP3"),
        ("1 2 3\n2 3 1\n3 1 5\n", "123 231 315"),
    ],
)
def test_labelled_matrices(write, text, found):
    assert arcs(ex.load(write("m.csv", text))) == found


def test_a_lone_zero_among_distances_draws_a_warning(write):
    with pytest.warns(ex.InputWarning, match="1 zero off the diagonal"):
        ex.load(write("m.csv", ",A,B,C\nA,0,0,9\nB,4,0,2\nC,9,2,0\n"))

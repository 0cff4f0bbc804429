"""Networks as other solvers and graph libraries write them."""

import highspy
import numpy as np
import pytest

import explorer as ex
from tests.io.test_meaning import arcs


def optimum(file):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(file))
    highs.run()
    return highs.getObjectiveValue() if highs.getModelStatus().name == "kOptimal" else None


def random_model(seed):
    """A network's rows, each scaled and of any sense, around a flow that meets them."""
    rng, highs = np.random.default_rng(seed), highspy.Highs()
    highs.silent()
    n, m = 5, 12
    ends, flow = (
        np.array([rng.choice(n + 1, 2, replace=False) for _ in range(m)]),
        rng.integers(-1, 6, m),
    )
    for x in flow:
        highs.addVariable(min(x, rng.choice([0, 1, -2])), x + rng.integers(4), rng.integers(-3, 9))
    for node in range(n):
        row = ((ends[:, 0] == node) * 1.0 - (ends[:, 1] == node)) * rng.choice([1, -1, 2.5])
        below, above = [(0, 0), (np.inf, 1), (1, np.inf), (2, 3)][rng.integers(4)]
        used = np.flatnonzero(row)
        highs.addRow(row @ flow - below, row @ flow + above, len(used), used, row[used])
    highs.addRow(-np.inf, 2 * flow[0] + 1, 1, [0], [2.0])
    return highs


@pytest.mark.parametrize("seed", range(25))
def test_a_model_has_the_optimum_that_highs_finds(tmp_path, seed):
    random_model(seed).writeModel(str(file := tmp_path / "m.mps"))
    unnamed = tmp_path / "model"
    unnamed.write_bytes(file.read_bytes())
    assert ex.solve(ex.load(unnamed)).value == pytest.approx(optimum(file), abs=1e-9)


TRANSPORT = """\\ As PuLP writes it
Minimize
cost: 2 x_P_N + 4 x_P_S + 3 x_Q_N + x_Q_S
Subject To
N: x_P_N + x_Q_N >= 8
S: x_P_S + x_Q_S >= 7
P: x_P_N + x_P_S <= 12
Q: x_Q_N + x_Q_S <= 9
lane: x_P_N <= 6
End
"""


def test_a_transportation_model_runs_from_its_plants(write):
    problem = ex.load(file := write("t.lp", TRANSPORT))
    assert ex.solve(problem).value == optimum(file) == 25
    assert {"PN2", "PS4", "QN3", "QS1"} < set(arcs(problem).split())


def test_a_maximum_is_said_to_be_negated(write):
    text = TRANSPORT.replace("Minimize", "Maximize")
    with pytest.warns(ex.InputWarning, match="signs changed"):
        assert ex.solve(ex.load(write("t.txt", text))).value == -optimum(write("t.lp", text))


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("P: x_P_N +", "P: 3 x_P_N +", "row 'P' has 3 times 'x_P_N'"),
        (
            "lane: x_P_N",
            "budget: x_P_N + x_Q_S",
            "variable 'x_P_N' is in the rows 'N', 'P', 'budget'",
        ),
        ("S: x_P_S + x_Q_S", "S: x_P_S - x_Q_S", "signs of row 'N'"),
        ("+ x_Q_S\nSubject", "+ [ x_Q_S ^ 2 ] / 2\nSubject", "quadratic in 'x_Q_S'"),
        ("<= 6\n", "<= 6.5\nGeneral\nx_Q_N\n", "variable 'x_Q_N' must be whole"),
        (">= 8", ">= >= eight", "HiGHS cannot read it"),
    ],
)
def test_any_other_model_names_a_row_or_a_variable(write, old, new, named):
    with pytest.raises(ex.InputError, match=named):
        ex.load(write("t.lp", TRANSPORT.replace(old, new)))


def test_lemon_with_edges_places_and_quotes(write):
    text = '# made by LEMON\n@nodes\nlabel coordinates supply\n"Old Mill" (0,0) 2\nB (3,4) -2\n\n'
    text += '@edges\n\t\tlabel length\nB "Old Mill" 0 5\n@attributes\ncaption "A town"\n'
    problem = ex.load(write("g", text))
    assert ex.solve(problem).value == 10 and problem.positions.tolist() == [[0, 0], [3, 4]]
    with pytest.raises(ex.InputError, match="line 9: expected 'tail', 'head', 'label', 'length'"):
        ex.load(write("g", text.replace(" 0 5", " 5")))


def test_an_assignment_with_more_jobs_than_people(write):
    file = write("a", "c jobs\np asn 5 4\nn 4\nn 5\na 4 1 7\na 4 2 3\na 5 2 1\na 5 3 9\n")
    assert ex.solve(ex.load(file, partial=True)).value == 8
    with pytest.raises(ex.InputError, match="This file is of maximum flow"):
        ex.load(write("a", "p max 2 1\nn 1 s\nn 2 t\na 1 2 5\n"))


@pytest.mark.parametrize(
    ("written", "value"), [("1e-05", 1e-5), ("-2E3", -2000), ("1.5e+20", 1.5e20), (".5", 0.5)]
)
def test_gml_numbers_as_igraph_writes_them(write, written, value):
    text = 'graph [ directed 1 node [ id 0 label "1e5" ] node [ id 1 label "" ]\n'
    text += f"edge [ source 0 target 1 weight {written} capacity Inf]]"
    problem = ex.load(write("g.gml", text))
    assert (problem.cost.tolist(), problem.capacity.tolist()) == ([value], [np.inf])
    assert (problem.labels, problem.aliases) == (("0", "1"), ("1e5", ""))


def graphml(
    *graphs, key='<key id="w" attr.name="cost" attr.type="double"><default>5</default></key>'
):
    return f"<graphml>{key}{''.join(graphs)}</graphml>"


def test_graphml_with_several_graphs(write):
    graph = '<graph id="{}" edgedefault="directed"><node id="A"/><node id="{}"/>'
    graph += '<edge source="A" target="{}"/></graph>'
    file = write("g", graphml(graph.format("old", "B", "B"), graph.format("new", "", "")))
    with pytest.warns(ex.InputWarning, match="2 graphs, and only 'old' was read.*graph='new'"):
        assert arcs(ex.load(file)) == "AB5"
    assert ex.load(file, graph="new").labels == ("A", "")


def test_a_nested_graph_keeps_its_own_direction(write):
    inner = '<graph edgedefault="undirected"><node id="X"/><node id="Y"/>'
    inner += '<edge source="Y" target="X"/></graph>'
    edge = '<edge source="A" target="X"><data key="w">1</data></edge>'
    outer = '<graph edgedefault="directed"><node id="A"/>'
    outer += f'<node id="G" yfiles.foldertype="group">{inner}</node>{edge}</graph>'
    assert arcs(ex.load(write("g", graphml(outer)))) == "AX1 XY5 YX5"

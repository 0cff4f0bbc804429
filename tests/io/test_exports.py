import csv
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest

import explorer as ex
from explorer.io.script import script
from tests.instances import awkward
from tests.solvers.couplings.test_couplings import PROBLEMS, images

HOSTILE = ["=1+1", "<script>alert(1)</script>", "'=x", '"); raise SystemExit #\n@']


def hostile():
    return ex.presets.two_routes().replace(labels=HOSTILE)


@pytest.mark.parametrize("seed", range(10))
def test_exported_results_read_back(tmp_path, seed):
    problem = awkward(seed)
    problem = problem.replace(
        labels=[
            f"{['=', '-', '00', 'é,', chr(39) + '+'][k % 5]}{k}" for k in range(problem.n_nodes)
        ]
    )
    result = ex.solve(problem, 0.2)
    for suffix in ("csv", "graphml", "npz"):
        ex.export(result, tmp_path / f"r.{suffix}")
    assert np.array_equal(ex.audit(problem, tmp_path / "r.csv").flow, result.flow)
    edges = ex.load(tmp_path / "r.csv")
    assert [edges.labels[k] for k in edges.tails] == [problem.labels[k] for k in problem.tails]
    assert np.array_equal(np.load(tmp_path / "r.npz")["result.flow"], result.flow)
    assert np.array_equal(ex.load(tmp_path / "r.npz").cost, problem.cost)
    assert sorted(
        x for *_, x in nx.read_graphml(tmp_path / "r.graphml").edges(data="flow")
    ) == sorted(result.flow)


def test_a_plan_exports_its_entries(tmp_path):
    result = ex.solve(images((3, 3)))
    ex.export(result, tmp_path / "plan.csv")
    rows, columns, mass = np.loadtxt(
        tmp_path / "plan.csv", delimiter=",", skiprows=1, encoding="utf-8-sig"
    ).T
    assert result.plan.toarray()[rows.astype(int), columns.astype(int)] == pytest.approx(
        mass
    ) and mass.sum() == pytest.approx(1)
    with pytest.raises(ex.InputError, match="GraphML is for flows"):
        ex.export(result, tmp_path / "plan.graphml")


def test_labels_stay_text(tmp_path):
    result = ex.solve(hostile())
    for suffix in ("csv", "svg", "html"):
        ex.export(result, tmp_path / f"r.{suffix}")
    with open(tmp_path / "r.csv", encoding="utf-8-sig", newline="") as file:
        assert not any(cell.startswith(tuple("=+-@")) for row in csv.reader(file) for cell in row)
    drawing = ElementTree.parse(tmp_path / "r.svg")
    assert any((node.text or "").startswith("<script>") for node in drawing.iter())
    assert (tmp_path / "r.html").read_text().count("<script") == 1


@pytest.mark.parametrize(
    "problem",
    [
        hostile(),
        awkward(3),
        ex.presets.town(),
        images((4, 5), cost="wfr", unbalanced=0.1),
        PROBLEMS["distance"](),
        ex.CouplingProblem([1, 1], [1, 1], [[0, np.inf], [2, 1]]),
        ex.BarycenterProblem.from_images([[1, 0, 0], [0, 1, 2]], [1, 3]),
    ],
    ids=repr,
)
def test_a_script_reproduces_the_numbers(problem, capsys):
    arguments = {"reg": 0.05, "schedule": ex.Schedule.geometric(factor=0.7), "tol": 1e-5}
    exec(script(problem, [arguments]), names := {})
    assert names["result"].value == pytest.approx(ex.solve(problem, **arguments).value, rel=1e-12)
    assert capsys.readouterr().out.startswith("converged")

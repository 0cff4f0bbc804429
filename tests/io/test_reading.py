"""A reading: its roles, its notes in the words of each place, and its limits."""

import dataclasses
import io
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import explorer as ex
from explorer.app.lessons.reading import read_lesson
from explorer.cli import main
from explorer.problems import limits
from explorer.problems.numerals import typed
from tests.io.test_images import npy
from tests.samples import SAMPLES


@pytest.mark.parametrize(("paths", "options", "case"), SAMPLES)
def test_each_sample_has_its_cost_or_a_message_that_names_its_doubt(paths, options, case):
    def names_it(text):
        for path in paths:
            text = text.replace(path.name, "")
        return any(word.lower() in text.lower() for word in case.get("or_names", []))

    reading = ex.read(*paths, **options)
    try:
        problem = reading.problem
    except ex.InputError as error:
        assert names_it(str(error))
        return
    if not names_it(" ".join(reading.doubts)):
        assert ex.solve(problem).value == pytest.approx(case["cost"], abs=case.get("within", 1e-6))
    assert not (case.get("quiet") and reading.doubts)
    if case.get("frames"):
        assert ex.solve(ex.FlowProblem.from_pandas(*map(pd.read_csv, paths))).value == case["cost"]


@pytest.fixture
def files(write):
    edges = write("e.csv", "from,to,cost,toll,<b>street</b>\nA,B,1,7,$High$\n")
    return edges, write("my shops.csv", "Site,Supply,toll\nA,2,0\nB,-2,0\n")


def test_a_reading_has_each_columns_role_and_never_changes(files):
    reading = ex.read(*files)
    assert reading.roles.to_numpy().tolist() == [
        ["e.csv", "from", "tail", "the names of the two ends"],
        ["e.csv", "to", "head", "the names of the two ends"],
        ["e.csv", "cost", "cost", "its name"],
        ["e.csv", "toll", "unused", "it could be the cost"],
        ["e.csv", "<b>street</b>", "unused", "no role suits it"],
        ["my shops.csv", "Site", "node", "its cells name the edges' ends"],
        ["my shops.csv", "Supply", "supply", "its name"],
        ["my shops.csv", "toll", "unused", "no role suits it"],
    ]
    assert list(reading.roles) == ["file", "column", "role", "reason"]
    assert reading.notes[:1] == reading.doubts and reading.problem is reading.problem
    with pytest.raises(dataclasses.FrozenInstanceError):
        reading.notes = ()
    html = reading._repr_html_()
    assert "&lt;b&gt;street" in html and "<b>street" not in html and "1 source with 2" in html


def test_a_remedy_is_in_the_words_of_its_place_and_works_there(files, write, capsys):
    assert ex.read(*files).doubts[0].endswith("say per_file={'e.csv': {'cost': 'toll'}}.")
    assert main(["solve", *map(str, files)]) == 0
    assert "To use it, add --read e.csv.cost=toll." in capsys.readouterr().err
    assert main(["solve", *map(str, files), "--read", "e.csv.cost=toll"]) == 0
    assert "value_linear 14\n" in capsys.readouterr().out
    lesson = "# Tolls\n## Roads\nfile: e.csv, my shops.csv\n"
    read_lesson(write("a.md", lesson))
    assert "To use it, add the line `read.e.csv.cost: toll`." in capsys.readouterr().err
    lines = "read.e.csv.cost: toll\nread.my shops.csv.demand: Supply\nread.directed: no\nread.x:\n"
    drawing = read_lesson(write("a.md", lesson + lines)).steps[0].setup.draft
    assert (drawing.cost.tolist(), drawing.supply.tolist()) == ([7], [-2, 2])


def test_on_the_command_line_a_column_may_be_called_no(write, capsys):
    files = write("e.csv", "from,to,no\nA,B,4\n"), write("n.csv", "id,supply\nA,1\nB,-1\n")
    for value, cost in (("no", 4), ("false", 1), ("", 1)):
        assert main(["solve", *map(str, files), "--read", f"cost={value}"]) == 0
        assert f"value_linear {cost}\n" in capsys.readouterr().out


def test_an_error_is_in_the_words_of_its_place_too(write, capsys):
    files = write("e.csv", "from,to,cost\nA,B,1\n"), write("n.csv", "id,supply\nA,3\nB,-2\n")
    assert main(["solve", *map(str, files)]) == 2
    assert "smaller total, add --read partial=true." in capsys.readouterr().err
    reading = ex.read(write("m.csv", "from,to,minutes\nA,B,1\n"))
    assert list(reading.roles["role"]) == ["tail", "head", "unused"]
    with pytest.raises(ex.InputError, match="`read.cost: minutes`"):
        read_lesson(write("a.md", "# T\n## S\nfile: m.csv\n"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"per_file": {"x.csv": {"cost": "toll"}}},
            "options for 'x.csv', but the tables are 'e.csv'",
        ),
        ({"per_file": {"e.csv": {"cost": "Supply"}}}, "cost was to come from 'Supply'"),
        ({"per_file": {"e.csv": "toll"}}, "a dict of options"),
        ({"per_file": {"e.csv": {"kind": "roads"}}}, "kind is 'roads': it must be 'edges' or"),
        ({"header": -1}, "header is -1"),
        ({"resolution": 8}, "It is for images and points"),
    ],
)
def test_no_option_goes_unheeded(files, options, message):
    with pytest.raises(ex.InputError, match=message):
        ex.load(*files, **options)


def test_two_files_of_one_name_go_by_their_paths(tmp_path):
    paths = [tmp_path / folder / "points.csv" for folder in "ab"]
    for path in paths:
        path.parent.mkdir()
        path.write_text("x,y,weight,size\n0,0,1,3\n1,0,1,1\n")
    problem = ex.load(*paths, per_file={paths[1]: {"mass": "size"}})
    assert (problem.a.tolist(), problem.b.tolist()) == ([0.5, 0.5], [0.75, 0.25])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[("1.200", 1.2), ("1,5", 1.5), ("0,125", 0.125), ("1 200", 1200), ("1,200.5", 1200.5)],
        *[("1.200,5", 1200.5), ("1,200,000", 1.2e6), ("12,34,567", 1234567), ("−1e-05", -1e-5)],
        *[("1'200", 1200), (" ∞ ", np.inf), ("1,200", "two ways"), ("£7", "not a number")],
        *[("1,2,3", "not a number"), ("nan", "not a number")],
    ],
)
def test_a_number_on_its_own(text, value):
    if isinstance(value, str):
        with pytest.raises(ex.InputError, match=value):
            typed(text)
    else:
        assert typed(text) == value


def links(count, form):
    return "".join(form.format(k + 1, k + 2) for k in range(count))


# Files of this many arcs, in every format.
WITH_ARCS = {
    "CSV": lambda m: "from,to\n" + links(m, "{},{}\n"),
    "no header": lambda m: links(m, "{} {}\n"),
    "blank lines": lambda m: "from,to\n" + links(m, "{},{}\n\n"),
    "two-way": lambda m: "from,to,directed\n" + links(m // 2, "{},{},no\n") + "a,b,yes\n" * (m % 2),
    "matrix": lambda m: (
        f"from/to,{','.join(map(str, range(m)))}\nP{',1' * m}\nQ{',' * (m - 1)},-\nR,x\n"
    ),
    "DIMACS": lambda m: f"p min {m + 1} {m}\n" + links(m, "a {} {} 0 1 1\n"),
    "TNTP": lambda m: f"<NUMBER OF NODES> {m + 1}\n" + links(m, "{} {} 1 1 1;\n"),
    "Pajek": lambda m: f"*Vertices {m + 1}\n*Arcs\n" + links(m, "{} {}\n"),
    "LGF": lambda m: "@arcs\n-\n" + links(m, "{} {}\n"),
    "GML": lambda m: "graph [ directed 1 node [ id 1 ] " + "edge [ source 1 target 1 ] " * m + "]",
    "GraphML": lambda m: (
        '<graphml><graph edgedefault="directed">'
        + links(m, '<edge source="{}" target="{}"/>')
        + "</graph></graphml>"
    ),
    "Matrix Market": lambda m: (
        f"%%MatrixMarket matrix coordinate real general\n{m + 1} {m + 1} {m}\n"
        + links(m, "{} {} 1\n")
    ),
}


@pytest.mark.parametrize("form", WITH_ARCS)
def test_the_limit_of_arcs_is_exact_in_every_format(write, monkeypatch, form):
    monkeypatch.setitem(limits.MOST, "arcs", 8)
    assert ex.read(write("g", WITH_ARCS[form](8))).problem.n_arcs == 8
    with pytest.raises(ex.InputError, match="9 arcs is past the limit of 8"):
        ex.load(write("g", WITH_ARCS[form](9)))


def too_large(write):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "|u1", "fortran_order": False, "shape": (9000, 9000)}
    )
    array, edges = (
        write("a.npy", header.getvalue() + bytes(9000**2)),
        write("e.csv", "u,v\n" + "a,b\n" * (10**7 + 1)),
    )
    yield lambda: ex.load(array, write("b.npy", npy(np.ones((2, 2)))))
    yield lambda: ex.load(edges)
    yield lambda: ex.generators.grid(2000)
    yield lambda: ex.generators.netgen(10, 10**7 + 1)
    for family in ("delaunay", "heavy_tailed", "uniform_mcf", "netgen"):
        yield lambda family=family: getattr(ex.generators, family)(3 * 10**6)


def test_what_is_too_large_is_refused_before_the_memory_is_spent(write):
    for attempt in too_large(write):
        tracemalloc.start()
        try:
            with pytest.raises(ex.InputError, match="past the limit"):
                attempt()
            # Reading a file sets aside the most that it may have, 500 MB.
            assert tracemalloc.get_traced_memory()[1] < 600e6
        finally:
            tracemalloc.stop()

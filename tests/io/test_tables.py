"""An ordinary file gives the same problem as a clean one, and an unclear one gets a message."""

import gzip
import unicodedata

import numpy as np
import openpyxl
import pytest

import explorer as ex

EDGES = "source,target,cost,capacity\n007,NA,1.5,\nNA,Zürich,2.25,4\n007,Zürich,1250.5,9\n"
NODES = "node,supply,x,y\n007,3.5,0,0\nNA,,1,1\nZürich,-3.5,2,0\n"


def german(text):
    return text.replace(",", ";").replace(".", ",")


def is_the_clean_problem(problem):
    assert problem.labels == ("007", "NA", "Zürich")
    assert (problem.tails.tolist(), problem.heads.tolist()) == ([0, 1, 0], [1, 2, 2])
    assert (problem.cost.tolist(), problem.capacity.tolist()) == (
        [1.5, 2.25, 1250.5],
        [np.inf, 4, 9],
    )
    assert (problem.supply.tolist(), problem.positions.tolist()) == (
        [3.5, 0, -3.5],
        [[0, 0], [1, 1], [2, 0]],
    )
    return True


FORMS = {
    "clean": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "decimal commas": german,
    "decimal commas and thousands": lambda text: german(text).replace("1250", "1.250"),
    "thousands": lambda text: text.replace("1250.5", '"1,250.5"'),
    "Excel's separator line": lambda text: "sep=;\n" + german(text),
    "title": lambda text: "From depots to shops, 2026\n\n" + text,
    "padded title": lambda text: "Network,,,\n,,,\n" + text,
    "blank rows": lambda text: text.replace("\n", "\n\n,,,\n"),
    "padded cells": lambda text: text.replace(",", " , "),
    "quoted": lambda text: "".join('"' + line.replace(",", '","') + '"\n' for line in text.split()),
    "trailing separators": lambda text: text.replace("\n", ",\n"),
    "index column": lambda text: "".join(
        f"{k - 1 if k else ''},{line}\n" for k, line in enumerate(text.split())
    ),
    "commented header": lambda text: "# " + text,
    "capitals and units": lambda text: text.replace("cost", "Cost (€)").replace("node", "NODE"),
    "other names": lambda text: text.replace("source,target,cost", "From,To,Length").replace(
        "node", "id"
    ),
    "demand": lambda text: (
        text.replace("supply", "demand").replace(",3.5", ",−3.5").replace(",-3.5", ",3.5")
    ),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text),
    "a row of units": lambda text: text.replace("\n", "\n,-,(€/t),t\n", 1),
    "a Markdown fence": lambda text: f"```csv\n{text}\n```\n",
    "full-width digits": lambda text: text.replace("3.5", "３．５").replace("2.25", "２．２５"),
    "a minus behind": lambda text: text.replace("-3.5", "3.5-"),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms(write, form):
    files = write("n.csv", FORMS[form](NODES)), write("e.csv", FORMS[form](EDGES))
    assert is_the_clean_problem(ex.load(*files)) and is_the_clean_problem(ex.load(*files[::-1]))


@pytest.mark.parametrize(
    "form",
    [
        "clean",
        "decimal commas",
        "padded cells",
        "quoted",
        "blank rows",
        "title",
        "index column",
        "a row of units",
    ],
)
@pytest.mark.parametrize("late", ["7", "007", "+7", "-0", "7.10", "1e3", "True", "x", "9" * 30])
def test_a_long_table_has_its_labels_as_typed_and_its_numbers_exact(write, form, late):
    """Past the first rows, pandas makes numbers of whole columns."""
    costs = np.random.default_rng(0).random(601).tolist()
    tails = [*map(str, range(1, 601)), late]
    rows = "".join(
        f"{tail},1,{cost!r},{'4' * (k % 2)}\n"
        for k, (tail, cost) in enumerate(zip(tails, costs, strict=True))
    )
    problem = ex.load(write("e.csv", FORMS[form]("source,target,cost,capacity\n" + rows)))
    tails[-1] = german(late) if form.startswith(("decimal", "Excel")) else late
    assert [problem.labels[tail] for tail in problem.tails] == tails
    assert problem.cost.tolist() == costs and problem.capacity[-2:].tolist() == [4, np.inf]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1,2,x", "cost is 'x'"),
        ("1,2,nan", "cost is 'nan'"),
        ("1,,3", "to is empty"),
        ("1,2,3,4", "the row has more"),
        ("1,2,3,4,5", "the row has more"),
    ],
)
def test_a_fault_far_down_has_its_line(write, row, message):
    with pytest.raises(ex.InputError, match=f"line 903: {message}"):
        ex.load(write("e.csv", "Title\nfrom,to,cost\n" + "1,2,3\n" * 900 + row))


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["My network"],
        [],
        ["From", "To", "Cost", "Capacity"],
        [7, "NA", 1.5],
        ["NA", "Zürich", 2.25, 4],
        ["007", "Zürich", 1250.5, 9],
    ):
        book.active.append(row)
    book.active["A4"].number_format = "000"
    nodes = book.create_sheet("nodes")
    for line in NODES.split():
        nodes.append(line.split(","))
    book.create_sheet("empty")
    book.save(tmp_path / "book.xlsx")
    assert is_the_clean_problem(ex.load(tmp_path / "book.xlsx"))
    book.active["C5"] = "n/a"
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(ex.InputError, match="sheet 'Sheet', row 5: Cost is 'n/a'"):
        ex.load(tmp_path / "book.xlsx")


@pytest.mark.parametrize(
    "read",
    [
        ex.load,
        lambda file: ex.load(file, file, kind="points"),
        lambda file: ex.audit(ex.presets.two_routes(), file),
    ],
    ids=["graph", "points", "flow"],
)
def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch, read):
    book = openpyxl.Workbook()
    for row in (["x", "y"], [0, 1]):
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    monkeypatch.setattr("explorer.io.source.MOST_UNPACKED", 1000)
    with pytest.raises(ex.InputError, match="book.xlsx: it unpacks to"):
        read(tmp_path / "book.xlsx")


@pytest.mark.parametrize(
    ("text", "cost"),
    [
        ("# a comment\n1 2\n2  3\n", [1, 1]),
        ("1\t2\t0.5\n2\t3\t4\n", [0.5, 4]),
        ("% bipartite\n 1  2 0.5\n 2 3\t4\n", [0.5, 4]),
        ("1,2,0.5\n2,3,4", [0.5, 4]),
        ("u v weight\n1 2 0.5\n2 3 4\n", [0.5, 4]),
    ],
)
def test_edge_lists_open_without_supplies(write, text, cost):
    problem = ex.load(write("edges.txt", text))
    assert (problem.labels, problem.cost.tolist(), problem.supply.tolist()) == (
        ("1", "2", "3"),
        cost,
        [0, 0, 0],
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,cost\na,b,1\n\nb,c,\n", "e.csv, line 4: cost is empty"),
        ('from,to,cost\n"a\nb",c,1\nb,c,x\n', "e.csv, line 4: cost is 'x'"),
        ("Title\nfrom,to,cost\na,,1\n", "e.csv, line 3: to is empty"),
        ("from,to,cost\na,b,1,5\n", "line 2: the row has more cells"),
        ('from,to,cost\na,b,"1,234"\n', "line 2: .*decimal or a thousands separator"),
        ("from;to;cost\na;b;1,5\nb;c;1.234\n", "line 3: .*decimal or a thousands separator"),
        ("from,to,cost\na,b,nan\n", "line 2: cost is 'nan'"),
        ("from,to,capacity\na,b,-2\n", "line 2: capacity is -2"),
        ("from,to,cost,Cost\na,b,1,2\n", "both 'cost' and 'Cost'"),
        ("from,to,minutes\na,b,3\n", "cost='minutes'"),
        ("von,nach,kosten\na,b,3\n", "found 'von', 'nach', 'kosten'"),
        ("1 2 3 4\n2 3 4 5\n", "two ends of an edge"),
        ('from,to\n"a,b\n', "line 2: a quotation mark"),
        ("from,to\na,b\nfrom,to\nb,c\n", "line 3: the header is repeated"),
        ("from,to,cost\n", "no edges"),
        ("node,supply\na,1\n", "lists nodes"),
        (b"u,v\na,b\nb,\x81\n", "line 3: this is not sound UTF-8"),
        ("1,,2\n2,,3\n", "line 1: column 2 is empty"),
        (
            "from,to,cost\nfirst,second,1\nsecond,thi\0rd,2\n",
            "line 3: it has the control character 0x00",
        ),
        ("to,cost,capacity\nb,1,2\n", "two ends of an edge"),
        ("Plant,N,S\nP,2,4\nQ,3,1\n", "layout='matrix'"),
        ("", "empty"),
        ("\n \n", "empty"),
        (b"\x00\x01\x02\x03\xff\xfe\x81" * 9, "e.csv"),
    ],
)
def test_unclear_files_name_the_place_and_the_cause(write, text, message):
    with pytest.raises(ex.InputError, match=message):
        ex.load(write("e.csv", text))


@pytest.mark.parametrize(
    ("nodes", "message"),
    [
        ("node,supply\n007,1\n007,-1\n", "line 3: node '007' is listed twice"),
        ("node,supply\n007,2\nNA,-1\n", "e.csv with n.csv: The supplies sum to 1"),
        ("node,x,y,tonnes\n007,0,0,1\n", "supply='tonnes'"),
        (EDGES, "Both e.csv and n.csv list edges"),
    ],
)
def test_unclear_node_files(write, nodes, message):
    with pytest.raises(ex.InputError, match=message):
        ex.load(write("e.csv", EDGES), write("n.csv", nodes))


def test_options(write):
    file = write("e.csv", "von,nach,kosten\na,b,3\n")
    problem = ex.load(file, tail="von", head="nach", cost="kosten", directed=False)
    assert (problem.tails.tolist(), problem.cost.tolist()) == ([0, 1], [3, 3])
    assert ex.load(file, tail="von", head="nach", cost="").cost.tolist() == [1]
    with pytest.raises(ex.InputError, match="no option 'weights'"):
        ex.load(file, weights="kosten")
    with pytest.raises(ex.InputError, match="Cannot read .*absent.csv"):
        ex.load(file.with_name("absent.csv"))


def test_longitudes_shrink_away_from_the_equator(write):
    problem = ex.load(
        write("e.csv", "u,v\na,b\n"), write("n.csv", "name,lat,lon\na,60,10\nb,60,12\n")
    )
    assert np.ptp(problem.positions[:, 0]) == pytest.approx(1)

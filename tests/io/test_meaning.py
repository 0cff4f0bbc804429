"""What a file says is either used or reported. A warning that a test does not expect is an error."""

import zipfile

import networkx as nx
import numpy as np
import openpyxl
import pytest

import explorer as ex
from explorer.cli import main
from explorer.io.reading import reading_of
from explorer.io.source import Source

SUPPLIES = "id,supply\nA,4\nC,-4\n"


def arcs(problem):
    """Such as "AB1 BA2": each arc's ends and cost."""
    ends = zip(problem.tails, problem.heads, problem.cost, strict=True)
    return " ".join(sorted(f"{problem.labels[t]}{problem.labels[h]}{c:g}" for t, h, c in ends))


@pytest.mark.parametrize(
    ("column", "one_way", "two_way"),
    [
        ("Type", "Directed", "Undirected"),
        ("edge type", "", "MUTUAL"),
        ("directed", "TRUE", "FALSE"),
        ("isDirected", "1", "0.0"),
        ("oneway", "yes", "no"),
        ("ONE_WAY", "F", "B"),
        ("oneway", "1", ""),
        ("bidirectional", "no", "yes"),
        ("two-way", "", "1"),
        ("Direction", "forward", "both"),
        ("Dir", "1", "0"),
    ],
)
def test_direction_under_many_names(write, column, one_way, two_way):
    file = write("e.csv", f"from,to,{column},cost\nA,B,{one_way},1\nC,B,{two_way},2\n")
    assert arcs(ex.load(file)) == "AB1 BC2 CB2"
    assert arcs(ex.load(file, directed=False)) == "AB1 BA1 BC2 CB2"
    assert arcs(ex.load(file, directed=True)) == arcs(ex.load(file, direction="")) == "AB1 CB2"


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("u,v,oneway,cost\nA,B,-1,1\nB,C,T,2\n", "BA1 CB2"),
        ("u,v,type,cost\nA,B,road,1\nB,C,rail,2\n", "AB1 BC2"),
        ("u,v,oneway,cost\nA,B,False,1\nB,A,False,1.5\nB,C,True,2\n", "AB1 BA1.5 BC2"),
        ("u,v,Type,cost\nA,B,Undirected,1\nB,A,Undirected,5\n", "AB1 AB5 BA1 BA5"),
        (
            "source,target,cost,reverse_cost\nA,B,1,3\nB,C,-1,2\nC,D,4,\nA,D,-1,-1\n",
            "AB1 BA3 CB2 CD4",
        ),
        ("# Undirected graph: x.txt\n# FromNodeId ToNodeId\nA B\n", "AB1 BA1"),
        ("# Directed graph (each unordered pair of nodes is saved once)\nA\tB\nB\tC\n", "AB1 BC1"),
        ("# Undirected\n# FromNodeId\tToNodeId\nA\tB\t3\nB\tC\t4\n", "AB3 BA3 BC4 CB4"),
        ("% sym weighted\n% 1 2 2\nA B 3\n", "AB3 BA3"),
        ("u,v\n1,2\n2.0,3\n", "121 231"),
        ("u,mode,v,speed\n4,bus,1,9\n0,car,1,7\n", "011 411"),
        ("A,B\nB,C\n", "AB1 BC1"),
        ("start,end,5\nend,C,1\n", "endC1 startend5"),
        ("Start Node,End Node,Unit Cost\nA,B,2\n", "AB2"),
        ("node1,node2,dist_km\nA,B,2\n", "AB2"),
        ("link,A,B,length\n7,X,Y,2\n", "XY2"),
    ],
)
def test_edge_lists(write, text, found):
    assert arcs(ex.load(write("e.txt", text))) == found


def test_an_unknown_direction_is_refused(write):
    for column, known in (("oneway", "no"), ("Type", "Undirected")):
        with pytest.raises(ex.InputError, match="line 3: .* is 'mostly', which does not say"):
            ex.load(write("e.csv", f"u,v,{column}\nA,B,{known}\nB,C,mostly\n"))


def test_an_osmnx_graph_is_never_doubled():
    roads = nx.MultiDiGraph()
    roads.add_edge("A", "B", osmid=1, oneway=False, length=2.0)  # Its other way has been closed.
    roads.add_edge("B", "C", osmid=2, oneway=True, length=3.0)
    assert arcs(ex.FlowProblem.from_networkx(roads)) == "AB2 BC3"


@pytest.mark.parametrize(
    ("upper", "lower"),
    [
        ("upper_bound", "lower_bound"),
        ("MaxCapacity", "MinCapacity"),
        ("Maximum flow", "Minimum flow"),
        ("UB", "LB"),
        ("capacity_tonnes", "lower limit"),
        ("cap_max", "cap_min"),
        ("max", "min"),
        ("Arc Capacity (t/day)", "at least"),
    ],
)
def test_bounds_under_near_names(write, upper, lower):
    problem = ex.load(write("e.csv", f"from,to,cost,{lower},{upper}\nA,B,1,2,3\n"))
    assert (problem.lower.tolist(), problem.capacity.tolist()) == ([2], [3])


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("cost,capacity,spare_capacity", "spare_capacity"),
        ("cost,lanes,limit", "limit"),
        ("cost,lanes,min", "min"),
        ("cost,lanes,toll", "toll"),
        ("length,lanes,travel_time", "travel_time"),
        ("cost,lanes,closed", "closed"),
    ],
)
def test_a_column_that_seems_to_matter_draws_a_warning(write, header, name):
    with pytest.warns(ex.InputWarning, match=f"'{name}' is not used") as said:
        ex.load(write("e.csv", f"from,to,{header}\nA,B,1,2,3\n"))
    assert len(said) == 1 and said[0].filename == __file__


def test_the_command_line_reports_every_unused_column(write, capsys):
    edges = write("e.csv", "from,to,cost,street,maxspeed,length,toll\nA,C,1,High,30,9,2\n")
    nodes = write("n.csv", "id,supply,region\nA,9,3\nC,-4,5\n")
    assert main(["solve", str(edges), str(nodes), "--read", "partial=true"]) == 0
    printed = capsys.readouterr()
    assert "unmoved      5" in printed.out
    assert printed.err.splitlines() == [
        "read: e.csv: edges, 1 row, UTF-8; tail = from, head = to, cost = cost",
        "read: n.csv: nodes, 2 rows, UTF-8; node = id, supply = supply",
        "warning: e.csv: 'toll' is not used, though it looks as if it matters. "
        "To use it, add --read cost=toll.",
        "note: e.csv: not used: 'street', 'maxspeed', 'length'.",
        "note: n.csv: not used: 'region'.",
    ]


def test_networkx_warns_of_unit_costs_unless_they_were_asked_for():
    graph = nx.DiGraph([("A", "B", {"km": 4, "colour": "red"})])
    with pytest.warns(ex.InputWarning, match="every edge costs 1, though 'km' has numbers"):
        ex.FlowProblem.from_networkx(graph)
    assert ex.FlowProblem.from_networkx(graph, cost="").cost == [1]


@pytest.mark.parametrize(
    "twin",
    [
        "Old\u00a0Town",
        "Old  Town",
        "Old\u2009Town",
        "\u200bOld Town\ufeff",
        "Old To\u00adwn\u200e",
        "Old\u200d Town",
    ],
)
def test_labels_that_look_the_same_are_one_node(write, twin):
    edges = write("e.csv", f"from,to,cost\nA,Old Town,1\n{twin},C,1\n")
    problem = ex.load(edges)
    assert problem.labels == ("A", "Old Town", "C")
    assert ex.audit(problem, {twin: {"C": 0}}).optimal


@pytest.mark.parametrize("edges", ["1,2,3\n", "Mill,Shop,3\n", "Mill,2,3\n"])
@pytest.mark.parametrize("supplies", ["1,4\n2,-4\n", "Shop,-4\nMill,4\n"])
def test_tables_may_use_ids_or_labels(write, edges, supplies):
    names = write("names.csv", "Id,Label,region\n1,Mill,7\n2,Shop,8\n3,Inn,9\n")
    problem = ex.load(
        names, write("e.csv", f"u,v,cost\n{edges}"), write("s.csv", f"node,supply\n{supplies}")
    )
    assert problem.n_nodes == 3 and ex.solve(problem).value == 12
    assert (
        ex.audit(problem, {1: {2: 4}}).optimal and ex.audit(problem, {"Mill": {"Shop": 4}}).optimal
    )
    assert "node Mill sends 4 too little" in ex.audit(problem, [0]).message


def test_an_ambiguous_name_is_said_to_be(write):
    edges, supplies = write("e.csv", "u,v,cost\n1,2,3\n"), write("s.csv", "node,supply\nSt,1\n")
    with pytest.warns(ex.InputWarning, match="'1' is ambiguous"):
        assert arcs(ex.load(edges, write("n.csv", "id,label\n1,2\n2,1\n"))) == "123"
    with pytest.raises(ex.InputError, match="s.csv, line 2: several nodes are labelled 'St'"):
        ex.load(edges, write("n.csv", "id,label\n1,St\n2,St\n"), supplies)


def test_a_misspelt_source_draws_a_warning(write):
    with pytest.warns(ex.InputWarning, match="No edge reaches these sources or sinks: 'A'"):
        ex.load(write("e.csv", "u,v\na,C\n"), write("s.csv", SUPPLIES))


@pytest.mark.parametrize(
    ("encoding", "town"),
    [
        ("cp1250", "Łódź"),
        ("cp1250", "Plzeň"),
        ("cp1250", "Wrocław"),
        ("iso8859-2", "České Budějovice"),
        ("cp1251", "Москва"),
        ("koi8-r", "Уфа"),
        ("cp1253", "Αθήνα"),
        ("cp1254", "Eskişehir"),
        ("gbk", "北京"),
        ("shift_jis", "東京"),
        ("euc-kr", "서울"),
        ("cp850", "Köln"),
        ("mac-roman", "Besançon"),
    ],
)
def test_other_code_pages(write, encoding, town):
    file = write("e.csv", f"from,to\n{town},B\n".encode(encoding))
    assert ex.load(file, encoding=encoding).labels == (town, "B")
    (said,) = reading_of([Source.open(file)], {}).notes
    assert "Windows-1252" in said and "say encoding=" in said


def test_text_that_the_library_finds_chaotic_is_a_doubt(write):
    with pytest.warns(ex.InputWarning, match="read as Windows-1252"):
        ex.load(write("e.csv", "from,to\nМосква,B\n".encode("cp1251")))


@pytest.mark.parametrize("sign", ["−3.5", "€", "→", "\u200bOld", "é"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32"])
def test_short_unicode_files_with_odd_signs(write, sign, encoding):
    file = write("e.csv", f"from,to\n{sign},B\n".encode(encoding))
    assert ex.load(file).labels == (sign.lstrip("\u200b"), "B")
    assert encoding[:6].rstrip("-").upper() in repr(ex.read(file))


def test_an_encoding_for_one_file_overrules_even_sound_utf8(write):
    file = write("e.csv", "from,to\né,B\n")
    assert ex.load(file, encoding="cp1252").labels[0] == "é"
    assert ex.load(file, per_file={file: {"encoding": "cp1252"}}).labels[0] == "Ã©"


def test_western_text_draws_no_warning(write):
    towns = (
        "Zürich",
        "São Paulo",
        "Besançon",
        "A Coruña",
        "Tromsø",
        "Genève",
        "Gießen",
        "Évry",
        "Cœur",
        "Forlì",
    )
    file = write(
        "e.csv",
        ("from,to,cost (€)\n" + "".join(f"{town},B,1\n" for town in towns)).encode("cp1252"),
    )
    assert set(ex.load(file).labels) == {*towns, "B"}
    with pytest.raises(ex.InputError, match="encoding is 'rot13'"):
        ex.load(file, encoding="rot13")


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def patched(path, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data.replace(b"<v />", b"<v></v>").replace(old, new))
    return path


HEADER = ["from", "to", "cost", "capacity"]


@pytest.mark.parametrize(
    ("saved", "capacity"),
    [
        (b"><f>1+2</f><v></v>", None),
        (b"><f>1+2</f><v>0</v>", None),
        (b"><f>1+2</f><v>3</v>", 3),
        (b' t="str"><f>1+2</f><v></v>', np.inf),
    ],
)
def test_a_formula_counts_only_if_its_value_was_saved(tmp_path, saved, capacity):
    file = workbook(tmp_path / "b.xlsx", roads=[HEADER, ["A", "B", 1, "=1+2"], ["B", "C", 1, 5]])
    patched(file, b"><f>1+2</f><v></v>", saved)
    if capacity is None:
        with pytest.raises(ex.InputError, match=r"row 2: capacity is '=1\+2', a formula"):
            ex.load(file)
    else:
        assert ex.load(file).capacity[0] == capacity


def test_a_formula_in_an_unused_column_does_no_harm(tmp_path):
    file = workbook(tmp_path / "b.xlsx", roads=[[*HEADER[:3], "remark"], ["A", "B", 1, "=C2*2"]])
    assert arcs(ex.load(file)) == "AB1"


def test_text_numbers_beside_stored_ones(tmp_path):
    rows = [HEADER, ["A", "B", "1,5", "1.200,5"], ["B", "C", 1.234, "2 000"]]
    problem = ex.load(workbook(tmp_path / "b.xlsx", roads=rows))
    assert (problem.cost.tolist(), problem.capacity.tolist()) == ([1.5, 1.234], [1200.5, 2000])


@pytest.mark.parametrize(
    "notes",
    [
        [["Figures for spring"]],
        [["Name", "Value"], ["Author", "The depot"], ["Year", 2026]],
        [["Column", "Meaning"], ["from", "where it starts"], ["to", "where it ends", "see below"]],
        [["Version", 3], ["Rows", 12]],
    ],
)
def test_a_sheet_of_notes_is_skipped(tmp_path, notes):
    nodes = [["id", "supply"], ["A", 4], ["B", -4]]
    problem = ex.load(
        workbook(tmp_path / "b.xlsx", about=notes, roads=[HEADER, ["A", "B", 2]], nodes=nodes)
    )
    assert problem.labels == ("A", "B") and ex.solve(problem).value == 8


def test_a_skipped_sheet_about_the_nodes_draws_a_warning(tmp_path):
    file = workbook(
        tmp_path / "b.xlsx",
        roads=[HEADER, ["A", "B", 2]],
        more=[["Ort", "Menge"], ["A", 4], ["B", -4]],
    )
    with pytest.warns(ex.InputWarning, match="sheet 'more' was skipped"):
        ex.load(file)
    assert ex.solve(ex.load(file, node="Ort", supply="Menge")).value == 8

"""Users' own tables, kind by kind. Each cost was worked out by hand from the few rows of its case."""

import gzip
import io
import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import explorer as ex
from tests.io.test_meaning import arcs, workbook
from tests.io.test_networks import collection

NODES = "node,supply\nA,5\nC,-5\n"
ROADS = "A,B,1{}\nB,C,1{}\nA,C,9{}\n"
COSTS = "from,to,cost\nP,N,2\nP,S,4\nQ,N,3\nQ,S,1\n"
STOCK = "node,supply\nP,8\nQ,7\nN,-8\nS,-7\n"
MATRIX, LIMITS = ",N,S\nP,2,4\nQ,3,1\n", ",N,S\nP,6,10\nQ,10,10\n"
BY_ID = "1,1,2\n1,2,4\n2,1,3\n2,2,1\n"


def roads(header, *more):
    """The way by B costs 2, and the direct one 9."""
    return {
        "e.csv": f"{header}\n" + ROADS.format(*(f",{m}" for m in more) if more else [""] * 3),
        "n.csv": NODES,
    }


# The files, the cost, and a word that the one doubt must have. Without that word there may be no doubt.
CASES = {
    "a key that only its cells show": (
        roads("from,to,cost") | {"n.csv": "Site,Supply,Region\nA,5,x\nC,-5,y\n"},
        10,
        "",
    ),
    "a key after another column": (
        roads("from,to,cost") | {"n.csv": "Region,Site,Supply\nx,A,5\ny,C,-5\n"},
        10,
        "",
    ),
    "an id that names nothing": (
        roads("from,to,cost") | {"n.csv": "id,code,supply\n1,A,5\n2,C,-5\n"},
        10,
        "",
    ),
    "an id that names less": (
        {
            "e.csv": "from,to,cost\n1,2,1\n2,3,4\n",
            "n.csv": "id,code,supply\n0,1,0\n1,2,5\n2,3,-5\n",
        },
        5,
        "code",
    ),
    "a name that is no key": (
        roads("from,to,cost") | {"n.csv": "label,name,supply\nA,depot,5\nC,depot,-5\n"},
        10,
        "",
    ),
    "Series with no names": ({"e.csv": ",,0\nA,B,1\nB,C,1\n", "n.csv": ",0\nA,5\nC,-5\n"}, 10, ""),
    "nodes with a source and a target": (
        roads("from,to,cost")
        | {"n.csv": "node,supply,source,target\nA,5,survey,high\nC,-5,guess,low\n"},
        10,
        "",
    ),
    "no headers at all": ({"e.csv": ROADS.format("", "", ""), "n.csv": "A,5\nC,-5\n"}, 10, ""),
    "ends in another language": (roads("von,nach,cost"), 10, ""),
    "ends named after places": (roads("from_depot,to_shop,cost"), 10, ""),
    "ends the wrong way round": (
        {"e.csv": "shop,plant,cost\nN,P,2\nS,P,4\nN,Q,3\nS,Q,1\n", "n.csv": STOCK},
        23,
        "",
    ),
    "times called start and end": (
        roads("source,target,cost,start,end", "2001,2002", "2001,2005", "2003,2004"),
        10,
        "",
    ),
    "a target that is a goal": (roads("from,to,cost,target", "high", "low", "high"), 10, ""),
    "u and v that are not ends": (roads("start,end,cost,u,v", "7,8", "8,9", "7,9"), 10, ""),
    "two pairs of ends that agree": (
        roads("source,target,cost,from,to", "a,b", "b,c", "a,c"),
        10,
        "",
    ),
    "a rate in brackets": (roads("from,to,Distance (km),Cost (€/km)", 2, 2, 1), 20, "Distance"),
    "a rate by the hour": (roads("from,to,hours,cost_per_hour", 2, 2, 1), 20, "hours"),
    "a rate with nothing to multiply": (roads("from,to,cost_per_km"), 10, "rate"),
    "a plain name beats a near one": (roads("from,to,unit_cost,distance", 7, 7, 1), 5, "unit_cost"),
    "a cost per tonne is no rate": (roads("from,to,Cost (€/t),distance", 7, 7, 1), 10, ""),
    "a weight beside a price": (roads("from,to,weight,price", 7, 7, 1), 10, "price"),
    "costs in one currency": (
        {"e.csv": 'from,to,cost\nA,B,$1.00\nB,C,$1\nA,C,"$1,200.00"\n', "n.csv": NODES},
        10,
        "",
    ),
    "an accountant's minus": (
        roads("from,to,cost") | {"n.csv": "node,supply\nA,5\nC,(5)\n"},
        10,
        "",
    ),
    "words for no limit": (roads("from,to,cost,capacity", "unlimited", "NA", "-"), 10, ""),
    "a speed limit": (
        roads("from,to,length,speed_limit,max_height", "50,4", "50,4", "30,3"),
        10,
        "",
    ),
    "a count of eastbound lanes": (roads("from,to,cost,eastbound", 1, 1, 2), 10, ""),
    "pounds": (roads("from,to,cost,lb", 0, 0, 1), 17, "lb"),
    "closed as yes": (roads("from,to,cost,is_closed", "yes", "no", ""), 45, ""),
    "active as 0": (roads("from,to,cost,Active", 1, 0, 1), 45, ""),
    "a status of other words": (
        roads("from,to,cost,status", "planned", "built", "built"),
        10,
        "status",
    ),
    "lanes that may multiply": (
        roads("from,to,cost,capacity,lanes", "3,2", "3,2", "9,1"),
        24,
        "lanes",
    ),
    "a capacity per lane": (
        roads("from,to,cost,capacity_per_lane,lanes", "3,2", "3,2", "9,1"),
        10,
        "",
    ),
    "one-way in capitals": (roads("from,to,cost,oneway", "T", "T", "F"), 10, "oneway"),
    "thousands that the file shows": (
        {"e.csv": "from;to;cost\nA;C;2\n", "n.csv": "node;supply\nA;1.500\nB;0\nC;-1.500,0\n"},
        3000,
        "",
    ),
    "thousands that it does not": (
        {"e.csv": "from;to;cost\nA;C;2\n", "n.csv": "node;supply\nA;1.500\nC;-1.500\n"},
        3,
        "1.500",
    ),
    "a total of nodes": (
        roads("from,to,cost") | {"n.csv": "node,supply,demand\nA,5,\nC,,5\nGrand Total,5,5\n"},
        10,
        "",
    ),
    "a total with no name": (
        roads("from,to,cost") | {"n.csv": "node,supply,demand\nA,5,\nC,,5\n,5,5\n"},
        10,
        "",
    ),
    "a total that is none": (
        roads("from,to,cost") | {"n.csv": NODES + "Total,7\n"},
        10,
        "not the sum",
    ),
    "a total of edges": (
        {"e.csv": roads("from,to,cost")["e.csv"] + "Total,,11\n", "n.csv": NODES},
        10,
        "",
    ),
    "a place called Total": (
        {"e.csv": "from,to,cost\nA,Total,2\n", "n.csv": "node,supply\nA,5\nTotal,-5\n"},
        10,
        "",
    ),
    "an empty label": (
        roads("from,to,cost") | {"n.csv": "id,label,supply\n1,A,5\n2,,0\n3,C,-5\n"},
        10,
        "",
    ),
    "a plant's output": (
        {
            "e.csv": COSTS,
            "p.csv": "Plant,Production\nP,8\nQ,7\n",
            "s.csv": "Shop,Demand\nN,8\nS,7\n",
        },
        23,
        "Production",
    ),
    "ids apart by their headings": (
        {
            "e.csv": "plant_id,shop_id,cost\n" + BY_ID,
            "a.csv": "plant_id,supply\n1,8\n2,7\n",
            "b.csv": "shop_id,demand\n1,8\n2,7\n",
        },
        23,
        "",
    ),
    "ids apart by their loops": (
        {
            "e.csv": "from,to,cost\n" + BY_ID,
            "a.csv": "id,supply\n1,8\n2,7\n",
            "b.csv": "id,demand\n1,8\n2,7\n",
        },
        23,
        "same ids",
    ),
    "ids that the edges do not use": (
        {
            "e.csv": COSTS,
            "a.csv": "id,name,supply\n1,P,8\n2,Q,7\n",
            "b.csv": "id,name,demand\n1,N,8\n2,S,7\n",
        },
        23,
        "",
    ),
    "three tiers, each numbered from 1": (
        {
            "in.csv": "plant_id,depot_id,cost\n" + BY_ID,
            "out.csv": "depot_id,shop_id,cost\n1,1,1\n1,2,5\n2,1,4\n2,2,2\n",
            "plants.csv": "id,supply\n1,8\n2,7\n",
            "depots.csv": "id,capacity\n1,20\n2,20\n",
            "shops.csv": "id,demand\n1,8\n2,7\n",
        },
        45,
        "",
    ),
    "supplies and demands of the same nodes": (
        roads("from,to,cost")
        | {"n.csv": "node,supply\nA,7\nB,0\nC,0\n", "d.csv": "node,demand\nA,2\nB,0\nC,5\n"},
        10,
        "",
    ),
    "a list for each tier": (
        {"a.csv": "from,to,cost\nA,B,1\n", "b.csv": "from,to,cost\nB,C,1\n", "n.csv": NODES},
        10,
        "",
    ),
    "tiers in other units": (
        {"a.csv": "from,to,cost\nA,B,1\n", "b.csv": "from,to,length\nB,C,1\n", "n.csv": NODES},
        10,
        "otherwise",
    ),
    "a matrix named for capacities": (
        {"c.csv": MATRIX, "capacity.csv": LIMITS, "n.csv": STOCK},
        31,
        "",
    ),
    "a matrix titled so": (
        {"a.csv": "Capacities (t)\n" + LIMITS, "b.csv": MATRIX, "n.csv": STOCK},
        31,
        "",
    ),
    "a matrix beside a list": ({"e.csv": COSTS, "m.csv": LIMITS, "n.csv": STOCK}, 31, "capacities"),
    "a square matrix of capacities": (
        {
            "costs.csv": ",A,B,C\nA,0,1,9\nB,0,0,1\nC,0,0,0\n",
            "limits.csv": ",A,B,C\nA,0,3,9\nB,0,0,3\nC,0,0,0\n",
            "n.csv": NODES,
        },
        24,
        "",
    ),
    "a list of a few limits": (
        {"e.csv": COSTS, "l.csv": "from,to,max\nP,N,6\n", "n.csv": STOCK},
        31,
        "",
    ),
    "shops down the side": ({"m.csv": "Shop,P,Q\nN,2,3\nS,4,1\n", "n.csv": STOCK}, 23, ""),
    "margins called Total": (
        {"t.csv": ",N,S,Total\nP,2,4,8\nQ,3,1,7\nTotal,8,7,15\n"},
        23,
        "Total",
    ),
    "a network and its skim": (
        {
            "e.csv": roads("from,to,cost")["e.csv"],
            "od.csv": "origin,destination,trips,distance\nA,C,5,2\n",
        },
        10,
        "",
    ),
    "two tables of trips": (
        {
            "e.csv": roads("from,to,cost")["e.csv"],
            "am.csv": "o,d,trips\nA,C,2\n",
            "pm.csv": "o,d,trips\nA,C,3\n",
        },
        10,
        "",
    ),
    "zones that are not the nodes": (
        {
            "link.csv": "link_id,from_node_id,to_node_id,directed,length,free_speed\n"
            "1,11,12,true,1,50\n2,13,12,false,1,50\n",
            "node.csv": "node_id,x_coord,y_coord,zone_id\n11,0,0,2\n12,1,1,\n13,2,0,1\n",
            "demand.csv": "o_zone_id,d_zone_id,volume\n2,1,5\n",
        },
        10,
        "",
    ),
}


def read(write, files, **options):
    return ex.read(*(write(name, text) for name, text in files.items()), **options)


@pytest.mark.parametrize("step", [1, -1], ids=["in order", "reversed"])
@pytest.mark.parametrize("case", CASES)
def test_each_is_read_rightly_and_is_quiet_unless_in_doubt(write, case, step):
    files, cost, word = CASES[case]
    reading = read(write, dict(list(files.items())[::step]))
    assert ex.solve(reading.problem).value == pytest.approx(cost)
    assert [word in doubt for doubt in reading.doubts] == [True] * bool(word), reading.doubts


@pytest.mark.parametrize("case", CASES)
def test_the_option_that_a_note_names_settles_it(write, case):
    files = CASES[case][0]
    for note in read(write, files).notes:
        if ", say " in note:
            options = eval(f"dict({note.rpartition(', say ')[2][:-1]})")
            assert note not in read(write, files, **options).notes


@pytest.mark.parametrize(
    ("files", "message", "options", "cost"),
    [
        (
            {"a.csv": MATRIX, "b.csv": LIMITS, "n.csv": STOCK},
            "second for capacities",
            {"b.csv": {"kind": "limits"}},
            31,
        ),
        (
            roads("from,to,cost") | {"r.csv": "from,to,cost\nA,C,1\n"},
            "side by side",
            {"r.csv": {"kind": "edges"}},
            5,
        ),
        (
            roads("from,to,cost") | {"r.csv": "from,to,cost\nA,C,1\n"},
            "Both e.csv and r.csv",
            {"r.csv": {"kind": "skipped"}},
            10,
        ),
        (
            roads("from,to,cost") | {"n.csv": "Ort,Menge\nA,5\nC,-5\n"},
            "'Menge' has numbers",
            {"n.csv": {"supply": "Menge"}},
            10,
        ),
        (
            {"e.csv": 'from,to,cost\nA,C,"1,200"\n', "n.csv": NODES},
            "'decimal': '.'",
            {"e.csv": {"decimal": "."}},
            6000,
        ),
        (
            {"e.csv": 'from,to,cost\nA,C,"1,200"\n', "n.csv": NODES},
            "thousands",
            {"e.csv": {"decimal": ","}},
            6,
        ),
        (
            {"e.csv": "a|b|c\nx|y|z\nA|C|2\n", "n.csv": NODES},
            "e.csv",
            {"e.csv": {"header": 2, "tail": "x", "head": "y", "cost": "z"}},
            10,
        ),
    ],
)
def test_what_is_unclear_is_refused_until_an_option_for_its_file_settles_it(
    write, files, message, options, cost
):
    with pytest.raises(ex.InputError, match=message):
        _ = read(write, files).problem
    assert ex.solve(read(write, files, per_file=options).problem).value == pytest.approx(cost)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"e.csv": "from,to,cost\nA,#REF!,1\n"}, "line 2: to is '#REF!', a spreadsheet's error"),
        (
            {"e.csv": "from,to,cost,capacity\nA,B,1,#N/A\n"},
            "capacity is '#N/A', a spreadsheet's error",
        ),
        ({"e.csv": "from,to,cost\nA,B,$1\nB,C,€1\n"}, r"cost is '\$1'"),
        (
            {"e.csv": COSTS, "l.csv": "from,to,capacity\nP,N,6\nP,X,1\n"},
            "l.csv, line 3: there is no such edge",
        ),
        (
            {
                "e.csv": "from,to,cost\n1,2,1\n",
                "n.csv": "id,zone_id\n1,7\n2,7\n",
                "d.csv": "o_zone_id,d_zone_id,volume\n7,7,1\n",
            },
            "zone 7 has several nodes",
        ),
    ],
)
def test_a_fault_is_named(write, files, message):
    with pytest.raises(ex.InputError, match=message):
        _ = read(write, files).problem


LIST = pd.read_csv(io.StringIO(COSTS))
SUPPLY = pd.Series({"P": 8, "Q": 7, "N": -8, "S": -7})
PIVOT = LIST.pivot(index="from", columns="to", values="cost")
FRAMES = {
    "with its index": LIST,
    "filtered": LIST.set_axis([3, 7, 8, 20]),
    "indexed by its ends": LIST.set_index(["from", "to"]),
    "a Series by its ends": LIST.set_index(["from", "to"])["cost"],
    "reset twice": LIST.reset_index().reset_index(),
    "a pivot": PIVOT,
    "a pivot the other way": PIVOT.T,
    "a pivot with no names": PIVOT.rename_axis(index=None, columns=None),
    "a pivot, reset": PIVOT.reset_index(),
    "a pivot table": LIST.pivot_table(index="from", columns="to"),
    "a pivot table with margins": LIST.pivot_table("cost", "from", "to", "sum", margins=True),
    "stacked": PIVOT.stack().rename("cost"),
    "stacked with no names": PIVOT.rename_axis(index=None, columns=None).stack().rename("cost"),
    "with gaps": LIST.assign(capacity=[np.inf, None, 50, 50], directed=True),
}


@pytest.mark.parametrize("form", FRAMES)
@pytest.mark.parametrize(
    "options",
    [{}, {"sep": ";", "decimal": ",", "float_format": "%.2f"}, {"quoting": 1, "na_rep": "NA"}],
)
def test_whatever_pandas_writes(tmp_path, form, options):
    FRAMES[form].to_csv(tmp_path / "e.csv", **options)
    SUPPLY.rename("supply").to_csv(tmp_path / "n.csv", **options)
    assert ex.solve(ex.load(tmp_path / "e.csv", tmp_path / "n.csv")).value == 23


@pytest.mark.parametrize("form", FRAMES)
def test_and_the_frames_themselves(form):
    assert ex.solve(ex.FlowProblem.from_pandas(FRAMES[form], SUPPLY)).value == 23


@pytest.mark.parametrize("suffix", ["gz", "bz2", "xz", "zip"])
def test_whatever_pandas_compresses(tmp_path, suffix):
    LIST.to_csv(tmp_path / f"e.csv.{suffix}")
    assert arcs(ex.load(tmp_path / f"e.csv.{suffix}")) == "PN2 PS4 QN3 QS1"


def test_gzip_of_many_members(write):
    members = [gzip.compress(line.encode()) for line in COSTS.splitlines(keepends=True)]
    assert arcs(ex.load(write("e.csv.gz", b"".join(members) + b"\0" * 9))) == "PN2 PS4 QN3 QS1"
    with pytest.raises(ex.InputError, match="e.csv.gz: this is not a valid gzip"):
        ex.load(write("e.csv.gz", b"".join(members)[:-9]))


def zipped(**members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return stream.getvalue()


def test_a_zipped_folder_with_what_else_lies_in_one(write):
    clutter = {
        "net/README.md": "# Roads\n\nFrom the survey, to be checked.\n",
        "net/config.csv": "dataset_name,speed\nTown,kph\n",
        "net/map.pdf": b"%PDF-1.4\n\x00\x01",
        "net/.DS_Store": b"\0\0\0\1Bud1",
        "__MACOSX/net/._e.csv": b"\0\5\26\7",
    }
    file = write("net.zip", zipped(**clutter, **{"net/e.csv": COSTS, "net/data/n.csv": STOCK}))
    reading = ex.read(file)
    assert ex.solve(reading.problem).value == 23 and not reading.doubts
    assert sum("was skipped" in note for note in reading.notes) == 3
    assert ex.load(file, per_file={"net.zip/e.csv": {"cost": ""}}).cost.tolist() == [1] * 4
    with pytest.raises(ex.InputError, match="net.zip/e.csv, line 2: a quotation mark"):
        ex.load(write("net.zip", zipped(**{"e.csv": 'from,to\n"a,b\n', "n.csv": STOCK})))
    with pytest.raises(ex.InputError, match="shapefiles cannot be read"):
        ex.load(write("net.zip", zipped(**{"roads.shp": b"\0\0'\n", "roads.dbf": b"\3"})))


@pytest.fixture
def book(tmp_path):
    rows = {
        name: [line.split(",") for line in text.split()]
        for name, text in (("e", COSTS), ("n", STOCK))
    }
    opened = openpyxl.load_workbook(workbook(tmp_path / "b.xlsx", **rows))

    def saved(**options):
        opened.save(tmp_path / "b.xlsx")
        return ex.read(tmp_path / "b.xlsx", **options)

    opened.saved = saved
    return opened


def test_merged_names_and_titles_are_no_doubt(book):
    book["e"].insert_rows(1)
    book["e"]["A1"] = "Costs in spring"
    for cells in ("A1:C1", "A3:A4", "A5:A6"):
        book["e"].merge_cells(cells)
    assert ex.solve(book.saved().problem).value == 23 and not book.saved().doubts


def test_hidden_rows_are_read_unless_told_otherwise(book):
    book["e"].row_dimensions[2].hidden = True
    assert book.saved().problem.n_arcs == 4 and "1 hidden row, from row 2" in book.saved().doubts[0]
    assert book.saved(hidden=False).problem.n_arcs == 3 and not book.saved(hidden=False).doubts


def test_a_hidden_sheet_gives_way_to_a_visible_one(book):
    old = book.copy_worksheet(book["e"])
    old["C2"], old.sheet_state = 1, "hidden"
    book.create_sheet("lists").append(["yes", "no"])
    book["lists"].sheet_state = "veryHidden"
    reading = book.saved()
    assert ex.solve(reading.problem).value == 23
    assert ["hidden sheet 'e Copy'" in doubt for doubt in reading.doubts] == [True]
    swapped = {"b.xlsx/e": {"kind": "skipped"}, "b.xlsx/e Copy": {"hidden": True}}
    assert ex.solve(book.saved(per_file=swapped).problem).value == 15


def test_a_depot_goes_to_the_nearest_place_on_the_earth(write):
    """At 60° north a degree of longitude is half as long, so the road to the east is the nearer."""
    file = collection(
        ("LineString", [[10, 60.01], [10.04, 60.01], [10.04, 59.9]], {}),
        ("Point", [10.025, 60], {"supply": 1}),
        ("Point", [10.04, 59.9], {"supply": -1}),
    )
    assert ex.solve(ex.load(write("r.geojson", file))).value == pytest.approx(
        0.1 * 6371000 * np.pi / 180
    )


def test_heights_are_used_on_request(write):
    """A ramp of 300 by 400, and a bridge that passes over its foot."""
    lines = [[[1000, 0, 0], [1400, 0, 300]], [[1000, -50, 9], [1000, 0, 9], [1000, 50, 9]]]
    file = write("r.geojson", collection(*(("LineString", line, {}) for line in lines)))
    flat, steep = ex.read(file), ex.read(file, heights=True)
    assert "heights=True" in flat.doubts[0] and flat.problem.cost[:3].tolist() == [400, 50, 50]
    assert not steep.doubts and steep.problem.cost[:2].tolist() == [500, 100]


def test_small_plane_coordinates_could_be_degrees(write):
    data = json.loads(collection(("LineString", [[0, 0], [30, 40]], {})))
    file = write("r.geojson", json.dumps(data))
    assert "degrees=False" in ex.read(file).doubts[0] and ex.load(file, degrees=False).cost[0] == 50
    data["crs"] = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::27700"}}
    assert ex.load(write("r.geojson", json.dumps(data))).cost[0] == 50

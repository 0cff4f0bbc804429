"""Both pages solve what `load` solves, and every decision of a reading can be overruled on them."""

import json
import runpy

import numpy as np
import pytest
from PIL import Image

import explorer as ex
from explorer.app.couplings.files import CouplingFiles
from explorer.app.graphs.files import GraphFiles
from explorer.app.serving.opening import open_first_scene
from explorer.app.sharing.exports import export
from explorer.app.sharing.saving import opening, scene_in
from explorer.app.workspace import actions, showing
from explorer.cli import main
from explorer.io.source import Source
from tests.app.couplings.test_session import draws_every_view
from tests.app.driving import finish, gesture, new_session, open_preset, saved, settle
from tests.io.test_images import encoded, npy
from tests.io.test_measures import COUNTS, HISTOGRAMS, IMAGES
from tests.samples import SAMPLES

STEPS = 5


class Page:
    """A session with its files. Each call waits for what it starts."""

    def __init__(self, couplings=False, preset=None):
        self.session = session = new_session(couplings)
        self.files = (CouplingFiles if couplings else GraphFiles)(session, scene_in)
        open_preset(
            session, preset or ("histograms" if couplings else "two-routes"), regulariser="exact"
        )

    def __getattr__(self, name):
        def act(*arguments):
            getattr(self.files, name)(*arguments)
            settle(self.session, lambda: "load" not in self.session.jobs)
            return self

        return act

    def drop(self, **files):
        return self.add(sources(**files))

    @property
    def cost(self):
        return finish(self.session).value_linear

    @property
    def said(self):
        return " ".join(note.text for note in self.files.notes())


def sources(**files):
    return [
        Source(name, data.encode() if isinstance(data, str) else data)
        for name, data in files.items()
    ]


def everywhere(paths, options, capsys, tmp_path):
    """The cost in the library, on the command line, on the page, and from the page's script and its call."""
    problem = ex.read(*paths, **options).problem
    words = [word for name, value in options.items() for word in ("--read", f"{name}={value}")]
    assert main(["solve", "--json", *map(str, paths), *words]) == 0
    costs = [ex.solve(problem).value_linear, json.loads(capsys.readouterr().out)["value_linear"]]
    page = Page(couplings=not isinstance(problem, ex.FlowProblem)).add(
        list(map(Source.open, paths))
    )
    for name, value in options.items():
        page.choose("", name, value)
    costs.append(page.cost)
    (tmp_path / "script.py").write_bytes(export(page.session, "python").data())
    costs.append(runpy.run_path(str(tmp_path / "script.py"))["result"].value_linear)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(paths[0].parent)
        costs.append(
            ex.solve(eval(page.files.call().replace("load", "read", 1)).problem).value_linear
        )
    page.session.close()
    return costs


@pytest.mark.parametrize(("paths", "options", "case"), SAMPLES)
def test_every_sample_has_one_cost_or_one_refusal_everywhere(
    paths, options, case, capsys, tmp_path
):
    reading = ex.read(*paths, **options)
    if reading._fault:
        page = Page().add(list(map(Source.open, paths)))
        assert (
            reading.notes[0].startswith(showing.sentence(page.session).text)
            and page.session.scene.tools.panel == "files"
        )
        assert main(["solve", *map(str, paths)]) == 2
    else:
        costs = everywhere(paths, options, capsys, tmp_path)
        assert costs == pytest.approx([costs[0]] * 5, rel=1e-9)


RNG = np.random.default_rng(0)
MEASURES = {
    "ten bins": ["\n".join(map(str, counts)) for counts in COUNTS],
    "bins in units": [HISTOGRAMS["bin,count"](counts) for counts in COUNTS],
    "other bins": ["bin,count\n1,4\n2,9\n7,1\n", "bin,count\n0,2\n5,3\n"],
    "oblong arrays": [npy(own) for own in RNG.random((2, 5, 9)) * [[[40]], [[3]]]],
    "two sizes": [npy(RNG.random((6, 4))), npy(RNG.random((9, 9)))],
    "pictures": [IMAGES["BMP"], IMAGES["float16"]],
    "volumes": [npy(own) for own in RNG.random((2, 2, 3, 5))],
    "places": ["lon,lat,population\n4,50,900\n5,51,20\n", "lon,lat,population\n4.5,50,100\n"],
    "features": [npy(own) for own in RNG.normal(size=(2, 30, 6))],
}


@pytest.mark.parametrize("options", [{}, {"partial": True}], ids=["fixed", "partial"])
@pytest.mark.parametrize("kind", MEASURES)
def test_measures_have_one_cost_everywhere(write, kind, options, capsys, tmp_path):
    paths = [write(name, data) for name, data in zip("ab", MEASURES[kind], strict=True)]
    options = options | ({"mass": "light"} if kind == "pictures" else {})
    costs = everywhere(paths, options, capsys, tmp_path)
    assert costs == pytest.approx([costs[0]] * 5, rel=1e-6)


@pytest.mark.parametrize("kind", MEASURES)
def test_measures_are_drawn_edited_and_saved_as_they_came(kind):
    page = Page(couplings=True).drop(**dict(zip("ab", MEASURES[kind], strict=True)))
    session, cost = page.session, page.cost
    draws_every_view(session)
    restored = saved(session).draft
    assert ex.solve(restored.problem()).value == pytest.approx(cost, rel=1e-9)
    if "Brush" in session.instance.tools:
        actions.display(session, view=session.instance.views.names[0])
        before = session.sketch.layers[0]
        panel = session.instance.views.inputs(session.view, False)[0]
        gesture(session, "Brush", panel.place([0.05, 0.99]))
        after = session.sketch.layers[0]
        assert after.shape == before.shape and (after != before).sum() <= 2
        assert after.flat[0] == pytest.approx(before.max(), rel=0.02)


def test_scaling_is_said_only_while_it_is_so_and_the_larger_side_stays_larger():
    page = Page(couplings=True).drop(a="1\n1\n1\n1", b="3\n0\n0\n0")
    assert "scaled to a mass of 1, from 4 and 3" in page.said
    page.choose("", "partial", True)
    assert page.cost == pytest.approx(5 / 16) and "scaled" not in page.said
    assert page.session.problem.a.sum() == 4
    page.session.undo()
    assert "scaled" in page.said


def test_a_large_picture_is_reduced_until_the_visitor_wants_it_whole():
    picture = encoded(Image.fromarray(RNG.integers(255, size=(200, 400), dtype=np.uint8)))
    page = Page(couplings=True).drop(a=picture, b=picture)
    (note,) = (note for note in page.files.notes() if "Resampled to 64×128" in note.text)
    assert page.session.problem.shape == (64, 128) and "resolution=128" in page.files.call()
    page.choose(note.remedy.table, note.remedy.option, note.remedy.value)
    assert page.session.problem.shape == (200, 400) and "Resampled" not in page.said
    page.session.close()


def test_measures_come_one_by_one_and_are_swapped_replaced_and_removed():
    def sides():
        return [layer.argmax() for layer in page.session.sketch.layers]

    page = Page(couplings=True).drop(a="9\n0\n0")
    assert "a is the source" in page.said and page.session.problem.shape == (3,)
    assert "a is the target" in page.swap("a").said
    assert page.drop(b="0\n9\n0").files.opened.files.names == ["b", "a"] and sides() == [1, 0]
    page.swap("b")
    assert sides() == [0, 1]
    page.drop(c="0\n0\n9")
    assert sides() == [2, 1]
    page.replace("b", sources(d="9\n0\n0"))
    assert sides() == [2, 0] and page.replace("c", []).files.opened.files.names == ["d"]
    assert (
        "The source is empty" in showing.sentence(page.session).text
        and "d is the target" in page.said
    )


EDGES, NODES = "from,to,minutes,km\nA,B,2,7\n", "Site,Stock,Region\nA,3,x\nB,-3,y\n"


def test_files_that_cannot_be_read_open_with_their_rows_and_are_mended_there():
    page = Page().drop(e=EDGES, n=NODES)
    assert page.session.scene.tools.panel == "files" and page.cost == 10, "the last problem stays"
    assert [c["cells"] for c in page.files.opened.preview.tables[1]["columns"]][1] == ["3", "-3"]
    page.give_role("e", "km", "cost").give_role("n", "Stock", "supply")
    assert (
        page.cost == 21 and "1 source with 3 and 1 sink with 3" in page.files.opened.preview.totals
    )
    assert page.give_role("e", "minutes", "cost").cost == 6
    assert page.give_role("e", "minutes", "unused").cost == 3
    assert page.give_role("e", "to", "tail").give_role("n", "Stock", "demand").cost == 3
    assert page.session.problem.supply.tolist() == [-3, 3]


def test_an_unreadable_file_is_listed_and_can_be_read_in_its_encoding():
    page = Page().drop(e="from,to\n、,B\n".encode("cp932"))
    (table,) = page.files.opened.preview.tables
    assert table["summary"] == "unreadable" and "encoding" in [m["option"] for m in table["menus"]]
    assert page.choose("e", "encoding", "cp932").session.drawing.labels == ("、", "B")


def test_files_follow_the_problem_on_screen():
    page = Page().drop(n="Site,Supply\nA,3\nB,-3\n")
    assert page.drop(e="from,to,cost\nA,B,2\n").cost == 6, "nodes wait for their edges"
    open_preset(page.session, "two-routes")
    assert page.files.opened is None
    page.session.undo()
    assert page.files.opened.files.names == ["n", "e"]
    assert page.drop(n="Site,Supply\nA,1\nB,-1\n").cost == 2, "nodes join the edges in use"
    assert page.drop(f="u,v\nX,Y\n").files.opened.files.names == ["f"]
    page.replace("f", [])
    assert page.files.opened is None and page.session.drawing.labels == ("X", "Y")


def test_trips_join_their_network_in_another_encoding():
    page = Page().drop(e="from,to,cost\nŁódź,B,1\n".encode("cp1250"))
    assert "Windows-1252" in page.said
    page.choose("e", "encoding", "cp1250").drop(od="origin,destination,trips\nŁódź,B,5\n")
    assert page.session.drawing.labels == ("Łódź", "B") and page.cost == 5


def test_files_from_the_command_line_are_listed_and_read_again_as_they_were():
    files = sources(a=IMAGES["BMP"], b=IMAGES["float16"])
    page, first = Page(couplings=True), opening(files, {"partial": True}, "command")
    open_first_scene(page.session, {}, first)
    swapped = page.swap("a").session.problem
    assert swapped.partial and np.array_equal(swapped.b, first.draft.given.a)


def test_on_the_page_dark_is_mass_until_the_visitor_says_otherwise():
    page = Page(couplings=True).drop(a=IMAGES["BMP"], b=IMAGES["BMP"])
    assert "What is dark is mass" in page.said and "mass='dark'" in page.files.call()
    assert page.session.problem.a[1] == 0
    assert "dark" not in page.choose("", "mass", "light").said and page.session.problem.a[0] == 0


def test_each_page_points_to_the_other():
    assert "Couplings page" in Page().drop(a=IMAGES["BMP"]).said
    assert "Graphs page" in Page(couplings=True).drop(e="from,to,cost\nA,B,1\n").said


def every_choice(preview):
    """Each entry of each menu, as a change to a page."""
    for table in preview.tables:
        for menu in table["menus"]:
            for value in menu["values"][:5]:
                yield "choose", menu["table"], menu["option"], value
        for column in table["columns"][:6]:
            for role, _ in table["roles"]:
                yield "give_role", table["key"], column["name"], role


def walk(page, seed, steps):
    rng = np.random.default_rng(seed)
    for _ in range(steps):
        if not (choices := list(every_choice(page.files.opened.preview))):
            break
        act, *arguments = choices[rng.integers(len(choices))]
        before = page.files.opened
        getattr(page, act)(*arguments)
        assert page.files.opened is not before, (
            act,
            arguments,
            showing.sentence(page.session).text,
        )
        json.dumps(page.files.opened.preview.tables)
    page.session.close()


@pytest.mark.parametrize(("paths", "options", "case"), SAMPLES)
def test_no_choice_in_the_menus_leads_to_a_dead_end(paths, options, case):
    """Each gives a problem, or else a fault that is shown with the menus."""
    couplings = paths[0].name.startswith("cloud")
    walk(Page(couplings).add(list(map(Source.open, paths))), len(case["files"][0]), STEPS)


@pytest.mark.parametrize("kind", MEASURES)
def test_nor_does_any_for_measures(kind):
    walk(Page(couplings=True).drop(**dict(zip("ab", MEASURES[kind], strict=True))), 0, 3 * STEPS)

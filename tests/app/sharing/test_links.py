import base64
import json
import zlib
from pathlib import Path
from urllib.parse import parse_qsl

import numpy as np
import pytest

import explorer as ex
from explorer.app.graphs.draft import Drawing
from explorer.app.sharing import links
from explorer.app.sharing.drafts import kind_of
from explorer.app.workspace import actions
from explorer.views.flows.embedding import Item
from tests.app.widgets import Page, differences

SAVED = Path(__file__).parents[2] / "saved"


def words_of(page):
    return dict(parse_qsl(links.Linker().query(page.scene)))


def chosen(page, kind, number):
    actions.use(page.session, chosen=Item(kind, number))
    return page


EDITS = {
    "a cost": lambda: chosen(Page(preset="two-routes"), "arc", 0).set("Cost", "9"),
    "a cost in the first screen": lambda: chosen(Page(), "arc", 70).set("Cost", "9"),
    "a node of the first screen": lambda: chosen(Page(), "node", 70).press("Delete"),
    "a pin": lambda: chosen(
        Page(preset="obstacles", regulariser="exact").settled().press("Pin answer"), "arc", 9
    ).press("Delete"),
    "a drawing": lambda: Page().press("New drawing").drag((0, 0), (1, 1)),
    "a stroke": lambda: Page("Couplings").drag((0.2, 0.5), (0.5, 0.9), (0.8, 0.6)),
    "a point": lambda: Page("Couplings", preset="points").drag((0.3, 0.3)),
    "a file": lambda: Page().drop({"e": "from,to,cost,secret\nŁódź,7,2,x\n"}),
}


@pytest.mark.parametrize("edit", EDITS)
def test_a_link_carries_a_small_edited_scene(edit):
    page = EDITS[edit]()
    words = words_of(page)
    other = Page(kind_of(page.scene.draft), **words)
    assert "preset" not in words and not other.odd and other.scene.files is None
    for name in ("draft", "pin", "settings", "display"):
        assert not differences(getattr(page.scene, name), getattr(other.scene, name))
    page.session.close(), other.session.close()


def test_a_large_scene_says_so_in_its_link():
    page = Page()
    actions.open_draft(page.session, Drawing.of(ex.generators.delaunay(400)._graph()))
    assert words_of(page)["scene"] == links.TOO_LARGE
    page.session.close()


def test_the_links_of_each_release_still_open():
    cases = json.loads((SAVED / "links.json").read_text())
    for query, cost in cases.items():
        words = dict(parse_qsl(query))
        page = Page(words["page"].title(), **words)
        assert not page.odd and page.cost == pytest.approx(cost, rel=1e-4)
    assert len(cases) == 5


def packed(changes):
    text = json.dumps([changes, {part: [] for part in changes}])
    return "." + base64.urlsafe_b64encode(zlib.compress(text.encode())).decode()


def test_a_damaged_or_swollen_scene_in_a_link_is_named():
    whole = words_of(EDITS["a cost"]())["scene"]
    huge = {"shape": [10**10], "type": "f", "counts": [10**10], "shifts": [None], "values": [0]}
    for text in (
        whole[:-9],
        whole.replace("two-routes", "town"),
        "x",
        packed({"drawing": {"cost": huge}}),
    ):
        page = Page(scene=text)
        assert page.odd == ["its scene, which is damaged or cut short"]
        assert page.session.preset == "obstacles"


@pytest.mark.parametrize(
    "word",
    [
        "epsilon=²",
        "epsilon=True",
        "max_iter=1e400",
        "view=Pie",
        "chart=Pie",
        "method=magic",
        "at=-1",
        "time=2",
        "from=a",
        "layers=x",
        "option.tua=3",
        "option.form=1",
    ],
)
def test_a_word_that_makes_no_sense_is_named_and_left_out(word):
    page = Page(preset="two-routes", regulariser="exact", **dict([word.split("=")]))
    assert page.odd == [word] and page.cost == 10


def test_only_names_that_nobody_knows_are_mentioned():
    assert links.unknown({"epsilom": "3", "utm_source": "mail", "option.tau": "9"}) == ["epsilom=3"]


def test_a_large_scene_is_kept_in_pieces_and_a_change_sends_little():
    page = Page(preset="two-routes", regulariser="exact")
    problem = ex.generators.grid(230)
    problem = problem.replace(cost=np.random.default_rng(0).random(problem.n_arcs // 2))
    actions.open_draft(page.session, Drawing.of(problem._graph()))
    actions.edit(page.session, page.scene.draft.changed(0, cost=2.0))
    page.session.restore(page.kept())
    assert page.messages > 1
    page.press("Quadratic").kept()
    assert page.last_bytes < 3000
    for _ in range(2):
        page.press("Undo")
    assert np.array_equal(page.session.problem.cost, problem.cost)
    page.session.close()

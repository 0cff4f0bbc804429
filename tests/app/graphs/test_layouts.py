"""A network without coordinates, on the Graphs page."""

import numpy as np
import pytest

from explorer.app.graphs.draft import Drawing
from explorer.app.workspace import actions, showing
from explorer.app.workspace.commands import command
from tests.app.widgets import Page
from tests.networks import supply_chain


def opened(problem):
    page = Page(preset="town", regulariser="exact")
    actions.open_draft(page.session, Drawing.of(problem._graph()))
    return page.settled()


def test_another_layout_changes_no_cost_and_can_be_undone():
    page = Page(preset="planar", regulariser="exact")
    cost, before = page.cost, page.session.drawing.positions
    page.set("Layout", "On a circle").settled()
    assert np.ptp(np.hypot(*page.session.drawing.positions.T)) < 1e-9 and page["Layout"].value == ""
    page.press("Move").drag(page.session.drawing.positions[0], (0, 0))
    assert page.cost == pytest.approx(cost) and not page.session.drawing.positions[0].any()
    command(page.session, "undo"), command(page.session, "undo")
    assert np.array_equal(page.session.drawing.positions, before)


@pytest.mark.parametrize("size", [(1100, 500), (330, 520)])
def test_tiers_fill_the_pane_and_the_pointer_still_finds_their_nodes(size):
    page = opened(supply_chain())
    session = page.session
    session.screen.pane_size = size
    left, bottom, right, top = showing.pictures(session)[0].bounds
    assert (right - left) / (top - bottom) == pytest.approx(size[0] / size[1], rel=0.12)
    node, framing = session.drawing.labels.index("Depot 3"), session.screen.framing
    places = session.instance.views.embedding.places
    page.press("Move").drag(places[node], target := places[node] + [1.5, 0.5]).settled()
    after = session.instance.views.embedding.places
    assert after[node] == pytest.approx(target) and session.screen.framing == framing
    assert np.delete(after, node, 0) == pytest.approx(np.delete(places, node, 0))


def test_the_colours_fit_an_exact_answer_and_widen_for_an_entropic_run():
    page = opened(supply_chain())
    assert showing.pictures(page.session)[0].bars[0].low == 10
    actions.configure(page.session, regulariser="KL", epsilon=1.0)
    scale = showing.pictures(page.settled().session)[0].bars[0]
    assert scale.high / scale.low == pytest.approx(1e6)

"""Every hint can be followed, in every mode and view."""

from itertools import product

import numpy as np
import pytest

from explorer.app.workspace import actions, showing
from explorer.app.workspace.commands import command, hover
from explorer.app.workspace.modes.registry import MODES
from tests.app.widgets import Page

PRESETS = {
    "Graphs": ["three-routes"],
    "Couplings": ["discs", "histograms", "points", "barycenter", "porous", "two-by-three"],
}


def places(page):
    """Points all over the picture, with those where something is drawn first."""
    picture = showing.pictures(page.session)[0]
    left, bottom, right, top = picture.bounds
    marks = [
        np.c_[own["x"], own["y"]][:3]
        for name, own in picture.layers.items()
        if name in ("nodes", "marks", "under")
    ]
    grid = product(np.linspace(left, right, 11)[1:-1], np.linspace(bottom, top, 11)[1:-1])
    return [*picture.handles, *(p for own in marks for p in own.astype(float)), *grid], (
        right - left
    ) / 500


def can_edit(page):
    session, (points, pixel) = page.session, places(page)
    history, before = session.history, page.scene
    for point in points:
        for kinds in (["grab", "drag", "drop"], ["click"]):
            for k, kind in enumerate(kinds):
                session.editor.gesture(kind, np.add(point, 30 * pixel * min(k, 1)), pixel)
            if changed_by(before, page.scene):
                command(session, "undo")
                return True
            history.scene = before
    return False


def changed_by(before, after):
    if not hasattr(before.draft, "layers") or before.draft.kind == "given":
        return after.draft is not before.draft or after.start != before.start
    return not all(map(np.array_equal, before.draft.layers, after.draft.layers))


def can_point(page):
    session, (points, pixel) = page.session, places(page)

    def seen():
        layers = showing.pictures(session)[0].layers
        return repr([(name, np.asarray(own.get("x", ()), object)) for name, own in layers.items()])

    plain = seen()
    for point in points:
        hover(session, (np.array(point), pixel, 0))
        if showing.tip(session) or (session.view == "Landing" and seen() != plain):
            hover(session, pointer=None)
            return True
    return False


def opened(kind, preset, mode):
    page = Page(kind, preset=preset, mode=mode, max_iter=40, time=0.5)
    if "Resolution" in page.widgets:
        page.set("Resolution", "16²")
    page.most_steps = 3
    return page


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("kind", "preset"), [(k, p) for k, own in PRESETS.items() for p in own])
def test_the_hint_of_each_tool_can_be_followed_in_each_view(kind, preset, mode):
    page = opened(kind, preset, mode)
    session = page.session
    for view, tool in product(session.instance.views.names, session.instance.tools):
        session.act(page.scene.showing(view=view).using(tool=tool))
        if session.tool != tool:
            assert session.tool == "Inspect"
            assert page.press(tool).session.tool == tool and session.view != view
            continue
        hint = showing.hint(page.settled().session)
        if tool != "Inspect" or "green arrow" in hint or "Click anywhere" in hint:
            assert can_edit(page), (view, tool, hint)
        elif "Point at" in hint:
            assert can_point(page), (view, hint)
    session.close()


@pytest.mark.parametrize("mode", ["compare", "race", "path"])
@pytest.mark.parametrize("preset", ["histograms", "barycenter"])
def test_a_grid_of_panes_has_each_measures_box(preset, mode):
    page = opened("Couplings", preset, mode).settled()
    texts = showing.pictures(page.session)[0].layers["texts"]["text"]
    assert page.session.in_grid
    assert {"source", "target"} <= set(texts) if preset == "histograms" else "the weights" in texts


def test_after_clear_both_strokes_are_whole_on_the_first_screen():
    page = Page("Couplings").press("Clear")
    assert page.said == "The source is empty. Paint in it."
    for k in range(2):
        panel = page.session.editor.inputs[k]
        page.drag(
            *panel.place(np.c_[np.linspace(0.2, 0.8, 7), np.full(7, 0.3 + 0.4 * k)])
        ).settled()
    source, target = page.scene.draft.layers
    assert source.sum() == pytest.approx(target.sum(), rel=0.02) and target.any(axis=0).mean() > 0.6
    assert page.session.player.shown[0].value == pytest.approx(0.4**2, rel=0.02)


def test_an_empty_measure_offers_the_tool_that_fills_it():
    page = opened("Couplings", "points", "one").press("Clear").drag((0, 0))
    actions.display(page.session, view="Kernel")
    assert page.said == "The target is empty."
    command(page.session, "remedy")
    assert page.drag((3, 4)).cost == pytest.approx(25)

"""Several visitors on one server: what they share, and what they must not."""

import gc
import threading
from dataclasses import replace

import numpy as np
import pytest

import explorer as ex
from explorer.app.graphs import editor
from explorer.app.graphs.draft import Drawing
from explorer.app.playback.budget import BUDGET
from explorer.app.serving.shell import new_page
from explorer.app.sharing.parts import Reader, parts_of_scene
from explorer.app.workspace import actions, showing
from explorer.app.workspace.commands import command
from explorer.app.workspace.undo import History
from explorer.io.source import Source
from explorer.views.flows.embedding import Embedding, Item
from tests.app.driving import finish, gesture, open_preset, opened, saved, settle


def test_visitors_of_one_scene_share_its_runs_and_keep_their_own_place_in_them():
    first, second = (opened("town", mode="compare", epsilon=0.123) for _ in range(2))
    finish(first)
    assert [t.recording for t in first.player.tapes] == [t.recording for t in second.player.tapes]
    command(second, "seek", 2)
    settle(second)
    assert second.player.step == 2 and first.player.finished
    finish(second), command(second, "play"), finish(second)
    assert second.player.shown == first.player.shown
    mine, theirs = (showing.pictures(each)[1] for each in (first, second))
    assert mine.layers is theirs.layers
    actions.use(second, chosen=Item("node", 3))
    assert showing.pictures(second)[1].layers is not mine.layers


def test_an_edit_or_a_departure_leaves_the_others_as_they_were():
    leaving, editing, staying = (
        opened("two-routes", regulariser="L2", alpha=0.512) for _ in range(3)
    )
    leaving.poll(), leaving.close()
    actions.edit(editing, editing.drawing.changed(0, cost=9))
    assert finish(editing).flow == pytest.approx([0, 0, 2, 2])
    assert finish(staying).flow[2] == pytest.approx(1 - 1 / (4 * 0.512))
    # A file may claim to be any preset.
    parts = parts_of_scene(editing.scene)
    parts["display"]["preset"] = "two-routes"
    actions.open_scene(editing, Reader().scene(parts))
    assert finish(editing).flow[2] == pytest.approx(2) != finish(opened("two-routes")).flow[2]


def test_play_starts_from_cold_though_another_has_the_warm_answer():
    dragging = opened("planar", epsilon=0.2)
    finish(dragging)
    actions.configure(dragging, epsilon=0.2071)
    warm = settle(dragging)
    assert finish(opened("planar", epsilon=0.2071)).n_iters > warm.n_iters


def test_a_new_epsilon_solves_only_the_entropic_pane_again():
    session = opened("planar", mode="compare")
    actions.edit(session, session.drawing.changed(0, cost=2))
    finish(session)
    exact, entropic, quadratic = session.player.shown
    actions.configure(session, epsilon=session.settings.epsilon * 1.1)
    settle(session)
    assert [
        s is t for s, t in zip(session.player.shown, (exact, entropic, quadratic), strict=True)
    ] == [True, False, True]


def test_a_drag_on_large_images_shows_answers_and_ends_on_the_last_value(monkeypatch):
    monkeypatch.setattr("explorer.app.workspace.runs._TO_BE_SEEN", 600)
    session = opened("shapes")
    session.editor.change(resolution=128)
    finish(session)
    actions.configure(session, epsilon=1e-4)
    (tape,) = session.player.tapes
    actions.configure(session, epsilon=2e-4)
    settle(session, lambda: all(session.player.shown))
    assert session.player.tapes == [tape]
    showing.pictures(session)
    assert settle(session).reg == 2e-4


def test_compare_has_the_exact_answer_between_images_too_large_for_a_matrix():
    session = opened("shapes", mode="compare")
    image = np.pad(np.ones((250, 248)), ((0, 6), (0, 8)))
    actions.edit(
        session,
        replace(session.sketch, layers=(image, np.roll(image, (6, 8), (0, 1))), resolution=128),
    )
    assert list(session.solvers.runs()) == ["Exact", "Entropic", "Quadratic"]
    command(session, "seek", 3)
    settle(session, lambda: session.player.step == 3 and session.optimum)
    for view in session.instance.views.names:
        actions.display(session, view=view)
        assert len(showing.pictures(session)) == 3
    assert session.optimum == pytest.approx(25 / 128**2)
    session.close()


def test_a_huge_graph_is_laid_out_off_the_servers_thread_and_no_edit_is_lost_unsaid(monkeypatch):
    session, threads = opened("town", regulariser="exact"), []
    monkeypatch.setattr(editor, "_HUGE", 10)
    lay_out = Embedding.__init__
    monkeypatch.setattr(
        Embedding,
        "__init__",
        lambda *given: (threads.append(threading.current_thread()), lay_out(*given))[1],
    )
    before = session.drawing
    actions.use(session, chosen=Item("arc", 5))
    session.editor.type_number("cost", "7")
    assert session.problem.cost[5] == 7 and not threads
    start = before.positions[0]
    gesture(session, "Move", start, start + 0.1, start + 0.2, start + 0.3)
    session.editor.type_number("cost", "8")
    assert "still being applied" in showing.sentence(session).text
    settle(session)
    assert (
        session.drawing.positions[0] == pytest.approx(start + 0.3) and session.drawing.cost[5] == 7
    )
    command(session, "undo")
    assert settle(session).converged and session.drawing.positions is before.positions
    assert session.drawing.cost[5] == 7 and threads and threading.current_thread() not in threads


@pytest.fixture
def little_room(monkeypatch):
    def leave(size):
        gc.collect()
        monkeypatch.setattr(BUDGET, "limit", BUDGET.limit - BUDGET.free + size)

    return leave


def test_past_the_bound_an_upload_is_refused_and_every_scene_stays(little_room, tmp_path):
    ex.save(problem := ex.generators.grid(50), tmp_path / "grid.npz")
    file, pages = Source.open(tmp_path / "grid.npz"), [new_page("Graphs") for _ in range(2)]
    for page in pages:
        open_preset(page.session, "town", regulariser="exact")
        finish(page.session)
    little_room(1.5 * Drawing.of(problem._graph()).weight)
    for page in pages:
        actions.configure(page.session, regulariser="exact")
        page.files.add([file])
        settle(page.session)
    first, second = (page.session for page in pages)
    assert first.problem.n_nodes == 2500 and second.preset == "town"
    assert "no room" in showing.sentence(second).text and second.player.shown[0].converged
    scene = saved(first)
    with pytest.raises(ex.InputError, match="no room"):
        actions.open_scene(second, scene)
    assert second.preset == "town"
    first.close()
    pages[1].files.add([file])
    assert settle(second).problem.n_nodes == 2500
    little_room(0)
    (kept := opened("town")).restore(History(scene))
    assert kept.problem.n_nodes == 2500

"""`explorer serve FILE`, as the file is saved again."""

import os
from dataclasses import replace

import numpy as np
import pytest

import explorer as ex
from explorer.app.serving.following import Served
from explorer.app.serving.shell import App
from explorer.app.sharing import exports
from explorer.app.workspace import actions, showing
from explorer.app.workspace.commands import command
from tests.app.driving import finish, opened
from tests.app.widgets import sources

NODES = "node,supply\nMill,2\nDepot,0\nShop,-2\n"


def edges(first=1, direct=9):
    return f"from,to,cost,minutes\nMill,Shop,{direct},7\nMill,Depot,{first},1\nDepot,Shop,2,1\n"


class Server:
    def __init__(self, *paths):
        self.served, self.apps = Served(list(map(str, paths)), {}), []

    def visit(self):
        self.apps.append(App(self.served))
        actions.configure(self.apps[-1].session, regulariser="exact")
        return self.apps[-1]

    def look(self):
        """The first look finds the files changed, and only the second reads them."""
        assert not self.served.look()
        if news := self.served.look():
            for app in self.apps:
                app.follow_files()
                finish(app.session)
        return news


def cost(app):
    return finish(app.session).value_linear


def said(app):
    return showing.sentence(app.session).text


@pytest.fixture
def server(write):
    return Server(write("edges.csv", edges()), write("nodes.csv", NODES))


def test_each_visitor_keeps_their_edits_and_options_and_others_are_left_alone(server, write):
    plain, editor, chooser, other = (server.visit() for _ in range(4))
    actions.edit(editor.session, editor.session.drawing.changed(2, cost=3.0), tool="Move")
    chooser._pages["Graphs"].files.choose("edges.csv", "cost", "minutes")
    other._pages["Graphs"].files.add(sources({"edges.csv": edges(0), "nodes.csv": f"{NODES}\n"}))
    assert [cost(app) for app in server.apps] == [6, 8, 4, 4]

    os.replace(write("draft", edges(4).replace(",7", ",1")), write("edges.csv", ""))
    assert server.look()
    assert [cost(app) for app in server.apps] == [12, 14, 2, 4]
    assert editor.session.tool == "Move" and cost(server.visit()) == 12
    command(plain.session, "undo")
    assert cost(plain) == 6
    write("nodes.csv", NODES)
    assert not server.look() and cost(plain) == 6


@pytest.mark.parametrize("broken", ["", "from,to,cost\nMill,Shop,dear\n", None])
def test_a_broken_or_missing_file_is_reported_and_the_last_good_one_stays(server, write, broken):
    app, path = server.visit(), write("edges.csv", broken or "")
    if broken is None:
        path.unlink()
    assert server.look()
    for each in (app, App(server.served)):
        assert "edges.csv" in said(each) and "last version" in said(each)
    assert cost(app) == 6
    write("edges.csv", edges())
    assert server.look() and "Converged" in said(app)


def test_an_edit_outlasts_a_half_written_file_but_not_a_new_value(server, write):
    app = server.visit()
    actions.edit(app.session, app.session.drawing.changed(2, cost=3.0))
    write("edges.csv", edges().removesuffix("Depot,Shop,2,1\n"))
    assert server.look() and cost(app) == 18
    write("edges.csv", edges(2))
    assert server.look() and cost(app) == 10
    write("edges.csv", edges(2).replace("Shop,2", "Shop,5"))
    assert server.look() and cost(app) == 14 and "1 edit of yours" in said(app)


def test_one_file_is_followed_from_a_graph_to_a_coupling_to_a_scene(tmp_path):
    path, graph = tmp_path / "problem.npz", ex.FlowProblem([0, 0], [1, 1], [1, 3], [2, -2])
    ex.save(graph, path)
    server = Server(path)
    app = server.visit()
    actions.edit(app.session, replace(app.session.drawing, capacity=np.array([1, np.inf])))
    ex.save(graph.replace(cost=[1, 5]), path)
    assert server.look() and cost(app) == 6
    for price in (7, 8):
        ex.save(ex.CouplingProblem([1], [1], [[price]]), path)
        assert server.look() and cost(app) == pytest.approx(price)
    for reg in (0.25, 0.5):
        scene = opened("two-routes", epsilon=reg)
        path.write_bytes(exports.export(scene, "scene").data())
        assert server.look() and finish(app.session).reg == reg

"""Labelled clouds on the page, and a plan from elsewhere."""

from dataclasses import replace
from urllib.parse import parse_qsl

import numpy as np
import ot
import pandas as pd
import pytest

import explorer as ex
from explorer.app.sharing import exports, links
from explorer.app.sharing.drafts import draft_of
from explorer.app.workspace import actions, showing
from explorer.app.workspace.commands import command
from tests.app.driving import saved
from tests.app.widgets import Page, differences, sources
from tests.io.test_images import npy
from tests.views.test_clouds import clouds, described, words


@pytest.fixture
def page():
    page = Page("Couplings", preset="two-by-three", regulariser="exact")
    yield page
    page.session.close()


def opened(page, problem, **settings):
    actions.open_draft(page.session, draft_of(problem), **settings)
    return page.settled()


def copies(page):
    """Its scene after a reload, from a file, and from a link."""
    query = dict(parse_qsl(links.Linker().query(page.scene)))
    linked, odd = links.follow(other := type(page.session)(), query, other.scene)
    assert not odd
    for scene in (page.kept().scene, saved(page.session), linked):
        yield replace(scene, tools=page.scene.tools, lent=page.scene.lent, files=page.scene.files)


@pytest.mark.parametrize("problem", list(described())[:2])
def test_the_axes_are_chosen_in_a_menu_and_kept_with_the_labels(page, problem):
    opened(page, problem).set("Axes", "Two coordinates").set("Across", "c").set("Up", "c")
    assert page.scene.display.axes == (1, 2)
    assert {"b'", "c"} <= {*words(showing.pictures(page.settled().session)[0])}
    for scene in copies(page):
        assert not differences(page.scene, scene)
        np.testing.assert_equal(vars(scene.draft.given._clouds), vars(problem._clouds))
    page.set("Axes", "Principal plane").settled()
    assert "principal plane" in str(words(showing.pictures(page.session)[0]))
    assert "Axes" not in page.pick("points").widgets and page.scene.display.axes is None


def test_a_table_keeps_its_labels_through_edits_in_the_plane_on_show(page, tmp_path):
    x, y, labels = clouds(4, 9, 12)
    for name, points, own in zip("ab", (x, y), labels, strict=True):
        table = pd.DataFrame(points.round(1), columns=list("pqrs")).assign(kind=own)
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    paths = sorted(tmp_path.iterdir())
    page.drop({path.name: path.read_text() for path in paths})
    about = page.session.problem._clouds
    np.testing.assert_equal(vars(about), vars(ex.load(*paths)._clouds))
    assert about.columns == tuple("pqrs") and "Groups" in page["View"].options
    assert (np.array(about.labels)[about.groups[1]] == labels[1]).all()

    page.press("Eraser").drag(page.session.editor.views.measures.points[0][0], pixel=1e-4).settled()
    page.set("Axes", "Two coordinates").set("Across", "s").press("Move")
    page.drag(x.round(1)[1, [3, 1]], (40, 50), pixel=1e-3).settled()
    page.press("Target").drag(y.round(1)[5, [3, 1]] + 0.01).settled()
    problem = page.session.problem
    assert problem._points[0][0] == pytest.approx([x.round(1)[1, 0], 50, x.round(1)[1, 2], 40])
    shown = [np.array(about.labels)[own].tolist() for own in problem._clouds.groups]
    assert shown == [[*labels[0][1:]], [*labels[1], labels[1][5]]]
    assert not any(differences(page.scene, scene) for scene in copies(page))
    page.page.files.choose("a.csv", "label", "")
    assert page.settled().session.problem._points[0][-1, 3] == 40


def test_a_plan_from_elsewhere_is_shown_with_its_audit_and_kept(page):
    x, y, labels = clouds(3, 6, 7)
    problem = ex.CouplingProblem.from_points(x, y, labels=labels)
    blurred = ot.sinkhorn(problem.a, problem.b, problem.cost, 20.0)
    opened(page, problem, regulariser="KL", epsilon=20.0).session.editor.check_plan(blurred)
    assert "without a regulariser" in page.said and "above the optimum" in page.said
    assert page.cost == pytest.approx((blurred * problem.cost).sum())
    page.session.editor.plan_check.read(sources({"plan.npy": npy(blurred)})[0])
    assert "ε = 20" in page.said and page.session.editor.plan_check.audit.optimal
    for view in page["View"].options:
        page.set("View", view).settled().drawn()
    for chart in ("Bracket", "Barcode", "Error"):
        assert "judged" in page.press(chart).drawn().settled().drawn().said
    assert not any(differences(page.scene, scene) for scene in copies(page))
    assert "ε = 20" in page.reloaded().said
    exec(exports.export(page.session, "python").data(), made := {})
    assert made["audit"].optimal
    with pytest.raises(ex.InputError, match="transpose"):
        page.session.editor.check_plan(blurred.T)
    page.session.editor.check_plan(blurred / 2)
    assert "Not feasible" in page.said
    command(page.session, "remedy")
    assert "Converged" in page.said and page.scene.check is None

"""The slider for q, the pane and the path that go with it, and the chart of responses."""

from urllib.parse import parse_qsl

import numpy as np
import ot
import pytest
from playwright.sync_api import expect

import explorer as ex
from explorer.app.sharing import exports, links
from explorer.app.sharing.drafts import draft_of
from explorer.app.sharing.step import as_step
from explorer.app.workspace import actions, showing
from explorer.app.workspace.commands import command
from explorer.views.canvas import colours
from explorer.views.options import Options
from explorer.views.plots import sheet_of, subjects_in
from tests.app.driving import saved, settle
from tests.app.widgets import Page
from tests.solvers.test_regularisers import OWN

DIAL, HOLD = "Entropy to square", "Match: hold the cost as q moves"
rng = np.random.default_rng


def page_of(kind, **settings):
    page = Page(kind, mode="one")
    problem = (
        ex.generators.grid(6).replace(cost=rng(0).uniform(1, 2, 60))
        if kind == "Graphs"
        else ex.CouplingProblem.from_points(*rng(0).random((2, 25, 2)))
    )
    actions.open_draft(page.session, draft_of(problem), **settings)
    return page.settled()


def excess(page, state):
    return 100 * (state.value_linear / page.session.optimum - 1)


BOTH = pytest.mark.parametrize("kind", ["Graphs", "Couplings"])


@BOTH
def test_the_dial_runs_from_the_entropic_answer_to_the_quadratic_one_as_one_step_to_undo(kind):
    page = page_of(kind, matched=False)
    ends = [page.press(name).cost for name in ("Quadratic", "Entropic")][::-1]
    assert page[DIAL].value == 1 and HOLD not in page.widgets
    page[DIAL].turn += 1
    page.set(DIAL, 1.5)
    assert page.session.player.hurried
    assert "q = 1.5, γ" in page.said
    assert [page.set(DIAL, q).cost for q in (1, 2)] == pytest.approx(ends, rel=1e-4)
    assert page.press("Undo").scene.settings.regulariser == "KL"


@BOTH
def test_matched_no_answer_on_the_way_has_another_cost(kind):
    page = page_of(kind, regulariser="Tsallis", q=1.05, matched=True, excess=10)
    session, seen, supports = page.session, [], []

    def watch():
        seen.extend(s for s in session.player.shown if getattr(s, "converged", False))
        return not session.busy and session.player.wait is None

    for q in (1.2, 1.5, 2):
        page.set(DIAL, q - 0.05).set(DIAL, q)
        settle(session, watch)
        (state,) = page.settled().session.player.shown
        assert state.regulariser.q == q and state.reg == session.settings.gamma
        supports.append(state.active.sum())
    assert seen and [excess(page, s) for s in seen] == pytest.approx([10] * len(seen), rel=0.01)
    assert supports[0] > supports[1] >= supports[2]
    gamma = page.set(HOLD, False).scene.settings.gamma
    assert page.set(DIAL, 1.9).settled().session.player.shown[0].reg == gamma


def test_the_dial_starts_from_the_cost_that_is_on_show():
    page = page_of("Graphs", matched=True, excess=50, epsilon=0.3)
    before = excess(page, page.session.player.shown[0])
    after = excess(page, page.set(DIAL, 1.3).settled().session.player.shown[0])
    assert after == pytest.approx(before, rel=0.06) and before != pytest.approx(50, rel=0.2)


@BOTH
def test_compare_has_a_pane_between_the_two_which_links_scenes_and_steps_keep(kind):
    page = Page(kind, preset={"Graphs": "planar", "Couplings": "points"}[kind], mode="compare")
    assert DIAL not in page.widgets and len(page.session.player.tapes) == 3
    page.set("Mode", "Compare, with the dial").set(HOLD, True).set(DIAL, 1.3)
    assert "The last three cost the same" in page.said
    titles = [picture.title.split(",")[0] for picture in showing.pictures(page.session)]
    assert titles[1:] == ["Entropic", "Tsallis", "Quadratic"]
    costs = [state.value_linear for state in page.session.player.shown]
    linked, opened = Page(kind, **dict(parse_qsl(links.Linker().query(page.scene)))), Page(kind)
    actions.open_scene(opened.session, saved(page.session))
    for other in (linked, opened):
        found = [state.value_linear for state in other.settled().session.player.shown]
        assert found == pytest.approx(costs, rel=1e-3)
    step = as_step(page.session, "")
    assert all(line in step for line in ("regulariser: Tsallis", "q: 1.3", "controls: dial"))
    assert len(page.set("Mode", "Compare regularisers").session.player.tapes) == 3


@BOTH
def test_the_path_runs_along_q_at_one_cost_or_at_one_strength(kind, capsys):
    page = page_of(kind, matched=True, excess=8).set("Mode", "Regularisation path along q")
    session = page.settled().session
    states = session.player.tapes[0].states[:]
    assert [state.regulariser.q for state in states] == pytest.approx(np.linspace(1, 2, 41))
    assert [excess(page, state) for state in states] == pytest.approx([8] * 41, rel=0.01)
    assert {chart.x_label for chart in session.study.among_panes()} == {"q"}
    command(session, "slide", 1.41)
    assert "q = 1.4," in page.said
    exec(exports.export(session, "python").data().decode(), {})
    assert float(capsys.readouterr().out.split()[-1]) == pytest.approx(page.cost, rel=1e-4)
    command(session, "play")
    page.set(HOLD, False).set("γ", "0.5").settled()
    assert {state.reg for state in session.player.tapes[0].states[:]} == {0.5}


def dots(chart, colour):
    layer = chart.layers["dots"]
    return np.c_[layer["x"], layer["y"]][layer["fill"] == colours.packed(colour)]


def chart_of(subject, **options):
    options = Options(view="Response", **options)
    return sheet_of(subjects_in(subject, options), options).pictures[0]


RESPONSES = {
    "KL": ("KL", np.exp, None),
    "L2": ("L2", lambda s: np.maximum(s, 0), 0),
    "Tsallis": (ex.Tsallis(1.5), lambda s: np.maximum(0.75 + s / 2, 0) ** 2, -1.5),
    "own": (*OWN["quartic"], 0),
}


@BOTH
@pytest.mark.parametrize("name", RESPONSES)
def test_every_dot_of_an_answer_is_on_the_closed_form(kind, name):
    phi, response, zero = RESPONSES[name]
    chart = chart_of(ex.solve(page_of(kind).session.problem, 0.3, phi))
    x, y = dots(chart, colours.FLOW).T
    assert len(x) > 10 and y == pytest.approx(response(x.astype(float)), rel=1e-4, abs=1e-6)
    assert not len(dots(chart, colours.ALARM))
    if zero is None:
        assert "rules" not in chart.layers and chart.key[0].text == "never exactly 0"
    else:
        assert (
            chart.layers["rules"]["x1"] == zero
            and (dots(chart, colours.MUTED)[:, 0] <= zero + 1e-6).all()
        )


@pytest.mark.parametrize("reg", [0, 1])
def test_only_a_wrong_flows_dots_are_off_the_curve_and_a_full_arc_is_no_fault(reg):
    routes = ex.FlowProblem([0] * 4, [1] * 4, [1, 3, 4, 9], [6, -6], capacity=[2, 9, 9, 9])
    right = [2, 2.5, 1.5, 0] if reg else [2, 4, 0, 0]
    chart = chart_of(routes, flow=right, reg=reg, reg_type="L2")
    assert not len(dots(chart, colours.ALARM)) and dots(chart, colours.SINK)[:, 1] == [2]
    wrong = chart_of(routes, flow=np.add(right, [0, -1, 0, 1]), reg=reg, reg_type="L2")
    assert sorted(dots(wrong, colours.ALARM)[:, 1]) == ([1, 1.5] if reg else [1])


def test_pots_plan_is_on_the_curve_but_for_two_swapped_rows_of_many():
    problem = ex.CouplingProblem.from_points(*rng(1).random((2, 400, 2)))
    plan = ot.sinkhorn(problem.a, problem.b, problem.cost, 0.02)
    assert not len(dots(chart_of(problem, plan=plan, reg=0.02), colours.ALARM))
    plan[[0, 1]] = plan[[1, 0]]
    assert len(dots(chart_of(problem, plan=plan, reg=0.02), colours.ALARM))


@BOTH
def test_choosing_a_dot_shows_its_arc_or_pair(kind):
    page = page_of(kind, regulariser="L2").press("Response")
    session, (state,) = page.session, page.session.player.shown
    amounts = state.flow if kind == "Graphs" else state.plan.toarray()
    x, y = max(
        dots(session.study.beside()["convergence"], colours.FLOW).tolist(), key=lambda p: p[1]
    )
    command(session, "dot", ["convergence", x, y])
    assert amounts[session.editor.marked()[0]] == pytest.approx(amounts.max())
    assert dots(session.study.beside()["convergence"], colours.CHOSEN).tolist() == [[x, y]]
    (picture,) = showing.pictures(session)
    marks = picture.layers["halos" if kind == "Graphs" else "lines"]["colour"]
    assert (marks >> 8 == colours.packed(colours.CHOSEN) >> 8).any()


def test_the_dots_move_with_the_run_and_a_race_has_a_chart_for_each_solver():
    page = Page(preset="detour", mode="race", method="flow-sinkhorn", chart="Response", at=1)
    early = [dots(chart, colours.FLOW) for chart in page.settled().session.study.among_panes()]
    command(page.session, "play")
    late = [dots(chart, colours.FLOW) for chart in page.settled().session.study.among_panes()]
    assert late[0] == pytest.approx(late[1], abs=1e-3) and not np.array_equal(early[0], late[0])
    for _ in range(3):
        charts = page.press("Bracket").settled().session.study.among_panes()
    assert [chart.y_label for chart in charts] == ["cost"] * 2


def test_in_a_browser_the_answer_follows_the_dial_and_a_clicked_dot_shows_its_edge(visit):
    visitor = visit("/?preset=two-routes&regulariser=KL&epsilon=0.5&alpha=0.5&chart=Response")
    visitor.says("Converged")
    visitor.field(DIAL).press("End")
    visitor.says("q = 2")
    script = """(name) => {
        const plot = Bokeh.documents.map((d) => d.get_model_by_name(name)).find(Boolean)
        const view = Bokeh.index.find_one(plot), box = view.canvas_view.el.getBoundingClientRect()
        const {x, y} = plot.document.get_model_by_name(`${name}/dots`).data
        return Math.abs(x[0] - y[0]) < 1e-3 && [box.left + view.frame.x_scale.compute(x[0]),
            box.top + view.frame.y_scale.compute(y[0])] }"""
    place = visitor.until(lambda: visitor.page.evaluate(script, visitor._name("convergence")))
    visitor.page.mouse.click(*place)
    expect(visitor.page.get_by_text("Edge A → B")).to_be_visible()

"""What `show` returns, with no browser: its parameters, and its stills."""

import base64
import io
import re

import ipywidgets
import networkx as nx
import numpy as np
import ot
import panel as pn
import pytest
from PIL import Image

import explorer as ex
from explorer.app.workspace import actions, showing
from explorer.app.workspace.commands import command
from tests.app.driving import gesture, settle
from tests.app.widgets import label_of, on_show

NAMES = ["problem", "reg", "reg_type", "method", "result"]


def routes(supply=3.0):
    """Under L2 the dearer route takes (supply − 2 / α) / 2, if that is positive."""
    return ex.FlowProblem([0, 0], [1, 1], cost=[1, 3], supply=[supply, -supply])


def clouds():
    x, y = np.random.default_rng(0).random((2, 8, 2))
    return ex.CouplingProblem.from_points(x, y), (ot.unif(8), ot.unif(8), ot.dist(x, y))


def widget(shown, label):
    return next(
        w for w in on_show(shown) if isinstance(w, pn.widgets.Widget) and label_of(w) == label
    )


def said(shown):
    assert shown.result
    return showing.sentence(shown._session).text


def watched(shown, names=NAMES):
    heard = []
    shown.param.watch(lambda *events: heard.extend((e.name, e.new) for e in events), names)
    return heard


def frames(shown):
    """As a browser asks for them, until the run has ended."""
    command(shown._session, "speed", "max")
    message = {"ask": "changes", "events": [], "size": [800, 560]}
    settle(shown._session)
    shown._page.stage._handle_msg(message)


def test_setting_a_parameter_changes_the_screen_and_the_answer():
    problem = routes()
    shown = ex.show(problem, reg=4, reg_type="L2")
    assert (shown.problem, shown.reg, shown.reg_type) == (problem, 4, "L2")
    assert shown.result.flow == pytest.approx([1.75, 1.25]) and shown.result.problem is problem
    shown.reg = 2
    assert shown.result.flow == pytest.approx([2, 1]) and widget(shown, "α").value == "2"
    shown.method = "active-set"
    assert shown.result.method == widget(shown, "Solver").value == "active-set"
    shown.problem = routes(5)
    assert shown.result.flow == pytest.approx([3, 2]) and shown.method == "active-set"
    shown.reg_type = "KL"
    assert shown.reg == 2 and shown.method == shown.result.method != "active-set"
    assert shown.result.flow == pytest.approx(5 * np.array([np.e, 1]) / (np.e + 1))
    shown.reg = 0
    shown.reg_type = ex.Tsallis(1.5)
    assert said(shown).startswith("Exact") and shown.result.flow == pytest.approx([5, 0])
    shown.reg = 1
    assert shown.result.reg_type == ex.Tsallis(1.5)


def test_a_problem_of_the_other_kind_takes_the_place_of_the_page():
    shown, (coupling, arrays) = ex.show(routes(), reg=0.1), clouds()
    root, first = shown.get_root(), shown[0]
    shown.append("My own note")
    shown.problem = coupling
    assert shown.result.plan.toarray() == pytest.approx(ot.sinkhorn(*arrays, 0.1), abs=1e-5)
    assert len(shown) == len(root.children) == 2 and shown[0] is not first
    shown.param.update(problem=routes(4), reg=0)
    assert shown[0] is first and shown.result.flow == pytest.approx([4, 0])


def test_a_strength_that_nobody_chose_follows_the_scale_of_the_problem():
    shown = ex.show(routes())
    first, shown.problem = shown.reg, routes().replace(cost=[1000, 3000])
    assert shown.reg == pytest.approx(1000 * first)


def test_a_drawing_and_the_controls_are_read_back_and_told_once():
    shown = ex.show(ex.presets.two_routes(), reg=0.5)
    frames(shown)
    heard, places = watched(shown), shown._session.drawing.positions
    gesture(shown._session, "Draw", places[0], places[2])
    widget(shown, "Exact").value = "exact"
    frames(shown)
    frames(shown)
    assert [name for name, _ in heard] == ["problem", "reg", "method", "result"]
    drawn, result = heard[0][1], heard[-1][1]
    assert drawn is shown.problem and result is shown.result and drawn.n_arcs == 6
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(zip(drawn.tails, drawn.heads, drawn.cost, strict=True))
    assert result.value_linear == pytest.approx(2 * nx.dijkstra_path_length(graph, 0, 2))
    command(shown._session, "undo")
    command(shown._session, "undo")
    assert (shown.problem.n_arcs, shown.reg) == (4, 0.5)


def test_what_has_no_answer_has_no_result():
    shown = ex.show(routes().replace(capacity=[1, 1]))
    assert shown.result is None
    actions.edit(shown._session, shown._session.drawing.blank())
    shown.reg = 0.3
    assert (shown.problem, shown.result, shown.reg) == (None, None, 0.3)


def test_a_paused_run_gives_its_state_and_a_given_state_is_shown():
    shown = ex.show(routes(), reg=2, reg_type="L2", method="gradient")
    command(shown._session, "seek", 2)
    assert shown.result.n_iters == 2
    states = list(ex.iterate(routes(5), 4, "L2", method="gradient"))
    for state in (states[1], states[-1]):
        shown.result = state
        assert shown.result is state and (shown.problem, shown.reg) == (state.problem, 4)
        assert shown._session.player.shown[0].flow is state.flow
    shown.reg = 2
    assert shown.result.flow == pytest.approx([3, 2])


@pytest.mark.parametrize("mode", ["compare", "race", "path"])
def test_in_every_mode_the_result_is_of_the_parameters(mode):
    shown = ex.show(routes(), reg=1, mode=mode, excess=0.05 if mode == "compare" else None)
    for values in ({"reg": 0.5}, {"reg_type": "L2"}, {"method": "active-set"}, {"reg": 0}):
        shown.param.update(values)
        result = shown.result
        assert (result.reg, result.method) == (shown.reg, shown.method)
        assert result.reg_type == shown.reg_type or not result.reg
        if (mode, values) == ("path", {"reg": 0.5}):  # It goes to the nearest of its points.
            assert 0.45 < shown.reg < 0.55
        else:
            assert values.items() <= shown.param.values().items()


def test_a_bad_value_changes_nothing_and_is_told_to_nobody():
    shown = ex.show(routes(), reg=2, reg_type="L2")
    before, scene, heard = [getattr(shown, n) for n in NAMES], shown._session.scene, watched(shown)
    for values, cause in [
        ({"reg": -1}, "reg is -1"),
        ({"reg": "big"}, "must be a number"),
        ({"reg": np.nan}, "finite"),
        ({"reg": 1e-320}, "from 1e-300"),
        ({"reg": None}, "None"),
        ({"reg_type": "L3"}, "'KL' or 'L2'"),
        ({"method": "flow-sinkhorn"}, "These do: .*active-set"),
        ({"method": 3}, "name, or a function"),
        ({"problem": np.eye(2)}, "got ndarray"),
        ({"result": [1, 2]}, "got list"),
        ({"problem": clouds()[0], "reg": 1, "method": "active-set"}, "does not take"),
        ({"problem": ex.BarycenterProblem([[1]], [[0]]), "reg": 0}, "exactly"),
    ]:
        with pytest.raises((ex.InputError, ex.UnsupportedError), match=cause):
            shown.param.update(values)
        assert [getattr(shown, n) for n in NAMES] == before
    assert shown._session.scene is scene and not heard
    shown.param.update(
        method="flow-sinkhorn", reg_type="KL"
    )  # Neither order would do, one at a time.
    assert heard[-1][1].method == "flow-sinkhorn"


def test_a_slider_bound_both_ways_has_no_echo_though_it_cannot_reach_zero():
    shown, slider = ex.show(routes(), reg=2, reg_type="L2"), ipywidgets.FloatSlider(2, min=1, max=9)
    slider.observe(lambda change: setattr(shown, "reg", change.new), "value")
    shown.param.watch(lambda event: setattr(slider, "value", event.new), "reg")
    heard = watched(shown, ["reg", "result"])
    slider.value = 4
    slider.value = np.nextafter(4, 5)
    assert len(heard) == 2 and heard[1][1].flow == pytest.approx([1.75, 1.25])
    widget(shown, "Exact").value = "exact"
    assert (shown.reg, slider.value) == (0, 1) and said(shown).startswith("Exact")


def test_shown_twice_as_an_ipywidget_both_follow_a_click_and_are_sent_frames():
    shown, sent = ex.show(routes(), reg=2, reg_type="L2"), []
    outputs = [pn.ipywidget(shown) for _ in range(2)]
    for k, output in enumerate(outputs):
        output.send = lambda content, _=None, k=k: sent.append((k, str(content)))
    model, _ = widget(shown, "Exact")._models[outputs[1]._model.id]
    model.active = 1
    frames(shown)
    assert {k for k, content in sent if "all 2 arcs" in content} == {0, 1}


def test_widgets_and_bound_functions_are_followed():
    supply, first, second = (
        pn.widgets.FloatSlider(value=3, end=9),
        *map(ipywidgets.FloatSlider, (1, 2)),
    )
    shown = ex.show(pn.bind(routes, supply), reg=first, reg_type="L2")
    shown.reg = second
    supply.value, first.value = 5, 8
    assert shown.result.flow == pytest.approx([3, 2])
    second.value = 4
    assert pn.bind(lambda result: result.flow[1], shown.param.result)() == pytest.approx(2.25)


def test_it_is_a_column_and_listing_it_solves_nothing():
    calls = []

    def mine(problem, reg):
        calls.append(reg)
        yield {"flow": [3, 0]}

    shown = ex.show(routes(), reg=0, method=mine)
    assert isinstance(shown, pn.Column) and shown.servable() is shown and pn.panel(shown) is shown
    assert len(shown + ["a"]) == 2 and shown.clone()[0] is shown[0]  # noqa: RUF005
    assert "Explorer" in repr(pn.Row(shown)) and shown.param.values()["method"] is mine
    assert shown.get_root() and not calls
    assert shown.result.converged and calls == [0]


def test_a_plan_or_a_flow_from_elsewhere_is_judged_by_the_objective_given():
    coupling, arrays = clouds()
    blurred = ot.sinkhorn(*arrays, 0.1)
    assert "and optimal" in said(ex.show(coupling, plan=blurred, reg=0.1))
    assert "above the optimum" in said(ex.show(coupling, flow=blurred))
    assert "and optimal" in said(ex.show(routes(), flow=[2, 1], reg=2, reg_type="L2"))
    assert "above the optimum" in said(ex.show(routes(), flow=[2, 1]))
    with pytest.raises(ex.InputError, match="no option 'epsilon'.* takes reg, "):
        ex.show(coupling, epsilon=1)


def test_a_saved_page_is_a_still_that_needs_no_script(tmp_path):
    problem = routes().replace(labels=["<b>Mill", "Shop"])
    shown = ex.show(problem, reg=2, reg_type="L2")
    shown.save(str(tmp_path / "page"), title="A & B")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert re.search("<figcaption>α = 2.* cost 5.*Converged", page) and "A &amp; B" in page
    assert "&lt;b&gt;Mill" in page and "<svg" in page and "<script" not in page
    shown.reg = 0
    shown.save(stream := io.StringIO())
    assert "<figcaption>Exact" in stream.getvalue()
    shown.save(tmp_path / "still.png")
    assert len(Image.open(tmp_path / "still.png").getcolors(10**6)) > 50


def test_inside_a_layout_it_has_a_still_and_then_plays_from_the_start():
    shown = ex.show(routes(), reg=2, reg_type="L2")
    pn.Row(shown).get_root()
    still, player = shown._page.stage.still, shown._session.player
    assert still["sentence"].endswith("Converged.")
    assert Image.open(io.BytesIO(base64.b64decode(still["image"].split(",")[1]))).width > 300
    assert player.playing and not player.hurried and player.step == 0

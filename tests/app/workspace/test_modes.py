import numpy as np
import pytest

from explorer.app.workspace import actions, showing
from explorer.app.workspace.commands import command
from tests.app.driving import finish, opened, settle


@pytest.mark.parametrize("preset", ["two-routes", "points"])
def test_compare_with_matched_excess(preset):
    session = opened(preset, mode="compare", excess=3.0)
    finish(session)
    actions.configure(session, matched=True)
    settle(session)
    exact, entropic, quadratic = session.player.shown
    assert (exact.reg, entropic.reg_type, quadratic.reg_type) == (0, "KL", "L2")
    assert [s.value_linear / exact.value for s in (entropic, quadratic)] == pytest.approx(
        [1.03] * 2, abs=5e-4
    )
    pictures = showing.pictures(session)
    assert [p.title.split(",")[0].split("\n")[0] for p in pictures] == [
        "Exact",
        "Entropic",
        "Quadratic",
    ]
    assert (
        pictures[0].bars == pictures[2].bars
        and len(session.study.among_panes()[0].layers["curves"]["xs"]) == 3
    )


def test_a_race_goes_on_until_both_have_ended():
    session = opened(
        "two-routes", mode="race", regulariser="L2", method="gradient", rival="active-set"
    )
    finish(session)
    assert [(s.method, s.converged) for s in session.player.shown] == [
        ("gradient", True),
        ("active-set", True),
    ]
    assert [chart.x_label for chart in session.study.among_panes()] == ["step", "seconds"]


def test_sliding_along_the_path():
    session = opened("two-routes", mode="path", regulariser="L2")
    finish(session)
    command(session, "slide", np.log10(0.5))
    state = settle(session)
    assert state.reg == pytest.approx(0.5, rel=0.12) and state.flow[2] == pytest.approx(
        1 - 0.25 / state.reg
    )
    assert "exact below 0.25" in [key.text for key in session.study.among_panes()[1].key]


def test_the_band_closes_on_the_optimum():
    session = opened("planar", schedule="geometric", epsilon=0.005)
    actions.display(session, chart="Bracket")
    finish(session)
    session.study.beside()
    settle(session)
    lower, upper = session.study.beside()["convergence"].layers["curves"]["ys"]
    assert (
        lower[-1] <= session.optimum <= upper[-1]
        and upper[-1] - lower[-1] < (upper[0] - lower[0]) / 20
    )


def test_a_remedy_is_one_command():
    session = opened(
        "two-routes", epsilon=1e-3, method="flow-sinkhorn", options={"form": "scaling"}
    )
    finish(session)
    assert showing.sentence(session).remedy == "Use the log form"
    command(session, "remedy")
    assert settle(session).converged


@pytest.mark.parametrize("max_iter", [2, 40])
def test_a_path_is_charted_though_a_step_limit_leaves_some_of_it_coarse(max_iter):
    session = opened("shapes", mode="path", max_iter=max_iter)
    session.editor.change(resolution=24)
    finish(session)
    levels = [state.level for state in session.player.tapes[0].states]
    curves = session.study.among_panes()[0].layers.get("curves", {"xs": [[]]})["xs"]
    assert any(levels) and {len(x) for x in curves} == {levels.count(0)}


def test_an_edited_preset_is_matched_afresh():
    first, second = (opened("two-routes", mode="compare", matched=True) for _ in range(2))
    finish(first), finish(second)
    assert second.settings.alpha == first.settings.alpha
    actions.edit(second, second.drawing.changed(0, cost=2.0))
    finish(second)
    exact, *others = second.player.shown
    assert [s.value_linear / exact.value for s in others] == pytest.approx([1.02] * 2, abs=2e-4)

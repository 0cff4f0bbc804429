import pytest

from explorer.app.lessons.steps import LESSONS
from explorer.app.workspace.commands import command
from explorer.app.workspace.settings import Settings
from tests.app.driving import opened, settle


@pytest.mark.parametrize(
    ("lesson", "number"),
    [(name, k) for name, (_, steps) in LESSONS.items() for k in range(len(steps))],
)
def test_each_step_of_a_lesson_ends_as_its_text_says(lesson, number):
    step = LESSONS[lesson][1][number]
    session = opened(step.preset, **(Settings().values() | step.settings))
    if step.edit:
        session.edit(step.edit(session.drafts.value))
    session.display(step.view, step.layers, step.chart)
    assert session.view == (step.view or session.view) and session.chart == step.chart
    command(session, "speed", "max")
    state = settle(session, (lambda: session.player.step > 3) if step.preset == "porous" else None)
    said = session.sentence()
    session.close()
    assert ("overflowed" in said.text) == ("overflow" in step.text)
    assert ("Infeasible" in said.text) == ("must cross" in step.text)
    if state and "overflow" not in step.text:
        assert state.residual < 1e-3 and state.method == step.settings.get("method", state.method)

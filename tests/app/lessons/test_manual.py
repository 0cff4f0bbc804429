"""Every line that docs/lessons.md offers is written into a lesson, opened, and drawn."""

import re
from pathlib import Path

import pytest
from bokeh.document import Document

from explorer.app.lessons.library import Library
from explorer.app.lessons.page import LessonPage
from explorer.app.lessons.reading import read_lesson
from explorer.app.lessons.setups import CONTROLS, NAMES
from explorer.app.serving.shell import new_page
from explorer.app.sharing.drafts import PRESETS
from explorer.app.workspace.settings import CHOICES
from explorer.views.flows.view import LAYERS
from tests.app.widgets import on_show

MANUAL = (Path(__file__).parents[3] / "docs" / "lessons.md").read_text(encoding="utf-8")
ROWS = re.findall(r"^\| [^|]+ \| `([\w.]+): ([^`]+)` \| (.*) \|$", MANUAL, re.M)
LINES = list(
    dict.fromkeys(
        (name, value)
        for name, example, values in ROWS
        for value in (example, *re.findall(r"`([\w-]+)`", values.partition(". ")[0]))
    )
)
FILES = {"file": "data/roads.csv, data/shops.csv", "read.shops.csv.node": "Site"}
# What else a step needs for a line to have an effect.
WITH = {
    "file": FILES,
    "read.cost": FILES,
    "read.shops.csv.node": FILES,
    "alpha": {"regulariser": "L2"},
    "gamma": {"regulariser": "Tsallis"},
    "q": {"regulariser": "Tsallis"},
    "along": {"mode": "path"},
    "rival": {"mode": "race"},
    "option.form": {"method": "flow-sinkhorn"},
    "stages": {"schedule": "list"},
    ("controls", "match"): {"mode": "compare"},
    ("controls", "model"): {"preset": "histograms"},
}


def offered(name):
    return {value for each, value in LINES if each == name and " " not in value}


def test_the_manual_has_every_name_and_every_choice():
    assert {name for name, _ in LINES if "." not in name} == set(NAMES)
    assert offered("preset") == set(PRESETS) and offered("layers") == set(LAYERS)
    assert offered("controls") == {"none"}.union(*CONTROLS.values())
    for name, choices in CHOICES.items():
        assert offered(name) == set(choices.values()) - {"own"}


def test_its_example_is_a_lesson(write):
    lesson = read_lesson(write("a.md", re.search(r"```markdown\n(.*?)```", MANUAL, re.S)[1]))
    first, second = lesson.steps
    assert [right for _, right in first.question.choices] == [False, True]
    assert first.setup.settings["alpha"] == 0.1 and first.question.setup.settings["alpha"] == 1
    assert second.setup.preset == "two-routes" and second.setup.settings["regulariser"] == "KL"
    assert "<math" in first.text


def written(folder, steps):
    text = "".join(
        "## Step\n" + "".join(f"{name}: {value}\n" for name, value in step.items())
        for step in steps
    )
    (folder / "a.md").write_text(f"# All\n{text}")
    lessons = LessonPage(new_page, Library(folder))
    lessons.follow("a", "1")
    lessons.layout.get_root(Document())
    for number in range(1, len(steps) + 1):
        assert not lessons.follow("a", str(number))
        if (
            steps[number - 1].get("preset", "two-routes") == "two-routes"
        ):  # Others are drawn elsewhere.
            lessons.page.stage._handle_msg({"ask": "changes", "events": [], "size": [800, 560]})
        yield lessons.page
    for page, _ in lessons._pages.values():
        page.session.close()


def test_each_line_takes_effect(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "roads.csv").write_text("from,to,cost,minutes\na,b,1,7\n")
    (tmp_path / "data" / "shops.csv").write_text("Site,supply\na,2\nb,-2\n")
    steps = []
    for name, value in LINES:
        more = WITH.get((name, value)) or WITH.get(name, {})
        steps.append(({} if more is FILES else {"preset": "two-routes"}) | more | {name: value})
    for (name, value), page in zip(LINES, written(tmp_path, steps), strict=True):
        session, words = page.session, value.replace(",", "").split()
        if name in ("file", "read.cost", "read.shops.csv.node"):
            assert session.problem.cost.tolist() == [7 if name == "read.cost" else 1]
            assert session.problem.supply.tolist() == [2, -2]
        elif name in ("preset", "view", "chart"):
            assert getattr(session, name) == value
        elif name == "layers":
            assert list(session.scene.display.layers) == words
        elif name == "controls":
            shown = list(on_show(page.layout))
            assert [k for k, part in page.lendable.items() if part in shown] == words * (
                value != "none"
            )
        elif name == "slider":
            step = read_lesson(tmp_path / "a.md").steps[session.scene.progress.step]
            assert step.setup.slider == (words[0], tuple(map(float, words[1:])))
        elif name == "option.form":
            assert session.settings.options == {"form": value}
        else:
            own = getattr(session.settings, name)
            assert own == {"yes": True, "no": False}.get(value, type(own)(value))


@pytest.mark.parametrize(
    ("kind", "preset"), [("Graphs", "two-routes"), ("Couplings", "histograms")]
)
def test_each_page_has_every_control_that_a_lesson_may_name(tmp_path, kind, preset):
    steps = [{"preset": preset, "controls": ", ".join(CONTROLS[kind])}]
    for page in written(tmp_path, steps):
        labels = [getattr(each, "label", "") for each in on_show(page.layout)]
        assert {"Mode", "ε", "Solver"} <= set(labels)
        assert any(label.startswith("Check my") for label in labels)

"""Lessons that a lecturer writes."""

import os
import re
from html.parser import HTMLParser
from pathlib import Path

import pytest

import explorer as ex
from explorer.app.couplings.presets import PRESETS as COUPLINGS
from explorer.app.graphs.session import PRESETS as GRAPHS
from explorer.app.lessons.library import Library, lessons_in, ours
from explorer.app.lessons.reading import read_lesson
from explorer.app.sharing import exports
from explorer.app.sharing.step import as_step
from explorer.app.workspace import actions
from explorer.cli import main
from tests.app.driving import finish, opened

HEAD = "# Mine\n\n## First\npreset: town\n"
ASKED = f"{HEAD}\n### Question\nWhich?\n"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-8"])
def test_it_is_read_as_people_type_it(write, encoding):
    text = (
        "\n#Café\n##  One  \n\nPreset : Town\nregularizer: Quadratic\nALPHA:\xa00,5\nexcess: 3%\n"
        "layers: Flow; dots\nmatched: Yes\nview: matrix\nNote: it costs $5 or $6.\n#1 is best.\n\n"
        "controls: strength match\n\n```\n## not a step\nmode: none\n```\n"
        "## QUESTION:\nWell?\n* [X] Yes\n* [] No\n### Answer\n"
    )
    lesson = read_lesson(write("a.txt", text.replace("\n", "\r\n").encode(encoding)))
    (step,) = lesson.steps
    assert (lesson.title, step.title, step.setup.view) == ("Café", "One", "Matrix")
    assert step.setup.settings == {"regulariser": "L2", "alpha": 0.5, "excess": 3, "matched": True}
    assert (step.setup.layers, step.setup.controls) == (("flow", "dots"), ("strength", "match"))
    assert "Note: it costs $5 or $6.\n#1 is best." in step.text and "## not a step" in step.text
    assert step.question.choices == (("Yes", True), ("No", False))


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("Hello\n# Mine", 1, "starts with its title"),
        ("\n\n", 1, "starts with its title"),
        ("# Mine\nText", 1, "no steps"),
        ("# Mine\npreset: town\n## One", 2, "belongs to a step"),
        ("# Mine\n\n## One\nText", 3, "needs a scene"),
        ("# Mine\n## One\npreset: twon", 3, "Did you mean town?"),
        (f"{HEAD}epsilom: 1", 5, "Did you mean epsilon?"),
        ("# Mine\n## One\npreset = town", 3, "Write `preset: town`"),
        ("# Mine\n## One\nAlpah: 3\npreset: town", 3, "Write `alpha: 3`"),
        (f"{HEAD}Q: 1.4\nq: 1.5", 6, "set on line 5"),
        (f"{HEAD}epsilon: small", 5, "not a number"),
        (f"{HEAD}epsilon: nan", 5, "not a number"),
        (f"{HEAD}epsilon: -1", 5, "above 0"),
        (f"{HEAD}epsilon:", 5, "no value"),
        (f"{HEAD}max_iter: 1,000", 5, "two ways"),
        (f"{HEAD}max_iter: 1.5", 5, "whole number"),
        (f"{HEAD}alpha: 1\nalpha: 2", 6, "set on line 5"),
        (f"{HEAD}view: Landing", 5, "Choose from Graph, Matrix"),
        (f"{HEAD}layers: flow, fog", 5, "no layer 'fog'"),
        (f"{HEAD}controls: model", 5, "no control 'model'"),
        (f"{HEAD}chart: Pie", 5, "no chart"),
        (f"{HEAD}method: active-set", 5, "with the regulariser KL"),
        (
            f"{HEAD}method: gradient\nregulariser: L2\n## Two\nregulariser: KL",
            8,
            "gradient does not",
        ),
        (f"{HEAD}option.from: log", 5, "Did you mean form?"),
        (f"{HEAD}option.form: fast", 5, "no form 'fast'"),
        (f"{HEAD}regulariser: exact\nmode: path", 6, "Choose Entropic or Quadratic"),
        (f"{HEAD}schedule: list\nstages: 1, x", 6, "not a number"),
        (f"{HEAD}slider: method", 5, "list the values"),
        (f"{HEAD}slider: alpha 1 x", 5, "not a number"),
        (f"{HEAD}file: a.csv", 5, "not both"),
        (f"{HEAD}read.cost: km", 5, "has none"),
        (f"{HEAD}## Two\nfile: absent.csv", 6, "no file 'absent.csv'"),
        (f"{HEAD}## Two\nfile: ../edges.csv", 6, "outside the folder"),
        (f"{HEAD}\nOne,\ntwo $\\frac{{1}}{{2$.", 7, "brace without"),
        (f"{HEAD}\nOne.\n\n- and $\\epsilonn$", 8, "unknown command \\epsilonn"),
        (f"{HEAD}\n$x^$", 6, "cannot be read"),
        (f"{HEAD}\n$\\frac{{1}}$", 6, "cannot be read"),
        (f"{HEAD}\nOne.\n\n$$x = 1\n\nTwo.", 8, "not closed"),
        (f"{HEAD}\n```\ncode", 6, "not closed"),
        (f"{HEAD}# Again", 5, "one title"),
        (f"{HEAD}### Qestion", 5, "Question or Answer"),
        (f"{HEAD}- [x] Yes", 5, "belongs under"),
        (f"{HEAD}### Answer", 5, "no `### Question`"),
        (ASKED, 6, "no `### Answer`"),
        (f"{ASKED}- [ ] Yes\n### Answer", 6, "marked as right"),
        (f"{ASKED}- [x] $\\nope$\n### Answer", 8, "unknown command"),
        (f"{ASKED}\nalpha: 1\n### Answer", 9, "under `### Answer`"),
        (f"{ASKED}### Answer\n### Question", 9, "already has"),
    ],
)
def test_a_mistake_names_its_line(write, text, line, cause):
    with pytest.raises(ex.InputError, match=f"^a.md, line {line}: .*{re.escape(cause)}"):
        read_lesson(write("a.md", text))


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (f"{HEAD}alpha = 3", 5, "Write `alpha: 3`"),
        (f"{HEAD}Alpah: 3\nregulariser: L2", 5, "Write `alpha: 3`"),
        (f"{HEAD}alpha=big", 5, "Write `alpha: big`"),
        (f"{HEAD}alpha 3\n\nText.", 5, "Write `alpha: 3`"),
        (f"{HEAD}- Eps: 0.1", 5, "Write `epsilon: 0.1`"),
        (f"{HEAD}max iter: 50", 5, "Write `max_iter: 50`"),
        (f"{HEAD}Control: strength, solver", 5, "Write `controls: strength, solver`"),
        (f"{HEAD}option.form = log", 5, "Write `option.form: log`"),
        (f"{HEAD}α = 3\nregulariser: L2", 5, "known name"),
        (f"{HEAD}Strength: 3\nregulariser: L2", 5, "known name"),
        (f"{HEAD}\nText.\n\nalpha = 3\nview: Matrix", 8, "Write `alpha: 3`"),
        (f"{HEAD}\nText.\n\nVeiw: Matrix", 8, "Write `view: Matrix`"),
        (f"{HEAD}## Two\n\nregulariser = L2\nNow look.", 7, "Write `regulariser: L2`"),
        (f"{ASKED}### Answer\nalpha = 1\n\nIt opens.", 9, "Write `alpha: 1`"),
    ],
)
def test_a_mistyped_setting_is_told_of_and_its_lesson_opens(write, text, line, cause):
    path, told = write("a.md", text), f"^a.md, line {line}: .*{re.escape(cause)}"
    with pytest.warns(ex.InputWarning, match=told):
        step = Library(path.parent).lessons()["a"].steps[-1]
    assert re.match(told, *step.slips)
    assert text.split("\n")[line - 1].strip("- ") in step.html + getattr(
        step.question, "answer", ""
    )


@pytest.mark.parametrize(
    "markup",
    [
        "<script>go()</script> <img src=x onerror=go()>",
        "[go](javascript:go()) ![far](https://example.org/a.png)",
        r"$\text{<img src=x onerror=go()>}$ $\text{&lt;script&gt;}$ $a<b>c$",
        r'$\href{javascript:go()}{x}$ $\color{red" onclick="go()}{x}$ $\style{background:url(x)}{y}$',
        "`</code><script>`",
    ],
)
def test_text_stays_text(write, markup):
    text = "# T\n@\n## S\npreset: town\n\n@\n### Question\n@\n- [x] @\n### Answer\n@".replace(
        "@", markup
    )
    lesson, found = read_lesson(write("a.md", text)), []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.append((tag, dict(attributes)))
    parser.feed(lesson.summary + lesson.steps[0].html)
    assert {tag for tag, _ in found if tag[0] != "m"} <= {"p", "div", "button", "code", "a"}
    for _, attributes in found:
        assert not [
            name for name in attributes if name.startswith("on") or name in ("src", "style")
        ]
        assert attributes.get("href", "https:").startswith("https:")


@pytest.mark.parametrize(
    "prose",
    [
        "Note: see below",
        "Q: Why is it sparse?",
        "Along: the river",
        "Review: potentials",
        "Model: entropic",
        "Toll: 0.5",
        "Cost: 12",
        "Stage: 3",
        "α = 3",
        "x = max(0, s)",
        "$\\alpha = 3$",
        "alpha = 3 opens the lower road.",
        "alpha = 3\nis where it opens.",
        "Now take\n\nalpha = 3\n\nand look.",
        "Note: we vary the\nmode: one run at a time.",
        "start here",
        "```\nalpha = 3\nview: Matrix\n```",
        "### Question\nWhich?\n### Answer\nalpha = 0.25",
    ],
)
def test_prose_that_looks_like_a_setting_stays_prose(write, prose):
    (step,) = read_lesson(write("a.md", f"{HEAD}{prose}")).steps
    assert not step.setup.settings and not step.setup.view and not step.slips
    assert re.findall(r"\w+", prose)[-1] in step.html


def test_a_code_page_is_not_guessed(write):
    with pytest.raises(ex.InputError, match="line 6: this is not UTF-8"):
        read_lesson(write("a.md", f"{HEAD}\nRaise α.".encode("cp1253")))


def test_a_step_can_open_the_lecturers_own_tables(write):
    write("edges.csv", "from,to,km,minutes\na,b,1,7\n")
    write("nodes.csv", "node,supply\na,-2\nb,2\n")
    text = "# T\n## S\nfile: edges.csv, nodes.csv\nread.cost: minutes\nread.directed: no\nregulariser: exact"
    session = opened("town")
    read_lesson(write("a.md", text)).steps[0].setup.open(session)
    assert finish(session).value == 14


def test_a_folder_comes_first_and_is_read_again_when_it_changes(write, tmp_path):
    for name in ("10-late.md", "2 early.txt", "blur.md", "README.md", ".swap.md", "notes.pdf"):
        write(name, HEAD if name[0] in "12b" else "No lesson.")
    library = Library(tmp_path)
    assert list(library.lessons()) == ["early", "late", *ours()]
    assert library.lessons()["blur"].title == "Mine"
    write("blur.md", f"{HEAD}alpha: big")
    assert library.lessons()["blur"].title == "Mine" and "blur.md, line 5" in library.mistake
    os.remove(tmp_path / "blur.md")
    assert library.lessons()["blur"] is ours()["blur"] and not library.mistake


def test_data_is_no_lesson_and_is_read_again_wherever_it_lies(write, tmp_path):
    (tmp_path / "data").mkdir()
    write("nodes.txt", "## Supplies\nnode supply\na 2\nb -2\n")
    write("unused.txt", "# from to cost\n1 2 3\n")
    write("empty.txt", "")
    write("data/edges.csv", "from,to,cost\na,b,1\n")
    write("a.txt", "# T\n## S\nfile: data/edges.csv, nodes.txt")
    library = Library(tmp_path)

    def costs():
        assert list(library.lessons()) == ["a", *ours()]
        return library.lessons()["a"].steps[0].setup.draft.cost.tolist()

    before, edition = costs(), library.edition
    os.remove(tmp_path / "data" / "edges.csv")
    assert costs() == before == [1] and "no file 'data/edges.csv'" in library.mistake
    write("data/edges.csv", "from,to,cost\na,b,25\n")
    assert costs() == [25] and not library.mistake and library.edition != edition
    write("untitled.txt", "## S\npreset: town")
    assert costs() == [25] and "untitled.txt, line 1" in library.mistake


def test_the_commands_list_every_files_mistake_and_start_nothing(write, tmp_path, capsys):
    with pytest.raises(ex.InputError, match="has no lessons"):
        lessons_in(tmp_path)
    write("a.md", f"{HEAD}mode: fast")
    write("b.md", "Hello")
    for words in (["serve", "--no-browser"], ["course", str(tmp_path / "site")]):
        assert main([*words, "--lessons", str(tmp_path)]) == 2
        assert re.findall(r"(\w).md, line (\d)", capsys.readouterr().err) == [
            ("a", "5"),
            ("b", "1"),
        ]
    assert main(["serve", "--lessons", str(tmp_path / "absent")]) == 2
    assert not (tmp_path / "site").exists()


def runs(session):
    return session.solvers.runs(), session.view, session.solvers.matching


@pytest.mark.parametrize("preset", [*GRAPHS, *COUPLINGS])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"mode": "one", "regulariser": "KL", "method": "active-set", "schedule": "geometric"},
        {"mode": "race", "method": "flow-sinkhorn", "options": {"form": "scaling", "x": 1}},
    ],
    ids=["as picked", "stale solver", "options"],
)
def test_a_copied_step_brings_the_scene_back(write, preset, settings):
    session, other = opened(preset), opened(preset)
    actions.pick_preset(session, preset, **settings)
    try:
        wanted = runs(session)
    except ex.InputError:
        with pytest.raises(ex.InputError, match="no race"):
            as_step(session, "")
        return
    read_lesson(write("a.md", f"# T\n{as_step(session, '')}")).steps[0].setup.open(other)
    assert runs(other) == wanted


def test_an_edited_scene_is_copied_with_its_file(write):
    session, other = opened("two-routes", regulariser="L2", alpha=0.5), opened("town")
    actions.edit(session, session.drawing.changed(0, cost=9))
    write("mine.npz", exports.export(session, "scene").data())
    read_lesson(write("a.md", f"# T\n{as_step(session, 'mine.npz')}")).steps[0].setup.open(other)
    assert finish(other).flow == pytest.approx([0, 0, 2, 2]) and other.settings.alpha == 0.5


def test_the_lessons_of_an_earlier_release_open_whole():
    folder = Path(__file__).parents[2] / "saved" / "lessons-173b0f7"
    lessons = lessons_in(folder)
    assert len(lessons) == 8
    for lesson, path in zip(lessons.values(), sorted(folder.iterdir()), strict=True):
        text = path.read_text(encoding="utf-8")
        assert [step.title for step in lesson.steps] == re.findall("(?m)^## (.*)", text)
        assert sum(bool(step.question) for step in lesson.steps) == text.count("### Question")
    every = [*lessons.values(), *ours().values()]
    assert not any(step.slips for lesson in every for step in lesson.steps)

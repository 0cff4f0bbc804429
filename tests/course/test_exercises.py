"""The notebooks as a student works through them, in this process."""

import re
from types import SimpleNamespace

import holoviews as hv
import numpy as np
import pytest
from bokeh.models import Plot

import explorer as ex
from explorer import course
from explorer.app.couplings.presets import PRESETS
from explorer.course.exercises.registry import EXERCISES
from explorer.course.site.running import cells_of, notebooks, run, solutions_of
from tests.course import claims
from tests.course.slips import SLIPS


@pytest.mark.parametrize("path", notebooks(), ids=lambda path: path.stem)
def test_each_exercise_waits_hints_and_accepts_and_the_prose_is_true(path):
    names, cells, solutions = {}, cells_of(path), solutions_of(path)
    assert [cell.exercise for cell in cells if cell.exercise] == list(solutions)
    for cell in filter(lambda cell: cell.is_code, cells):
        printed = run(cell.text, names).printed
        if cell.exercise:
            solved = solutions[cell.exercise].code
            assert printed.startswith("Waiting")
            wrong = run(solved.replace(*SLIPS[cell.exercise], 1), names).printed
            assert re.fullmatch(r"Not yet\. (?!Trying).+\nHint: .+\n", wrong), wrong
            assert run(solved, names).printed.startswith("Right")
            # A solution is the exercise with its blanks filled, and nothing else changed.
            pattern = ".+".join(map(re.escape, re.sub(r"\s", "", cell.text).split("...")))
            assert re.fullmatch(pattern, re.sub(r"\s", "", solved))
    prose = "\n".join(cell.text for cell in cells if not cell.is_code)
    assert len(solutions) >= 3
    for part in ("By the end you can", "**primal**", "**dual**", "$$", "`ex.iterate", "## Sources"):
        assert part in prose
    getattr(claims, path.stem[2:].replace("-", "_"))(SimpleNamespace(**names))


def test_every_judge_belongs_to_one_exercise():
    used = [name for path in notebooks() for name in solutions_of(path)]
    assert sorted(used) == sorted(EXERCISES) == sorted(SLIPS)


def test_charts_in_a_row_keep_their_own_axes():
    charts = [course.chart([0, 1], {"y": [0, top]}) for top in (1, 100)]
    figures = hv.render(course.row(*charts), "bokeh").select({"type": Plot})
    assert sorted(figure.y_range.end for figure in figures) == pytest.approx([1.04, 104])


def silent(*_):
    return iter(())


def broken(*_):
    raise ValueError("no")


@pytest.mark.parametrize(
    "answer",
    [0.123, np.nan, "text", [], {}, np.zeros(3), silent, broken, lambda *_: None, lambda *_: 0.0],
    ids=range(10),
)
def test_no_check_passes_or_raises_on_nonsense(answer, capsys):
    for name in EXERCISES:
        course.check(name, answer)
        assert re.match(r"Not yet\. .*\nHint: ", capsys.readouterr().out, re.S), name


def test_an_index_with_dots_is_no_blank_and_an_error_names_its_line(capsys):
    def c_transform(cost, g):
        return (cost[...] - g[..., :]).min(axis=1)

    course.check("c-transform", c_transform)
    course.check("c-transform", broken)
    assert re.match(
        r'Right.*\n.*ValueError, at `raise ValueError\("no"\)`', capsys.readouterr().out
    )


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: course.check("absent", 1), "no exercise 'absent'"),
        (lambda: course.slider(print, a=[1], b=[2]), "one name"),
        (lambda: course.chart([1, 2], {"y": [1, 2, 3]}), "a number for each x"),
        (lambda: course.picture(ex.presets.two_routes(), {"mine": [1, 1]}), "mine"),
        (lambda: course.picture(ex.presets.two_routes(), {"mine": [1, 1, -1, 0]}), "signed=True"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(ex.InputError, match=cause):
        call()


@pytest.mark.parametrize("name", sorted(PRESETS.keys() - {"porous"}))
def test_a_public_coupling_preset_is_the_apps(name):
    ours, apps = getattr(ex.presets, name.replace("-", "_"))(), PRESETS[name].draft().problem()
    for part in ("measures", "weights") if name == "barycenter" else ("a", "b", "cost"):
        np.testing.assert_allclose(getattr(ours, part), getattr(apps, part), atol=1e-15)

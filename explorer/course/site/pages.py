"""The bodies of the site's pages."""

import re
from collections.abc import Mapping
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import holoviews as hv

from explorer.app.couplings.session import CouplingSession
from explorer.app.graphs.session import GraphSession
from explorer.app.lessons.lesson import Lesson, Setup
from explorer.course.showing import Slider
from explorer.course.site import running
from explorer.course.site.figures import Figures, slider
from explorer.course.site.frames import scene
from explorer.course.site.markup import code
from explorer.views.render.prose import as_html


def lesson_page(lesson: Lesson, figures: Figures) -> str:
    parts = [f'<div class="prose"><h1>{escape(lesson.title)}</h1>{lesson.summary}</div>']
    for k, step in enumerate(lesson.steps, 1):
        scenes = f'<div class="scene">{_scene(step.setup, figures)}</div>'
        if step.question and step.question.setup:
            scenes += f'<div class="scene" hidden>{_scene(step.question.setup, figures)}</div>'
        title = f"{k}. {escape(step.title)}" if step.title else f"Step {k}"
        parts.append(
            f'<section class="step" id="step-{k}"><div class="prose"><h2>{title}</h2>{step.html}</div>'
            f"{scenes}</section>"
        )
    return "\n".join(parts)


def _scene(setup: Setup, figures: Figures) -> str:
    session = GraphSession() if setup.page == "Graphs" else CouplingSession()
    setup.open(session)
    return scene(session, figures, setup.controls, setup.slider)


def notebook_page(path: Path, figures: Figures, with_solutions: bool) -> str:
    """As a student finds it, with no exercise answered."""
    solutions = running.solutions_of(path) if with_solutions else {}
    names: dict[str, Any] = {"__name__": "notebook"}
    parts: list[str | running.Output] = []
    for cell in running.cells_of(path):
        if not cell.is_code:
            html = re.sub(r'(href="\d[\w-]+)\.ipynb"', r'\1.html"', as_html(cell.text))
            parts.append(f'<div class="prose">{html}</div>')
            continue
        output = running.run(cell.text, names)
        # Drawing a live explorer closes it, so that waits until the later cells have read from it.
        is_live = hasattr(output.value, "_session")
        parts += [code(cell.text), output if is_live else _output(output, figures)]
        if solution := solutions.get(cell.exercise or ""):
            parts.append(
                f'<details><summary>Solution</summary><div class="prose">{as_html(solution.prose)}'
                f"</div>{code(solution.code)}</details>"
            )
    return "\n".join(each if isinstance(each, str) else _output(each, figures) for each in parts)


def _output(output: running.Output, figures: Figures) -> str:
    printed, value = output
    text = f'<pre class="printed">{escape(printed.rstrip())}</pre>' if printed else ""
    if value is None:
        return text
    if isinstance(value, Slider):
        frames = [
            (label, _output(running.captured(partial(value.draw, **{value.name: each})), figures))
            for label, each in zip(value.labels, value.values, strict=True)
        ]
        return text + slider(value.name, frames, value.first)
    if isinstance(value, (hv.Overlay, hv.Layout)):
        drawn = [each._picture for each in (value if isinstance(value, hv.Layout) else [value])]
        return text + figures.row([picture for picture, _ in drawn], drawn[0][1])
    if hasattr(value, "_session"):
        note = '<p class="note">In Jupyter, this is the live explorer.</p>'
        return text + note + scene(value._session, figures, ())
    if hasattr(value, "_repr_html_"):
        return f'{text}<div class="table" tabindex="0">{value._repr_html_()}</div>'
    return f'{text}<pre class="printed">{escape(repr(value))}</pre>'


def heading_of(path: Path) -> tuple[str, str]:
    """A notebook's title, and the question that it opens with."""
    title, question, *_ = running.cells_of(path)[0].text.split("\n\n")
    return title.removeprefix("# "), as_html(question.strip("*"), inline=True)


def index_page(lessons: Mapping[str, Lesson], notebooks: Mapping[str, tuple[str, str]]) -> str:
    """Both are by the names of their pages."""
    short = "".join(
        f'<li><a href="{escape(page)}">{escape(lesson.title)}</a>'
        f"<span>{escape(' · '.join(filter(None, (step.title for step in lesson.steps))))}</span></li>"
        for page, lesson in lessons.items()
    )
    long = "".join(
        f'<li><a href="{page}">{escape(title)}</a><span>{question}</span></li>'
        for page, (title, question) in notebooks.items()
    )
    return (
        '<div class="prose"><h1>Seeing optimal transport</h1><p>How to move mass at the least cost, and '
        "what an entropic or a quadratic penalty does to the answer. You need linear algebra, and for the "
        "notebooks some NumPy.</p></div>"
        '<div class="contents"><section><h2>Lessons</h2><p>A few minutes each: a picture, a slider, and '
        f"sometimes a prediction to make.</p><ol>{short}</ol></section>"
        "<section><h2>Notebooks</h2><p>The mathematics, the algorithms and the exercises. To have your "
        "answers checked, open them with <code>explorer lab</code>.</p>"
        f'<ol start="0">{long}</ol></section></div>'
    )

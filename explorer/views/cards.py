"""How a notebook shows our objects: mostly as a few facts beside a small picture."""

import base64
from collections.abc import Iterable
from html import escape
from itertools import islice
from typing import Any

import numpy as np

from explorer.analysis.audit import Audit
from explorer.errors import UnsupportedError
from explorer.io.reading import Reading
from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem
from explorer.problems.reading.summaries import first_cells, is_shown, roles_in, summary
from explorer.solvers.given import is_given
from explorer.solvers.state import Result, State
from explorer.views import words
from explorer.views.canvas.picture import Picture, number
from explorer.views.flows.embedding import Embedding
from explorer.views.flows.graph import bare_flow_picture
from explorer.views.flows.highlights import audit_highlights
from explorer.views.render.files import small_png
from explorer.views.stills import pictures_of

_SIZE = 380, 250
_CELL = 'style="text-align: left; vertical-align: top; padding: 2px 10px 2px 0"'
_SIDE_BY_SIDE = 'style="display: flex; flex-wrap: wrap; gap: 16px; align-items: center"'
# Looking at a value should be quick, so a larger problem has no picture.
_MOST_ARCS, _MOST_BINS = 200_000, 70_000
_MOST_COLUMNS = 30


def card(subject: Any) -> str:
    if isinstance(subject, Reading):
        return _of_reading(subject)
    problem = (
        subject._problem if isinstance(subject, Audit) else getattr(subject, "problem", subject)
    )
    facts = (
        _of_audit(subject)
        if isinstance(subject, Audit)
        else _of_state(subject)
        if isinstance(subject, State)
        else _of_problem(subject)
    )
    rows = "".join(
        f"<tr><th {_CELL}>{name}</th><td {_CELL}>{escape(text)}</td></tr>"
        for name, text in facts.items()
    )
    table = (
        f'<div style="max-width: 30em"><b>{type(subject).__name__}</b><table>{rows}</table></div>'
    )
    return f"<div {_SIDE_BY_SIDE}>{_image(subject, problem)}{table}</div>"


def _of_reading(reading: Reading) -> str:
    """Each table's first rows under their roles, and then the notes."""

    def row(cells: Iterable[Any], tag: str = "td") -> str:
        return (
            f"<tr>{''.join(f'<{tag} {_CELL}>{escape(str(cell))}</{tag}>' for cell in cells)}</tr>"
        )

    parts = [f"<b>Reading</b> {escape(reading._totals())}"]
    for table in filter(is_shown, reading._tables):
        columns = list(islice(roles_in(table), _MOST_COLUMNS))
        cells = zip(*(first_cells(table, name) for name, _, _ in columns), strict=True)
        head = row((role for _, role, _ in columns), "th") + row(
            (name for name, _, _ in columns), "th"
        )
        parts.append(f"<p><b>{escape(table.key)}</b>: {escape(summary(table))}</p>")
        parts.append(f"<table>{head}{''.join(map(row, cells))}</table>" * bool(columns))
    notes = (
        f"<li>{'<b>Check:</b> ' * n.serious}{escape(n.worded())}</li>" for n in reading._said()
    )
    # MathJax would take a user's dollar signs for a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}<ul>{"".join(notes)}</ul></div>'


def _image(subject: Any, problem: Any) -> str:
    if problem is None:
        return ""
    is_flow = isinstance(problem, FlowProblem)
    if (problem.n_arcs > _MOST_ARCS) if is_flow else (max(problem._ground.shape) > _MOST_BINS):
        return ""
    try:
        picture = _picture(subject)
    except UnsupportedError:
        return ""
    data, (width, height) = base64.b64encode(small_png(picture, *_SIZE)).decode(), _SIZE
    return f'<img alt="Its picture" width="{width}" height="{height}" src="data:image/png;base64,{data}">'


def _picture(subject: Any) -> Picture:
    if isinstance(subject, Audit):
        return bare_flow_picture(
            Embedding(subject._problem).fitted(_SIZE),
            subject.flow,
            subject.imbalance,
            audit_highlights(subject),
            _SIZE,
        )
    if isinstance(subject, (State, FlowProblem)):
        return next(pictures_of([subject], size=_SIZE))
    # In a wide picture the measures themselves are shown.
    of_images = isinstance(subject, CouplingProblem) and len(subject.shape or ()) == 2
    return next(pictures_of([subject], "Source and target" if of_images else None))


def _of_problem(problem: Any) -> dict[str, str]:
    if isinstance(problem, BarycenterProblem):
        return {
            "measures": f"{len(problem.weights)}, of {problem.measures.shape[1]:,} bins",
            "weights": ", ".join(map(number, problem.weights)),
        }
    if isinstance(problem, FlowProblem):
        facts = {"size": f"{problem.n_nodes:,} nodes, {problem.n_arcs:,} arcs"}
        sides = {"sources": np.maximum(problem.supply, 0), "sinks": np.maximum(-problem.supply, 0)}
    else:
        facts, sides = (
            {"size": f"{len(problem.a):,} × {len(problem.b):,} bins"},
            {"sources": problem.a, "targets": problem.b},
        )
    facts |= {
        name: f"{np.count_nonzero(mass):,}, with {number(mass.sum(), 6)} in all"
        if mass.any()
        else "none"
        for name, mass in sides.items()
    }
    if isinstance(problem, FlowProblem) and problem.n_arcs:
        facts["costs"] = " to ".join(map(number, sorted({problem.cost.min(), problem.cost.max()})))
        for name, limits in (("arcs", problem.capacity), ("nodes", problem.node_capacity)):
            if limits is not None:
                facts[f"{name} with a capacity"] = f"{np.isfinite(limits).sum():,}"
    if softness := getattr(problem, "unbalanced", None):
        each = [
            f"soft, at λ = {number(own)}" if own < np.inf else "fixed" for own in np.ravel(softness)
        ]
        facts["marginals"] = each[0] if len(each) == 1 else "source {}; target {}".format(*each)
    if moved := getattr(problem, "moved", None):
        return facts | {"partial": f"only {number(moved, 6)} is moved"}
    return facts | (
        {"partial": "only the smaller total is moved"} if getattr(problem, "partial", False) else {}
    )


def _of_state(state: State) -> dict[str, str]:
    facts = (
        {"status": str(state.status) if state.converged else state.message}
        if isinstance(state, Result)
        else {}
    )
    facts |= {
        "objective": words.regularisation(state),
        "method": f"{state.method}, step {state.n_iters:,}",
        "cost": number(state.value_linear, 8),
        f"{words.noun(state)} in use": words.in_use(state),
        "residual": number(state.residual, 2),
    }
    if is_given(state):
        del facts["method"]
    remarks = {"partial": words.unmoved(state), "soft marginals": words.made_or_destroyed(state)}
    return facts | {name: text.strip() for name, text in remarks.items() if text}


def _of_audit(audit: Audit) -> dict[str, str]:
    optimum = "none is feasible" if np.isnan(audit.optimum) else number(audit.optimum, 8)
    return {"verdict": audit.message, "cost": number(audit.cost, 8), "optimum": optimum}

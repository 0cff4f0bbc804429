"""How the public objects display in a notebook. Their own layers know nothing of pictures."""

from typing import Any

from explorer.analysis.audit import Audit
from explorer.io.reading import Reading
from explorer.problems.barycenter import BarycenterProblem
from explorer.problems.coupling import CouplingProblem
from explorer.problems.flow import FlowProblem
from explorer.solvers.state import State


def _as_html(subject: Any) -> str:
    from explorer.views.cards import card

    return card(subject)


def give_cards() -> None:
    for kind in (FlowProblem, CouplingProblem, BarycenterProblem, State, Audit, Reading):
        kind._repr_html_ = _as_html  # type: ignore[union-attr]

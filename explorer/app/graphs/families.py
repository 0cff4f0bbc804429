"""The papers' families of generated graphs, by size and seed."""

from collections.abc import Callable
from typing import Any

import panel as pn

from explorer.app.graphs.draft import Drawing
from explorer.app.playback.worker import Job
from explorer.app.ui import widgets as w
from explorer.app.workspace import actions
from explorer.app.workspace.notice import Notice
from explorer.app.workspace.session import Session
from explorer.errors import InputError
from explorer.problems import checks, generators
from explorer.problems.flow import FlowProblem
from explorer.problems.numerals import finite

_LEAST_NODES, _MOST_NODES = 4, 100_000
# Past this many nodes, making one is heavy work.
_LIGHT = 2000


def _grid(n_nodes: int, seed: int) -> FlowProblem:
    return generators.grid(round(n_nodes**0.5), seed=seed)


_FAMILIES: dict[str, Callable[..., FlowProblem]] = {
    "Grid": _grid,
    "Delaunay mesh": generators.delaunay,
    "Heavy-tailed degrees": generators.heavy_tailed,
    "Uniform-MCF style": generators.uniform_mcf,
    "NETGEN style, with capacities": generators.netgen,
}


def _generated(family: str, nodes: float, seed: float) -> Drawing:
    if not _LEAST_NODES <= checks.whole("Nodes", nodes) <= _MOST_NODES:
        raise InputError(f"Nodes must be from {_LEAST_NODES} to {_MOST_NODES:,}.")
    drawing = Drawing.of(_FAMILIES[family](int(nodes), seed=checks.whole("Seed", seed))._graph())
    drawing.prepare()
    return drawing


def family_widgets(session: Session) -> list[Any]:
    family = w.styled(
        pn.widgets.Select, label="Family", options=list(_FAMILIES), value="Delaunay mesh"
    )
    nodes, seed = w.box("Nodes", value="300"), w.box("Seed", value="0")

    def generate() -> None:
        try:
            chosen = family.value, finite(nodes.value), finite(seed.value or "0")
        except InputError as error:
            return session.screen.refuse(error)
        session.screen.tell(Notice("Generating…", "hint"))
        job = Job.call(lambda: _generated(*chosen), chosen[1] > _LIGHT)
        session.jobs.start("generate", job, finish)

    def finish(job: Job) -> None:
        try:
            if job.error:
                raise job.error
            session.claim(job.value)
        except InputError as error:
            return session.screen.refuse(error)
        actions.open_draft(session, job.value)

    return [family, w.row(nodes, seed, w.button("Generate", generate, width=80))]

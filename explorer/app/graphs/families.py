"""The papers' families of generated graphs, by size and seed."""

from collections.abc import Callable
from typing import Any

import panel as pn

from explorer.app.graphs.draft import Drawing
from explorer.app.playback.worker import Job
from explorer.app.ui import widgets as w
from explorer.app.workspace.notice import Notice
from explorer.app.workspace.session import Session
from explorer.errors import InputError
from explorer.problems import checks, generators
from explorer.problems.flow import FlowProblem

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


def _generated(family: str, nodes: Any, seed: Any) -> Drawing:
    if not _LEAST_NODES <= checks.whole("Nodes", nodes or 0) <= _MOST_NODES:
        raise InputError(f"Nodes must be from {_LEAST_NODES} to {_MOST_NODES:,}.")
    drawing = Drawing.of(
        _FAMILIES[family](int(nodes), seed=checks.whole("Seed", seed or 0))._graph()
    )
    drawing.embedding.prepare()
    return drawing


def family_widgets(session: Session, open_draft: Callable[[Drawing], None]) -> list[Any]:
    family = w.styled(
        pn.widgets.Select, label="Family", options=list(_FAMILIES), value="Delaunay mesh"
    )
    nodes, seed = (
        w.styled(w.NumberBox, session.refuse, 300, label="Nodes"),
        w.styled(w.NumberBox, session.refuse, 0, label="Seed"),
    )

    def generate() -> None:
        chosen = family.value, nodes.value, seed.value
        session.tell(Notice("Generating…", "hint"))
        job = Job.call(lambda: _generated(*chosen), (nodes.value or 0) > _LIGHT)
        session.jobs.start("load", job, finish)

    def finish(job: Job) -> None:
        if job.error:
            session.refuse(job.error)
        elif session.admits(job.value):
            open_draft(job.value)

    return [family, w.row(nodes, seed, w.button("Generate", generate, width=80))]

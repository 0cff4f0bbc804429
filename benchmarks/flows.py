"""Flow solvers against their peers."""

import time
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

import explorer as ex
from benchmarks import instances, peers
from benchmarks.report import (
    alternated,
    finished,
    geometric_mean,
    ratio,
    row,
    seconds,
    table,
    timed,
)
from explorer.backends.flows.arcs import Arcs
from explorer.solvers.loop import reg_scale


def against_clarabel(
    problem: ex.FlowProblem, share: float, kind: str | ex.Tsallis
) -> tuple[float, list[str]]:
    reg = share * reg_scale(problem, kind)
    (ours, result), (theirs, (status, flow)) = alternated(
        partial(ex.solve, problem, reg, kind), peers.clarabel(problem, reg, kind), budget=5
    )
    apart = np.abs(flow - result.flow).sum() / result.flow.sum()
    remark = "" if status == "Solved" else f", {status}"
    cells = [f"{share:g}", finished(ours, result), seconds(theirs) + remark]
    if status not in ("Solved", "AlmostSolved"):  # There is no equal accuracy to compare at.
        return np.nan, [*cells, "", ""]
    return theirs / ours, [*cells, ratio(theirs / ours), f"{apart:.0e}"]


def quadratic(roads: Path | None) -> None:
    table(
        "L2 to 1e-8",
        "Graph",
        "reg / scale",
        "Ours",
        "Clarabel",
        "Faster",
        "Flows differ",
        "OSQP",
    )
    gains = []
    for name, problem in instances.graphs(roads).items():
        for share in (1, 0.001):
            gain, cells = against_clarabel(problem, share, "L2")
            taken, status = timed(peers.osqp(problem, share * reg_scale(problem, "L2")), 1)
            row(name, *cells, seconds(taken) + ("" if status == "solved" else ", unfinished"))
            gains.append(gain)
    row(
        "Geometric mean",
        "",
        "",
        "",
        ratio(geometric_mean(gains)),
        "",
        "",
    )


def entropic(roads: Path | None) -> None:
    table("KL to 1e-8", "Graph", "reg / mean cost", "Ours", "Clarabel", "Faster", "Flows differ")
    for name, problem in instances.graphs(roads).items():
        for share in (1, 0.1, 0.01, 0.001):
            row(name, *against_clarabel(problem, share, "KL")[1])
    table("KL at reg = 0.01 × cost, against an exact solve", "Graph", "Ours", "LEMON", "Faster")
    problem = instances.image_grid(256)
    (ours, _), (theirs, _) = alternated(
        partial(ex.solve, problem, 0.01 * reg_scale(problem, "KL")), peers.lemon(problem), budget=15
    )
    row("256² image grid", seconds(ours), seconds(theirs), ratio(theirs / ours))


def exact(roads: Path | None) -> None:
    table(
        "Exact",
        "Graph",
        "Ours",
        "LEMON",
        "Ours / LEMON",
        "Costs differ",
        "HiGHS",
        "networkx",
    )
    for name, problem in instances.graphs(roads).items():
        (ours, result), (theirs, value) = alternated(
            partial(ex.solve, problem), peers.lemon(problem)
        )
        highs, answer = timed(peers.highs(problem), 1)
        cells = (
            seconds(highs) + ", unfinished" * (not answer.success),
            seconds(timed(peers.networkx(problem), 1)[0]),
        )
        row(
            name,
            seconds(ours),
            seconds(theirs),
            ratio(ours / theirs),
            f"{abs(value / result.value - 1):.0e}",
            *cells,
        )


def _moved_sources(problem: ex.FlowProblem) -> list[ex.FlowProblem]:
    """The problem with one source moved to a neighbour, for each of five sources."""
    moved = []
    for source in np.flatnonzero(problem.supply > 0)[:5]:
        supply = problem.supply.copy()
        supply[problem.heads[problem.tails == source][0]] += supply[source]
        supply[source] = 0
        moved.append(problem.replace(supply=supply))
    return moved


def warm(_: Path | None) -> None:
    table("Re-solving on 2,000 edges", "Regulariser", "Change", "Warm", "Cold", "Faster")
    problem = ex.generators.delaunay(675)
    for kind, share in (("KL", 0.3), ("KL", 0.01), ("L2", 1), ("L2", 0.01)):
        reg = share * reg_scale(problem, kind)
        before = ex.solve(problem, reg, kind)
        changes = {
            "reg by 20%": [(problem, 0.8 * reg), (problem, 1.2 * reg)],
            "one source moved": [(p, reg) for p in _moved_sources(problem)],
        }
        for name, cases in changes.items():
            ours, cold = (
                float(
                    np.mean(
                        [timed(partial(ex.solve, *case, kind, init=init), 7)[0] for case in cases]
                    )
                )
                for init in (before, None)
            )
            row(
                f"{kind}, {share:g} × scale",
                name,
                seconds(ours),
                seconds(cold),
                ratio(cold / ours),
            )


def step(_: Path | None) -> None:
    table("One flow-sinkhorn step on 1M arcs", "Graph", "Step", "CSR product", "Ratio")
    for name, problem in (
        ("500² grid", ex.generators.grid(501)),
        ("Uniform-MCF", ex.generators.uniform_mcf(62_000)),
    ):
        states = ex.iterate(problem, 0.1 * reg_scale(problem, "KL"), method="flow-sinkhorn")
        next(states)
        started = time.perf_counter()
        count = sum(1 for _ in islice(states, 300))
        ours = (time.perf_counter() - started) / count
        matrix = Arcs(problem.n_nodes, problem.tails, problem.heads).matrix(problem.cost)
        theirs = timed(lambda m=matrix, v=problem.supply: [(m @ v)[0] for _ in range(100)])[0] / 100
        row(name, seconds(ours), seconds(theirs), ratio(ours / theirs))


def cure(_: Path | None) -> None:
    table("`cure` on grids of capacity 1", "Arcs", "Time", "Ratio to the row above")
    before = 0.0
    for side in (36, 112, 353):
        problem = ex.generators.grid(side).replace(capacity=1.0)
        taken = timed(partial(ex.cure, problem))[0]
        row(f"{problem.n_arcs:,}", seconds(taken), ratio(taken / before) if before else "")
        before = taken

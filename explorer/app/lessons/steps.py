"""Each lesson's steps: a text, and the scene that goes with it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer.app.graphs.draft import Drawing
from explorer.app.workspace.parts import matched


@dataclass(frozen=True)
class Step:
    """`controls` names the parts of the sidebar to show, and `edit` changes the preset first."""

    text: str
    preset: str
    settings: dict[str, Any]
    controls: tuple[str, ...] = ()
    view: str | None = None
    layers: tuple[str, ...] = ("flow", "potentials", "saturated")
    chart: str = "Error"
    edit: Callable[[Any], Any] | None = None


def _kl(epsilon: float, **more: Any) -> dict[str, Any]:
    return {"regulariser": "KL", "epsilon": epsilon, **more}


def _l2(alpha: float, **more: Any) -> dict[str, Any]:
    return {"regulariser": "L2", "alpha": alpha, **more}


def _narrowed(drawing: Drawing) -> Drawing:
    return drawing.changed(int(np.flatnonzero(np.isfinite(drawing.capacity))[0]), capacity=0.5)


_EXACT = {"regulariser": "exact"}
_FLOW, _ACTIVE, _IMBALANCE = ("flow",), ("flow", "active"), ("flow", "imbalance")
_STRENGTH, _STAGED = ("strength",), {"schedule": "geometric", "factor": 0.5}

LESSONS: dict[str, tuple[str, tuple[Step, ...]]] = {
    "blur": (
        "Blur or sparsity",
        (
            Step(
                "Mass must get from the triangles to the squares. On a grid many routes tie for "
                "cheapest, and the linear program picks among them at whim. Grey edges carry "
                "exactly nothing.",
                "obstacles",
                _EXACT,
                layers=_FLOW,
            ),
            Step(
                "Entropy shares the mass among the ties, and leaks a little onto every other "
                "edge too: none is left grey. Raise ε until flow runs both ways along the same "
                "edge.",
                "obstacles",
                _kl(0.2),
                _STRENGTH,
                layers=_FLOW,
            ),
            Step(
                "A quadratic penalty also shares among ties, but a detour stays at exactly zero "
                "until it pays. Raise α and watch grey edges open.",
                "obstacles",
                _l2(0.1),
                _STRENGTH,
                layers=_FLOW,
            ),
            Step(
                "ε and α have different units, so here both are set to cost the same share above "
                "the optimum. Move that share. In the chart, the entropic curve has a long tail "
                "where the other two fall off a cliff.",
                "obstacles",
                _kl(0.2, alpha=0.1, **matched(2)),
                ("strength", "match"),
                layers=_FLOW,
            ),
            Step(
                "The same holds between pictures. Point at the small disc, and see where that "
                "pixel's mass lands: on a few pixels, on every one, or on a patch with a sharp edge.",
                "discs",
                _kl(0.002, **matched(2.5)),
                _STRENGTH,
                "Landing",
            ),
            Step(
                "Here is why. Each point of the polygon is a plan, and on each side one of its "
                "entries is 0. Entropy's slope is infinite there, so its path keeps off the sides. "
                "The quadratic path meets a side and runs along it. Drag the green arrow.",
                "two-by-three",
                _kl(0.2, **matched(4)),
                _STRENGTH,
                "Geometry",
            ),
        ),
    ),
    "threshold": (
        "When a penalty is free",
        (
            Step(
                "The upper route costs 5 and the lower 6. With this small α the answer is still "
                "exactly optimal. Raise α to find where the lower route opens.",
                "two-routes",
                _l2(0.1),
                _STRENGTH,
            ),
            Step(
                "This is the whole path. Drag along any chart. Below α = 0.25 nothing changes: "
                "two arcs carrying 2 each add 4α to the route's marginal cost, and that must "
                "reach 1.",
                "two-routes",
                _l2(0.1, mode="path"),
            ),
            Step(
                "Entropy has no such threshold. The lower route's share is about exp(−1 / 2ε): "
                "tiny, but never zero.",
                "two-routes",
                _kl(0.2, mode="path"),
            ),
        ),
    ),
    "potentials": (
        "Potentials are prices",
        (
            Step(
                "Colour is the potential. Flow runs only where the potential falls by exactly "
                "the edge's cost. Click a used edge, then a grey one, and read their slacks.",
                "planar",
                _EXACT,
            ),
            Step(
                "With entropy, each edge carries exp(slack / ε). Click an edge to see the "
                "numbers, or a source to see where its mass goes.",
                "planar",
                _kl(0.15),
                _STRENGTH,
            ),
            Step(
                "Any potentials give a lower bound on the cost, and any feasible flow an upper "
                "one. Watch the band in the chart close on the optimum as ε falls.",
                "planar",
                _kl(0.01, **_STAGED),
                chart="Bracket",
            ),
        ),
    ),
    "flow-sinkhorn": (
        "Why Sinkhorn slows",
        (
            Step(
                "Each node moves its potential halfway to its own balance. Green marks mass "
                "piling up and purple marks a shortage. See them diffuse until they meet.",
                "planar",
                _kl(0.5, method="flow-sinkhorn"),
                layers=_IMBALANCE,
            ),
            Step(
                "A step moves a potential by about ε, but the potentials must still span the "
                "graph. Halve ε and count the steps again: press Play to start from cold.",
                "planar",
                _kl(0.05, method="flow-sinkhorn"),
                ("strength", "schedule"),
                layers=_IMBALANCE,
            ),
            Step(
                "The interior point solves a Laplacian system at each step, so news crosses the "
                "graph at once. Both reach the same flow.",
                "planar",
                _kl(0.1, method="flow-sinkhorn", rival="interior-point", mode="race"),
                _STRENGTH,
                layers=_IMBALANCE,
            ),
            Step(
                "The same steps on exp(potential / ε) overflow. Switch the form to log.",
                "two-routes",
                _kl(0.003, method="flow-sinkhorn", options={"form": "scaling"}),
                ("solver",),
            ),
        ),
    ),
    "active-set": (
        "Active sets",
        (
            Step(
                "An edge is active when its slack is positive. Each step goes only as far as the "
                "next change. Pause, then Step: the edge that enters turns green, and one that "
                "leaves turns red.",
                "planar",
                _l2(0.1, method="active-set"),
                layers=_ACTIVE,
                chart="Barcode",
            ),
            Step(
                "Every second step solves a Laplacian system on the active edges. Gradient steps "
                "alone find the same edges, and then crawl.",
                "planar",
                _l2(0.1, method="active-set", rival="gradient", mode="race"),
                layers=_ACTIVE,
            ),
            Step(
                "The active set mostly grows with α, but not always. In the barcode, look for a "
                "row that turns white again to the right.",
                "planar",
                _l2(0.1, mode="path"),
                layers=_FLOW,
            ),
        ),
    ),
    "capacities": (
        "Capacities and cuts",
        (
            Step(
                "The middle bridge is shortest but takes only 2. Its potential falls by more "
                "than its cost: the difference is what one more unit of capacity would save. "
                "Click it.",
                "bottleneck",
                _EXACT,
            ),
            Step(
                "OFT-Sinkhorn clips each edge to its capacity at every step. Red edges are full.",
                "bottleneck",
                _kl(0.2, method="oft-sinkhorn"),
                _STRENGTH,
            ),
            Step(
                "Now the bridges take 5.5 between them, and 6 must cross. The marked nodes are "
                "the proof. Click a bridge and widen it.",
                "bottleneck",
                _EXACT,
                edit=_narrowed,
            ),
        ),
    ),
    "ladder": (
        "From Sinkhorn to multiscale",
        (
            Step(
                "Sinkhorn rescales the rows, then the columns, until the filled marginals meet "
                "their outlines. Lower ε to sharpen the plan.",
                "histograms",
                _kl(0.004, method="sinkhorn"),
                _STRENGTH,
            ),
            Step(
                "At this ε the plain method overflows. Choose stabilized: it takes the same "
                "steps, and the chart marks each absorption.",
                "histograms",
                _kl(0.0001, method="sinkhorn"),
                ("solver",),
            ),
            Step(
                "Lowering ε in stages saves steps, and at each stage fewer of the kernel's "
                "entries matter. The rest are dropped.",
                "histograms",
                _kl(0.0001, method="sparse", **_STAGED),
                ("schedule",),
                "Kernel",
            ),
            Step(
                "While ε is large a coarse grid will do. Watch the picture sharpen, level by level.",
                "shapes",
                _kl(0.00015, method="multiscale", **_STAGED),
                view="Interpolation",
            ),
        ),
    ),
    "beyond": (
        "Beyond fixed marginals",
        (
            Step(
                "With soft marginals, mass that would have far to go fades instead, and grows "
                "where it is wanted. Raise λ and more of it travels.",
                "growth",
                _kl(0.00015, **_STAGED),
                ("model",),
                "Interpolation",
            ),
            Step(
                "A barycenter averages positions, not brightness. Drag the point in the triangle.",
                "barycenter",
                _kl(0.00015, **_STAGED),
                _STRENGTH,
            ),
            Step(
                "Each time step here is a transport problem, which trades the cost of moving "
                "against pressure and height. The result is the porous-medium equation.",
                "porous",
                _kl(0.00015, **_STAGED),
                ("model",),
            ),
        ),
    ),
}

"""A flow, drawn on its graph."""

from collections.abc import Collection
from typing import Any

import numpy as np

from explorer._arrays import Floats, Ints
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.colours import packed
from explorer.views.canvas.picture import Key, Picture, number
from explorer.views.flows.embedding import Embedding
from explorer.views.flows.scales import FlowScales, levelled
from explorer.views.flows.view import Frame, Highlight

# What a browser paints in good time. Past these counts the picture is simplified, and says so.
_MOST_DASHED, _MOST_HAIRLINES, _MOST_LINES, _MOST_POINTS = 1500, 60_000, 2500, 1200
_MOST_NODES, _MOST_LABELLED = 600, 24


def _largest(values: np.ndarray, among: np.ndarray, most: int) -> Ints:
    chosen = np.flatnonzero(among)
    return chosen if len(chosen) <= most else chosen[np.argpartition(-values[chosen], most)[:most]]


def graph_picture(at: Embedding, frame: Frame) -> Picture:
    return GraphView(at, frame.size).picture(frame)


class GraphView:
    """Draws states of one graph, for a pane of about `size` pixels."""

    def __init__(self, embedding: Embedding, size: tuple[float, float]) -> None:
        self.embedding, self.size, self._graph = embedding, size, embedding.graph
        left, bottom, right, top = embedding.bounds
        self._zoom = min(size[0] / (right - left), size[1] / (top - bottom))
        self._spacing = embedding.spacing * self._zoom
        self._widest = float(
            np.clip(0.26 * self._spacing, min(5, size[0] / 120), min(16, size[0] / 35))
        )
        self._dot = float(np.clip(0.24 * self._spacing, 3, min(20, size[0] / 28)))
        self._labelled = len(self._graph.supply) <= _MOST_LABELLED and self._spacing > 45

    def picture(self, frame: Frame) -> Picture:
        state, scales, layers = frame.state, frame.scales, frame.layers
        picture = Picture(self.embedding.bounds)
        flow = None
        if state is not None and "flow" in layers:
            flow = state.net_flow if "net" in layers else state.flow
        self._nodes(picture, state if "potentials" in layers else None, scales)
        self._arcs(picture, flow, scales)
        marked = [] if state is None else self._marked(state, layers)
        for highlight in (*marked, *frame.highlights):
            self.highlight(picture, highlight, scales, flow)
        if state is not None and "imbalance" in layers:
            self._imbalance(picture, state.imbalance)
        self._terminals(picture)
        return picture

    def _width(self, flow: Floats, scales: FlowScales) -> Floats:
        """Less than proportional, or the thin routes that a regulariser opens would not show."""
        return self._widest * np.minimum(flow / scales.flow, 1.6) ** 0.6

    def _arcs(self, picture: Picture, flow: Floats | None, scales: FlowScales) -> None:
        at, lanes = self.embedding, self.embedding.lanes
        carried = np.zeros(len(lanes)) if flow is None else np.bincount(at.lane, flow, len(lanes))
        idle, used = lanes[carried == 0], carried > 0
        if len(lanes) > _MOST_HAIRLINES:
            ink = colours.Scale("", ("#66727f00", "#66727fa0"), 0, at.density.max())
            picture.add("images", draw.image(ink(at.density), at.bounds))
            picture.key.append(
                Key(
                    "square",
                    colours.GROUND,
                    f"rasterised, but for the {_MOST_LINES:,} largest flows",
                )
            )
        else:
            layer, shape = (
                ("dashes", "dashed") if len(lanes) <= _MOST_DASHED else ("ground", "thin")
            )
            picture.add(layer, draw.hairlines(at.starts[idle], at.ends[idle]))
            picture.key.append(Key(shape, "#b4bbc5", "edge" if flow is None else "exactly 0"))
        if len(lanes) <= _MOST_DASHED and self._spacing > 12:
            one_way = idle[np.bincount(at.lane, minlength=len(lanes))[carried == 0] == 1]
            self._arrows(picture, one_way, min(4 + self._spacing / 15, 11), "#9aa3af")
        if flow is not None:
            self._flow(picture, flow, scales)
            if len(lanes) <= _MOST_HAIRLINES:
                picture.add("faint", draw.hairlines(at.starts[lanes[used]], at.ends[lanes[used]]))
        if self._labelled or len(lanes) <= _MOST_DASHED:
            self._arc_labels(picture, flow)

    def _flow(self, picture: Picture, flow: Floats, scales: FlowScales) -> None:
        """Draw the arcs that are wider than the hairline that every used arc has."""
        at = self.embedding
        wide = _largest(flow, flow >= scales.flow * self._widest ** (-1 / 0.6), _MOST_LINES)
        wide = wide[np.argsort(-flow[wide], kind="stable")]
        width = self._width(flow[wide], scales)
        leading = np.zeros(len(wide), bool)
        leading[np.unique(at.lane[wide], return_index=True)[1]] = True
        tint = colours.Scale("", (colours.FAINT, colours.FLOW), 1, 1 + self._widest / 3)(width)
        colour = np.where(leading, tint, packed(colours.BACKFLOW))
        picture.add("lines", draw.segments(at.starts[wide], at.ends[wide], colour, width))
        size = 1.6 * width + min(8, self._spacing / 8 + 2)
        fits = np.hypot(*(at.ends[wide] - at.starts[wide]).T) * self._zoom > 1.15 * size
        shown = np.flatnonzero(fits & (width > 1.3))[: _MOST_POINTS // 2]
        self._arrows(picture, wide[shown], size[shown], colour[shown])
        loops = wide[self._graph.tails[wide] == self._graph.heads[wide]]
        picture.add(
            "marks",
            draw.points(at.starts[loops], 2.5 * self._dot, colours.CLEAR, colours.FLOW, "circle"),
        )
        picture.key += [
            Key("thin", colours.FAINT, "tiny"),
            Key("line", colours.FLOW, f"flow {number(scales.flow)}"),
        ]
        if not leading.all():
            picture.key.append(Key("thin", colours.BACKFLOW, "backflow"))

    def _arrows(self, picture: Picture, arcs: Ints, size: Any, colour: Any) -> None:
        starts, along = (
            self.embedding.starts[arcs],
            (self.embedding.ends[arcs] - self.embedding.starts[arcs]),
        )
        picture.add("arrows", draw.arrowheads(starts + 0.56 * along, along, size, colour))

    def _arc_labels(self, picture: Picture, flow: Floats | None) -> None:
        """Costs and flows on a small graph, and capacities wherever they are few."""
        at, graph = self.embedding, self._graph
        limit = np.full(len(graph.cost), np.inf) if graph.capacity is None else graph.capacity
        order = np.arange(len(limit)) if flow is None else np.argsort(-flow, kind="stable")
        arcs = order[np.unique(at.lane[order], return_index=True)[1]]
        full = self._labelled and len(arcs) <= _MOST_LABELLED
        arcs = arcs if full else arcs[np.isfinite(limit[arcs])]
        if len(arcs) > _MOST_LABELLED:
            return
        words = [
            ", ".join(
                [f"cost {number(graph.cost[arc])}"] * full
                + [f"≤ {number(limit[arc])}"] * bool(limit[arc] < np.inf)
            )
            for arc in arcs
        ]
        middle, across = (
            (at.starts[arcs] + at.ends[arcs]) / 2,
            (at.ends[arcs] - at.starts[arcs]) @ [[0, 1], [-1, 0]],
        )
        across *= np.where(across[:, 1:] < 0, -1, 1) / (
            np.hypot(*across.T)[:, None] * self._zoom + 1e-300
        )
        # Text is wider than it is tall, so it needs more room beside an upright arc.
        aside = across * (self._widest / 2 + np.array([34, 13]))
        picture.add("texts", draw.texts(middle - aside, words, colours.MUTED))
        if full and flow is not None:
            picture.add(
                "texts", draw.texts(middle + aside, [number(x) for x in flow[arcs]], colours.FLOW)
            )

    def _nodes(self, picture: Picture, state: Any, scales: FlowScales) -> None:
        """Nodes too many to tell apart give way to a wash of their potentials."""
        at = self.embedding
        if len(at.places) <= _MOST_NODES:
            scale, rim = scales.colours, packed(colours.MUTED, 0.7 if self._dot > 5 else 0.3)
            fill = colours.PAPER if state is None else scale(levelled(state))
            picture.add("nodes", draw.points(at.places, max(self._dot, 4), fill, rim))
        elif state is not None:
            scale = colours.Scale("potential", colours.WASH, 0, scales.potential)
            nearest, near = at.nearest_nodes
            picture.add("images", draw.image(scale(levelled(state)[nearest]) * near, at.bounds))
        if state is not None:
            picture.bars.append(scale)

    def _marked(self, state: Any, layers: Collection[str]) -> list[Highlight]:
        marked = []
        if "active" in layers:
            marked.append(Highlight(colours.ACTIVE, "active", arcs=np.flatnonzero(state.active)))
            if state.method in ("active-set", "gradient", "preconditioned-gradient"):
                marked += [
                    Highlight(colours.SOURCE, "entered", arcs=state.entered),
                    Highlight(colours.ALARM, "left", arcs=state.left),
                ]
        graph = self._graph
        if "saturated" in layers:
            full = state.saturated_nodes
            if graph.node_capacity is not None:  # A zone is closed, not congested.
                full = full & (graph.node_capacity > np.abs(graph.supply))
            if full.any() or state.saturated.any():
                marked.append(
                    Highlight(
                        colours.ALARM,
                        "saturated",
                        np.flatnonzero(full),
                        np.flatnonzero(state.saturated),
                    )
                )
        return marked

    def highlight(
        self, picture: Picture, marked: Highlight, scales: FlowScales, flow: Floats | None = None
    ) -> None:
        at, arcs, nodes = (
            self.embedding,
            np.asarray(marked.arcs, np.int64),
            np.asarray(marked.nodes, np.int64),
        )
        if marked.amounts is not None:
            shown = _largest(marked.amounts, marked.amounts > 1e-3 * scales.flow, _MOST_LINES)
            width = np.maximum(self._width(marked.amounts[shown], scales), 1.5)
            picture.add(
                "lines",
                draw.segments(at.starts[arcs[shown]], at.ends[arcs[shown]], marked.colour, width),
            )
        else:
            weight = np.ones(len(arcs)) if flow is None else flow[arcs]
            arcs = arcs[_largest(weight, weight >= 0, _MOST_LINES)]
            width = np.clip(self._spacing / 6, 2.5, 8) + (
                0 if flow is None else self._width(flow[arcs], scales)
            )
            picture.add(
                "halos", draw.segments(at.starts[arcs], at.ends[arcs], marked.colour, width)
            )
        nodes = nodes[:: len(nodes) // _MOST_POINTS + 1]
        size = self._dot * 1.3 + np.where(
            self._graph.supply[nodes] != 0, 20, min(10, self._spacing / 4)
        )
        picture.add(
            "marks",
            draw.points(
                at.places[nodes], size, packed(marked.colour, 0.22), marked.colour, "circle"
            ),
        )
        if marked.text:
            picture.key.append(
                Key("line" if len(arcs) or not len(nodes) else "ring", marked.colour, marked.text)
            )

    def _imbalance(self, picture: Picture, imbalance: Floats) -> None:
        share = np.abs(imbalance) / (np.abs(self._graph.supply).max() or 1.0)
        for side, colour, marker, text in (
            (imbalance < 0, colours.SOURCE, "circle", "piling up"),
            (imbalance > 0, colours.SINK, "square", "running short"),
        ):
            nodes = _largest(share, side & (share > 1e-3), _MOST_POINTS // 2)
            size = self._dot + 2 + 3 * self._widest * np.sqrt(np.minimum(share[nodes], 1))
            picture.add(
                "marks",
                draw.points(self.embedding.places[nodes], size, packed(colour, 0.3), marker=marker),
            )
            picture.key.append(Key(marker, colour + "55", text))

    def _terminals(self, picture: Picture) -> None:
        at, supply = self.embedding, self._graph.supply
        amount = np.abs(supply)
        ends = _largest(amount, amount > 0, 300)
        largest = min(
            max(1.5 * self._dot + 6, 0.8 * self.size[0] / (12 + len(ends) ** 0.5 * 2) / 2.4), 34
        )
        size = largest * (0.45 + 0.55 * np.sqrt(amount[ends] / amount.max(initial=1e-300)))
        gives = supply[ends] > 0
        picture.add(
            "marks",
            draw.points(
                at.places[ends[gives]],
                1.15 * size[gives],
                colours.SOURCE,
                colours.PAPER,
                "triangle",
            ),
        )
        picture.add(
            "marks",
            draw.points(
                at.places[ends[~gives]], 0.85 * size[~gives], colours.SINK, colours.PAPER, "square"
            ),
        )
        picture.key[:0] = [
            Key("triangle", colours.SOURCE, "source"),
            Key("square", colours.SINK, "sink"),
        ]
        if len(ends) <= 12:
            words = ["+" * bool(b > 0) + number(b) for b in supply[ends]]
            tint = np.where(gives, packed("#00694c"), packed(colours.SINK))
            picture.add("texts", draw.texts(at.places[ends], words, tint, size * 0.62 + 9))
        if self._labelled:
            names = [at.name(node)[:16] for node in range(len(supply))]
            picture.add("texts", draw.texts(at.places, names, colours.INK, -self._dot * 0.8 - 9))

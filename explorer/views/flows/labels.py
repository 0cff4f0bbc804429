"""The text on a graph: each node's name, the supplies, and the numbers on the arcs. None covers another.

All of it is placed in pixels. A label's `half` is half its width and half its height.
"""

from functools import cached_property

import numpy as np

from explorer._arrays import Floats
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.colours import packed
from explorer.views.canvas.lettering import LINE, half_size
from explorer.views.canvas.picture import Picture, number
from explorer.views.flows.embedding import MOST_LABELLED
from explorer.views.flows.lens import Lens, largest
from explorer.views.flows.tiers import GUTTER, MOST_LANES, TWO_LINES, Tier, row_pitch, supply_text

# So many nodes are tried. Among more than the second number, a name must keep off the arcs, or else be
# one of the first few.
_MOST_TRIED, _CROWD, _FIRST_FEW = 300, 120, 8
# Being a source or a sink at all counts for this share of being the largest.
_TERMINAL = 0.5
# Supplies are written for up to this many sources, and as many sinks.
_MOST_AMOUNTS = 12
# An idle arc has its 0 written among up to this many.
_MOST_ZEROS = 8
# Flows above this share of the largest are written, if the pane has this many square pixels for each.
_NOTABLE, _AREA_EACH = 0.01, 3000
# A number keeps clear of the other arcs that carry this share, if it can by this many times its size.
_FAINT, _WELL_CLEAR = 1e-3, 2.0
# Where a node's label may go, the best first: below, above, to either side, and then aslant.
_TURNS = np.pi / 4 * np.array([-2, 2, 0, 4, -1, -3, 1, 3])
_DIRECTIONS = np.sign(np.c_[np.cos(_TURNS), np.sin(_TURNS)].round(9))
# Where along an arc its numbers may go, the best first, and clear of its arrowhead.
_SHARES = np.array([0.34, 0.76, 0.26, 0.84, 0.42, 0.68, 0.18, 0.9, 0.11])
# The gap between a node and its label, in pixels.
_GAP = 2.5
# Names avoid this many arcs at most. A label reaches this many times its half size towards its corners.
_MOST_AVOIDED, _CORNER = 6000, 1.2
_TINTS = {True: "#00694c", False: colours.SINK}
# A name gets white behind it if it covers lines of this many pixels in all.
_BACKED = 2


class Lettering:
    """Writes on one picture. `radii` has the size of each node's marker.

    Names keep off a `flow` if they can. It is given only for an answer, or they would jump about in a run.
    """

    def __init__(self, picture: Picture, lens: Lens, radii: Floats, flow: Floats | None) -> None:
        self._flow, self._written = flow, list[tuple[str, np.uint32, bool]]()
        self._picture, self._lens, self._at, self._radii = picture, lens, lens.at, radii
        self._places = lens.at.places * lens.zoom
        marked = largest(radii, lens.nodes & (radii > 0), 4 * _MOST_TRIED)
        self._centres, self._halves = self._places[marked], np.c_[radii[marked], radii[marked]]

    def of_nodes(self, unmoved: Floats | None) -> None:
        """The most important first: the largest sources and sinks, and the nodes with the most arcs."""
        at, lens, supply = self._at, self._lens, self._at.graph.supply
        wanted = lens.labelled or at.has_names or (supply != 0) * at.has_labels
        nodes = np.flatnonzero(lens.nodes & (self._radii > 0) & wanted)
        rank = np.abs(supply) / (np.abs(supply).max(initial=0) or 1) + (supply != 0) * _TERMINAL
        rank = np.maximum(rank, at.degree / at.degree.max(initial=1) * (1 + _TERMINAL))
        nodes = nodes[np.argsort(-rank[nodes], kind="stable")][:_MOST_TRIED]
        names = {node: at.short_name(node) for node in nodes.tolist()}
        amounts = {n: supply_text(supply[n]) + _rest(supply, unmoved, n) for n in names}
        for tier, side in at.tiers:
            self._beside_tier([n for n in tier.tolist() if n in names], side, names, amounts)
        crowded = lens.nodes.sum() > _CROWD and not at.tiers
        for node in list(names)[: _FIRST_FEW if crowded else None]:
            self._beside_node(node, names.pop(node), colours.INK)
        for sign in (1, -1):
            ends = np.flatnonzero(lens.nodes & (sign * supply > 0))
            for node in ends.tolist() if len(ends) <= _MOST_AMOUNTS else ():
                text = supply_text(supply[node]) + _rest(supply, unmoved, node)
                if amounts.get(node, text):
                    self._beside_node(node, text, _TINTS[sign > 0])
        for node, name in names.items():
            self._beside_node(node, name, colours.INK, off_arcs=True)

    def _beside_tier(
        self, nodes: list[int], side: int, names: dict[int, str], amounts: dict[int, str]
    ) -> None:
        """Level with their nodes, on the `side` where no arcs are. Where rows are closer than lines of
        text, the names take turns in several columns. It strikes out the texts that it has dealt with."""
        pitch = row_pitch(self._places, [Tier(np.array(nodes), side)])
        if not nodes or (not side and pitch > 2 * (LINE + self._radii[nodes].max())):
            return
        reach, turns = self._radii[nodes].max() + 2 * _GAP, np.arange(MOST_LANES)
        step = 2 * max(half_size(names[node])[0] for node in nodes) + GUTTER
        # Between two tiers both sides have arcs, and so both are used.
        sides, lanes = (side + 0 * turns, turns) if side else ((-1) ** turns, 0 * turns)
        # From the top they pack best. If they cannot all fit, the most important go first.
        needed = reach + step * np.ceil(LINE / pitch) - GUTTER
        far = (self._places[nodes[0]] + [side * needed, 0]) / self._lens.zoom
        fit = (
            pitch * (MOST_LANES if side else 2) >= LINE
            and not self._lens.overhang(far, np.zeros(2))[0]
        )
        for node in nodes if fit else sorted(nodes, key=list(names).index):
            half, amount = half_size(names[node]), amounts[node] * bool(side and pitch >= LINE)
            lift = LINE / 2 * bool(amount and pitch > TWO_LINES)
            spots = (
                self._places[node]
                + np.c_[sides * (reach + lanes * step + half[0]), lift + 0 * turns]
            )
            if len(free := np.flatnonzero(self._free(spots, half))):
                self._write(spots[free[0]], half, names[node], colours.INK, not side)
                if lanes[free[0]]:
                    ends = np.array([self._places[node], spots[free[0]]]) / self._lens.zoom
                    self._picture.add("halos", draw.segments(ends[0], ends[1], "#aab2bc", 0.8))
            elif pitch > TWO_LINES:
                continue  # There is room above it or below.
            del names[node]
            amounts[node] = ""
            for text in (amount, amount.partition(" ")[0]) if amount and len(free) else ():
                half = half_size(text)
                spot = self._places[node] + [
                    side * (reach + half[0] + step * (not lift)),
                    -1.01 * lift,
                ]
                if self._free(spot[None], half)[0]:
                    self._write(spot, half, text, _TINTS[text.startswith("+")])
                    break

    def _beside_node(self, node: int, text: str, colour: str, off_arcs: bool = False) -> None:
        half = half_size(text)
        reach = (self._radii[node] + _GAP) / np.hypot(*_DIRECTIONS.T)[:, None] ** 0.5
        spots = self._places[node] + _DIRECTIONS * (reach + half)
        cover = np.where(self._free(spots, half), self._covered(spots, half).round(), np.inf)
        if cover.min() < (1 if off_arcs else np.inf):
            self._write(spots[cover.argmin()], half, text, colour, bool(cover.min() > _BACKED))

    def of_arcs(self, flow: Floats | None, changes: Floats | None = None) -> None:
        """Each on its own line, where no other crosses. With few arcs in view, their costs too."""
        at, lens, graph = self._at, self._lens, self._at.graph
        amounts = flow if changes is None else changes
        size = np.zeros(len(at.lane)) if amounts is None else np.abs(amounts)
        limit = np.full(len(size), np.inf) if graph.capacity is None else graph.capacity
        arcs = np.flatnonzero(lens.arcs & (at.lengths > 0))
        full = lens.labelled and len(np.unique(at.lane[arcs])) <= MOST_LABELLED * (
            1 if lens.arcs.all() else 3
        )
        limited = np.isfinite(limit) & (full or changes is None)
        limited &= full or len(np.unique(at.lane[arcs[limited[arcs]]])) <= MOST_LABELLED
        notable = size > _NOTABLE * size.max(initial=0)
        few = notable[arcs].sum() * _AREA_EACH <= 4 * lens.half.prod()
        written = notable & (few and lens.has_room_for_numbers)
        rivals = arcs if full else arcs[(limited | (size > _FAINT * size.max(initial=0)))[arcs]]
        arcs = arcs if full else arcs[(written | limited)[arcs]]
        arcs = arcs[np.argsort(-size[arcs], kind="stable")]
        arcs = arcs[np.sort(np.unique(at.lane[arcs], return_index=True)[1])]
        if not len(arcs):
            return
        starts, ends, own = at.curves.pieces(rivals)
        spots = np.stack([at.curves.along(arcs, share)[0] for share in _SHARES], 1) * lens.zoom
        numbers, facts = {}, {}
        for k, arc in enumerate(arcs.tolist()):
            shown = size[arc] or (changes is None and len(arcs) <= _MOST_ZEROS)
            if amounts is not None and (written[arc] or (full and shown)):
                amount = number(amounts[arc]) if not 0 < size[arc] < 1e-99 else "tiny"
                numbers[k] = "+" * bool(changes is not None and amounts[arc] > 0) + amount
            words = [f"cost {number(graph.cost[arc])}"] * full
            if words := words + [f"≤ {number(limit[arc])}"] * bool(limited[arc]):
                facts[k] = ", ".join(words)
        turns = (numbers, colours.FLOW if changes is None else colours.INK), (facts, colours.MUTED)
        for texts, colour in turns if full else turns[::-1]:
            for k, text in texts.items():
                other = at.lane[rivals[own]] != at.lane[arcs[k]]
                self._on_arc(spots[k], text, colour, starts[other], ends[other], not size[arcs[k]])

    def _on_arc(
        self, spots: Floats, text: str, colour: str, starts: Floats, ends: Floats, idle: bool
    ) -> None:
        """At the first spot that is well clear of those other lines, or else the clearest that is free.

        An `idle` arc's line is too faint to claim a number unless that is well clear.
        """
        half, zoom = half_size(text) + 1, self._lens.zoom
        apart = _distances(spots / half, starts * (zoom / half), ends * (zoom / half))
        if (clear := apart.min(axis=1, initial=_WELL_CLEAR) * self._free(spots, half)).max() > (
            0.8 * _WELL_CLEAR if idle else 1
        ):
            self._write(spots[clear.argmax()], half, text, colour, True)

    def _free(self, spots: Floats, half: Floats) -> np.ndarray:
        hits = (np.abs(spots[:, None] - self._centres) < half + self._halves).all(axis=2)
        return ~hits.any(axis=1) & ~self._lens.overhang(spots / self._lens.zoom, half).any(axis=1)

    def _write(
        self, spot: Floats, half: Floats, text: str, colour: str, backed: bool = False
    ) -> None:
        self._centres = np.vstack([self._centres, spot])
        self._halves = np.vstack([self._halves, half])
        self._written.append((text, packed(colour), backed))

    def finish(self) -> None:
        """Adds the text to the picture. What lies on arcs has white behind it, and no dots over it."""
        if self._written:
            texts, tints, backed = map(list, zip(*self._written, strict=True))
            spots, halves = (own[-len(texts) :] for own in (self._centres, self._halves))
            self._picture.add("texts", draw.texts(spots / self._lens.zoom, texts, np.array(tints)))
            along = np.maximum(halves - 5, 0.01) * [1, 0]
            ends = np.array([spots - along, spots + along])[:, backed] / self._lens.zoom
            self._picture.add("backings", draw.segments(ends[0], ends[1], colours.PAPER, LINE + 2))
            if dots := self._picture.layers.get("traffic"):
                holes = spots[backed] / self._lens.zoom, (halves[backed] + 2) / self._lens.zoom
                self._picture.layers["traffic"] = draw.traffic_outside(dots, *holes)

    @cached_property
    def _lines(self) -> tuple[Floats, Floats, Floats]:
        """The starts, ends and widths of the lines in view, or of the widest."""
        lens, flow = self._lens, self._flow
        amounts = np.zeros(len(lens.arcs)) if flow is None else flow
        arcs = largest(amounts, lens.arcs, _MOST_AVOIDED)
        starts, ends, own = self._at.curves.pieces(arcs)
        return starts * lens.zoom, ends * lens.zoom, 1 + lens.widths(amounts[arcs[own]])

    def _covered(self, spots: Floats, half: Floats) -> Floats:
        """About how many pixels of line, across, would run under a label at each of these spots."""
        starts, ends, widths = self._lines
        half, near = half + _GAP, np.ones(len(widths), bool)
        for k, (low, high) in enumerate(zip(spots.min(0) - half, spots.max(0) + half, strict=True)):
            first, last = starts[:, k], ends[:, k]
            near &= ((first > low) | (last > low)) & ((first < high) | (last < high))
        apart = _distances(spots / half, starts[near] / half, ends[near] / half)
        return np.clip(2 * (_CORNER - apart), 0, 1) @ widths[near]


def _distances(spots: Floats, starts: Floats, ends: Floats) -> Floats:
    """From each spot to each of these segments."""
    (dx, dy), x, y = (ends - starts).T, spots[:, :1] - starts[:, 0], spots[:, 1:] - starts[:, 1]
    share = np.clip((x * dx + y * dy) / (dx**2 + dy**2 + 1e-300), 0, 1)
    return np.hypot(x - share * dx, y - share * dy)


def _rest(supply: Floats, unmoved: Floats | None, node: int) -> str:
    if unmoved is None or not unmoved[node]:
        return ""
    return f" ({number(unmoved[node])} {'left' if supply[node] > 0 else 'unmet'})"

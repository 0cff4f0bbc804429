"""The numbers of the chosen node or edge, to read and to set."""

from functools import partial

import numpy as np

from explorer.app.graphs.ranges import Ranges
from explorer.app.graphs.session import GraphSession
from explorer.app.ui import widgets as w
from explorer.app.ui.components import Anchor
from explorer.app.workspace import actions, showing
from explorer.views.canvas.picture import number
from explorer.views.flows import tips

_FIELDS = {
    "node": {"supply": "Supply", "node_capacity": "Node capacity"},
    "arc": {"cost": "Cost", "capacity": "Capacity", "lower": "At least"},
}


class Inspector:
    def __init__(self, session: GraphSession) -> None:
        self._session, self._editor = session, session.editor
        self.layout = w.column(visible=False, css_classes=["chosen"])
        self._formula, self._ranges = w.note(), Ranges(session, "range")
        session.watch(self._refresh)
        session.screen.on_drawn.append(self._explain)

    def _explain(self) -> None:
        session, text, chosen = self._session, "", self._editor.chosen
        state = session.player.shown[showing.pane(session)] if session.player.shown else None
        if chosen and state and state.problem is session.problem:
            (kind, index), at = chosen, session.instance.views.embedding
            text = (
                tips.arc_formula(at, state, index)
                if kind == "arc"
                else tips.about_node(at, state, index).split("\n", 2)[-1]
            )
            leeway = self._ranges.sentence(state, index) if kind == "arc" else ""
            text = "\n".join(
                filter(None, (text, leeway, self._editor.capacity.worth(state, chosen)))
            )
        w.show(self._formula, object=w.as_note(text))

    def _build(self) -> None:
        session, editor = self._session, self._editor
        self._title, self._boxes, self._rows = w.note(), {}, {}
        for kind, fields in _FIELDS.items():
            for name, label in fields.items():
                box = w.box(label, placeholder="length" if name == "cost" else "none")
                self._boxes[name] = w.acting(session, box, partial(editor.type_number, name))
            self._rows[kind] = w.row(*(self._boxes[name] for name in fields))
        self._two_way = w.acting(
            session,
            w.styled(w.Check, label="Both ways", margin=(9, 0)),
            lambda on: editor.change_chosen(two_way=on),
        )
        self._reverse = w.button("Reverse", self._turn)
        delete = w.button("Delete", partial(editor.command, "delete"))
        self._anchor = Anchor(margin=0)
        close = w.button("Close", lambda: actions.use(session, chosen=None), sizing_mode=None)
        self._edits = w.row(self._two_way, self._reverse, delete)
        self._contents = [
            w.row(self._title, close, styles={"align-items": "center"}),
            self._formula,
            *self._rows.values(),
            self._edits,
            self._anchor,
        ]

    def _refresh(self) -> None:
        chosen, instance = self._editor.chosen, self._session.instance
        if chosen is None:
            return w.show(self.layout, visible=False)
        if not self.layout.objects:
            self._build()
        (kind, index), at, drawing = chosen, instance.views.embedding, instance.draft
        backwards = kind == "arc" and index >= len(drawing.tails)
        if kind == "node":
            title = f"Node {at.name(index)}"
        else:
            title = f"Edge {at.arc_name(index)}"
            index = drawing.edge_of_arc[index]
            two_way = bool(drawing.two_way[index])
            w.show(self._two_way, value=two_way)
            w.show(self._reverse, disabled=two_way)
            if other := (drawing.lower if backwards else drawing.lower_back)[index]:
                title += f"; at least {number(other)} goes the other way"
        w.show(self._title, object=w.as_note(title).replace('class="note"', 'class="note title"'))
        for name in _FIELDS[kind]:
            value = getattr(drawing, "lower_back" if backwards and name == "lower" else name)[index]
            w.show(self._boxes[name], value=w.as_text(value if np.isfinite(value) else None))
        for name, row in self._rows.items():
            w.show(row, visible=name == kind)
        for widget in (self._two_way, self._reverse):
            w.show(widget, visible=kind == "arc")
        w.show(self._edits, visible=self._session.screen.has_toolbar)
        w.show(self._anchor, subject=str(chosen))
        self._explain()
        # Last, since Bokeh fails on a change to a box that it has been sent but has not yet drawn.
        w.show(self.layout, objects=self._contents, visible=True)

    def _turn(self) -> None:
        if (chosen := self._editor.chosen) and chosen.kind == "arc":
            drawing = self._session.drawing
            edge = drawing.edge_of_arc[chosen.number]
            self._editor.change_chosen(tails=drawing.heads[edge], heads=drawing.tails[edge])

"""The numbers of the chosen node or edge, to read and to set."""

from functools import partial
from typing import Any

import numpy as np

from explorer.app.graphs.session import GraphSession
from explorer.app.ui import widgets as w
from explorer.views.flows import tips

_FIELDS = {
    "node": {"supply": "Supply", "node_capacity": "Node capacity"},
    "arc": {"cost": "Cost", "capacity": "Capacity", "lower": "At least"},
}


class Inspector:
    def __init__(self, session: GraphSession) -> None:
        self._session, self._editor, self._busy = session, session.editor, False
        self.layout = w.column(visible=False)
        self._formula = w.note()
        w.watch(self._refresh, (self._editor, ["chosen"]), (session, ["edits"]))
        w.watch(self._explain, (self._editor, ["chosen"]), (session, ["drawn"]))

    def _explain(self) -> None:
        session, text = self._session, ""
        state = session.player.shown[-1] if session.player.shown else None
        if self._editor.chosen and state and state.problem is session.problem:
            kind, index = self._editor.chosen
            at = session.instance.views.embedding
            text = (
                tips.arc_formula(at, state, index)
                if kind == "arc"
                else tips.about_node(at, state, index).split("\n", 2)[-1]
            )
            text = f"{text}\n{self._editor.capacity.worth(state, self._editor.chosen)}".strip()
        self._formula.object = w.as_note(text)

    def _build(self) -> None:
        self._title, self._boxes, self._rows = w.note(margin=(8, 0, 0, 0)), {}, {}
        for kind, fields in _FIELDS.items():
            for name, label in fields.items():
                hint = "length" if name == "cost" else "none"
                self._boxes[name] = w.styled(
                    w.NumberBox, self._session.refuse, label=label, placeholder=hint
                )
                self._boxes[name].param.watch(partial(self._set, name), "value")
            self._rows[kind] = w.row(*(self._boxes[name] for name in fields))
        self._two_way = w.styled(w.Check, label="Both ways", margin=(9, 0))
        self._two_way.param.watch(partial(self._set, "two_way"), "value")
        self._reverse = w.button("Reverse", self._turn)
        delete = w.button("Delete", partial(self._editor.command, "delete"))
        self.layout.objects = [
            self._title,
            self._formula,
            *self._rows.values(),
            w.row(self._two_way, self._reverse, delete),
        ]

    def _refresh(self) -> None:
        session, drawing = self._session, self._session.drawing
        self.layout.visible = self._editor.chosen is not None
        if self._editor.chosen is None:
            return
        if not self.layout.objects:
            self._build()
        (kind, index), at = self._editor.chosen, session.instance.views.embedding
        self._busy = True
        if kind == "node":
            title = f"Node {at.name(index)}"
        else:
            title = f"Edge {at.arc_name(index)}"
            index = drawing.edge_of_arc[index]
            self._two_way.value = self._reverse.disabled = bool(drawing.two_way[index])
        self._title.object = w.as_note(title).replace('class="note"', 'class="note title"')
        for name in _FIELDS[kind]:
            value = float(getattr(drawing, name)[index])
            self._boxes[name].value = value if np.isfinite(value) else None
        for name, row in self._rows.items():
            row.visible = name == kind
        self._two_way.visible = self._reverse.visible = kind == "arc"
        self._busy = False

    def _set(self, name: str, event: Any) -> None:
        if not self._busy:
            self._editor.set_number(name, event.new)

    def _turn(self) -> None:
        drawing = self._session.drawing
        edge = drawing.edge_of_arc[self._editor.chosen.number]
        self._editor.change_chosen(tails=drawing.heads[edge], heads=drawing.tails[edge])

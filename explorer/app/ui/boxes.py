"""Rows and columns that send a child to the browser only once it is first shown.

A page costs the server about 3 ms for each of its Bokeh models, and a third of them start hidden.
"""

from typing import Any

import panel as pn


class _Sparing:
    objects: list[Any]
    param: Any

    def _get_objects(
        self, model: Any, old_objects: list[Any], doc: Any, root: Any, comm: Any = None
    ) -> tuple[list[Any], list[Any]]:
        for gone in set(old_objects).difference(self.objects):
            gone._cleanup(root)
        models, kept, awaited = [], [], vars(self).setdefault("_awaited", set())
        for child in self.objects:
            if known := child._models.get(root.ref["id"]):
                models.append(known[0])
                kept.append(known[0])
            elif child.visible:
                models.append(child._get_model(doc, root, model, comm))
            elif child not in awaited:
                awaited.add(child)
                child.param.watch(self._shown, "visible")
        return models, kept

    def _shown(self, event: Any) -> None:
        if event.new and len(event.obj._models) < len(self._models):  # type: ignore[attr-defined]
            self.param.trigger("objects")


class Column(_Sparing, pn.Column):
    pass


class Row(_Sparing, pn.Row):
    pass

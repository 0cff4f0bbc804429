"""What the browser has been sent, so that a frame carries only what changed."""

from dataclasses import asdict
from typing import Any

import numpy as np

from explorer.views.canvas.picture import CHART, PICTURE, Chart, Picture
from explorer.views.render.holo import AXIS_TEXT, TEXT
from explorer.views.render.styling import enlarged


class Wire:
    """A message has `data` for column sources, `props` for other models, and `page` for the rest."""

    def __init__(self) -> None:
        self._sent: dict[tuple[str, str, str], Any] = {}
        self._message: dict[str, Any] = {}

    def put(self, section: str, name: str, values: dict[str, Any]) -> None:
        for key, value in values.items():
            place = section, name, key
            if place not in self._sent or not _same(self._sent[place], value):
                self._sent[place] = value
                self._message.setdefault(section, {}).setdefault(name, {})[key] = value

    def draw(self, name: str, picture: Picture, scale: float = 1.0) -> None:
        """Its text and marks are `scale` times their usual size."""
        picture = enlarged(picture, scale) if scale != 1 else picture
        for layer, kind in (CHART if isinstance(picture, Chart) else PICTURE).items():
            self.put("data", f"{name}/{layer}", picture.layers.get(layer) or kind.empty())
            if kind.kind == "texts":
                font = {"text_font_size": {"value": f"{TEXT * scale:.3g}px"}}
                self.put("props", f"{name}/{layer}-glyph", font)
        if isinstance(picture, Chart):
            about = {"title": picture.title, "keys": [asdict(key) for key in picture.key]}
            self.put(
                "props", name, {"bounds": [float(edge) for edge in picture.bounds], "tags": [about]}
            )
            fonts = {
                f"{part}_label_text_font_size": f"{AXIS_TEXT * scale:.3g}px"
                for part in ("axis", "major")
            }
            for side, label, log in (
                ("x", picture.x_label, picture.log_x),
                ("y", picture.y_label, picture.log_y),
            ):
                self.put("props", f"{name}/{side}", {"axis_label": label, "tags": [log]} | fonts)
                self.put(
                    "props", f"{name}/{side}-ticks", {"min_interval": picture.tick_spacing(side)}
                )

    def legend(self, pictures: list[Picture]) -> None:
        keys = dict.fromkeys(key for picture in pictures for key in picture.key)
        bars = dict.fromkeys(bar for picture in pictures for bar in picture.bars)
        scales = [
            {
                "title": b.title,
                "stops": b.stops,
                "low": float(b.low),
                "high": float(b.high),
                "log": b.log,
            }
            for b in bars
        ]
        self.put("page", "legend", {"keys": [asdict(key) for key in keys], "bars": scales})

    def take(self) -> dict[str, Any]:
        """The changes since the last call. Arrays share one buffer: Bokeh sends each by itself."""
        message, self._message = self._message, {}
        blob = bytearray()

        def pack(column: Any) -> Any:
            if isinstance(column, list):
                return (
                    list(map(pack, column)) if column and not isinstance(column[0], str) else column
                )
            if not isinstance(column, np.ndarray):
                return column
            place = {"at": len(blob), "dtype": column.dtype.name, "shape": column.shape}
            blob.extend(column.tobytes())
            return place

        for columns in message.get("data", {}).values():
            columns.update({key: pack(column) for key, column in columns.items()})
        return message | {"blob": bytes(blob)} if blob else message


def _same(old: Any, new: Any) -> bool:
    if old is new:
        return True
    if isinstance(old, np.ndarray) or isinstance(new, np.ndarray):
        return len(old) == len(new) and (
            not len(old)
            or (
                np.shape(old) == np.shape(new)
                and np.asarray(old).tobytes() == np.asarray(new).tobytes()
            )
        )
    if isinstance(old, list) and isinstance(new, list) and old and isinstance(old[0], np.ndarray):
        return len(old) == len(new) and all(map(_same, old, new))
    return bool(old == new)

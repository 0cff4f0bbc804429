"""Pictures as bitmaps, for PNG and GIF."""

import io
from functools import cache
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from explorer.views.canvas.colours import channels, packed
from explorer.views.canvas.picture import (
    PICTURE,
    Columns,
    Layer,
    Picture,
    shades_as_curves,
    traffic_at_rest,
)
from explorer.views.render.sheet import Paper, Sheet, corners, pieces
from explorer.views.render.svg import bitmap

# Pillow draws without smoothing, so everything is drawn this many times as large.
_FINE = 2
_MARGIN = 14
_SPELT = str.maketrans({"ε": "eps", "α": "alpha", "−": "-", "≤": "<=", "∞": "inf", "→": "->"})


@cache
def _font() -> tuple[Any, dict[int, str]]:
    """Pillow's own font has no Greek, so with it the letters are spelt out."""
    for name in ("Arial.ttf", "arial.ttf", "LiberationSans-Regular.ttf", "DejaVuSans.ttf"):
        try:
            return ImageFont.truetype(name, 12 * _FINE - 2 * name.startswith("Deja")), {}
        except OSError:
            continue
    return ImageFont.load_default(12 * _FINE), _SPELT


def raster(sheet: Sheet) -> Image.Image:
    return _painted(sheet.parts, sheet.width, sheet.height)


def small_png(picture: Picture, width: int, height: int) -> bytes:
    """Without a legend, and with few colours, to be kept in a notebook."""
    paper = Paper(picture, width - 2 * _MARGIN, height - 2 * _MARGIN, _MARGIN, _MARGIN)
    image = _painted([(picture, paper)], width, height)
    image.quantize(256, Image.Quantize.MAXCOVERAGE).save(stream := io.BytesIO(), "PNG")
    return stream.getvalue()


def _painted(parts: list[tuple[Picture, Paper]], width: int, height: int) -> Image.Image:
    canvas = Image.new("RGB", (_FINE * width, _FINE * height), "white")
    for picture, paper in parts:
        for name, layer in PICTURE.items():
            if name in picture.layers:
                _paint(canvas, layer, picture.layers[name], paper)
    return canvas


def _rgba(colour: Any) -> tuple[int, ...]:
    return tuple(channels(colour).tolist())


def _paint(canvas: Image.Image, layer: Layer, c: Columns, paper: Paper) -> None:
    pen = ImageDraw.Draw(canvas, "RGBA")

    def at(x: Any, y: Any) -> np.ndarray:
        return _FINE * paper(x, y)

    match layer.kind:
        case "images":
            for pixels, x, y, dw, dh in zip(
                c["image"], c["x"], c["y"], c["dw"], c["dh"], strict=True
            ):
                (left, top), (right, bottom) = (
                    np.rint(at([x, x + dw], [y + dh, y])).astype(int).tolist()
                )
                patch = bitmap(pixels).resize(
                    (max(right - left, 1), max(bottom - top, 1)), Image.Resampling.NEAREST
                )
                canvas.paste(patch, (left, top), patch)
        case "areas":
            for xs, ys, fill in zip(c["xs"], c["ys"], c["fill"], strict=True):
                pen.polygon(at(xs, ys).ravel().tolist(), _rgba(fill))
        case "curves":
            for xs, ys, tint, width in zip(c["xs"], c["ys"], c["colour"], c["width"], strict=True):
                for piece in pieces(at(xs, ys)):
                    pen.line(
                        piece.ravel().tolist(), _rgba(tint), max(round(_FINE * width), 1), "curve"
                    )
        case "shades":
            _paint(canvas, PICTURE["curves"], shades_as_curves(c), paper)
        case "traffic":
            _paint(canvas, PICTURE["nodes"], traffic_at_rest(c), paper)
        case "hairlines":
            colour = _rgba(packed(layer.colour))
            for start, end, _ in at(c["x"], c["y"]).reshape(-1, 3, 2):
                marks = np.linspace(
                    start, end, 2 + 2 * int(np.hypot(*(end - start)) / (6 * _FINE)) * layer.dashed
                )
                for dash in marks.reshape(-1, 4).tolist():
                    pen.line(dash, colour, _FINE)
        case "segments":
            for line, tint, width in zip(
                np.c_[at(c["x0"], c["y0"]), at(c["x1"], c["y1"])].tolist(),
                c["colour"],
                _FINE * c["width"],
                strict=True,
            ):
                pen.line(line, _rgba(tint), max(round(width), 1))
                for end in (line[:2], line[2:]) if width > 5 else ():
                    pen.circle(end, width / 2 - 0.5, _rgba(tint))
        case "points":
            for k, centre in enumerate(at(c["x"], c["y"])):
                marker, size, paint = (
                    layer.marker or c["marker"][k],
                    _FINE * float(c["size"][k]),
                    (_rgba(c["fill"][k]), _rgba(c["rim"][k])),
                )
                if marker == "circle":
                    pen.circle(centre.tolist(), size / 2, *paint, _FINE)
                else:
                    pen.polygon(
                        (centre + corners(marker, size, c["angle"][k])).ravel().tolist(), *paint
                    )
        case "texts":
            font, spelling = _font()
            for (x, y), text, tint, lift in zip(
                at(c["x"], c["y"]), c["text"], c["colour"], c["lift"], strict=True
            ):
                words = "".join(filter(str.isprintable, text)).translate(spelling)
                pen.text(
                    (x, y + _FINE * lift),
                    words,
                    _rgba(tint),
                    font,
                    "mm",
                    stroke_width=_FINE,
                    stroke_fill="white",
                )

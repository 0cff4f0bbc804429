"""Pictures as SVG, for thumbnails and the course's site. It needs no Matplotlib, and its dots move."""

import base64
import io
from collections.abc import Iterator
from html import escape

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from explorer.views.canvas.colours import GROUND, MUTED, TRAFFIC, packed
from explorer.views.canvas.picture import (
    CHART,
    DOT_SIZE,
    DOT_SPEED,
    PICTURE,
    Chart,
    Columns,
    Layer,
    Picture,
    shades_as_curves,
)
from explorer.views.charts.axes import ticks

_HALO = 'stroke="#fff" stroke-width="3" paint-order="stroke"'
# In pixels: left of a chart, and under it.
_AXIS_ROOM = 66, 36
# Travelling dots are the dashes of a line, of length 0 and with round ends.
_TRAFFIC = (
    f"<style>.dots{{fill:none;stroke:{TRAFFIC};stroke-linecap:round;stroke-width:{DOT_SIZE}}}"
    "@keyframes travel{from{stroke-dashoffset:0}to{stroke-dashoffset:var(--gap)}}"
    "@media (prefers-reduced-motion:no-preference)"
    "{.dots{animation:travel var(--period) linear var(--delay) infinite}}</style>"
)


class Paper:
    """Fits a picture's bounds into a box of pixels, whose y runs down. To `stretch` is to fill it."""

    def __init__(
        self,
        picture: Picture,
        width: float,
        height: float,
        x: float = 0,
        y: float = 0,
        stretch: bool = False,
    ) -> None:
        left, bottom, right, top = picture.bounds
        scales = width / (right - left), height / (top - bottom)
        self.scale, self.y_scale = scales if stretch else (min(scales),) * 2
        self._x = x + width / 2 - self.scale * (left + right) / 2
        self._y = y + height / 2 + self.y_scale * (bottom + top) / 2

    def __call__(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        x, y = np.asarray(x, np.float64), np.asarray(y, np.float64)
        return np.stack([self._x + self.scale * x, self._y - self.y_scale * y], axis=-1)


def corners(marker: str, size: float, angle: float) -> np.ndarray:
    """A square's or a triangle's corners about its centre, on the page."""
    count, radius = (4, size / 2**0.5) if marker == "square" else (3, size / 3**0.5)
    turns = angle + (np.arange(count) + 0.5 * (count == 4)) * 2 * np.pi / count
    return -radius * np.c_[np.sin(turns), np.cos(turns)]


def pieces(line: np.ndarray) -> list[np.ndarray]:
    """The parts of a line between its NaNs."""
    whole = np.r_[False, np.isfinite(line).all(axis=1), False]
    ends = np.flatnonzero(np.diff(whole)).reshape(-1, 2)
    return [line[start:end] for start, end in ends if end - start > 1]


def _bitmap(pixels: np.ndarray) -> Image.Image:
    return Image.fromarray(np.ascontiguousarray(pixels[::-1])[..., None].view(np.uint8))


def svg(picture: Picture, width: int, height: int, margin: int = 0) -> str:
    paper = Paper(picture, width - 2 * margin, height - 2 * margin, margin, margin)
    return _framed(_layers(PICTURE, picture, paper), width, height)


def chart_svg(chart: Chart, width: int, height: int) -> str:
    """With its axes. The title and the key are left to the page."""
    left, top, across, down = (
        _AXIS_ROOM[0],
        8,
        width - _AXIS_ROOM[0] - 16,
        height - _AXIS_ROOM[1] - 8,
    )
    paper = Paper(chart, across, down, left, top, stretch=True)
    shapes = _layers(CHART, chart, paper)
    box = f"{left} {top} {across} {down}"
    body = (
        f'<svg x="{left}" y="{top}" width="{across}" height="{down}" viewBox="{box}">{shapes}</svg>'
    )
    body += (
        f'<path d="M{left},{top}v{down}h{across}" fill="none" stroke="{GROUND}"/><g fill="{MUTED}">'
    )
    for value, text in ticks(chart, "x"):
        x = paper(value, 0)[0]
        body += f'<path d="M{x:.1f},{top + down}v3" stroke="{GROUND}"/>'
        body += f'<text x="{x:.1f}" y="{top + down + 16}">{text}</text>'
    for value, text in ticks(chart, "y"):
        y = paper(0, value)[1]
        body += f'<path d="M{left},{y:.1f}h-3" stroke="{GROUND}"/>'
        body += f'<text x="{left - 6}" y="{y + 4:.1f}" text-anchor="end">{text}</text>'
    body += f'<text x="{left + across / 2}" y="{height - 5}">{escape(chart.x_label)}</text>'
    body += (
        f'<text transform="rotate(-90)" x="{-top - down / 2}" y="12">{escape(chart.y_label)}</text>'
    )
    return _framed(f"{body}</g>", width, height)


def traffic(columns: Columns, paper: Paper) -> str:
    return "".join(_shapes(PICTURE["traffic"], columns, paper))


def _layers(stack: dict[str, Layer], picture: Picture, paper: Paper) -> str:
    return "".join(
        shape
        for name, layer in stack.items()
        if name in picture.layers
        for shape in _shapes(layer, picture.layers[name], paper)
    )


def _framed(body: str, width: int, height: int) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" '
        f'height="{height}" stroke-linecap="round" font-family="sans-serif" font-size="12" '
        f'text-anchor="middle"><rect width="{width}" height="{height}" fill="#fff"/>{body}</svg>'
    )


def _pairs(places: np.ndarray) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in places)


def _paint(part: str, colour: int) -> str:
    """Many SVG editors do not read a colour of eight digits."""
    opacity = f' {part}-opacity="{(colour & 255) / 255:.2f}"' if colour & 255 < 255 else ""
    return f'{part}="#{colour >> 8:06x}"{opacity}'


def _shapes(layer: Layer, c: Columns, paper: Paper) -> Iterator[str]:
    match layer.kind:
        case "images":
            for pixels, x, y, dw, dh in zip(
                c["image"], c["x"], c["y"], c["dw"], c["dh"], strict=True
            ):
                _bitmap(pixels).save(stream := io.BytesIO(), "PNG")
                left, top = paper(x, y + dh)
                yield (
                    f'<image x="{left:.1f}" y="{top:.1f}" width="{dw * paper.scale:.1f}" '
                    f'height="{dh * paper.y_scale:.1f}" preserveAspectRatio="none" '
                    'style="image-rendering:pixelated" '
                    f'href="data:image/png;base64,{base64.b64encode(stream.getvalue()).decode()}"/>'
                )
        case "areas":
            for xs, ys, fill in zip(c["xs"], c["ys"], c["fill"], strict=True):
                yield f'<polygon points="{_pairs(paper(xs, ys))}" {_paint("fill", fill)}/>'
        case "curves":
            for xs, ys, colour, width in zip(
                c["xs"], c["ys"], c["colour"], c["width"], strict=True
            ):
                path = "".join(f"M{_pairs(piece)}" for piece in pieces(paper(xs, ys)))
                style = f'fill="none" {_paint("stroke", colour)} stroke-width="{width:.1f}"'
                style += ' stroke-dasharray="3" stroke-linecap="butt"' * layer.dashed
                yield f'<path d="{path}" {style} stroke-linejoin="round"/>'
        case "shades":
            yield from _shapes(PICTURE["curves"], shades_as_curves(c), paper)
        case "traffic":
            yield _TRAFFIC
            ends = np.stack([paper(c["x0"], c["y0"]), paper(c["x1"], c["y1"])], axis=1)
            for pair, gap, phase in zip(ends, paper.scale * c["gap"], c["phase"], strict=True):
                period = gap / DOT_SPEED
                timing = f"--gap:-{gap:.1f}px;--period:{period:.2f}s;--delay:-{phase * period:.2f}s"
                dashes = (
                    f'stroke-dasharray="0 {gap:.1f}" stroke-dashoffset="{(1 - phase) * gap:.1f}"'
                )
                yield f'<path class="dots" d="M{_pairs(pair)}" {dashes} style="{timing}"/>'
        case "hairlines":
            path = "".join(
                f"M{_pairs(ends[:2])}" for ends in paper(c["x"], c["y"]).reshape(-1, 3, 2)
            )
            dashes = ' stroke-dasharray="3" stroke-linecap="butt"' * layer.dashed
            yield f'<path d="{path}" fill="none" {_paint("stroke", int(packed(layer.colour)))}{dashes}/>'
        case "segments":
            ends = np.stack([paper(c["x0"], c["y0"]), paper(c["x1"], c["y1"])], axis=1)
            for pair, colour, width in zip(ends, c["colour"], c["width"], strict=True):
                yield f'<path d="M{_pairs(pair)}" {_paint("stroke", colour)} stroke-width="{width:.1f}"/>'
        case "points":
            for k, at in enumerate(paper(c["x"], c["y"])):
                marker, size = layer.marker or c["marker"][k], c["size"][k]
                paint = f"{_paint('fill', c['fill'][k])} {_paint('stroke', c['rim'][k])}"
                if marker == "circle":
                    yield f'<circle cx="{at[0]:.1f}" cy="{at[1]:.1f}" r="{size / 2:.1f}" {paint}/>'
                else:
                    yield f'<polygon points="{_pairs(at + corners(marker, size, c["angle"][k]))}" {paint}/>'
        case "texts":
            for (x, y), text, colour, lift in zip(
                paper(c["x"], c["y"]), c["text"], c["colour"], c["lift"], strict=True
            ):
                safe = escape("".join(filter(str.isprintable, text)))
                place = f'x="{x:.1f}" y="{y + lift + 4:.1f}"'
                yield f"<text {place} {_paint('fill', colour)} {_HALO}>{safe}</text>"

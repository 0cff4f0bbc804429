"""Sheets as the bytes of a file. Matplotlib is slow to import, so that waits for the first of them."""

import io
import threading
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from PIL import Image

from explorer.views.canvas.picture import Picture
from explorer.views.render import svg
from explorer.views.render.sheet import Sheet

STILLS, ANIMATIONS = (".png", ".svg", ".pdf"), (".gif", ".html")

# Dots to the inch: for print, and for a screen.
_PRINT, _SCREEN = 300, 120
# In milliseconds: a frame, and the last one.
_FRAME, _PAUSE = 160, 2000
# Matplotlib has no other way to be told these than its global settings. They are set only while a file
# is written, and one thread writes at a time.
_WRITING: Any = {
    "pdf.fonttype": 42,  # TrueType. Many publishers refuse the default, which is Type 3.
    "pdf.use14corefonts": False,
    "svg.fonttype": "none",
    "svg.image_inline": True,
    "svg.hashsalt": "explorer",
    "image.composite_image": False,
}
# An SVG is set in the fonts of whoever opens it.
_READERS_FONTS = "Helvetica, Arial, 'Liberation Sans', sans-serif"
_writing = threading.Lock()


def encoded(sheets: Iterable[Sheet], suffix: str, dpi: int = _PRINT) -> bytes:
    """A still of the last sheet, or a GIF or an HTML replay of them all. `dpi` is for a PNG."""
    sheets, stream = list(sheets), io.BytesIO()
    if suffix == ".html":
        page = Path(__file__).with_name("replay.html").read_text(encoding="utf-8")
        frames = "\n".join(f"<template>{each}</template>" for each in _drawings(sheets))
        return page.replace("<!-- frames -->", frames).encode()
    if suffix == ".svg":
        return next(_drawings(sheets[-1:])).encode()
    if suffix == ".pdf":
        figure, _ = next(_frames(sheets[-1:]))
        return _written(figure, "pdf", CreationDate=None)
    if suffix == ".png":
        next(_bitmaps(sheets[-1:], dpi)).save(stream, "PNG", dpi=(dpi, dpi))
    else:
        first, *rest = (image.quantize(256) for image in _bitmaps(sheets, _SCREEN))
        durations = [_FRAME] * len(rest) + [_PAUSE] if rest else _PAUSE
        first.save(stream, "GIF", save_all=True, append_images=rest, loop=0, duration=durations)
    return stream.getvalue()


def small_png(picture: Picture, width: int, height: int) -> bytes:
    """Twice this many pixels, without a legend and with few colours, to be kept in a notebook."""
    bare = replace(picture, key=[], bars=[], title="")
    image = next(_bitmaps([Sheet([bare], size=(width / 96, height / 96), font_size=9)], 192))
    image.quantize(256, Image.Quantize.MAXCOVERAGE).save(stream := io.BytesIO(), "PNG")
    return stream.getvalue()


def _frames(sheets: list[Sheet]) -> Iterator[tuple[Any, Sheet]]:
    from explorer.views.render.figure import frames_of

    return frames_of(sheets)


def _bitmaps(sheets: list[Sheet], dpi: int) -> Iterator[Image.Image]:
    for figure, _ in _frames(sheets):
        own, figure.dpi = figure.dpi, dpi
        figure.canvas.draw()
        pixels = figure.canvas.buffer_rgba()
        image = Image.frombuffer("RGBA", pixels.shape[1::-1], pixels).convert("RGB")
        figure.dpi = own
        yield image


def _drawings(sheets: list[Sheet]) -> Iterator[str]:
    """As SVG. Matplotlib's cannot move, so its travelling dots give way to ours."""
    from explorer.views.render.lettering import sans_serif

    for figure, sheet in _frames(sheets):
        blanks = []
        changes = {", ".join(map(repr, sans_serif())): _READERS_FONTS}
        for k, (ax, picture) in enumerate(zip(figure.axes, sheet.pictures, strict=False)):
            for dots in [each for each in ax.collections if each.get_label() == "_traffic"]:
                pixel = dots.get_linewidth()[0]
                dots.set_visible(False)
                blanks += ax.plot([], [], gid=f"dots-{k}", zorder=dots.zorder)
                changes[f'<g id="dots-{k}"/>'] = _traffic(ax, picture, pixel)
        text = _written(figure, "svg", Date=None, Creator=None, Format=None, Type=None).decode()
        for blank in blanks:
            blank.remove()
        for old, new in changes.items():
            text = text.replace(old, new)
        yield text[text.index("<svg") :]


def _traffic(ax: Any, picture: Picture, pixel: float) -> str:
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    x, y, width, height = (72 / ax.figure.dpi / pixel * each for each in ax.bbox.bounds)
    down = 72 * ax.figure.get_figheight() / pixel - y - height
    paper = svg.Paper(Picture((left, bottom, right, top)), width, height, x, down)
    dots = svg.traffic(picture.layers["traffic"], paper)
    return f'<g transform="scale({pixel:.5f})">{dots}</g>'


def _written(figure: Any, kind: str, **metadata: None) -> bytes:
    """Not by `savefig`, which draws twice and follows the user's settings for margins and colours."""
    import matplotlib
    from matplotlib.backend_bases import get_registered_canvas_class

    stream, canvas, dpi = io.BytesIO(), figure.canvas, figure.dpi
    with _writing, matplotlib.rc_context(_WRITING):
        getattr(get_registered_canvas_class(kind)(figure), f"print_{kind}")(
            stream, metadata=metadata
        )
    figure.set(canvas=canvas, dpi=dpi)
    return stream.getvalue()

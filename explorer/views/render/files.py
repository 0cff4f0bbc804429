"""Sheets as the bytes of a file."""

import io
from collections.abc import Iterable
from pathlib import Path

from explorer.views.render.raster import raster
from explorer.views.render.sheet import Sheet
from explorer.views.render.svg import svg_of


def encoded(sheets: Iterable[Sheet], suffix: str) -> bytes:
    """A PNG or an SVG of the last sheet, or a GIF or an HTML replay of them all."""
    stream = io.BytesIO()
    if suffix == ".html":
        page = Path(__file__).with_name("replay.html").read_text(encoding="utf-8")
        return page.replace(
            "<!-- frames -->", "\n".join(f"<template>{svg_of(s)}</template>" for s in sheets)
        ).encode()
    if suffix == ".gif":
        first, *rest = (raster(sheet).reduce(2).quantize(128) for sheet in sheets)
        first.save(
            stream,
            "GIF",
            save_all=True,
            append_images=rest,
            loop=0,
            duration=[160] * len(rest) + [2000] if rest else 2000,
        )
    elif suffix == ".svg":
        return svg_of(list(sheets)[-1]).encode()
    else:
        raster(list(sheets)[-1]).save(stream, "PNG")
    return stream.getvalue()

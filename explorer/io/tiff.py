"""TIFF files, from photographs to the stacks and rasters of measurements that instruments write."""

import io
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from explorer.io.source import Source
from explorer.problems.tabular.notes import counted

_WHITE_IS_ZERO, _GREY, _RGB, _PALETTE, _CMYK, _YCBCR = 0, 1, 2, 3, 5, 6
_PREMULTIPLIED = 1
# The decoder of these compressions turns YCbCr into RGB.
_JPEG = (6, 7)


class Levels(NamedTuple):
    """One channel or three. `white` is the level of full brightness, or 0 if the levels have no top."""

    colour: np.ndarray
    white: int
    opacity: Any

    @classmethod
    def of(cls, channels: np.ndarray, white: int, has_alpha: bool = False) -> "Levels":
        if has_alpha:
            return cls(channels[..., :-1], white, channels[..., -1] / np.float32(white or 1))
        return cls(channels, white, np.float32(1))


def upright(pixels: np.ndarray, orientation: int) -> np.ndarray:
    """By the tag of TIFF and EXIF."""
    pixels = pixels.swapaxes(0, 1) if orientation > 4 else pixels
    return pixels[
        :: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1
    ]


def pages(source: Source, doubts: list[str]) -> Iterator[Image.Image | Levels]:
    """Without thumbnails, masks and the coarser levels of a pyramid."""
    import tifffile

    with tifffile.TiffFile(io.BytesIO(source.data)) as file:
        series = [
            each for each in file.series if not (each.keyframe.is_reduced or each.keyframe.is_mask)
        ]
        if not (series := series or file.series[:1]):
            raise source.error("the TIFF image is damaged")
        areas = [each.keyframe.imagelength * each.keyframe.imagewidth for each in series]
        series = [each for each, area in zip(series, areas, strict=True) if 4 * area > max(areas)]
        source.within_limit(
            sum(math.prod(each.shape) // min(each.sizes.get("sample", 1), 4) for each in series),
            "pixels",
        )
        for each in series:
            stack, axes = each.asarray(), each.axes
            if np.iscomplexobj(stack):
                raise source.error("its pixels are complex numbers")
            if (
                len(
                    deep := [
                        f"{n} × {name}"
                        for name, n in each.sizes.items()
                        if name not in ("height", "width", "sample", "channel")
                    ]
                )
                > 1
            ):
                raise source.error(
                    f"besides its rows and columns it has {' and '.join(deep)}, which is more than a volume"
                )
            order = [axes.index(axis) for axis in "YXCS" if axis in axes]
            stack = np.moveaxis(stack, order, range(-len(order), 0))
            rows, columns = each.keyframe.imagelength, each.keyframe.imagewidth
            channels = each.sizes.get("sample", 1) * each.sizes.get("channel", 1)
            for page in stack.reshape(-1, rows, columns, channels):
                turned = upright(page, each.keyframe.tags.valueof("Orientation", 1))
                yield _page(source, each.keyframe, turned, doubts)


def _page(source: Source, tags: Any, pixels: np.ndarray, doubts: list[str]) -> Image.Image | Levels:
    kind, bits = tags.photometric, tags.bitspersample
    white = 2**bits - 1 if pixels.dtype.kind in "ub" and bits <= 16 else 0
    if kind not in (_WHITE_IS_ZERO, _GREY, _RGB, _PALETTE, _CMYK) and not (
        kind == _YCBCR and tags.compression in _JPEG
    ):
        raise source.error(
            f"its colours are of the kind {getattr(kind, 'name', kind)}. Save it as RGB or grey"
        )
    count = {_RGB: 3, _YCBCR: 3, _CMYK: 4}.get(kind, 1)
    alpha = next(iter(tags.extrasamples), 0) if pixels.shape[2] == count + 1 else 0
    opacity = pixels[..., -1] / np.float32(white or 1) if alpha else np.float32(1)
    colour = pixels[..., :count] if alpha or count > 1 else pixels
    colour = colour.astype(np.uint8) if colour.dtype == bool else colour
    # Rasters mark where they have no measurement.
    if not white or "GDAL_NODATA" in tags.tags:
        missing = np.isnan(colour) | (colour == tags.nodata) & ("GDAL_NODATA" in tags.tags)
        if missing.any():
            colour, opacity = np.where(missing, 0, colour), opacity * ~missing.any(axis=2)
            if np.isnan(pixels).any() and "GDAL_NODATA" not in tags.tags:
                doubts.append(f"{counted(missing.sum(), 'pixel')} of NaN got no mass")
    if alpha == _PREMULTIPLIED:
        colour = (
            (colour / np.maximum(opacity, 1e-30)[..., None])
            .clip(0, white or None)
            .astype(colour.dtype)
        )
    if count == 1 and colour.shape[2] > 1:
        doubts.append(f"its {colour.shape[2]} channels were averaged")
        colour = colour.mean(axis=2, keepdims=True)
    if kind == _PALETTE:
        colours = tags.colormap.T
        colour, white = (colours >> 8 * (colours.max() > 255)).astype(np.uint8)[colour[..., 0]], 255
    if kind == _WHITE_IS_ZERO:
        colour = (white or colour.max()) - colour
    if kind == _CMYK:
        light = 1 - colour / (white or 1)
        colour = (light[..., :3] * light[..., 3:] * (white or 1) + 0.5 * bool(white)).astype(
            colour.dtype
        )
    if white == 255 and colour.dtype == np.uint8:
        opaque = np.broadcast_to(np.rint(255 * opacity).astype(np.uint8), colour.shape[:2])
        return Image.fromarray(np.dstack([colour, opaque]))
    return Levels(
        colour if white or colour.dtype.kind == "f" else colour.astype(np.float64), white, opacity
    )

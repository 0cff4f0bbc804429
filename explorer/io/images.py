"""Image files, as arrays of mass."""

import io
import re
import warnings
from typing import Any

import numpy as np
from PIL import Image, ImageOps

from explorer._arrays import Floats
from explorer.io.source import MOST_ITEMS, Source, blamed

SIGNATURES = (
    b"\x89PNG",
    b"\xff\xd8\xff",
    b"II*\x00",
    b"MM\x00*",
    b"II+\x00",
    b"GIF87a",
    b"GIF89a",
    b"RIFF",
)
# Layouts of 16 bits a channel, of which Pillow keeps only the upper 8.
_DEEP = re.compile(r"(LA|RGB[AX]?);16[BLN]")
# The weights of red, green and blue in brightness, as Pillow has them.
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
# TIFF's tag for the kind of a page. Bits 0 and 2 mark a thumbnail and a mask.
_SUBFILE, _NOT_A_PAGE = 254, 0b101


def read(source: Source, dark: bool) -> Floats:
    """Brightness from 0 to 1, or darkness. What is transparent has no mass. A TIFF's pages stack."""
    image, pages, pixels = _opened(source), [], 0
    for page in _pages(image):
        image.seek(page)
        pixels = source.within_limit(pixels + image.width * image.height, "pixels")
        if _DEEP.fullmatch(layout := _layout(image)):
            channels = _deep_channels(source, page, layout)
            pages.append(_deep_mass(channels, image.info.get("transparency"), dark))
        else:
            pages.append(_mass(ImageOps.exif_transpose(image), dark))
    if len({page.shape for page in pages}) > 1:
        raise source.error("its pages differ in size, so they make no volume")
    return pages[0] if len(pages) == 1 else np.stack(pages)


def read_colours(source: Source, side: int) -> np.ndarray:
    """The first page as bytes of red, green and blue, on white, and at most `side` pixels each way."""
    source = source.unpacked()
    if not source.data.startswith(SIGNATURES):
        raise source.error(
            "it is not a picture. Colour transfer takes PNG, JPEG, TIFF, GIF and WebP"
        )
    with blamed(source.name, "image"):
        image = _opened(source)
        image.seek(_pages(image)[0])
        source.within_limit(image.width * image.height, "pixels")
        image = ImageOps.exif_transpose(image)
        if image.mode.startswith(("I", "F")):
            light = _mass(image, dark=False)
            if (clear := image.info.get("transparency")) is not None:
                light[np.asarray(image) == clear] = 1
            image = Image.fromarray(
                np.rint(255 * np.clip(light / max(light.max(), 1), 0, 1)).astype(np.uint8)
            )
        image = image.convert("RGBA")
        image.thumbnail((side, side))
        return np.asarray(
            Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert("RGB")
        )


def _opened(source: Source) -> Image.Image:
    try:
        with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
            return Image.open(
                io.BytesIO(source.data), formats=("PNG", "JPEG", "TIFF", "GIF", "WEBP")
            )
    except Image.DecompressionBombError:
        raise source.error(
            f"its size is past the limit of {MOST_ITEMS['pixels']:,} pixels"
        ) from None
    except Image.UnidentifiedImageError:
        raise source.error("the image is damaged, or of a kind that cannot be read") from None


def _pages(image: Image.Image) -> list[int]:
    """Without thumbnails: pages that say they are, or a lone small one beside those of the full size."""
    if image.format != "TIFF":
        return list(range(1 if image.format == "MPO" else getattr(image, "n_frames", 1)))
    areas = {}
    for page in range(getattr(image, "n_frames", 1)):
        image.seek(page)
        if not image.getexif().get(_SUBFILE, 0) & _NOT_A_PAGE:
            areas[page] = image.width * image.height
    small = [page for page, area in areas.items() if 4 * area <= max(areas.values())]
    return [page for page in areas if small != [page]] or [0]


def _layout(image: Any) -> str:
    """How the file lays out a pixel's bytes, if the image has not been decoded yet."""
    given = image.tile[0].args if getattr(image, "tile", None) else ""
    return str(given[0] if isinstance(given, tuple) and given else given)


def _deep_channels(source: Source, page: int, own: str) -> np.ndarray:
    """All 16 bits. Decoded in the other byte order, the lower 8 are kept instead."""

    def decoded(layout: str) -> np.ndarray:
        image: Any = _opened(source)
        image.seek(page)
        image.tile = [
            tile._replace(args=(layout, *tile.args[1:]) if isinstance(tile.args, tuple) else layout)
            for tile in image.tile
        ]
        return np.asarray(ImageOps.exif_transpose(image), np.uint16)

    if own.startswith("LA"):  # Its four bytes are taken for four channels.
        parts = decoded("RGBA")
        return parts[..., ::2] << 8 | parts[..., 1::2]
    return decoded(own) << 8 | decoded(own[:-1] + ("L" if own.endswith("B") else "B"))


def _deep_mass(channels: np.ndarray, clear: Any, dark: bool) -> Floats:
    has_alpha = channels.shape[2] in (2, 4)
    colour = channels[..., :-1] if has_alpha else channels
    levels = (65535 - colour if dark else colour) / np.float32(65535)
    mass = levels @ _LUMA if colour.shape[2] == 3 else levels[..., 0]
    if has_alpha:
        return mass * (channels[..., -1] / np.float32(65535))
    return mass if clear is None else mass * (colour != clear).any(axis=2)


def _mass(image: Image.Image, dark: bool) -> Floats:
    if image.mode.startswith(("I", "F")):
        light = np.asarray(image, np.float32) / (1 if image.mode in ("I", "F") else 65535)
        mass = (light.max() if image.mode in ("I", "F") else 1) - light if dark else light
        clear = image.info.get("transparency")
        return mass if clear is None else mass * (np.asarray(image) != clear)
    transparent = image.has_transparency_data
    image = image.convert("RGBA") if transparent else image
    levels = np.asarray(image.convert("L"))
    mass = (255 - levels if dark else levels) / np.float32(255)
    return mass * (np.asarray(image.getchannel("A")) / np.float32(255)) if transparent else mass

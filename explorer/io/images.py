"""Image files, as arrays of mass."""

import io
import warnings

import numpy as np
from PIL import Image, ImageOps, ImageSequence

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


def read(source: Source, dark: bool) -> Floats:
    """Brightness from 0 to 1, or darkness. What is transparent has no mass. A TIFF's pages stack."""
    image, pages, pixels = _opened(source), [], 0
    for page in ImageSequence.Iterator(image) if image.format != "MPO" else [image]:
        pixels = source.within_limit(pixels + page.width * page.height, "pixels")
        pages.append(_mass(ImageOps.exif_transpose(page), dark))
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
        source.within_limit(image.width * image.height, "pixels")
        image = ImageOps.exif_transpose(image)
        if image.mode.startswith(("I", "F")):
            light = _mass(image, dark=False)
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


def _mass(image: Image.Image, dark: bool) -> Floats:
    if image.mode.startswith(("I", "F")):
        light = np.asarray(image, np.float32) / (1 if image.mode in ("I", "F") else 65535)
        return (light.max() if image.mode in ("I", "F") else 1) - light if dark else light
    transparent = image.has_transparency_data
    image = image.convert("RGBA") if transparent else image
    levels = np.asarray(image.convert("L"))
    mass = (255 - levels if dark else levels) / np.float32(255)
    return mass * (np.asarray(image.getchannel("A")) / np.float32(255)) if transparent else mass

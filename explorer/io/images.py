"""Image files, as arrays of mass."""

import io
import warnings
from collections.abc import Iterator

import numpy as np
from PIL import Image, ImageOps

from explorer._arrays import Floats
from explorer.io import tiff
from explorer.io.source import Source, blamed
from explorer.problems.limits import MOST

FORMATS = ("PNG", "JPEG", "TIFF", "GIF", "WebP", "BMP", "PPM")
# The weights of red, green and blue in brightness, as Pillow has them.
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_ORIENTATION = 0x0112


def read(source: Source, kind: str, dark: bool) -> tuple[Floats, list[str]]:
    """Brightness or darkness, and any doubts. What is transparent has no mass. Several pages stack."""
    doubts: list[str] = []
    pages = [_mass(page, dark) for page in _pages(source, kind, doubts)]
    if len({page.shape for page in pages}) > 1:
        raise source.error("its pages differ in size, so they make no volume")
    return pages[0] if len(pages) == 1 else np.stack(pages), doubts


def read_colours(source: Source, kind: str, side: int) -> np.ndarray:
    """The first page as bytes of red, green and blue, on white, and at most `side` pixels each way."""
    with blamed(source.name, "image"):
        page = next(_pages(source, kind, []))
        if isinstance(page, tiff.Levels):
            top = page.white or max(page.colour.max(), 1)
            colour = np.broadcast_to(page.colour / top, (*page.colour.shape[:2], 3))
            channels = np.dstack([colour, np.broadcast_to(page.opacity, colour.shape[:2])])
            page = Image.fromarray(np.rint(255 * np.clip(channels, 0, 1)).astype(np.uint8))
        image = page.convert("RGBA")
        image.thumbnail((side, side))
        white = Image.new("RGBA", image.size, "white")
        return np.asarray(Image.alpha_composite(white, image).convert("RGB"))


def _pages(source: Source, kind: str, doubts: list[str]) -> Iterator[Image.Image | tiff.Levels]:
    """Upright. Those of 8 bits a channel are Pillow's images."""
    if kind == "TIFF":
        yield from tiff.pages(source, doubts)
        return
    try:
        with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
            image = Image.open(io.BytesIO(source.data), formats=[kind.upper()])
    except Image.DecompressionBombError:
        raise source.error(f"its size is past the limit of {MOST['pixels']:,} pixels") from None
    except Image.UnidentifiedImageError:
        raise source.error(f"the {kind} image is damaged") from None
    count = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
    source.within_limit(count * image.width * image.height, "pixels")
    if kind == "PNG" and source.data[24] == 16:  # Pillow keeps only 8 bits of a colour.
        import imagecodecs

        channels = np.atleast_3d(imagecodecs.png_decode(source.data))
        channels = tiff.upright(channels, image.getexif().get(_ORIENTATION, 1))
        yield tiff.Levels.of(channels, 65535, has_alpha=channels.shape[2] in (2, 4))
        return
    for page in range(count):
        image.seek(page)
        own = ImageOps.exif_transpose(image)
        deep = own.mode.startswith(("I", "F"))
        yield (
            tiff.Levels.of(np.atleast_3d(np.asarray(own)), 65535 * (own.mode != "F"))
            if deep
            else own
        )


def _mass(page: Image.Image | tiff.Levels, dark: bool) -> Floats:
    """From 0 to 1, unless the levels are measurements in units of their own."""
    if isinstance(page, tiff.Levels):
        colour, white, opacity = page
        levels = (white or colour.max()) - colour if dark else colour
        levels = levels / np.float32(white) if white else levels
        return (levels @ _LUMA if colour.shape[2] == 3 else levels[..., 0]) * opacity
    transparent = page.has_transparency_data
    image = page.convert("RGBA") if transparent else page
    levels = np.asarray(image.convert("L"))
    mass = (255 - levels if dark else levels) / np.float32(255)
    return mass * (np.asarray(image.getchannel("A")) / np.float32(255)) if transparent else mass

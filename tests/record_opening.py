"""Records the README's animation. Run `python -m tests.record_opening` from the project's root."""

import io
import re
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect

from tests.browser import Visitor, chromium, serving

_PERCENTS = (12, 16, 22, 30, 22, 16, 12, 8, 5, 3, 1.5, 3, 5, 8)
_FRAMES_EACH, _MILLISECONDS = 3, 130


def record(path: Path) -> None:
    frames = []
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(Path(folder, "log")) as (url, _),
        chromium() as browser,
    ):
        visitor = Visitor(browser, url, size=(1200, 700))
        for percent in _PERCENTS:
            visitor.type("%", percent)
            visitor.says(re.compile(rf"the same, {percent}% above.*Converged"))
            visitor.field("%").blur()
            expect(visitor.stage).to_have_attribute("data-idle", "true")
            for _ in range(_FRAMES_EACH):
                frames.append(Image.open(io.BytesIO(visitor.page.screenshot())).convert("RGB"))
    palette = frames[0].quantize(128, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(path, save_all=True, append_images=rest, duration=_MILLISECONDS, loop=0)


if __name__ == "__main__":
    record(Path("assets", "opening.gif"))

"""Takes the pictures of the manual's page on the app."""

import io
import tempfile
from pathlib import Path

from PIL import Image

from tests.browser import Visitor, chromium, serving

FOLDER = Path(__file__).parents[1] / "docs" / "pictures"
# Each has its link, the buttons to press, and what the sentence then says.
PICTURES = {
    "compare": ("", [], "Converged"),
    "couplings": (
        "?preset=discs&page=couplings&mode=compare&matched=True&excess=2.5",
        [],
        "the same",
    ),
    "dial": (
        "?preset=mesh&mode=compare&matched=True&excess=12&regulariser=Tsallis&q=1.15&chart=Response&layers=flow",
        [],
        "last three",
    ),
    "lesson": ("?lesson=threshold&step=1", ["0.25"], "α = 0.3"),
    "table": ("?preset=narrow", ["Table", "Findings"], "Infeasible"),
}


def main():
    FOLDER.mkdir(exist_ok=True)
    with (
        tempfile.TemporaryDirectory() as scratch,
        serving(Path(scratch) / "log") as (url, _),
        chromium() as browser,
    ):
        for name, (query, buttons, words) in PICTURES.items():
            visitor = Visitor(browser, f"{url}/{query}")
            for button in buttons:
                visitor.page.get_by_role("button", name=button).first.click()
            visitor.says(words)
            visitor.page.mouse.move(700, 20)
            visitor.page.wait_for_timeout(3000)
            picture = Image.open(io.BytesIO(visitor.page.screenshot()))
            picture.save(FOLDER / f"{name}.webp", quality=85)
            visitor.close()


if __name__ == "__main__":
    main()

"""Runs each recipe of docs/gallery.md. As `python -m tests.test_gallery`, it records their pictures."""

import re
import tempfile
from contextlib import chdir
from pathlib import Path

import pytest
from PIL import Image

from explorer.course.site.running import run

GALLERY = Path(__file__).parents[1] / "docs" / "gallery.md"
RECIPES = {
    name: (code, printed)
    for code, printed, name in re.findall(
        r"```python\n(.*?)```\n\n```text\n(.*?)```\n\n!\[[^\n]+\]\(pictures/gallery/(\w+)\.webp\)",
        GALLERY.read_text(encoding="utf-8"),
        re.S,
    )
}


def picture_of(name):
    return GALLERY.parent / "pictures" / "gallery" / f"{name}.webp"


def cooked(name, folder):
    """What the recipe prints, and its picture at the size that is kept."""
    with chdir(folder):
        printed = run(RECIPES[name][0], {"__name__": "recipe"}).printed
    with Image.open(Path(folder) / f"{name}.png") as image:
        return printed, image.resize((image.width * 2 // 3, image.height * 2 // 3), Image.LANCZOS)


def test_each_section_is_a_recipe_on_data_of_its_own():
    text = GALLERY.read_text(encoding="utf-8")
    assert len(RECIPES) == text.count("\n## ") >= 12 and "presets" not in text


@pytest.mark.parametrize("name", RECIPES)
def test_a_recipe_prints_what_the_page_says_and_writes_its_picture(name, tmp_path):
    printed, picture = cooked(name, tmp_path)
    assert printed == RECIPES[name][1]
    with Image.open(picture_of(name)) as kept:
        assert picture.size == kept.size and picture.convert("L").getextrema()[0] < 128


if __name__ == "__main__":
    for name in RECIPES:
        with tempfile.TemporaryDirectory() as folder:
            cooked(name, folder)[1].save(picture_of(name), quality=88, method=6)

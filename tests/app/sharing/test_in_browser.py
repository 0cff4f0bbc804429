import re
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import explorer as ex

ROUTES = "/?preset=two-routes&schedule=constant&regulariser="


def download(visitor, tmp_path, *buttons):
    with visitor.page.expect_download() as caught:
        for name in buttons:
            visitor.press(name)
    caught.value.save_as(path := tmp_path / caught.value.suggested_filename)
    return path


def test_an_edited_scene_survives_a_reload_and_saving(visit, tmp_path):
    visitor = visit(ROUTES + "exact")
    visitor.tool("Erase")
    visitor.click(2, 1.5)
    visitor.says("cost 12")
    visitor.kept()
    assert "preset" not in visitor.page.url
    visitor.page.reload()
    visitor.says("all 2 arcs carry flow, cost 12")
    scene = download(visitor, tmp_path, "Save scene")
    other = visit("/?page=couplings&preset=points")
    other.upload(scene, label="Open scene")
    expect(other.button("Two routes")).to_be_visible()
    other.says("Exact, all 2 arcs carry flow, cost 12")


def test_uploaded_images_survive_a_reload_at_their_own_size(visit, tmp_path):
    files, rng = [tmp_path / "a.png", tmp_path / "b.png"], np.random.default_rng(0)
    for file in files:
        Image.fromarray(rng.integers(0, 255, (90, 128), np.uint8)).save(file)
    visitor = visit("/?page=couplings&preset=shapes")
    visitor.upload(*files, label="Open images or points")
    pairs = f"all {(90 * 128) ** 2:,} pairs"
    visitor.says(pairs)
    visitor.kept()
    visitor.page.reload()
    visitor.says(pairs)


def test_exports(visit, tmp_path):
    visitor = visit(ROUTES + "L2&alpha=0.5")
    visitor.says("Converged")
    table = download(visitor, tmp_path, "Export", "Result as CSV")
    assert ex.audit(ex.presets.two_routes(), table).flow == pytest.approx([1.5, 1.5, 0.5, 0.5])
    assert (
        Image.open(download(visitor, tmp_path, "Export", "Run as GIF")).n_frames
        == visitor.step() + 1
    )
    replay = download(visitor, tmp_path, "Export", "Run as HTML replay")
    visitor.press("Export")
    visitor.press("Copy as Python")
    expect(visitor.field("Python script")).to_have_value(re.compile("ex.solve"))
    printed = subprocess.check_output(
        [sys.executable, "-c", visitor.field("Python script").input_value()], text=True
    )
    assert float(printed.split()[1]) == pytest.approx(10.5)
    visitor.page.goto(replay.as_uri())
    expect(visitor.page.locator("main")).to_contain_text(
        "cost 10.5, 5% above the optimum. Converged"
    )

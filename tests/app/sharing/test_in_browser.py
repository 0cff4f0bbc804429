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
    visitor.reload()
    visitor.says("all 2 arcs carry flow, cost 12")
    scene = download(visitor, tmp_path, "Save scene")
    other = visit("/?page=couplings&preset=points")
    other.upload(scene, label="Open scene")
    expect(other.button("Two routes")).to_be_visible()
    other.says("Exact, all 2 arcs carry flow, cost 12")


def test_a_link_carries_an_edit_and_back_brings_the_rest(visit):
    visitor = visit(ROUTES + "exact")
    visitor.says("cost 10")
    visitor.press("Pin answer")
    visitor.click(1, 0.75)
    visitor.type("Cost", 3)
    visitor.says("10 → 11")
    visitor.press("Export")
    visitor.press("Copy link")
    expect(visitor.field("Link")).to_have_value(re.compile("scene="))
    expect(visitor.page).to_have_url(visitor.field("Link").input_value())
    visit(visitor.page.url).says("10 → 11")
    visitor.kept()
    visitor.page.goto(
        visitor.page.url.partition("?")[0] + "?preset=town&epsilon=²&lesson=x&page=graphs&x=1"
    )
    visitor.says("Part of the link was not understood: epsilon=², x=1.")
    visitor.page.go_back()
    expect(visitor.field("Cost")).to_have_value("3")
    visitor.press("Undo")
    visitor.says("Pinned.")


def test_large_photographs_come_back_with_their_notes_but_not_in_a_link(visit, tmp_path):
    files, rng = [tmp_path / "a.png", tmp_path / "b.png"], np.random.default_rng(0)
    for file in files:
        Image.fromarray(rng.integers(0, 255, (900, 1280), np.uint8)).save(file)
    visitor = visit("/?page=couplings&preset=shapes")
    visitor.upload(*files, label="Open images or points")
    pairs = f"all {(90 * 128) ** 2:,} pairs"
    visitor.says(pairs)
    visitor.choose("View", "Interpolation")
    visitor.field("Time t").fill("0.25")
    expect(visitor.page).to_have_url(re.compile("time=0.25.*scene=too-large"))
    expect(visitor.page.get_by_text("Too large for a link")).to_be_visible()
    visitor.reload()
    visitor.says(pairs)
    expect(visitor.button("Keep every pixel")).to_be_visible()
    expect(visitor.field("Time t")).to_have_value("0.25")
    visit(visitor.page.url).says("too large for a link, so this is not it")


def test_a_drag_stays_within_webkits_quota_and_ends_on_its_address(visit):
    visitor = visit(ROUTES + "KL")
    visitor.page.evaluate("""() => {
        const replace = history.replaceState.bind(history)
        window.times = []
        history.replaceState = (...given) => {
            if (times.push(performance.now()) === 2) throw new DOMException("", "SecurityError")
            replace(...given)
        }
    }""")
    box, mouse = visitor.field("Strength of ε").bounding_box(), visitor.page.mouse
    mouse.move(box["x"] + 5, level := box["y"] + box["height"] / 2)
    mouse.down()
    for share in np.linspace(0.1, 1, 20):
        mouse.move(box["x"] + share * box["width"], level)
        visitor.page.wait_for_timeout(70)
    mouse.up()
    expect(visitor.field("ε")).to_have_value("10")
    expect(visitor.page).to_have_url(re.compile("epsilon=10.0&"))
    assert np.diff(visitor.page.evaluate("times")).min() > 30_000 / 100
    visitor.press("Undo")
    expect(visitor.button("Undo")).to_be_disabled()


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


def test_a_copy_that_cannot_be_read_is_said_and_work_goes_on(visit):
    visitor = visit(ROUTES + "exact")
    visitor.press("Quadratic")
    visitor.says("α =")
    visitor.kept()
    visitor.page.evaluate("""async () => {
        const done = (request) => new Promise((go) => { request.onsuccess = () => go(request.result) })
        const database = await done(indexedDB.open("transport-explorer"))
        const records = database.transaction("records", "readwrite").objectStore("records")
        for (const kept of await done(records.getAll()))
            await done(records.put({...kept, record: kept.record.slice(0, 9)}, kept.key))
    }""")
    visitor.reload()
    visitor.says("Your scene could not be brought back")
    visitor.press("Exact")
    visitor.says("Exact, 2 of 4")
    visitor.reload()
    visitor.press("Undo")
    visitor.says("α =")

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


def test_compare_links_its_panes_and_matches_the_excess(visit):
    visitor = visit(ROUTES + "KL")
    visitor.choose("Mode", "Compare regularisers")
    visitor.says(re.compile("3 objectives.*Converged"))
    visitor.press("Match")
    titles = visitor.stage.locator(".title")
    expect(titles).to_have_text(
        [re.compile("Exact.2 arcs", re.S), *[re.compile(r"4 arcs, 2% above")] * 2]
    )
    visitor.ready()
    visitor.until(lambda: visitor.ranges(2) != [0, 0, 1, 1])
    visitor.hover(1, 0.75)
    expect(visitor.tip).to_have_text(
        re.compile(r"Exact.*flow 2,.*Entropic.*flow 1\.[78].*Quadratic.*flow 1\.[78]", re.S)
    )
    before = visitor.ranges()
    visitor.page.mouse.wheel(0, -300)
    visitor.until(
        lambda: (
            visitor.ranges()[2] < before[2] - 0.1
            and np.allclose(visitor.ranges(), visitor.ranges(2), atol=0.05)
        )
    )


def test_dragging_along_the_path_redraws_the_picture(visit):
    visitor = visit(ROUTES + "L2&mode=path")
    expect(visitor.stage.locator(".titles")).to_contain_text("exact below 0.25")
    visitor.until(lambda: visitor.ranges("chart 0")[0] < -1)
    for alpha, text in ((2, "all 4 arcs"), (0.05, "2 of 4 arcs")):
        visitor.page.mouse.click(*visitor.screen(np.log10(alpha), 1, "chart 0"))
        visitor.says(re.compile(rf"α = {'[12]' if alpha > 1 else '0.0[45]'}.*{text}"))


def test_checking_my_flow_and_reading_an_arc(visit, write):
    visitor = visit(ROUTES + "L2&alpha=0.5")
    visitor.says("Converged")
    visitor.click(1, 0.75)
    expect(visitor.page.get_by_text("max(0.75, 0) / 0.5 = 1.5")).to_be_visible()
    for rows, text, key in (
        ("A,D,2\nD,C,2", "A → B → C → D → A saves 2", "send 2 less"),
        ("A,B,2\nB,C,1", "sends 1 too", "piling up"),
        ("A,B,2\nB,C,2", "Feasible and optimal", "potential"),
    ):
        visitor.upload(write("mine.csv", f"source,target,flow\n{rows}\n"), label="Check my flow")
        visitor.says(text)
        expect(visitor.legend).to_contain_text(key)
    visitor.press("Back to the solver")
    visitor.says("α = 0.5")


def test_an_edited_scene_survives_a_reload_and_saving(visit, tmp_path):
    visitor = visit(ROUTES + "exact")
    visitor.tool("Erase")
    visitor.click(2, 1.5)
    visitor.says("cost 12")
    visitor.until(lambda: visitor.page.evaluate("sessionStorage.getItem('explorer:Graphs')"))
    assert "preset" not in visitor.page.url
    visitor.page.reload()
    visitor.says("all 2 arcs carry flow, cost 12")
    scene = download(visitor, tmp_path, "Save scene")
    other = visit("/?page=couplings&preset=points")
    other.upload(scene, label="Open scene")
    expect(other.button("Two routes")).to_be_visible()
    other.says("Exact, all 2 arcs carry flow, cost 12")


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


def test_a_lesson_has_its_own_address_and_only_its_controls(visit):
    visitor = visit("/?lesson=threshold&step=1")
    visitor.says(re.compile("α = 0.1, 2 of 4 arcs"))
    expect(visitor.field("α")).to_be_visible()
    expect(visitor.field("Solver")).to_have_count(0)
    visitor.press("Next")
    expect(visitor.page).to_have_url(re.compile("lesson=threshold&step=2"))
    visitor.says("Drag along")
    visitor.choose("Lesson", "From Sinkhorn to multiscale")
    expect(visitor.page.get_by_text("Sinkhorn rescales the rows")).to_be_visible()
    visitor.says("pairs")
    visitor.ready()


def test_a_50_mb_upload_with_labels_that_stay_text(visit, write):
    visitor = visit(ROUTES + "exact")
    name, padding = "<img src=x onerror=alert(1)>", "x" * 1000
    edges = write(
        "edges.csv",
        f"from,to,cost,note\n{name},b,3,\n"
        + "".join(f"c{k},c{k + 1},1,{padding}\n" for k in range(50_000)),
    )
    assert edges.stat().st_size > 50e6
    visitor.upload(edges, write("nodes.csv", f"node,supply\nb,2\n{name},-2\n"))
    visitor.says("2 must leave")
    visitor.press("Make them two-way")
    visitor.says("1 of 100,002 arcs carry flow, cost 6")
    visitor.upload(write(f"{name}.csv", f"from,to,cost\na,b,{name}\n"))
    visitor.says(f"{name}.csv, line 2: cost is '{name}'")


def test_every_control_has_a_name_and_the_keyboard_works(visit):
    visitor = visit(ROUTES + "KL")
    visitor.says("Converged")
    unnamed = re.findall(
        r"- (?:button|textbox|combobox|checkbox|slider)(?::| \[|$).*",
        visitor.page.locator("body").aria_snapshot(),
        re.M,
    )
    assert not unnamed
    visitor.button("Reset").press("Enter")
    expect(visitor.counter).to_have_text("Step 0")
    visitor.stage.locator(".area").press("ArrowRight")
    expect(visitor.counter).to_have_text("Step 1")
    visitor.button("Quadratic").press("Space")
    visitor.says("α =")

"""The views that set the three objectives side by side."""

import itertools
import re

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from explorer.problems.paintings import lake, sunset


def strengths(visitor):
    titles = " ".join(visitor.stage.locator(".title").all_inner_texts())
    return [float(value.replace(",", "")) for value in re.findall(r"[εα] = ([\d.,]+\d)", titles)]


def captions(visitor, pane):
    return " ".join(visitor.layer("texts", pane)["text"])


def test_it_opens_at_matched_cost_and_one_control_moves_both(visit):
    visitor = visit()
    visitor.says(
        re.compile("exact 13 of 1,796, entropic all 1,796.*the same, 12% above.*Converged")
    )
    before = strengths(visitor)
    for control in ("Cost above the optimum", "Step shown"):
        expect(visitor.field(control)).to_be_in_viewport(ratio=1)
    visitor.type("%", 4)
    visitor.says(re.compile("the same, 4% above.*Converged"))
    assert len(before) == 2 and all(np.less(strengths(visitor), before))


def test_a_link_with_strengths_of_its_own_keeps_them(visit):
    visitor = visit(
        "/?page=graphs&preset=obstacles&mode=compare&epsilon=0.25&alpha=0.15&view=Graph"
    )
    visitor.says("Converged")
    assert strengths(visitor) == [0.25, 0.15]
    expect(visitor.field("Match ε and α by their cost")).not_to_be_checked()


def test_a_pixels_mass_follows_the_pointer_in_every_pane(visit):
    visitor = visit("/?page=couplings&preset=discs&mode=compare&matched=True&view=Landing")
    visitor.says(re.compile("the same.*Converged"))
    for pane, text in enumerate((r"reaches \d of 1,006", "reaches all 1,006", r"\d\d\d of 1,006")):
        visitor.until(lambda pane=pane, text=text: re.search(text, captions(visitor, pane)))
    marks = visitor.layer("marks")
    x, y = marks["x"][-1] + 0.1, marks["y"][-1]
    peak = np.argmax(visitor.layer("areas", 1)["ys"][0])
    visitor.hover(x, y)
    visitor.until(lambda: abs(visitor.layer("marks", 2)["x"][-1] - x) < 0.02)
    assert np.argmax(visitor.layer("areas", 1)["ys"][0]) > peak


@pytest.mark.parametrize(("preset", "noun"), [("histograms", "bins"), ("points", "points")])
def test_bins_and_points_land_too(visit, preset, noun):
    visitor = visit(f"/?page=couplings&preset={preset}&regulariser=L2&view=Landing")
    visitor.says("Converged")
    visitor.until(lambda: re.search(rf"reaches \d+ of \d+ {noun}", captions(visitor, 0)))
    marks = visitor.layer("marks")
    visitor.hover(marks["x"][-1] + 0.1, marks["y"][-1])
    visitor.until(lambda: visitor.layer("marks")["x"][-1] > marks["x"][-1] + 0.03)


@pytest.mark.parametrize("link", ["preset=three-routes", "page=couplings&preset=two-by-three"])
def test_dragging_the_costs_moves_the_optimum_to_another_corner(visit, link):
    visitor = visit(f"/?{link}&regulariser=exact&view=Geometry")
    visitor.says("Exact")
    marks = visitor.until(lambda: len((found := visitor.layer("marks"))["x"]) == 2 and found)
    tip, corner = np.c_[marks["x"], marks["y"]]
    visitor.drag(tip, tip - [0.4, 0.3])
    # The answer's mark is missing for as long as there is no answer.
    visitor.until(lambda: any(x < corner[0] - 0.3 for x in visitor.layer("marks")["x"][1:]))
    visitor.press("Undo")
    visitor.until(lambda: visitor.layer("marks")["x"][1:] == pytest.approx([corner[0]]))


def test_a_click_starts_the_solver_elsewhere_on_the_dual(visit):
    visitor = visit()
    visitor.press("Dual")
    visitor.says(re.compile("ε = 0.4.*Converged"))
    top = visitor.layer("marks")
    visitor.click(0.2, 0.9)
    visitor.until(lambda: np.allclose(visitor.layer("nodes")["y"][:1] or [0], 0.9, atol=0.01))
    visitor.says("Converged")
    visitor.until(lambda: visitor.layer("marks")["x"] == pytest.approx(top["x"], abs=1e-3))


def test_colours_are_taken_from_uploads(visit, tmp_path):
    visitor = visit("/?page=couplings&preset=colours&mode=compare&matched=True&excess=15")
    visitor.says(re.compile("the same, 15% above.*Converged"))
    visitor.until(lambda: "100% of the target's spread" in captions(visitor, 0))
    assert re.search(r"\b8\d% of the target's spread", captions(visitor, 1))
    for name, colours in (("a", [[0, 0, 0], [255] * 3]), ("b", [[0, 0, 255], [0, 0, 51]])):
        Image.fromarray(np.uint8([colours])).save(tmp_path / f"{name}.png")
    visitor.upload(tmp_path / "a.png", tmp_path / "b.png", label="Open images or points")
    expect(visitor.stage.locator(".title").first).to_contain_text("2 of 4 pairs, cost 1.02")


def test_a_photograph_opens_as_one(visit, tmp_path):
    visitor = visit("/?page=couplings&preset=shapes")
    for name, picture in (("a", lake()), ("b", sunset())):
        Image.fromarray(picture).save(tmp_path / f"{name}.jpg")
    visitor.upload(tmp_path / "a.jpg", tmp_path / "b.jpg", label="Open images or points")
    expect(visitor.field("View")).to_have_value("Interpolation")
    expect(visitor.field("Resolution").locator(":checked")).to_have_text(
        f"{len(lake())}×{lake().shape[1]}"
    )


def test_dots_move_without_the_server_and_can_be_stilled(visit):
    visitor = visit()
    visitor.says("Converged")
    expect(visitor.stage).to_have_attribute("data-idle", "true")
    canvas, frames = visitor.stage.locator(".traffic"), set()
    visitor.page.evaluate("""() => {
        const send = WebSocket.prototype.send
        window.sent = 0
        WebSocket.prototype.send = function (data) { sent++; return send.call(this, data) }
    }""")
    visitor.until(lambda: frames.add(canvas.evaluate("(c) => c.toDataURL()")) or len(frames) > 5)
    assert visitor.page.evaluate("sent") == 0
    for motion, shown in (("reduce", False), ("no-preference", True)):
        visitor.page.emulate_media(reduced_motion=motion)
        expect(canvas).to_be_visible(visible=shown)
    visitor.field("Moving dots").uncheck()
    expect(canvas).to_be_hidden()


def test_a_chart_has_a_legend_and_hover_and_can_be_enlarged(visit):
    visitor = visit("/?preset=obstacles")
    visitor.says("Converged")
    chart = visitor.chart("convergence")
    expect(chart.locator(".legend")).to_contain_text("out of balance")
    small = chart.bounding_box()
    chart.get_by_role("button", name="Enlarge the chart").click()
    visitor.until(lambda: chart.bounding_box()["width"] > 3 * small["width"] > 750)
    across = itertools.cycle(range(200, 900, 25))
    visitor.until(
        lambda: (
            chart.locator(".plot").hover(position={"x": next(across), "y": 200})
            or re.search(r"step: \d+\n.+: \d", chart.locator(".tip").inner_text())
        )
    )
    visitor.page.keyboard.press("Escape")
    visitor.until(lambda: chart.bounding_box() == small)

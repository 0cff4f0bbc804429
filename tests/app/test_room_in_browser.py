"""On a projector, a phone and a bad connection, and with a screen reader."""

import re

import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.browser import Visitor, free_port, serving

PHONE, TABLET = {"size": (390, 844), "touch": True}, {"size": (820, 1180), "touch": True}


def font_size(locator):
    return locator.evaluate("(node) => parseFloat(getComputedStyle(node).fontSize)")


def swipe(visitor, start, end):
    visitor.touch(*([visitor.screen(*point)] for point in np.linspace(start, end, 6)))


def test_presenting_leaves_the_picture_the_strength_the_sentence_and_the_player(visit):
    visitor = visit()
    usual = font_size(visitor.sentence)
    visitor.press("Present")
    expect(visitor.button("Export")).to_be_hidden()
    expect(visitor.page).to_have_url(re.compile("present=1"))
    expect(visitor.field("Mode")).to_have_count(0)
    for part in (visitor.field("%"), visitor.sentence, visitor.field("Step shown")):
        expect(part).to_be_in_viewport(ratio=1)
    visitor.until(lambda: font_size(visitor.sentence) > 1.5 * usual)
    visitor.page.keyboard.press("Escape")
    expect(visitor.button("Export")).to_be_visible()


@pytest.mark.parametrize("device", [PHONE, TABLET], ids=["phone", "tablet"])
def test_a_small_screen_has_a_layout_of_its_own(visit, device):
    visitor, width = visit(**device), device["size"][0]
    visitor.until(lambda: visitor.page.evaluate("innerWidth") == width)
    visitor.until(lambda: visitor.stage.bounding_box()["width"] > width - 20)
    assert visitor.page.evaluate("document.documentElement.scrollWidth") <= width
    assert font_size(visitor.sentence) >= 14
    for name in ("Lessons", "Export", "Reset"):
        box = visitor.button(name).bounding_box()
        assert 0 <= box["x"] <= width - box["width"]


def test_a_finger_draws_and_two_zoom(visit):
    visitor = visit("/?preset=two-routes&regulariser=exact", **PHONE)
    visitor.says("cost 10")
    visitor.tool("Draw")
    swipe(visitor, (0, 0), (4, 0))
    visitor.says(re.compile("1 of 6 arcs"))
    whole, (x, y) = visitor.ranges(), visitor.screen(2, 0)
    visitor.touch(*([(x - gap, y), (x + gap, y)] for gap in range(30, 61, 10)))
    visitor.until(
        lambda: np.ptp(visitor.ranges()[::2]) == pytest.approx(np.ptp(whole[::2]) / 2, 0.02)
    )
    visitor.says("1 of 6 arcs")


def test_a_finger_paints(visit):
    visitor = visit("/?page=couplings&preset=shapes&view=Source+and+target", **TABLET)
    visitor.press("Clear")
    visitor.says("The source is empty")
    visitor.stage.scroll_into_view_if_needed()
    swipe(visitor, (0.2, 0.3), (0.3, 0.4))
    visitor.says("The target is empty")
    swipe(visitor, (1.04 + 0.5, 0.7), (1.04 + 0.6, 0.8))
    visitor.says(re.compile(r"cost 0\.2[45].*Converged"))


def test_a_lost_connection_is_said_and_the_scene_comes_back(browser, tmp_path):
    port = free_port()
    with serving(tmp_path / "log", port=port) as (url, _):
        visitor = Visitor(browser, f"{url}/?preset=two-routes&regulariser=L2&alpha=0.7")
        visitor.tool("Erase")
        visitor.click(2, 1.5)
        visitor.says("cost 12")
        visitor.kept()
    visitor.says("The connection to the server is lost")
    with serving(tmp_path / "log", port=port):
        visitor.says(re.compile("α = 0.7, .*all 2 arcs carry flow, cost 12"))
        visitor.press("Exact")
        visitor.says("Exact, all 2 arcs")
        visitor.close()


@pytest.mark.parametrize(
    ("path", "device"),
    [
        ("/", {}),
        ("/?preset=bottleneck", {}),
        ("/?page=couplings&preset=growth", {}),
        ("/?lesson=blur&step=2", PHONE),
        ("/?preset=two-routes&mode=path&present=1", {}),
    ],
)
def test_axe_finds_nothing_serious(visit, path, device):
    visitor = visit(path, **device)
    visitor.says("cost")
    for fold in visitor.page.get_by_role("button", name=re.compile("▸")).all()[::-1]:
        fold.click()
    found = Axe().run(visitor.page).response["violations"]
    serious = [each for each in found if each["impact"] in ("serious", "critical")]
    assert not [(each["id"], node["html"]) for each in serious for node in each["nodes"]]

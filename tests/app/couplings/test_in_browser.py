import re

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect


@pytest.fixture
def visitor(visit):
    visitor = visit("/?page=couplings&preset=shapes")
    visitor.says("pairs")
    visitor.ready()
    return visitor


def cost_shown(visitor, near, within):
    def matches():
        found = re.search(r"cost ([\d.]+\d).*Converged", visitor.sentence.inner_text())
        return found and abs(float(found[1]) - near) < within

    return visitor.until(matches)


def test_two_painted_shapes_cost_the_square_of_their_shift(visitor):
    visitor.choose("View", "Source and target")
    visitor.press("Clear")
    visitor.says("The source is empty")
    visitor.until(lambda: visitor.ranges()[2] > 2)
    visitor.drag((0.2, 0.3), (0.3, 0.4))
    visitor.says("The target is empty")
    visitor.drag((1.04 + 0.5, 0.7), (1.04 + 0.6, 0.8))
    assert cost_shown(visitor, 0.3**2 + 0.4**2, 0.005)
    visitor.hover(0.25, 0.35)
    expect(visitor.tip).to_contain_text("99% of it goes to")
    visitor.until(lambda: visitor.layer("halos")["x0"])


def test_a_stroke_counts_as_kept_only_once_it_has_ended(visitor):
    visitor.choose("View", "Source and target")
    visitor.press("Clear")
    visitor.says("The source is empty")
    visitor.until(lambda: visitor.ranges()[2] > 2)
    visitor.hover(0.2, 0.3)
    visitor.page.mouse.down()
    visitor.hover(0.3, 0.4)
    visitor.says("The target is empty")
    expect(visitor.page.locator("[data-kept]")).to_have_attribute("data-kept", "false")
    visitor.page.mouse.up()
    visitor.reload()
    visitor.says("The target is empty")


def test_uploaded_images_and_the_choice_of_mass(visitor, tmp_path):
    for name, column in (("a.png", 8), ("b.png", 40)):
        levels = np.full((64, 64), 255, np.uint8)
        levels[20:30, column : column + 8] = 0
        Image.fromarray(levels).save(tmp_path / name)
    visitor.upload(tmp_path / "b.png", tmp_path / "a.png", label="Open images or points")
    assert cost_shown(visitor, 0.25, 0.002)
    visitor.press("Take what is light")
    assert cost_shown(visitor, 0.001, 0.001)


def test_each_kind_of_problem_draws(visitor):
    visitor.choose("Speed", "Full speed")
    visitor.choose("View", "Interpolation")
    captions = set()
    visitor.until(lambda: captions.update(visitor.layer("texts")["text"]) or len(captions) > 6)
    for view, key in (
        ("Potentials", "potential"),
        ("Marginal error", "marginal"),
        ("Kernel", "entries"),
    ):
        visitor.choose("View", view)
        expect(visitor.legend).to_contain_text(key)
    for preset, key in (
        ("Histograms", "mass"),
        ("Points", "source"),
        ("Porous flow", "wall"),
        ("Barycenter", "mass"),
    ):
        visitor.press(preset)
        expect(visitor.legend).to_contain_text(key)
    visitor.until(lambda: "weight 0.33" in visitor.layer("texts")["text"])
    visitor.drag((1.6, 0.5), (1.6, 0.8))
    visitor.until(lambda: "weight 1.00" in visitor.layer("texts")["text"])
    visitor.press("Graphs")
    visitor.says("all 1,796")


def test_turning_back_never_shows_two_pages_at_once(visit):
    visitor = visit("/?preset=obstacles")
    visitor.press("Couplings")
    visitor.says("Pairs in use")
    visitor.ready()
    # Playwright's own polling would miss a moment that lasts a single frame.
    visitor.page.locator(".live").evaluate_all("""(stages) => {
        window.onShow = []
        const observer = new MutationObserver(() =>
            onShow.push(stages.filter((stage) => stage.checkVisibility()).length))
        for (let node of stages)
            for (; node; node = node.parentElement ?? node.getRootNode().host)
                observer.observe(node.shadowRoot ?? node, {childList: true, subtree: true})
    }""")
    for name, text in (("Graphs", "786 arcs"), ("Couplings", "Pairs in use")):
        visitor.press(name)
        visitor.says(text)
    assert visitor.page.evaluate("Math.max(...onShow)") == 1

import re

import numpy as np
from playwright.sync_api import expect

ROUTES = "/?preset=two-routes&schedule=constant&regulariser="


def test_compare_links_its_panes_and_matches_the_excess(visit):
    visitor = visit(ROUTES + "KL")
    visitor.choose("Mode", "Compare regularisers")
    expect(visitor.field("Match ε and α by their cost")).to_be_checked()
    titles = visitor.stage.locator(".title")
    expect(titles).to_have_text(
        [re.compile("Exact.2 of 4 arcs", re.S), *[re.compile(r"4 arcs, 2% above")] * 2]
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
    expect(visitor.chart("chart 1")).to_contain_text("exact below 0.25")
    visitor.until(lambda: visitor.ranges("chart 0")[0] < -1)
    for alpha, text in ((2, "all 4 arcs"), (0.05, "2 of 4 arcs")):
        visitor.page.mouse.click(*visitor.screen(np.log10(alpha), 1, "chart 0"))
        visitor.says(re.compile(rf"α = {'[12]' if alpha > 1 else '0.0[45]'}.*{text}"))

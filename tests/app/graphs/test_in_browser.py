import re

import numpy as np
import pytest
from playwright.sync_api import expect

import explorer as ex


def two_routes(visitor, regulariser):
    visitor.press("Two routes")
    visitor.press(regulariser)
    visitor.says(
        re.compile(
            rf"{ {'Exact': 'Exact', 'Entropic': 'ε', 'Quadratic': 'α'}[regulariser] }.* 4 arcs.*Converged"
        )
    )


def test_a_run_opens_with_everything_in_view(visitor):
    visitor.says(re.compile("stage 6 of 6.*above the optimum. Converged"))
    assert visitor.step() > 10
    for control in (visitor.button("Play"), visitor.field("ε"), visitor.stage.locator(".area")):
        expect(control).to_be_in_viewport(ratio=1)
    assert visitor.page.evaluate("document.documentElement.scrollHeight <= innerHeight")
    expect(visitor.page.get_by_role("math")).to_contain_text("log")


def test_a_drawn_graph_gives_the_flow_worked_out_by_hand(visitor):
    """Three units go from A to C, directly at cost 3 or through B at 1 + 1. With α = 1 the marginal
    costs 3 + x and 2 + 2(3 − x) are equal at x = 5/3."""
    a, b, c = (2, 2), (5, 5), (8, 2)
    visitor.press("New drawing")
    visitor.says("Choose Draw")
    visitor.until(lambda: visitor.ranges()[2] < 14)
    visitor.page.get_by_label("Two-way").uncheck()
    for point in (a, b, c):
        visitor.click(*point)
    for names, ends, cost in (("A → B", (a, b), 1), ("B → C", (b, c), 1), ("A → C", (a, c), 3)):
        visitor.drag(*ends)
        expect(visitor.page.get_by_text(f"Edge {names}")).to_be_visible()
        visitor.type("Cost", cost)
        visitor.until(lambda cost=cost: f"cost {cost}" in visitor.layer("texts")["text"])
    visitor.tool("Source")
    for _ in range(3):
        visitor.click(*a)
    visitor.tool("Sink")
    visitor.click(*c)
    visitor.says("Sources give 3 but sinks take 1")
    visitor.press("Balance")
    visitor.press("Quadratic")
    visitor.type("α", 1)
    visitor.says(re.compile(r"α = 1,.*cost 7\.6667.*Converged"))
    assert {"1.33", "1.67"} <= set(visitor.layer("texts")["text"])
    visitor.hover(5, 2)
    expect(visitor.tip).to_have_text("A → C: flow 1.667, cost 3")

    visitor.tool("Erase")
    visitor.click(*b)
    visitor.says("cost 9,")
    visitor.press("Undo")
    visitor.says("cost 7.6667")
    visitor.press("Redo")
    visitor.says("cost 9,")


def road_files(write):
    town = ex.presets.town()
    links = "".join(
        f"\t{t + 1}\t{h + 1}\t900\t1\t{c}\t0.15\t4\t0\t0\t1\t;\n"
        for t, h, c in zip(town.tails, town.heads, town.cost, strict=True)
    )
    n = town.n_nodes
    return (
        write(
            "town_trips.tntp", f"<NUMBER OF ZONES> {n}\n<END OF METADATA>\nOrigin 1\n{n} : 40;\n"
        ),
        write(
            "town_net.tntp",
            f"<NUMBER OF NODES> {n}\n<FIRST THRU NODE> 2\n<END OF METADATA>\n{links}",
        ),
    )


def test_an_uploaded_road_network_plays_frame_by_frame(visitor, write):
    visitor.choose("Solver", "flow-sinkhorn")
    visitor.upload(*road_files(write))
    visitor.says("734 arcs")
    expect(visitor.page.get_by_text("its capacities are not applied")).to_be_visible()
    seen = set()
    visitor.until(lambda: seen.add(tuple(visitor.layer("under")["fill"])) or len(seen) > 4)
    visitor.choose("Solver", "interior-point")
    visitor.says("Converged")


def test_a_bad_file_is_explained_and_the_scene_stays(visitor, write):
    two_routes(visitor, "Exact")
    visitor.upload(write("edges.csv", "from,to,cost\na,b,1\nb,c,<b>x</b>\n"))
    visitor.says("edges.csv, line 3: cost is '<b>x</b>'")
    visitor.press("Dismiss")
    visitor.says("cost 10")


def test_columns_can_be_chosen_and_nodes_added_later(visitor, write):
    visitor.press("Exact")
    visitor.upload(write("edges.csv", "from,to,minutes,km\na,b,2,7\nb,c,3,7\n"))
    visitor.says("no column is named as the cost")
    visitor.choose("Role of minutes in edges.csv", "Cost")
    visitor.says("There is no source yet")
    visitor.upload(write("nodes.csv", "node,supply\na,2\nc,-2\n"))
    visitor.says("cost 10")


def test_time_is_a_control(visitor):
    visitor.choose("Solver", "flow-sinkhorn")
    visitor.press("Reset")
    expect(visitor.counter).to_have_text("Step 0")
    expect(visitor.button("Play")).to_be_visible()
    for _ in range(3):
        visitor.press("Step")
    expect(visitor.counter).to_have_text("Step 3")
    visitor.field("Step shown").fill("1")
    expect(visitor.counter).to_have_text("Step 1")
    visitor.press("Play")
    visitor.until(lambda: visitor.step() > 5)
    visitor.press("Pause")
    expect(visitor.button("Play")).to_be_visible()
    paused = visitor.step()
    visitor.page.wait_for_timeout(500)
    assert visitor.step() == paused


def test_zoom_survives_a_new_answer_until_fit_is_pressed(visitor):
    two_routes(visitor, "Entropic")
    whole = visitor.ranges()
    visitor.hover(2, 0)
    visitor.page.mouse.wheel(0, -300)
    zoomed = visitor.until(lambda: (now := visitor.ranges())[2] < whole[2] - 0.1 and now)
    visitor.type("ε", 0.123)
    visitor.says(re.compile("ε = 0.123.*Converged"))
    assert visitor.ranges() == pytest.approx(zoomed, abs=0.02)
    visitor.press("Fit")
    visitor.until(lambda: np.allclose(visitor.ranges(), whole, atol=0.02))


def test_the_slider_moves_the_answer(visitor):
    two_routes(visitor, "Quadratic")
    handle = visitor.field("Strength of α")
    for _ in range(40):
        handle.press("ArrowLeft")
    visitor.says(re.compile("2 of 4 arcs carry flow.*which is the optimum"))


def test_an_infeasible_problem_shows_its_cut(visitor):
    two_routes(visitor, "Entropic")
    for point, name in (((1, 0.75), "A → B"), ((1, -1.118), "A → D")):
        visitor.click(*point)
        expect(visitor.page.get_by_text(f"Edge {name}")).to_be_visible()
        expect(visitor.field("Capacity")).to_have_value("")
        visitor.type("Capacity", 0.5)
        visitor.until(lambda: any("≤ 0.5" in text for text in visitor.layer("texts")["text"]))
    visitor.says("Infeasible: 2 must leave node A, but only 1 can")
    expect(visitor.legend).to_contain_text("1 can cross")
    assert len(visitor.layer("halos")["x0"]) >= 2


def test_the_layers_and_views(visitor):
    two_routes(visitor, "Quadratic")
    visitor.choose("Solver", "active-set")
    for layer, key in (("Active set", "entered"), ("Imbalance", "piling up")):
        visitor.page.get_by_label(layer).check()
        expect(visitor.legend).to_contain_text(key)
    visitor.until(lambda: len(visitor.layer("halos")["x0"]) >= 4)
    visitor.choose("View", "Matrix")
    expect(visitor.legend).to_contain_text("outflow")
    visitor.press("Two images")
    expect(visitor.legend).to_contain_text("obstacle")


def test_an_overflow_is_explained(visitor):
    two_routes(visitor, "Entropic")
    visitor.choose("Schedule", "Constant")
    visitor.choose("Solver", "flow-sinkhorn")
    visitor.type("ε", 0.001)
    visitor.choose("Form", "scaling")
    visitor.says("passed e^709, the limit of floating point, and overflowed")
    visitor.press("Use the log form")
    expect(visitor.field("Form")).to_have_value("log")


ROUTES = "/?preset=two-routes&schedule=constant&regulariser="


def test_checking_my_flow_and_reading_an_arc(visit, write):
    visitor = visit(ROUTES + "L2&alpha=0.5")
    visitor.says("Converged")
    visitor.click(1, 0.75)
    expect(visitor.page.get_by_text("max(0.75 / 0.5, 0) = 1.5")).to_be_visible()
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

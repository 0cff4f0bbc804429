"""The files in use, as a visitor sees and changes them."""

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.app.graphs.test_in_browser import two_routes


def test_a_planner_mends_replaces_and_removes_files(visitor, write):
    visitor.press("Exact")
    edges = write("e.csv", "from,to,cost,toll,<i>street</i>\nA,B,2,7,<img src=x>\n")
    visitor.upload(edges, write("n.csv", "Site,Stock,Region\nA,3,x\nB,-3,y\n"))
    visitor.says("no column is named as the supply")
    expect(visitor.page.get_by_role("group", name="First rows of e.csv")).to_contain_text(
        "<img src=x>"
    )
    visitor.choose("Role of Stock in n.csv", "Supply")
    visitor.says("cost 6")
    expect(visitor.page.get_by_text("1 source with 3 and 1 sink with 3")).to_be_visible()
    found = Axe().run(visitor.page).response["violations"]
    assert not [each["id"] for each in found if each["impact"] in ("serious", "critical")]
    visitor.press("Close the files")
    expect(visitor.button("Close the files")).to_be_hidden()
    visitor.press("Use it")
    visitor.says("cost 21")
    visitor.press("Files")
    visitor.upload(write("m.csv", "node,demand\nA,-1\nB,1\n"), label="Replace n.csv")
    visitor.says("cost 7")
    visitor.press("Remove m.csv")
    visitor.says("There is no source yet")
    visitor.press("Undo")
    visitor.says("cost 7")
    expect(visitor.button("Remove m.csv")).to_be_visible()


def test_histograms_keep_their_bins_and_can_keep_their_totals(visit, write):
    visitor = visit("/?page=couplings&preset=shapes&regulariser=exact")
    files = (
        write("a.csv", "bin,count\n0,6\n10,2\n20,0\n"),
        write("b.csv", "bin,count\n0,0\n10,0\n20,4\n"),
    )
    visitor.upload(*files, label="Open images or points")
    visitor.says("cost 325")
    visitor.press("Keep the totals, and move the smaller")
    visitor.says("cost 1000")
    expect(visitor.field("Marginals and cost")).to_have_value("Partial, distance²")
    visitor.upload(write("c.csv", "1\n0"), write("d.csv", "0\n1"), label="Open images or points")
    visitor.says("cost 0.25")
    expect(visitor.page.locator(".bk-active:visible", has_text="Inspect")).to_be_visible()


def test_a_box_reads_numbers_as_files_do(visitor):
    two_routes(visitor, "Entropic")
    visitor.type("ε", "1,200")
    visitor.says("ε: 1,200 could be read in two ways. Write 1200 or 1.200.")
    visitor.type("ε", "1 200,5")
    expect(visitor.field("ε")).to_have_value("1200.5")

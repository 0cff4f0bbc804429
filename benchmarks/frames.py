"""Painted frames a second in Chromium, and how soon Pause takes effect."""

import tempfile
from pathlib import Path

import explorer as ex
from benchmarks.report import row, seconds, table
from tests.browser import Visitor, chromium, serving

# Records each paint of the picture that follows new flow data.
_WATCH = """(prefix) => {
    const doc = Bokeh.documents.find((each) => each.get_model_by_name(`${prefix}/0`))
    const view = Bokeh.index.find_one(doc.get_model_by_name(`${prefix}/0`))
    let fresh = false
    window.paints = []
    for (const layer of ["lines", "shades", "nodes"])
        doc.get_model_by_name(`${prefix}/0/${layer}`).properties.data.change.connect(() => { fresh = true })
    view.repainted.connect(() => { if (fresh) paints.push(performance.now()); fresh = false })
    addEventListener("pointerup", (event) => { window.clicked = event.timeStamp }, true)
}"""


def frames(_: Path | None) -> None:
    table("In the browser", "Edges", "Frames a second", "Slowest of 5 pauses")
    for nodes in (675, 6680):
        problem = ex.generators.delaunay(nodes)
        with tempfile.TemporaryDirectory() as folder, chromium() as browser:
            ex.save(problem, file := Path(folder, "graph.npz"))
            with serving(Path(folder, "log"), file) as (url, _process):
                rate, pause = _measure(Visitor(browser, url))
        row(f"{problem.n_arcs // 2:,}", f"{rate:.1f}", seconds(pause))


def _measure(visitor: Visitor) -> tuple[float, float]:
    """A run that never ends, at full speed, so that every frame has a new state to show."""
    page = visitor.page
    visitor.choose("Schedule", "Constant")
    visitor.unfold("Expert settings")
    visitor.type("Tolerance", 1e-30)
    visitor.type("Most steps", 10**9)
    visitor.type("ε", 0.001)
    visitor.choose("Solver", "flow-sinkhorn")
    visitor.choose("Speed", "Full speed")
    visitor.until(lambda: visitor.step() > 200)
    page.evaluate(_WATCH, visitor.stage.get_attribute("data-prefix"))
    page.wait_for_timeout(6000)
    paints = page.evaluate("paints")
    pauses = []
    for _ in range(5):
        visitor.press("Pause")
        page.wait_for_timeout(1000)
        pauses.append(max(page.evaluate("paints.at(-1) - clicked"), 0) / 1000)
        visitor.press("Play")
        page.wait_for_timeout(700)
    return 1000 * (len(paints) - 1) / (paints[-1] - paints[0]), max(pauses)

"""How long a visitor waits on the Couplings page, in Chromium."""

import os
import re
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.report import row, seconds, table
from tests.browser import Visitor, chromium, serving

# A new visitor spends about this many seconds on the first page.
_LOOKING = 20
# Records the time from the last input to each later paint of the picture that has new data.
_WATCH = """(prefix) => {
    const doc = Bokeh.documents.find((each) => each.get_model_by_name(`${prefix}/0`))
    let fresh = false, asked = 0
    window.delays = []
    doc.get_model_by_name(`${prefix}/0/images`).properties.data.change.connect(() => { fresh = true })
    Bokeh.index.find_one(doc.get_model_by_name(`${prefix}/0`)).repainted.connect(() => {
        if (fresh) delays.push(performance.now() - asked)
        fresh = false
    })
    for (const kind of ["keydown", "pointerup"])
        addEventListener(kind, (event) => { asked = event.timeStamp; delays.length = 0 }, true)
}"""


def waiting(_: Path | None) -> None:
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        table(f"The first Couplings run, {_LOOKING} s after the first page", "Installation", "Wait")
        for name in ("New", "Used before"):
            with serving(Path(folder, "log"), env=os.environ | {"NUMBA_CACHE_DIR": folder}) as (
                url,
                _,
            ):
                visitor = Visitor(browser, url)
                time.sleep(_LOOKING)
                started = time.perf_counter()
                visitor.press("Couplings")
                visitor.until(
                    lambda v=visitor: re.search(
                        "Pairs.*Converged", " ".join(v.sentence.all_inner_texts())
                    )
                )
                row(name, seconds(time.perf_counter() - started))
                visitor.close()
                if name != "New":
                    _edits(
                        Visitor(
                            browser,
                            f"{url}/?page=couplings&preset=shapes&view=Interpolation&epsilon=4e-5",
                        )
                    )


def _edits(visitor: Visitor) -> None:
    table(
        "From an edit of 128² images to the first picture of its answer",
        "Edit",
        "Median of 9",
        "Longest",
    )
    visitor.field("Animate").uncheck()
    visitor.choose("Resolution", "128²")
    visitor.says(re.compile(r"\(0.66 h²\).*Converged"))
    visitor.page.evaluate(_WATCH, visitor.stage.get_attribute("data-prefix"))
    edits: dict[str, Callable[[int], None]] = {
        "Moving ε": lambda _: visitor.field("Strength of ε").press("ArrowRight"),
        "Painting": lambda k: visitor.click(0.1 + 0.03 * k, 0.9),
    }
    for name, edit in edits.items():
        delays = []
        for k in range(9):
            visitor.page.wait_for_timeout(1200)
            edit(k)
            delays.append(visitor.until(lambda: visitor.page.evaluate("delays[0]")) / 1000)
        row(name, seconds(float(np.median(delays))), seconds(max(delays)))

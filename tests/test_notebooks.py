import os
import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from playwright.sync_api import expect

from tests.browser import Visitor, serving

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
# `interact` shows an error in place of its picture, and the cell itself would pass.
STRICT = "import ipywidgets; ipywidgets.interact = lambda **_: lambda draw: display(draw())"


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_bare_and_runs_to_a_right_answer(path, tmp_path):
    notebook = nbformat.read(path, 4)
    assert len(NOTEBOOKS) == 8 and not any(cell.get("outputs") for cell in notebook.cells)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(STRICT))
    NotebookClient(notebook, timeout=240, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert not [
        output.text
        for output in outputs
        if output.get("name") == "stderr" and "%|" not in output.text and output.text.strip()
    ]
    # A first solve that compiles shows a progress bar, which may be wiped after the verdict is printed.
    last = [cell for cell in notebook.cells if cell.cell_type == "code"][-1]
    # The kernel flushes on a timer, so even one line can arrive in pieces.
    printed = "".join(output.text for output in last.outputs if output.get("name") == "stdout")
    assert printed.splitlines()[-1].startswith("Right")
    assert any(
        "application/vnd.holoviews_exec.v0+json" in output.get("data", {}) for output in outputs
    )


def test_in_jupyterlab_offline_a_widget_changes_the_plot_and_the_explorer_plays(browser, tmp_path):
    home = {
        name: str(tmp_path / name)
        for name in ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR")
    }
    options = [
        "--allow-root",
        "--ServerApp.ip=127.0.0.1",
        "--IdentityProvider.token=test",
        "--LabApp.news_url=",
        "--LabApp.expose_app_in_browser=True",
    ]
    options += [
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        f"--ServerApp.root_dir={tmp_path}",
    ]
    notebook = nbformat.read(NOTEBOOKS[0], 4)
    notebook.cells = [
        *notebook.cells[1:4],
        nbformat.v4.new_code_cell("ex.show(ex.presets.two_routes(), reg=0.5, reg_type='L2')"),
    ]
    nbformat.write(notebook, tmp_path / "lesson.ipynb")
    command = ("jupyterlab", "--no-browser")
    with serving(tmp_path / "log", *options, command=command, env=os.environ | home) as (url, _):
        visitor = Visitor(
            browser, f"{url}/lab/tree/lesson.ipynb?token=test", size=(1366, 2400), wait=False
        )
        page = visitor.page
        expect(page.get_by_text(re.compile(r"\| Idle"))).to_be_visible()
        page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
        expect(page.get_by_text("total cost 116.75")).to_be_visible()
        canvas = page.locator(".widget-output canvas").first
        expect(canvas).to_be_visible()
        drawn = "(canvas) => canvas.toDataURL()"
        before = visitor.until(lambda: len(picture := canvas.evaluate(drawn)) > 20_000 and picture)
        page.locator(".widget-slider .noUi-handle").press("End")
        expect(page.get_by_text(re.compile(r"total cost 1(?!16\.75)\d\d"))).to_be_visible()
        visitor.until(lambda: len(picture := canvas.evaluate(drawn)) > 20_000 and picture != before)
        visitor.says(re.compile("cost 10.5.*Converged"))
        visitor.ready()
        visitor.press("Exact")
        visitor.says("Exact, 2 of 4 arcs")
        outside = [fault for fault in visitor.faults if fault.startswith("request to")]
        visitor.close()
    # Panel asks for a few stylesheets of its own, and does without them. No script comes from outside.
    assert all(".css" in request for request in outside), outside

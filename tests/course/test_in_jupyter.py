import os
import re

import nbformat
import pytest
from nbclient import NotebookClient
from playwright.sync_api import expect

from explorer.course.site.running import Cell, notebooks, solutions_of
from tests.browser import Visitor, serving

NOTEBOOKS = notebooks()


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_bare_and_runs_in_a_kernel_with_its_solutions(path, tmp_path):
    notebook, solutions = nbformat.read(path, 4), solutions_of(path)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    for cell in notebook.cells:
        if name := Cell(cell.cell_type == "code", cell.source).exercise:
            cell.source = solutions[name].code
    client = NotebookClient(notebook, timeout=240, resources={"metadata": {"path": tmp_path}})
    # Its stand-in for a slider's output writes to the socket that it is waiting on, and can then
    # sleep through the reply. Without it, that output goes to the cell.
    client.comm_open_handlers = {}
    client.execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    live = [cell for cell in notebook.cells if "course.slider(" in cell.source]
    assert live and all(sum(o.output_type == "display_data" for o in c.outputs) > 1 for c in live)
    for output in outputs:
        assert output["output_type"] != "error", output
        # A first solve that compiles shows a progress bar.
        assert (
            output.get("name") != "stderr" or "%|" in output["text"] or not output["text"].strip()
        )
    # The kernel flushes on a timer, so even one line can arrive in pieces.
    printed = "".join(output.text for output in outputs if output.get("name") == "stdout")
    assert printed.count("Right.") == len(solutions)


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
    notebook = nbformat.read(NOTEBOOKS[1], 4)
    notebook.cells = [
        notebook.cells[1],
        next(cell for cell in notebook.cells if "course.slider" in cell.source),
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

import os
import re

import nbformat
import pytest
from nbclient import NotebookClient
from nbconvert import HTMLExporter
from playwright.sync_api import expect

from explorer.course.site.running import Cell, notebooks, solutions_of
from tests.browser import Visitor, serving

NOTEBOOKS = notebooks()


def solved(path):
    cells, solutions = nbformat.read(path, 4).cells, solutions_of(path)
    assert not any(cell.get("outputs") for cell in cells)
    for cell in cells:
        if name := Cell(cell.cell_type == "code", cell.source).exercise:
            cell.source = solutions[name].code
    return [nbformat.v4.new_code_cell("%reset -f"), *cells]


@pytest.mark.timeout(600)
def test_the_notebooks_are_stored_bare_and_run_in_a_kernel_with_their_solutions(tmp_path):
    """One kernel runs them all, since starting it takes as long as a notebook does."""
    notebook, own = nbformat.read(NOTEBOOKS[0], 4), list(map(solved, NOTEBOOKS))
    notebook.cells = [cell for cells in own for cell in cells]
    for number, cell in enumerate(notebook.cells):
        cell.id = str(number)
    client = NotebookClient(notebook, timeout=240, resources={"metadata": {"path": tmp_path}})
    # Its stand-in for a slider's output writes to the socket that it is waiting on, and can then
    # sleep through the reply. Without it, that output goes to the cell.
    client.comm_open_handlers = {}
    client.execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    live = [cell for cell in notebook.cells if "course.slider(" in cell.source]
    assert len(live) >= len(own)
    assert all(sum(o.output_type == "display_data" for o in c.outputs) > 1 for c in live)
    for output in outputs:
        assert output["output_type"] != "error", output
        # A first solve that compiles shows a progress bar.
        assert (
            output.get("name") != "stderr" or "%|" in output["text"] or not output["text"].strip()
        )
    # The kernel flushes on a timer, so even one line can arrive in pieces.
    printed = "".join(output.text for output in outputs if output.get("name") == "stdout")
    assert printed.count("Right.") == sum(map(len, map(solutions_of, NOTEBOOKS)))


SHOWN = """
import sys, ipywidgets, panel as pn
shown = ex.show(ex.presets.two_routes(), reg=0.5, reg_type="L2")
strength, cost = ipywidgets.FloatText(0.5, description="Strength"), ipywidgets.Label()
strength.observe(lambda change: setattr(shown, "reg", change.new), "value")
shown.param.watch(lambda event: setattr(strength, "value", event.new), "reg")
shown.param.watch(lambda event: setattr(cost, "value", f"Told {event.new.value_linear:.2f}"), "result")
display(shown, strength, cost)
"""
OTHER_KIND = "shown.param.update(problem=ex.CouplingProblem([1], [1], [[7]]), reg=0)"
# JupyterLab's page stands in for each host's. Only the kernel's side is the host's own.
HOSTS = {
    "colab": "pn.config.comms = 'colab'",
    "vscode": "pn.config.comms = 'vscode'",
    "vscode alone": "pn.config.comms = 'vscode'; sys.modules['jupyter_bokeh'] = None",
}


def test_in_jupyterlab_offline_widgets_and_the_explorer_are_live_and_leave_a_still(
    browser, tmp_path
):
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
    notebook, path = nbformat.read(NOTEBOOKS[1], 4), tmp_path / "lesson.ipynb"
    hosted = "{}\nex.show(ex.presets.two_routes(), reg=0.5, reg_type='L2')".format
    notebook.cells = [
        notebook.cells[1],
        next(cell for cell in notebook.cells if "course.slider" in cell.source),
        *map(nbformat.v4.new_code_cell, [SHOWN, OTHER_KIND, *map(hosted, HOSTS.values())]),
    ]
    nbformat.write(notebook, path)
    command = ("jupyterlab", "--no-browser")
    with serving(tmp_path / "log", *options, command=command, env=os.environ | home) as (url, _):
        visitor = Visitor(
            browser, f"{url}/lab/tree/lesson.ipynb?token=test", size=(1366, 2400), wait=False
        )
        page = visitor.page
        page.route(re.compile(r"^http://localhost:"), lambda route: route.continue_())

        def run():
            page.evaluate(
                f"jupyterapp.shell.currentWidget.content.activeCellIndex = {next(cells)};"
                "jupyterapp.commands.execute('notebook:run-cell')"
            )

        cells = iter(range(len(notebook.cells)))
        expect(page.get_by_text(re.compile(r"\| Idle"))).to_be_visible()
        run(), run(), run()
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
        visitor.type("Strength", 1)
        expect(page.get_by_text("Told 10.75")).to_be_visible()
        visitor.says("α = 1,")
        visitor.press("Exact")
        visitor.says("Exact, 2 of 4 arcs")
        expect(visitor.field("Strength")).to_have_value("0")
        run()
        visitor.says("cost 7")
        visitor.ready()
        expect(page.get_by_text("Told 7.00")).to_be_visible()

        for k, host in enumerate(HOSTS, 4):
            run()
            cell = page.locator(".jp-CodeCell").nth(k)
            output = cell.frame_locator("iframe") if host == "vscode alone" else cell
            expect(output.locator(".sentence"), host).to_contain_text("α = 0.5")
            expect(cell.locator("figure")).to_have_count(0)
            output.locator(".live").scroll_into_view_if_needed()
            expect(output.locator(".live"), host).to_have_attribute("data-ready", "true")
            output.get_by_role("button", name="Exact", exact=True).click()
            expect(output.locator(".sentence")).to_contain_text("Exact, 2 of 4 arcs")
        page.evaluate("jupyterapp.commands.execute('docmanager:save')")
        outside = [fault for fault in visitor.faults if fault.startswith("request to")]
        visitor.close()
    assert not outside

    converted = tmp_path / "lesson.html"
    converted.write_text(HTMLExporter().from_filename(str(path))[0], encoding="utf-8")
    reader = Visitor(browser, converted.as_uri(), wait=False)
    stills = reader.page.locator("figure:visible", has_text=re.compile("cost 10.5.*Converged"))
    expect(stills).to_have_count(1 + len(HOSTS))
    assert stills.first.locator("img").evaluate("(image) => image.naturalWidth") > 300
    reader.close()

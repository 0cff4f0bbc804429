import re
from pathlib import Path

from playwright.sync_api import expect

import explorer as ex
from tests.app.graphs.test_in_browser import two_routes
from tests.browser import serving


def test_visitors_share_nothing(visit):
    first, second = visit("/?preset=obstacles"), visit("/?preset=obstacles")
    two_routes(first, "Exact")
    second.says(re.compile("ε = 0.2.*786 arcs.*Converged"))


def test_panel_serve_runs_the_app_and_a_shown_result(visit, write, tmp_path):
    main = Path(ex.__file__).parent / "app" / "main.py"
    script = write(
        "mine.py",
        """import explorer as ex, panel as pn
shown = ex.show(ex.solve(ex.presets.town(), 0.07, 'L2'))
other = pn.widgets.Button(label="Other", on_click=lambda _: shown.param.update(problem=ex.presets.points()))
pn.Column(other, pn.bind(lambda reg: f"Told {reg}", shown.param.reg), shown).servable()""",
    )
    command = (
        "panel",
        "serve",
        str(main),
        str(script),
        "--address",
        "127.0.0.1",
        "--allow-websocket-origin",
        "127.0.0.1:{port}",
    )
    with serving(tmp_path / "log", command=command) as (url, _):
        for path, text in (("main", "all 1,796"), ("mine", "α = 0.07")):
            visitor = visit(f"{url}/{path}")
            visitor.says(re.compile(f"{text}.*Converged"))
            if path == "mine":
                visitor.type("α", 0.5)
                expect(visitor.page.get_by_text("Told 0.5")).to_be_visible()
                visitor.press("Other")
                visitor.says(re.compile("α = 0.5.*pairs"))
                visitor.ready()
            visitor.page.close()
    assert "Traceback" not in (tmp_path / "log").read_text()


def test_the_command_opens_on_a_file_and_follows_it(visit, tmp_path):
    ex.save(ex.presets.bottleneck(), tmp_path / "saved.npz")
    with serving(tmp_path / "log", tmp_path / "saved.npz") as (url, _):
        visitor = visit(url)
        expect(visitor.legend).to_contain_text("saturated")
        ex.save(ex.presets.two_routes(), tmp_path / "saved.npz")
        visitor.says("4 arcs")
        visitor.page.close()

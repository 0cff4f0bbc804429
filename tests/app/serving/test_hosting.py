import asyncio
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

from bokeh.application import Application
from bokeh.application.handlers import FunctionHandler
from bokeh.document import Document
from bokeh.server.contexts import ApplicationContext
from panel.io import document
from tornado.websocket import WebSocketClosedError

from explorer.app.serving.hosting import Admission, ignore_closed_tabs


def test_others_are_served_between_visitors_who_arrive_together():
    order = []

    def build(_):
        time.sleep(0.02)
        order.append("page")

    async def arrive():
        context = ApplicationContext(Application(FunctionHandler(build), Admission()))
        everyone = asyncio.gather(*map(context.create_session_if_needed, "abc"))
        while not everyone.done():
            if order[-1:] == ["page"]:
                order.append("others")
            await asyncio.sleep(0)
        return await everyone

    with ThreadPoolExecutor(1) as thread:  # Playwright keeps a loop running on the main one.
        assert len(set(thread.submit(asyncio.run, arrive()).result())) == 3
    assert order[:5] == ["page", "others", "page", "others", "page"]


def test_the_next_page_waits_while_others_are_being_answered():
    order = []

    async def arrive():
        application = Application(FunctionHandler(lambda _: order.append("page")), Admission())
        context = ApplicationContext(application)
        await context.create_session_if_needed("a")
        page = asyncio.ensure_future(context.create_session_if_needed("b"))
        for _ in range(8):
            time.sleep(0.02)
            order.append("answer")
            await asyncio.sleep(0)
        await page

    with ThreadPoolExecutor(1) as thread:
        thread.submit(asyncio.run, arrive()).result()
    assert order == ["page", *["answer"] * 8, "page"]


def test_a_closed_tab_is_not_logged_but_another_failed_write_is(caplog, monkeypatch):
    async def write(error):
        raise error

    monkeypatch.setattr(document.logger, "handlers", [caplog.handler])
    monkeypatch.setattr(document.logger, "propagate", False)
    ignore_closed_tabs()
    page = Document()
    document._WRITE_FUTURES[page] = [write(WebSocketClosedError()), write(OSError("no buffers"))]
    with ThreadPoolExecutor(1) as thread:
        thread.submit(asyncio.run, document._run_write_futures(page)).result()
    assert len(caplog.messages) == 1 and "no buffers" in caplog.messages[0]


def test_where_nothing_is_writable_the_kernels_compile_uncached():
    """Numba finds out whether a folder is writable by making a temporary file in it."""
    script = """
import tempfile
def refuse(*_, **__):
    raise PermissionError
tempfile.TemporaryFile = refuse
import explorer as ex
from explorer.solvers import compiling
print(compiling._stamp(), ex.solve(ex.presets.two_routes(), 0.5, method="flow-sinkhorn").converged)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "None True\n"


def test_after_compiling_ahead_no_first_scene_compiles_or_loads_a_kernel():
    script = """
import numba.core.dispatcher
from explorer.app.workspace import actions, showing
from explorer.cli import main
from tests.app.driving import finish, opened
assert main(["compile"]) == 0
late, compile = [], numba.core.dispatcher.Dispatcher.compile
numba.core.dispatcher.Dispatcher.compile = lambda self, sig: (late.append(self), compile(self, sig))[1]
for name in ("mesh", "discs", "colours", "shapes", "points", "barycenter", "bottleneck"):
    actions.pick_preset(session := opened(name), name)
    assert finish(session).converged and showing.pictures(session)
print(late)
"""
    said = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert said == "The solvers are compiled.\n[]\n"

"""A server on loopback, and a visitor who drives it with the mouse.

Every reading waits for the state that it needs. Nothing here depends on how fast the machine is.
"""

import os
import re
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.install_tools import system_chromium

PATIENCE = int(os.environ.get("BROWSER_PATIENCE_MS", 60_000))
expect.set_options(timeout=PATIENCE)

_MODEL = "(name) => Bokeh.documents.map((d) => d.get_model_by_name(name)).find(Boolean)"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def serving(
    log,
    *arguments,
    command=("explorer", "serve", "--no-browser"),
    python=sys.executable,
    port=None,
    **more,
):
    """Yields the address and the process. What the server prints goes to the file `log`."""
    port = port or free_port()
    with open(log, "w") as output:
        words = [
            python,
            "-m",
            *(word.format(port=port) for word in command),
            "--port",
            str(port),
            *map(str, arguments),
        ]
        process = subprocess.Popen(words, stdout=output, stderr=subprocess.STDOUT, **more)
    try:
        deadline = time.monotonic() + 120
        while True:
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}", process
    finally:
        process.terminate()
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=system_chromium())
        yield browser
        browser.close()


class Visitor:
    """`faults` collects page errors, and requests to anywhere but the server, which are blocked."""

    def __init__(self, browser, url, size=(1366, 768), wait=True, touch=False, **more):
        viewport = {"width": size[0], "height": size[1]}
        self.context = browser.new_context(
            viewport=viewport, is_mobile=touch, has_touch=touch, **more
        )
        self.context.set_default_timeout(PATIENCE)
        self.page = page = self.context.new_page()
        self.faults = []
        page.on("pageerror", lambda error: self.faults.append(error.stack or str(error)))
        page.on(
            "console",
            lambda line: (
                line.type == "error" and self.faults.append(f"{line.text} {line.location}")
            ),
        )
        page.route(re.compile(r"^https?://(?!127\.0\.0\.1[:/])"), self._block)
        self.stage = page.locator(".live:visible")
        self.sentence = self.stage.locator(".sentence .words")
        self.counter = self.stage.locator(".counter")
        self.legend = self.stage.locator(".legend")
        self.tip = self.stage.locator(".area > .tip")
        page.goto(url)
        if wait:
            self.ready()

    def _block(self, route):
        self.faults.append(f"request to {route.request.url}")
        route.abort()

    def close(self):
        self.context.close()

    def ready(self):
        expect(self.stage).to_have_attribute("data-ready", "true")

    def kept(self):
        """Wait until the browser has its copy of the scene."""
        expect(self.page.locator("[data-kept]")).to_have_attribute("data-kept", "true")

    def reload(self):
        self.kept()
        self.page.reload()
        self.ready()
        expect(self.page.locator("body")).to_have_js_property("inert", False)

    def says(self, text):
        expect(self.sentence).to_contain_text(text)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def press(self, name):
        self.button(name).click()

    def tool(self, name):
        self.press(name)
        expect(self.stage.locator(".area")).to_have_attribute("data-tool", name)

    def unfold(self, title):
        self.press(f"▸ {title}")

    def field(self, label):
        return self.page.get_by_label(label, exact=True).locator("visible=true")

    def choose(self, label, option):
        self.field(label).select_option(label=option)

    def type(self, label, text):
        self.field(label).fill(str(text))
        self.field(label).press("Enter")

    def upload(self, *paths, label="Open or drop files"):
        self.page.get_by_label(label, exact=True).set_input_files(paths)

    def _name(self, *parts):
        return "/".join([self.stage.get_attribute("data-prefix"), *map(str, parts)])

    def layer(self, name, pane=0):
        """The columns that a layer of the picture holds."""
        script = f"""(name) => Object.fromEntries(Object.entries(({_MODEL})(name).data)
            .filter(([key]) => key != "image")
            .map(([key, column]) => [key, Array.from(column, (v) => v?.buffer ? Array.from(v) : v)]))"""
        return self.page.evaluate(script, self._name(pane, name))

    def fonts(self):
        """The size of the labels in the first picture, and on the first chart beside it."""
        script = f"""([labels, axis]) => [({_MODEL})(labels)?.text_font_size.value,
            ({_MODEL})(axis)?.major_label_text_font_size]"""
        return self.page.evaluate(
            script, [self._name(0, "texts-glyph"), self._name("chart 0", "x")]
        )

    def until(self, condition):
        """Poll until `condition` returns something true, and return that."""
        deadline = time.monotonic() + PATIENCE / 1000
        while not (found := condition()):
            assert time.monotonic() < deadline, (
                f"never happened; the page says: {self.sentence.inner_text()}"
            )
            self.page.wait_for_timeout(30)
        return found

    def step(self):
        return int(re.sub(r"\D", "", self.counter.inner_text()))

    def ranges(self, pane=0):
        script = f"""(name) => {{
            const {{x_range: x, y_range: y}} = ({_MODEL})(name)
            return [x.start, y.start, x.end, y.end] }}"""
        return self.page.evaluate(script, self._name(pane))

    def chart(self, name):
        return self.page.locator(f'[data-chart="{name}"]:visible')

    def screen(self, x, y, pane=0):
        """Where a point of the picture is in the window."""
        script = f"""([name, x, y]) => {{
            const view = Bokeh.index.find_one(({_MODEL})(name))
            const box = view.canvas_view.el.getBoundingClientRect()
            const {{x_range: across, y_range: up}} = view.model, frame = view.frame.bbox
            return [box.left + frame.left + frame.width * (x - across.start) / (across.end - across.start),
                    box.top + frame.top + frame.height * (up.end - y) / (up.end - up.start)] }}"""
        return self.page.evaluate(script, [self._name(pane), float(x), float(y)])

    def click(self, x, y):
        self.page.mouse.click(*self.screen(x, y))

    def hover(self, x, y):
        self.page.mouse.move(*self.screen(x, y))

    def touch(self, *moments):
        """Each moment has a place in the window for each finger that is down."""
        device = self.context.new_cdp_session(self.page)
        for k, fingers in enumerate([*moments, []]):
            kind = "touchStart" if k == 0 else "touchMove" if fingers else "touchEnd"
            points = [{"x": x, "y": y, "id": finger} for finger, (x, y) in enumerate(fingers)]
            device.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        device.detach()

    def drag(self, *points):
        first, *rest = (self.screen(*point) for point in points)
        self.page.mouse.move(*first)
        self.page.mouse.down()
        for point in rest:
            self.page.mouse.move(*point, steps=5)
        self.page.mouse.up()

"""The main path in Firefox, driven by WebDriver BiDi. Playwright needs a build of its own."""

import json
import re
import subprocess
import time

import pytest
import websocket

from tests.browser import PATIENCE
from tests.install_tools import system_firefox

pytestmark = [pytest.mark.browser, pytest.mark.skipif(not system_firefox(), reason="needs Firefox")]

FIND = """(selector, text) => {
    const within = (root) => [...root.querySelectorAll("*")].flatMap(
        (node) => [node, ...node.shadowRoot ? within(node.shadowRoot) : []])
    const found = within(document).find(
        (node) => node.matches(selector) && node.checkVisibility() && node.textContent.includes(text))
    const box = found?.getBoundingClientRect()
    return JSON.stringify(box && !document.body.inert ? [box.x, box.y, box.width, box.height] : null)
}"""


def until(condition, what):
    deadline = time.monotonic() + PATIENCE / 1000
    while not (found := condition()):
        assert time.monotonic() < deadline, f"never came: {what}"
        time.sleep(0.1)
    return found


class Firefox:
    def __init__(self, socket):
        self._socket, self.faults = socket, []
        self.call("session.new", capabilities={})
        self.call("session.subscribe", events=["log.entryAdded"])
        self.context = self.call("browsingContext.getTree")["contexts"][0]["context"]
        self.in_tab("browsingContext.setViewport", viewport={"width": 1366, "height": 768})

    def call(self, method, **params):
        self._socket.send(json.dumps({"id": 1, "method": method, "params": params}))
        while (answer := json.loads(self._socket.recv()))["type"] == "event":
            self.faults += [answer["params"]["text"]] * (answer["params"]["level"] == "error")
        assert answer["type"] == "success", answer
        return answer["result"]

    def in_tab(self, method, **params):
        return self.call(method, context=self.context, **params)

    def find(self, selector, text=""):
        script = f"({FIND})(...{json.dumps([selector, text])})"
        how = {"expression": script, "target": {"context": self.context}, "awaitPromise": False}
        return until(
            lambda: json.loads(self.call("script.evaluate", **how)["result"]["value"]),
            text or selector,
        )

    def says(self, text):
        self.find(".sentence .words", text)
        self.find('.live[data-ready="true"]')

    def drag(self, box, *shares):
        """Between places in a box. One place is a click."""
        x, y, width, height = box
        first, *rest = (
            {
                "type": "pointerMove",
                "x": int(x + a * width),
                "y": int(y + b * height),
                "duration": 100,
            }
            for a, b in shares
        )
        down, up = ({"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp"))
        mouse = {"type": "pointer", "id": "mouse", "actions": [first, down, *rest, up]}
        self.in_tab("input.performActions", actions=[mouse])

    def press(self, name):
        self.drag(self.find("button", name), (0.5, 0.5))


@pytest.fixture
def firefox(tmp_path):
    words = [system_firefox(), "--headless", "--profile", tmp_path, "--remote-debugging-port", "0"]
    with open(log := tmp_path / "log", "w") as output:
        process = subprocess.Popen(words, stdout=output, stderr=output)
    try:
        address = until(lambda: re.search(r"ws://\S+(?=\s)", log.read_text()), "its address")[0]
        yield Firefox(websocket.create_connection(f"{address}/session", 120, suppress_origin=True))
    finally:
        process.terminate()
        process.wait(30)


def test_the_first_screen_plays_and_a_painting_survives_a_reload(firefox, server):
    url, log = server
    before = log.read_text()
    firefox.in_tab("browsingContext.navigate", url=url, wait="complete")
    firefox.says("The last two cost the same")
    firefox.press("Couplings")
    firefox.says("Pairs in use")
    firefox.press("Clear")
    firefox.says("The source is empty")
    firefox.drag(firefox.find(".area"), (0.55, 0.3), (0.6, 0.4))
    firefox.says("The target is empty")
    firefox.find('[data-kept="true"]')
    firefox.in_tab("browsingContext.reload", wait="complete")
    firefox.says("The target is empty")
    firefox.press("Undo")  # Only the browser's copy has the steps before.
    firefox.says("The source is empty")
    assert log.read_text() == before and not firefox.faults

"""A class of visitors at once, on loopback.

So many browsers would starve the server of these same cores. So each visitor is a script that speaks
the page's protocol: it loads the page, asks for frames as the browser would, and presses controls.
"""

import asyncio
import json
import random
import re
import tempfile
import time
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil
from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import websocket_connect

import explorer as ex
from benchmarks.report import alternated, ratio, row, seconds, table
from tests.browser import Visitor, chromium, serving

# How many visitors arrive, and within how many seconds. All then stay for so many more.
_CLASSES, _STAYING = ((30, 15.0), (30, 15.0), (100, 60.0)), 30.0


def _encoded(value: Any) -> Any:
    if isinstance(value, dict):
        return (
            value
            if "id" in value
            else {"type": "map", "entries": [[k, _encoded(v)] for k, v in value.items()]}
        )
    return list(map(_encoded, value)) if isinstance(value, list) else value


class _Pupil:
    def __init__(self) -> None:
        # When each thing was asked for, and when it came.
        self.responses: list[tuple[float, float]] = []
        self.page = 0.0, 0.0
        self._frames: asyncio.Queue[str] = asyncio.Queue()
        self._prompt = asyncio.Event()
        self._pressed: tuple[float, str] | None = None

    async def _send(self, kind: str, content: dict[str, Any]) -> None:
        """The parts are queued together, so that another message cannot come between them."""
        parts = {"msgid": str(random.random()), "msgtype": kind}, {}, content
        await asyncio.gather(*(self._socket.write_message(json.dumps(part)) for part in parts))

    def _receive(self, message: str | bytes | None) -> None:
        if not isinstance(message, str):
            return
        if '"wait"' in message or '"doc"' in message[:20] or '"ACK"' in message:
            self._frames.put_nowait(message)
        if '"prompt"' in message:  # It may share a message with a frame.
            self._prompt.set()

    async def _watch(self, stage: str) -> None:
        wanted = "all"
        while True:
            self._prompt.clear()
            values = {
                "model": {"id": stage},
                "data": {"ask": wanted, "events": [], "size": [365, 300]},
            }
            event = {"type": "event", "name": "data_event", "values": _encoded(values)}
            await self._send(
                "PATCH-DOC",
                {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}]},
            )
            frame, wanted = await self._frames.get(), "changes"
            if self._pressed and self._pressed[1] in json.dumps(
                json.loads(frame), ensure_ascii=False
            ):
                self.responses.append((self._pressed[0], time.perf_counter()))
                self._pressed = None
            wait = json.loads(re.search(r'"wait",\s*([^\]]+)', frame)[1])
            try:
                await asyncio.wait_for(
                    self._prompt.wait(), None if wait is None else max(wait, 0.03)
                )
            except TimeoutError:
                continue

    async def attend(self, url: str, delay: float, until: float) -> None:
        """Type a new excess cost every few seconds, and time how long the picture takes to show it."""
        await asyncio.sleep(delay)
        arrived = time.perf_counter()
        page = (await AsyncHTTPClient().fetch(url, request_timeout=120)).body.decode()
        token = re.search(r'"token":\s*"([^"]+)"', page)[1]
        self._socket = await websocket_connect(
            f"ws{url[4:]}/ws", on_message_callback=self._receive, subprotocols=["bokeh", token]
        )
        await self._frames.get()
        await self._send("PULL-DOC-REQ", {})
        document = json.dumps(json.loads(await self._frames.get()), ensure_ascii=False)
        stage = re.search(r'"id": "(\w+)", "attributes": \{"name": "Stage"', document)[1]
        box = re.findall(r'TextInput", "id": "(\w+)"', document[: document.index('"title": "%"')])[
            -1
        ]
        self.page = arrived, time.perf_counter()
        watching = asyncio.create_task(self._watch(stage))
        for percent in cycle(random.sample(range(13, 31), 18)):
            await asyncio.sleep(random.uniform(2, 5))
            if time.perf_counter() > until:
                break
            value = str(percent)
            self._pressed = time.perf_counter(), f"the same, {value}% above"
            await self._send(
                "PATCH-DOC",
                {
                    "events": [
                        {
                            "kind": "ModelChanged",
                            "model": {"id": box},
                            "attr": "value",
                            "new": value,
                        }
                    ]
                },
            )
            while self._pressed:
                assert not watching.done(), watching.exception()
                assert time.perf_counter() < until + 60, "no answer came"
                await asyncio.sleep(0.1)
        watching.cancel()
        self._socket.close()


async def _class(url: str, visitors: int, arriving: float, staying: float) -> list[Any]:
    """The cells of the table that say how long the class waited."""
    pupils, until = [_Pupil() for _ in range(visitors)], time.perf_counter() + arriving + staying
    await asyncio.gather(
        *(pupil.attend(url, k * arriving / visitors, until) for k, pupil in enumerate(pupils))
    )
    arrived, admitted = np.transpose([pupil.page for pupil in pupils])
    asked, answered = np.concatenate([np.reshape(p.responses, (-1, 2)) for p in pupils]).T
    waits = (admitted - arrived).max(), *np.percentile(answered - asked, [50, 95])
    return [len(asked), *map(seconds, waits)]


def _first_paint(browser: Any, url: str) -> float:
    """Polled closely: Playwright's own waits back off to a second between looks."""
    visitor = Visitor(browser, url, wait=False)
    visitor.until(lambda: visitor.stage.evaluate_all("([live]) => live?.dataset.ready == 'true'"))
    taken = visitor.page.evaluate("performance.now()") / 1000
    visitor.says("Converged")
    visitor.close()
    return taken


def classroom(_: Path | None) -> None:
    """The classes come in turn. The second shows whether the memory that the first left is reused."""
    random.seed(0)
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(log := Path(folder, "log")) as (url, process),
    ):
        with chromium() as browser:
            paint = float(np.median([_first_paint(browser, url) for _visit in range(5)]))
        table("A visitor alone", "First paint")
        row(seconds(paint))
        table(
            "A class",
            "Visitors arriving",
            "Values typed",
            "Longest wait for the page",
            "Median response",
            "95th percentile",
            "Errors",
            "Memory before, during, after",
        )
        server = psutil.Process(process.pid)
        for visitors, arriving in _CLASSES:
            memory = [server.memory_info().rss]
            waits = asyncio.run(_class(url, visitors, arriving, _STAYING))
            for rest in (0, 20):
                time.sleep(rest)
                memory.append(server.memory_info().rss)
            row(
                f"{visitors} in {arriving:g} s",
                *waits,
                len(log.read_text().splitlines()) - 1,
                ", ".join(f"{size / 1e6:.0f}" for size in memory) + " MB",
            )


def loading(_: Path | None) -> None:
    table("Reading an edge table of a million rows", "Labels", "Ours", "pandas.read_csv", "Ratio")
    rng = np.random.default_rng(0)
    ends = pd.DataFrame(rng.integers(200_000, size=(10**6, 2)), columns=["source", "target"])
    for labels, named in (("Numbers", ends), ("Words", "Stop " + ends.astype(str))):
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "edges.csv")
            named.assign(cost=rng.random(10**6)).to_csv(file, index=False)
            reads = partial(ex.load, file), partial(pd.read_csv, file)
            (ours, _), (theirs, _) = alternated(*reads, budget=30)
        row(labels, seconds(ours), seconds(theirs), ratio(ours / theirs))

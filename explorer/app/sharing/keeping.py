"""The copy of a visitor's scenes that their browser keeps, through a reload or a restart of the server.

It is one short record of every page's history, and a blob for each array or file that those refer to. A
blob is sent once, so a small change to a large scene costs little.
"""

import io
import json
import secrets
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from explorer.app.playback.player import SPEEDS
from explorer.app.sharing.drafts import Parts, parts_of_draft
from explorer.app.sharing.parts import Reader, inflated, is_bulky, is_untouched, parts_of_scene
from explorer.app.workspace.scene import Scene, Tools
from explorer.app.workspace.undo import History
from explorer.io import npz
from explorer.io.source import MOST_UNPACKED, Source, blamed
from explorer.views.flows.embedding import Item

# Undoing goes back so many steps after a reload, as far as they add no more than so many bytes.
_STEPS, _STEP_BYTES = 20, 30 * 10**6
# The server's thread compresses about this many bytes before it turns to others.
_PIECE = 10**6
_NAME = "The scene that this browser kept"


class Keeper:
    def __init__(self) -> None:
        # By identity. Each entry holds what it is of, so that no other object can take that identity.
        self._blobs: dict[int, tuple[Any, str]] = {}
        self._scenes: dict[int, tuple[Scene, str, dict[str, Any]]] = {}
        self._sent: set[str] = set()
        self._sending: tuple[str, Iterator[bytes]] | None = None

    def message(self, page: str, histories: Mapping[str, History]) -> dict[str, Any]:
        """What the browser is to be sent next: `pieces` of blobs, and once it has them all the `record`."""
        record, values = self._record(page, histories)
        pieces: list[tuple[str, bytes]] = []
        self._sent &= values.keys()
        self._sending = self._sending if self._sending and self._sending[0] in values else None
        room = _PIECE
        while room > 0 and (missing := values.keys() - self._sent):
            name, stream = self._sending = self._sending or (n := min(missing), _packed(values[n]))
            if (piece := next(stream, None)) is None:
                self._sent.add(name)
                self._sending = None
            else:
                pieces.append((name, piece))
                room -= max(len(piece), _PIECE // 50)
        message = {
            "pieces": [(name, len(piece)) for name, piece in pieces],
            "data": b"".join(piece for _, piece in pieces),
            "names": list(values),
        }
        return (
            message if values.keys() - self._sent else message | {"record": zlib.compress(record)}
        )

    def _record(self, page: str, histories: Mapping[str, History]) -> tuple[bytes, dict[str, Any]]:
        known, self._scenes = self._scenes, {}
        values: dict[str, Any] = {}

        def kept(scenes: list[Scene], room: float) -> Iterator[str]:
            for scene in scenes:
                _, text, own = entry = known.get(id(scene)) or self._entry(scene)
                self._scenes[id(scene)] = entry
                room -= sum(_size(value) for name, value in own.items() if name not in values)
                if room < 0:
                    return
                values.update(own)
                yield text

        pages = {
            name: [
                list(kept([history.scene], np.inf)),
                *(
                    list(kept(list(own)[: -_STEPS - 1 : -1], _STEP_BYTES))
                    for own in (history.past, history.future)
                ),
            ]
            for name, history in histories.items()
        }
        in_use = {id(value) for _, _, own in self._scenes.values() for value in own.values()}
        self._blobs = {key: entry for key, entry in self._blobs.items() if key in in_use}
        return json.dumps({"version": npz.VERSION, "page": page, "pages": pages}).encode(), values

    def _entry(self, scene: Scene) -> tuple[Scene, str, dict[str, Any]]:
        """A scene as JSON, and the values that this refers to by name."""
        parts, values = parts_of_scene(scene), dict[str, Any]()
        for name in parts_of_draft(scene.draft) if is_untouched(scene) else ():
            del parts[name]
        parts["tools"] = dict(vars(scene.tools))
        parts["opening"] = {"origin": scene.origin, "lent": scene.lent}

        def named(value: Any) -> str:
            name = self._blobs.setdefault(id(value), (value, secrets.token_hex(8)))[1]
            values[name] = value
            return name

        fields = {
            part: {key: named(v) if is_bulky(v) else [v] for key, v in own.items()}
            for part, own in parts.items()
        }
        return scene, json.dumps(fields, default=npz.plain), values

    def restored(self, record: bytes, blobs: Mapping[str, bytes]) -> tuple[str, dict[str, History]]:
        """The page that was on show, and each page's history. It may be called on another thread."""
        with blamed(_NAME, "scene"):
            given, reader = json.loads(inflated(record, 50 * _PIECE)), Reader()
            if given["version"] > npz.VERSION:
                raise ValueError("it is from a newer Transport Explorer")
            values, room = dict[str, Any](), 2 * MOST_UNPACKED
            for name, data in blobs.items():
                values[name] = _unpacked(plain := inflated(data, room))
                room -= len(plain)

            def scene(text: str) -> Scene:
                parts = {
                    part: {
                        k: values[v] if isinstance(v, str) else npz.tuples(v[0])
                        for k, v in own.items()
                    }
                    for part, own in json.loads(text).items()
                }
                return _with_tools(reader.scene(parts), parts)

            histories = {
                page: History(scene(now), map(scene, past[::-1]), map(scene, future[::-1]))
                for page, ((now,), past, future) in given["pages"].items()
            }
            for history in histories.values():
                history.scene.draft.prepare()
        self._blobs, self._sent = {id(v): (v, name) for name, v in values.items()}, set(values)
        return str(given["page"]), histories


def _with_tools(scene: Scene, parts: Parts) -> Scene:
    tools, opening = Tools(**parts["tools"]), parts["opening"]
    tools = replace(
        tools,
        chosen=tools.chosen and Item(*tools.chosen),
        speed=tools.speed if tools.speed in SPEEDS else Tools.speed,
    )
    lent = {name: (own, given) for name, (own, given) in opening["lent"].items()}
    return replace(scene, tools=tools, origin=opening["origin"], lent=lent)


def _size(value: Any) -> int:
    return value.nbytes if isinstance(value, np.ndarray) else len(value)


def _packed(value: Any) -> Iterator[bytes]:
    """One compressed stream, in pieces. Its first byte says what it holds."""
    stream, packer = io.BytesIO(), zlib.compressobj(1)
    if isinstance(value, np.ndarray):
        stream.write(b"a")
        np.save(stream, value, allow_pickle=False)
    elif isinstance(value, bytes):
        stream.writelines((b"b", value))
    else:
        stream.writelines((b"j", json.dumps(value, default=npz.plain).encode()))
    data = stream.getbuffer()
    for start in range(0, len(data), _PIECE):
        last = start + _PIECE >= len(data)
        yield packer.compress(data[start : start + _PIECE]) + (packer.flush() if last else b"")


def _unpacked(data: bytes) -> Any:
    kind, rest = data[:1], data[1:]
    if kind == b"a":
        return npz.array(Source(_NAME, kind), io.BytesIO(rest), len(rest), items=None)
    return rest if kind == b"b" else npz.tuples(json.loads(rest))

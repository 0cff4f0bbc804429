"""A scene as one file, which `ex.load` also reads as a problem; and the scene of files on the server."""

import sys
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from explorer.app.couplings.draft import Sketch
from explorer.app.graphs.draft import Drawing
from explorer.app.sharing.drafts import draft_of
from explorer.app.sharing.parts import Reader, parts_of_scene
from explorer.app.workspace.file_set import FileSet, Opened
from explorer.app.workspace.previews import Preview
from explorer.app.workspace.scene import Scene
from explorer.io import npz
from explorer.io.problems import parts_of
from explorer.io.reading import reading_of
from explorer.io.source import MOST_BYTES, Source, blamed
from explorer.problems.graph import Graph
from explorer.problems.porous import PorousStep


def saved(scene: Scene, problem: Any) -> bytes:
    """`problem` is the scene's, if it has one. Its files are left out if it could not be opened with them."""
    complete = problem is not None and not isinstance(problem, PorousStep)
    data = npz.pack({**parts_of_scene(scene), **(parts_of(problem) if complete else {})})
    if len(data) > MOST_BYTES and (scene.files or scene.refused):
        return saved(replace(scene, files=None, refused=None), problem)
    return data


def scene_in(source: Source) -> Scene | None:
    """None for any other kind of file."""
    if not (source.data.startswith(b"PK") and b"manifest.npy" in source.data):
        return None
    with blamed(source.name, "scene"):
        document = npz.unpack(source)
        if not (isinstance(document, npz.Document) and "settings" in document.parts):
            return None
        scene = Reader().scene(document.parts)
        scene.draft.prepare()
        return scene


def opening(sources: list[Source], options: Mapping[str, Any], place: str) -> Scene | Opened:
    """What files on the server's own disk open as. The notes are printed, in the words of the `place`."""
    if scene := scene_in(sources[0]):
        return scene
    reading = reading_of(sources, options)
    for note in () if reading._fault else reading._said():
        print(note.line(place), file=sys.stderr)
    draft: Drawing | Sketch = draft_of(
        reading._content if isinstance(reading._content, Graph) else reading.problem
    )
    if any("mass" in table.settings for table in reading._tables):  # The page's default is dark.
        options = {"mass": "light", **options}
    preview = Preview.of(reading, options, of_measures=isinstance(draft, Sketch))
    return Opened(FileSet(tuple(sources), options), preview, draft).noted()

"""The drawing that a visitor's files make on the Graphs page."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from explorer.app.graphs.draft import Drawing
from explorer.app.graphs.merging import merged, nodes_in
from explorer.app.workspace.file_set import FileSet, Merged, Opened, failed
from explorer.app.workspace.files import Files
from explorer.app.workspace.previews import Preview
from explorer.app.workspace.scene import Scene
from explorer.errors import InputError
from explorer.io.reading import reading_of
from explorer.io.source import Source
from explorer.problems.flow import FlowProblem
from explorer.problems.graph import Graph
from explorer.problems.reading.options import is_within
from explorer.problems.tabular.notes import Note, Unclear

_ON_SCREEN = "the graph on screen"


def opening(files: FileSet) -> Opened:
    """Its supplies need not balance. Files about nodes may have a drawing `beneath` them for edges."""
    reading = reading_of(files.sources, files.options, of_measures=False)
    if files.beneath and getattr(reading._fault, "incomplete", False):
        return _over_drawing(files, files.beneath)
    files = replace(files, beneath=None)
    opened = Opened(files, Preview.of(reading, files.options, of_measures=False))
    try:
        graph = reading._content
        if not isinstance(graph, Graph):
            if not isinstance(reading.problem, FlowProblem):
                raise InputError("That is not a graph. Open it on the Couplings page.")
            graph = reading.problem._graph()
    except InputError as error:
        return failed(opened, reading._fault or error)
    return opened._replace(draft=Drawing.of(graph))


def _over_drawing(files: FileSet, drawing: Drawing) -> Opened:
    """The reader is given the drawing's edges as a table. Each kind of number that the files have about
    nodes then replaces the drawing's."""
    labels = np.array(list(map(str, drawing.labels)), object)
    edges = pd.DataFrame({"from": labels[drawing.tails], "to": labels[drawing.heads], "cost": 1})
    sources = [Source(_ON_SCREEN, edges.to_csv(index=False).encode()), *files.sources]
    own = {**files.options.get("per_file", {}), _ON_SCREEN: {"encoding": "utf-8", "totals": False}}
    reading = reading_of(sources, {**files.options, "per_file": own}, of_measures=False)
    preview = Preview.of(reading, files.options, of_measures=False)
    notes = [note for note in preview.notes if not note.text.startswith(_ON_SCREEN)]
    tables = [table for table in preview.tables if table["file"] != _ON_SCREEN]
    opened = Opened(files, replace(preview, notes=notes, tables=tables, files=(), totals=""))
    if not isinstance(graph := reading._content, Graph):
        return failed(opened, reading._fault or InputError("That is not a graph."))
    read = Drawing.of(replace(graph, positions=np.zeros((len(graph.supply), 2))))
    strays = np.flatnonzero(nodes_in(drawing, read) < 0)
    if 2 * len(strays) >= sum(len(t) for t in reading._tables if t.file != _ON_SCREEN):
        text = f"{' with '.join(files.names)}: its nodes are not those of {_ON_SCREEN}."
        return failed(opened, Unclear(f"{text} Give the file of edges with it.", incomplete=True))
    read = replace(read, positions=read.positions + drawing.positions.min(axis=0))
    drawing = drawing.with_nodes_of(read, strays)
    places = nodes_in(read, drawing)
    values: dict[str, Any] = {}
    for name, given, blank in (
        ("supply", graph.supply if graph.supply.any() else None, 0.0),
        ("node_capacity", graph.node_capacity, np.inf),
        ("aliases", graph.aliases and np.array(graph.aliases, object), ""),
    ):
        if given is not None:
            values[name] = np.where(places >= 0, np.asarray(given)[places], blank)
    if "aliases" in values:
        values["aliases"] = tuple(values["aliases"])
    if graph.positions is not None:
        values["positions"] = np.where(
            places[:, None] >= 0, graph.positions[places], drawing.positions
        )
        values["measured"] = np.zeros_like(drawing.measured)
        values |= {"longitudes": graph.longitudes, "crs": graph.crs}
    kept = " It has no supplies, so those are as they were." * ("supply" not in values)
    joined = Note(
        f"{' with '.join(files.names)} has been joined to {_ON_SCREEN}.{kept}", bool(kept)
    )
    preview = replace(opened.preview, notes=[*notes, joined])
    return opened._replace(preview=preview, draft=replace(drawing, **values))


def _isolated(drawing: Drawing) -> set[Any]:
    nodes = np.setdiff1d(np.arange(len(drawing.labels)), np.r_[drawing.tails, drawing.heads])
    return {drawing.labels[node] for node in nodes}


class GraphFiles(Files):
    def _opening(self, files: FileSet, present: Drawing) -> Opened:
        return opening(files)

    def _added(self, scene: Scene, sources: Sequence[Source]) -> Opened:
        alone = opening(FileSet(tuple(sources)))
        if alone.incomplete:
            return self._with_edges(scene, alone)
        return self._with_nodes(scene, alone)

    def _with_edges(self, scene: Scene, nodes: Opened) -> Opened:
        """Files about nodes join the graph on screen, if they name its nodes. Otherwise they wait."""
        sources, waiting = nodes.files.sources, self._waiting(scene)
        over = opening(FileSet(sources, beneath=scene.draft)) if len(scene.draft.tails) else nodes
        if over.incomplete:
            if scene.refused and waiting:
                return opening(replace(waiting.replacing(None, sources), beneath=None))
            return nodes
        in_use = (opening(files) for files in self._in_use_with(scene, sources))
        joined = next((opened for opened in in_use if not opened.fault), over)
        gone = [
            name
            for name in (scene.files.names if scene.files else ())
            if name not in joined.files.names
        ]
        new, kinds = (
            " with ".join(nodes.files.names),
            {t["kind"] for t in joined.preview.tables if t["file"] in nodes.files.names},
        )
        remarks = [f"{new} takes the place of {' and '.join(gone)}."] * bool(gone)
        if "trips" in kinds:
            remarks.append(
                f"{new} is read as trips, which set the supplies. A flow goes to Check my flow."
            )
        return joined._replace(remark=" ".join(remarks))

    def _in_use_with(self, scene: Scene, sources: Sequence[Source]) -> Iterator[FileSet]:
        """With the new ones beside them, or else in place of those about nodes."""
        if not (files := scene.files):
            return
        yield files.replacing(None, sources)
        tables = self._reading(files, scene.draft).preview.tables
        for name in files.names:
            if not any(t["kind"] == "edges" and is_within(t["file"], name) for t in tables):
                files = files.replacing(name, [])
        yield files.replacing(None, sources)

    def _waiting(self, scene: Scene) -> FileSet | None:
        """Files about nodes that have no file of edges yet."""
        if scene.refused:
            return scene.refused if self._reading(scene.refused, scene.draft).incomplete else None
        return scene.files if scene.files and scene.files.beneath else None

    def _with_nodes(self, scene: Scene, network: Opened) -> Opened:
        """A network that has no supplies is joined by the files that wait, or by those in use if it is a
        new version of one of them; but only if it has all their nodes."""
        is_new_version = scene.files and set(network.files.names) < set(scene.files.names)
        others = scene.files if is_new_version else None if network.fault else self._waiting(scene)
        if not others or (network.draft and network.draft.supply.any()):
            return network
        both = opening(replace(others.replacing(None, network.files.sources), beneath=None))
        allowed = _isolated(scene.draft if is_new_version else network.draft)
        return network if both.fault or _isolated(both.draft) - allowed else both

    def _merged(self, before: Opened, edited: Drawing, after: Opened, same_data: bool) -> Merged:
        if before.files.beneath and not after.files.beneath:  # Its edits were of another graph.
            return Merged(self._carried(edited, after.draft))
        return merged(before.draft, edited, after.draft, edits_win=same_data)

    def _carried(self, present: Drawing, draft: Drawing) -> Drawing:
        return replace(draft, partial=True) if present.partial and not draft.partial else draft

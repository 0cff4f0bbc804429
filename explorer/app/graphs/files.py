"""The drawing that a visitor's files make on the Graphs page."""

from dataclasses import replace

from explorer.app.graphs.draft import Drawing
from explorer.app.workspace.files import FileSet, Opened, failed
from explorer.app.workspace.previews import Preview
from explorer.errors import InputError
from explorer.io.reading import reading_of
from explorer.problems.flow import FlowProblem
from explorer.problems.graph import Graph


def opening(files: FileSet, present: Drawing) -> Opened:
    """Its supplies need not balance. If the same files are only read again, a partial problem stays one."""
    reading = reading_of(files.sources, files.options, of_measures=False)
    opened = Opened(files, Preview.of(reading, files.options, of_measures=False))
    try:
        graph = reading._content
        if not isinstance(graph, Graph):
            if not isinstance(reading.problem, FlowProblem):
                raise InputError("That is not a graph. Open it on the Couplings page.")
            graph = reading.problem._graph()
    except InputError as error:
        return failed(opened, reading._fault or error)
    drawing = Drawing.of(graph)
    if present.partial and drawing.labels == present.labels:
        drawing = replace(drawing, partial=True)
    drawing.embedding.prepare()
    return opened._replace(draft=drawing)

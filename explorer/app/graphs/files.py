"""Files that a visitor brings to the Graphs page, and how they were understood."""

from collections.abc import Callable
from functools import partial
from typing import Any

import param

from explorer.app.graphs.draft import Drawing
from explorer.app.graphs.session import GraphSession
from explorer.app.playback.worker import Job
from explorer.app.workspace.loading import load
from explorer.app.workspace.parts import SavedScene, SceneReader
from explorer.errors import InputError
from explorer.io.reading import Reading, problem_of, read
from explorer.io.source import Source, Undecodable
from explorer.problems.flow import FlowProblem
from explorer.problems.graph import Graph
from explorer.problems.tabular.sorting import Columns, OnlyNodes, UnclearColumns


def drawing_of(reading: Reading) -> Drawing:
    content = reading.content
    if isinstance(content, Graph):
        return Drawing.of(content)
    if not isinstance(problem := problem_of(content), FlowProblem):
        raise InputError("That is not a graph. Open it on the Couplings page.")
    return Drawing.of(problem._graph())


class GraphFiles(param.Parameterized):
    """The files last given are kept, so that they can be read again with other options."""

    columns = param.Parameter(Columns())
    notes = param.List()

    def __init__(
        self, session: GraphSession, read_scene: SceneReader, open_draft: Callable[[Drawing], None]
    ) -> None:
        super().__init__()
        self._session, self._read_scene, self._open = session, read_scene, open_draft
        self.sources: list[Source] = []
        self.options: dict[str, Any] = {}
        self._spare: list[Source] = []
        session.param.watch(lambda event: event.new and self.param.update(notes=[]), "preset")

    def add(self, sources: list[Source]) -> None:
        """Files of nodes join the edges given before, or wait for those given next."""
        names = {source.name for source in sources}
        earlier = [source for source in self.sources if source.name not in names]
        spare, self._spare = [source for source in self._spare if source.name not in names], []
        self._start(spare + sources, {}, earlier)

    def reread(self, **options: Any) -> None:
        self._start(self.sources, self.options | options, [])

    def _start(self, sources: list[Source], options: dict[str, Any], earlier: list[Source]) -> None:
        attempt = {"sources": sources, "options": options}

        def work() -> tuple[Reading, Drawing] | SavedScene:
            if scene := self._read_scene(sources[-1]):
                return scene
            try:
                reading = read(sources, options)
            except OnlyNodes:
                if not earlier:
                    raise
                attempt.update(sources=earlier + sources, options=self.options)
                reading = read(earlier + sources, self.options)
            drawing = drawing_of(reading)
            drawing.embedding.prepare()
            return reading, drawing

        load(self._session, sources, work, partial(self._finish, attempt, sources))

    def _finish(self, attempt: dict[str, Any], given: list[Source], job: Job) -> None:
        error = job.error
        if isinstance(job.value, SavedScene):
            return job.value.restore(self._session, uploaded=True)
        if error is None and not self._session.admits(job.value[1]):
            return
        if error is None or isinstance(error, (UnclearColumns, Undecodable)):
            self.sources, self.options = attempt["sources"], attempt["options"]
            self.columns = getattr(error, "columns", Columns()) if error else job.value[0].columns
            self.notes = [] if error else list(job.value[0].notes)
            self._spare = given if isinstance(error, OnlyNodes) else []
        elif len(attempt["sources"]) > len(given) or isinstance(error, OnlyNodes):
            self._spare = given
        if error is None:
            self._open(job.value[1])
        elif isinstance(error, Undecodable):
            self._session.refuse(
                InputError(f"{str(error).rstrip('.')} under “How the files were read”.")
            )
        elif isinstance(error, UnclearColumns):
            self._session.refuse(
                InputError(f"{error.cause} Choose the columns under “How the files were read”.")
            )
        else:
            self._session.refuse(error)

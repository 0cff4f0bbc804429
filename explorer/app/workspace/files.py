"""Each way to change the files that a visitor has in use, or how they are read."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from explorer.app.playback.worker import Job
from explorer.app.workspace import actions
from explorer.app.workspace.file_set import FileSet, Merged, Opened, failed
from explorer.app.workspace.loading import load
from explorer.app.workspace.previews import Preview
from explorer.app.workspace.scene import Scene, arrays_in
from explorer.app.workspace.session import Session
from explorer.app.workspace.settings import STRENGTH
from explorer.errors import InputError
from explorer.io.source import Source
from explorer.problems.tabular.notes import Note, counted

# None for any other kind of file.
SceneReader = Callable[[Source], Scene | None]

_OTHER_END = {"tail": "head", "head": "tail"}
# The strengths stay through a new reading, unless it changes the problem's scale by this factor.
_RESCALED = 3.0


class _Outcome(NamedTuple):
    """The draft has the visitor's edits, if these files `continue` those in use."""

    opened: Opened
    merged: Merged
    continues: bool


class Files:
    """Each page has a subclass, which makes a draft of some files. Those methods run in the background."""

    def __init__(self, session: Session, read_scene: SceneReader) -> None:
        self._session, self._read_scene = session, read_scene
        self._awaited: FileSet | None = None
        # Files that were dropped while others were being read.
        self._queue: list[Sequence[Source]] = []
        # The draft that the last `renew` made, and the scene that had the visitor's edits before that.
        self._renewed: tuple[Any, Scene] | None = None
        session.watch(self._read_if_new)

    def _opening(self, files: FileSet, present: Any) -> Opened:
        raise NotImplementedError

    def _added(self, scene: Scene, sources: Sequence[Source]) -> Opened:
        """Dropped files replace those in use, unless they complete those or need them."""
        raise NotImplementedError

    def _merged(self, before: Opened, edited: Any, after: Opened, same_data: bool) -> Merged:
        """Where an edit and new data both change a value, the data wins."""
        raise NotImplementedError

    def _carried(self, present: Any, draft: Any) -> Any:
        """A new problem's draft, with the visitor's choice of model."""
        raise NotImplementedError

    @property
    def opened(self) -> Opened | None:
        """What the draft on screen came from, or files that could not be opened over it."""
        files = self._session.scene.refused or self._session.scene.files
        return files.reading if files else None

    def notes(self) -> list[Note]:
        return list(self.opened.preview.notes) if self.opened else []

    def call(self) -> str:
        """How Python reads the same problem, before any edits."""
        return self._listed.preview.call(partial=self._session.scene.draft.partial or None)

    @property
    def can_swap(self) -> bool:
        """Whether the order of the files matters."""
        return False

    @property
    def _listed(self) -> Opened:
        assert self.opened, "There are no menus without files."
        return self.opened

    def add(self, sources: Sequence[Source]) -> None:
        if "load" in self._session.jobs:
            return self._queue.append(sources)
        self._start(
            sources, lambda scene: self._read_scene(sources[-1]) or self._added(scene, sources)
        )

    def replace(self, name: str | None, sources: Sequence[Source]) -> None:
        """Without a `name` they are added. With no sources, that file is removed."""
        if self.opened is None:
            return self.add(sources)
        session, files = self._session, self.opened.files.replacing(name, sources)
        if files.sources:
            return self._read(files)
        # The problem stays, as a drawing.
        gone: dict[str, Any] = {"refused" if session.scene.refused else "files": None}
        session.act(replace(session.scene, **gone))
        session.screen.dismiss()

    def renew(self, latest: Opened, names: Sequence[str]) -> None:
        """The files of these `names` have been saved again. The visitor's edits and options stay.

        A file that was caught half written may lack what was edited, so the edits are always taken from
        the scene in which they were made.
        """
        session = self._session
        origin, new = session.scene.origin, [s for s in latest.files.sources if s.name in names]

        def start() -> None:
            scene = base = session.scene
            if self._renewed and self._renewed[0] is scene.draft:
                base = self._renewed[1]
            work = partial(self._renewal, scene, base, latest, new)
            load(session, new, work, partial(finish, scene, base), "renew")

        def finish(scene: Scene, base: Scene, job: Job) -> None:
            now = session.scene
            if now.origin != origin or not now.files:
                return
            if now.draft is not scene.draft or now.files is not scene.files:
                return start()
            try:
                if error := job.error or job.value.opened.fault:
                    raise error
                self._take(**job.value._asdict(), tool=now.tools.tool)
            except InputError as error:
                return session.screen.refuse(error)
            self._renewed, session.player.hurried = (
                (session.scene.draft, base),
                session.player.playing,
            )

        start()

    def _renewal(
        self, scene: Scene, base: Scene, latest: Opened, new: Sequence[Source]
    ) -> _Outcome:
        assert scene.files and base.files
        files, before = scene.files.replacing(None, new), self._reading(base.files, base.draft)
        alike = files.sources == latest.files.sources and _options(files) == _options(latest.files)
        found = latest if alike else self._reading(files, scene.draft)
        if found.fault or before.fault:
            return _Outcome(found, Merged(found.draft), continues=False)
        merged = self._merged(before, base.draft, found, same_data=False)
        merged.draft.prepare()
        return _Outcome(found, merged, continues=True)

    def swap(self, name: str) -> None:
        self._read(self._listed.files.swapped(name))

    def choose(self, table: str, option: str, value: Any) -> None:
        self._read(self._listed.files.choosing(table, **{option: value}))

    def give_role(self, table: str, column: str, role: str) -> None:
        """The role's last column goes unused, unless the two ends have changed places."""
        roles = self._listed.preview.roles[table]
        before, options = roles[column], dict[str, Any]()
        if before not in ("unused", "feature", role):
            holders = [name for name, own in roles.items() if own == role]
            swapped = holders and _OTHER_END.get(role) == before
            options[before] = holders[0] if swapped else "" if role == "unused" else None
        if "feature" in (before, role):
            features = [name for name, own in (roles | {column: role}).items() if own == "feature"]
            options["features"] = features or None
        if role not in ("unused", "feature"):
            options[role] = column
        self._read(self._listed.files.choosing(table, **options))

    def _reading(self, files: FileSet, present: Any) -> Opened:
        if files.reading:
            return files.reading
        try:
            opened = self._opening(files, present)
        except InputError as error:
            opened = failed(Opened(files, Preview()), error)
        return opened._replace(files=files).noted()

    def _read_if_new(self) -> None:
        """A scene from a file or from the browser has its files, but not yet their reading."""
        session, scene = self._session, self._session.scene
        files = scene.refused or scene.files
        if files and not files.reading and files is not self._awaited:
            self._awaited = files
            job = Job.call(lambda: self._reading(files, scene.draft), session.solvers.heavy)
            session.jobs.start("reading", job, lambda _: session.notify())

    def _read(self, files: FileSet) -> None:
        self._start(files.sources, lambda scene: self._opening(files, scene.draft))

    def _start(self, sources: Sequence[Source], read: Callable[[Scene], Opened | Scene]) -> None:
        session, scene = self._session, self._session.scene

        def finish(job: Job) -> None:
            take(job)
            while self._queue and "load" not in session.jobs:
                self.add(self._queue.pop(0))

        def take(job: Job) -> None:
            if job.error:
                return session.screen.refuse(job.error)
            if session.scene.draft is not scene.draft and session.scene.origin == scene.origin:
                return self._start(sources, read)  # There is a new edit to keep.
            try:
                if isinstance(job.value, Scene):
                    actions.open_scene(session, job.value)
                else:
                    self._take(*job.value)
            except InputError as error:
                session.screen.refuse(error)
                session.notify()

        load(session, sources, lambda: self._outcome(scene, read(scene)), finish)

    def _outcome(self, scene: Scene, found: Opened | Scene) -> _Outcome | Scene:
        if isinstance(found, Scene):
            return found
        present, in_use = scene.draft, scene.files.sources if scene.files else ()
        shared = [any(source is own for own in in_use) for source in found.noted().files.sources]
        if found.fault:
            return _Outcome(found, Merged(present), continues=False)
        again = set(found.files.names) & {source.name for source in in_use}
        before = (
            self._reading(scene.files, present) if scene.files and (any(shared) or again) else None
        )
        if before and not before.fault and any(shared):
            merged = self._merged(before, present, found, all(shared))
        else:
            merged = Merged(self._carried(present, found.draft))
            if before and not before.fault and _is_edited(present, before.draft):
                found = found._replace(remark="The files are read afresh, without your edits.")
        merged.draft.prepare()
        return _Outcome(found, merged, any(shared))

    def _take(self, opened: Opened, merged: Merged, continues: bool, tool: str = "Inspect") -> None:
        session, present = self._session, self._session.scene
        if opened.fault:
            session.act(replace(present, refused=opened.files).using(panel="files"))
            return session.screen.refuse(InputError(opened.preview.notes[0].text))
        session.claim(merged.draft)
        scene = actions.suited(session, actions.with_draft(session, merged.draft))
        if continues:
            unsolved = session.instance_of(merged.draft).problem is None
            scene = replace(
                scene, display=present.display, pin=present.pin if unsolved else scene.pin
            )
        if continues and self._is_alike(merged.draft):
            scene = scene.setting(**{n: getattr(present.settings, n) for n in STRENGTH.values()})
        # A stray click should not add to what a file has.
        session.act(replace(scene, files=opened.files).using(tool=tool))
        lost = f"The files, as they are now read, replace {counted(merged.lost, 'edit')} of yours."
        if remark := f"{opened.remark} {lost * bool(merged.lost)}".strip():
            session.screen.mention(f"{remark} Undo takes that back.")

    def _is_alike(self, draft: Any) -> bool:
        """Whether the present strengths suit it as well as they suit the present draft."""
        old, new = self._session.instance, self._session.instance_of(draft)
        if not (old.problem and new.problem):
            return not new.problem
        before, after = old.strengths(old), new.strengths(new)
        return all(1 / _RESCALED < after[name] / before[name] < _RESCALED for name in before)


def _options(files: FileSet) -> dict[str, Any]:
    return {"per_file": {}, **files.options}


def _is_edited(draft: Any, read: Any) -> bool:
    ours, theirs = (
        [array for field in fields(each) for array in arrays_in(getattr(each, field.name))]
        for each in (draft, read)
    )
    return len(ours) != len(theirs) or not all(map(np.array_equal, ours, theirs))

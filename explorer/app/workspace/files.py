"""The files that a visitor has in use, and each way to change them or how they are read."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import param

from explorer.app.playback.worker import Job
from explorer.app.workspace.loading import load
from explorer.app.workspace.parts import SavedScene, SceneReader
from explorer.app.workspace.previews import Preview
from explorer.app.workspace.session import Session
from explorer.errors import InputError
from explorer.io.source import Source
from explorer.problems.reading.options import is_within
from explorer.problems.tabular.notes import Note, note_of

_OTHER_END = {"tail": "head", "head": "tail"}


@dataclass(frozen=True, eq=False)
class FileSet:
    """With the options of `read`. A file that is only part of a problem goes in a `slot` of a draft."""

    sources: tuple[Source, ...]
    options: Mapping[str, Any] = field(default_factory=dict)
    slot: int = 0
    beneath: Any = None

    @property
    def names(self) -> list[str]:
        return [source.name for source in self.sources]

    def replacing(self, name: str | None, sources: Sequence[Source]) -> "FileSet":
        """Without a `name` they are added. A file that comes again keeps its place and its options."""
        new, found = {source.name: source for source in sources}, []
        for source in self.sources:
            if source.name == name:
                found += [
                    new.pop(each) for each in list(new) if each == name or each not in self.names
                ]
            else:
                found.append(new.pop(source.name, source))
        kept = replace(self, sources=(*found, *new.values()))
        own = {
            key: options
            for key, options in self.options.get("per_file", {}).items()
            if any(is_within(key, each) for each in kept.names)
        }
        return replace(kept, options={**self.options, "per_file": own})

    def swapped(self, name: str) -> "FileSet":
        """With the next file, or the last with the first."""
        sources, k = list(self.sources), self.names.index(name)
        other = (k + 1) % len(sources)
        sources[k], sources[other] = sources[other], sources[k]
        return replace(self, sources=tuple(sources))

    def choosing(self, table: str, **options: Any) -> "FileSet":
        """For one table, or for all if none is named. None takes a choice back."""

        def changed(own: Mapping[str, Any]) -> dict[str, Any]:
            return {k: v for k, v in {**own, **options}.items() if v is not None}

        if not table:
            return replace(self, options=changed(self.options))
        per_file = self.options.get("per_file", {})
        return self.choosing("", per_file={**per_file, table: changed(per_file.get(table, {}))})


class Opened(NamedTuple):
    """Some files, what is shown of their reading, and their draft or else their `fault`."""

    files: FileSet
    preview: Preview
    draft: Any = None
    fault: InputError | None = None
    # Whether another file is needed to make a problem.
    incomplete: bool = False


def failed(opened: Opened, error: InputError) -> Opened:
    """The fault comes first among the notes."""
    note = note_of(error)
    notes = [note, *(each for each in opened.preview.notes if each.text != note.text)]
    preview, incomplete = replace(opened.preview, notes=notes), getattr(error, "incomplete", False)
    return opened._replace(preview=preview, fault=error, incomplete=incomplete)


class Files(param.Parameterized):
    """`opened` is what the draft on screen came from, or files that could not be opened over it.

    A page gives it `opening`, which reads a set of files for a draft that is to replace the present one.
    """

    opened = param.Parameter(None)

    def __init__(
        self,
        session: Session,
        read_scene: SceneReader,
        open_draft: Callable[[Any], None],
        opening: Callable[[FileSet, Any], Opened],
    ) -> None:
        super().__init__()
        self._session, self._read_scene = session, read_scene
        self._open, self._opening = open_draft, opening
        session.param.watch(self._follow, "edits")

    def _follow(self, *_: Any) -> None:
        self.opened = self._session.origins.get(self._session.drafts.value)
        self._session.filed = self._session.filed and self.opened is not None

    def notes(self) -> list[Note]:
        return list(self.opened.preview.notes) if self.opened else []

    def call(self) -> str:
        """How Python reads the same problem, before any edits."""
        return self.opened.preview.call(partial=self._session.drafts.value.partial or None)

    @property
    def can_swap(self) -> bool:
        """Whether the order of the files matters."""
        return False

    def add(self, sources: Sequence[Source]) -> None:
        """They replace the files in use, unless they complete those or need them."""
        before, draft = self.opened, self._session.drafts.value

        def work() -> Opened | SavedScene:
            if scene := self._read_scene(sources[-1]):
                return scene
            alone = self._opening(self._fresh(sources), draft)
            if before is None or not (files := self._joined(before, alone)):
                return alone
            together = self._opening(files, draft)
            return alone if together.fault and not alone.fault else together

        load(self._session, sources, work, self._finish)

    def _fresh(self, sources: Sequence[Source]) -> FileSet:
        return FileSet(tuple(sources))

    def _joined(self, before: Opened, alone: Opened) -> FileSet | None:
        if before.incomplete or alone.incomplete:
            return before.files.replacing(None, alone.files.sources)
        return None

    def replace(self, name: str | None, sources: Sequence[Source]) -> None:
        """Without a `name` they are added. With no sources, that file is removed."""
        files = self.opened.files.replacing(name, sources) if self.opened else self._fresh(sources)
        if files.sources:
            return self._read(files)
        if not self.opened.fault:  # Its problem stays, as a drawing.
            self._session.origins.pop(self._session.drafts.value)
        self._session.dismiss()
        self._follow()

    def swap(self, name: str) -> None:
        self._read(self.opened.files.swapped(name))

    def choose(self, table: str, option: str, value: Any) -> None:
        self._read(self.opened.files.choosing(table, **{option: value}))

    def give_role(self, table: str, column: str, role: str) -> None:
        """The role's last column goes unused, unless the two ends have changed places."""
        roles = self.opened.preview.roles[table]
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
        self._read(self.opened.files.choosing(table, **options))

    def _read(self, files: FileSet) -> None:
        draft = self._session.drafts.value
        load(self._session, files.sources, lambda: self._opening(files, draft), self._finish)

    def _finish(self, job: Job) -> None:
        session, opened = self._session, job.value
        if job.error:
            return session.refuse(job.error)
        if isinstance(opened, SavedScene):
            return opened.restore(session, uploaded=True)
        if opened.fault:
            self.opened, session.filed = opened, True
            session.refuse(InputError(opened.preview.notes[0].text))
        elif session.admits(opened.draft):
            session.origins[opened.draft] = opened._replace(draft=None)
            self._open(opened.draft)
        else:  # So that the menus show what is solved.
            self.param.trigger("opened")

"""A visitor's files with the options for reading them, and what they open as."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from explorer.app.workspace.previews import Preview
from explorer.errors import InputError
from explorer.io.source import Source
from explorer.problems.reading.options import is_within
from explorer.problems.tabular.notes import note_of


@dataclass(frozen=True, eq=False)
class FileSet:
    """With the options of `read`. A file that is only part of a problem goes in a `slot` of the
    draft `beneath` it."""

    sources: tuple[Source, ...]
    options: Mapping[str, Any] = field(default_factory=dict)
    slot: int = 0
    beneath: Any = None
    _read: list["Opened"] = field(default_factory=list, init=False, repr=False)

    @property
    def reading(self) -> "Opened | None":
        """It follows from the rest, and so is not saved. None until they have been read."""
        return self._read[-1] if self._read else None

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
    # What the visitor should be told as they open.
    remark: str = ""

    def noted(self) -> "Opened":
        """As the reading of its files, from now on."""
        self.files._read.append(self)
        return self


def failed(opened: Opened, error: InputError) -> Opened:
    """The fault comes first among the notes."""
    note = note_of(error)
    notes = [note, *(each for each in opened.preview.notes if each.text != note.text)]
    preview, incomplete = replace(opened.preview, notes=notes), getattr(error, "incomplete", False)
    return opened._replace(preview=preview, fault=error, incomplete=incomplete)


class Merged(NamedTuple):
    """A new reading's draft with the visitor's edits, and how many of those it has `lost`."""

    draft: Any
    lost: int = 0

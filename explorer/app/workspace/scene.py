"""All that a visitor has made of a page, as one immutable value.

Every action makes a new scene, and widgets only show it. Undoing, reloading, links, saving and exports
are functions of it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from explorer._arrays import Floats
from explorer.app.workspace.file_set import FileSet
from explorer.app.workspace.modes.registry import MODES
from explorer.app.workspace.settings import STRENGTH, Settings

_FOLLOWED = {*STRENGTH.values(), "q", "matched", "excess"}
# A tuple of arrays has no more than this many. A longer one is of labels.
_LAYERS = 3


def is_followed(changed: set[str]) -> bool:
    """Whether the answer follows a change of these settings. Any other plays the runs from their start.

    Moving q from Entropic or Quadratic changes the regulariser too.
    """
    return changed - {"regulariser" if "q" in changed else ""} <= _FOLLOWED


@dataclass(frozen=True)
class Display:
    """`time` is an interpolation's. `pane` is the title of the run that the table and exports have.

    `axes` are those of clouds: two columns, "principal", or None for their default.
    """

    view: str = ""
    layers: tuple[str, ...] = ()
    chart: str = "Error"
    time: float = 0.5
    animated: bool = True
    pane: str = ""
    axes: tuple[int, int] | str | None = None


@dataclass(frozen=True)
class Tools:
    """How the visitor is working. A change of these alone is no step to undo.

    `side` is the measure that a brush paints where both share a panel. `panel` is what stands beside the
    picture: "table", "files" or nothing. `chosen` is a node or an arc.
    """

    tool: str = "Inspect"
    two_way: bool = True
    brush: float = 0.05
    side: int = 0
    panel: str = ""
    chosen: Any = None
    speed: str = "normal"


@dataclass(frozen=True, eq=False)
class Check:
    """A flow from elsewhere, shown in place of the solver's.

    For a plan it has a row for each pair: source, target and mass. Either is judged by the linear program,
    or if `regularised` by the objective that the settings have.
    """

    flow: Floats
    against_optimum: bool = False
    regularised: bool = False

    def plan(self, shape: tuple[int, int]) -> sparse.csr_array:
        return sparse.csr_array((self.flow[:, 2], self.flow[:, :2].T.astype(np.int64)), shape)


class Pinned(Protocol):
    @property
    def arrays(self) -> Iterator[np.ndarray]: ...

    def suits(self, problem: Any) -> bool:
        """Whether that problem's answers can be set against it."""


@dataclass(frozen=True)
class Progress:
    """A step of a lesson, and the choice made at each question so far, by its lesson and step.

    `edition` changes when the lessons' files do.
    """

    lesson: str
    step: int = 0
    answers: Mapping[tuple[str, int], int] = field(default_factory=dict)
    edition: int = 0


@dataclass(frozen=True)
class Scene:
    """
    Attributes
    ----------
    draft
        The drawing or the sketch, with its edits.
    preset, origin
        The preset that it started as, if any; and a token that changes whenever another problem is opened.
    files, refused
        The files that it came from, and any that could not be opened over it.
    lent
        For each setting that a preset has brought, the visitor's own value and the preset's.
    start
        Potentials that the visitor chose for the runs to start from.
    step
        Where the runs are paused, which along a path is the strength. None if they play, or have ended.
    """

    draft: Any
    preset: str = ""
    origin: str = ""
    files: FileSet | None = None
    refused: FileSet | None = None
    settings: Settings = field(default_factory=Settings)
    lent: Mapping[str, tuple[Any, Any]] = field(default_factory=dict)
    start: tuple[float, ...] | None = None
    step: int | None = None
    pin: Pinned | None = None
    check: Check | None = None
    display: Display = Display()
    tools: Tools = Tools()
    progress: Progress | None = None

    def edited(self, draft: Any) -> "Scene":
        if draft is self.draft:
            return self
        return replace(self._followed(), draft=draft, refused=None, start=None)

    def setting(self, **values: Any) -> "Scene":
        settings = self.settings.changed(**values)
        if not (changed := settings.differences(self.settings)):
            return self
        scene = self._followed() if is_followed(changed) else replace(self, step=None, check=None)
        return replace(scene, settings=settings)

    def showing(self, **values: Any) -> "Scene":
        return replace(self, display=replace(self.display, **values))

    def using(self, **values: Any) -> "Scene":
        return replace(self, tools=replace(self.tools, **values))

    def _followed(self) -> "Scene":
        """A paused run waits at its new start, and a path stays at its place."""
        stays = self.step is None or MODES[self.settings.mode].sweep
        return replace(self, step=self.step if stays else 0, check=None)

    def is_a_step_from(self, before: "Scene") -> bool:
        return replace(self, tools=before.tools, refused=before.refused) != before

    def returned_to(self, now: "Scene") -> "Scene":
        """By undoing or redoing. The visitor keeps their tools, unless it brings back another problem."""
        if self.origin != now.origin:
            return self.using(speed=now.tools.speed)
        return replace(self, tools=replace(now.tools, chosen=self.tools.chosen))

    def sizes(self) -> dict[int, int]:
        """The bytes of each array and file, by its identity. Neighbouring scenes share most of theirs."""
        sets = [files for files in (self.files, self.refused) if files]
        arrays = [
            *(a for draft in (self.draft, *(s.beneath for s in sets)) for a in arrays_in(draft)),
            *(self.pin.arrays if self.pin else ()),
            *arrays_in(self.check),
        ]
        files = {id(source.data): len(source.data) for own in sets for source in own.sources}
        return {id(array): array.nbytes for array in arrays} | files


def arrays_in(value: Any, depth: int = 4) -> Iterator[np.ndarray]:
    """Those among an object's attributes, as deep as the points of a sketch's given problem."""
    if isinstance(value, np.ndarray):
        yield value
    elif depth:
        parts = (
            value[:_LAYERS] if isinstance(value, tuple) else getattr(value, "__dict__", {}).values()
        )
        for part in list(parts):
            yield from arrays_in(part, depth - 1)

"""The parts that a session and its page are given, besides the function that builds an `Instance`."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

from explorer._arrays import Floats
from explorer.app.workspace.notice import Notice
from explorer.solvers.state import Result, State
from explorer.views.canvas.picture import Bounds, Picture

# One picture for each state.
Draw = Callable[[Sequence[State | None]], list[Picture]]


@dataclass(frozen=True)
class Preset:
    """`view` is the one to open in, if that is not the draft's default.

    `settings` are those that show it best, for a visitor who picks it. A link has its own.
    """

    title: str
    draft: Callable[[], Any]
    view: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def untouched(self) -> Any:
        """The one draft that every visitor opens."""
        return self.draft()


def matched(percent: float) -> dict[str, Any]:
    """Settings that compare the regularisers at this much above the optimum."""
    return {"mode": "compare", "matched": True, "excess": percent}


class Editor(Protocol):
    """Turns what the visitor does into edits of the draft."""

    def gesture(self, kind: str, point: Floats, pixel: float) -> None:
        """A `click`, or a `grab`, any number of `drag`s and a `drop`. `pixel` is the size of one."""

    def command(self, name: str) -> None:
        """`undo`, `redo` or `delete`."""

    def choose(self, item: tuple[int, ...]) -> None:
        """Show the arc with this number, or the pair with these two."""

    def marked(self) -> tuple[tuple[int, ...], str] | None:
        """The arc or pair that is chosen, and its name."""

    def hint(self) -> str:
        """What the pointer does, with the present tool in the present view."""

    def advise(self, said: Notice) -> Notice:
        """The sentence, with any remedy that is an edit."""

    def reset(self) -> None:
        """Give up any gesture that is under way."""


class Painter(Protocol):
    """Turns states into pictures."""

    @property
    def moving(self) -> bool:
        """Whether the picture changes with the clock."""

    @property
    def follows_pointer(self) -> bool:
        """Whether it changes with the pointer."""

    @property
    def looks(self) -> Hashable | None:
        """After a snapshot: all else that its pictures depend on besides the view and the states. None if
        they show something of this visitor's own."""

    def snapshot(self, window: Bounds | None = None) -> Draw:
        """Draws states as they would be now, with this part in view. Another thread may call it later."""

    def about(self, state: State | None, point: Floats, pixel: float) -> str:
        """What is at this point of the picture."""

    def calibrate(self, exact: Result | None) -> None:
        """Fit the scales to the exact answer. None forgets them, for another problem."""

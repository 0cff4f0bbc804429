"""What is on one visitor's screen for the moment, and is no part of the scene."""

from collections.abc import Callable

from explorer._arrays import Floats
from explorer.app.workspace.notice import Notice
from explorer.views.canvas.picture import Bounds


class Screen:
    def __init__(self) -> None:
        # The stage draws again when `revision` changes, and fits the picture when `framing` does.
        self.revision = self.framing = 0
        # Where the picture was last asked to fly to, with a number that tells one flight from the next.
        self.flight: tuple[int, Bounds] | None = None
        self.on_change: Callable[[], None] = lambda: None
        self.on_drawn: list[Callable[[], None]] = []
        self.notice: Notice | None = None
        self.pane_size = (800.0, 560.0)
        # The pointer's place in the picture, the size of a pixel there, and its pane.
        self.pointer: tuple[Floats, float, int] | None = None
        self.last_point: Floats | None = None
        self.presenting = self.guided = False

    @property
    def has_toolbar(self) -> bool:
        return not (self.presenting or self.guided)

    def touch(self) -> None:
        """The picture must be drawn again."""
        self.revision += 1
        self.on_change()

    def fly(self, bounds: Bounds) -> None:
        self.flight = self.revision, bounds
        self.touch()

    def tell(self, notice: Notice | None) -> None:
        self.notice = notice
        self.touch()

    def dismiss(self) -> None:
        self.tell(notice=None)

    def mention(self, text: str) -> None:
        self.tell(Notice(text, "hint", "Dismiss", self.dismiss))

    def refuse(self, error: Exception) -> None:
        """Say why something could not be done. The scene stays as it was."""
        self.tell(Notice(str(error), "alarm", "Dismiss", self.dismiss))

"""What a figure is to hold, and at what size."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from explorer.views.canvas.picture import Picture

Size = tuple[float, float]

# In points. Most journals ask for 7 to 9.
FONT_SIZE = 8.0
# In pixels. A pane on screen has a border, and a figure needs so much less. Views need a pane this large.
TRIM, LEAST_PANE = 14, 80


@dataclass(frozen=True)
class Sheet:
    """Pictures side by side, or else charts, under a `title` and above a `caption`.

    They were drawn for a `pane` of so many pixels, and `redraw` draws them for another. `size` is in inches.
    Without a width the panes keep theirs, and without a height it is what the pictures need.
    """

    pictures: Sequence[Picture]
    caption: str = ""
    pane: Size = (800, 560)
    redraw: Callable[[Size], Sequence[Picture]] | None = None
    title: str = ""
    size: tuple[float, float | None] | None = None
    font_size: float = FONT_SIZE
    columns: int | None = None

    @property
    def grid(self) -> tuple[int, int]:
        """Rows and columns."""
        columns = self.columns or usual_columns(len(self.pictures))
        return -(-len(self.pictures) // columns), columns


def usual_columns(count: int) -> int:
    return 2 if count == 4 else min(count, 3)

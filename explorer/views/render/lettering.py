"""The type of a Matplotlib figure: its font, and how much room words take in it. Lengths are in points."""

from functools import cache
from typing import Any

from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.textpath import text_to_path

from explorer.views.canvas import colours

# Those that are installed are used, each for the letters that the ones before it lack.
_FAMILIES = (
    *("Arial", "Liberation Sans", "DejaVu Sans"),
    *("Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "Arial Unicode MS"),
)
# Views fit their words to Helvetica at 12 pixels, in which this sample is so many pixels wide.
_SAMPLE, _SAMPLE_PIXELS = "Depot 12, cost 3,450", 110.1
# From one line to the next, in sizes of the font.
LEADING = 1.25
# A bitmap rounds each letter to its pixels, so words can come out wider than they measure.
_HINTING = 1.03


@cache
def sans_serif() -> list[str]:
    installed = {font.name for font in fontManager.ttflist}
    return [family for family in _FAMILIES if family in installed]


class Lettering:
    """`pixel` is the length of a picture's pixel. With no `family`, the font is the user's own."""

    def __init__(self, size: float, family: list[str] | None = None) -> None:
        self.size, self.font = size, FontProperties(family, size=size)
        self._widths: dict[str, float] = {}
        self.pixel = max(size / 12, self.width(_SAMPLE) / _HINTING / _SAMPLE_PIXELS)

    def style(self, colour: Any = colours.INK) -> dict[str, Any]:
        """The properties of a text that is set as it is written, dollar signs too."""
        return {"fontproperties": self.font, "color": colour, "parse_math": False, "usetex": False}

    def width(self, text: str) -> float:
        if text not in self._widths:
            self._widths[text] = _HINTING * max(
                text_to_path.get_text_width_height_descent(line, self.font, ismath=False)[0]
                for line in text.split("\n")
            )
        return self._widths[text]

    def height(self, text: str) -> float:
        return LEADING * self.size * (text.count("\n") + 1) if text else 0.0

    def wrapped(self, text: str, width: float) -> str:
        lines = []
        for paragraph in text.split("\n"):
            first, *rest = printable(paragraph).split(" ")
            lines.append(first)
            for word in rest:
                if self.width(longer := f"{lines[-1]} {word}") <= width:
                    lines[-1] = longer
                else:
                    lines.append(word)
        return "\n".join(lines)


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " * c.isspace() for c in text)

"""The type of a Matplotlib figure: its font, and how much room words take in it. Lengths are in points."""

from functools import cache
from typing import Any

import numpy as np
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.textpath import text_to_path

from explorer.views.canvas import colours

# Those that are installed are used, each for the letters that the ones before it lack.
_FAMILIES = (
    *("Arial", "Liberation Sans", "DejaVu Sans"),
    *("Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "Arial Unicode MS"),
    *("Malgun Gothic", "WenQuanYi Zen Hei"),
)
# Views fit their words to Helvetica at 12 pixels, in which this sample is so many pixels wide.
_SAMPLE, _SAMPLE_PIXELS = "Depot 12, cost 3,450", 110.1
# From one line to the next, in sizes of the font.
LEADING = 1.25
# A bitmap rounds each letter to its pixels, so words can come out wider than they measure.
_HINTING = 1.03
# So many widths are tried for lines of equal length.
_TRIALS = 8
# In sizes of the font. A word up to this long is never broken.
_LONGEST_WORD = 10


@cache
def sans_serif() -> list[str]:
    installed = {font.name for font in fontManager.ttflist}
    return [family for family in _FAMILIES if family in installed]


class Lettering:
    """`pixel` is the length of a picture's pixel. With no `family`, the font is the user's own."""

    def __init__(self, size: float, family: list[str] | None = None) -> None:
        self.size, self.font = size, FontProperties(family=family, size=size)
        self._widths: dict[str, float] = {}
        self.pixel = max(size / 12, self.width(_SAMPLE) / _HINTING / _SAMPLE_PIXELS)

    def style(self, colour: Any = colours.INK, **more: Any) -> dict[str, Any]:
        """The properties of a text that is set as it is written, dollar signs too."""
        literal = {"parse_math": False, "usetex": False}
        return {"fontproperties": self.font, "color": colour, **literal, **more}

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
        """In as few lines as fit, and those of about one length."""
        lines: list[str] = []
        for words in (printable(line).split(" ") for line in text.split("\n")):
            paragraph = " ".join(self._broken(word, width) for word in words)
            count = len(self._lines(paragraph, width))
            widths = np.linspace(min(self.width(paragraph) / count, width), width, _TRIALS)
            trials = (self._lines(paragraph, each) for each in widths)
            lines += next(trial for trial in trials if len(trial) <= count)
        return "\n".join(lines)

    def _broken(self, word: str, width: float) -> str:
        """With spaces put in, if it is longer than a line."""
        if self.width(word) <= max(width, _LONGEST_WORD * self.size):
            return word
        step = max(int(0.9 * len(word) * width / self.width(word)), 1)
        return " ".join(word[k : k + step] for k in range(0, len(word), step))

    def _lines(self, text: str, width: float) -> list[str]:
        if self.width(text) <= width:
            return [text]
        lines: list[str] = []
        used = np.inf
        for word in text.split(" "):
            used += self.width(f"n {word}") - self.width("n")
            if used <= width:
                lines[-1] += f" {word}"
            else:
                lines.append(word)
                used = self.width(word)
        return lines


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " * c.isspace() for c in text)

"""Pictures and sliders as HTML. Each drawing is an SVG file, so a page loads only those that it shows."""

import hashlib
from collections.abc import Sequence
from html import escape

from explorer.views.canvas.picture import Chart, Picture, number
from explorer.views.render.svg import chart_svg, svg

_CHART, _MARGIN = (440, 270), 18


class Figures:
    """`files` collects the drawings by their paths."""

    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}

    def row(self, pictures: Sequence[Picture], size: tuple[float, float]) -> str:
        """Pictures fit in `size` and share a legend. A chart has its own."""
        plain = [picture for picture in pictures if not isinstance(picture, Chart)]
        figures = "".join(self._figure(each, size) for each in pictures)
        kind = "row" if plain else "row charts"
        return f'<div class="{kind}">{figures}</div>{_legend(plain)}' if figures else ""

    def _figure(self, picture: Picture, size: tuple[float, float]) -> str:
        if isinstance(picture, Chart):
            (width, height), text = _CHART, chart_svg(picture, *_CHART)
            about, key = (
                f"A chart of {picture.y_label or 'values'} by {picture.x_label}",
                _legend([picture]),
            )
        else:
            left, bottom, right, top = picture.bounds
            room = size[0] - 2 * _MARGIN, size[1] - 2 * _MARGIN
            width = round(size[0])
            height = round(min(room[1], room[0] * (top - bottom) / (right - left))) + 2 * _MARGIN
            text, about, key = svg(picture, width, height, _MARGIN), "The picture", ""
        path = f"figures/{hashlib.sha256(text.encode()).hexdigest()[:16]}.svg"
        self.files[path] = text.encode()
        name, _, rest = escape(picture.title).replace(":\n", "\n").partition("\n")
        caption = f"<figcaption><b>{name}</b> <span>{rest}</span></figcaption>" if name else ""
        return (
            f'<figure style="max-width:{width}px;flex-basis:{0.8 * width:.0f}px">{caption}'
            f'<img src="{path}" width="{width}" height="{height}" loading="lazy" '
            f'alt="{escape(about)}">{key}</figure>'
        )


def _legend(pictures: Sequence[Picture]) -> str:
    keys = dict.fromkeys(key for picture in pictures for key in picture.key)
    bars = dict.fromkeys(bar for picture in pictures for bar in picture.bars)
    entries = [
        f'<span><i class="{key.shape}" style="color:{key.colour}"></i>{escape(key.text)}</span>'
        for key in keys
    ]
    entries += [
        f"<span>{escape(bar.title)} {'≤ ' * bar.log}{number(bar.low, 2)}"
        f'<i class="ramp" style="background:linear-gradient(to right,{",".join(bar.stops)})"></i>'
        f"{number(bar.high)}{' (log)' * bar.log}</span>"
        for bar in bars
    ]
    return f'<div class="legend">{"".join(entries)}</div>' if pictures else ""


def slider(name: str, frames: Sequence[tuple[str, str]], first: int) -> str:
    """Each frame is a label and its HTML. `site.js` shows one at a time."""
    if len(frames) == 1:
        return frames[0][1]
    body = "".join(
        f'<div data-label="{escape(label)}"{" hidden" * (k != first)}>{html}</div>'
        for k, (label, html) in enumerate(frames)
    )
    return (
        f'<div class="slider"><div class="control"><span>{escape(name)}</span><input type="range" '
        f'aria-label="{escape(name)}" min="0" max="{len(frames) - 1}" value="{first}" '
        f'autocomplete="off"><b>{escape(frames[first][0])}</b></div>'
        f'<div class="frames">{body}</div></div>'
    )

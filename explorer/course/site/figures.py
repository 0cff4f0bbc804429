"""Pictures and sliders as HTML. Each drawing is an SVG file, so a page loads only those that it shows."""

import hashlib
from collections.abc import Sequence
from html import escape

from explorer.views.canvas.picture import Chart, Picture, number
from explorer.views.render.svg import chart_svg, svg

_CHART, _MARGIN = (440, 270), 18
# Labels shrink with their drawing. So where the page, less its padding, has room for less than this share
# of one, another takes its place that is drawn for a phone.
_LEAST_SHARE, _PADDING, NARROW = 0.85, 34, (350, 400)


class Figures:
    """`files` collects the drawings by their paths."""

    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}

    def row(
        self, pictures: Sequence[Picture], size: tuple[float, float], narrow: Sequence[Picture] = ()
    ) -> str:
        """Pictures fit in `size` and share a legend. A chart has its own. `narrow` has the same
        pictures, laid out for a phone."""
        plain = [picture for picture in pictures if not isinstance(picture, Chart)]
        figures = "".join(
            self._figure(each, size, small)
            for each, small in zip(pictures, narrow or pictures, strict=True)
        )
        kind = "row" if plain else "row charts"
        return f'<div class="{kind}">{figures}</div>{_legend(plain)}' if figures else ""

    def _figure(self, picture: Picture, size: tuple[float, float], narrow: Picture) -> str:
        about, key, source = "The picture", "", ""
        if isinstance(picture, Chart):
            about = f"A chart of {picture.y_label or 'values'} by {picture.x_label}"
            key, size = _legend([picture]), _CHART
        width, drawing = round(size[0]), self._drawing(picture, size)
        if width > NARROW[0]:
            small = self._drawing(narrow, (NARROW[0], min(size[1], NARROW[1])))
            source = f'<source media="(max-width: {_LEAST_SHARE * width + _PADDING:.0f}px)" srcset={small}>'
        name, _, rest = escape(picture.title).replace(":\n", "\n").partition("\n")
        caption = f"<figcaption><b>{name}</b> <span>{rest}</span></figcaption>" if name else ""
        return (
            f'<figure style="max-width:{width}px;flex-basis:{_LEAST_SHARE * width:.0f}px">{caption}'
            f'<picture>{source}<img src={drawing} loading="lazy" alt="{escape(about)}"></picture>'
            f"{key}</figure>"
        )

    def _drawing(self, picture: Picture, size: tuple[float, float]) -> str:
        """Its path in quotes, and the attributes for its size."""
        width, height = map(round, size)
        if isinstance(picture, Chart):
            text = chart_svg(picture, width, height)
        else:
            left, bottom, right, top = picture.bounds
            room = size[0] - 2 * _MARGIN, size[1] - 2 * _MARGIN
            height = round(min(room[1], room[0] * (top - bottom) / (right - left))) + 2 * _MARGIN
            text = svg(picture, width, height, _MARGIN)
        path = f"figures/{hashlib.sha256(text.encode()).hexdigest()[:16]}.svg"
        self.files[path] = text.encode()
        return f'"{path}" width="{width}" height="{height}"'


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

"""What the visitors of one untouched preset share: its runs, its optimum, and its pictures."""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, TypeVar

from explorer.app.playback.budget import BUDGET
from explorer.app.workspace.instance import Instance
from explorer.app.workspace.parts import Draw
from explorer.solvers.state import State
from explorer.views.canvas.picture import Picture

_Value = TypeVar("_Value")
# All presets together keep about this many bytes, or this share of the server's if that is less.
_MOST_BYTES, _MOST_SHARE = 300 * 10**6, 0.1
# About what the pictures of one frame take.
_PICTURE_BYTES = 5 * 10**5


class Commons:
    """The least recently used goes first. Its users keep what they have."""

    def __init__(self) -> None:
        self._kept: OrderedDict[Hashable, tuple[Any, Callable[[Any], int]]] = OrderedDict()

    def get(self, key: Hashable) -> Any:
        if key not in self._kept:
            return None
        self._kept.move_to_end(key)
        return self._kept[key][0]

    def put(self, key: Hashable, value: _Value, size: Callable[[_Value], int]) -> _Value:
        """`size` is asked again and again, since a run grows."""
        self._kept[key] = value, size
        sizes = [size(each) for each, size in self._kept.values()]
        total, most = sum(sizes), min(_MOST_BYTES, _MOST_SHARE * BUDGET.limit)
        for freed in sizes:
            if total <= most:
                break
            self._kept.popitem(last=False)
            total -= freed
        return value


# Only the server's own thread uses it.
COMMONS = Commons()


@cache
def shared_instance(build: Callable[..., Instance], draft: Any) -> Instance:
    return replace(build(draft), shared=True)


def shared_pictures(
    paint: Draw, shown: Sequence[State | None], looks: Hashable, state_bytes: int
) -> list[Picture]:
    """Each visitor gets copies, to give titles to."""
    key, size = (*shown, looks), len(shown) * state_bytes + _PICTURE_BYTES
    found = COMMONS.get(key) or COMMONS.put(key, paint(shown), lambda _: size)
    return [replace(picture) for picture in found]

"""Parameters whose values are set by their owner alone. Assigning to one asks the owner for a change."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import param
from param.parameterized import (
    batch_call_watchers,
    discard_events,
    resolve_ref,
    resolve_value,
    transform_reference,
)

from explorer.problems.regularisers import Tsallis


class Asking(param.Parameter):
    """A value that is refused is never stored, so no watcher sees it."""

    __slots__ = ()

    def __init__(self, *default: Any, **params: Any) -> None:
        # Param would store a reference's value unchecked, and take a user's solver for a reference.
        super().__init__(*default, allow_refs=False, **params)

    def __set__(self, owner: Any, value: Any) -> None:
        if isinstance(owner, Answering):
            owner._ask(self.name, value)
        else:
            super().__set__(owner, value)


class AskingNumber(Asking, param.Number):
    __slots__ = ()


class Awaited(Asking, param.Dynamic):
    """Reading it waits for the owner. Param's own listings pass a Dynamic by, and so do not wait."""

    __slots__ = ()

    def __get__(self, owner: Any, kind: Any = None) -> Any:
        return self.default if owner is None else owner._await()


class Answering(param.Parameterized):
    """A subclass gives `_change`, which is handed all the values of one `param.update` together."""

    _asked = param.Dict({}, precedence=-1)

    def __init__(self, **params: Any) -> None:
        self._told: dict[str, Any] = {}
        self._followed: dict[str, list[Any]] = {}
        super().__init__(**params)
        self.param.watch(self._answer, "_asked")

    def _change(self, **values: Any) -> None:
        raise NotImplementedError

    def _tell(self, values: Mapping[str, Any]) -> None:
        """Store those that have changed, and then call their watchers."""
        with batch_call_watchers(self):
            for name, value in values.items():
                if name not in self._told or not is_same(value, self._told[name]):
                    self._told[name] = value
                    param.Parameter.__set__(self.param[name], self, value)

    def _ask(self, name: str, value: Any) -> None:
        """A widget, a parameter or a bound function is followed until another takes its place."""
        if sources := resolve_ref(reference := transform_reference(value)):
            self._ask(name, resolve_value(reference))
            return self._follow(name, sources, lambda _: self._ask(name, resolve_value(reference)))
        if is_same(value, self._told[name]):  # For `param.trigger`.
            param.Parameter.__set__(self.param[name], self, self._told[name])
        self._asked = {**self._asked, name: value}

    def _follow(self, name: str, sources: list[Any], action: Callable[[Any], None]) -> None:
        for watcher in self._followed.get(name, ()):
            watcher.inst.param.unwatch(watcher)
        self._followed[name] = [each.owner.param.watch(action, each.name) for each in sources]

    def _answer(self, _: Any) -> None:
        asked = self._asked
        with discard_events(self):
            self._asked = {}
        self._change(**asked)


def is_same(value: Any, other: Any) -> bool:
    """A browser's slider sends a number back with another last digit."""
    if isinstance(value, float) and isinstance(other, float):
        return math.isclose(value, other, rel_tol=1e-14)
    plain = all(isinstance(each, (str, Tsallis)) for each in (value, other))
    return value is other or (plain and value == other)

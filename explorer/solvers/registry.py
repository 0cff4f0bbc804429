"""How a solver declares what it can do, and how one is chosen."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from explorer.errors import InputError, UnsupportedError
from explorer.problems import checks
from explorer.problems.regulariser import Regulariser


@dataclass(frozen=True)
class Option:
    """A setting of one method: one of `choices`, or else a positive number.

    `automatic` is what `auto` sets it to, if that is not the `default`. The app folds an `expert`
    one away.
    """

    name: str
    label: str
    default: Any = None
    choices: tuple[Any, ...] = ()
    automatic: Any = None
    expert: bool = False

    def unless_given(self, automatic: bool) -> Any:
        return self.automatic if automatic and self.automatic is not None else self.default

    def checked(self, value: Any) -> Any:
        if not self.choices:
            return checks.positive(self.name, value)
        if value not in self.choices:
            raise InputError(f"{self.name} is {value!r}: it must be one of {self.choices}.")
        return value


@dataclass(frozen=True)
class Method:
    """A solver. `takes` holds the regularisers and the features of a problem that it handles.

    One that takes the GPU but `prefers_cpu` goes there only when that is asked for.
    """

    name: str
    run: Callable[..., Iterator[Any]]
    summary: str
    takes: frozenset[str]
    max_iter: int
    options: tuple[Option, ...] = ()
    prefers_cpu: bool = False

    def settings(self, given: Mapping[str, Any], automatic: bool = False) -> dict[str, Any]:
        known = {option.name: option for option in self.options}
        if unknown := sorted(given.keys() - known.keys()):
            offer = f"Its options: {', '.join(known)}." if known else "It has none."
            raise InputError(f"{self.name} has no option {unknown[0]!r}. {offer}")
        return {
            name: option.unless_given(automatic)
            if given.get(name) is None
            else option.checked(given[name])
            for name, option in known.items()
        }


def need(reg: float, regulariser: Regulariser) -> str:
    """The feature that a method must take to solve at this `reg`."""
    if not reg:
        return EXACT
    return f"{regulariser._kernels} regularisation" if regulariser._kernels else GENERAL


EXACT, KL, L2 = "reg = 0", "KL regularisation", "L2 regularisation"
GENERAL = "a regulariser other than KL and L2"
# A method without this is sequential, and runs on the CPU only.
GPU = "the GPU"
PARTIAL = "unequal totals"


def fitting(methods: Sequence[Method], needs: set[str]) -> list[Method]:
    return [method for method in methods if needs <= method.takes]


def choose(methods: Sequence[Method], name: str, needs: set[str]) -> Method:
    """The named method, or for "auto" the first that fits: registries list the fastest first."""
    fit = fitting(methods, needs)
    if name == "auto":
        if not fit:
            raise UnsupportedError(_way_out(methods, needs))
        return fit[0]
    names = [method.name for method in fit]
    offer = f"Methods that take this problem: {', '.join(names)}."
    if not fit:
        offer = _way_out(methods, needs)
    method = next((method for method in methods if method.name == name), None)
    if method is None:
        raise _NoSuchMethod(f"There is no method {name!r} for this kind of problem. {offer}", names)
    if method not in fit:
        lacking = " or ".join(sorted(needs - method.takes))
        raise UnsupportedError(f"{name} does not take {lacking}. {offer}", names)
    return method


def _way_out(methods: Sequence[Method], needs: set[str]) -> str:
    """Why no method fits, and the change of arguments after which one does."""
    if GPU in needs and fitting(methods, needs - {GPU}):
        return "This is solved on the CPU only: give backend='scipy' or 'auto'."
    rest, own = needs - {EXACT, KL, L2, GENERAL, GPU}, needs & {EXACT, KL, L2, GENERAL}
    taken = frozenset().union(*(method.takes for method in fitting(methods, own)))
    cause = " and ".join(sorted(rest - taken) or sorted(rest))
    return f"A problem with {cause} is not solved exactly: give reg > 0."


class _NoSuchMethod(UnsupportedError, InputError):
    """A misspelt name is bad input; a name from another kind of problem is unsupported."""

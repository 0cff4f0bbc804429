"""What can go wrong, by name."""

from collections.abc import Iterable


class InputError(ValueError):
    """A value that cannot be used. The message names it."""


class InfeasibleError(ValueError):
    """No flow meets the supplies within the bounds.

    `cut` lists the nodes, by index, of a set that proves it: `required` must leave the set, and
    only `available` can. `bottlenecks` lists the nodes whose own capacity is part of that limit.
    """

    def __init__(
        self,
        message: str,
        cut: Iterable[int] = (),
        required: float = 0.0,
        available: float = 0.0,
        bottlenecks: Iterable[int] = (),
    ) -> None:
        super().__init__(message)
        self.cut = [int(node) for node in cut]
        self.required = float(required)
        self.available = float(available)
        self.bottlenecks = [int(node) for node in bottlenecks]


class UnsupportedError(ValueError):
    """This method cannot take this problem. `methods` names those that can."""

    def __init__(self, message: str, methods: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.methods = tuple(methods)


class ConvergenceWarning(UserWarning):
    """A solve ended in some way other than convergence."""

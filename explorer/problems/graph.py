"""A graph that is not yet a problem."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from explorer._arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Graph:
    """The arguments of a `FlowProblem`, unchecked.

    Readers return one, so that the app can open a file whose supplies do not balance yet.
    """

    tails: Ints
    heads: Ints
    cost: Floats
    supply: Floats
    capacity: Floats | None = None
    lower: Floats | None = None
    node_capacity: Floats | None = None
    directed: bool = True
    positions: Floats | None = None
    labels: Sequence[Hashable] | None = None

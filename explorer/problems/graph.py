"""A graph that is not yet a problem."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from explorer._arrays import Floats, Ints

# Such as 17, n17 or n2::n1.
_SERIAL = re.compile(r"[A-Za-z]?\d+(::\w+)*")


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
    partial: bool = False
    aliases: Sequence[str] | None = None
    bends: Floats | None = None
    longitudes: Floats | None = None
    crs: str | None = None

    def arguments(self) -> dict[str, Any]:
        """Without those that saved format 1 lacks, unless they say something."""
        later = ("aliases", "bends", "longitudes", "crs")
        unsaid = {name for name in later if getattr(self, name) is None}
        unsaid |= set() if self.partial else {"partial"}
        return {name: value for name, value in vars(self).items() if name not in unsaid}


def name_of(graph: Any, node: int) -> str:
    """What a reader is shown: the node's label, or its alias if only that is more than a serial number."""
    label = str(node if graph.labels is None else graph.labels[node])
    alias = graph.aliases[node] if graph.aliases else ""
    return alias if alias and _SERIAL.fullmatch(label) and not _SERIAL.fullmatch(alias) else label

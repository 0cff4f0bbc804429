"""The linear program, by the network simplex."""

from collections.abc import Iterator

from explorer.solvers.flows.network import Iterate, Task
from explorer.solvers.flows.refinement import rounds


def exact(task: Task) -> Iterator[Iterate]:
    """The loop checks each answer in floats, and asks for another round only if that one fails."""
    for found in rounds(task.network):
        potentials = task.network.levelled(found.potentials, found.flow)
        yield Iterate(task.network.residual_of(found.flow), found.flow, potentials, found.error)

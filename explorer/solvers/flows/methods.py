"""The registry of flow solvers, fastest first."""

import numpy as np

from explorer.problems.flow import FlowProblem
from explorer.problems.surplus import Surplus
from explorer.solvers.flows.active_set import active_set
from explorer.solvers.flows.exact import exact
from explorer.solvers.flows.flow_sinkhorn import flow_sinkhorn
from explorer.solvers.flows.gradient import gradient, preconditioned_gradient
from explorer.solvers.flows.interior_point import interior_point
from explorer.solvers.flows.network import bounds, through_room
from explorer.solvers.flows.oft_sinkhorn import oft_sinkhorn
from explorer.solvers.flows.refinement import ROUNDS
from explorer.solvers.registry import EXACT, GENERAL, GPU, KL, L2, PARTIAL, Method, Option

CAPACITY, LOWER, NODE_CAPACITY = "arc capacities", "lower bounds", "node capacities"
# A method that takes these is given them wherever the true costs would dwarf the regularisation.
REDUCED_COSTS = "reduced costs"
_BOUNDS = frozenset({CAPACITY, LOWER, NODE_CAPACITY, PARTIAL})

METHODS = (
    Method(
        "exact", exact, "The network simplex: the linear program itself.", _BOUNDS | {EXACT}, ROUNDS
    ),
    Method(
        "interior-point",
        interior_point,
        "A few dozen Laplacian solves, however small the regularisation.",
        _BOUNDS | {KL, L2, GENERAL, GPU, REDUCED_COSTS},
        500,
        # Its factors are sequential. On the device it would take far more inner steps.
        prefers_cpu=True,
    ),
    Method(
        "flow-sinkhorn",
        flow_sinkhorn,
        "Peyré: every node moves its potential halfway to its own balance.",
        frozenset({KL, GPU}),
        100_000,
        (Option("form", "Form", "log", ("log", "scaling")),),
    ),
    Method(
        "oft-sinkhorn",
        oft_sinkhorn,
        "Shi et al.: Sinkhorn between each node's outflow and inflow, with capacities.",
        frozenset({KL, CAPACITY, NODE_CAPACITY, GPU}),
        100_000,
        (Option("virtual_flow", "Virtual flow d"),),
    ),
    Method(
        "active-set",
        active_set,
        "Essid and Solomon: gradient and Newton steps in turn, up to the next change of arcs.",
        frozenset({L2}),
        100_000,
    ),
    Method(
        "preconditioned-gradient",
        preconditioned_gradient,
        "A baseline for active-set that always uses the whole graph's Laplacian.",
        frozenset({L2}),
        20_000,
    ),
    Method(
        "gradient",
        gradient,
        "A baseline for active-set that takes gradient steps only.",
        frozenset({L2}),
        20_000,
    ),
)


def features(problem: FlowProblem) -> set[str]:
    """What a method must handle. A closed arc or node is set aside before any method runs."""
    lower, upper = bounds(problem)
    room = through_room(problem)
    present = {
        CAPACITY: np.isfinite(upper) & (upper > lower),
        LOWER: (lower > 0) & (upper > lower),
        NODE_CAPACITY: np.isfinite(room) & (room > 0),
    }
    found = {name for name, where in present.items() if where.any()}
    return found | ({PARTIAL} if Surplus.of(problem) else set())

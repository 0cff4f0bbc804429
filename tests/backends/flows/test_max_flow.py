import numpy as np

import explorer as ex
from explorer.backends.flows.arcs import Arcs
from explorer.backends.flows.max_flow import deliver
from tests.oracles import highs


def test_max_flow_agrees_with_highs_on_what_is_feasible():
    outcomes = set()
    for seed in range(60):
        rng = np.random.default_rng(seed)
        arcs, capacity = Arcs(12, *rng.integers(12, size=(2, 50))), rng.integers(0, 5, 50)
        supply = rng.multinomial(10, np.ones(12) / 12) - rng.multinomial(10, np.ones(12) / 12)
        flow = deliver(arcs, capacity, supply)
        outcomes.add(
            feasible := highs(
                ex.FlowProblem(arcs.tails, arcs.heads, 0, supply, capacity=capacity)
            ).success
        )
        assert (flow is not None) == feasible
        assert not feasible or (
            (arcs.divergence(flow) == supply).all()
            and (flow >= 0).all()
            and (flow <= capacity).all()
        )
    assert len(outcomes) == 2

import numpy as np
import pytest

import explorer as ex
from explorer.backends.flows.arcs import Arcs
from explorer.backends.flows.max_flow import largest_flow
from explorer.solvers.flows import feasibility
from tests.oracles import highs


def test_max_flow_agrees_with_highs_on_what_is_feasible():
    outcomes = set()
    for seed in range(60):
        rng = np.random.default_rng(seed)
        arcs, capacity = Arcs(12, *rng.integers(12, size=(2, 50))), rng.integers(0, 5, 50)
        supply = rng.multinomial(10, np.ones(12) / 12) - rng.multinomial(10, np.ones(12) / 12)
        flow, left = largest_flow(arcs, capacity, supply)
        outcomes.add(
            feasible := highs(
                ex.FlowProblem(arcs.tails, arcs.heads, 0, supply, capacity=capacity)
            ).success
        )
        assert left.any() != feasible and (arcs.divergence(flow) == supply - left).all()
        assert (flow >= 0).all() and (flow <= capacity).all()
    assert len(outcomes) == 2


def test_max_flow_and_the_simplex_find_the_same_cut(monkeypatch):
    problem, errors = ex.generators.grid(12).replace(capacity=1.5), []
    for arcs in (0, 10**6):
        monkeypatch.setattr(feasibility, "_MAX_FLOW_ARCS", arcs)
        with pytest.raises(ex.InfeasibleError) as caught:
            ex.solve(problem, 1.0)
        errors.append(caught.value)
    assert str(errors[0]) == str(errors[1]) and errors[0].required > errors[0].available

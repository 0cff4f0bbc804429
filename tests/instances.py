"""Seeded problems with the features that break solvers."""

import numpy as np

import explorer as ex


def awkward(seed, *, bounded=True):
    """A small feasible problem with loops, parallel arcs, ties, dead ends and tight bounds.

    The supplies and bounds are built around a planted flow, and often meet it exactly.
    """
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 25))
    m = int(rng.integers(1, 5 * n))
    tails, heads = rng.integers(n, size=(2, m))
    cost = rng.integers(0, 4, m).astype(float) if rng.random() < 0.4 else rng.random(m) * 3
    planted = rng.random(m) * (rng.random(m) < 0.4) * 3
    if rng.random() < 0.4:
        planted = np.ceil(planted)
    out, into = np.bincount(tails, planted, n), np.bincount(heads, planted, n)
    limits = {}

    def room(count):
        return rng.choice([0, 0.5, 2, np.inf], count)

    if bounded and rng.random() < 0.6:
        limits["capacity"] = planted + room(m)
        if rng.random() < 0.3:
            cost = np.where(np.isfinite(limits["capacity"]), cost - 1, cost)
    if bounded and rng.random() < 0.3:
        limits["lower"] = planted * rng.choice([0, 0, 0.5, 1], m)
    if bounded and rng.random() < 0.3:
        limits["node_capacity"] = np.maximum(out, into) + room(n)
    real = tails != heads
    supply = np.bincount(tails, planted * real, n) - np.bincount(heads, planted * real, n)
    return ex.FlowProblem(tails, heads, cost, supply, **limits)

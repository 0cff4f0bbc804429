"""Networks as planners have them: with names, and without coordinates."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

import explorer as ex

TOWNS = "Leeds York Bath Derby Hull Exeter Luton Ely Truro Wells Ripon Perth Poole Dover".split()  # noqa: SIM905


def supply_chain(sizes=(4, 7, 24), seed=0, choices=3, transfers=0, direct=0):
    """Each site is served by its nearest few. A larger size adds sites, and leaves the others alone."""
    kinds = ["Plant", *["Hub"] * (len(sizes) - 3), "Depot", "Shop"][-len(sizes) :]
    rngs = [np.random.default_rng([seed, k]) for k in range(len(sizes) + 1)]
    sites = [rng.random((size, 3)) for rng, size in zip(rngs, sizes, strict=False)]
    names = [[f"{kind} {k + 1}" for k in range(n)] for kind, n in zip(kinds, sizes, strict=True)]
    rows = []
    for k in range(len(sizes) - 1):
        km = np.rint(10 + 90 * cdist(sites[k][:, :2], sites[k + 1][:, :2]))
        near = (km.argsort(0).argsort(0) < choices) | (km.argsort(1).argsort(1) < 1)
        rows += [(names[k][i], names[k + 1][j], km[i, j]) for i, j in np.argwhere(near)]
    for count, tails, heads in ((transfers, names[-2], names[-2]), (direct, names[0], names[-1])):
        rows += [(tails[k % len(tails)], heads[(3 * k + 2) % len(heads)], 25) for k in range(count)]
    demand = np.rint(10 + 50 * sites[-1][:, 2])
    supply = dict(zip(names[-1], -demand, strict=True))
    supply |= dict.fromkeys(names[0], np.ceil(1.6 * demand.sum() / sizes[0]))
    return _problem(rows, supply, seed, partial=True)


def transportation(sources=5, sinks=9, seed=0):
    rng = np.random.default_rng(seed)
    mills, demand = (
        [f"Mill {chr(65 + k)}" for k in range(sources)],
        5 * sources * rng.integers(1, 6, sinks),
    )
    km = np.rint(100 * cdist(rng.random((sources, 2)), rng.random((sinks, 2))))
    rows = [(mills[i], TOWNS[j], km[i, j]) for i in range(sources) for j in range(sinks)]
    supply = dict(zip(TOWNS, -demand, strict=False)) | dict.fromkeys(mills, demand.sum() / sources)
    return _problem(rows, supply, seed)


def time_expanded(places=4, days=8):
    """Stock waits a day, or travels to a neighbouring town in one day or two."""
    name = "{} d{}".format
    rows = [
        (name(TOWNS[i], day), name(TOWNS[j], day + takes), 1 + 4 * (i != j) + (day * i) % 3)
        for day in range(days)
        for i in range(places)
        for j, takes in ((i, 1), (i + 1, 1), (i - 1, 2))
        if 0 <= j < places and day + takes < days
    ]
    supply = {name(TOWNS[0], 0): 30, name(TOWNS[1], 2): 15, name(TOWNS[2], 4): -20}
    return _problem(rows, supply | {name(TOWNS[places - 1], days - 1): -25}, 0)


def _problem(rows, supply, seed, **more):
    edges = pd.DataFrame(rows, columns=["source", "target", "cost"]).sample(
        frac=1, random_state=seed
    )
    number, labels = pd.factorize(edges[["source", "target"]].to_numpy().ravel())
    amounts = [supply.get(label, 0) for label in labels]
    return ex.FlowProblem(
        *number.reshape(-1, 2).T, edges.cost, amounts, labels=list(labels), **more
    )

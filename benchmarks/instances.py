"""The problems that the benchmarks solve."""

from pathlib import Path

import numpy as np

import explorer as ex


def mixture(side: int, seed: int) -> np.ndarray:
    """An image of a few Gaussian bumps on a faint floor, the same picture at every size."""
    rng = np.random.default_rng(seed)
    y, x = (np.mgrid[:side, :side] + 0.5) / side
    image = np.full((side, side), 1e-3)
    for _ in range(5):
        (cx, cy), (sx, sy) = rng.uniform(0.15, 0.85, 2), rng.uniform(0.05, 0.15, 2)
        image += rng.uniform(0.5, 1) * np.exp(-(((x - cx) / sx) ** 2 + ((y - cy) / sy) ** 2) / 2)
    return image / image.sum()


def marginal_error(problem: ex.CouplingProblem, plan: np.ndarray) -> float:
    """The residual of a peer's plan."""
    return float(
        np.abs(plan.sum(axis=1) - problem.a).sum() + np.abs(plan.sum(axis=0) - problem.b).sum()
    )


def image_grid(side: int) -> ex.FlowProblem:
    return ex.FlowProblem.from_images(mixture(side, 1), mixture(side, 2))


def chicago(roads: Path) -> ex.FlowProblem:
    """The regional network has no trip table here, so its zones get seeded random supplies."""
    network = ex.load(roads / "ChicagoRegional_net.tntp", through_zones=True, capacities=False)
    zones = 1790
    amounts = np.random.default_rng(0).normal(size=zones)
    return network.replace(
        supply=np.r_[amounts - amounts.mean(), np.zeros(network.n_nodes - zones)]
    )


def graphs(roads: Path | None) -> dict[str, ex.FlowProblem]:
    found = {
        "128² image grid": image_grid(128),
        "Delaunay, 20,000 nodes": ex.generators.delaunay(20_000),
        "Random, 5,000 nodes": ex.generators.heavy_tailed(5_000),
    }
    return found | ({"Chicago regional": chicago(roads)} if roads else {})

"""The average of several measures, in the sense of transport."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from explorer._arrays import Floats
from explorer.errors import InputError
from explorer.problems import checks
from explorer.problems.coupling import OnGround, measure, of_equal_mass, pixels, softness
from explorer.problems.ground import Ground


@dataclass(frozen=True, init=False, eq=False, repr=False)
class BarycenterProblem(OnGround):
    """Find the measure with the least weighted sum of transport costs to the `measures`.

    `measures` has one measure a row. `cost[i, j]` takes their bin i to the barycenter's bin j.
    `weights` are scaled to sum to 1. With `unbalanced=λ`, every marginal is soft.
    """

    measures: Floats
    weights: Floats
    unbalanced: float | None

    def __init__(
        self,
        measures: Iterable[ArrayLike],
        cost: ArrayLike | Ground,
        weights: ArrayLike | None = None,
        *,
        unbalanced: float | None = None,
    ) -> None:
        rows = {
            name: measure(name, values) for name, values in _named("measures", measures).items()
        }
        if len(sizes := {len(row) for row in rows.values()}) > 1:
            raise InputError(f"The measures must have one length, but have {sorted(sizes)}.")
        table = np.array(of_equal_mass(rows) if unbalanced is None else list(rows.values()))
        ground = (
            cost
            if isinstance(cost, Ground)
            else Ground.of_matrix(cost, table.shape[1], columns=None)
        )
        if ground.matrix is not None and unbalanced is None:
            checks.refuse(
                "cost",
                ground.matrix,
                np.isinf(ground.matrix),
                "a balanced barycenter needs finite costs",
            )
        shares = checks.masses(
            "weights",
            checks.one_each("weights", 1 if weights is None else weights, len(rows), "measure"),
        )
        self.__setstate__(
            {
                "measures": table,
                "weights": shares / shares.sum(),
                "unbalanced": softness(unbalanced),
                "_ground": ground,
            }
        )

    @classmethod
    def from_images(
        cls,
        images: Iterable[ArrayLike],
        weights: ArrayLike | None = None,
        *,
        cost: str = "sqeuclidean",
        unbalanced: float | None = None,
        volume: bool = False,
    ) -> "BarycenterProblem":
        """As `CouplingProblem.from_images`. The barycenter has the shape of the images."""
        measures, shape = pixels(_named("images", images), unbalanced, volume)
        return cls(
            measures, Ground.of_grid(shape, cost, unbalanced), weights, unbalanced=unbalanced
        )

    def __repr__(self) -> str:
        return (
            f"BarycenterProblem({len(self.measures)} measures of {self.measures.shape[1]:,} bins)"
        )


def _named(name: str, items: Iterable[ArrayLike]) -> dict[str, ArrayLike]:
    named = (
        {f"{name}[{k}]": item for k, item in enumerate(items)}
        if isinstance(items, Iterable)
        else {}
    )
    if not named:
        raise InputError(f"{name} must be a sequence with at least one entry.")
    return named

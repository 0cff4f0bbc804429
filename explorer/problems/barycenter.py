"""The average of several measures, in the sense of transport."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from explorer._arrays import Floats
from explorer.errors import InputError
from explorer.problems import checks
from explorer.problems.alignment import aligned, labels_of
from explorer.problems.coupling import OnGround, Prices, measure, of_equal_mass, pixels, softness
from explorer.problems.ground import Ground


@dataclass(frozen=True, init=False, eq=False, repr=False)
class BarycenterProblem(OnGround):
    """The average of several measures, in the sense of transport.

        minimise Σ_k weights[k] ⟨cost, P_k⟩,  where  P_k 1 = measures[k]  and every P_kᵀ1 is one measure.

    That common measure is the barycenter. It is solved with `reg` above 0.

    Parameters
    ----------
    measures : iterable of array_like
        Masses over the same bins. Their totals must agree, unless `unbalanced`.
    cost : array_like
        `cost[i, j]` takes a unit from their bin i to the barycenter's bin j.
    weights : array_like, optional
        One for each measure, scaled to sum to 1. By default they are equal.
    unbalanced : float or pair of float, optional
        The price λ at which every marginal is soft, or the measures' and the barycenter's, as for
        `CouplingProblem`.

    Attributes
    ----------
    measures, weights, unbalanced
        As given, with one measure a row. The arrays are read-only.
    cost, shape
        As for `CouplingProblem`.

    References
    ----------
    .. [1] B. Schmitzer, Stabilized Sparse Scaling Algorithms for Entropy Regularized Transport Problems,
       eq. 5.2.

    Examples
    --------
    >>> import explorer as ex
    >>> squares = [[0, 1, 4], [1, 0, 1], [4, 1, 0]]
    >>> ends = ex.BarycenterProblem([[1, 0, 0], [0, 0, 1]], squares)
    >>> ex.solve(ends, 0.1, "L2").barycenter.round(6)
    array([0., 1., 0.])
    """

    measures: Floats
    weights: Floats
    unbalanced: Prices

    def __init__(
        self,
        measures: Iterable[ArrayLike],
        cost: ArrayLike | Ground,
        weights: ArrayLike | None = None,
        *,
        unbalanced: float | tuple[float, float] | None = None,
    ) -> None:
        unbalanced = softness(unbalanced)
        named, whose = _named("measures", measures), "the cost's rows"
        if (labels := labels_of(cost)) is None:
            whose, labels = "measures[0]", labels_of(named["measures[0]"])
        rows = {
            name: measure(name, aligned(name, own, labels, whose)) for name, own in named.items()
        }
        weights = aligned("weights", weights, labels_of(measures), "the measures")
        if len(sizes := {len(row) for row in rows.values()}) > 1:
            raise InputError(f"The measures must have one length, but have {sorted(sizes)}.")
        table = np.array(of_equal_mass(rows) if unbalanced is None else list(rows.values()))
        ground = (
            cost
            if isinstance(cost, Ground)
            else Ground.of_matrix(cost, table.shape[1], columns=None)
        )
        if ground.matrix is not None and np.max(unbalanced or np.inf) == np.inf:
            checks.refuse(
                "cost",
                ground.matrix,
                np.isinf(ground.matrix),
                "a barycenter needs finite costs, unless both of its sides are soft",
            )
        shares = checks.masses(
            "weights",
            checks.one_each(
                "weights", 1 if weights is None else weights, len(rows), "measure", masked=0.0
            ),
        )
        self.__setstate__(
            {
                "measures": table,
                "weights": shares / shares.sum(),
                "unbalanced": unbalanced,
                "_ground": ground,
            }
        )

    @property
    def _sources(self) -> Floats:
        return self.measures

    @property
    def _weights(self) -> Floats:
        return self.weights

    @classmethod
    def from_images(
        cls,
        images: Iterable[ArrayLike],
        weights: ArrayLike | None = None,
        *,
        cost: str = "sqeuclidean",
        unbalanced: float | tuple[float, float] | None = None,
        volume: bool = False,
    ) -> BarycenterProblem:
        """Of several images, on their own grid. The barycenter has their shape.

        Parameters
        ----------
        images : iterable of array_like
            Of one shape, in 1, 2 or 3 dimensions. Each is scaled to mass 1, unless `unbalanced`.
        weights : array_like, optional
            One for each image. By default they are equal.
        cost, unbalanced, volume
            As for `CouplingProblem.from_images`.

        Returns
        -------
        BarycenterProblem

        Examples
        --------
        >>> import explorer as ex
        >>> ends = ex.BarycenterProblem.from_images([[1, 0, 0, 0, 0], [0, 0, 0, 0, 1]], weights=[3, 1])
        >>> ex.solve(ends, 0.002).barycenter.round(3)
        array([0., 1., 0., 0., 0.])
        """
        unbalanced = softness(unbalanced)
        weights = aligned("weights", weights, labels_of(images), "the images")
        measures, shape = pixels(_named("images", images), unbalanced is None, volume)
        return cls(
            measures, Ground.of_grid(shape, cost, unbalanced), weights, unbalanced=unbalanced
        )

    def __repr__(self) -> str:
        return (
            f"BarycenterProblem({len(self.measures)} measures of {self.measures.shape[1]:,} bins)"
        )


def _named(name: str, items: Iterable[ArrayLike]) -> dict[str, ArrayLike]:
    """The rows of a DataFrame, or the values of a dict."""
    items = [row for _, row in items.iterrows()] if isinstance(items, pd.DataFrame) else items
    items = list(items.values()) if isinstance(items, Mapping) else items
    named = (
        {f"{name}[{k}]": item for k, item in enumerate(items)}
        if isinstance(items, Iterable)
        else {}
    )
    if not named:
        raise InputError(f"{name} must be a sequence with at least one entry.")
    return named

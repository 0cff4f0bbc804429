"""Newton's linear system for plans: a weighted Laplacian of rows and columns, less the rows."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import qdldl
from scipy import sparse

from explorer._arrays import Floats, Mask, compiled
from explorer.backends.laplacian.approximate import Approximate
from explorer.backends.laplacian.conjugate_gradients import Linear, improve

# A factor costs about as much as this many steps of conjugate gradients scaled by the diagonal.
_DIAGONAL_STEPS = 150
# They always get a few, and with a full factor they are given up after this many.
_FEW_STEPS, _MOST_STEPS = 8, 60
# Tied plans need an exact factor. It leaves out the entries below this share of both their bins.
_WEAK = 0.003
# A wide plan is factored from a sample, of about this many entries for each bin.
_SAMPLE = 8
# A row of so few entries may be a weak link, and is kept whole.
_NARROW = 24
# Each row starts its sampling at another multiple of this, so that no column is always missed.
_GOLDEN = (5**0.5 - 1) / 2
# A share of each diagonal entry that leaks to ground, so that rounding cannot make a pivot zero.
_LEAK = 1e-13


class Schur:
    """S = diag(columns) − Wᵀ diag(rows)⁻¹ W, where each diagonal is W's sums plus a `stiffness`."""

    def __init__(
        self, weights: sparse.csr_array, row_stiffness: Floats, column_stiffness: Floats
    ) -> None:
        self.weights, self._transposed = weights, weights.T
        self._stiffness = row_stiffness, column_stiffness
        n, m = weights.shape
        rows = weights @ np.ones(m) + row_stiffness
        self.rows = np.where(rows > 1e-150, rows, 1.0)
        self.columns = self._transposed @ np.ones(n) * (1 + _LEAK) + column_stiffness
        returned = _returned(*_arrays(weights), self.rows, m)
        self.diagonal = np.maximum(self.columns - returned, _LEAK * self.columns)

    def __matmul__(self, change: Floats) -> Floats:
        return self.columns * change - self.to_columns(self.weights @ change)

    def to_columns(self, need: Floats) -> Floats:
        """What the columns gain when the rows meet their `need` alone."""
        return self._transposed @ (need / self.rows)

    def thinned(self) -> "Schur":
        """Much the same system, on fewer entries: each is kept by its share of its bins' weight."""
        sample = _sampled(*_arrays(self.weights), self.rows, self.columns)
        return Schur(sparse.csr_array(sample, self.weights.shape), *self._stiffness)

    def laplacian(self, weak: float = 0.0) -> sparse.csr_array:
        """The matrix over rows, then columns, of which this is the Schur complement."""
        rows, columns = (sparse.diags_array(d, format="csr") for d in (self.rows, self.columns))
        links = -self.weights
        if weak:
            own = np.repeat(self.rows, np.diff(links.indptr))
            links.data[-links.data < weak * np.minimum(own, self.columns[links.indices])] = 0
            links.eliminate_zeros()
        return sparse.block_array([[rows, links], [links.T.tocsr(), columns]], format="csr")


class Merging:
    """Makes one bin of those that move `as_one`, if there are any."""

    def __init__(self, as_one: Mask) -> None:
        self._matrix = None
        if as_one.any():
            merged = np.where(as_one, 0, np.cumsum(~as_one)).astype(np.int32)
            ends = merged, np.arange(len(merged), dtype=np.int32)
            self._matrix = sparse.csr_array((np.ones(len(merged)), ends))

    def sum(self, rows: Any) -> Any:
        return rows if self._matrix is None else self._matrix @ rows

    def across(self, rows: Any) -> Any:
        return rows if self._matrix is None else rows @ self._matrix.T

    def spread(self, rows: Floats) -> Floats:
        return rows if self._matrix is None else rows @ self._matrix


class SchurSolver:
    """Conjugate gradients, scaled by the diagonal while that suffices, and then by a factor.

    Arrays have one row for each system. If they are tied, each bin's solution is orthogonal to `normal`,
    which sums to 1 there. `ill_conditioned` says that the diagonal is known not to suffice.
    """

    def __init__(
        self, systems: Sequence[Schur], normal: Floats | None, ill_conditioned: bool
    ) -> None:
        self._systems, self._normal, self.ill_conditioned = systems, normal, ill_conditioned
        self._inverse = 1 / np.stack([system.diagonal for system in systems])

    def solve(self, rhs: Floats, accuracy: float) -> Floats:
        """To a residual whose L1 norm is the share `accuracy` of the right side's."""
        solution, rhs = np.zeros_like(rhs), self._tangent(rhs)
        accuracy *= np.abs(rhs).sum()
        for precondition, steps in self._attempts():
            if self._improve(precondition, solution, rhs, accuracy, steps):
                break
        return solution

    def _improve(
        self, precondition: Linear, solution: Floats, rhs: Floats, accuracy: float, steps: int
    ) -> bool:
        return improve(self._product, precondition, solution, rhs, accuracy, steps)

    def _attempts(self) -> Iterator[tuple[Linear, int]]:
        """Preconditioners from the cheapest up, each with the steps that it is given."""
        entries = sum(system.weights.nnz for system in self._systems)
        a_bin = entries / sum(sum(system.weights.shape) for system in self._systems)
        wide, tied = a_bin > 2 * _NARROW, self._normal is not None
        if not self.ill_conditioned:
            share = max(a_bin / _SAMPLE, 1) if tied else _SAMPLE / a_bin if wide else 1
            yield self._scaled, _FEW_STEPS + int(_DIAGONAL_STEPS * share)
        self.ill_conditioned = True
        if wide or tied:
            yield self._partial_factor, _DIAGONAL_STEPS
        yield self._factor, _MOST_STEPS

    def _tangent(self, force: Floats) -> Floats:
        return force if self._normal is None else force - self._normal * force.sum(axis=0)

    def _product(self, change: Floats) -> Floats:
        return self._tangent(
            np.stack([s @ row for s, row in zip(self._systems, change, strict=True)])
        )

    def _scaled(self, force: Floats) -> Floats:
        change = force * self._inverse
        if self._normal is None:
            return change
        along = self._normal * self._inverse
        return change - along * (self._normal * change).sum(axis=0) / (self._normal * along).sum(
            axis=0
        )

    @cached_property
    def _partial_factor(self) -> Linear:
        if self._normal is None:
            return _approximate(self._systems[0].thinned())
        return _tied([system.laplacian(_WEAK) for system in self._systems], self._normal)

    @cached_property
    def _factor(self) -> Linear:
        if self._normal is None:
            return _approximate(self._systems[0])
        return _tied([system.laplacian() for system in self._systems], self._normal)


def _arrays(matrix: sparse.csr_array) -> tuple[Floats, np.ndarray, np.ndarray]:
    return matrix.data, matrix.indices.view(np.uint32), matrix.indptr.view(np.uint32)


@compiled
def _returned(
    data: Floats, columns: np.ndarray, starts: np.ndarray, rows: Floats, m: int
) -> Floats:
    """The diagonal of Wᵀ diag(rows)⁻¹ W."""
    sums = np.zeros(m)
    for i in range(len(rows)):
        for k in range(starts[i], starts[i + 1]):
            sums[columns[k]] += data[k] * (data[k] * (1 / rows[i]))
    return sums


@compiled
def _sampled(
    data: Floats, columns: np.ndarray, starts: np.ndarray, rows: Floats, sums: Floats
) -> tuple[Floats, np.ndarray, np.ndarray]:
    """Systematic sampling: an entry is kept when the running total of the chances passes 1."""
    room = (2 * _SAMPLE + _NARROW) * (len(rows) + len(sums))
    weights, kept, ends = np.empty(room), np.empty(room, np.int32), np.zeros(len(starts), np.int32)
    size, inverse = 0, _SAMPLE / sums
    for i in range(len(rows)):
        total, least = (i * _GOLDEN) % 1, 1.0 * (starts[i + 1] - starts[i] <= _NARROW)
        for k in range(starts[i], starts[i + 1]):
            chance = min(data[k] * max(_SAMPLE / rows[i], inverse[columns[k]]) + least, 1.0)
            total += chance
            if total >= 1 and size < room:
                weights[size], kept[size] = data[k] / chance, columns[k]
                size, total = size + 1, total - 1
        ends[i + 1] = size
    return weights[:size], kept[:size], ends


def _approximate(system: Schur) -> Linear:
    links, nothing = sparse.coo_array(system.weights), np.zeros_like(system.rows)
    ends = links.row.astype(np.uint32), (links.col + len(nothing)).astype(np.uint32)
    diagonal, sums = np.r_[system.rows, system.columns], np.r_[links.sum(axis=1), links.sum(axis=0)]
    factor = Approximate(*ends, links.data, np.maximum(diagonal - sums, 0))
    return lambda force: factor.solve(np.concatenate([nothing, force[0]]))[None, len(nothing) :]


def _tied(laplacians: Sequence[sparse.csr_array], normal: Floats) -> Linear:
    """At each bin, the plan with the largest share of the normal follows from the others."""
    sizes = np.array([matrix.shape[0] for matrix in laplacians])
    m, bins = normal.shape[1], np.arange(normal.shape[1])
    places = (np.cumsum(sizes) - m)[:, None] + bins
    pivot = normal.argmax(axis=0)
    following = sparse.csr_array(
        (
            (normal / normal[pivot, bins]).ravel(),
            (np.tile(places[pivot, bins], len(sizes)), places.ravel()),
        ),
        (sizes.sum(),) * 2,
    )
    free = np.setdiff1d(np.arange(sizes.sum()), places[pivot, bins])
    basis = (sparse.eye_array(sizes.sum(), format="csr") - following).tocsc()[:, free]
    whole = basis.T @ sparse.block_diag(laplacians, "csr") @ basis
    whole += sparse.diags_array(_LEAK * whole.diagonal())
    factor, columns = qdldl.Solver(sparse.csc_matrix(whole)), basis.tocsr()[places.ravel()]
    return lambda force: (columns @ factor.solve(force.ravel() @ columns)).reshape(force.shape)

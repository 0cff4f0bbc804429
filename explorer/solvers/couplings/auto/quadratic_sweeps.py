"""Sinkhorn's idea under L2: each side in turn sets its potentials so that its own marginal is right.

These sweeps are over-relaxed, and are far cheaper than the exact ones between Newton's steps: they
take fixed marginals only, and gather their pairs anew only when those look stale.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from explorer._arrays import Floats
from explorer.backends.couplings.pairs import near_best, unevenness
from explorer.backends.couplings.sparsemax import update_rows
from explorer.backends.precise import Precise
from explorer.solvers.couplings.auto.relaxation import OverRelaxation
from explorer.solvers.couplings.newton.ascent import Dual
from explorer.solvers.couplings.newton.transforms import Side
from explorer.solvers.couplings.task import Iterate

# Staleness is tested at each of the first steps, which move far, and then at one step in four.
_FIRST_STEPS, _CHECK_PERIOD = 8, 4


def relaxed_sweeps(
    dual: Dual, reg: float, g: Floats, width: float, goal: float
) -> Iterator[Iterate]:
    """Pairs are gathered up to a typical row's `width` above their own row's threshold."""
    rows = _Side(dual.rows[0], dual.sources[0].mass, reg, width)
    columns = _Side(dual.columns[0], dual.target.mass, reg, width)
    f = rows.update(dual.rows[0].least(g), g, share=0.0, check=True)[0]
    relaxation = OverRelaxation(enabled=True)
    for step in count():
        check = step < _FIRST_STEPS or step % _CHECK_PERIOD == 0
        g, _, error = columns.update(g, f, relaxation.share, check)
        following, row_error, _ = rows.update(f, g, relaxation.share, check)
        relaxation.note(error := (error + row_error) / dual.task.mass)
        yield Iterate(error, dual.plans([Precise.of(f)], Precise.of(g[None])), entries=rows.entries)
        f = following
        if error <= goal:
            rows.gather(g)
            columns.gather(f)


class _Side:
    """The candidate pairs of one side's bins."""

    def __init__(self, side: Side, mass: Floats, reg: float, margin: float) -> None:
        self._ground, self._tree = side.searched, side.tree
        self._slack_sum, self._reg, self._margin = reg * mass, reg, margin
        self._anchor: Floats | None = None

    def gather(self, other: Floats) -> None:
        self._pairs = near_best(
            self._ground, self._tree, other, self._margin, slack_sum=self._slack_sum
        )
        self._anchor, self.entries = other, len(self._pairs.values)

    def update(
        self, own: Floats, other: Floats, share: float, check: bool
    ) -> tuple[Floats, float, float]:
        """New potentials, with the marginal's L1 error before and after."""
        if self._anchor is None or (
            check and unevenness(self._tree, other - self._anchor) > self._margin
        ):
            self.gather(other)
        pairs, new = self._pairs, np.empty_like(own)
        assert self._anchor is not None
        shift = other - self._anchor
        before, after = update_rows(
            pairs.starts,
            pairs.columns.view(np.uint32),
            pairs.values,
            shift,
            self._slack_sum,
            own,
            share,
            new,
        )
        return new, before / self._reg, after / self._reg

"""The views that suit a problem."""

from typing import Any

from explorer.errors import UnsupportedError
from explorer.problems.barycenter import BarycenterProblem
from explorer.views.clouds import CloudViews
from explorer.views.coupling import CouplingViews
from explorer.views.histograms import HistogramViews
from explorer.views.images import ImageViews
from explorer.views.shapes import BarycenterViews


def coupling_views(problem: Any) -> CouplingViews:
    ground, shape = problem._ground, problem.shape
    if isinstance(problem, BarycenterProblem):
        if shape and len(shape) > 2:
            raise UnsupportedError("A barycenter in three dimensions can be solved, but not drawn.")
        return BarycenterViews(
            [row.reshape(shape or -1) for row in problem.measures], problem.weights
        )
    if shape and len(shape) == 2:
        return ImageViews([problem.a.reshape(shape), problem.b.reshape(shape)])
    if ground.matrix is None and not (shape and len(shape) == 1):
        return CloudViews([ground.x, ground.y], [problem.a, problem.b])
    return HistogramViews([problem.a, problem.b], on_a_line=ground.matrix is None)

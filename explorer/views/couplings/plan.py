"""A plan as a matrix, whatever it is between."""

from collections.abc import Sequence

import numpy as np

from explorer._arrays import Floats
from explorer.analysis.support import has_no_zeros
from explorer.views.canvas import colours, matrix
from explorer.views.canvas import picture as draw
from explorer.views.canvas.colours import Scale, packed
from explorer.views.canvas.panels import Panel
from explorer.views.canvas.picture import Key, Picture, tiny_number
from explorer.views.couplings.readout import Readout


def plan_picture(readout: Readout | None, measures: Sequence[Floats]) -> Picture:
    if readout is not None:
        measures = readout.state.problem.a, readout.state.problem.b
    rows, columns = (matrix.binning(len(mass)) @ mass for mass in measures)
    cells = np.zeros((len(rows), len(columns))) if readout is None else readout.cells
    return matrix.matrix_picture(
        cells,
        float(min(rows.max(), columns.max())) or 1.0,
        ("source", "target"),
        (rows, columns),
    )


def plan_tip(readout: Readout | None, point: Floats) -> str:
    cell = readout and matrix.cell_at(point, readout.state.problem._ground.shape)
    if not (readout and cell):
        return ""
    share, sent = readout.log10_sent_from(cell[0])[cell[1]], readout.state.marginals[0][cell[0]]
    mass = tiny_number(share + np.log10(sent)) if sent and share > -np.inf else "exactly 0"
    return f"{cell[0]} → {cell[1]}: mass {mass}"


def add_kernel(picture: Picture, panel: Panel, readout: Readout | None) -> None:
    """The entries that the plan has, source bins down and target bins across, by their logarithm."""
    panel.frame(picture, "the entries kept")
    if readout is None:
        return
    cells = readout.stored_cells()
    scale = Scale(
        "log₁₀ mass",
        colours.MASS,
        *(np.ceil(np.log10(readout.state.problem.a.max())) + np.array([-12, 0])),
    )
    picture.add(
        "images",
        draw.image(
            np.where(cells > 0, scale(np.log10(cells + 1e-300)), packed(colours.PAPER)),
            panel.bounds,
        ),
    )
    picture.bars.append(scale)
    picture.key.append(
        Key(
            "ring",
            colours.GROUND,
            "white is left out by the solver"
            if has_no_zeros(readout.state)
            else "white is exactly 0",
        )
    )

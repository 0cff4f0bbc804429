"""Images as grids of pixels."""

import warnings

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from explorer._arrays import Floats, Ints
from explorer.errors import InputError
from explorer.problems import checks
from explorer.problems.alignment import aligned, labels_of
from explorer.problems.graph import Graph


def grid_edges(rows: int, columns: int) -> tuple[Ints, Ints]:
    """Each pixel's edge to the right, then each pixel's edge downwards."""
    node = np.arange(rows * columns).reshape(rows, columns)
    return (
        np.r_[node[:, :-1].ravel(), node[:-1].ravel()],
        np.r_[node[:, 1:].ravel(), node[1:].ravel()],
    )


def pixel_positions(rows: int, columns: int) -> Floats:
    """Pixel centres as (x, y), with the first row on top and the longer side of length 1."""
    row, column = np.divmod(np.arange(rows * columns), columns)
    return np.c_[column + 0.5, rows - row - 0.5] / max(rows, columns)


def same_shape(images: dict[str, ArrayLike]) -> list[Floats]:
    """The named images as arrays of mass, all of one shape."""
    (whose, first), arrays = next(iter(images.items())), []
    for name, image in images.items():
        for axis in (0, 1):
            image = aligned(name, image, labels_of(first, axis), whose, axis)
        arrays.append(checks.masses(name, image))
    if len({array.shape for array in arrays}) > 1:
        shapes = ", ".join(f"{name} is {a.shape}" for name, a in zip(images, arrays, strict=True))
        raise InputError(f"The images must have one shape, but {shapes}.")
    return arrays


def warn_of_colour(name: str, shape: tuple[int, ...], stacklevel: int) -> None:
    """A colour image has three axes, as a volume does. Its channels would be taken for a depth."""
    if len(shape) != 3:
        return
    last = shape[2] == 3 or (shape[2] == 4 and min(shape[:2]) > 4)
    if last or (shape[0] in (3, 4) and min(shape[1:]) > 8):
        warnings.warn(
            f"{name} has shape {shape}, like a colour image, but is taken as a volume: mass will "
            f"move between its channels. For brightness, give {name}.mean(axis={-1 if last else 0}). "
            "If it is a volume, give volume=True.",
            stacklevel=stacklevel + 1,
        )


def pixel_graph(source: ArrayLike, target: ArrayLike, obstacles: ArrayLike | None) -> Graph:
    first, second = same_shape({"source": source, "target": target})
    if first.ndim != 2:
        colour = " For a colour image's brightness, give source.mean(axis=-1)." * (first.ndim == 3)
        raise InputError(
            f"An image must have rows and columns, but source is {first.shape}.{colour}"
        )
    rows, columns = first.shape
    tails, heads = grid_edges(rows, columns)
    if obstacles is not None:
        blocked = checks.numbers("obstacles", obstacles, masked=1.0) != 0
        if blocked.shape != first.shape:
            raise InputError(f"obstacles is {blocked.shape}, but the images are {first.shape}.")
        for name, image in (("source", first), ("target", second)):
            checks.refuse(name, image, blocked & (image > 0), "an obstacle cannot hold mass")
        clear = ~(blocked.ravel()[tails] | blocked.ravel()[heads])
        tails, heads = tails[clear], heads[clear]
    supply = (first / first.sum() - second / second.sum()).ravel()
    # Between nearly equal images, rounding is not small beside the difference itself.
    gives, takes = np.maximum(supply, 0), np.maximum(-supply, 0)
    moved = min(gives.sum(), takes.sum())
    supply = moved * (gives / gives.sum() - takes / takes.sum()) if moved > 1e-15 else 0 * supply
    cost = np.full(len(tails), 1 / max(rows, columns))
    positions = pixel_positions(rows, columns)
    return Graph(tails, heads, cost, supply, directed=False, positions=positions)


def fitted(mass: Floats, shape: tuple[int, ...]) -> Floats:
    """Scaled to fit `shape`, keeping its proportions, and centred. No mass is lost or made."""
    if mass.shape == shape:
        return mass
    zoom = min(new / old for new, old in zip(shape, mass.shape, strict=True))
    for axis, (new, old) in enumerate(zip(shape, mass.shape, strict=True)):
        # Between any two successive edges, of old cells or of new, mass goes from one cell to one.
        start = (new - zoom * old) / 2
        edges = np.union1d(np.arange(old + 1), np.clip((np.arange(new + 1) - start) / zoom, 0, old))
        middles = (edges[1:] + edges[:-1]) / 2
        cells = (
            np.clip((start + zoom * middles).astype(int), 0, new - 1),
            np.minimum(middles.astype(int), old - 1),
        )
        sharing = sparse.csr_array((np.diff(edges), cells), (new, old))
        lines = np.moveaxis(mass, axis, 0)
        mass = np.moveaxis(
            (sharing @ lines.reshape(old, -1)).reshape(new, *lines.shape[1:]), 0, axis
        )
    return mass

"""Save a problem."""

import os
import secrets
from pathlib import Path
from typing import Any

from explorer.errors import InputError
from explorer.io import npz
from explorer.io.problems import parts_of
from explorer.io.source import PathLike
from explorer.problems.flow import FlowProblem


def save(problem: Any, path: PathLike) -> None:
    """Write a problem so that `load` reads it back. If the write fails, an earlier file is kept.

    Parameters
    ----------
    problem : FlowProblem, CouplingProblem or BarycenterProblem
        What to write.
    path : str or os.PathLike
        A name that ends in .npz, or for a graph in .graphml.

    See Also
    --------
    export : Write an answer.

    Examples
    --------
    >>> import explorer as ex
    >>> import tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> ex.save(ex.presets.two_routes(), f"{folder.name}/routes.npz")
    >>> ex.load(f"{folder.name}/routes.npz")
    FlowProblem(4 nodes, 4 arcs)
    >>> folder.cleanup()
    """
    parts = parts_of(problem)
    suffix = Path(path).suffix.lower()
    if suffix == ".graphml" and isinstance(problem, FlowProblem):
        from explorer.io import graphml

        write(path, graphml.encoded(problem, {}, {}))
    elif suffix in (".npz", ""):
        write(path, npz.pack(parts))
    else:
        raise InputError(f"Cannot save a problem as {suffix}. Use .npz, or .graphml for a graph.")


def write(path: PathLike, data: bytes) -> None:
    """Replace the file in one step, so that a failure leaves what was there."""
    file = Path(path).expanduser().resolve()
    draft = file.with_name(f".{secrets.token_hex(6)}.part")
    try:
        try:
            draft.write_bytes(data)
            os.replace(draft, file)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None

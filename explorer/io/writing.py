"""Save a problem."""

import os
import secrets
from pathlib import Path
from typing import Any

from explorer.errors import InputError
from explorer.io import npz
from explorer.io.source import PathLike
from explorer.problems.flow import FlowProblem


def save(problem: Any, path: PathLike) -> None:
    """Write a problem that `load` reads back: as NPZ, or as GraphML if the name ends so."""
    if not isinstance(problem, FlowProblem):
        raise InputError(f"Expected a problem to save, but got {type(problem).__name__}.")
    suffix = Path(path).suffix.lower()
    if suffix == ".graphml":
        from explorer.io.networkx_formats import graphml

        write(path, graphml(problem, {}, {}))
    elif suffix in (".npz", ""):
        write(path, npz.pack({"flow": vars(problem._graph())}))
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

"""Save a problem."""

from __future__ import annotations

import os
import secrets
import shutil
from contextlib import suppress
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
    """Replace the file in one step, so that a failure leaves what was there. It keeps its permissions."""
    file = Path(path).expanduser().resolve()
    draft = file.with_name(f".{secrets.token_hex(6)}.part")
    try:
        try:
            draft.touch(0o600 if file.exists() else 0o666)
            draft.write_bytes(data)
            if file.exists():
                _copy_permissions(file, draft)
            os.replace(draft, file)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def _copy_permissions(file: Path, draft: Path) -> None:
    """The group and the owner too, as far as this user may give them."""
    before = file.stat()
    if hasattr(os, "chown"):
        with suppress(PermissionError):
            os.chown(draft, -1, before.st_gid)
            os.chown(draft, before.st_uid, -1)
    shutil.copymode(file, draft)

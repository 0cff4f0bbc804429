"""Open the notebooks in JupyterLab."""

import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from explorer.errors import InputError
from explorer.solvers.compiling import compile_ahead


def originals() -> Path:
    """Inside an installed package, and beside a checkout's."""
    package = Path(__file__).parent
    return next(p for p in (package, package.parent) if (p / "notebooks").is_dir()) / "notebooks"


def notebooks(folder: Path) -> Path:
    """A checkout's own, or else a copy in `folder`: an installed package is no place for edits.

    A notebook that is already there is left as it is.
    """
    if (ours := originals()).parent != Path(__file__).parent:
        return ours
    try:
        (folder / "solutions").mkdir(parents=True, exist_ok=True)
        for file in [*ours.glob("*.ipynb"), *ours.glob("solutions/*.md")]:
            if not (copy := folder / file.relative_to(ours)).exists():
                shutil.copyfile(file, copy)
    except OSError as error:
        raise InputError(f"Cannot copy the notebooks to {folder}: {error.strerror}.") from None
    return folder


def lab(folder: Path, options: Sequence[str]) -> int:
    where = notebooks(folder)
    print(f"The notebooks are in {where}", flush=True)
    if not (find_spec("jupyterlab") and find_spec("ipywidgets")):
        raise InputError('JupyterLab is not installed. Run: pip install "transport-explorer[lab]"')
    compile_ahead(load=False)
    command = [sys.executable, "-m", "jupyterlab", f"--ServerApp.root_dir={where}", *options]
    if os.name == "posix":
        os.execv(sys.executable, command)  # So that Ctrl+C and other signals reach Jupyter itself.
    return subprocess.call(command)

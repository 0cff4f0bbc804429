"""The sets of small files in `files` and `tables`, each with its right cost."""

import json
from pathlib import Path

import pytest

FILES, TABLES = (Path(__file__).parent / name for name in ("files", "tables"))


def _cases():
    for folder in (FILES, TABLES):
        for case in json.loads((folder / "expected.json").read_text()):
            paths = [folder / name for name in case["files"]]
            yield pytest.param(paths, case.get("options", {}), case, id=case["files"][0])


SAMPLES = list(_cases())

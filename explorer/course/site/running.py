"""Runs a notebook's cells in this process. They are plain Python, so no kernel is needed."""

import ast
import io
import json
import linecache
import re
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any, NamedTuple

from explorer.lab import originals


class Cell(NamedTuple):
    is_code: bool
    text: str

    @property
    def exercise(self) -> str | None:
        found = re.search(r'course\.check\("([\w-]+)"', self.text) if self.is_code else None
        return found[1] if found else None


class Output(NamedTuple):
    printed: str
    value: Any


class Solution(NamedTuple):
    """`code` takes the place of the exercise's cell."""

    prose: str
    code: str


def notebooks() -> list[Path]:
    return sorted(originals().glob("*.ipynb"))


def cells_of(path: Path) -> list[Cell]:
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    return [Cell(cell["cell_type"] == "code", "".join(cell["source"])) for cell in cells]


def solutions_of(path: Path) -> dict[str, Solution]:
    text = (path.parent / "solutions" / f"{path.stem}.md").read_text(encoding="utf-8")
    found = re.findall(r"^## [^\n]*\n(.*?)^```python\n(.*?)\n```", text, re.M | re.S)
    return {str(Cell(True, code).exercise): Solution(prose.strip(), code) for prose, code in found}


def captured(work: Callable[[], Any]) -> Output:
    """Progress bars are left out."""
    with redirect_stdout(io.StringIO()) as printed, redirect_stderr(io.StringIO()):
        value = work()
    return Output(printed.getvalue(), value)


def run(code: str, names: dict[str, Any]) -> Output:
    """Its value is that of its last line, if that is an expression."""
    tree, file = ast.parse(code), f"<cell {hash(code):x}>"
    linecache.cache[file] = len(code), None, code.splitlines(keepends=True), file
    last = tree.body[-1]
    value = last.value if isinstance(last, ast.Expr) else ast.Constant(None, lineno=1, col_offset=0)
    tree.body = tree.body[:-1] if isinstance(last, ast.Expr) else tree.body

    def work() -> Any:
        exec(compile(tree, file, "exec"), names)
        return eval(compile(ast.Expression(value), file, "eval"), names)

    return captured(work)

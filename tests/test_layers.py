"""Imports point one way only."""

import ast
from pathlib import Path

import explorer

LAYERS = ["problems", "backends", "solvers", "analysis", "io", "views", "app"]
PACKAGE = Path(explorer.__file__).parent


def imports(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{file} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_a_layer_imports_only_from_itself_and_those_before_it():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)
    wrong = []
    for depth, layer in enumerate(LAYERS):
        allowed = {"errors", "_arrays", *LAYERS[: depth + 1]}
        banned = (
            {"panel", "param"}
            if layer == "views"
            else set()
            if layer == "app"
            else {"panel", "param", "holoviews", "bokeh"}
        )
        for file in (PACKAGE / layer).rglob("*.py"):
            for name in imports(file):
                top, inner, *_ = [*name.split("."), ""]
                if top in banned or (top == "explorer" and inner not in allowed):
                    wrong.append(f"{file.relative_to(PACKAGE)} imports {name}")
    assert not wrong

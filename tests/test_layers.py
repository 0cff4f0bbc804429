"""Imports point one way only."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import explorer

LAYERS = ["problems", "backends", "solvers", "analysis", "io", "views", "app", "course"]
PACKAGE = Path(explorer.__file__).parent
ARCHITECTURE = Path(__file__).parents[1] / "docs" / "architecture.md"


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
        # The last layer describes the public interface, so it may import the package itself.
        allowed = {"errors", "_arrays", *["lab", ""] * (layer == "course"), *LAYERS[: depth + 1]}
        banned = (
            {"panel", "param"}
            if layer == "views"
            else set()
            if layer in ("app", "course")
            else {"panel", "param", "holoviews", "bokeh"}
        )
        for file in (PACKAGE / layer).rglob("*.py"):
            for name in imports(file):
                top, inner, *_ = [*name.split("."), ""]
                if top in banned or (top == "explorer" and inner not in allowed):
                    wrong.append(f"{file.relative_to(PACKAGE)} imports {name}")
    assert not wrong


def module_graph():
    """What each module imports, whether at the top, in a function or only for its types."""
    files = {
        ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): file
        for file in PACKAGE.rglob("*.py")
    }

    def module_of(name):
        return name if name in files else name.rpartition(".")[0]

    return {
        module: {module_of(name) for name in imports(file)} & files.keys()
        for module, file in files.items()
    }


def rooms():
    """The architecture page's table, from top to bottom."""
    names = re.findall(r"^\| `([a-z_/]+)/` \|", ARCHITECTURE.read_text(encoding="utf-8"), re.M)
    return [f"explorer.{name.replace('/', '.')}" for name in names]


def test_no_modules_depend_on_each_other_in_a_circle():
    graph = module_graph()
    assert "explorer.app.workspace.study" in graph["explorer.app.workspace.session"]
    TopologicalSorter(graph).prepare()  # Its error lists the circle.


def test_the_architecture_page_lists_every_room():
    found = {
        ".".join(file.parent.relative_to(PACKAGE.parent).parts)
        for depth in ("*", "*/*")
        for file in PACKAGE.glob(f"{depth}/__init__.py")
    }
    assert set(rooms()) == found


def test_a_room_imports_only_from_those_above_it_in_that_table():
    """That holds too by way of the modules that lie loose in a layer, between its rooms."""
    order, graph = [room for room in rooms() if room.count(".") == 2], module_graph()
    place = {m: k for m in graph for k, room in enumerate(order) if f"{m}.".startswith(f"{room}.")}
    wrong = []
    for module, own in place.items():
        reached, ahead = set(), set(graph[module])
        while ahead:
            reached.add(name := ahead.pop())
            ahead |= set() if name in place else graph[name] - reached
        wrong += [f"{module} imports {name}" for name in reached if place.get(name, -1) > own]
    assert len(place) > 100 and not wrong


def test_panels_and_bokehs_internals_are_touched_in_one_place():
    inner = r"\b(pn(\.\w+)*|doc|document|connection)\._[a-z]|\._(new_)?models\b|Bokeh\.require"
    files = [file for file in (PACKAGE / "app").rglob("*") if file.suffix in (".py", ".js")]
    found = {file.name for file in files if re.search(inner, file.read_text(encoding="utf-8"))}
    assert found == {"internals.py", "internals.js"}


@pytest.mark.parametrize("room", ["playback", "workspace"])
def test_a_visitors_state_knows_nothing_of_panel(room):
    tops = {
        name.split(".")[0] for f in (PACKAGE / "app" / room).rglob("*.py") for name in imports(f)
    }
    assert "explorer" in tops and not tops & {"panel", "bokeh", "holoviews"}

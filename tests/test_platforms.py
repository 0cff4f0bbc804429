"""Files, terminals and machines that differ from ours."""

import ast
import os
import signal
import stat
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from filelock import FileLock

import explorer as ex
from explorer.app.playback import budget

PACKAGE = Path(ex.__file__).parent
MENU_ENTRIES = "Option", "Method", "_variant"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and signals")


def printed(*arguments, **environment):
    words = [sys.executable, *map(str, arguments)]
    return subprocess.check_output(words, env=os.environ | environment).decode("cp1252")


@posix
@pytest.mark.parametrize("mode", [0o600, 0o664])
@pytest.mark.parametrize("name", ["problem.npz", "result.csv", "picture.svg"])
def test_writing_over_a_file_keeps_its_permissions(write, name, mode):
    (file := write(name, "old")).chmod(mode)
    problem = ex.presets.two_routes()
    ex.save(problem, file) if name == "problem.npz" else ex.export(ex.solve(problem), file)
    assert stat.S_IMODE(file.stat().st_mode) == mode and file.stat().st_size > 3


def test_a_new_file_gets_the_usual_permissions(write, tmp_path):
    ex.save(ex.presets.two_routes(), tmp_path / "new.npz")
    assert (tmp_path / "new.npz").stat().st_mode == write("usual", "x").stat().st_mode


@posix
def test_an_interrupted_compile_leaves_nothing_in_the_way(tmp_path):
    child = subprocess.Popen(
        [sys.executable, "-m", "explorer.solvers.compiling"],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not (locks := list(tmp_path.rglob("*.lock"))):
        assert child.poll() is None
        time.sleep(0.05)
    while child.poll() is None:  # Numba can swallow one.
        child.send_signal(signal.SIGINT)
        time.sleep(0.2)
    with FileLock(locks[0], timeout=0):
        assert not list(tmp_path.rglob("*.done"))


def test_another_cpu_is_not_taken_as_compiled_for():
    script = "from explorer.solvers import compiling; print(compiling._stamp())"
    assert printed("-c", script) != printed("-c", script, NUMBA_CPU_NAME="generic")


def test_the_memory_budget_follows_the_machine_without_sysconf(monkeypatch):
    total = psutil.virtual_memory().total
    monkeypatch.delattr(os, "sysconf", raising=False)
    monkeypatch.setattr(budget, "_CONTAINER_LIMITS", ())
    assert budget.Budget().limit == 0.75 * total


def test_an_audit_and_a_foreign_label_print_under_cp1252(write):
    script = "import explorer as ex; print(ex.audit(ex.presets.two_routes(), [0, 0, 2, 2]))"
    assert "A -> B -> C" in printed("-c", script, PYTHONIOENCODING="cp1252")
    edges = write("e.csv", "from,to,cost\nŁódź,B,2\n")
    nodes = write("n.csv", "node,supply\nŁódź,1\nB,-1\n")
    said = printed("-m", "explorer", "solve", edges, nodes, PYTHONIOENCODING="cp1252")
    assert "value_linear 2" in said


def sentences(file):
    """The strings that have words in them, but for docstrings and the labels of the app's menus."""
    nodes = list(ast.walk(ast.parse(file.read_text(encoding="utf-8"))))
    unprinted = {node.value for node in nodes if isinstance(node, ast.Expr)}
    for node in nodes:
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in MENU_ENTRIES:
            unprinted.update(ast.walk(node))
    for node in set(nodes) - unprinted:
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and " " in node.value:
            yield node.value


@pytest.mark.parametrize("layer", ["solvers", "analysis", "backends"])
def test_what_the_solvers_and_audits_say_fits_cp1252(layer):
    said = [text for file in (PACKAGE / layer).rglob("*.py") for text in sentences(file)]
    assert said and not [t for t in said if t.encode("cp1252", "replace").decode("cp1252") != t]

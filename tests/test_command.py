import json
import socket

import pytest

import explorer as ex
from explorer.cli import main


@pytest.fixture
def routes(tmp_path):
    ex.save(ex.presets.two_routes(), tmp_path / "routes.npz")
    return str(tmp_path / "routes.npz")


def test_solve_prints_the_answer(routes, capsys):
    assert main(["solve", routes]) == 0
    assert "value_linear 10\n" in capsys.readouterr().out
    assert (
        main(
            [
                "solve",
                routes,
                "--reg",
                "0.5",
                "--reg-type",
                "L2",
                "--method",
                "active-set",
                "--json",
            ]
        )
        == 0
    )
    answer = json.loads(capsys.readouterr().out)
    assert answer["flow"] == pytest.approx([1.5, 1.5, 0.5, 0.5]) and answer["status"] == "converged"


def test_each_failure_has_its_exit_code_and_no_traceback(routes, write, capsys):
    assert main(["solve", routes, "--reg", "0.1", "--max-iter", "1"]) == 1
    assert main(["solve", routes, "--reg", "-1"]) == 2
    assert capsys.readouterr().err == "explorer: reg is -1: it must be finite and 0 or more.\n"
    files = [str(write("e.csv", "u,v\na,b\n")), str(write("n.csv", "node,demand\na,1\nb,-1\n"))]
    assert main(["solve", *files, "--json"]) == 3
    assert json.loads(capsys.readouterr().out)["cut"] == [1]
    assert main(["solve", *files, "--read", "directed=false"]) == 0


def test_serve_refuses_a_bad_file_or_a_busy_port(capsys):
    assert main(["absent.csv"]) == 2
    with socket.create_server(("127.0.0.1", 0)) as busy:
        assert main(["serve", "--no-browser", "--port", str(busy.getsockname()[1])]) == 2
    assert "in use" in capsys.readouterr().err

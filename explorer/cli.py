"""The `explorer` command."""

import argparse
import io
import json
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import numpy as np

import explorer as ex
from explorer.io.reading import opened, reading_of
from explorer.io.results import as_json
from explorer.io.typed_options import options_from
from explorer.lab import lab
from explorer.problems.tabular.notes import note_of
from explorer.solvers.compiling import compile_now

BAD_INPUT, INFEASIBLE, NOT_CONVERGED = 2, 3, 1
_COMMANDS = "serve", "solve", "lab", "course", "compile"


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # A label may be past the terminal's code page.
        sys.stdout.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if argv is None else argv)
    if not words or words[0] not in (*_COMMANDS, "-h", "--help", "--version"):
        words.insert(0, "serve")
    parser = _parser()
    arguments, passed_on = (
        parser.parse_known_args(words) if words[0] == "lab" else (parser.parse_args(words), [])
    )
    arguments.passed_on = passed_on
    try:
        return int(arguments.run(arguments))
    except (ex.InputError, ex.UnsupportedError, ex.InfeasibleError) as error:
        infeasible, message = (
            isinstance(error, ex.InfeasibleError),
            note_of(error).worded("command"),
        )
        if getattr(arguments, "json", False):
            print(
                json.dumps(
                    {"status": "infeasible" if infeasible else "error", "message": message}
                    | (vars(error) if infeasible else {})
                )
            )
        print(f"explorer: {message}", file=sys.stderr)
        return INFEASIBLE if infeasible else BAD_INPUT
    except KeyboardInterrupt:
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="explorer", description="See optimal transport.")
    parser.add_argument("--version", action="version", version=version("transport-explorer"))
    commands = parser.add_subparsers(required=True)
    reading = argparse.ArgumentParser(add_help=False)
    reading.add_argument(
        "--read",
        action="append",
        default=[],
        type=_option,
        metavar="OPTION=VALUE",
        help="how to read the files, as in cost=minutes, directed=false, partial=true or encoding=cp1250; "
        "for one file, as in shops.csv.node=Site",
    )

    serve = commands.add_parser("serve", parents=[reading], help="serve the app (the default)")
    serve.add_argument("files", nargs="*", metavar="FILE", help="a problem to open on")
    serve.add_argument("--port", type=_port, help="default: 5006, or the next free one")
    serve.add_argument("--no-browser", action="store_true", help="do not open a browser")
    serve.add_argument("--lessons", type=Path, metavar="FOLDER", help="your own lessons")
    serve.add_argument("--memory", type=_gigabytes, metavar="GB", help="for all visitors together")
    serve.set_defaults(run=_serve)

    solve = commands.add_parser("solve", parents=[reading], help="solve a problem from files")
    solve.add_argument("files", nargs="+", metavar="FILE")
    solve.add_argument("--reg", type=float, default=0.0, help="default: 0, the linear program")
    solve.add_argument(
        "--reg-type", default="KL", help="KL (the default), L2, or as in 'Tsallis(1.5)'"
    )
    solve.add_argument("--method", default="auto")
    solve.add_argument("--backend", default="auto", help="auto, scipy or cupy")
    solve.add_argument("--tol", type=float)
    solve.add_argument("--max-iter", type=int)
    solve.add_argument("--json", action="store_true", help="print the whole answer as JSON")
    solve.set_defaults(run=_solve)

    about = "open the notebooks; other options go to JupyterLab"
    notebooks = commands.add_parser("lab", help=about, description=about, allow_abbrev=False)
    notebooks.add_argument(
        "--folder",
        type=Path,
        default=Path("explorer-notebooks"),
        help="where an installed copy puts them",
    )
    notebooks.set_defaults(run=lambda arguments: lab(arguments.folder, arguments.passed_on))

    about = "write the lessons, the notebooks and the manual as a static site"
    course = commands.add_parser("course", help=about, description=about)
    course.add_argument("folder", type=Path, metavar="FOLDER", help="where to write it")
    course.add_argument("--lessons", type=Path, metavar="FOLDER", help="your own lessons")
    course.add_argument("--solutions", action="store_true", help="include the exercises' solutions")
    course.set_defaults(run=_course)

    about = "compile the solvers now, so that no first solve waits for that"
    commands.add_parser("compile", help=about, description=about).set_defaults(run=_compile)
    return parser


def _option(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form OPTION=VALUE")
    return name, value


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port, from 0 to 65535")
    return int(text)


def _gigabytes(text: str) -> float:
    from explorer.app.playback.budget import gigabytes

    return gigabytes(text)


def _compile(_: argparse.Namespace) -> int:
    if not compile_now():
        raise ex.InputError(
            "There is no writable place to keep the kernels. Set NUMBA_CACHE_DIR to one."
        )
    print("The solvers are compiled.")
    return 0


def _serve(arguments: argparse.Namespace) -> int:
    from explorer.app.playback.budget import BUDGET
    from explorer.app.serving.server import serve

    BUDGET.limit = arguments.memory or BUDGET.limit
    serve(
        arguments.files,
        options_from(arguments.read),
        arguments.port,
        not arguments.no_browser,
        arguments.lessons,
    )
    return 0


def _course(arguments: argparse.Namespace) -> int:
    from explorer.course.site.writing import write_site

    index = write_site(arguments.folder, arguments.lessons, arguments.solutions)
    print(f"The course starts at {index}")
    return 0


def _solve(arguments: argparse.Namespace) -> int:
    reading = reading_of(opened(arguments.files), options_from(arguments.read))
    for line in reading._brief("command"):
        print(line, file=sys.stderr)
    problem = reading.problem
    settings = {key: getattr(arguments, key) for key in ("method", "backend", "tol", "max_iter")}
    with warnings.catch_warnings(action="ignore", category=ex.ConvergenceWarning):
        result = ex.solve(problem, arguments.reg, arguments.reg_type, **settings)
    if arguments.json:
        print(
            json.dumps(
                as_json(result) | {"notes": [note.worded("command") for note in reading._said()]}
            )
        )
    else:
        print(f"{problem}\n{result.message}")
        for name in ("status", "method", "backend", "value_linear", "value", "residual"):
            value = getattr(result, name)
            print(f"{name:<13}{value:.10g}" if isinstance(value, float) else f"{name:<13}{value}")
        if getattr(problem, "partial", False):
            print(f"{'unmoved':<13}{np.hstack(result.unmoved).sum():.10g}")
    return 0 if result.converged else NOT_CONVERGED

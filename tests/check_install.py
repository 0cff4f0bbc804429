"""Install a wheel and the git URL into clean environments outside the checkout, and use them.

Run as `make check-install`. Only wheels are taken for dependencies, so no compiler is needed.
The git URL gives what has been committed.
"""

import json
import os
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path

from tests.browser import Visitor, chromium, serving

CHECKOUT = Path(__file__).parents[1]


def run(*words, **more):
    return subprocess.run(
        list(map(str, words)), check=True, stdout=subprocess.PIPE, text=True, **more
    ).stdout


def check(requirement, folder, browser):
    folder.mkdir()
    run(sys.executable, "-m", "venv", folder / "env")
    python, command = folder / "env" / "bin" / "python", folder / "env" / "bin" / "explorer"
    run(
        python,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--only-binary",
        ":all:",
        f"transport-explorer[lab] @ {requirement}",
    )
    place = {
        "cwd": folder,
        "env": {name: value for name, value in os.environ.items() if name != "PYTHONPATH"},
    }
    assert str(folder) in run(python, "-c", "import explorer; print(explorer.__file__)", **place)

    (folder / "edges.csv").write_text("from,to,cost\na,b,2\n")
    (folder / "nodes.csv").write_text("node,supply\na,3\nb,-3\n")
    assert (
        json.loads(run(command, "solve", "edges.csv", "nodes.csv", "--json", **place))["value"] == 6
    )

    with serving(folder / "app.log", python=python, **place) as (url, _):
        visitor = Visitor(browser, url)
        visitor.press("Town")
        visitor.says("all 734")
        visitor.press("Couplings")
        visitor.says("Pairs in use")
        assert not visitor.faults, visitor.faults
        visitor.close()

    lab = (
        "explorer",
        "lab",
        "--no-browser",
        "--allow-root",
        "--ServerApp.ip=127.0.0.1",
        "--IdentityProvider.token=check",
    )
    with serving(folder / "lab.log", command=lab, python=python, **place) as (url, _):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        listed = json.load(direct.open(f"{url}/api/contents?token=check"))["content"]
        assert sorted(entry["name"] for entry in listed) == sorted(
            path.name for path in (CHECKOUT / "notebooks").glob("[!.]*")
        )
    run(python, "-m", "explorer", "course", folder / "site", "--solutions")
    for page in ("lesson-blur", "manual-gallery", "reference-solve"):
        assert (folder / "site" / f"{page}.html").is_file()
    print(f"{folder.name}: solve, the app, the notebooks and the site work.", flush=True)


def main():
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        scratch = Path(name)
        run(
            sys.executable,
            "-m",
            "pip",
            "wheel",
            "--quiet",
            "--no-deps",
            "--wheel-dir",
            scratch,
            CHECKOUT,
        )
        check(next(scratch.glob("*.whl")).as_uri(), scratch / "wheel", browser)
        # After a name and an @, the pip that comes with Python 3.11 refuses a URL with no host.
        repository = CHECKOUT.as_uri().replace("file://", "git+file://localhost")
        check(repository, scratch / "git", browser)


if __name__ == "__main__":
    main()

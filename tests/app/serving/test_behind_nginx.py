"""The manual's own proxy settings, in a real nginx."""

import re
import shutil
import socket
import subprocess
import time
from pathlib import Path

import pytest

import explorer as ex
from explorer.app.graphs.draft import Drawing
from explorer.app.sharing.links import Linker
from explorer.app.workspace.scene import Scene
from tests.browser import Visitor, free_port, serving

ROOT = Path(__file__).parents[3]
NGINX = shutil.which("nginx") or shutil.which("/usr/sbin/nginx")
FRAME = """daemon off; master_process off; pid {0}/pid; error_log {0}/errors; events {{}}
http {{ access_log off; {1} server {{ listen 127.0.0.1:{2}; {3} }} }}"""
SCRATCH = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


@pytest.mark.skipif(not NGINX, reason="nginx is not installed")
def test_the_page_its_socket_and_a_large_upload_pass_through(browser, tmp_path):
    manual = (ROOT / "docs" / "serving.md").read_text(encoding="utf-8")
    location, front = re.search(r"```nginx\n(.*?)```", manual, re.S)[1], free_port()
    options = (
        "--address",
        "127.0.0.1",
        "--use-xheaders",
        "--allow-websocket-origin",
        f"127.0.0.1:{front}",
    )
    command = "panel", "serve", str(ROOT / "explorer" / "app" / "main.py")
    with serving(tmp_path / "log", *options, "--args", "--memory", "0.2", command=command) as (
        url,
        _,
    ):
        paths = " ".join(f"{name}_temp_path {tmp_path}/{name};" for name in SCRATCH)
        settings = FRAME.format(
            tmp_path, paths, front, location.replace("http://127.0.0.1:5006", url)
        )
        (tmp_path / "nginx.conf").write_text(settings)
        with subprocess.Popen(
            [NGINX, "-e", tmp_path / "errors", "-c", tmp_path / "nginx.conf"]
        ) as proxy:
            try:
                while proxy.poll() is None and not listening(front):
                    time.sleep(0.05)
                problem = ex.generators.delaunay(47)
                query = Linker().query(
                    Scene(Drawing.of(problem._graph()))
                    .setting(regulariser="exact")
                    .showing(view="Graph")
                )
                assert len(query) > 3900
                visitor = Visitor(browser, f"http://127.0.0.1:{front}/main?{query}&tol=²")
                visitor.says("not understood: tol=²")
                visitor.reload()
                visitor.says(f"of {problem.n_arcs} arcs")
                # Past nginx's own limit of 1 MB on a request.
                (tmp_path / "a.min").write_text(network(padding=3 * 10**6))
                visitor.upload(tmp_path / "a.min")
                visitor.says("cost 21")
                (tmp_path / "b.min").write_text(network(padding=10**7))
                visitor.upload(tmp_path / "b.min")
                visitor.says("The server has no room for that now")
                visitor.press("Dismiss")
                visitor.says("cost 21")
                assert not visitor.faults
                visitor.close()
            finally:
                proxy.terminate()


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def network(padding):
    return f"c {'.' * 97}\n" * (padding // 100) + "p min 2 1\nn 1 3\nn 2 -3\na 1 2 0 5 7\n"

"""An explorer as a notebook's output: a still, which gives way once the live one has had an answer."""

import os
import secrets
import sys
import warnings
from collections.abc import Callable
from functools import cache
from html import escape
from typing import Any

import panel as pn

from explorer.app.serving import still
from explorer.app.serving.hosting import host
from explorer.app.ui.components import static
from explorer.app.ui.internals import has_extension, inline_stylesheets
from explorer.app.ui.page import Page

_ADDRESS = "127.0.0.1"
# The explorers that the kernel's own server has, each by a token that cannot be guessed.
_served: dict[str, Any] = {}


def new_token() -> str:
    return secrets.token_hex(16)


def load_extension() -> None:
    if "ipykernel" not in sys.modules:
        return
    inline_stylesheets()
    if not has_extension():
        with warnings.catch_warnings():  # The explorer does without jupyter_bokeh.
            warnings.filterwarnings("ignore", "Using Panel interactively")
            pn.extension(inline=True)
        if "google.colab" in sys.modules:
            pn.config.comms = "colab"


def bundle(layout: Any, page: Page, token: str, panels: Callable[[], Any]) -> Any:
    """`panels` makes Panel's own. Hosts that run no scripts take the image, or the still in the HTML."""
    taken = still.taken(page)
    data = {"text/plain": taken.sentence, "image/png": taken.png(captioned=True)}
    figure = (
        f'<figure data-explorer-still="{token}" style="margin: 0"><img alt="The problem and its answer" '
        f'style="max-width: 100%" src="{taken.parts()["image"]}">'
        f"<figcaption>{escape(taken.sentence)}</figcaption></figure>"
    )
    as_widget = pn.config.comms in ("vscode", "ipywidgets")
    in_vscode = pn.config.comms == "default" and {"VSCODE_CWD", "VSCODE_PID"} & os.environ.keys()
    if as_widget and _has_widget():
        from IPython.display import display

        # A widget's output is drawn as the widget alone, and so the still needs its own.
        display(data | {"text/html": figure}, raw=True)
        return panels()
    live, metadata = (
        (_framed(layout, token), {}) if as_widget or in_vscode else panels() or ({}, {})
    )
    waiting = f'<div data-explorer-live="{token}" style="height: 0; overflow: hidden">'
    return data | live | {
        "text/html": f"{figure}{waiting}{live.get('text/html', '')}</div>"
    }, metadata


def _has_widget() -> bool:
    try:
        import jupyter_bokeh  # noqa: F401
    except ImportError:
        return False
    return True


def _framed(layout: Any, token: str) -> dict[str, str]:
    """Panel has no channel to VS Code but a widget. Without that, the kernel serves the explorer itself."""
    _served[token] = layout
    script = static("output.js", "framed.js")
    address = f"http://localhost:{_port()}/?output={token}"
    return {
        "text/html": f'<iframe src="{address}" title="Transport Explorer" style="width: 100%; '
        f'height: 644px; border: 0"></iframe><script type="module">{script}</script>'
    }


@cache
def _port() -> int:
    def visit() -> Any:
        host(lambda: None)
        token = pn.state.session_args.get("output", [b""])[0].decode(errors="replace")
        return _served.get(token) or pn.pane.Str("Run this notebook's cell again.")

    server = pn.serve(
        visit, address=_ADDRESS, location=False, show=False, start=False, verbose=False
    )
    server.start()
    return int(server.port)

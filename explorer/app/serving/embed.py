"""The explorer inside somebody else's page or notebook."""

import sys
from typing import Any

import panel as pn

from explorer.app.graphs.session import GraphSession
from explorer.app.serving.shell import new_page
from explorer.app.sharing.drafts import draft_of, kind_of
from explorer.app.ui.internals import has_extension
from explorer.app.workspace import actions
from explorer.app.workspace.modes.registry import MODES
from explorer.app.workspace.parts import matched
from explorer.app.workspace.settings import STRENGTH
from explorer.errors import InputError, UnsupportedError
from explorer.io.flows import flow_for
from explorer.problems import checks, presets
from explorer.problems.regulariser import Regulariser
from explorer.problems.regularisers import Tsallis, is_ours, regulariser_of
from explorer.solvers.custom import name_of
from explorer.solvers.state import State


def show(
    subject: Any,
    reg: float | None = None,
    reg_type: str | Regulariser | None = None,
    method: Any = None,
    view: str | None = None,
    mode: str = "one",
    flow: Any = None,
    excess: float | None = None,
) -> Any:
    if "ipykernel" in sys.modules and not has_extension():
        pn.extension(inline=True)
    named = method if isinstance(method, str) and method != "auto" else None
    if isinstance(subject, State):
        reg = subject.reg if reg is None else reg
        reg_type, method, subject = (
            reg_type or subject.reg_type,
            method or subject.method,
            subject.problem,
        )
    if mode not in list(MODES):
        raise InputError(f"mode is {mode!r}: it must be one of {list(MODES)}.")
    subject = presets.obstacles() if subject is None else subject
    draft = draft_of(subject)
    page = new_page(kind_of(draft))
    session = page.session
    if callable(method):
        session.custom_solver, method = method, name_of(method)
    phi = regulariser_of(reg_type or "KL")
    phi._check(1.0)
    session.own_regulariser = None if is_ours(phi) else phi
    settings = _settings(reg, phi) | {"method": method or "auto", "mode": mode}
    if excess is not None:
        if mode != "compare" or not 1e-5 <= checks.positive("excess", excess) <= 10:
            raise InputError("excess is for mode='compare', and is a share from 1e-05 to 10.")
        settings |= matched(100 * excess)
    actions.open_draft(session, draft, **settings)
    offered = [each.name for each in session.solvers.offered(session.settings.regulariser)]
    if named and named not in offered:
        raise UnsupportedError(
            f"{named} does not take this problem. These do: {', '.join(offered)}.", offered
        )
    if view and view not in session.instance.views.names:
        raise InputError(
            f"view is {view!r}: for this problem it must be one of {session.instance.views.names}."
        )
    # In three narrow panes, coloured nodes would hide the difference between the flows.
    hidden = {"potentials"} if mode == "compare" else set()
    layers = tuple(layer for layer in session.scene.display.layers if layer not in hidden)
    actions.display(session, view=view or session.view, layers=layers)
    session.forget()
    if flow is not None:
        if not isinstance(session, GraphSession):
            raise UnsupportedError(
                "Only a flow on a graph can be checked in the explorer. Use audit for a plan."
            )
        session.editor.flow_check.start(
            flow.flow if isinstance(flow, State) else flow_for(subject, flow)
        )
    page.compact()
    # Panel lets children that stretch override their parent's height, but not its style.
    page.layout.styles = {"height": "640px", "max-height": "640px", "border": "1px solid #dde1e6"}
    page.layout._session = session  # For the course's site, which shows its frames.
    return page.layout


def _settings(reg: float | None, phi: Regulariser) -> dict[str, Any]:
    chosen: dict[str, Any] = {"regulariser": phi._reg_type if is_ours(phi) else "own"}
    if isinstance(chosen["regulariser"], Tsallis):
        chosen = {"regulariser": "Tsallis", "q": chosen["regulariser"].q}
    if reg is None:
        return chosen
    reg = checks.positive("reg", reg, or_zero=True)
    return chosen | ({STRENGTH[chosen["regulariser"]]: reg} if reg else {"regulariser": "exact"})

"""The explorer inside somebody else's page or notebook."""

from inspect import signature
from typing import Any

from param.parameterized import resolve_ref, resolve_value

from explorer.app.graphs.session import GraphSession
from explorer.app.serving.notebook import load_extension
from explorer.app.serving.shown import Explorer
from explorer.app.workspace import actions
from explorer.app.workspace.modes.registry import MODES
from explorer.app.workspace.parts import matched
from explorer.errors import InputError
from explorer.io.answers import amounts_of
from explorer.problems import checks, presets
from explorer.problems.regularisers import Tsallis


def show(subject: Any, settings: dict[str, Any]) -> Explorer:
    known = list(signature(_shown).parameters)[1:]
    if odd := [name for name in settings if name not in known]:
        raise InputError(
            f"show has no option {odd[0]!r}. After the problem or result it takes {', '.join(known)}."
        )
    load_extension()
    given = {"problem": subject} | {n: settings.pop(n, None) for n in ("reg", "reg_type", "method")}
    followed = {name: value for name, value in given.items() if resolve_ref(value)}
    first = given | {name: resolve_value(value) for name, value in followed.items()}
    explorer = _shown(*first.values(), **settings)
    explorer.param.update(followed)
    return explorer


def _shown(
    subject: Any,
    reg: Any,
    reg_type: Any,
    method: Any,
    view: str | None = None,
    mode: str = "one",
    flow: Any = None,
    plan: Any = None,
    excess: float | None = None,
) -> Explorer:
    if mode not in list(MODES):
        raise InputError(f"mode is {mode!r}: it must be one of {list(MODES)}.")
    if flow is not None and plan is not None:
        raise InputError("Give a flow or a plan to check, but not both.")
    settings: dict[str, Any] = {"mode": mode}
    if excess is not None:
        can_match = mode == "compare" or (isinstance(reg_type, Tsallis) and mode != "path")
        if not can_match or not 1e-5 <= checks.positive("excess", excess) <= 10:
            raise InputError(
                "excess is for mode='compare' or a Tsallis, and is a share from 1e-05 to 10."
            )
        settings = matched(100 * excess) | settings
    subject = presets.obstacles() if subject is None else subject
    explorer = Explorer(subject, reg, reg_type, method, settings)
    session: Any = explorer._session
    if view and view not in session.instance.views.names:
        raise InputError(
            f"view is {view!r}: for this problem it must be one of {session.instance.views.names}."
        )
    # In three narrow panes, coloured nodes would hide the difference between the flows.
    hidden = {"potentials"} if mode == "compare" else set()
    layers = tuple(layer for layer in session.scene.display.layers if layer not in hidden)
    actions.display(session, view=view or session.view, layers=layers)
    session.forget()
    if (answer := plan if flow is None else flow) is None:
        return explorer
    if isinstance(session, GraphSession):
        session.editor.flow_check.start(amounts_of(explorer.problem, answer), bool(reg))
    else:
        session.editor.check_plan(answer, regularised=bool(reg))
    return explorer

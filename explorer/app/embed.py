"""The explorer inside somebody else's page or notebook."""

from typing import Any

import panel as pn

from explorer.app.settings import STRENGTH
from explorer.app.shell import draft_of, page_for, prepare_visit
from explorer.errors import InputError
from explorer.problems import checks, presets
from explorer.solvers.state import State


def show(
    subject: Any, reg: float | None = None, reg_type: str | None = None, method: str | None = None
) -> Any:
    prepare_visit()
    if isinstance(subject, State):
        reg = subject.reg if reg is None else reg
        reg_type, method, subject = (
            reg_type or subject.reg_type,
            method or subject.method,
            subject.problem,
        )
    subject = presets.obstacles() if subject is None else subject
    page = page_for(draft_of(subject), **_settings(reg, reg_type or "KL", method))
    return pn.Column(page, sizing_mode="stretch_width", margin=0, styles={"height": "680px"})


def _settings(reg: float | None, reg_type: str, method: str | None) -> dict[str, Any]:
    kind = str(reg_type).upper()
    if kind not in STRENGTH:
        raise InputError(f"reg_type is {reg_type!r}: it must be 'KL' or 'L2'.")
    settings: dict[str, Any] = {"regulariser": kind, "method": method or "auto"}
    if reg is None:
        return settings
    reg = checks.positive("reg", reg, or_zero=True)
    return settings | ({STRENGTH[kind]: reg} if reg else {"regulariser": "exact"})

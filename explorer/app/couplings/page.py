"""The widgets and layout of the Couplings page."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from explorer._arrays import Floats
from explorer.app.couplings.draft import RESOLUTIONS, SIDES, Sketch
from explorer.app.couplings.files import CouplingFiles
from explorer.app.couplings.presets import PRESETS
from explorer.app.couplings.session import CouplingSession
from explorer.app.ui import widgets as w
from explorer.app.ui.components import Slider, Upload
from explorer.app.ui.page import Page, thumbnail
from explorer.app.workspace import actions
from explorer.app.workspace.files import SceneReader
from explorer.app.workspace.parts import Preset
from explorer.problems.barycenter import BarycenterProblem
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.panels import Panel, bounds_of, tinted
from explorer.views.canvas.picture import Picture, number
from explorer.views.couplings.clouds import Clouds
from explorer.views.couplings.projection import PRINCIPAL
from explorer.views.couplings.registry import CouplingViews

# Each choice of marginals and cost: the cost's name, and whether the marginals are soft, or partial.
_MODELS = {
    "Fixed, distance²": ("sqeuclidean", False, False),
    "Fixed, distance": ("euclidean", False, False),
    "Partial, distance²": ("sqeuclidean", False, True),
    "Partial, distance": ("euclidean", False, True),
    "Soft, GHK": ("sqeuclidean", True, False),
    "Soft, WFR": ("wfr", True, False),
}
_PLANES = {"Given positions": None, "Principal plane": PRINCIPAL, "Two coordinates": (0, 1)}
_PICTURED = ("images", "barycenter", "flow")


@cache
def _thumbnails() -> list[dict[str, str]]:
    return [thumbnail(name, preset.title, _glimpse(preset)) for name, preset in PRESETS.items()]


def _glimpse(preset: Preset) -> Picture:
    sketch = replace(preset.draft(), resolution=48)
    if sketch.kind == "given":
        picture = CouplingViews(sketch.measures(sketch.given), sketch.given).picture(
            preset.view or "", state=None
        )
        del picture.layers["texts"]
        return picture
    if sketch.kind == "colours":
        picture = Picture((0, 0, 1.5, 0.9))
        for k, pixels in enumerate(sketch.layers):
            picture.add(
                "images",
                draw.image(
                    colours.opaque(pixels[::4, 48:208:4]), (0.76 * k, 0, 0.76 * k + 0.74, 0.9)
                ),
            )
        return picture
    spread = 0.9 * (sketch.kind == "barycenter")
    panels = [
        Panel(spread * k, 0, 1 + 0.6 * (sketch.kind == "histograms"), 1)
        for k in range(len(sketch.layers))
    ]
    picture = Picture(bounds_of(*panels))
    tints = (
        (colours.FLOW, colours.INK)
        if sketch.kind == "flow"
        else (colours.SOURCE, colours.SINK, colours.CHOSEN)
    )
    for panel, layer, tint in zip(panels, sketch.working(), tints, strict=False):
        if sketch.kind == "points":
            picture.add("nodes", draw.points(layer[:, :2] - [0.2, 0], 7, tint))
        elif sketch.kind == "histograms":
            panel.bars(picture, layer, colours.packed(tint, 0.8))
        else:
            picture.add("images", draw.image(tinted(layer, tint, opacity=0.85), panel.bounds))
    return picture


def _resolutions(sketch: Sketch) -> dict[str, Any]:
    """Its menu. 0 stands for a file's own size."""
    if sketch.kind not in _PICTURED:
        return {"visible": False}
    sizes = {f"{side}²": side for side in RESOLUTIONS}
    if sketch.as_given:
        sides = [side for side in RESOLUTIONS if side < max(sketch.layers[0].shape)]
        grids = {side: replace(sketch, resolution=side or None).grid for side in (*sides, 0)}
        sizes = {"×".join(map(str, grid)): side for side, grid in grids.items()}
    width = 96 if sketch.as_given else 76
    return {"options": sizes, "value": sketch.resolution or 0, "width": width, "visible": True}


def _models(sketch: Sketch) -> dict[str, Any]:
    three = sketch.kind == "barycenter"
    offered = {name: each for name, each in _MODELS.items() if not (each[2] and three)}
    own = sketch.cost, bool(sketch.unbalanced), sketch.partial and not three
    return {
        "options": list(offered),
        "value": next(name for name, each in offered.items() if each == own),
        "visible": sketch.kind not in ("flow", "given", "colours"),
    }


def _planes(clouds: Any) -> dict[str, Any]:
    """The menu of axes. The cells of a volume have no principal plane."""
    if type(clouds) is not Clouds:
        return {"visible": False}
    count, given = len(clouds.columns), bool(clouds.about.positions)
    offered = given, count > 2 and not getattr(clouds.problem, "shape", None), count > 1
    names = [name for name, holds in zip(_PLANES, offered, strict=True) if holds]
    if count <= 2 and len(names) < 2:
        return {"visible": False}
    chosen = "Principal plane" if clouds.axes == PRINCIPAL else names[0]
    value = chosen if chosen in names and not isinstance(clouds.axes, tuple) else names[-1]
    return {"options": names, "value": value, "visible": True}


class CouplingPage(Page):
    session: CouplingSession

    def __init__(self, session: CouplingSession, read_scene: SceneReader) -> None:
        super().__init__(session, self._formula)
        self.files = CouplingFiles(session, read_scene)
        upload = Upload(self.files.add, session.screen.refuse, label="Open images or points")
        clear = w.button("Clear", session.editor.clear, width=64)
        session.watch(lambda: w.show(clear, disabled="Eraser" not in session.instance.tools))
        self.lendable["model"] = self._model()
        mine = Upload(
            lambda files: session.editor.plan_check.read(files[0]),
            session.screen.refuse,
            label="Check my plan",
        )
        self.sidebar.parts["check"] = self.lendable["check"] = w.row(mine)
        self.assemble(
            [self.gallery(_thumbnails()), w.row(upload, clear), self.lendable["model"]],
            self._brush(),
            [],
            [self._axes(), self._time()],
        )

    def _brush(self) -> list[Any]:
        session = self.session
        sides = {f"On the {name}": k for k, name in enumerate(SIDES)}
        side = w.control(
            session,
            w.styled(w.Buttons, options=sides, sizing_mode=None),
            lambda: {"value": session.scene.tools.side, "visible": session.editor.chooses_side},
            lambda side: actions.use(session, side=side),
        )
        bounds = {"start": 0.01, "end": 0.15, "step": 0.005}
        size = w.control(
            session,
            w.styled(
                Slider,
                label="Brush size",
                width=190,
                margin=(6, 10, 0, 10),
                css_classes=["inline"],
                **bounds,
            ),
            lambda: {
                "value": session.scene.tools.brush,
                "visible": session.sketch.kind in _PICTURED and session.tool != "Inspect",
            },
            lambda size: actions.use(session, brush=size),
        )
        return [side, size]

    def _model(self) -> Any:
        session, change = self.session, self.session.editor.change

        def choose(name: str) -> None:
            cost, soft, limited = _MODELS[name]
            softness = session.sketch.unbalanced or float(f"{session.instance.reg_scale('KL'):.1g}")
            change(cost=cost, unbalanced=softness if soft else None, partial=limited)

        return w.row(
            w.control(
                session,
                w.styled(w.Select, label="Resolution", width=76),
                lambda: _resolutions(session.sketch),
                lambda side: change(resolution=side or None),
            ),
            w.control(
                session,
                w.styled(w.Select, label="Marginals and cost"),
                lambda: _models(session.sketch),
                choose,
            ),
            w.number(
                session,
                w.box("λ", width=52),
                lambda: session.sketch.unbalanced,
                lambda value: change(unbalanced=value),
                requirement=lambda value: "" if value and value > 0 else "above 0",
                visible=lambda: bool(session.sketch.unbalanced),
            ),
            w.number(
                session,
                w.box("Gravity g"),
                lambda: session.sketch.gravity,
                lambda value: change(gravity=value),
                requirement=lambda value: "a number" * (value is None),
                visible=lambda: session.sketch.kind == "flow",
            ),
        )

    def _axes(self) -> Any:
        session, choose = self.session, partial(actions.display, self.session)

        def column(side: int) -> Any:
            def shown() -> dict[str, Any]:
                clouds: Any = session.editor.views.measures
                if not isinstance(axes := getattr(clouds, "axes", None), tuple):
                    return {"visible": False}
                names = clouds.columns
                if len(set(names)) < len(names):
                    names = [f"{k}: {name}" for k, name in enumerate(names)]
                options = {name: k for k, name in enumerate(names)}
                return {"options": options, "value": axes[side], "visible": True}

            def take(axis: int) -> None:
                """Choosing the other's column swaps them."""
                axes = list(getattr(session.editor.views.measures, "axes", None) or (0, 1))
                axes[1 - side] = axes[side] if axes[1 - side] == axis else axes[1 - side]
                axes[side] = axis
                choose(axes=tuple(axes))

            return w.control(session, w.styled(w.Select, label=("Across", "Up")[side]), shown, take)

        menu = w.control(
            session,
            w.styled(w.Select, label="Axes"),
            lambda: _planes(session.editor.views.measures),
            lambda name: choose(axes=_PLANES[name]),
        )
        both = w.column(menu, w.row(column(0), column(1)))
        session.watch(
            lambda: w.show(both, visible=session.instance.views.view(session.view).editable)
        )
        return both

    def _time(self) -> Any:
        session = self.session
        slider = w.styled(Slider, label="Time t", start=0, end=1, step=0.01, margin=(3, 8))
        row = w.row(
            w.control(
                session,
                w.styled(w.Check, label="Animate", width=80),
                lambda: {"value": session.scene.display.animated},
                lambda on: actions.display(session, animated=on),
            ),
            w.control(
                session,
                slider,
                lambda: {"value": session.scene.display.time},
                lambda time: actions.display(session, slider.gesture, time=time, animated=False),
            ),
        )
        session.watch(lambda: w.show(row, visible=session.painter.timed))
        return row

    def _formula(self, regulariser: str) -> tuple[str, str]:
        sketch, problem = self.session.sketch, self.session.problem
        if sketch.kind == "flow":
            return "min W^2(μ_t, μ) / 2τ + ∫ μ^2 + g y μ", "∂_tμ = Δμ^2 + div(μ ∇ g y)"
        penalty = self.session.solvers.objective(regulariser, lambda phi: phi._on_plans)
        prices = np.broadcast_to(getattr(problem, "unbalanced", sketch.unbalanced) or np.inf, 2)
        if sketch.kind == "barycenter" or isinstance(problem, BarycenterProblem):
            term, *defined = penalty.replace(" | a⊗b", "").split("\n")
            objective = f"min ∑_k w_k (⟨c, P_k⟩{term.replace('P', 'P_k')})"
            sides = ("P_k1", "a_k"), ("P_k^⊤1", "σ")
            return "\n".join([objective, *defined]), _marginals(sides, prices, (False, False))
        limited = getattr(problem, "_limited", (False, False))
        marginals = _marginals((("P1", "a"), ("P^⊤1", "b")), prices, limited)
        rest = [f"∑ P = {number(problem._moved)}"] if all(limited) else []
        return f"min ⟨c, P⟩{penalty}", ",  ".join(
            [marginals, *rest, *["P ≥ 0"] * int(prices.min() == np.inf)]
        )


def _marginals(sides: Sequence[tuple[str, str]], prices: Floats, limited: Sequence[bool]) -> str:
    """What the soft sides add to the objective, and then the constraints on the others."""
    soft, given = [], []
    for k, (sums, mass) in enumerate(sides):
        if prices[k] < np.inf:
            price = f"λ_{k + 1}" if prices[0] != prices[1] else "λ"
            soft.append(f"+ {price} KL({sums} | {mass})")
        else:
            given.append(f"{sums} {'≤' if limited[k] else '='} {mass}")
    return "\n".join(filter(None, (" ".join(soft), ",  ".join(given))))

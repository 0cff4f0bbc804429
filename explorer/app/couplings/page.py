"""The widgets and layout of the Couplings page."""

from dataclasses import replace
from functools import cache
from typing import Any

import panel as pn

from explorer.app.couplings.draft import RESOLUTIONS
from explorer.app.couplings.files import CouplingFiles
from explorer.app.couplings.presets import PRESETS
from explorer.app.couplings.session import CouplingSession
from explorer.app.ui import widgets as w
from explorer.app.ui.components import Gallery, Slider, Upload
from explorer.app.ui.page import Page, thumbnail
from explorer.app.workspace.parts import Preset, SceneReader
from explorer.problems.barycenter import BarycenterProblem
from explorer.views.canvas import colours
from explorer.views.canvas import picture as draw
from explorer.views.canvas.panels import Panel, bounds_of, tinted
from explorer.views.canvas.picture import Picture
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
_PENALTY = {"exact": "", "KL": " + ε KL(P | a⊗b)", "L2": " + ½ α ‖P‖^2"}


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


class CouplingPage(Page):
    session: CouplingSession

    def __init__(self, session: CouplingSession, read_scene: SceneReader) -> None:
        super().__init__(session, self._formula)
        self.files = files = CouplingFiles(session, read_scene, self.picker.draft)
        gallery = Gallery(
            self.picker.preset,
            items=_thumbnails(),
            current=session.param.preset,
        )
        upload = Upload(
            files.add,
            session.refuse,
            label="Open images or points",
        )
        clear = w.button("Clear", lambda: session.edit(session.sketch.cleared()), width=64)
        brush = w.bound(
            Slider,
            session.editor,
            "brush",
            label="Brush size",
            start=0.01,
            end=0.15,
            step=0.005,
            width=190,
            margin=(6, 10, 0, 10),
            css_classes=["inline"],
        )

        def refresh() -> None:
            brush.visible = (
                session.sketch.kind in ("images", "barycenter", "flow")
                and session.tool != "Inspect"
            )
            clear.disabled = "Eraser" not in session.instance.tools

        w.watch(refresh, (session, ["edits", "tool"]))
        self.assemble(
            [
                gallery,
                w.row(upload, clear),
                self._model(),
            ],
            [brush],
            [],
            [self._time()],
        )

    def _model(self) -> Any:
        session = self.session
        resolution = w.styled(
            pn.widgets.Select,
            label="Resolution",
            width=76,
        )
        model = w.styled(pn.widgets.Select, label="Marginals and cost", options=list(_MODELS))
        softness, gravity = (
            w.styled(w.NumberBox, session.refuse, label="λ", width=52),
            w.styled(w.NumberBox, session.refuse, label="Gravity g"),
        )

        def refresh() -> None:
            sketch = session.sketch
            offered = {
                k: v for k, v in _MODELS.items() if not (v[2] and sketch.kind == "barycenter")
            }
            own = (
                sketch.cost,
                bool(sketch.unbalanced),
                sketch.partial and sketch.kind != "barycenter",
            )
            chosen = next(name for name, each in offered.items() if each == own)
            pictured = sketch.kind in ("images", "barycenter", "flow")
            sizes: dict[str, int] = {f"{side}²": side for side in RESOLUTIONS}
            if sketch.as_given:
                sides = [
                    side for side in RESOLUTIONS if side < max(sketch.layers[0].shape) and pictured
                ]
                grids = {
                    side: replace(sketch, resolution=side or None).grid for side in (*sides, 0)
                }
                sizes = {"×".join(map(str, grid)): side for side, grid in grids.items()}
            resolution.param.update(
                options=sizes,
                value=sketch.resolution or 0,
                width=96 if sketch.as_given else 76,
                visible=pictured,
            )
            model.param.update(
                options=list(offered),
                value=chosen,
                visible=sketch.kind not in ("flow", "given", "colours"),
            )
            softness.param.update(value=sketch.unbalanced, visible=bool(sketch.unbalanced))
            gravity.param.update(value=sketch.gravity, visible=sketch.kind == "flow")

        def keep() -> None:
            cost, soft, partial = _MODELS[model.value]
            unbalanced = (
                (abs(softness.value or 0) or float(f"{session.instance.reg_scale('KL'):.1g}"))
                if soft
                else None
            )
            session.editor.change(
                resolution=resolution.value or None,
                cost=cost,
                unbalanced=unbalanced,
                partial=partial,
                gravity=gravity.value or 0.0,
            )

        widgets = [resolution, model, softness, gravity]
        w.mirror(refresh, keep, widgets, (session, ["edits"]))
        self.lendable["model"] = w.row(*widgets)
        return self.lendable["model"]

    def _time(self) -> Any:
        session, painter = self.session, self.session.painter
        slider = w.bound(
            Slider,
            painter,
            "time",
            label="Time t",
            start=0,
            end=1,
            step=0.01,
            margin=(3, 8),
        )
        slider.param.watch(lambda _: painter.param.update(animated=False), "value")
        row = w.row(w.bound(w.Check, painter, "animated", label="Animate", width=80), slider)
        w.watch(
            lambda: row.param.update(visible=painter.timed),
            (session, ["view", "edits"]),
        )
        return row

    def _formula(self, regulariser: str) -> tuple[str, str]:
        sketch, problem = self.session.sketch, self.session.problem
        soft = getattr(problem, "unbalanced", sketch.unbalanced)
        if sketch.kind == "flow":
            return "min W^2(μ_t, μ) / 2τ + ∫ μ^2 + g y μ", "∂_tμ = Δμ^2 + div(μ ∇ g y)"
        if sketch.kind == "barycenter" or isinstance(problem, BarycenterProblem):
            marginals = (
                "+ λ KL(P_k1 | a_k) + λ KL(P_k^⊤1 | σ)" if soft else "P_k1 = a_k,  P_k^⊤1 = σ"
            )
            penalty = "½ α ‖P_k‖^2" if regulariser == "L2" else "ε KL(P_k)"
            return f"min ∑_k w_k (⟨c, P_k⟩ + {penalty})", marginals
        marginals = "+ λ KL(P1 | a) + λ KL(P^⊤1 | b)" if soft else "P1 = a,  P^⊤1 = b,  P ≥ 0"
        if (side := getattr(problem, "_limited", None)) is not None:
            marginals = marginals.replace(("= a", "= b")[side], ("≤ a", "≤ b")[side])
        return f"min ⟨c, P⟩{_PENALTY[regulariser]}", marginals

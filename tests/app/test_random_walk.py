"""Random actions on both pages, in every mode and view. After each, nothing may be wrong or lost.

WALKS=200 takes more of them, and each time others.
"""

import io
import logging
import os
from contextlib import suppress
from dataclasses import replace
from urllib.parse import parse_qsl

import numpy as np
import pandas as pd
import panel as pn
import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from explorer.app.graphs.table import Table
from explorer.app.sharing import exports, links
from explorer.app.ui.components import Slider, Upload
from explorer.app.workspace import showing
from explorer.app.workspace.commands import command, hover
from explorer.app.workspace.scene import Tools
from explorer.errors import InputError
from explorer.problems.coupling import CouplingProblem
from explorer.views.flows.embedding import Item
from tests.app.driving import saved
from tests.app.test_files import MEASURES, every_choice
from tests.app.widgets import Page, differences

TEXTS = [
    "0",
    "-2",
    "1",
    "3",
    "0.5",
    "0.02",
    "12",
    "£7",
    "",
    "1,200",
    "x",
    "²",
    "inf",
    "1e400",
    "2, 1",
]
NETWORKS = [
    {
        "e.csv": "from,to,cost,toll\nA,B,2,7\nB,C,1,1\nA,C,4,2\n",
        "n.csv": "node,supply\nA,3\nC,-3\n",
    },
    {"n.csv": "node,supply\nA,5\nC,-4\n"},
    {"far.csv": "node,supply\nX,1\nY,-1\n"},
    {"f.csv": "from,to,km,capacity\nX,Y,1200,4\nY,Z,900,\n"},
    {"bad.csv": "Site,Stock,Region\nA,3,x\nB,lots,y\n"},
]
PAIRS = [dict(zip("ab", pair, strict=True)) for pair in MEASURES.values()]
PAIRS.append(
    {
        "a": "u,v,w,kind\n0,0,1,oak\n1,3,0,elm\n2,1,4,oak\n4,2,2,elm\n",
        "b": "w,u,v,kind\n3,1,1,ash\n0,5,2,oak\n1,2,6,oak\n2,3,0,ash\n",
    }
)
FILES = {"Graphs": NETWORKS, "Couplings": PAIRS + [{"c": pair["a"]} for pair in PAIRS]}
PRESETS = {
    "Graphs": ["two-routes", "three-routes", "dual", "detour", "narrow", "surplus", "bottleneck"],
    "Couplings": [
        "discs",
        "histograms",
        "points",
        "growth",
        "barycenter",
        "porous",
        "two-by-three",
    ],
}
seeds = st.integers(0, 2**32).map(np.random.default_rng)


def one_of(rng, choices):
    choices = list(choices)
    return choices[rng.integers(len(choices))]


def action(function):
    """It is given a generator. The checks follow, once its answer is on show."""

    def step(self, rng):
        before = self.page.scene
        function(self, rng)
        self.check(before)

    step.__name__ = function.__name__
    return rule(rng=seeds)(step)


class Walk(RuleBasedStateMachine):
    kind = ""

    @initialize(rng=seeds)
    def begin(self, rng):
        self.page = Page(self.kind, preset=PRESETS[self.kind][1], max_iter=60).with_models()
        self.page.most_steps, self.session = 4, self.page.session
        self.table = Table(self.session) if self.kind == "Graphs" else None
        self.open(rng)
        self.page.settled()

    def teardown(self):
        if hasattr(self, "session"):
            self.session.close()

    def open(self, rng):
        self.page.pick(one_of(rng, PRESETS[self.kind]))
        if "Resolution" in self.page.widgets:
            self.page.set("Resolution", "16²")

    @action
    def pick_a_preset(self, rng):
        self.open(rng)

    def set_widget(self, rng, labels):
        widget = self.page[one_of(rng, labels)]
        if isinstance(widget, pn.widgets.Button):
            widget.clicks += not widget.disabled
        elif isinstance(widget, pn.widgets.Toggle):
            widget.value = not widget.value
        elif isinstance(widget, pn.widgets.CheckBoxGroup):
            widget.value = [value for value in widget.values if rng.random() < 0.5]
        elif isinstance(widget, pn.widgets.TextInput):
            widget.value = one_of(rng, TEXTS)
        elif isinstance(widget, Slider):
            widget.param.update(turn=widget.turn + 1, value=rng.uniform(widget.start, widget.end))
        elif widget.values:
            small = widget.label == "Resolution"
            widget.value = one_of(rng, widget.values[:2] if small else widget.values)

    def any_widget(self, rng):
        widgets = self.page.widgets
        skipped = ("Undo", "Redo", "Generate", "Back end", "Most steps")
        self.set_widget(
            rng, [k for k, w in widgets.items() if k not in skipped and not isinstance(w, Upload)]
        )

    @action
    def use_a_widget(self, rng):
        self.any_widget(rng)

    @action
    def use_another_widget(self, rng):
        self.any_widget(rng)

    @action
    def change_the_mode_or_the_view(self, rng):
        self.set_widget(rng, sorted({"Mode", "View", "Exact"} & self.page.widgets.keys()))

    @action
    def change_a_strength(self, rng):
        if "Exact" in self.page.widgets:
            self.page.press(one_of(rng, ["Entropic", "Quadratic"]))
        labels = {
            "ε",
            "α",
            "%",
            "Strength of ε",
            "Strength of α",
        } & self.page.settled().widgets.keys()
        self.set_widget(rng, sorted(labels) or ["View"])

    @action
    def use_a_tool(self, rng):
        self.page.press(one_of(rng, self.session.instance.tools))
        self.page.settled()
        picture = showing.pictures(self.session)[0]
        corners = np.reshape(picture.bounds, (2, 2))
        points = rng.uniform(*corners, (3, 2))
        if self.table and len(places := self.session.instance.views.embedding.places):
            points[::2] = places[rng.integers(len(places), size=2)]
        pixel = np.ptp(corners[:, 0]) / 600
        self.page.drag(*points[: one_of(rng, (1, 3))], pixel=pixel)
        hover(self.session, (points[1], pixel, 0))
        showing.tip(self.session)

    @action
    def use_the_player(self, rng):
        name = one_of(rng, ["play", "step", "reset", "seek", "slide", "remedy", "delete"])
        command(self.session, name, rng.uniform(-2, 3))

    @action
    def drop_files(self, rng):
        self.page.drop(one_of(rng, FILES[self.kind]))

    @action
    def change_the_reading(self, rng):
        files = self.page.page.files
        if files.opened:
            name = one_of(rng, files.opened.files.names)
            choices = [("replace", name, []), *[("swap", name)] * files.can_swap]
            menus = list(every_choice(files.opened.preview))
            act, *arguments = one_of(rng, menus if menus and rng.random() < 0.7 else choices)
            getattr(files, act)(*arguments)

    @action
    def debug_a_flow(self, rng):
        if isinstance(problem := self.session.problem, CouplingProblem):
            plan = np.outer(problem.a, problem.b) * np.isfinite(problem.cost)
            if plan.size < 1000:
                self.session.editor.check_plan(plan, regularised=bool(rng.integers(2)))
        if not (self.table and (problem := self.session.problem)):
            return
        match rng.integers(3):
            case 0:
                self.session.editor.flow_check.start(rng.integers(3, size=problem.n_arcs))
            case 1:
                self.session.editor.what_if.toggle()
            case 2:
                self.session.editor.visit(item := Item("arc", int(rng.integers(problem.n_arcs))))
                edits = one_of(rng, ["cost", "capacity", "lower"])
                self.table.handle({"item": list(item), "edits": edits, "text": one_of(rng, TEXTS)})

    @rule(rng=seeds)
    def export_something_else(self, rng):
        with suppress(InputError):
            assert exports.export(self.session, one_of(rng, ["python", ".svg", ".graphml"])).data()

    @rule(rng=seeds)
    def undo_or_reload(self, rng):
        if rng.random() < 0.5:
            command(self.session, one_of(rng, ["undo", "undo", "redo"]))
        else:
            self.page.reloaded()
        self.check(before=None)

    def check(self, before):
        self.page.settled().drawn().settled()
        assert "unexpectedly" not in self.page.said and "nan" not in self.page.said.split()
        self.check_the_controls()
        self.check_the_export()
        self.check_what_is_kept()
        if before:
            self.check_undoing(before)

    def check_the_controls(self):
        session, widgets = self.session, self.page.widgets
        assert (
            session.instance.draft is session.scene.draft and widgets["View"].value == session.view
        )
        states = [] if session.scene.check else list(filter(None, session.player.shown))
        for k, state in enumerate(states):
            kind = state.reg_type if state.reg else "exact"
            kind = kind if isinstance(kind, str) else "Tsallis"
            assert state.problem is session.problem or session.instance.in_time
            if "q" in widgets and (kind == "Tsallis" or "Exact" in widgets):
                assert float(widgets["q"].value) == state.regulariser.q
            if "Exact" in widgets:
                assert widgets["Exact"].value == kind
            cut_short = session.instance.in_time and state.status != "converged"
            if (
                box := widgets.get({"KL": "ε", "L2": "α", "Tsallis": "γ"}.get(kind))
            ) and not cut_short:
                assert float(box.value) == pytest.approx(state.stages[-1], rel=1e-5)
            if menu := widgets.get(("Solver", "Against")[min(k, 1)]):
                assert menu.value == state.method
            if "Partial" in widgets:
                assert bool(widgets["Partial"].value) == state.problem.partial
            if model := widgets.get("Marginals and cost"):
                assert model.value.startswith("Soft") == bool(state.problem.unbalanced)
                assert model.value.startswith("Partial") == getattr(state.problem, "partial", False)
            if "λ" in widgets:
                assert float(widgets["λ"].value) == pytest.approx(
                    state.problem.unbalanced, rel=1e-5
                )

    def check_the_export(self):
        session = self.session
        if not (session.player.shown and (state := session.player.shown[showing.pane(session)])):
            with pytest.raises(InputError):
                exports.export(session, ".csv")
            return
        made = exports.export(session, ".csv")
        rows = pd.read_csv(io.BytesIO(made.data()))
        arrays = np.load(io.BytesIO(exports.export(session, ".npz").data()))
        answer = getattr(state, "status", "") == "converged" and not session.scene.check
        assert made.name.startswith("result") == (answer and not session.instance.in_time)
        if self.table:
            self.table.sheet(), self.table.handle({"tab": "Arcs"})
            sheet = self.table.sheet()
            place = [column["title"] for column in sheet["columns"]].index("Flow")
            on_screen = {row["item"][1]: float(row["whole"][place]) for row in sheet["rows"]}
            for flow in (rows["flow"].to_numpy(), arrays["result.flow"]):
                assert flow[list(on_screen)] == pytest.approx(list(on_screen.values()), rel=1e-9)
        elif session.instance.in_time:
            drawn = session.instance.views.measures.mass(session.instance.views._readout(state))
            assert rows["mass"].to_numpy() == pytest.approx(drawn.ravel())
        else:
            total = state.barycenter.sum() if "bin" in rows else state.marginals[0].sum()
            assert rows["mass"].sum() == pytest.approx(total, rel=1e-6)

    def check_what_is_kept(self):
        scene, history = self.page.scene, self.session.history
        kept = self.page.kept()
        assert not differences(scene, kept.scene)
        assert not differences(list(history.past)[-2:], list(kept.past)[-2:])
        assert not differences(replace(scene, tools=Tools(), lent={}), saved(self.session))
        words = dict(parse_qsl(links.Linker().query(scene)))
        if words.get("scene") != links.TOO_LARGE:
            linked, odd = links.follow(other := type(self.session)(), words, other.scene)
            own = {name: getattr(scene, name) for name in ("files", "refused", "lent", "tools")}
            linked = replace(linked, **own)
            linked = linked.showing(time=scene.display.time) if scene.display.animated else linked
            assert not odd and not differences(scene, linked)

    def check_undoing(self, before):
        session, after = self.session, self.page.scene
        if not differences(essence(before), essence(after)):
            return
        undone = 0
        while differences(essence(before), essence(self.page.scene)):
            assert undone < 2 and session.history.past
            command(session, "undo")
            undone += 1
        self.page.settled()
        self.check_the_controls()
        for _ in range(undone):
            command(session, "redo")
        assert not differences(essence(after), essence(self.page.settled().scene))


def essence(scene):
    """Without what is no step to undo: the tools, the playhead, refused files and matched strengths."""
    if scene.settings.matched and scene.settings.regulariser == "Tsallis":
        scene = replace(scene, settings=scene.settings.changed(gamma=1))
    if scene.settings.matched and scene.settings.mode == "compare":
        scene = replace(scene, settings=scene.settings.changed(epsilon=1, alpha=1))
    return replace(scene, tools=Tools(), step=None, refused=None)


@pytest.mark.parametrize("kind", PRESETS)
def test_a_random_walk_loses_nothing(kind, caplog):
    walks = int(os.environ.get("WALKS", 0))
    how = settings(
        max_examples=walks or 6,
        stateful_step_count=25,
        derandomize=not walks,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(type("Walk", (Walk,), {"kind": kind}), settings=how)
    assert not [record for record in caplog.records if record.levelno >= logging.ERROR]

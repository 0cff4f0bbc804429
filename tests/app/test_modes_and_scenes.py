import gc
import io
import json
import sys
from pathlib import Path
from urllib.parse import parse_qsl

import numpy as np
import pytest

import explorer as ex
from explorer.app import exports, links
from explorer.app.coupling_session import CouplingSession
from explorer.app.graph_session import GraphSession
from explorer.app.lessons import LESSONS
from explorer.app.scene import Scene
from explorer.app.settings import Settings
from explorer.app.sketch import PRESETS
from explorer.app.tape import Tape
from explorer.io.source import Source
from tests.app.driving import finish, gesture, settle

SAVED = Path(__file__).parents[1] / "saved"


def opened(preset, **settings):
    session = CouplingSession() if preset in PRESETS else GraphSession()
    session.param.update({"animated": False} if preset in PRESETS else {})
    session.open_preset(preset, **settings)
    return session


@pytest.mark.parametrize("preset", ["two-routes", "points"])
def test_compare_with_matched_excess(preset):
    session = opened(preset, mode="compare", excess=3.0)
    finish(session)
    session.match()
    settle(session)
    exact, entropic, quadratic = session.player.shown
    assert (exact.reg, entropic.reg_type, quadratic.reg_type) == (0, "KL", "L2")
    assert [s.value_linear / exact.value for s in (entropic, quadratic)] == pytest.approx(
        [1.03] * 2, abs=5e-4
    )
    pictures = session.titled(session.player.shown)
    assert [p.title.split(",")[0].split("\n")[0] for p in pictures] == [
        "Exact",
        "Entropic",
        "Quadratic",
    ]
    assert (
        pictures[0].bars == pictures[2].bars
        and len(session.study.among_panes()[0].layers["curves"]["xs"]) == 3
    )


def test_a_race_goes_on_until_both_have_ended():
    session = opened(
        "two-routes", mode="race", regulariser="L2", method="gradient", rival="active-set"
    )
    finish(session)
    assert [(s.method, s.converged) for s in session.player.shown] == [
        ("gradient", True),
        ("active-set", True),
    ]
    assert [chart.x_label for chart in session.study.among_panes()] == ["step", "seconds"]


def test_sliding_along_the_path():
    session = opened("two-routes", mode="path", regulariser="L2")
    finish(session)
    session.command("slide", np.log10(0.5))
    state = settle(session)
    assert state.reg == pytest.approx(0.5, rel=0.12) and state.flow[2] == pytest.approx(
        1 - 0.25 / state.reg
    )
    assert "exact below 0.25" in [key.text for key in session.study.among_panes()[1].key]


def test_the_band_closes_on_the_optimum():
    session = opened("planar", schedule="geometric", epsilon=0.005)
    session.chart = "Bracket"
    finish(session)
    session.study.beside()
    settle(session)
    lower, upper = session.study.beside()["convergence"].layers["curves"]["ys"]
    assert (
        lower[-1] <= session.optimum <= upper[-1]
        and upper[-1] - lower[-1] < (upper[0] - lower[0]) / 20
    )


def test_a_remedy_is_one_command():
    session = opened(
        "two-routes", epsilon=1e-3, method="flow-sinkhorn", options={"form": "scaling"}
    )
    finish(session)
    assert session.sentence().remedy == "Use the log form"
    session.command("remedy")
    assert settle(session).converged


def test_choosing_a_source_traces_its_mass():
    session = opened("obstacles", regulariser="exact")
    finish(session)
    gesture(session, "Inspect", (2, 11))
    session.painter()
    settle(session)
    assert any(key.text.startswith("from") for key in session.titled(session.player.shown)[0].key)


def test_the_memory_of_a_run_stays_bounded_over_100_000_steps():
    problem, sizes = ex.generators.grid(3), []
    tape = Tape("", lambda: ex.iterate(problem, 1e-9, method="flow-sinkhorn"), 400)
    tape.work()
    gc.collect()
    before = sys.getallocatedblocks()
    for target in (20_000, 100_000):
        tape.target = target
        while tape.wanted():
            tape.work()
        gc.collect()
        sizes.append(sys.getallocatedblocks() - before)
    assert tape.head == 100_000 and max(sizes) < 50_000


@pytest.mark.parametrize(
    "preset", ["bottleneck", "growth", "points", "barycenter", "histograms", "porous"]
)
def test_a_scene_reopens_whole(preset):
    session = opened(
        preset, epsilon=0.0123, schedule="list", stages="1, 0.1", options={"relaxation": False}
    )
    session.view = session.view_names()[-1]
    again = opened("shapes" if preset in PRESETS else "town")
    Scene.of(Source("scene.npz", exports.export(session, "scene")[1]())).restore(again)
    assert again.settings.values() == session.settings.values() and again.view == session.view
    for name in type(session.drafts.value).__dataclass_fields__:
        np.testing.assert_equal(
            getattr(again.drafts.value, name), getattr(session.drafts.value, name)
        )


def test_files_of_format_1_still_open():
    graphs, couplings = opened("town"), opened("points")
    Scene.of(Source.open(SAVED / "graphs-1.npz")).restore(graphs)
    assert (
        finish(graphs).flow == pytest.approx([1.5, 1.5, 0.5, 0.5])
        and graphs.settings.method == "active-set"
    )
    assert graphs.drawing.labels == ("A", "B", "C", "D") and graphs.drawing.positions[
        1
    ].tolist() == [2, 1.5]
    assert ex.solve(ex.load(SAVED / "graphs-1.npz")).value == pytest.approx(10)
    Scene.of(Source.open(SAVED / "couplings-1.npz")).restore(couplings)
    assert (couplings.sketch.resolution, couplings.problem.unbalanced, couplings.view) == (
        16,
        0.06,
        "Potentials",
    )
    assert np.array_equal(ex.load(SAVED / "couplings-1.npz").a, couplings.problem.a)


def rewritten(change):
    arrays = dict(np.load(SAVED / "graphs-1.npz"))
    manifest = json.loads(arrays["manifest"].tobytes())
    change(arrays, manifest)
    np.savez(
        stream := io.BytesIO(),
        **(arrays | {"manifest": np.frombuffer(json.dumps(manifest).encode(), np.uint8)}),
    )
    return Source("scene.npz", stream.getvalue())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda arrays, manifest: manifest.update(version=2), "format 2 by a newer.*Upgrade"),
        (lambda arrays, manifest: arrays["drawing.heads"].fill(9), r"heads\[0\] is 9"),
        (
            lambda arrays, manifest: manifest["parts"]["settings"].update(epsilon=-1),
            "not a valid scene",
        ),
    ],
)
def test_a_newer_or_damaged_scene_gets_a_message(change, message):
    with pytest.raises(ex.InputError, match=message):
        Scene.of(rewritten(change))


def test_a_link_restores_a_preset_and_its_settings():
    session = opened(
        "town",
        regulariser="KL",
        epsilon=0.037,
        method="oft-sinkhorn",
        options={"virtual_flow": 0.5},
        max_iter=77,
        mode="race",
    )
    session.display("Matrix", ["net"], "Barcode")
    again = opened("planar")
    links.follow(again, dict(parse_qsl(links.query("Graphs", session))), "planar")
    assert again.settings.values() == session.settings.values()
    assert (again.preset, again.view, again.layers, again.chart) == (
        "town",
        "Matrix",
        ["net"],
        "Barcode",
    )
    links.follow(
        again, {"preset": "../x", "epsilon": "nan", "mode": "7", "option.form": "1"}, "planar"
    )
    assert "epsilon=nan, mode=7, preset=../x" in again.sentence().text


@pytest.mark.parametrize(
    ("lesson", "number"),
    [(name, k) for name, (_, steps) in LESSONS.items() for k in range(len(steps))],
)
def test_each_step_of_a_lesson_ends_as_its_text_says(lesson, number):
    step = LESSONS[lesson][1][number]
    session = opened(step.preset, **(Settings().values() | step.settings))
    if step.edit:
        session.edit(step.edit(session.drafts.value))
    session.display(step.view, step.layers, step.chart)
    assert session.view == (step.view or session.view) and session.chart == step.chart
    session.command("speed", "max")
    state = settle(session, (lambda: session.player.step > 3) if step.preset == "porous" else None)
    said = session.sentence()
    session.close()
    assert ("overflowed" in said.text) == ("overflow" in step.text)
    assert ("Infeasible" in said.text) == ("must cross" in step.text)
    if state and "overflow" not in step.text:
        assert state.residual < 1e-3 and state.method == step.settings.get("method", state.method)

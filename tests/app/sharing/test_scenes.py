import io
import json
import warnings
from pathlib import Path
from urllib.parse import parse_qsl

import numpy as np
import pytest

import explorer as ex
from explorer.app.couplings.presets import PRESETS
from explorer.app.serving.opening import open_first_scene
from explorer.app.sharing import exports, links
from explorer.app.sharing.saving import scene_in
from explorer.app.workspace import actions
from explorer.app.workspace.commands import command
from explorer.io.source import Source
from tests.app.driving import finish, opened, saved
from tests.app.widgets import Page

SAVED = Path(__file__).parents[2] / "saved"


@pytest.mark.parametrize(
    "preset", ["bottleneck", "growth", "points", "barycenter", "histograms", "porous", "colours"]
)
def test_a_scene_reopens_whole(preset):
    session = opened(
        preset, epsilon=0.0123, schedule="list", stages="1, 0.1", options={"relaxation": False}
    )
    actions.display(session, view=session.instance.views.names[-1])
    again = opened("shapes" if preset in PRESETS else "town")
    actions.open_scene(again, saved(session))
    assert again.settings.values() == session.settings.values() and again.view == session.view
    for name in type(session.scene.draft).__dataclass_fields__:
        np.testing.assert_equal(
            getattr(again.scene.draft, name), getattr(session.scene.draft, name)
        )


def test_a_partial_network_of_format_2_still_opens():
    session = opened("town")
    actions.open_scene(session, scene_in(Source.open(SAVED / "network-2.npz")))
    for problem in (session.problem, ex.load(SAVED / "network-2.npz")):
        assert ex.solve(problem).unmoved.tolist() == [1, 0, 0] and problem.aliases == (
            "X",
            "Y",
            "Z",
        )
        assert problem.bends[:3].tolist() == [[0, 0, 3], [0, 4, 3], [1, 6, -2]]


def test_histograms_from_files_of_format_3_still_open():
    session = opened("points")
    actions.open_scene(session, scene_in(Source.open(SAVED / "histograms-3.npz")))
    for problem in (session.problem, ex.load(SAVED / "histograms-3.npz")):
        assert problem.a.tolist() == [6, 2, 0] and ex.solve(problem).value == 1000


def test_files_a_pin_and_a_checked_flow_of_format_3_still_open():
    page = Page(preset="town")
    page.page.files.add([Source.open(SAVED / "planner-3.npz")])
    assert page.said.startswith("Feasible, but 3 (23.1%) above the optimum of 13.")
    command(page.session, "remedy")
    assert "9 → 13, up 4" in page.said and page.session.problem.lower.tolist() == [0, 0, 0, 1]
    page.page.files.give_role("e.csv", "km", "cost")
    assert page.cost == 3 * 5 + 2 * 7 and ex.solve(ex.load(SAVED / "planner-3.npz")).value == 13


def test_files_of_format_1_still_open():
    graphs, couplings = opened("town"), opened("points")
    actions.open_scene(graphs, scene_in(Source.open(SAVED / "graphs-1.npz")))
    assert (
        finish(graphs).flow == pytest.approx([1.5, 1.5, 0.5, 0.5])
        and graphs.settings.method == "active-set"
    )
    assert graphs.drawing.labels == ("A", "B", "C", "D") and graphs.drawing.positions[
        1
    ].tolist() == [2, 1.5]
    assert ex.solve(ex.load(SAVED / "graphs-1.npz")).value == pytest.approx(10)
    actions.open_scene(couplings, scene_in(Source.open(SAVED / "couplings-1.npz")))
    assert (couplings.sketch.resolution, couplings.problem.unbalanced, couplings.view) == (
        16,
        0.06,
        "Potentials",
    )
    assert np.array_equal(ex.load(SAVED / "couplings-1.npz").a, couplings.problem.a)


def test_files_of_format_2_still_open():
    session = opened("points")
    actions.open_scene(session, scene_in(Source.open(SAVED / "colours-2.npz")))
    settings = session.settings
    assert (settings.mode, settings.matched, settings.excess, session.view) == (
        "compare",
        True,
        7,
        "Colours",
    )
    recoloured = ex.recolour(ex.solve(ex.load(SAVED / "colours-2.npz")))
    assert recoloured == pytest.approx(np.array([[[0, 0, 0.2], [0, 0, 1]]]))
    assert session.sketch.layers[0].tolist() == [[[0, 0, 0], [255, 255, 255]]]


def test_a_scene_of_format_1_is_not_matched():
    session = opened("town", matched=True)
    actions.open_scene(session, scene_in(Source.open(SAVED / "graphs-1.npz")))
    assert not session.settings.matched


@pytest.mark.parametrize("preset", ["colours", "two-by-three", "dual"])
def test_the_script_repeats_a_run(preset, capsys):
    session = opened(preset, regulariser="KL", max_iter=3, schedule="constant")
    if preset != "colours":
        actions.start_from(session, np.array([0.5, -0.5, 0]))
    state = finish(session)
    with warnings.catch_warnings(action="ignore"):
        exec(exports.export(session, "python").data().decode(), {})
    assert float(capsys.readouterr().out.split()[-1]) == pytest.approx(state.value_linear)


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
        (lambda arrays, manifest: manifest.update(version=4), "format 4 by a newer.*Upgrade"),
        (lambda arrays, manifest: arrays["drawing.heads"].fill(9), r"heads\[0\] is 9"),
        (
            lambda arrays, manifest: manifest["parts"]["settings"].update(epsilon=-1),
            "not a valid scene",
        ),
    ],
)
def test_a_newer_or_damaged_scene_gets_a_message(change, message):
    with pytest.raises(ex.InputError, match=message):
        scene_in(rewritten(change))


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
    actions.display(session, view="Matrix", layers=("net",), chart="Barcode")
    again = opened("planar")
    assert not open_first_scene(again, dict(parse_qsl(links.Linker().query(session.scene))), None)
    assert again.settings.values() == session.settings.values()
    assert (again.preset, again.view, list(again.scene.display.layers), again.chart) == (
        "town",
        "Matrix",
        ["net"],
        "Barcode",
    )
    odd = open_first_scene(
        again, {"preset": "../x", "epsilon": "nan", "mode": "7", "option.form": "1"}, None
    )
    assert odd == ["epsilon=nan", "mode=7", "option.form=1", "preset=../x"]

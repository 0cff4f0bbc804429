"""Clouds in any dimension, with labels, positions and costs of their own."""

import numpy as np
import ot
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

import explorer as ex
from explorer.io.script import script
from explorer.views.canvas.lettering import half_size
from explorer.views.couplings.registry import CouplingViews, measures_of

from_points = ex.CouplingProblem.from_points
NAMES = np.array(["oak", "elm", "ash"])


def clouds(d, n=30, m=36, names=NAMES):
    rng = np.random.default_rng(d)
    centres = 3 * rng.normal(size=(len(names), d))
    g, h = (rng.permutation(np.arange(k) % len(names)) for k in (n, m))
    x, y = centres[g] + rng.normal(size=(n, d)), centres[h] + rng.normal(size=(m, d)) + 1
    return x, y, (np.array(names)[g], np.array(names)[h])


def drawn(state, view, axes=None, **more):
    views = CouplingViews(measures_of(state.problem, axes), state.problem)
    return views.picture(view, state, **more)


def words(picture):
    return [key.text for key in picture.key] + picture.layers.get("texts", {}).get("text", [])


@pytest.mark.parametrize("d", [3, 50, 200])
def test_the_principal_plane_is_that_of_both_clouds_and_says_what_it_holds(d):
    x, y, _ = clouds(d)
    both = np.r_[x, y] - np.r_[x, y].mean(axis=0)
    u, s, _ = np.linalg.svd(both, full_matrices=False)
    problem = from_points(x + 1e6, y + 1e6)
    assert np.abs(np.concatenate(measures_of(problem).points)) == pytest.approx(
        np.abs(u[:, :2] * s[:2]), abs=1e-6
    )
    said = (
        f"principal plane: {(s[:2] ** 2).sum() / (s**2).sum():.0%} of the spread in {d} dimensions"
    )
    result = ex.solve(problem)
    for view in ("Matching", "Landing", "Displacement", "Interpolation", "Potentials"):
        assert said in words(drawn(result, view))


def test_axes_are_chosen_by_number_or_by_name_and_overrule_positions():
    x, y, _ = clouds(4)
    places = x[:, :2] ** 2, y[:, :2] ** 2
    frames = (
        pd.DataFrame(x, columns=list("abcd")),
        pd.DataFrame(y, columns=list("abcd"))[list("dcba")],
    )
    problem = from_points(*frames, positions=places)
    assert problem.cost == pytest.approx(cdist(x, y, "sqeuclidean"))
    assert np.array_equal(measures_of(problem).points[1], places[1])
    for axes in ((3, 1), ("d", "b"), [-1, "b"]):
        assert np.array_equal(measures_of(problem, axes).points[1], y[:, [3, 1]])
    spread = np.r_[x, y].var(axis=0)
    said = f"these axes: {spread[[3, 1]].sum() / spread.sum():.0%} of the spread in 4 dimensions"
    assert {"d", "b", said} <= {*words(drawn(ex.solve(problem), "Matching", ("d", "b")))}
    for axes, cause in (
        ((0, 4), "0 to 3"),
        (("a", "z"), "'z'"),
        ((1, "b"), "twice"),
        ("ab", "two"),
    ):
        with pytest.raises(ex.InputError, match=cause):
            measures_of(problem, axes)


@pytest.mark.parametrize("reg", [0, 2.0])
@pytest.mark.parametrize("size", [(800, 560), (356, 260)])
def test_groups_has_the_mass_from_each_label_to_each(reg, size):
    x, y, labels = clouds(5)
    problem = from_points(x, y, labels=labels)
    a, b, cost = problem.a, problem.b, ot.dist(x, y)
    plan = ot.sinkhorn(a, b, cost, reg, method="sinkhorn_log") if reg else ot.emd(a, b, cost)
    wanted = pd.DataFrame(plan, *labels).groupby(level=0).sum().T.groupby(level=0).sum().T
    texts = drawn(ex.solve(problem, reg), "Groups", size=size).layers["texts"]["text"]
    shown = [float(text.lstrip("≈")) for text in texts[:9]]
    assert shown == pytest.approx(wanted.to_numpy().ravel(), abs=6e-4)
    assert texts[9:15] == [*wanted.index, *wanted.columns]
    assert ("0" in texts) == (not reg)


@pytest.mark.parametrize("count", [2, 10, 60])
@pytest.mark.parametrize("name", ["{}", "type {}", "a rather long name of a kind of cell, {}"])
@pytest.mark.parametrize("size", [(800, 560), (356, 260)])
def test_many_labels_lose_no_mass_and_no_words_collide(count, name, size):
    x, y, labels = clouds(3, 120, 130, [name.format(k) for k in range(count)])
    result = ex.solve(from_points(x, y, np.full(120, 13.0), np.full(130, 12.0), labels=labels))
    picture = drawn(result, "Groups", size=size)
    texts, keys = picture.layers["texts"], drawn(result, "Matching").key
    cells = np.prod(np.unique(picture.layers["marks"]["marker"], return_counts=True)[1])
    amounts = [float(text.replace(",", "").lstrip("≈")) for text in texts["text"][:cells]]
    assert sum(amounts) == pytest.approx(1560, abs=0.5)
    scale = min(np.divide(size, picture.bounds[2:]))
    places, halves = (
        scale * np.c_[texts["x"], texts["y"]],
        np.array([*map(half_size, texts["text"])]),
    )
    overlap = (np.abs(places[:, None] - places) < halves[:, None] + halves).all(axis=2)
    assert overlap.sum() == len(places)
    assert (places - halves > 0).all() and (
        places + halves < scale * np.r_[picture.bounds[2:]]
    ).all()
    squares = [key for key in keys if key.shape == "square"]
    assert (
        len({key.colour for key in squares}) == len({key.text for key in squares}) == min(count, 11)
    )


def test_the_lines_of_a_blurred_plan_are_few_and_go_where_its_mass_goes():
    x, y, labels = clouds(50, 150, 150)
    result = ex.solve(from_points(x, y, labels=labels), 600.0)
    picture, places = drawn(result, "Matching"), measures_of(result.problem).points
    lines = picture.layers["lines"]
    rows, columns = (
        cdist(np.c_[lines[f"x{k}"], lines[f"y{k}"]], places[k]).argmin(axis=1) for k in (0, 1)
    )
    across = labels[0][:, None] != labels[1]
    assert len(rows) <= 400 and f"{len(rows)} pairs, sampled by mass" in words(picture)
    assert 0.15 < result.plan[across].sum() == pytest.approx(across[rows, columns].mean(), abs=0.06)


@pytest.mark.parametrize("n, m, d", [(7, 5, 3), (4, 4, 4), (5, 5, 1)])
def test_a_cost_is_a_matrix_or_a_function_of_clouds_or_of_points(n, m, d):
    x, y, _ = clouds(d, n, m)
    taxi = cdist(x, y, "cityblock")
    for cost, wanted in (
        (taxi, taxi),
        (sparse.csr_array(taxi), taxi),
        (lambda p, q: cdist(p, q, "cityblock"), taxi),
        (lambda p, q: np.abs(p[:, None] - q).sum(axis=-1), taxi),
        (lambda p, q: np.abs(p - q).sum(), taxi),
        (lambda p, q: -p @ q, -x @ y.T),
        (lambda p, q: -p @ q.T, -x @ y.T),
    ):
        assert from_points(x, y, cost=cost).cost == pytest.approx(wanted)


def test_a_cost_of_ones_own_keeps_the_views_that_are_true():
    x, y, labels = clouds(2)
    cost = cdist(x, y, "cityblock") ** 1.5
    result = ex.solve(from_points(x, y, cost=cost), 1.0)
    arrows, plan = drawn(result, "Displacement").layers["lines"], result.plan
    assert np.c_[arrows["x1"], arrows["y1"]] == pytest.approx(plan @ y * 30, abs=1e-4)
    exact = ex.solve(result.problem)
    end = drawn(exact, "Interpolation", time=1.0).layers["nodes"]
    assert cdist(np.c_[end["x"], end["y"]], y).min(axis=1).max() < 1e-5
    apart = from_points(x, np.c_[y, y**2], cost=cost, labels=labels)
    views = CouplingViews(measures_of(apart), apart)
    assert not {"Displacement", "Interpolation"} & {*views.names}
    assert views.measures.points[0][:, 0].max() < views.measures.points[1][:, 0].min()


@pytest.mark.parametrize("d", [1, 2, 6])
@pytest.mark.parametrize("model", [{}, {"moved": 0.5}, {"unbalanced": 3.0}])
def test_every_view_draws_every_kind_of_cloud(d, model):
    x, y, labels = clouds(d, 9, 12)
    for more in (
        {"labels": (labels[0], None)},
        {"cost": cdist(x, y), "labels": labels},
        {"positions": (np.c_[x, -x][:, :2], np.c_[y, y][:, :2])},
    ):
        problem = from_points(x, y, **model, **more)
        views, result = CouplingViews(measures_of(problem), problem), ex.solve(problem, 1.0)
        for view in views.names:
            for state in (None, result):
                picture = views.picture(view, state)
                assert np.isfinite(picture.bounds).all()
                assert "nan" not in views.tip(view, state, views.measures.points[0][0], False)
            assert picture.layers


def test_labels_and_positions_follow_their_rows():
    x = pd.DataFrame({"u": [0, 1, 2], "kind": ["b 10", None, "b 9"]}, index=list("pqr"))
    y = pd.DataFrame({"kind": [7, 7.0], "u": [5, 6]})
    about = from_points(x, y, labels="kind")._clouds
    assert about.labels == ("7", "b 9", "b 10", "no label") and about.columns == ("u",)
    assert [own.tolist() for own in about.groups] == [[2, 3, 1], [0, 0]]
    level = pd.Series(pd.Categorical(["high", "low", "mid"], ["low", "mid", "high"]), list("rpq"))
    places = pd.DataFrame([[2, 2], [0, 0], [1, 1]], list("rpq"))
    about = from_points(x[["u"]], [5], labels=(level, None), positions=(places, [[9, 9]]))._clouds
    assert about.labels == ("low", "mid", "high", "target")
    assert about.groups[0].tolist() == about.positions[0][:, 0].tolist() == [0, 1, 2]


FRAME = pd.DataFrame({"u": [0.0, 1, 2], "v": [1.0, 0, 2]})


@pytest.mark.parametrize(
    "more, cause",
    [
        ({"x": FRAME.assign(kind="oak")}, "column 'kind' of x has 'oak'.*labels='kind'"),
        ({"y": FRAME.assign(v=[1, None, 2])}, "row 1 of its column 'v'"),
        ({"y": FRAME.assign(w=1)}, "has 'w'"),
        ({"labels": "kind"}, "no such column"),
        ({"labels": ["a", "b", "c"]}, "must be a pair"),
        ({"labels": (["abc"] * 3, [1, 2])}, "target's labels number 2, but y has 3"),
        ({"labels": (np.eye(3), None)}, "flat list"),
        ({"positions": (np.eye(3), np.eye(3))}, r"must be \(3, 2\)"),
        ({"positions": np.ones((6, 2))}, "must be a pair"),
        ({"cost": np.ones((2, 3))}, r"must be \(3, 3\)"),
        ({"cost": lambda p, q: p - q}, r"returned shape \(3, 2\)"),
        ({"cost": lambda p, q: {}["scale"]}, "'scale'"),
        ({"cost": lambda p, q: np.nan}, "is nan"),
    ],
)
def test_what_cannot_be_used_is_named(more, cause):
    with pytest.raises(ex.InputError, match=cause):
        from_points(**({"x": FRAME, "y": FRAME} | more))


def described():
    x, y, labels = clouds(3, 6, 7, ["it's", "$x$", "<b>"])
    frames = [pd.DataFrame(own, columns=["a", "b'", "c"]) for own in (x, y)]
    yield from_points(*frames, labels=labels)
    yield from_points(*frames, cost=cdist(x, y), positions=(x[:, 1:], y[:, 1:]), moved=0.5)
    yield from_points(frames[0], frames[1].add_prefix("y"), cost=cdist(x, y), labels=labels)


@pytest.mark.parametrize("problem", list(described()))
def test_files_and_scripts_keep_all_of_it(problem, tmp_path):
    ex.save(problem, tmp_path / "problem.npz")
    ex.export(ex.solve(problem), tmp_path / "result.npz")
    exec(script(problem, [{"reg": 0.0}]), made := {})
    for other in (made["problem"], *map(ex.load, sorted(tmp_path.iterdir()))):
        np.testing.assert_equal(vars(other._clouds), vars(problem._clouds))
        assert np.array_equal(other.cost, problem.cost)

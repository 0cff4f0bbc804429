"""`ex.solve?` is the manual, so the docstrings must keep up with the code. Their examples run as doctests."""

import inspect
import re
import typing

import pytest

import explorer as ex
from explorer import course


def public():
    yield from (getattr(course, name) for name in course.__all__)
    for name in ex.__all__:
        thing = getattr(ex, name)
        if inspect.ismodule(thing):
            yield from (getattr(thing, each) for each in thing.__all__)
            continue
        yield thing
        if inspect.isclass(thing):
            members = (getattr(thing, each) for each in vars(thing) if not each.startswith("_"))
            yield from filter(lambda m: inspect.isfunction(m) or inspect.ismethod(m), members)


def sections(thing):
    parts = re.split(r"^([A-Z][\w ]+)\n-{3,}\n", inspect.getdoc(thing), flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def listed(section):
    entries = re.findall(r"^([\w*][\w*, ]*?)(?: :.*)?$", section, re.M)
    return {name.strip("* ") for entry in entries for name in entry.split(",")}


@pytest.mark.parametrize("thing", list(public()), ids=lambda thing: thing.__qualname__)
def test_each_has_its_parameters_what_it_returns_and_an_example(thing):
    found = sections(thing)
    assert ">>>" in found["Examples"]
    if inspect.isclass(thing) and not thing.__name__.endswith("Problem"):
        return  # Callers are handed these, and do not build them.
    signature = inspect.signature(thing)
    assert listed(found.get("Parameters", "")) == signature.parameters.keys() - {"self"}
    if signature.return_annotation not in (None, "None"):
        assert found.keys() & {"Returns", "Yields"}


def test_each_signature_reads_as_it_is_written_and_its_types_can_be_found():
    """Otherwise `?` and `help` spell out each alias: `ArrayLike` alone takes 300 characters."""
    for thing in public():
        if "Parameters" in sections(thing) or inspect.isroutine(thing):
            signature = inspect.signature(thing)
            assert not re.search(r"(explorer|numpy|typing|collections)\.|<", str(signature)), thing
            assert all(len(str(each)) < 110 for each in signature.parameters.values()), thing
            typing.get_type_hints(thing)


def returned(folder):
    routes = ex.presets.two_routes()
    result, audit = ex.solve(routes), ex.audit(routes, [0, 0, 2, 2])
    parts = ex.decompose(routes, result.flow)
    stopped = list(ex.iterate(routes, 0.1, max_iter=1))[-1]
    ex.save(routes, folder / "routes.npz")
    return [
        ex.read(folder / "routes.npz"),
        *(routes, ex.CouplingProblem([1], [1], [[0]]), ex.BarycenterProblem([[1]], [[0]])),
        *(result, result.history, ex.sweep(routes, [1]), ex.bracket(result), ex.diagnose(stopped)),
        *(audit, audit.cycle, parts, parts.paths[0], ex.cure(routes)),
    ]


def test_every_attribute_of_what_is_returned_is_described(tmp_path):
    for thing in returned(tmp_path):
        kind = type(thing)
        names = {*dir(kind), *vars(thing)}
        data = {n for n in names if not n.startswith("_") and not callable(getattr(kind, n, None))}
        assert listed(sections(kind)["Attributes"]) == data, kind

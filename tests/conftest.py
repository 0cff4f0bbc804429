"""Only the fixtures that need Playwright import it, so that the device tests run without it."""

import pytest


def pytest_itemcollected(item):
    if "browser" in getattr(item, "fixturenames", ()):
        item.add_marker("browser")


def pytest_collection_modifyitems(items):
    """The tests that ask for more time go first, so that no core is left waiting for them at the end."""
    items.sort(key=lambda item: item.get_closest_marker("timeout") is None)


@pytest.fixture(scope="session")
def browser():
    from tests.browser import chromium

    with chromium() as launched:
        yield launched


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    from tests.browser import serving

    log = tmp_path_factory.mktemp("server") / "log.txt"
    with serving(log) as (url, _):
        yield url, log


@pytest.fixture
def visit(browser, server):
    """Opens pages. Afterwards neither the browser nor the server may have complained."""
    from tests.browser import Visitor

    url, log = server
    visitors, before = [], len(log.read_text())

    def open_page(path="", **options):
        visitors.append(Visitor(browser, path if "://" in path else url + path, **options))
        return visitors[-1]

    yield open_page
    faults = [fault for visitor in visitors for fault in visitor.faults]
    complaints = [
        line for line in log.read_text()[before:].splitlines() if "is at http" not in line
    ]
    for visitor in visitors:
        visitor.close()
    assert not faults
    assert not complaints, "\n".join(complaints)


@pytest.fixture
def visitor(visit):
    """On a single run, where every control is to be had."""
    return visit("/?preset=obstacles")


@pytest.fixture
def write(tmp_path):
    def write_file(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file

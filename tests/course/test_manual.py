import inspect
import re
from functools import cache
from html import unescape
from importlib import import_module
from operator import attrgetter

import pytest

import explorer as ex
from explorer.course.site import manual, running
from explorer.course.site.figures import Figures
from explorer.solvers.couplings import methods as couplings
from explorer.solvers.flows import methods as flows
from tests.test_docstrings import public


@pytest.fixture(scope="module")
def site():
    figures = Figures()
    pages = manual.Manual(figures).pages
    return {name: manual.body(page) for name, page in pages.items()} | figures.files


def words(html):
    return re.findall(r"\w+", unescape(re.sub(r"<[^>]+>", " ", re.sub(r"</?span[^>]*>", "", html))))


def test_every_link_and_picture_leads_somewhere(site):
    others = {"index.html", *(f"{path.stem}.html" for path in running.notebooks())}
    pages = {name: html for name, html in site.items() if name.endswith(".html")}
    anchors = cache(lambda name: set(re.findall(r' id="([^"]+)"', pages[name])))
    broken = [
        (name, target, anchor)
        for name, html in pages.items()
        for target, anchor in re.findall(r'<\w+ (?:href|src)="(?!https:)([^"#]*)#?([^"]*)"', html)
        if (target or name) not in site.keys() | others
        or (anchor and anchor not in anchors(target or name))
    ]
    assert not broken
    assert len({name.lower() for name in pages}) == len(pages)
    assert {f"manual-{path.stem}.html" for path in manual.docs().glob("*.md")} < pages.keys()


def test_the_reference_has_every_word_of_every_public_docstring(site):
    entries = manual.reference.entries()
    homes = {thing: page for page, things in entries.items() for thing in things.values()}
    for thing in public():
        page = f"reference-{homes[thing]}.html"
        assert f'href="{page}' in site["reference.html"]
        said = set(re.findall(r"\w+", inspect.getdoc(thing))) - {"optional", "1", "2", "3", "4"}
        assert said <= set(words(site[page])), thing
    assert list(entries["audit"]) == ["audit", "Audit", "Cycle"]
    assert '<a href="reference-audit.html#Audit">Audit</a>' in site["reference-audit.html"]


def test_each_row_of_the_papers_names_code_that_exists(site):
    text = (manual.docs() / "papers.md").read_text(encoding="utf-8")
    cells = re.findall(r"^\| (?!In the paper).* \| (.*) \|$", text, re.M)
    assert len(cells) > 50
    for name in ", ".join(cells).split(", "):
        if found := re.fullmatch(r"\[`([\w.]+)`\]\(\.\./([\w/]+)\.py\)", name):
            attrgetter(found[1])(import_module(found[2].replace("/", ".")))
        else:
            attrgetter(name.strip("`").removeprefix("ex."))(ex)
    methods = {method.name for method in (*flows.METHODS, *couplings.METHODS)}
    assert set(re.findall(r'method="([\w-]+)"', text)) < methods
    links = re.findall(
        r'href="(source[^"#]+)#(line-\d+)"><code>([\w.]+)', site["manual-papers.html"]
    )
    assert len(links) == text.count("](../explorer/")
    for page, line, name in links:
        there = site[page].partition(f'id="{line}">')[2].partition("\n")[0]
        assert words(there)[:2] in [[word, name.split(".")[-1]] for word in ("def", "class")]

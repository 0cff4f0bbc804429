"""The reference: a page for each public name, from its docstring as Griffe reads it."""

import inspect
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from html import escape
from itertools import groupby
from typing import Any

import griffe

import explorer
from explorer import course
from explorer.course.site.markup import Markup, Section, Text, code

# The heading in the index for the names that each layer defines.
_GROUPS = {
    "problems": "Problems",
    "solvers": "Solving",
    "analysis": "Studying an answer",
    "_audit": "Studying an answer",
    "_figures": "Seeing",
    "_show": "Seeing",
    "io": "Files",
    "errors": "Errors and warnings",
    "course": "For notebooks",
}


@cache
def entries() -> dict[str, dict[str, Any]]:
    """Each public name's page holds its object, its members, and the private classes that it returns."""
    public = {name: getattr(explorer, name) for name in explorer.__all__} | {"course": course}
    return {name: dict(_within(name, thing)) for name, thing in public.items()}


def addresses(with_returned: bool = False) -> dict[str, str]:
    """Outside the reference, a word such as `Bracket` need not mean the class that a function returns."""
    return {
        name: f"reference-{page}.html" + f"#{name}" * (name != page)
        for page, things in entries().items()
        for name in things
        if with_returned or name.split(".")[0] == page
    }


def _within(name: str, thing: Any) -> Iterator[tuple[str, Any]]:
    yield name, thing
    if inspect.ismodule(thing):
        yield from ((f"{name}.{each}", getattr(thing, each)) for each in thing.__all__)
        return
    for each in vars(thing) if inspect.isclass(thing) else ():
        member = getattr(thing, each, None)
        if each[0] != "_" and (inspect.isfunction(member) or inspect.ismethod(member)):
            yield f"{name}.{each}", member
    types = [
        item.annotation or ""
        for section in _sections(thing)
        if section.kind.value in ("returns", "attributes")
        for item in section.value
    ]
    for word in dict.fromkeys(re.findall(r"\b[A-Z]\w+", " ".join(types))):
        kind = getattr(inspect.getmodule(thing), word, None)
        if inspect.isclass(kind) and word not in explorer.__all__:
            yield from _within(word, kind) if kind.__module__.startswith("explorer.") else ()


def _sections(thing: Any) -> list[Any]:
    # Griffe drops whatever follows a set of choices, unless words come before the set.
    text = re.sub(r"^(\w+ : )\{", r"\1one of {", inspect.getdoc(thing) or "", flags=re.M)
    return griffe.Docstring(text).parse("numpy", warnings=False)


def pages(markup: Markup) -> dict[str, Text]:
    markup = replace(markup, names=addresses(with_returned=True))
    found = {"reference.html": _index(markup)}
    for page, things in entries().items():
        html = "".join(
            f'<h2 id="{name}">{name}</h2>' * (name != page)
            + _entry(name, thing, markup, name != page)
            for name, thing in things.items()
        )
        sections = [Section(name, name.removeprefix(f"{page}.")) for name in things if name != page]
        found[f"reference-{page}.html"] = Text(page, html, sections)
    return found


def _index(markup: Markup) -> Text:
    rows: dict[str, str] = dict.fromkeys(_GROUPS.values(), "")
    for page, things in sorted(entries().items()):
        module = inspect.getmodule(things[page])
        assert module is not None
        summary = re.split(r"(?<=[.:])\n\n|(?<=\.)\s", inspect.getdoc(things[page]) or "")[0]
        members = " ".join(
            markup.linked(name, f"<code>{name.removeprefix(f'{page}.')}</code>")
            for name in things
            if name != page
        )
        rows[_GROUPS[module.__name__.split(".")[1]]] += (
            f"<dt>{markup.linked(page, f'<code>{page}</code>')}</dt>"
            f'<dd>{markup.html(summary.rstrip(".:"), inline=True)}<p class="members">{members}</p></dd>'
        )
    sections = [Section(title.lower().replace(" ", "-"), title) for title in rows]
    summary = "Look up any public function or class, with its parameters and an example."
    html = (
        f"<p>{summary} These pages are the docstrings, so <code>ex.solve?</code> shows the same in a "
        "notebook.</p>" + code("import explorer as ex\nfrom explorer import course")
    ) + "".join(
        f'<h2 id="{anchor}">{title}</h2><dl class="names">{rows[title]}</dl>'
        for anchor, title in sections
    )
    return Text("Reference", html, sections, summary)


def _entry(name: str, thing: Any, markup: Markup, is_member: bool) -> str:
    sections, tag = _sections(thing), "h3" if is_member else "h2"
    # A class without parameters is handed to its callers, who do not build it.
    is_called = inspect.isroutine(thing) or any(s.kind.value == "parameters" for s in sections)
    html = f'<div class="signature">{code(_signature(name, thing))}</div>' if is_called else ""
    for section in sections:
        kind, value = section.kind.value, section.value
        if kind == "text":
            html += _prose(value + _inherited(thing), markup)
            continue
        html += f'<{tag} class="part">{escape(section.title or kind.capitalize())}</{tag}>'
        if kind == "examples":
            html += "".join(
                _prose(text, markup) if part.value == "text" else code(text) for part, text in value
            )
        elif kind == "admonition":
            html += _prose(_as_list(value.contents), markup)
        else:
            html += _items(value, markup)
    return html


def _inherited(thing: Any) -> str:
    base = thing.__base__.__name__ if inspect.isclass(thing) and thing.__base__ else ""
    return f"\n\nIt has all the methods of `{base}`." if base in explorer.__all__ else ""


def _signature(name: str, thing: Any) -> str:
    """Without annotations, since each parameter's type is given below it in words."""
    own = inspect.signature(thing).parameters
    bare = [each.replace(annotation=each.empty) for key, each in own.items() if key != "self"]
    if "self" not in own and not name.startswith("course."):
        name = f"ex.{name}"
    return name + str(inspect.Signature(bare)).replace("'", '"')


def _items(items: list[Any], markup: Markup) -> str:
    """Names that share a line of the docstring share an entry."""
    html = ""
    for (kind, default, about), group in groupby(
        items, lambda item: (item.annotation, getattr(item, "value", None), item.description)
    ):
        names = ", ".join(filter(None, (getattr(item, "name", "") for item in group)))
        kind = re.sub(
            r"(?<![\w.])[A-Z]\w+", lambda m: markup.linked(m[0], m[0]), escape(kind or "", False)
        )
        kind += f", default {escape(default)}" if default else ""
        html += f"<dt>{f'<code>{escape(names)}</code> ' * bool(names)}<span>{kind}</span></dt>"
        html += f"<dd>{_prose(about, markup)}</dd>"
    return f"<dl>{html}</dl>"


def _as_list(text: str) -> str:
    """The lines of See Also and of References, in Markdown."""
    text = re.sub(r"^\.\. \[(\d+)\]", r"\1.", text, flags=re.M)
    return re.sub(r"^([\w.]+) : ", r"- `\1`: ", text, flags=re.M)


def _prose(text: str, markup: Markup) -> str:
    return markup.html(re.sub(r"\bdocs/(\w+\.md)", r"[\g<0>](\1)", text))

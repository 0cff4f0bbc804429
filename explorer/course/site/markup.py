"""The manual's Markdown as HTML, with its links and pictures pointed at the site's own files."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from html import escape
from itertools import pairwise
from typing import Any, NamedTuple

from markdown_it import MarkdownIt
from markdown_it.token import Token
from mdit_py_plugins.anchors import anchors_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import get_lexer_by_name

CODE_STYLES = HtmlFormatter(style="xcode").get_style_defs(".code")
# A table with a cell of more characters than this holds sentences, and a phone stacks its cells.
_WORDY = 50


class Section(NamedTuple):
    anchor: str
    title: str


class Text(NamedTuple):
    """A page's contents. `summary` is one sentence, as HTML."""

    title: str
    html: str
    sections: Sequence[Section] = ()
    summary: str = ""


@dataclass(frozen=True)
class Markup:
    """`names` has the address of each public name. `link` gives one for a link's target and its words, and
    `picture` the HTML for a picture's path and its description."""

    names: Mapping[str, str]
    link: Callable[[str, str], str]
    picture: Callable[[str, str], str]

    def html(self, text: str, inline: bool = False) -> str:
        return self._rendered(_parser().parseInline(text) if inline else _parser().parse(text))

    def page(self, text: str) -> Text:
        """Of a file that starts with its title."""
        _, title, _, *tokens = _parser().parse(text)
        sections = [
            Section(str(opening.attrs["id"]), _plain(words))
            for opening, words in pairwise(tokens)
            if (opening.type, opening.tag) == ("heading_open", "h2")
        ]
        first = next(words for each, words in pairwise(tokens) if each.type == "paragraph_open")
        summary = re.split(r"(?<=[.:])\s(?=[A-Z])", _plain(first))[0]
        return Text(_plain(title), self._rendered(tokens), sections, escape(summary))

    def linked(self, name: str, html: str) -> str:
        """A public name leads to its entry, whether it is called or has `ex.` before it."""
        found = re.fullmatch(r"(?:ex\.)?([\w.]+)(?:\(.*\)|\?)?", name)
        address = self.names.get(found[1]) if found else None
        return f'<a href="{address}">{html}</a>' if address else html

    def _rendered(self, tokens: list[Token]) -> str:
        _label_cells(tokens)
        for block in tokens:
            children, in_link = block.children or [], False
            for k, token in enumerate(children):
                in_link = token.type == "link_open" or (in_link and token.type != "link_close")
                if token.type == "link_open":
                    token.attrs["href"] = self.link(
                        str(token.attrs["href"]), children[k + 1].content
                    )
                elif token.type == "image":
                    children[k] = _raw(self.picture(str(token.attrs["src"]), token.content))
                elif token.type == "code_inline" and not in_link:
                    html = f"<code>{escape(token.content)}</code>"
                    children[k] = _raw(self.linked(token.content, html))
        return str(_parser().renderer.render(tokens, _parser().options, {}))


def code(text: str, language: str = "python", **options: Any) -> str:
    lexer = get_lexer_by_name("pycon" if text.startswith(">>>") else language, stripnl=False)
    html = highlight(text.rstrip(), lexer, HtmlFormatter(cssclass="code", **options))
    return str(html).replace("<pre>", '<pre tabindex="0">')


@cache
def _parser() -> MarkdownIt:
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")

    def fence(_: Any, tokens: Sequence[Token], k: int, *rest: Any) -> str:
        text, language = tokens[k].content, tokens[k].info
        if language in ("python", "sh"):
            return code(text, language)
        return f'<pre class="plain" tabindex="0">{escape(text)}</pre>'

    for kind in ("fence", "code_block"):
        parser.add_render_rule(kind, fence)
    return parser.use(anchors_plugin, max_level=4)


def _raw(html: str) -> Token:
    return Token("html_inline", "", 0, content=html)


def _plain(inline: Token) -> str:
    return "".join(
        " " if each.type == "softbreak" else each.content for each in inline.children or ()
    )


def _label_cells(tokens: Sequence[Token]) -> None:
    """A stacked cell is under no heading, so it carries its own."""
    headings: list[str] = []
    for token, words in pairwise(tokens):
        if token.type == "table_open":
            table, headings, count = token, [], 0
            table.attrs["tabindex"] = "0"
        elif token.type == "th_open":
            headings.append(_plain(words))
            token.tag = token.tag if words.content else "td"
        elif token.type == "th_close" and not headings[-1]:
            token.tag = "td"
        elif token.type == "td_open":
            if count % len(headings) and len(headings) > 2 and words.content:
                token.attrs["data-heading"] = headings[count % len(headings)]
            if len(_plain(words)) > _WORDY:
                table.attrs["class"] = "wordy"
            count += 1

"""Markdown with formulas, as HTML in which text stays text and nothing is fetched.

Formulas become MathML, which a browser sets by itself.
"""

import re
from collections.abc import Sequence
from functools import cache
from html import escape, unescape
from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element
from markdown_it import MarkdownIt
from markdown_it.token import Token
from mdit_py_plugins.dollarmath import dollarmath_plugin

from explorer.errors import InputError

# The elements of MathML that are written, each with the number of children that it must have.
_ELEMENTS = (
    dict.fromkeys(("math", "mrow", "mi", "mn", "mo", "mtext", "mspace", "msqrt", "mstyle"))
    | dict.fromkeys(("mtable", "mtr", "mtd", "mpadded", "mphantom", "menclose"))
    | dict.fromkeys(("mfrac", "mroot", "msub", "msup", "munder", "mover"), 2)
    | dict.fromkeys(("msubsup", "munderover"), 3)
)
_ATTRIBUTES = {"display", "displaystyle", "scriptlevel", "mathvariant", "accent", "linethickness"}
_ATTRIBUTES |= {"stretchy", "fence", "form", "movablelimits", "minsize", "maxsize", "largeop"}
_ATTRIBUTES |= {"width", "lspace", "rspace", "columnalign", "mathcolor"}
_MOST_FORMULA = 2000


class ProseError(InputError):
    """`line` counts from 0, within the text that was given."""

    def __init__(self, cause: str, line: int) -> None:
        super().__init__(cause)
        self.line = line


def as_html(text: str, inline: bool = False) -> str:
    parser = _parser()
    tokens = parser.parseInline(text) if inline else parser.parse(text)
    _set_formulas(tokens, text.split("\n"), 0)
    return str(parser.renderer.render(tokens, parser.options, {}))


@cache
def _parser() -> MarkdownIt:
    parser = MarkdownIt("commonmark", {"html": False}).enable("table").disable("image")
    # With these, "$5 or $6" is money.
    parser.use(
        dollarmath_plugin,
        allow_labels=False,
        allow_space=False,
        allow_digits=False,
        allow_blank_lines=False,
        double_inline=True,
    )

    def formula(_: Any, tokens: Sequence[Token], k: int, *rest: Any) -> str:
        return str(tokens[k].meta["html"])

    for kind in ("math_inline", "math_inline_double", "math_block"):
        parser.add_render_rule(kind, formula)
    return parser


def _set_formulas(tokens: Sequence[Token], lines: list[str], line: int) -> None:
    for token in tokens:
        line = token.map[0] if token.map else line
        _set_formulas(token.children or (), lines, line)
        if token.type.startswith("math_"):
            try:
                token.meta["html"] = _mathml(token.content, token.type != "math_inline")
            except ValueError as error:
                start = token.content.strip().split("\n")[0]
                own = next((k for k in range(line, len(lines)) if start in lines[k]), line)
                raise ProseError(f"the formula {start[:50]} {error}", own) from None
        elif token.type == "text" and "$$" in token.content:
            own = next((k for k in range(line, len(lines)) if "$$" in lines[k]), line)
            raise ProseError("a formula is opened with $$ and not closed", own)


def _mathml(latex: str, block: bool) -> str:
    if len(latex) > _MOST_FORMULA:
        raise ValueError(f"is longer than {_MOST_FORMULA:,} characters")
    braces = re.sub(r"\\.|[^{}]", "", latex, flags=re.S)
    while "{}" in braces:
        braces = braces.replace("{}", "")
    if braces:
        raise ValueError("has a brace without its partner")
    # The converter knows this table only by the name that it has outside a formula.
    latex = latex.replace("{aligned}", "{align*}")
    try:
        tree = convert_to_element(latex, display="block" if block else "inline")
    except Exception as error:
        words = re.findall(r"[A-Z][a-z]+", type(error).__name__.removesuffix("Error"))
        own = type(error).__module__.startswith("latex2mathml")
        raise ValueError(
            f"cannot be read: {' '.join(words).lower() if own else 'a part is missing'}"
        ) from None
    html = _written(tree, block)
    return f'<span class="equation">{html}</span>' if block else html


def _written(node: Element, block: bool, before: Element | None = None) -> str:
    """The converter's own writer unescapes its output, which would let markup through."""
    text, tag = unescape(node.text or ""), node.tag if node.tag in _ELEMENTS else "mrow"
    if tag == "mi" and re.match(r"\\[a-zA-Z]", text):
        raise ValueError(f"has the unknown command {text}")
    if _ELEMENTS[tag] not in (None, len(node)):
        raise ValueError("cannot be read: a part is missing")
    own = {name: value for name, value in node.attrib.items() if name in _ATTRIBUTES}
    if tag in ("mi", "mo") and len(text) > 1 and text.isalpha():
        # A name such as log. Browsers set no space round an identifier, and too much round an operator.
        tag, own = "mo", own | {"lspace": "0.12em", "rspace": "0.12em"}
    elif tag == "mo" and text in ("/", "∞", "."):
        tag, own = "mi", {"mathvariant": "normal"}
    elif tag == "mi" and text == "~":
        tag, text = "mo", "∼"
    elif tag == "msub" and block and node[0].text in ("min", "max", "inf", "sup", "lim"):
        tag = "munder"
    elif tag == "mo" and text in tuple("()[]{}|‖") and "minsize" not in own:
        own.setdefault("stretchy", "false")
    elif text == "−" and (before is None or unescape(before.text or "?") in tuple("=(,≤≥≈<>")):
        own |= {"lspace": "0", "rspace": "0"}
    attributes = "".join(f' {name}="{escape(value)}"' for name, value in own.items())
    inside = "".join(
        _written(child, block, earlier)
        for earlier, child in pairwise([None, *node])
        if child is not None
    )
    return f"<{tag}{attributes}>{escape(text)}{inside}</{tag}>"

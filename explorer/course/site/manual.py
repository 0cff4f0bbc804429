"""The pages in docs/, the reference, and the source files that they point to, as pages of the site."""

import ast
import hashlib
import re
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from PIL import Image

from explorer.course.site import reference
from explorer.course.site.figures import Figures
from explorer.course.site.markup import Markup, Section, Text, code
from explorer.lab import originals

# The first page offers these for looking things up, and then the rest of the manual, these first.
LOOK_UP = "manual-gallery.html", "reference.html", "manual-papers.html", "manual-glossary.html"
_ORDER = "app", "teaching", "lessons", "python", "files", "methods", "serving", "performance"


def docs() -> Path:
    return originals().with_name("docs")


class Manual:
    """`pages` has them all by their files' names, and `chapters` those that the first page lists."""

    def __init__(self, figures: Figures) -> None:
        self._figures = figures
        self.pages: dict[str, Text] = {}
        markup = Markup(reference.addresses(), self._link, self._picture)
        names = dict.fromkeys([*_ORDER, *sorted(path.stem for path in docs().glob("*.md"))])
        self.chapters = {
            f"manual-{name}.html": markup.page((docs() / f"{name}.md").read_text("utf-8"))
            for name in names
        }
        self.pages |= self.chapters | reference.pages(markup)
        self.chapters["reference.html"] = self.pages["reference.html"]

    def _link(self, target: str, words: str) -> str:
        scheme, _, path, _, anchor = urlsplit(target)
        if scheme or not path:
            return target
        if path.startswith("../explorer/"):
            return self._source(path.removeprefix("../explorer/"), words)
        if path.startswith("../"):
            return f"{Path(path).stem}.html" if path.endswith(".ipynb") else "index.html"
        return f"manual-{Path(path).stem}.html" + f"#{anchor}" * bool(anchor)

    def _source(self, name: str, words: str) -> str:
        """A file of the package, at the definition that the link's words name; or a folder of lessons."""
        path = Path(__file__).parents[2] / name
        page = f"source-{name.removesuffix('.py').strip('/').replace('/', '.')}.html"
        if path.is_dir():
            files = sorted(path.glob("*.md"))
            html = "".join(
                f'<h2 id="{file.stem}">{file.name}</h2>'
                f'<pre class="plain printed">{escape(file.read_text("utf-8"))}</pre>'
                for file in files
            )
            sections = [Section(file.stem, file.name) for file in files]
            self.pages[page] = Text(f"explorer/{name}", html, sections)
            return page
        text = path.read_text("utf-8")
        if page not in self.pages:
            html = f'<div class="source">{code(text, linespans="line")}</div>'
            self.pages[page] = Text(f"explorer/{name}", html)
        return f"{page}#line-{_line_of(words, text)}"

    def _picture(self, name: str, about: str) -> str:
        """It leads to itself, since a phone shows it small."""
        data = (file := docs() / name).read_bytes()
        path = f"figures/{hashlib.sha256(data).hexdigest()[:16]}{file.suffix}"
        self._figures.files[path] = data
        with Image.open(file) as image:
            size = f'width="{image.width}" height="{image.height}"'
        return (
            f'<a href="{path}"><img src="{path}" {size} loading="lazy" alt="{escape(about)}"></a>'
        )


def _line_of(name: str, source: str) -> int:
    node: Any = ast.parse(source)
    for part in name.split("."):
        node = next((each for each in node.body if getattr(each, "name", "") == part), node)
    return int(getattr(node, "lineno", 1))


def body(page: Text) -> str:
    """Its title, its contents and its text. If each section has a picture, the contents show those."""
    pictures = re.findall(r'<img src="([^"]+)"', page.html)
    title, html = escape(page.title).replace("/", "/<wbr>"), page.html
    if not page.sections:
        return f'<div class="manual prose"><h1>{title}</h1><div>{html}</div></div>'
    links = "".join(f'<a href="#{anchor}">{escape(words)}</a>' for anchor, words in page.sections)
    if is_gallery := len(pictures) == len(page.sections):
        cards = "".join(
            f'<a href="#{anchor}"><img src="{picture}" alt="">{escape(words)}</a>'
            for (anchor, words), picture in zip(page.sections, pictures, strict=True)
        )
        html = html.replace("<h2", f'<div class="cards">{cards}</div><h2', 1)
    return (
        f'<div class="manual prose{" gallery" * is_gallery}"><h1>{title}</h1>'
        f'<nav aria-label="On this page">{links}</nav><div>{html}</div></div>'
    )


def contents(chapters: dict[str, Text]) -> str:
    """For the site's first page."""

    def listed(names: list[str]) -> str:
        return "".join(
            f'<li><a href="{name}">{escape(chapters[name].title)}</a>'
            f"<span>{chapters[name].summary}</span></li>"
            for name in names
        )

    rest = [name for name in chapters if name not in LOOK_UP]
    return (
        f'<div class="contents chapters"><section><h2>Look it up</h2><ul>{listed(list(LOOK_UP))}</ul>'
        f'</section><section><h2 id="manual">Manual</h2><ul>{listed(rest)}</ul></section></div>'
    )

"""Puts the site's pages in their frame, and writes its files."""

import re
from collections.abc import Callable
from functools import partial
from html import escape
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from tqdm import tqdm

from explorer.app.lessons.library import Library
from explorer.app.ui.components import static
from explorer.course.site import manual, pages, running
from explorer.course.site.figures import Figures
from explorer.course.site.markup import CODE_STYLES
from explorer.errors import InputError

# The list of the files that were written, which a later run may replace or remove.
_LIST = ".explorer-course"
_OURS = re.compile(r"(?:figures/|notebooks/)?[^/\\]+")
_TITLE = "Seeing optimal transport"
_MENU = (
    '<a href="index.html#manual">Manual</a><a href="manual-gallery.html">Gallery</a>'
    '<a href="reference.html">Reference</a><a href="manual-papers.html">Papers</a>'
    '<a href="manual-glossary.html">Glossary</a>'
)
# It also keeps a lecturer's text from asking for anything outside.
_POLICY = (
    "default-src 'self' file:; img-src 'self' file: data:; style-src 'self' file: 'unsafe-inline'"
)


class _Page(NamedTuple):
    title: str
    body: Callable[[], str]
    download: str = ""


def write_site(folder: Path, lessons: Path | None = None, solutions: bool = False) -> Path:
    """Returns its first page. Nothing is written until all has been worked out."""
    folder, figures = folder.expanduser(), Figures()
    short = {f"lesson-{name}.html": each for name, each in Library(lessons).lessons().items()}
    notebooks = {f"{path.stem}.html": path for path in running.notebooks()}
    headings = {page: pages.heading_of(path) for page, path in notebooks.items()}
    earlier = _written_before(folder)
    book = manual.Manual(figures)
    names = {"index.html", "site.css", "site.js", *short, *notebooks, *book.pages}
    _refuse_others(folder, names - earlier)
    site = {
        page: _Page(lesson.title, partial(pages.lesson_page, lesson, figures))
        for page, lesson in short.items()
    } | {
        page: _Page(
            headings[page][0],
            partial(pages.notebook_page, path, figures, solutions),
            f"notebooks/{path.name}",
        )
        for page, path in notebooks.items()
    }
    index = pages.index_page({quote(page): each for page, each in short.items()}, headings)
    files = {"index.html": _framed(_TITLE, index + manual.contents(book.chapters))} | _assets()
    files |= {name: _framed(page.title, manual.body(page)) for name, page in book.pages.items()}
    files |= {f"notebooks/{path.name}": path.read_bytes() for path in notebooks.values()}
    for k, name in enumerate(tqdm(list(site), "Working out the pages", disable=None, leave=False)):
        page, links = site[name], ""
        for j, text in ((k - 1, "← {}"), (k + 1, "{} →")):
            if 0 <= j < len(site):
                other = list(site)[j]
                links += f'<a href="{quote(other)}">{text.format(escape(site[other].title))}</a>'
        files[name] = _framed(page.title, f"{page.body()}<nav>{links}</nav>", page.download)
    _write(folder, files | figures.files, earlier)
    return folder / "index.html"


def _framed(title: str, body: str, download: str = "") -> bytes:
    offer = f'<a href="{download}" download>Download this notebook</a>' if download else ""
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f'<title>{escape(title)}</title><link rel="icon" href="data:,">'
        '<link rel="stylesheet" href="site.css"><script src="site.js" defer></script></head>\n'
        f'<body><header><a href="index.html">Transport Explorer</a>'
        f'<span class="menu">{offer}{_MENU}</span></header>\n'
        f"<main>{body}</main></body></html>\n"
    ).encode()


def _assets() -> dict[str, bytes]:
    css, own, js = (
        Path(__file__).with_name(name).read_text("utf-8")
        for name in ("site.css", "manual.css", "site.js")
    )
    shared = static("theme.css", "legend.css", "prose.css").replace(":host", ":root")
    return {
        "site.css": f"{shared}\n{CODE_STYLES}\n{css}\n{own}".encode(),
        "site.js": f"{static('question.js')}\n{js}".encode(),
    }


def _written_before(folder: Path) -> set[str]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / _LIST).open("a+", encoding="utf-8") as names:
            names.seek(0)
            return set(filter(_OURS.fullmatch, names.read().splitlines()))
    except OSError as error:
        raise _cannot(folder, error) from None


def _refuse_others(folder: Path, names: set[str]) -> None:
    if taken := sorted(name for name in names if (folder / name).exists()):
        raise InputError(
            f"{folder / taken[0]} is not one of the course's files, and would be overwritten. "
            "Choose another folder."
        )


def _write(folder: Path, files: dict[str, bytes], earlier: set[str]) -> None:
    _refuse_others(folder, {name for name in files if name.startswith("notebooks/")} - earlier)
    try:
        (folder / _LIST).write_text("\n".join(sorted(earlier | files.keys())), encoding="utf-8")
        for name, data in files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_bytes(data)
        for name in earlier - files.keys():
            (folder / name).unlink(missing_ok=True)
        (folder / _LIST).write_text("\n".join(sorted(files)), encoding="utf-8")
    except OSError as error:
        raise _cannot(folder, error) from None


def _cannot(folder: Path, error: OSError) -> InputError:
    return InputError(f"Cannot write the course to {folder}: {error.strerror}.")

"""A file's name and bytes, however they arrived; what it holds if it is packed; and its text."""

import bz2
import gzip
import io
import lzma
import os
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

from explorer.errors import InputError
from explorer.problems.limits import within_limit
from explorer.problems.tabular.notes import Remedy, Unclear

PathLike = str | os.PathLike[str]

MOST_BYTES = 500 * 10**6
MOST_UNPACKED = 2000 * 10**6
_PACKED: dict[bytes, tuple[str, Callable[..., Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh\d1AY&SY": ("bzip2", bz2.open),
    b"\xfd7zXZ\0": ("xz", lzma.open),
}
_FENCED = re.compile(r"(?s)(\s*)```\w*\n(.*\n)```\s*")
# A file with a zero byte is in one of the first, and any other in one of the second.
_WIDE, _NARROW = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"], ["utf_8", "cp1252"]


@dataclass(frozen=True)
class Source:
    """`code_page` is the encoding that the user has named."""

    name: str
    data: bytes
    code_page: str | None = None

    def __post_init__(self) -> None:
        _refuse_size(self.name, len(self.data))
        if not self.data:
            raise self.error("the file is empty")

    @classmethod
    def open(cls, path: PathLike) -> "Source":
        if not isinstance(path, (str, os.PathLike)):
            raise InputError(f"Expected the path of a file, but got {type(path).__name__}.")
        file = Path(path).expanduser()
        try:
            _refuse_size(file.name, file.stat().st_size)
            with file.open("rb") as stream:
                return cls(file.name, stream.read(MOST_BYTES + 1))
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None

    def unpacked(self) -> "Source":
        """The file itself, or what it holds if it is compressed."""
        for start, (kind, opened) in _PACKED.items():
            if re.match(start, self.data):
                with blamed(self.name, kind), opened(io.BytesIO(self.data)) as stream:
                    return replace(self, data=stream.read(MOST_BYTES + 1))
        return self

    def archive(self) -> zipfile.ZipFile:
        archive = zipfile.ZipFile(io.BytesIO(self.data))
        if (size := sum(member.file_size for member in archive.infolist())) > MOST_UNPACKED:
            raise self.error(
                f"it unpacks to {size / 1e6:,.0f} MB; the limit is {MOST_UNPACKED // 10**6:,}"
            )
        return archive

    def members(self) -> list["Source"]:
        """The files of a zipped folder, by name, without those that a file manager or Excel hides there."""
        with self.archive() as archive:
            kept = [
                member
                for member in sorted(archive.infolist(), key=lambda member: member.filename)
                if member.file_size
                and not re.search(
                    r"(^|/)(\.[^./]|__MACOSX|~\$|Thumbs\.db|desktop\.ini)", member.filename
                )
            ]
            if not kept:
                raise self.error("the archive is empty")
            _refuse_size(self.name, sum(member.file_size for member in kept))
            folder = os.path.commonpath([PurePosixPath(member.filename).parent for member in kept])
            return [
                Source(
                    f"{self.name}/{member.filename[len(folder) :].lstrip('/')}",
                    archive.read(member),
                )
                for member in kept
            ]

    @property
    def suffix(self) -> str:
        return Path(re.sub(r"\.(gz|bz2|xz)$", "", self.name.lower())).suffix

    @cached_property
    def detected(self) -> Any:
        """The library's match, or None. Sound UTF-8 is hardly ever anything else, however odd it looks."""
        import charset_normalizer

        allowed = _WIDE if b"\0" in self.data else _NARROW
        found = charset_normalizer.from_bytes(self.data, cp_isolation=allowed, threshold=100)
        return max(found, key=lambda match: match.encoding == "utf_8", default=None)

    @property
    def encoding(self) -> str:
        return self.code_page or (self.detected.encoding if self.detected else "utf_8")

    @cached_property
    def text(self) -> str:
        """Decoded, with one form for each accent and for the end of a line."""
        try:
            text = self.data.decode(self.encoding)
        except UnicodeError as error:
            line = self.data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            cause = f"this is not sound {self.code_page or 'UTF-8, UTF-16 or Windows-1252'} text"
            remedy = Remedy(
                "name another encoding, such as Japanese", "encoding", "cp932", self.name
            )
            raise Unclear(str(self.error(cause, line)), remedy) from None
        text = text if text.isascii() else unicodedata.normalize("NFC", text)
        text = text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
        text = text.lstrip("\ufeff").rstrip("\x1a")
        fenced = _FENCED.fullmatch(text)  # As copied from a chat or a README.
        return f"{fenced[1]}\n{fenced[2]}" if fenced else text

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}{'' if line is None else f', line {line}'}: {cause}.")

    def within_limit(self, count: int, items: str, line: int | None = None) -> int:
        return within_limit(
            count, items, self.name if line is None else f"{self.name}, line {line}"
        )


def checked_encoding(encoding: object) -> str:
    try:
        "a".encode(str(encoding) if isinstance(encoding, (str, int)) else "?")
    except (LookupError, ValueError):
        raise InputError(
            f"encoding is {encoding!r}: it must be a name such as 'cp1250' or 'gbk'."
        ) from None
    return str(encoding)


def _refuse_size(name: str, size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(f"{name}: the file is past the limit of {MOST_BYTES // 10**6} MB.")


@contextmanager
def blamed(name: str, kind: str) -> Iterator[None]:
    """Other libraries' parsers fail in many ways. To the user they all mean a bad file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)[:300]
        raise InputError(
            f"{name}: this is not a valid {kind} file: {cause.rstrip('.')}."
        ) from error

"""A file's name and bytes, however they arrived, and the limits on what is read."""

import io
import os
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from explorer.errors import InputError
from explorer.io import text as texts
from explorer.problems.tabular.notes import Note

PathLike = str | os.PathLike[str]

MOST_BYTES = 500 * 10**6
MOST_UNPACKED = 2000 * 10**6
MOST_ITEMS = {"arcs": 10**7, "nodes": 10**7, "pixels": 80 * 10**6}


class Undecodable(InputError):
    """The file might be read in another encoding."""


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
        """The file itself, or what it holds if it is gzipped."""
        if not self.data.startswith(b"\x1f\x8b"):
            return self
        data, rest = b"", self.data
        while rest.strip(b"\0") and len(data) <= MOST_BYTES:
            stream = zlib.decompressobj(31)
            try:
                data += stream.decompress(rest, MOST_BYTES + 1 - len(data))
            except zlib.error as error:
                raise self.error(f"the gzip data is damaged ({error})") from None
            if not stream.eof and len(data) <= MOST_BYTES:
                raise self.error("the gzip data is cut short")
            rest = stream.unused_data
        return Source(self.name.removesuffix(".gz"), data, self.code_page)

    def archive(self) -> zipfile.ZipFile:
        archive = zipfile.ZipFile(io.BytesIO(self.data))
        if (size := sum(member.file_size for member in archive.infolist())) > MOST_UNPACKED:
            raise self.error(
                f"it unpacks to {size / 1e6:,.0f} MB; the limit is {MOST_UNPACKED // 10**6:,}"
            )
        return archive

    @property
    def suffix(self) -> str:
        return Path(self.name).suffix.lower()

    @cached_property
    def encoding(self) -> str:
        """Sound UTF-8 is hardly ever anything else, so one named encoding can serve mixed files."""
        found = texts.marked(self.data) or texts.guessed(self.data)
        if self.code_page is None or texts.marked(self.data):
            return found
        sound = not self.data.isascii() and self.data.decode(errors="ignore").encode() == self.data
        return found if sound else self.code_page

    def notes(self) -> list[Note]:
        """On its encoding, if it was read as text."""
        if "text" not in vars(self) or self.code_page or self.encoding != texts.WESTERN:
            return []
        word = texts.odd_word(self.text)
        doubt = f" That is doubtful: it gives {word!r}." if word else ""
        advice = "If that is wrong, name the encoding, as in encoding='cp1250'."
        return [
            Note(
                f"{self.name}: it is not UTF-8, and was read as Windows-1252.{doubt}",
                bool(word),
                advice,
            )
        ]

    @cached_property
    def text(self) -> str:
        """Decoded, with one form for each accent and for the end of a line."""
        try:
            text = self.data.decode(self.encoding)
        except UnicodeError as error:
            line = self.data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            cause = f"this is not sound {self.code_page or 'UTF-8, UTF-16 or Windows-1252'} text"
            raise Undecodable(*self.error(f"{cause}. Name its encoding", line).args) from None
        if "\0" in text:
            raise self.error("this is neither text nor a format that can be read")
        text = text if text.isascii() else unicodedata.normalize("NFC", text)
        return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}{'' if line is None else f', line {line}'}: {cause}.")

    def within_limit(self, count: int, items: str, line: int | None = None) -> int:
        if count > MOST_ITEMS[items]:
            raise self.error(f"{count:,} {items} is past the limit of {MOST_ITEMS[items]:,}", line)
        return count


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

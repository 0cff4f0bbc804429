"""The encoding of a file's text, and how sure a guess at it is."""

import codecs
import re

from explorer.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
WESTERN = "cp1252"
_LETTER = r"[^\W\d_¹²³¼½¾ªºµ]"
# What other code pages turn into when they are read as Windows-1252, and Western text seldom has.
_ODD = re.compile(
    "|".join(
        (
            r"[^\x00-\x7f\s«»“”„–—…€]{3}",
            r"(?<!\w)[À-ÿ]{2}(?!\w)",
            rf"{_LETTER}[¡-¨©¬¯±¶¸¹¼-¿×÷†‡ˆ‰˜ƒ£¥]|[¡-¨©¬¯±¶¸¹³¼-¾×÷†‡ˆ‰˜ƒ‚„”£¥](?<![¡„]){_LETTER}",
            rf"{_LETTER}[‚„”“…³•‹›®«»]{_LETTER}",
            r"[a-z][À-ÞŠŒŽŸ]",
            # Turkish ğ, ı and ş; and Czech and Polish ě, č, ň, ř and ń, where no Western word has them.
            r"[ðýþÐÝÞ]|[ìòù][a-z]|(?<![a-zA-Z])[ÈÌÒÙèì][a-z]|[aeiou]ò|ø[íáé]|ñ(?![aeiouáéíóú])|œ(?![uiden])|Œ(?![uiUI])",
        )
    )
)


def checked(encoding: object) -> str:
    try:
        "a".encode(str(encoding) if isinstance(encoding, (str, int)) else "?")
    except (LookupError, ValueError):
        raise InputError(
            f"encoding is {encoding!r}: it must be a name such as 'cp1250' or 'gbk'."
        ) from None
    return str(encoding)


def marked(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)


def guessed(data: bytes) -> str:
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        high = data[offset:400:2]
        if high.count(0) > len(high) / 2:
            return encoding
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # Text that is partly UTF-8 is damaged, and would turn to nonsense as Windows-1252.
        partly = re.search(rb"\xc3[\x80-\xbf]|[\xe1-\xef][\x80-\xbf]{2}", data)
        return "utf-8" if partly else WESTERN
    return "utf-8"


def odd_word(text: str) -> str | None:
    """A word which suggests that this text was not Windows-1252 after all."""
    words = re.findall(r"[^\s,;|\"]*[^\x00-\x7f][^\s,;|\"]*", text[: 10**6])
    return next((word[:40] for word in words if _ODD.search(word)), None)

"""Bytes in any encoding to UTF-8."""

import codecs
import re

from bayesmix.data.date_words import THAI
from bayesmix.errors import DataError
from bayesmix.io.reader.words import KNOWN

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16", codecs.BOM_UTF8: "utf-8",
}  # fmt: skip
_CODE_PAGES = ("cp1252", "cp874", "cp1250", "cp1251", "cp1254", "cp1253", "gb18030", "cp932", "cp949", "cp950")
_SAMPLE = 1 << 16


def as_utf8(data: bytes, encoding: str | None, expected: list[str]) -> tuple[bytes, list[str]]:
    """The text, and a note if its encoding had to be inferred. `expected` are names that it should hold."""
    if encoding is None and data.isascii() and b"\0" not in data:
        return data.rstrip(b"\x1a"), []
    notes = []
    encoding = encoding or _evident(data)
    if encoding is None:
        encoding = _code_page(data, expected)
        notes.append(f"The text is not UTF-8, and was read as {encoding}; if names look wrong, pass encoding=.")
    try:
        text = data.decode(encoding, "replace" if notes else "strict")
    except LookupError:
        raise ValueError(f"Unknown encoding {encoding!r}. Usual ones are 'utf-8', 'cp1252' and 'cp874'.") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise DataError(
            f"Line {line} is not {encoding} text. Pass encoding= with the one that it was saved in."
        ) from None
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        raise DataError("This is neither text nor a workbook. Save the table as CSV or xlsx.")
    return text.encode(errors="replace"), notes


def _evident(data: bytes) -> str | None:
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    even, odd = data[:_SAMPLE:2].count(0), data[1:_SAMPLE:2].count(0)
    if 4 * abs(even - odd) > len(data[:_SAMPLE]):  # every other byte of UTF-16 digits is 0
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _code_page(data: bytes, expected: list[str]) -> str:
    """A price file has too few letters for statistics alone, so words that we know decide first."""
    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())[:_SAMPLE]
    known = KNOWN.union(*(name.lower().split() for name in expected))

    def recognised(code_page: str) -> int:
        text = re.sub(rf"(?<=[{THAI}])\.", "", sample.decode(code_page, "replace"))
        found = {word for word in re.findall(rf"(?:[^\W\d_]|[{THAI}])+", text) if not word.isascii()}
        return sum(len(word) > 1 and word.lower() in known for word in found)

    if recognised(best := max(_CODE_PAGES, key=recognised)):
        return best
    if not re.search(rb"[\x80-\xff]{3}", sample):  # lone accents and currency signs
        return "cp874" if re.search(rb"\xdf ?\d", sample) else "cp1252"  # the baht sign
    from charset_normalizer import from_bytes

    guess = from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
    return "cp1252" if guess is None else guess.encoding

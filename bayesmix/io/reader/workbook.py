"""Workbooks to grids; and the HTML tables that some sites serve as .xls."""

import datetime
import io
import math
import re
import zipfile
from html.parser import HTMLParser

from bayesmix import limits
from bayesmix.errors import DataError
from bayesmix.io.reader.grid import Grid, StoredNumber, clean, listed, require_size


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheets(data: bytes, sheet: str | None) -> dict[str, Grid]:
    """The named sheet, or all that are visible."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        if data.startswith(b"PK"):
            _require_modest(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [found for found in book.sheets_metadata if found.typ == SheetTypeEnum.WorkSheet]
        names = [found.name for found in sheets if found.visible == SheetVisibleEnum.Visible]
        if sheet is not None:
            names = [found.name for found in sheets if found.name.strip().casefold() == sheet.strip().casefold()]
            if not names:
                raise DataError(f"There is no sheet {sheet!r}. Pass sheet= with one of {listed(book.sheet_names)}.")
        tables = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except (DataError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in calamine's Rust is not an Exception
        raise DataError(
            f"This cannot be opened as a workbook ({error!s:.80}). "
            "If it is damaged or has a password, save it again as xlsx or CSV."
        ) from None
    return {name: Grid.of(enumerate(([*map(_text, row)] for row in rows), 1), "row") for name, rows in tables.items()}


def _require_modest(data: bytes) -> None:
    """A small file can unpack to gigabytes, and one far-off cell makes calamine allocate all those before it."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if (size := sum(member.file_size for member in archive.infolist())) > limits.UNPACKED_BYTES:
            raise DataError(
                f"The workbook unpacks to {size / 2**20:,.0f} MiB, past the limit of "
                f"{limits.UNPACKED_BYTES / 2**20:,.0f} MiB. Save only the sheet that you need, as CSV."
            )
        for member in archive.infolist():
            if member.filename.endswith(".xml"):
                rows = columns = 0
                for cell in re.finditer(rb"""[<:]c\s[^<>]*?\br=["']([A-Z]+)(\d+)["'][^<>/]*>""", archive.read(member)):
                    rows, columns = max(rows, int(cell[2])), max(columns, _column_number(cell[1]))
                require_size(rows, rows * columns)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return StoredNumber(int(value) if value == int(value) else value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ")
    return clean(str(value))


class _Rows(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self.inside = False

    def handle_starttag(self, tag: str, attrs: object) -> None:
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th") and self.rows:
            self.rows[-1].append("")
        if tag in ("tr", "td", "th"):
            self.inside = tag != "tr" and bool(self.rows)

    def handle_endtag(self, tag: str) -> None:
        self.inside &= tag not in ("td", "th", "tr", "table")

    def handle_data(self, data: str) -> None:
        if self.inside:
            self.rows[-1][-1] += data


def is_markup(data: bytes) -> bool:
    return re.match(rb"\s*<(!doctype|\?xml|html|head|meta|body|table|div|style)\b", data, re.I) is not None


def read_markup(text: str) -> Grid:
    parser = _Rows()
    parser.feed(text)
    if not parser.rows:
        raise DataError("This is a web page or XML with no table in it. If it was a download, it may have failed.")
    return Grid.of(enumerate(([*map(clean, row)] for row in parser.rows), 1), "row")

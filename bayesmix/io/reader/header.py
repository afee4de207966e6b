"""Finding the names of the columns among the rows above the data."""

from collections import Counter
from typing import NamedTuple

from bayesmix.data.date_words import fold
from bayesmix.io.reader.grid import Grid, cell_at, filled_in
from bayesmix.io.reader.numbers import is_missing, is_number
from bayesmix.io.reader.periods import stamp
from bayesmix.io.reader.table import mostly
from bayesmix.io.reader.words import DETAIL, TITLE, names_dates, names_part, price_rank, words


class Header(NamedTuple):
    names: list[str]
    width: int  # how many cells a row may have
    aliases: dict[int, list[str]]


def is_remark(row: list[str]) -> bool:
    """A comment or a ruled line. A missing value in a file of one column is neither."""
    if row[0].startswith("#") and not is_missing(row[0]):
        return row[0][1:2] in ("", " ", "#") or not any(row[1:])
    return all(len(cell) > 2 and not cell.strip("-=:") for cell in row if cell)


def find_header(above: list[list[str]], body: Grid, key: int, dated: bool) -> Header:
    sample = body.sample()
    values = [p for p in range(sample.width) if mostly(is_number, sample.column(p))]
    values = [p for p in values if p != key] or [key]
    used = max(max(position for position, cell in enumerate(row) if cell) + 1 for row in sample.rows)
    rows = [_over_its_columns(row, sample, key, used) for row in reversed(above) if not is_remark(row) or len(row) > 1]
    rows = [row for row in rows if any(cell_at(row, p) for p in values) and not _is_rule(row)]
    rows = [row for row in rows if not (sample.separator == " " and _is_prose(row, used))]
    if not rows:
        return Header([], Counter(map(len, sample.rows)).most_common(1)[0][0], {})

    def covers(row: list[str]) -> bool:
        return 2 * sum(bool(cell_at(row, p)) for p in values) >= len(values)

    def merit(row: list[str]) -> tuple[bool, ...]:
        cells, label = [cell_at(row, p) for p in values], cell_at(row, key)
        return (
            covers(row),
            len(values) < 2 or any(row[max(values) :]) or (names_dates(label) and len(words(label)) < 4),
            key in values or DETAIL.isdisjoint(words(label)),
            any(price_rank(cell) is not None for cell in cells) and not row[0].endswith(":"),
            not any(map(stamp, cells)),
            names_dates(label) or names_part(label) is not None,
            not label or fold(label) in TITLE,
            not mostly(is_number, cells),
            not label or len(set(cells)) == len(cells),
            mostly(lambda cell: cell[0].isalpha(), cells) and not any(cell[:1].isdigit() for cell in cells),
        )

    names = max(rows[:3] if values == [key] else rows, key=merit)  # of equals, the nearest to the data
    others = [row for row in rows if row is not names]
    aliases = {p: [row[p] for row in others if covers(row) and cell_at(row, p)] for p in values}
    width = max(len(names), used) if sample.separator == " " and used > 2 else len(names)
    return Header(_qualified(names, others, values, key, dated), width, aliases)


def _is_rule(row: list[str]) -> bool:
    return not "".join(row).strip("-=:")


def _is_prose(row: list[str], used: int) -> bool:
    """Between spaces, a sentence falls into cells too, but seldom as many as there are columns."""
    return row[0] == "#" or (used > 2 and len(row) != used and not any(map(names_dates, row[:2])))


def _over_its_columns(row: list[str], sample: Grid, key: int, used: int) -> list[str]:
    """R's write.table leaves out the cell above the row names."""
    if len(row) != used - 1 or not all(row) or not all(len(other) == used for other in sample.rows):
        return row
    labelled = all(cell.isdecimal() or stamp(cell) for cell in sample.column(0))
    if labelled and not names_dates(cell_at(row, key)) and (len(row) > 1 or (" " not in row[0] and sample.separator)):
        return ["", *row]
    return row


def _qualified(names: list[str], others: list[list[str]], values: list[int], key: int, dated: bool) -> list[str]:
    """Where several columns are each a "Close", the tickers in another row tell them apart."""
    names = list(names)
    if key not in values and not names_dates(cell_at(names, key)):
        labels = [cell_at(row, key) for row in others]
        dating = [label for label in labels if names_dates(label) and DETAIL.isdisjoint(words(label))]
        names[key : key + 1] = dating[:1] or [cell_at(names, key) if not others or not dated else ""]
    own = [cell_at(names, p) for p in values]
    if len(set(own)) < len(own):
        for row in others:
            spread = filled_in([cell_at(row, p) for p in range(len(names))])
            joined = [f"{cell_at(spread, p)} {cell_at(names, p)}".strip() for p in values]
            if len(set(joined)) == len(joined):
                by_position = dict(zip(values, joined, strict=True))
                return [by_position.get(position, name) for position, name in enumerate(names)]
    return names

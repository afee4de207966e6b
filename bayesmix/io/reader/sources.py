"""From a file to the table that is meant, among its sheets, the files that it packs and the tables they stack."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from bayesmix.data.date_words import fold
from bayesmix.errors import DataError
from bayesmix.io.reader import archives, typed, workbook
from bayesmix.io.reader.columns import matches
from bayesmix.io.reader.decoding import as_utf8
from bayesmix.io.reader.grid import Grid, listed, quoted
from bayesmix.io.reader.naming import meant_by
from bayesmix.io.reader.options import Column, Options
from bayesmix.io.reader.periods import period
from bayesmix.io.reader.stacks import sections
from bayesmix.io.reader.table import Table, mostly
from bayesmix.io.reader.text import split_text, unpacked
from bayesmix.io.reader.texts import distinct
from bayesmix.io.reader.wide import Wide
from bayesmix.io.reader.words import names_dates, words

_ABOUT = re.compile(r"meta|read ?me|notes|contents|codebook|dictionary|licen[cs]e|legend|summary|structure", re.I)


@dataclass(frozen=True)
class Source:
    table: Table | Wide
    notes: list[str]  # on how it was chosen
    prose: str = ""  # of the whole file, where that is more than the table's own


def open_table(path: Path, options: Options) -> Source:
    members = archives.unpack(archives.contents(path), options.sheet)
    largest = max(members, key=lambda name: len(members[name]))
    grids: dict[str, tuple[Grid, list[str]]] = {}
    for name in list(members):
        try:
            grids |= _grids(name, members.pop(name), options)
        except DataError as error:
            if name == largest:  # the others are notes on it, which need not be tables
                raise DataError(f"In {quoted(name)}: {error}" if name else str(error)) from None
    sources, errors = {}, []
    for name, (grid, notes) in grids.items():
        try:
            if (source := _from_stack(grid, options)) is not None:
                sources[name] = replace(source, notes=[*notes, *source.notes])
        except DataError as error:
            errors.append((len(grid), error))
    if errors and max(size for size, _ in errors) >= max(len(grid) for grid, _ in grids.values()) * bool(sources):
        raise max(errors, key=lambda pair: pair[0])[1]
    if not sources:
        raise DataError(
            f"The file {'has no rows of numbers' if any(len(g) for g, _ in grids.values()) else 'is empty'}."
        )
    return _likeliest(sources, options.wanted, "files" if largest else "sheets")


def _grids(member: str, data: bytes, options: Options) -> dict[str, tuple[Grid, list[str]]]:
    """Each sheet by name, with notes on where it is and how it was read."""
    notes = [f"The file in the archive is {member!r}."] * bool(member)
    sheet = None if options.sheet and archives.is_named(member, options.sheet) else options.sheet
    if workbook.is_workbook(data):
        sheets = workbook.read_sheets(data, sheet)
        grids = {}
        for name, grid in sheets.items():
            said = [f"The sheet is {quoted(name)}."] * (len(sheets) > 1)
            grids[member if member and not said else name] = unpacked(grid, options.decimal), notes + said
        return grids
    if member and sheet is not None:
        raise DataError(
            f"There is no sheet or file {sheet!r}. Leave out sheet=, or pass the name of a file in the archive."
        )
    if typed.is_typed(data):
        return {member: (typed.read_typed(data), notes)}
    data, said = as_utf8(data, options.encoding, [name for name in options.wanted if isinstance(name, str)])
    grid = workbook.read_markup(data.decode()) if workbook.is_markup(data) else split_text(data, options.decimal)
    return {member: (grid, notes + said)}


def _from_stack(grid: Grid, options: Options) -> Source | None:
    """The table that the user names, or else the first with dates that has what is wanted."""
    stacked = sections(grid)
    if len(stacked) == 1:
        if options.table not in (None, 0, "0") and options.frequency is None:
            raise DataError(f"There is no table {options.table!r}: the file holds only one. Leave out table=.")
        return None if (only := stacked[0].table) is None else Source(only, [])
    titles = [section.title for section in stacked]
    choices = list(range(len(stacked))) if options.table is None else _named(titles, options)
    tables = {i: table for i in choices[:100] if (table := stacked[i].table) is not None}
    for suits in (_is_timed, lambda table: all(_names(table, one) or _lists(table, one) for one in options.wanted)):
        tables = {i: table for i, table in tables.items() if suits(table)} or tables
    if not tables:
        return None
    chosen = min(tables)
    title = f", {titles[chosen][:80]!r}" * bool(titles[chosen])
    note = (
        f"The file stacks {len(stacked)} tables, and {'the first' if not chosen else f'that at position {chosen}'} was "
        f"taken{title}; for another, pass table= with its position or words of its title."
    )
    ends = [stacked[0].table, stacked[-1].table]
    return Source(tables[chosen], [note], "\n".join(table.prose for table in ends if table is not None))


def _named(titles: list[str], options: Options) -> list[int]:
    wanted = str(options.table)
    if re.fullmatch(r"-?\d+", wanted) and -len(titles) <= int(wanted) < len(titles):
        return [int(wanted) % len(titles)]
    found = meant_by(wanted, titles, {})
    if len(found) == 1 or (found and options.frequency):
        return found
    choices = ", ".join(
        f"{i} for {titles[i][:80] or 'one with no title'!r}" for i in (found or range(len(titles)))[:15]
    )
    cause = f"Several tables fit {options.table!r}" if found else f"There is no table {options.table!r}"
    raise DataError(f"{cause}. Pass table= with {choices}.")


def _likeliest(sources: dict[str, Source], wanted: list[Column], kind: str) -> Source:
    tests: list[Callable[[str, Table | Wide], bool]] = [
        lambda _, table: all(_names(table, one) for one in wanted),
        lambda _, table: isinstance(table, Wide) or len(table.body) > 2,
        lambda _, table: _is_timed(table),
        lambda name, _: not _ABOUT.search(name),
        lambda _, table: all(_lists(table, one) for one in wanted),
    ]
    for suits in tests:
        if len(sources) > 1:
            sources = {name: source for name, source in sources.items() if suits(name, source.table)} or sources
    if len(sources) > 1:
        raise DataError(f"Several {kind} hold a table. Pass sheet= with one of {listed(list(sources))}.")
    return next(iter(sources.values()))


def _names(table: Table | Wide, wanted: Column) -> bool:
    """Whether it has a column or a row of this name."""
    if isinstance(table, Wide):
        return not isinstance(wanted, str) or bool(meant_by(wanted, table.names, table.aliases))
    return bool(matches(table, wanted))


def _lists(table: Table | Wide, wanted: Column) -> bool:
    """Whether this may be an id in one of its columns."""
    if isinstance(table, Wide) or not isinstance(wanted, str):
        return False
    ids = [position for position in table.filled if not table.measures(position) and position != table.dated]
    return any(fold(wanted) in map(fold, distinct(table.body.texts(position))[0]) for position in ids)


def _is_timed(table: Table | Wide) -> bool:
    """Whether some column seems to hold dates that change, as no list of contents does."""
    if isinstance(table, Wide):
        return True
    for position in table.filled[:20]:
        name, cells = table.names[position], table.sample.column(position)
        dated = mostly(lambda cell: period(cell) or (len(cell) == 6 and cell.isdecimal()), cells) or names_dates(name)
        if dated and len(set(cells)) > 2 and {"start", "end"}.isdisjoint(words(name)):
            return True
    return False

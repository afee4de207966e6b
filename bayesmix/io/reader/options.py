"""`Options`: what the user said about a file."""

from dataclasses import dataclass, field

from bayesmix.data.date_words import fold
from bayesmix.errors import one_of
from bayesmix.io.reader.dates import ORDERS
from bayesmix.io.reader.periods import Span
from bayesmix.io.reader.sentinels import Marks

type Column = str | int


@dataclass(frozen=True)
class Options:
    wanted: list[Column] = field(default_factory=list)
    date_column: Column | None = None
    date_order: str | None = None
    decimal: str | None = None
    missing: Marks = field(default_factory=lambda: Marks.of(()))
    sheet: str | None = None
    table: str | int | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name, value, valid in (("date_order", self.date_order, ORDERS), ("decimal", self.decimal, ".,")):
            if value is not None:
                one_of(name, value, valid)
        if isinstance(self.table, bool) or not isinstance(self.table, str | int | None):
            raise ValueError(f"table must be a position, words of a title, or a frequency, not {self.table!r}.")

    @property
    def frequency(self) -> Span | None:
        """That which `table` names, if it does."""
        names = {span.adjective: span for span in Span} | {"yearly": Span.YEAR}
        return names.get(fold(str(self.table)))

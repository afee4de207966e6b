"""`read_series` and `read_panel`: the reader's front doors."""

import inspect
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesmix.arrays import FilePath
from bayesmix.docstrings import documented
from bayesmix.errors import DataError, flag
from bayesmix.io.reader.assembly import assemble, without_empty
from bayesmix.io.reader.options import Column, Options
from bayesmix.io.reader.selection import Selection, select, select_all
from bayesmix.io.reader.sentinels import Marks
from bayesmix.io.reader.sources import Source, open_table

_SHARED = """
path
    The file. It may be packed by gzip, bzip2, xz, zip or tar.
date_column
    The column of dates, or "none" to take the rows as they stand.
date_order
    "dmy", "mdy" or "ymd".
decimal
    "." or ",".
missing
    Further texts or numbers that mark a missing value, such as -999.
sheet
    The name of a workbook's sheet, or of a file in an archive.
table
    Of stacked tables, a position from 0 or words of a title; by default the first. Of stacked frequencies,
    "annual", "quarterly" or the like; by default the finest.
encoding
    That of a text file, such as "cp874".
verbose
    Whether to print what was chosen and dropped.
"""


def _with_shared_parameters[T](function: T) -> T:
    if function.__doc__:
        function.__doc__ = inspect.cleandoc(function.__doc__).replace("\n----------\n", f"\n----------{_SHARED}")
    return function


@documented
@_with_shared_parameters
def read_series(
    path: FilePath,
    column: Column | Sequence[Column] | None = None,
    *,
    date_column: Column | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    missing: str | float | Iterable[str | float] = (),
    keep_gaps: bool = False,
    sheet: str | None = None,
    table: str | int | None = None,
    encoding: str | None = None,
    verbose: bool = True,
) -> pd.Series | pd.DataFrame:
    """Read a series, oldest first, from a text, Excel, Parquet or Stata file as it was published.

    Rows with no value are dropped. Where the file leaves a choice open, a `DataError` names the option
    that settles it.

    Parameters
    ----------
    column
        A name, a ticker, the id of a series in a panel or a position from 0, or a list of them. By default the
        adjusted close, else the close, else the only column of numbers.
    keep_gaps
        Whether to keep missing values as NaN, and add the dates that a regular calendar lacks.

    Returns
    -------
    A Series, or for a list of columns a DataFrame. Its `attrs` say what was chosen and dropped.

    Examples
    --------
    >>> returns.rename("Return").to_csv("returns.csv")
    >>> series = bm.read_series("returns.csv", "Return", verbose=False)
    >>> summary = series.attrs["summary"]
    """
    several = isinstance(column, Iterable) and not isinstance(column, str)
    wanted: list[Any] = list(column) if several else [] if column is None else [column]  # type: ignore[arg-type]
    if (several and not wanted) or not all(isinstance(one, str | int | np.integer) for one in wanted):
        raise ValueError(f"column must be a name, a position, or a list of them, not {column!r}.")
    options = Options(wanted, date_column, date_order, decimal, Marks.of(missing), sheet, table, encoding)
    frame = _read(path, options, lambda source: select(source.table, options), flag("keep_gaps", keep_gaps), verbose)
    return frame if several else frame.iloc[:, 0]


@documented
@_with_shared_parameters
def read_panel(
    path: FilePath,
    values: Column | None = None,
    *,
    date_column: Column | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    missing: str | float | Iterable[str | float] = (),
    sheet: str | None = None,
    table: str | int | None = None,
    encoding: str | None = None,
    verbose: bool = True,
) -> pd.DataFrame:
    """Read every series in a file, whether each has a column, a row, or an id in a long panel.

    Parameters
    ----------
    values
        In a long panel with several columns of numbers, the one to read.

    Returns
    -------
    A column for each series, with NaN where it has no value, as `fit_many` takes them.

    Examples
    --------
    >>> import pandas as pd
    >>> long = pd.concat({"A": returns, "B": -returns}, names=["id", "date"]).rename("value")
    >>> long.to_csv("panel.csv")
    >>> frame = bm.read_panel("panel.csv", verbose=False)
    """
    if not isinstance(values, str | int | np.integer | None):
        raise ValueError(f"values must be the name or position of a column, not {values!r}.")
    wanted = [] if values is None else [values]
    options = Options(wanted, date_column, date_order, decimal, Marks.of(missing), sheet, table, encoding)
    return _read(path, options, lambda source: without_empty(select_all(source.table, options)), True, verbose)


def _read(
    path: FilePath, options: Options, selected: Callable[[Source], Selection], keep_gaps: bool, verbose: bool
) -> pd.DataFrame:
    path = Path(path).expanduser()
    try:
        source = open_table(path, options)
        frame = assemble(source, selected(source), options, keep_gaps, path.name)
    except DataError as error:
        raise DataError(f"{path.name}: {error}") from None
    if verbose:  # a notebook shows stderr as an alarm
        print(frame.attrs["summary"], file=sys.stdout if "ipykernel" in sys.modules else sys.stderr)
    return frame

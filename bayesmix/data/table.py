"""Turning lists, arrays and frames into checked numbers with labels."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Number
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesmix import limits
from bayesmix.arrays import Array, SeriesLike
from bayesmix.data.dates import require_ordered, show
from bayesmix.data.frames import as_pandas, only_counts_rows
from bayesmix.errors import DataError

_LARGEST = 1e100  # past it, and below its reciprocal, sums of squares leave the range of a float
_IF_MISSING = (
    'To keep those dates in place, give the model missing="skip" (all but MARMA take it). '
    "Or drop them with dropna(), or fill them."
)


@dataclass(frozen=True, eq=False)
class Table:
    values: Array  # (row, column)
    index: pd.Index
    names: tuple[str, ...]
    labelled: bool = True  # False where the index and names are ours, because plain numbers were given
    counted: bool = field(default=False, kw_only=True)  # the names are the user's, but the rows had no labels

    def __len__(self) -> int:
        return len(self.values)

    def rows(self, which: slice | Array) -> Self:
        return replace(self, values=self.values[which], index=self.index[which])

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.values, self.index, list(self.names))

    def where(self, row: int, column: int) -> str:
        place = f"at {show(self.index[row])} (row {row})" if self.labelled else f"at position {self.index[row]}"
        return f"in column {self.names[column]!r} {place}" if len(self.names) > 1 else place


def to_table(data: Any, what: str, stem: str = "y") -> Table:
    """Numbers with labels, which may still hold NaN. `stem` names the columns that have no name."""
    given, data = data, as_pandas(data, what)
    if hasattr(data, "to_pandas") and not isinstance(data, pd.Series | pd.DataFrame):
        data = _own_conversion(data, what)
    labelled = isinstance(data, pd.Series | pd.DataFrame)
    if isinstance(data, pd.Series):
        frame = data.to_frame(stem if data.name is None else str(data.name))
    elif labelled:
        frame = data
    else:
        frame = _plain_frame(data, what, stem)
    names = tuple(map(str, frame.columns))
    if len(frame) > limits.ROWS:
        raise DataError(f"{what} has {len(frame):,} rows, past the limit of {limits.ROWS:,}. Use a part of it.")
    if not names:
        raise DataError(f"{what} has no columns.")
    if len(set(names)) < len(names):
        repeated = sorted({name for name in names if names.count(name) > 1})
        raise DataError(f"{what} has several columns named {repeated}. Give each column its own name.")
    table = Table(np.empty(frame.shape), frame.index, names, labelled, counted=only_counts_rows(given, frame.index))
    if all(dtype.kind in "fiub" and isinstance(dtype, np.dtype) for dtype in frame.dtypes):
        table.values[:] = frame.to_numpy()
    else:
        for position in range(len(names)):
            table.values[:, position] = _numbers(frame.iloc[:, position], table, position, what)
    return table


def named_rows(data: Any, names: tuple[str, ...], what: str, stem: str = "y") -> Table:
    """More rows for known columns, which are found by name where they have names.

    One row may be given flat: as a number, a list, a dict, or a Series such as `frame.iloc[-1]`.
    """
    data = as_pandas(data, what)
    if isinstance(data, Mapping):
        data = pd.Series(data) if all(map(np.isscalar, data.values())) else pd.DataFrame(data)
    if isinstance(data, pd.Series) and _is_row(data, names):
        data = data.to_frame().T
    elif isinstance(data, Number):
        data = [data]
    table = to_table(data, what, stem)
    flat = not table.labelled or (isinstance(data, pd.Series) and data.index.equals(pd.RangeIndex(len(data))))
    if flat and np.ndim(data) == 1 and len(names) > 1 and len(table) in (0, len(names)):
        values = table.values.reshape(-1, len(names))
        return Table(values, pd.RangeIndex(len(values)), names, labelled=False)
    if table.labelled and set(names) <= set(table.names):
        return Table(table.values[:, [table.names.index(name) for name in names]], table.index, names)
    if len(table.names) != len(names) or (table.labelled and len(names) > 1 and not _are_ours(names, stem)):
        raise DataError(f"{what} needs the columns {list(names)}, and has {list(table.names)}.")
    return replace(table, names=names)


def _is_row(data: pd.Series, names: tuple[str, ...]) -> bool:
    """Whether a Series is indexed by the columns' names. For one column, numbers could as well be its dates."""
    if len(names) == 1 and data.index.dtype.kind != "O":
        return False
    return set(names) <= set(map(str, data.index))


def _are_ours(names: tuple[str, ...], stem: str) -> bool:
    """Whether these are the names that `to_table` gives to an array's columns."""
    return names == tuple(f"{stem}{i}" for i in range(len(names)))


def _own_conversion(data: Any, what: str) -> Any:
    try:
        return data.to_pandas()
    except ValueError as error:
        raise DataError(f"{what} has too many dimensions for a table. Select one variable, by date.") from error


def _plain_frame(data: Any, what: str, stem: str) -> pd.DataFrame:
    if isinstance(data, str | bytes) or hasattr(data, "__fspath__"):
        raise DataError(f"{what} is text ({data!r:.60}), not numbers. To read a file, use bayesmix.read_series.")
    try:
        array = np.ma.filled(data.astype(float), np.nan) if np.ma.isMaskedArray(data) else np.asarray(data)
    except ValueError as error:
        raise DataError(f"{what} has rows of different lengths. Give a rectangular table.") from error
    if array.ndim not in (1, 2):
        raise DataError(
            f"{what} must be a list, array, Series or DataFrame with a row for each date; "
            f"this {type(data).__name__} has {array.ndim} dimensions."
        )
    if array.dtype.kind in "US":
        array = np.asarray(data, dtype=object)
    width = 1 if array.ndim == 1 else array.shape[1]
    return pd.DataFrame(array, columns=[stem] if width == 1 else [f"{stem}{i}" for i in range(width)])


def _numbers(column: pd.Series, table: Table, position: int, what: str) -> Array:
    if column.dtype.kind in "Mmc" or isinstance(column.dtype, pd.PeriodDtype):
        raise DataError(
            f"Column {table.names[position]!r} of {what} holds {column.dtype} values, not real numbers. "
            "If they are the dates, make them the index with set_index."
        )
    numbers = pd.to_numeric(column.astype(object), errors="coerce")
    if numbers.dtype.kind == "c":
        raise DataError(f"Column {table.names[position]!r} of {what} holds complex values, not real numbers.")
    text = np.flatnonzero(numbers.isna() & column.notna())
    if text.size:
        raise DataError(
            f"{what} holds text, {column.iloc[text[0]]!r:.40}, {table.where(int(text[0]), position)}. "
            "Convert it to numbers, or let bayesmix.read_series read the file."
        )
    return numbers.to_numpy(float, na_value=np.nan)


def _usable(values: Array) -> bool:
    return bool((np.abs(values) <= _LARGEST).all())


def require_finite(table: Table, what: str, if_missing: str = "Drop those dates with dropna(), or fill them.") -> None:
    if _usable(table.values):
        return
    for bad, cause, remedy in (
        (np.isnan(table.values), "missing", if_missing),
        (np.isinf(table.values), "infinite", "Look for a division by zero or the log of a zero price."),
        (np.abs(table.values) > _LARGEST, "huge", f"The limit is {_LARGEST:g}: is it a code for a missing value?"),
    ):
        if bad.any():
            count, (row, column) = int(bad.sum()), np.argwhere(bad)[0]
            some = f"{count} {cause} values, the first" if count > 1 else f"1 {cause} value,"
            raise DataError(f"{what} has {some} {table.where(row, column)}. {remedy}")


def require_values(series: Table, what: str, gaps: bool, dropped: int = 0) -> None:
    """The rows after the first `dropped` must be finite, or with `gaps` missing. Errors count rows as the user does."""
    if _usable(series.values[dropped:]):
        return
    values = np.where(np.isnan(series.values) & gaps, 0.0, series.values)
    values[:dropped] = 0.0
    require_finite(replace(series, values=values), what, _IF_MISSING)


def read_values(data: SeriesLike, several: bool, what: str = "The series", *, gaps: bool = False) -> tuple[Table, int]:
    """The series as a checked table, and how many empty leading rows (left by differencing) were dropped."""
    table = to_table(data, what)
    if len(table.names) > (limits.SERIES if several else 1):
        remedy = f"the limit is {limits.SERIES}" if several else "pick one, or use MVAR, MarkovVAR or fit_many"
        raise DataError(f"{what} has {len(table.names)} columns ({', '.join(table.names[:8])}): {remedy}.")
    require_ordered(table.index, what)
    missing = np.isnan(table.values)
    if len(table) and (empty := missing.all(axis=0)).any():
        names = np.array(table.names)[empty].tolist()
        raise DataError(f"{what} has {len(table):,} missing values in {names}, and no others. Check the column.")
    dropped = int(missing.all(axis=1).argmin()) if len(table) else 0
    require_values(table, what, gaps, dropped)
    return table.rows(slice(dropped, None)) if dropped else table, dropped


def require_varying(table: Table, what: str) -> None:
    """Every column must vary, and none may be a linear combination of the others."""
    values, names = table.values, np.array(table.names)
    high, low = np.nanmax(values, axis=0), np.nanmin(values, axis=0)
    size = np.maximum(high, -low)
    constant = high - low <= 1e-13 * size
    if constant.any() and len(names) == 1:
        raise DataError(f"{what} is constant: every value of {table.names[0]!r} is {high[0]:g}. Check the column.")
    if constant.any():
        raise DataError(f"{what} has constant columns, {names[constant].tolist()}. Drop them.")
    if (tiny := size < 1 / _LARGEST).any():
        raise DataError(f"{what} has only values below {1 / _LARGEST:g} in {names[tiny].tolist()}. Use larger units.")
    if len(names) == 1 or not len(complete := values[~np.isnan(values).any(axis=1)]):
        return
    if (involved := collinear((complete - complete.mean(axis=0)) / np.nanstd(values, axis=0))).any():
        raise DataError(
            f"{what} has collinear columns, {names[involved].tolist()}: one is a combination of the others. Drop one."
        )


def collinear(columns: Array) -> Array:
    """Which columns take part in an exact linear dependence."""
    eigenvalues, vectors = np.linalg.eigh(columns.T @ columns)
    return (np.abs(vectors[:, eigenvalues < 1e-11 * eigenvalues[-1]]) > 1e-4).any(axis=1)

"""Polars and Arrow data as pandas. They have no index, so a column of dates becomes one."""

from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa

from bayesmix.data.notations import timestamps
from bayesmix.errors import DataError

if TYPE_CHECKING:
    import narwhals as nw


def is_columnar(data: object) -> bool:
    """Whether it is a Polars or Arrow table or column. Its type tells, so that other input imports nothing."""
    return any(kind.__module__.partition(".")[0] in ("polars", "pyarrow") for kind in type(data).__mro__)


def as_pandas(data: Any, what: str) -> Any:
    """A Polars or Arrow table on its dates, if it has any, or such a column as a Series. Anything else is kept."""
    if not is_columnar(data):
        return data
    converted = unindexed(data, what)
    return _on_its_dates(converted, what) if isinstance(converted, pd.DataFrame) else converted


def only_counts_rows(given: object, index: pd.Index) -> bool:
    """Whether `index` was made up for Polars or Arrow data without dates."""
    return is_columnar(given) and index.equals(pd.RangeIndex(len(index)))


def unindexed(data: Any, what: str) -> Any:
    """As `as_pandas`, but columns of dates stay columns."""
    if not is_columnar(data):
        return data
    import narwhals as nw

    wrapped = _wrapped(data, what)
    if isinstance(wrapped, nw.Series):
        return _plain(wrapped, what).to_pandas().rename(wrapped.name or None)
    return wrapped.with_columns(_plain(column, what) for column in wrapped.iter_columns()).to_pandas()


def _wrapped(data: Any, what: str) -> "nw.DataFrame[Any] | nw.Series[Any]":
    import narwhals as nw

    if isinstance(data, pa.Array):
        data = pa.chunked_array([data])
    elif isinstance(data, pa.RecordBatch):
        data = pa.table(data)
    try:
        wrapped = nw.from_native(data, allow_series=True, pass_through=True)
    except nw.exceptions.DuplicateError as error:
        raise DataError(f"{what} has several columns of one name. Give each column its own name.") from error
    if isinstance(wrapped, nw.LazyFrame):
        raise DataError(f"{what} is a lazy frame, whose rows are not yet there. Call collect() on it.")
    if not isinstance(wrapped, nw.DataFrame | nw.Series):
        raise DataError(f"{what} must be a table or a column of values, not a {type(data).__name__}.")
    return wrapped


def _plain(column: "nw.Series[Any]", what: str) -> "nw.Series[Any]":
    """The column in a type that converts to what pandas would have held."""
    import narwhals as nw

    if column.dtype.is_nested():
        raise DataError(f"Column {column.name!r} of {what} holds {column.dtype} values. Give one value to a cell.")
    if column.dtype in (nw.Int128, nw.UInt128):  # NumPy and Arrow have no such type
        return column.cast(nw.Float64)
    if column.dtype == nw.Date:
        return column.cast(nw.Datetime("us"))
    if column.dtype == nw.Categorical and column.implementation.is_polars():
        # Its levels come in the order that the process met them, and the first decides what the dummies mean.
        texts = column.cast(nw.String)
        return texts.cast(nw.Enum(sorted(texts.drop_nulls().unique())))
    return column


def _on_its_dates(frame: pd.DataFrame, what: str) -> pd.DataFrame:
    """An Arrow table that came from pandas may have brought its index back."""
    indexed = timestamps(frame.index) is not None
    dated = [name for name in frame if frame[name].dtype.kind == "M"]
    if not dated and not indexed:
        dated = [name for name in frame if _holds_iso_dates(frame[name])]
    if len(dated) + indexed > 1:
        names = [frame.index.name] * indexed + dated
        raise DataError(f"{what} has several columns of dates, {names}. Keep only the one that labels the rows.")
    if not dated:
        return frame
    return frame.drop(columns=dated).set_axis(pd.DatetimeIndex(frame[dated[0]]))


def _holds_iso_dates(column: pd.Series) -> bool:
    """As a CSV file's dates are, unless its reader was asked to parse them."""
    return pd.api.types.infer_dtype(column) == "string" and timestamps(pd.Index(column.dropna())) is not None

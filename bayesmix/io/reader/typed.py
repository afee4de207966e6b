"""Parquet and Stata files, whose columns have names and types, to a grid."""

import io
import re
import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayesmix import limits
from bayesmix.errors import DataError
from bayesmix.io.reader.bulk import BulkGrid, Rows
from bayesmix.io.reader.grid import Grid, require_size
from bayesmix.io.reader.texts import Texts, as_texts

_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01[\x00-\x20]")


def is_typed(data: bytes) -> bool:
    return (data.startswith(b"PAR1") and b"\0" in data[:4096]) or _STATA.match(data) is not None


def read_typed(data: bytes) -> Grid:
    kind, reader = ("Parquet", _parquet) if data.startswith(b"PAR1") else ("Stata", _stata)
    try:
        frame = reader(data)
    except (DataError, MemoryError):
        raise
    except Exception as error:  # a damaged file can make either library raise anything
        raise DataError(f"This cannot be opened as a {kind} file ({error!s:.80}). Save or download it again.") from None
    return as_grid(frame)


def _parquet(data: bytes) -> pd.DataFrame:
    import pyarrow.parquet as pq

    about = pq.read_metadata(pa.BufferReader(data))
    groups = [about.row_group(group) for group in range(about.num_row_groups)]
    cells = sum(group.column(p).num_values for group in groups for p in range(about.num_columns))
    require_size(about.num_rows, cells)
    _require_modest(sum(group.total_byte_size for group in groups))
    # A text is stored once however often it occurs, so its copies are counted before they are made.
    table = pq.ParquetFile(pa.BufferReader(data), read_dictionary=about.schema.names).read(use_threads=False)
    chunks = [chunk for column in table.columns if pa.types.is_dictionary(column.type) for chunk in column.chunks]
    _require_modest(sum(pc.sum(pc.binary_length(c.dictionary).take(c.indices)).as_py() or 0 for c in chunks))
    return table.to_pandas(use_threads=False)


def _stata(data: bytes) -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore", category=UnicodeWarning):
        try:
            frame = pd.read_stata(io.BytesIO(data))
        except ValueError:  # two values with one label
            frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
    texts = [column for _, column in frame.items() if column.dtype.kind == "O"]  # long ones are stored once
    _require_modest(sum(len(cell) for column in texts for cell in column if isinstance(cell, str)))
    return frame


def _require_modest(size: int) -> None:
    if size > limits.UNPACKED_BYTES:
        raise DataError(
            f"The table unpacks to {size / 2**20:,.0f} MiB, past the limit of "
            f"{limits.UNPACKED_BYTES / 2**20:,.0f} MiB. Save a part of it."
        )


def as_grid(frame: pd.DataFrame) -> Grid:
    require_size(len(frame), frame.size)
    names = [" ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name) for name in frame.columns]
    columns = [column for _, column in frame.items()]
    if frame.index.name is not None or not frame.index.equals(pd.RangeIndex(len(frame))):
        names[:0] = ["" if name is None else str(name) for name in frame.index.names]
        columns[:0] = [pd.Series(frame.index.get_level_values(level)) for level in range(frame.index.nlevels)]
    if frame.empty:
        return Grid([], [])
    stored = frozenset(position for position, column in enumerate(columns) if column.dtype.kind in "iuf")
    order = np.roll(np.arange(len(frame) + 1), 1)  # the names come first
    rows = Rows([_texts(column) for column in columns], [names], order, stored)
    return BulkGrid(rows, np.arange(len(order)), "row", headed=True)


def _texts(column: pd.Series) -> Texts:
    if column.dtype.kind not in "iufM":
        codes, values = pd.factorize(column.map(str, na_action="ignore"))
        return as_texts(["", *values]).take(codes + 1)
    if column.dtype.kind == "f" and np.isinf(column).any():
        raise DataError(f"Column {column.name!r} has an infinite value in row {np.isinf(column).argmax() + 1}.")
    array = pa.chunked_array([pa.array(column)]).combine_chunks()
    return array.cast(pa.string()).fill_null("")

"""Reading `exog`, whose columns hold numbers or categories."""

import re
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bayesmix.arrays import ExogLike
from bayesmix.data.frames import as_pandas, only_counts_rows
from bayesmix.data.table import Table, named_rows, to_table
from bayesmix.errors import DataError

type Levels = Mapping[str, tuple[Hashable, ...]]
"""The levels of each categorical column, by its name."""

_WRITTEN_NUMBER = re.compile(r"[\s(+\-\u2212$€£¥]*[.,]?\d[\d\s.,']*[%$€£¥)\s]*")
_FEW_LEVELS = 30  # past this, text with fewer than two rows to a level is taken for identifiers


@dataclass(frozen=True, eq=False)
class Exog(Table):
    """Regressors as they were given. A categorical column holds positions among its levels."""

    levels: Levels = field(default_factory=dict, kw_only=True)

    def to_frame(self) -> pd.DataFrame:
        frame = super().to_frame()
        for name, levels in self.levels.items():
            codes = frame[name].fillna(-1).to_numpy(int)
            frame[name] = pd.Categorical.from_codes(codes, pd.Index(levels, dtype=object, tupleize_cols=False))
        return frame

    def levels_seen(self) -> Levels:
        """The levels that occur in these rows."""
        codes = {name: np.unique(self.values[:, self.names.index(name)]).astype(int) for name in self.levels}
        return {name: tuple(levels[code] for code in codes[name]) for name, levels in self.levels.items()}


def read_exog(exog: ExogLike, names: tuple[str, ...] | None = None, categorical: Collection[str] | None = None) -> Exog:
    """A table that may still hold NaN. A fit gives the `names` of its columns, and says which are `categorical`."""
    cells, labelled = _cells(as_pandas(exog, "exog"), names)
    coded, levels = {}, {}
    for name in map(str, cells.columns):
        column = cells[name].reset_index(drop=True)
        if _is_categorical(name, column) if categorical is None else name in categorical:
            categories = pd.Categorical(column.mask(column.map(_is_blank).astype(bool)))
            levels[name] = tuple(categories.categories.tolist())
            column = pd.Series(np.where(categories.codes < 0, np.nan, categories.codes))
        coded[name] = column
    table = to_table(pd.DataFrame(coded).set_axis(cells.index), "exog", "x")
    return Exog(
        table.values, table.index, table.names, labelled, counted=only_counts_rows(exog, table.index), levels=levels
    )


def _cells(exog: Any, names: tuple[str, ...] | None) -> tuple[pd.DataFrame, bool]:
    """The cells in rows and named columns, and whether the rows' labels are the user's.

    The rules of shape are those for numbers, so they are applied to a copy in which each cell is its own number.
    """
    given, plain = _as_container(exog, names), isinstance(exog, pd.Categorical)
    if given is None:
        table = _shaped(exog, names)
        return table.to_frame(), table.labelled
    places: Any = np.arange(given.size).reshape(given.shape)
    if isinstance(given, pd.DataFrame):
        places = pd.DataFrame(places, given.index, given.columns)
    elif isinstance(given, pd.Series) and not plain:
        places = pd.Series(places, given.index, name=given.name)
    table, source = _shaped(places, names), pd.DataFrame(given)
    columns = {}
    for name, found in zip(table.names, table.values.T.astype(int), strict=True):
        rows, column = np.divmod(found, source.shape[1])
        columns[name] = source.iloc[rows, column[0]].reset_index(drop=True)
    return pd.DataFrame(columns).set_axis(table.index), table.labelled


def _shaped(data: Any, names: tuple[str, ...] | None) -> Table:
    return to_table(data, "exog", "x") if names is None else named_rows(data, names, "exog", "x")


def _as_container(exog: Any, names: tuple[str, ...] | None) -> pd.DataFrame | pd.Series | np.ndarray | None:
    """What may hold categories as a pandas object or an array of objects; None for anything else."""
    if names is not None and isinstance(exog, str):
        exog = [exog]
    elif names is not None and isinstance(exog, Mapping):
        exog = pd.Series(exog) if all(map(np.isscalar, exog.values())) else pd.DataFrame(exog)
    elif isinstance(exog, pd.Categorical):
        exog = pd.Series(exog)
    elif hasattr(exog, "to_pandas") and getattr(exog, "ndim", 2) in (1, 2):
        exog = exog.to_pandas()
    if isinstance(exog, pd.Series | pd.DataFrame):
        numeric = all(dtype.kind in "fiub" for dtype in pd.DataFrame(exog).dtypes)
        return None if numeric or exog.empty else exog
    if not pd.api.types.is_list_like(exog) or getattr(getattr(exog, "dtype", None), "kind", "O") not in "OUT":
        return None
    array = np.asarray(exog, dtype=object)
    return array if array.ndim in (1, 2) and any(isinstance(cell, str) for cell in array.flat) else None


def _is_blank(cell: object) -> bool:
    return isinstance(cell, str) and not cell.strip()


def _is_categorical(name: str, column: pd.Series) -> bool:
    """Whether it is declared so, or is text without a number in it. One number makes the words stray entries."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    if column.dtype.kind not in "OUT":
        return False
    distinct = pd.Series(column.dropna().unique(), dtype=object)
    if distinct.empty or not all(isinstance(cell, str) for cell in distinct):
        return False
    read = pd.to_numeric(distinct, errors="coerce").notna()
    remedy = f"Convert it to numbers; or, if these are categories, pass exog.astype({{{name!r}: 'category'}})."
    if read.all():
        return False
    if read.any() or any(map(_WRITTEN_NUMBER.fullmatch, distinct)):
        row = int(column.isin(distinct[~read]).argmax())
        raise DataError(
            f"exog holds text, {column.iloc[row]!r:.40}, in column {name!r} (row {row}), which looks like a column "
            f"of numbers. {remedy}"
        )
    if len(distinct) > max(_FEW_LEVELS, len(column) / 2):
        raise DataError(
            f"exog holds text in column {name!r}, with {len(distinct):,} different values such as {distinct[0]!r:.40} "
            f"in {len(column):,} rows. Drop it, or make it the index if it holds the dates."
        )
    return True

"""Names for the types that recur in annotations."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from narwhals.typing import IntoDataFrame
    from pandas.tseries.holiday import AbstractHolidayCalendar

type Array = np.ndarray[Any, Any]
type Values = dict[str, Any]
"""Parameters by name, each with axes (..., regime, *own axes); the regime axis has length 1 if shared."""
type Seed = int | np.random.Generator | np.random.SeedSequence | None
type SeriesLike = ArrayLike | pd.Series | pd.DataFrame
type ExogLike = ArrayLike | pd.Series | pd.DataFrame
type FrameLike = pd.DataFrame | IntoDataFrame
type ParamsLike = Mapping[str, ArrayLike] | xr.Dataset
type DatesLike = pd.Index | Iterable[Hashable] | pd.offsets.BaseOffset | AbstractHolidayCalendar
type BySeries = pd.Series | pd.DataFrame
"""A Series for a model of one series, and a DataFrame with a column for each for a vector model."""
type Numbers = ArrayLike
type PerSeries = float | Sequence[float] | Array | Mapping[str, float] | pd.Series
type FilePath = str | PathLike[str]

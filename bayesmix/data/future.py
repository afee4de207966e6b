"""The labels and the regressors of the steps to be forecast."""

import numpy as np
import pandas as pd

from bayesmix.arrays import Array, DatesLike, ExogLike
from bayesmix.data.calendars import is_calendar
from bayesmix.data.dates import as_dates, following, following_calendar, given_labels, later_labels, recent
from bayesmix.data.matching import later_rows
from bayesmix.data.notations import read_like, timestamps
from bayesmix.data.prepared import Data
from bayesmix.errors import DataError


def future_steps(data: Data, h: int, dates: DatesLike | None, exog: ExogLike | None) -> tuple[pd.Index | None, Array]:
    """The steps' labels, and their standardised (step, row): the mean's regressors, then the side."""
    regressors, values = data.regressors, None
    if regressors.inputs:
        labels, values = _given_steps(data, h, dates, exog)
    elif exog is not None:
        raise DataError("exog was given, but the model was fitted without regressors.")
    else:
        labels = future_dates(data.series.index, h, dates)
    if regressors.dated and labels is None:
        effects = "Weekday effects" if regressors.weekdays else "The seasons"
        raise DataError(f"{effects} need the future dates. Pass them as dates=.")
    steps = pd.RangeIndex(h) if labels is None else labels
    if regressors.dated and (days := read_like(steps, recent(data.series.index))) is not None:
        steps = days
    columns = regressors.columns(values, steps, len(data.series))
    return labels, np.hstack([data.standardise_regressors(columns), _future_side(data, values, h)])


def _future_side(data: Data, exog: Array | None, h: int) -> Array:
    """Own lags are filled in as far as they are known."""
    known = data.modelled[len(data.series) - data.side.lags :]
    series = np.pad(known, ((0, h), (0, 0)), constant_values=np.nan)
    padded = None if exog is None else np.pad(exog, ((len(known), 0), (0, 0)))
    return data.standardise_side(data.side.values(series, padded, data.regressors.inputs)[len(known) :])


def future_dates(index: pd.Index, h: int, dates: DatesLike | None) -> pd.Index | None:
    """The user's, or the index continued: by the user's calendar, or by its own."""
    if is_calendar(dates):
        return following_calendar(index, h, dates)
    return following(index, h) if dates is None else _chosen_dates(given_labels(dates, h), index)


def _given_steps(data: Data, h: int, dates: DatesLike | None, exog: ExogLike | None) -> tuple[pd.Index | None, Array]:
    regressors = data.regressors
    needs = (
        f"This forecast needs future regressors: exog with shape ({h}, {len(regressors.inputs)}), "
        f"a row for each step and the columns {list(regressors.inputs)}."
    )
    if exog is None:
        raise DataError(needs)
    chosen = None if dates is None else future_dates(data.series.index, h, dates)
    try:
        labels, rows = later_rows(regressors.read(exog), data.series, h, chosen)
    except DataError as error:
        raise DataError(f"{needs} {error}") from None
    return labels, regressors.coded(rows)


def _chosen_dates(labels: pd.Index, index: pd.Index) -> pd.Index:
    last, dates = timestamps(index[-1:]), as_dates(labels)
    if last is None:
        return labels
    if dates is not None and dates.tz is None and last.tz is not None:
        labels = dates.tz_localize(last.tz)
    return later_labels(labels, index, "dates")

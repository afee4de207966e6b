"""The labels and the regressors of the steps to be forecast."""

from contextlib import suppress
from typing import Any

import pandas as pd

from bayesmix.arrays import Array
from bayesmix.data.dates import as_dates, following, given_labels, later_labels
from bayesmix.data.history import History
from bayesmix.errors import DataError


def future_steps(history: History, h: int, dates: Any, exog: Any) -> tuple[pd.Index | None, Array]:
    """The steps' labels, and their standardised regressors."""
    labels = future_dates(history.series.index, h, dates, exog)
    return labels, history.standardise_regressors(history.regressors.future(exog, labels, h))


def future_dates(index: pd.Index, h: int, dates: Any, exog: Any = None) -> pd.Index | None:
    """The user's, or those of `exog`, or the index continued."""
    if dates is not None:
        return _chosen_dates(given_labels(dates, h), index)
    if isinstance(exog, pd.Series | pd.DataFrame) and len(exog) == h and as_dates(exog.index) is not None:
        with suppress(DataError):  # rows dated in the past are lagged regressors, not the forecast's dates
            return later_labels(exog.index, index, "exog")
    return following(index, h)


def _chosen_dates(labels: pd.Index, index: pd.Index) -> pd.Index:
    last, dates = as_dates(index[-1:]), as_dates(labels)
    if last is None:
        return labels
    if dates is not None and dates.tz is None and last.tz is not None:
        labels = dates.tz_localize(last.tz)
    return later_labels(labels, index, "dates")

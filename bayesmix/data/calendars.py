"""Future dates by a calendar that the user gives: a pandas offset, or a calendar of holidays."""

import sys
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.holiday import AbstractHolidayCalendar

from bayesmix.arrays import Array
from bayesmix.data.spacing import is_daily_or_faster, is_within_days, next_open_dates, stepped
from bayesmix.errors import DataError


def is_calendar(dates: object) -> bool:
    """Whether the argument `dates` is a rule for labels, and not the labels themselves."""
    holidays = sys.modules.get("holidays")  # optional, and already imported by anyone who has one of its calendars
    if holidays is not None and isinstance(dates, holidays.HolidayBase):
        return True
    return isinstance(dates, pd.offsets.BaseOffset | AbstractHolidayCalendar)


def next_by_calendar(dates: pd.DatetimeIndex, n: int, calendar: Any) -> pd.DatetimeIndex | None:
    """An offset is the step. Holidays, or business days for a series of hours, only say which days are closed."""
    if isinstance(calendar, pd.offsets.BaseOffset):
        if dates[-1] + calendar <= dates[-1]:
            raise DataError(f"dates={calendar!r} does not move forward. Give an offset with a positive step.")
        if not (isinstance(calendar, pd.offsets.BusinessDay) and is_within_days(dates)):
            return stepped(dates, calendar, n)
    elif not is_daily_or_faster(dates):
        raise DataError(
            "A calendar of holidays continues a daily or faster series, and this is not one. "
            "Give dates= a pandas offset, such as CustomBusinessMonthEnd, or the dates themselves."
        )
    return next_open_dates(dates, n, lambda days: _closed(calendar, days))


def _closed(calendar: Any, days: pd.DatetimeIndex) -> Array:
    if isinstance(calendar, AbstractHolidayCalendar):
        return days.isin(calendar.holidays(days[0], days[-1]))
    if isinstance(calendar, pd.offsets.BaseOffset):
        return np.array([not calendar.is_on_offset(day) for day in days])
    return np.array([day in calendar for day in days.date])

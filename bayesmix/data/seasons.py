"""`Seasons`: which season each date is in, by the calendar or by its position."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.data.dates import as_dates
from bayesmix.data.notations import as_numbers, read_labels
from bayesmix.data.sessions import open_weekdays
from bayesmix.data.spacing import is_within_days, usual_step
from bayesmix.errors import DataError

DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_MONTHS = (
    "January", "February", "March", "April", "May", "June", "July", "August", "September", "October", "November",
    "December",
)  # fmt: skip
POSITION = "position"
_HOUR, _DAY = 3600, 86_400  # seconds


class _Unit(NamedTuple):
    key: Callable[[pd.DatetimeIndex], Array]  # of each date's season
    label: Callable[[int], str]


def _seconds(dates: pd.DatetimeIndex) -> Array:
    """Since midnight, by the wall clock."""
    return np.asarray(_HOUR * dates.hour + 60 * dates.minute + dates.second)


def _clock(seconds: int) -> str:
    return f"{seconds // _HOUR:02}:{seconds // 60 % 60:02}" + f":{seconds % 60:02}" * bool(seconds % 60)


def _month_and_day(dates: pd.DatetimeIndex) -> Array:
    """29 February counts as the 28th."""
    keys = np.asarray(100 * dates.month + dates.day)
    return np.where(keys == 229, 228, keys)


_UNITS = {
    "quarter": _Unit(lambda dates: np.asarray(dates.quarter), "Q{}".format),
    "month": _Unit(lambda dates: np.asarray(dates.month), lambda key: _MONTHS[key - 1]),
    "week": _Unit(lambda dates: dates.isocalendar()["week"].to_numpy(int).clip(max=52), "W{:02}".format),
    "day of the year": _Unit(_month_and_day, lambda key: f"{key % 100} {_MONTHS[key // 100 - 1]}"),
    "weekday": _Unit(lambda dates: np.asarray(dates.day_of_week), DAYS.__getitem__),
    "hour": _Unit(lambda dates: _HOUR * np.asarray(dates.hour), _clock),
    "time of day": _Unit(_seconds, _clock),
    "hour of the week": _Unit(
        lambda dates: np.asarray(_DAY * dates.day_of_week + _HOUR * dates.hour),
        lambda key: f"{DAYS[key // _DAY]} {_clock(key % _DAY)}",
    ),
    "time of the week": _Unit(
        lambda dates: _DAY * np.asarray(dates.day_of_week) + _seconds(dates),
        lambda key: f"{DAYS[key // _DAY]} {_clock(key % _DAY)}",
    ),
}


@dataclass(frozen=True)
class Seasons:
    """Their effects sum to 0, so the design has a column for each but the last, which is -1 in all of them."""

    unit: str  # of the calendar, or POSITION
    keys: tuple[int, ...]  # rising: the unit's value in each season

    @classmethod
    def learn(cls, count: int, index: pd.Index) -> "Seasons":
        """The division of the calendar that has so many seasons for these dates; or else a cycle of so many rows."""
        fitting = (seasons for seasons in divisions(index) if len(seasons.keys) == count)
        return next(fitting, cls(POSITION, tuple(range(1, count + 1))))

    @property
    def dated(self) -> bool:
        return self.unit != POSITION

    @property
    def labels(self) -> tuple[str | int, ...]:
        return tuple(map(_UNITS[self.unit].label, self.keys)) if self.dated else self.keys

    def places(self, index: pd.Index, first_row: int = 0) -> Array:
        """Each label's season, from 0. It is -1 for a date in none, such as a Saturday among weekdays."""
        if not self.dated:
            return (first_row + np.arange(len(index))) % len(self.keys)
        dates = _dates(index)
        if dates is None:
            raise DataError(f"The seasons go by the {self.unit}, so they need dates, not labels such as {index[-1]!r}.")
        return pd.Index(self.keys).get_indexer(_UNITS[self.unit].key(dates))

    def columns(self, index: pd.Index, first_row: int = 0) -> Array:
        within = self.places(index, first_row)[:, None] == np.arange(len(self.keys))
        return within[:, :-1].astype(float) - within[:, -1:]

    def require_seen(self, columns: Array) -> None:
        """Each season must be among the rows of these columns."""
        seen = np.r_[(columns > 0).any(axis=0), (columns < 0).any()]
        if seen.all():
            return
        unseen = [label for label, there in zip(self.labels, seen, strict=True) if not there]
        shown = ", ".join(map(str, unseen[:4])) + ", ..." * (len(unseen) > 4)
        undated = f" For a cycle of {len(self.keys)} rows, give the series without its dates." * self.dated
        raise DataError(
            f"season={len(self.keys)} goes by the {self.unit}, and no modelled value is in {shown}. "
            f"Use more data, or season={seen.sum()} if the series has only so many.{undated}"
        )


def divisions(index: pd.Index) -> Iterator[Seasons]:
    """The ways to divide the calendar that suit the dates' spacing. Of two with as many seasons, the first is meant."""
    dates = _dates(index)
    if dates is None:
        return
    step = usual_step(dates) if len(dates) > 1 or dates.freq is not None else 1.0
    if is_within_days(dates):
        yield Seasons("hour", tuple(range(0, _DAY, _HOUR)))
        yield from (_usual(unit, dates) for unit in ("time of day", "hour"))
        yield Seasons("hour of the week", tuple(range(0, 7 * _DAY, _HOUR)))
        yield _usual("time of the week", dates)
    if step < 6:
        days = dates.tz_localize(None).normalize().unique()
        yield Seasons("weekday", tuple(np.flatnonzero(open_weekdays(days)).tolist()))
        yield Seasons("weekday", tuple(range(7)))
    if is_within_days(dates):
        return
    if step < 2:
        yield _usual("day of the year", pd.date_range("2001-01-01", "2001-12-31"))
    if step < 8:
        yield Seasons("week", tuple(range(1, 53)))
    if step < 32:
        yield Seasons("month", tuple(range(1, 13)))
    if step < 93:
        yield Seasons("quarter", (1, 2, 3, 4))
    if dates[-1] - dates[0] > pd.Timedelta(days=366) and step > 27:  # half years, or a year with months off
        yield _usual("month", dates)


def _usual(unit: str, dates: pd.DatetimeIndex) -> Seasons:
    """The seasons that the dates have more than now and then."""
    keys, counts = np.unique(_UNITS[unit].key(dates), return_counts=True)
    return Seasons(unit, tuple(keys[counts > counts.max() / 4].tolist()))


def _dates(index: pd.Index) -> pd.DatetimeIndex | None:
    """With digits such as 202401 too."""
    dates = as_dates(index)
    return read_labels(index) if dates is None and as_numbers(index) is not None else dates

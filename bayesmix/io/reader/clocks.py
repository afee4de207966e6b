"""A column of dates and times, taken apart so that each different day and time of day is read only once."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayesmix.arrays import Array
from bayesmix.data.stamps import Stamp
from bayesmix.io.reader.periods import Period, Span, period, stamp
from bayesmix.io.reader.texts import Texts, are_digits, characters, distinct, matching

_MIDNIGHT = Stamp((2000, 1, 1))


class Written(NamedTuple):
    """`days` are the different dates in the order of their first appearance. The arrays have an entry for each row."""

    days: list[str]
    periods: list[Period | None]  # of `days`
    codes: Array  # places in `days`
    seconds: Array
    offsets: Array  # NaN where none is written

    def first_row(self, day: int) -> int:
        return int((self.codes == day).argmax())


def take_apart(texts: Texts) -> Written:
    cuts = _cuts(texts)
    written, sound = _apart(texts, cuts)
    return written if sound[cuts > 0].all() else _apart(texts, np.where(sound, cuts, 0))[0]


def _cuts(texts: Texts) -> Array:
    """The byte at which each cell's time begins, or 0 for a cell that is read whole."""
    colons = pc.find_substring(texts, ":").to_numpy()
    if (colons > 0).any():
        before, tens, units = (characters(texts, colons - back) for back in (3, 2, 1))
        two_digits = are_digits(tens) & ((before == ord(" ")) | (before == ord("T")))
        return np.where((two_digits | (tens == ord(" "))) & are_digits(units) & (colons > 3), colons - 2, 0)
    return 8 * matching(texts, r"^\d{8}[ T]?\d{4}(?:\d\d)?$")


def _apart(texts: Texts, cuts: Array) -> tuple[Written, Array]:
    """And which rows gave both a day and a time."""
    whole = texts.view(pa.binary())
    heads, tails = whole, pa.repeat(b"", len(texts))
    for cut in np.flatnonzero(np.bincount(cuts))[::-1].tolist():
        if cut and (cuts == cut).all():
            heads, tails = pc.binary_slice(whole, 0, cut), pc.binary_slice(whole, cut, 1 << 16)
        elif cut:
            heads = pc.if_else(cuts == cut, pc.binary_slice(whole, 0, cut), heads)
            tails = pc.if_else(cuts == cut, pc.binary_slice(whole, cut, 1 << 16), tails)
    (days, codes), (clocks, clock_codes) = distinct(heads.view(pa.string())), distinct(tails.view(pa.string()))
    periods = [period(day[:-1] if day[-1:] in " T" and day[-2:-1].isdigit() else day) for day in days]
    times = [_time(clock) for clock in clocks]
    is_day = np.array([found is not None and found.span is Span.DAY for found in periods])
    sound = is_day[codes] & np.array([time is not None for time in times])[clock_codes]
    own, added = _clock_readings([found and found.start for found in periods]), _clock_readings(times)
    seconds = own[0].take(codes) + added[0].take(clock_codes)
    return Written(days, periods, codes, seconds, np.fmax(own[1].take(codes), added[1].take(clock_codes))), sound


def _time(clock: str) -> Stamp | None:
    found = stamp(f"20000101 {clock.lstrip(' T')}") if clock else _MIDNIGHT
    return found if found is not None and found.fields == _MIDNIGHT.fields else None


def _clock_readings(stamps: list[Stamp | None]) -> Array:
    """Seconds and offsets."""
    return np.array([(found or _MIDNIGHT)[2:] for found in stamps], dtype=float).T


def with_times(days: Array, seconds: Array, offsets: Array) -> tuple[pd.DatetimeIndex, list[str]]:
    """Daily data keep their local dates. Within a day, times are kept, in UTC if they have offsets."""
    midnights = days.astype("M8[us]")
    if not _several_a_day(days, seconds):
        dropped = bool(seconds.any() or np.nan_to_num(offsets).any())
        return pd.DatetimeIndex(midnights), ["Times of day and offsets were dropped."] * dropped
    if np.isnan(offsets).any():
        return pd.DatetimeIndex(midnights + _microseconds(seconds)), []
    return pd.DatetimeIndex(midnights + _microseconds(seconds - offsets), tz="UTC"), ["Times are in UTC."]


def _several_a_day(days: Array, seconds: Array) -> bool:
    if (days[1:] < days[:-1]).any() and (days[1:] > days[:-1]).any():
        order = days.argsort(kind="stable")
        days, seconds = days[order], seconds[order]
    return bool(((days[1:] == days[:-1]) & (seconds[1:] != seconds[:-1])).any())


def _microseconds(seconds: Array) -> Array:
    return (seconds * 1e6).round().astype(np.int64).view("m8[us]")

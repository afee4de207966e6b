"""Single labels, time zones and frequencies as JSON. A label that JSON lacks is {tag: content}."""

import datetime
import decimal
import uuid
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from dateutil.relativedelta import weekday

_OFFSETS = {name: getattr(pd.offsets, name) for name in pd.offsets.__all__}


def zone_name(zone: datetime.tzinfo | None) -> str | None:
    """A name that pandas reads back."""
    if zone is None:
        return None
    if file := getattr(zone, "_filename", None):
        return "dateutil/" + file.rpartition("zoneinfo/")[2]
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):  # zoneinfo, pytz
        return str(name)
    offset = zone.utcoffset(None)
    return "UTC" if offset is None else str(datetime.timezone(offset))


def _moment(value: datetime.datetime) -> list[Any]:
    stamp = pd.Timestamp(value)
    return [int(stamp.asm8.view("int64")), stamp.unit, zone_name(stamp.tz)]


def _timestamp(count: int, unit: Any, zone: str | None) -> pd.Timestamp:
    stamp = pd.Timestamp(np.datetime64(count, unit))
    return stamp if zone is None else stamp.tz_localize("UTC").tz_convert(zone)


def _offset_parts(offset: Any) -> list[Any]:
    options = {name: encode(value) for name, value in offset.kwds.items() if name != "calendar"}
    if isinstance(calendar := offset.kwds.get("calendar"), np.busdaycalendar):
        options["weekmask"] = encode(offset.weekmask if _same_week(offset) else calendar.weekmask.tolist())
    return [type(offset).__name__, offset.n, offset.normalize, options]


def _same_week(offset: Any) -> bool:
    return bool((np.busdaycalendar(offset.weekmask).weekmask == offset.calendar.weekmask).all())


def _offset(name: str, n: int, normalize: bool, options: dict[str, Any]) -> Any:
    return _OFFSETS[name](n, normalize, **{key: decode(value) for key, value in options.items()})


# tag: (type, to content, from content); a subclass comes before its base
_KINDS: dict[str, tuple[type, Callable[[Any], list[Any]], Callable[..., Any]]] = {
    "NA": (type(pd.NA), lambda _: [], lambda: pd.NA),
    "NaT": (type(pd.NaT), lambda _: [], lambda: pd.NaT),
    "float": (float, lambda v: [str(v)], float),
    "complex": (complex, lambda v: [str(v)], complex),
    "decimal": (decimal.Decimal, lambda v: [str(v)], decimal.Decimal),
    "uuid": (uuid.UUID, lambda v: [str(v)], uuid.UUID),
    "bytes": (bytes, lambda v: [v.hex()], bytes.fromhex),
    "tuple": (tuple, lambda v: [*map(encode, v)], lambda *items: tuple(map(decode, items))),
    "list": (list, lambda v: [*map(encode, v)], lambda *items: [*map(decode, items)]),
    "timestamp": (pd.Timestamp, _moment, _timestamp),
    "datetime": (datetime.datetime, _moment, lambda *parts: _timestamp(*parts).to_pydatetime()),
    "date": (datetime.date, lambda v: [v.isoformat()], datetime.date.fromisoformat),
    "time": (datetime.time, lambda v: [v.isoformat()], datetime.time.fromisoformat),
    "datetime64": (np.datetime64, lambda v: [str(v)], np.datetime64),
    "duration": (
        pd.Timedelta,
        lambda v: [int(v.asm8.view("int64")), v.unit],
        lambda count, unit: pd.Timedelta(np.timedelta64(count, unit)),
    ),
    "timedelta": (datetime.timedelta, lambda v: [v.days, v.seconds, v.microseconds], datetime.timedelta),
    "period": (pd.Period, lambda v: [v.ordinal, v.freqstr], lambda n, freq: pd.Period(ordinal=n, freq=freq)),
    "interval": (
        pd.Interval,
        lambda v: [encode(v.left), encode(v.right), v.closed],
        lambda left, right, closed: pd.Interval(decode(left), decode(right), closed),
    ),
    "offset": (pd.offsets.BaseOffset, _offset_parts, _offset),
    "weekday": (weekday, lambda v: [v.weekday, v.n], weekday),
}


def encode(label: Any) -> Any:
    """A label of an unknown type becomes its text."""
    if isinstance(label, np.timedelta64):
        label = pd.Timedelta(label)
    elif isinstance(label, np.ndarray | np.number | np.bool_):
        label = label.tolist()
    if label is None or isinstance(label, str | int) or (isinstance(label, float) and np.isfinite(label)):
        return label
    return next(
        ({tag: parts(label)} for tag, (kind, parts, _) in _KINDS.items() if isinstance(label, kind)), str(label)
    )


def decode(stored: Any) -> Any:
    if not isinstance(stored, dict):
        return stored
    ((tag, content),) = stored.items()
    return _KINDS[tag][2](*content)

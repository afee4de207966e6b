"""Any pandas index as a JSON description and arrays of numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesmix.errors import warn
from bayesmix.storage import labels

_CF_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}


def store(index: pd.Index, name: str, dim: str) -> tuple[dict[str, Any], dict[str, xr.Variable]]:
    """The description, and the variables that it names. It warns unless they give back the same index."""
    variables: dict[str, xr.Variable] = {}
    try:
        description = _describe(index, name, dim, variables)
        again = restore(description, variables)
        if again.equals(index) and again.names == index.names:
            return description, variables
    except (LookupError, TypeError, ValueError):
        description, variables = {"kind": "labels", "dtype": "str", "labels": [*map(str, index)], "name": None}, {}
    warn(
        f"The file cannot hold this index ({index.dtype}) exactly: some of its labels or names are saved as text. "
        "Use dates, numbers or strings."
    )
    return description, variables


def _describe(index: Any, name: str, dim: str, variables: dict[str, xr.Variable]) -> dict[str, Any]:
    def array(values: Any, suffix: str = "", **attributes: str) -> str:
        variables[name + suffix] = xr.Variable(dim, np.asarray(values), attributes)
        return name + suffix

    def part(other: pd.Index, suffix: str) -> dict[str, Any]:
        return _describe(other, name + suffix, f"{name}{suffix}_row", variables)

    fields: dict[str, Any]
    if isinstance(index, pd.RangeIndex):
        fields = {"kind": "range", "range": [index.start, index.stop, index.step]}
    elif isinstance(index, pd.MultiIndex):
        levels = [part(level, f"_level{i}") for i, level in enumerate(index.levels)]
        codes = [array(codes, f"_codes{i}") for i, codes in enumerate(index.codes)]
        fields = {"kind": "multi", "levels": levels, "codes": codes}
    elif isinstance(index, pd.CategoricalIndex):
        categories = part(index.categories, "_categories")
        fields = {"kind": "categorical", "categories": categories, "ordered": bool(index.ordered)}
        fields["codes"] = array(index.codes, "_codes")
    elif isinstance(index, pd.IntervalIndex):
        fields = {"kind": "interval", "left": part(index.left, "_left"), "right": part(index.right, "_right")}
        fields["closed"] = index.closed
    elif isinstance(index, pd.PeriodIndex):
        fields = {"kind": "period", "freq": labels.encode(index.freq), "values": array(index.asi8)}
    elif isinstance(index, pd.DatetimeIndex):
        fields = {"kind": "datetime", "unit": index.unit, "tz": labels.zone_name(index.tz)}
        values = array(index.asi8, units=f"{_CF_UNITS[index.unit]} since 1970-01-01", calendar="proleptic_gregorian")
        fields |= {"freq": labels.encode(index.freq), "values": values}
    elif isinstance(index, pd.TimedeltaIndex):
        fields = {"kind": "timedelta", "unit": index.unit, "freq": labels.encode(index.freq)}
        fields["values"] = array(index.asi8)
    elif isinstance(index.dtype, np.dtype) and index.dtype.kind in "iuf":
        fields = {"kind": "numbers", "values": array(index)}
    else:
        fields = {"kind": "labels", "dtype": str(index.dtype), "labels": [*map(labels.encode, index)]}
    return fields | {"name": labels.encode(index.name)}


def restore(description: dict[str, Any], variables: Mapping[Any, Any]) -> pd.Index:
    index = _unnamed(description, variables)
    return index if isinstance(index, pd.MultiIndex) else index.set_names([labels.decode(description["name"])])


def _unnamed(fields: dict[str, Any], variables: Mapping[Any, Any]) -> pd.Index:
    values: Any = variables[fields["values"]].to_numpy() if "values" in fields else None
    freq = labels.decode(fields.get("freq"))
    match fields["kind"]:
        case "range":
            return pd.RangeIndex(*fields["range"])
        case "multi":
            levels = [restore(level, variables) for level in fields["levels"]]
            codes = [variables[name].to_numpy() for name in fields["codes"]]
            return pd.MultiIndex(levels, codes, names=[level.name for level in levels])
        case "categorical":
            dtype = pd.CategoricalDtype(restore(fields["categories"], variables), fields["ordered"])
            return pd.CategoricalIndex(pd.Categorical.from_codes(variables[fields["codes"]].to_numpy(), dtype=dtype))
        case "interval":
            left, right = (restore(fields[side], variables) for side in ("left", "right"))
            return pd.IntervalIndex.from_arrays(left, right, fields["closed"])
        case "period":
            return pd.PeriodIndex.from_ordinals(values, freq=freq)
        case "datetime":
            dates = pd.DatetimeIndex(values.view(f"datetime64[{fields['unit']}]"))
            zoned = dates if fields["tz"] is None else dates.tz_localize("UTC").tz_convert(fields["tz"])
            return pd.DatetimeIndex(zoned, freq=freq)
        case "timedelta":
            return pd.TimedeltaIndex(values.view(f"timedelta64[{fields['unit']}]"), freq=freq)
        case "numbers":
            return pd.Index(values)
        case "labels":
            return pd.Index([*map(labels.decode, fields["labels"])], dtype=fields["dtype"], tupleize_cols=False)
    raise ValueError(f"Unknown kind of index {fields['kind']!r}.")

"""CSV files that a spreadsheet opens as they were written."""

import pandas as pd

_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def _inert(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and (value.lstrip(" ")).startswith(_STARTS_A_FORMULA) else value


def as_csv(frame: pd.DataFrame) -> bytes:
    """One header row, and the index as columns. Text that could run as a formula gets an apostrophe before it."""
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    flat = frame.set_axis(names, axis=1)
    if any(frame.index.names) or not isinstance(frame.index, pd.RangeIndex):
        flat = flat.reset_index(allow_duplicates=True)
    for position, dtype in enumerate(flat.dtypes):
        if dtype.kind == "O":
            flat.isetitem(position, flat.iloc[:, position].astype(object).map(_inert))
    text = flat.rename(columns=_inert).to_csv(index=False, lineterminator="\n")
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "replace")  # Excel needs the mark to see UTF-8

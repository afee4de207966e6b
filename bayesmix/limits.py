"""Sizes past which a request is refused at once, instead of exhausting time or memory."""

import os

REGIMES = 32
ORDER = 400
STATES = 4096
"""Filter states: k^(p + 1) in Hamilton's mean form."""
SERIES = 100
PARAMETERS = 5_000
ROWS = 10_000_000
CELLS = 100_000_000
"""Dates times states times series."""
HORIZON = 100_000
FORECAST_VALUES = 200_000_000
"""Paths times steps times series."""
FILE_BYTES = 256 * 2**20
UNPACKED_BYTES = 2**30
"""What a workbook unpacks to."""
SHEET_CELLS = 50_000_000
"""Rows times columns of a table in a file, empty cells included."""


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

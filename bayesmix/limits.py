"""Sizes past which a request is refused at once, instead of exhausting time or memory."""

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

"""`Check`: one finding about a fit."""

from typing import Literal, NamedTuple


class Check(NamedTuple):
    """A "problem" means that the numbers may be wrong; a "caution", that the model misses something."""

    name: str
    status: Literal["ok", "caution", "problem"]
    finding: str
    advice: str = ""

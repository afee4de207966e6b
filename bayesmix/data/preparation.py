"""What a model asks to be done to a series before it is modelled."""

import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from bayesmix.errors import one_of, whole_number

type Missing = Literal["error", "skip"]
type Transform = Literal["log", "sqrt"] | float | None

_MOST_DIFFERENCES = 2
_LARGEST_EXPONENT = 3


class HeldBack(NamedTuple):
    """What models of one series all condition on, so that they score the same dates."""

    rows: int  # at the start
    lags: tuple[int, ...] = ()  # of the series as given: a date is scored only if these are there


@dataclass(frozen=True)
class Preparation:
    missing: Missing = "error"
    transform: Transform = None
    difference: int = 0

    def __post_init__(self) -> None:
        one_of("value for missing", self.missing, ("error", "skip"))
        whole_number("difference", self.difference, 0, _MOST_DIFFERENCES)
        if isinstance(self.transform, str):
            one_of("transform", self.transform, ("log", "sqrt"))
        elif self.transform is not None and not _is_exponent(self.transform):
            raise ValueError(
                f'transform must be "log", "sqrt" or a Box-Cox exponent from -{_LARGEST_EXPONENT} to '
                f"{_LARGEST_EXPONENT}, not {self.transform!r:.60}."
            )

    @property
    def gaps(self) -> bool:
        """Whether the design says which dates are scored."""
        return self.missing == "skip"

    def models_alike(self, other: "Preparation") -> bool:
        """Whether parameters mean the same under both."""
        return (self.transform, self.difference) == (other.transform, other.difference)

    def given_lags(self, lags: Iterable[int]) -> set[int]:
        """The lags of the series as given that lie behind a modelled value and these lags of it."""
        return {lag + back for lag in (0, *lags) for back in range(self.difference + 1)} - {0}


def _is_exponent(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and abs(float(value)) <= _LARGEST_EXPONENT

"""What a model asks to be done to a series before it is modelled."""

from dataclasses import dataclass
from typing import Literal

type Missing = Literal["error", "skip"]
type Transform = Literal["log", "sqrt"] | float | None


@dataclass(frozen=True)
class Preparation:
    missing: Missing = "error"
    transform: Transform = None
    difference: int = 0

    @property
    def gaps(self) -> bool:
        """Whether the design says which dates are scored."""
        return self.missing == "skip"

"""Rising functions that take a series to the scale on which it is modelled, and back."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from bayesmix.arrays import Array
from bayesmix.data.table import Table
from bayesmix.errors import DataError

_LARGEST_LOG = 230.0  # so that what comes back, and its square, stay within a float


class Transformation(ABC):
    """The last axis of any argument is the series. `xp` is NumPy, or PyTensor for a symbolic one."""

    linear: ClassVar[bool] = False

    @abstractmethod
    def forward(self, values: Any, xp: Any = np) -> Any: ...

    @abstractmethod
    def inverse(self, transformed: Array) -> Array:
        """What lies beyond the range of `forward` goes to the nearest end."""

    @abstractmethod
    def log_slope(self, values: Any, xp: Any = np) -> Any: ...

    @abstractmethod
    def allows(self, values: Array) -> Array: ...

    @abstractmethod
    def has_moment(self, order: int, power: Array, rate: Array) -> Array:
        """Whether the inverse has it, if the transformed value exceeds w with chance w^-power, or exp(-rate w)."""

    @property
    def lowest(self) -> float:
        """Of what the inverse gives."""
        return 0.0

    def of_series(self, position: int) -> Self:
        return self

    def require(self, series: Table, what: str) -> None:
        if (bad := ~self.allows(series.values) & ~np.isnan(series.values)).any():
            row, column = np.argwhere(bad)[0]
            count = f", the first of {bad.sum():,} such values" * int(bad.sum() > 1)
            raise DataError(
                f"{what} is {series.values[row, column]:g} {series.where(row, column)}{count}, which {self} cannot "
                'take. "log" and negative exponents need values above 0; "sqrt" and positive ones allow 0 too.'
            )


@dataclass(frozen=True)
class Identity(Transformation):
    linear = True

    def forward(self, values: Any, xp: Any = np) -> Any:
        return values

    def inverse(self, transformed: Array) -> Array:
        return transformed

    def log_slope(self, values: Any, xp: Any = np) -> Any:
        return xp.zeros_like(values)

    def allows(self, values: Array) -> Array:
        return np.ones(values.shape, bool)

    def has_moment(self, order: int, power: Array, rate: Array) -> Array:
        return power > order

    @property
    def lowest(self) -> float:
        return -np.inf


@dataclass(frozen=True)
class Log(Transformation):
    def forward(self, values: Any, xp: Any = np) -> Any:
        return xp.log(values)

    def inverse(self, transformed: Array) -> Array:
        return np.exp(np.minimum(transformed, _LARGEST_LOG))

    def log_slope(self, values: Any, xp: Any = np) -> Any:
        return -xp.log(values)

    def allows(self, values: Array) -> Array:
        return values > 0

    def has_moment(self, order: int, power: Array, rate: Array) -> Array:
        return rate > order

    def __str__(self) -> str:
        return 'transform="log"'


@dataclass(frozen=True)
class BoxCox(Transformation):
    """(y^exponent - 1) / exponent. At 0 its slope is 0 or infinite, so a zero takes the slope at `near_zero`."""

    exponent: float
    near_zero: tuple[float, ...]  # by series

    def forward(self, values: Any, xp: Any = np) -> Any:
        with np.errstate(divide="ignore"):
            return xp.expm1(self.exponent * xp.log(values)) / self.exponent

    def inverse(self, transformed: Array) -> Array:
        with np.errstate(divide="ignore"):
            logs = np.log1p(np.maximum(self.exponent * transformed, -1.0)) / self.exponent
        return np.exp(np.minimum(logs, _LARGEST_LOG))

    def log_slope(self, values: Any, xp: Any = np) -> Any:
        return (self.exponent - 1) * xp.log(xp.where(values > 0, values, np.array(self.near_zero)))

    def allows(self, values: Array) -> Array:
        return values >= 0 if self.exponent > 0 else values > 0

    def has_moment(self, order: int, power: Array, rate: Array) -> Array:
        """Under a negative exponent the inverse is infinite beyond a finite point, which every law can pass."""
        return np.broadcast_arrays(power, rate)[0] * self.exponent > order

    def of_series(self, position: int) -> Self:
        return replace(self, near_zero=(self.near_zero[position],))

    def __str__(self) -> str:
        return f"transform={self.exponent:g}"


@dataclass(frozen=True)
class SquareRoot(BoxCox):
    """The plain root, without Box and Cox's shift and stretch."""

    def forward(self, values: Any, xp: Any = np) -> Any:
        return xp.sqrt(values)

    def inverse(self, transformed: Array) -> Array:
        return np.clip(transformed, 0.0, np.exp(_LARGEST_LOG / 2)) ** 2

    def log_slope(self, values: Any, xp: Any = np) -> Any:
        return super().log_slope(values, xp) - np.log(2.0)

    def __str__(self) -> str:
        return 'transform="sqrt"'


def transformation(asked: str | float | None, near_zero: Array) -> Transformation:
    if asked is None:
        return Identity()
    if asked in ("log", 0):
        return Log()
    own = tuple(near_zero.tolist())
    return SquareRoot(0.5, own) if asked == "sqrt" else BoxCox(float(asked), own)


def half_least(values: Array) -> Array:
    """Half of each column's least positive value: what a zero may have been rounded from."""
    least = values.min(axis=0, where=values > 0, initial=np.inf)
    return np.where(np.isfinite(least), least, 1.0) / 2

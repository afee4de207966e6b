"""A user's variance recursion. What a built-in one has in closed form is found from its average step."""

from dataclasses import dataclass

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import Parameter
from bayesmix.core.workspace import Sizes
from bayesmix.kernels.building.compile import Kernel
from bayesmix.kernels.custom import NORMAL_POINTS, NORMAL_WEIGHTS, mean_step_kernel, recursion_kernels
from bayesmix.kernels.plan import VARIANCE_STEP
from bayesmix.parts.custom import descriptions
from bayesmix.parts.custom.parameters import bounds_of, jittered, placed
from bayesmix.parts.variances.recursion import Recursion

_RANGE = 1e-30, 1e30  # within which a long-run variance is looked for
_NORMAL = NORMAL_POINTS, NORMAL_WEIGHTS
_ONE_SD = np.array([-1.0, 1.0]), np.array([0.5, 0.5])


@dataclass(frozen=True, repr=False)
class CustomRecursion(Recursion):
    given: descriptions.Recursion

    def __repr__(self) -> str:
        return f"CustomRecursion({self.name!r})"

    @property
    def name(self) -> str:
        return self.given.name

    @property
    def kernels(self) -> tuple[Kernel, Kernel, Kernel]:
        return recursion_kernels(self.given.step, bounds_of(self.given.parameters))

    def width(self, series: int) -> int:
        return len(self.given.parameters)

    def parameters(self, sizes: Sizes, at: int, shared: frozenset[str]) -> list[Parameter]:
        slots = at + self.width(1) * np.arange(sizes.k)
        return [placed(parameter, slots + position) for position, parameter in enumerate(self.given.parameters)]

    def at_levels(self, levels: Array, number: int | None, rng: np.random.Generator) -> Values:
        """A random start that would not settle is pulled back to the usual one."""
        parameters = self.given.parameters
        usual = np.tile([float(parameter.start) for parameter in parameters], (len(levels), 1))
        rows = usual if number == 0 else np.column_stack([jittered(one, len(levels), rng) for one in parameters])
        for _ in range(5):
            rows = np.where(self.persistence(rows)[:, None] < 1, rows, (rows + usual) / 2)
        return {one.name: rows[:, i] * levels ** (one.units / 2) for i, one in enumerate(parameters)}

    def _mean_step(self, scales: Array, variances: Array | float, points: tuple[Array, Array] = _NORMAL) -> Array:
        rows = np.array(scales.reshape(-1, scales.shape[-1]), order="C")
        given = np.array(np.broadcast_to(variances, scales.shape[:-1])).ravel()
        return mean_step_kernel(self.kernels[2])(rows, given, *points).reshape(scales.shape[:-1])

    def first(self, scales: Array, backcast: Array) -> Array:
        return self._mean_step(scales, backcast[0], _ONE_SD)[..., None]

    def long_run(self, scales: Array) -> Array:
        """Where the average step under normal errors leaves the variance as it is, by bisection of its log."""
        low, high = (np.full(scales.shape[:-1], np.log(end)) for end in _RANGE)
        for _ in range(45):
            middle = (low + high) / 2
            rises = self._mean_step(scales, np.exp(middle)) > np.exp(middle)
            low, high = np.where(rises, middle, low), np.where(rises, high, middle)
        return np.exp(high)

    def persistence(self, scales: Array) -> Array:
        """The slope of the average step at the long-run variance."""
        level = self.long_run(scales)
        return (self._mean_step(scales, 1.001 * level) - self._mean_step(scales, 0.999 * level)) / (0.002 * level)

    def settled(self, scales: Array) -> float:
        levels = self.long_run(scales)
        settles = (levels > 10 * _RANGE[0]) & (levels < _RANGE[1] / 10)
        return float(levels[settles].min()) if settles.any() else 1.0

    def verify(self) -> None:
        """Compile it, and raise if a fit would depend on the units of the data."""
        step, parameters, factor = self.kernels[2], self.given.parameters, 7.0
        VARIANCE_STEP.address(step)
        rng = np.random.default_rng(0)
        usual, powers = np.array([(one.start, one.units) for one in parameters], float).T.copy()
        if not all(step(usual, 0, error, 1.0) > 0 for error in (-2.0, 0.0, 2.0)):
            raise ValueError(f"The step of {self.name!r} must give a positive variance at its parameters' starts.")
        near = (usual + np.array([jittered(one, 1, rng)[0] for one in parameters])) / 2  # a start of 0 hides its units
        for error in (-1.3, 0.4):
            rescaled = step(near * factor**powers, 0, factor * error, factor**2 * 0.8) / factor**2
            if not np.isclose(rescaled, step(near, 0, error, 0.8), rtol=1e-8, equal_nan=True):
                raise ValueError(
                    f"The step of {self.name!r} depends on the units of the data. Give each parameter its `units` "
                    "(2 for one that is added to a variance), and use no constant that has any."
                )

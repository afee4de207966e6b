"""What an emission must provide: each regime's density, composed of a mean, a variance and laws."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import Parameter
from bayesmix.core.protocols.law import Law, Shape
from bayesmix.core.protocols.mean import Mean
from bayesmix.core.protocols.variance import Variance
from bayesmix.core.workspace import Blocks, Horizon, Workspace
from bayesmix.kernels.building.compile import Kernel
from bayesmix.kernels.plan import Plan


class Ascent(NamedTuple):
    """The short run that every start of the search gets."""

    em_steps: int
    quasi_newton_steps: int
    method: str


BORROWED = Ascent(0, 30, "quasi-Newton from EM starts")  # for a model with no M-step of its own


@dataclass(frozen=True)
class Emission(ABC):
    mean: Mean
    variance: Variance
    laws: tuple[Law, ...]  # by regime

    vector: ClassVar[bool] = False  # whether its data and labelled results have a series dimension
    linear: ClassVar[bool] = True  # whether its moments follow from the expected variances by a linear recursion
    fewest_series: ClassVar[int] = 1
    law_type: ClassVar[type] = Law  # what its laws must be

    @abstractmethod
    def join(self, plan: Plan) -> None:
        """Write its kernels' addresses into the plan."""

    @abstractmethod
    def counterpart(self) -> "Emission":
        """The nearest emission whose M-step is a weighted regression; itself if it is one."""

    @property
    def ascent(self) -> Ascent:
        if self.counterpart() == self:
            return Ascent(20, 15, "EM, then quasi-Newton")
        return BORROWED

    @property
    def starts(self) -> int:
        """How many the search needs. The floor with simpler laws has been through the variance's."""
        floored = any(law.simpler() for law in self.laws)
        return max(self.mean.starts(len(self.laws)), 1 if floored else self.variance.starts)

    @property
    def paths(self) -> Kernel:
        """The kernel that simulates it: see kernels/simulation.py."""
        return self.variance.paths

    def smaller(self) -> Self:
        """Without the last regime."""
        return replace(self, mean=replace(self.mean, orders=self.mean.orders[:-1]), laws=self.laws[:-1])

    def simpler(self) -> list[Self]:
        """With each simpler variance, and with simpler laws, where it has those."""
        laws = tuple(law.simpler() or law for law in self.laws)
        found = [replace(self, variance=variance) for variance in self.variance.simpler()]
        return found if laws == self.laws else [*found, replace(self, laws=laws)]

    def contains(self, other: "Emission") -> bool:
        """Whether this can be the other, given regimes whose orders and laws can."""
        alike = type(other) is type(self) or len(other.laws) == 1  # with one regime the emissions coincide
        return alike and self.mean.contains(other.mean) and self.variance.contains(other.variance)

    @property
    def shapes(self) -> list[Shape]:
        """Those of all the laws, each once."""
        return list(dict.fromkeys(shape for law in self.laws for shape in law.shapes))

    def bounded(self, shape: Shape) -> Shape:
        """Within the range that the variance and every law that uses it need."""
        own = self.variance.bounded(shape)
        for law in self.laws:
            own = law.bounded(own) if shape in law.shapes else own
        return own

    def shape_parameters(self, at: int) -> list[Parameter]:
        found = []
        for shape in self.shapes:
            used = [shape in law.shapes for law in self.laws]
            slots = np.where(used, at + 2 * np.arange(len(self.laws)) + shape.position, -1)
            own = self.bounded(shape)
            found.append(
                Parameter(
                    own.name, slots, (), own.prior, own.start, own.bounds,
                    kind=own.kind, searched=own.searched, absent=np.nan,
                )
            )  # fmt: skip
        return found

    def barely_finite(self, values: Values, margin: float) -> list[str]:
        """The shapes that are within the margin of a bound that is there so that the variance exists."""
        floors = {s.name: floor for s in self.shapes if (floor := self.bounded(s).bounds[0]) > s.bounds[0]}
        return [name for name, floor in floors.items() if np.any(values[name] < floor + margin)]

    def allow_for_peaks(self, values: Values, shapes: Array) -> None:
        """Turn the sds that least squares gave a start into scales, if a law's peak puts the two far apart."""
        if not all(law.smooth for law in self.laws):
            self.variance.rescale(values, 1 / self.law_moments(shapes)[1])

    def information(self, from_curvature: Callable[[], Array], from_scores: Callable[[], Array]) -> Array:
        """A kinked density has no usable second derivative, so its information is the scores' outer product."""
        return from_curvature() if all(law.smooth for law in self.laws) else from_scores()

    def law_moments(self, shapes: Array) -> tuple[Array, Array]:
        """The mean and sd of each (..., regime)'s law at scale 1."""
        pairs = [law.moments(shapes[..., i, 0], shapes[..., i, 1]) for i, law in enumerate(self.laws)]
        means, sds = zip(*pairs, strict=True)
        return np.stack(means, axis=-1), np.stack(sds, axis=-1)

    def law_variable(self, shapes: Array) -> tuple[Array, Array]:
        """For each (..., regime), the shift and stretch that turn z into its law's own variable."""
        return self.variance.law_variable(*self.law_moments(shapes))

    def innovation_moments(self, shapes: Array) -> tuple[Array, Array]:
        """The mean and sd of z for each (..., regime)."""
        means, sds = self.law_moments(shapes)
        shift, stretch = self.variance.law_variable(means, sds)
        return (means - shift) / stretch, sds / stretch

    def innovations(self, shapes: Array, draw: Array, regimes: Array, series: int, rng: np.random.Generator) -> Array:
        """(path, step, series): random z along each path's regimes, under the shapes of its draw."""
        values = np.empty((*regimes.shape, series))
        shift, stretch = self.law_variable(shapes)
        for regime, law in enumerate(self.laws):
            where = regimes == regime
            own = np.repeat(draw, where.sum(axis=1))
            drawn = law.sample(rng, shapes[own, regime, 0], shapes[own, regime, 1], series)
            values[where] = (drawn - shift[own, regime, None]) / stretch[own, regime, None]
        return values

    def expected_variances(self, blocks: Blocks, horizon: Horizon) -> Iterator[Array] | None:
        """See `Variance.expected`."""
        return self.variance.expected(blocks, self.laws, horizon)

    # Each value given the dates before it and, on its own date, the series before it

    def earlier_densities(self, run: Workspace) -> Array:
        """(state, series, date): the log density of the series before each."""
        return np.zeros(run.errors.shape)

    @abstractmethod
    def tails(self, run: Workspace) -> Array:
        """(2, state, series, date): the probability below and above each value."""

    @abstractmethod
    def redrawn(self, run: Workspace, states: Array, rng: np.random.Generator) -> Array:
        """(series, date): a random value in place of each, in these (series, date) states."""

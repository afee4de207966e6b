"""What a variance must provide.

A regime's innovation is `factor * sqrt(h) * z`. The factor is constant in time and h follows a recursion.
Each kind of variance has one or the other, and the defaults here are those for h = 1.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.check import Check
from bayesmix.core.parameter import Parameter
from bayesmix.core.protocols.law import Law, Shape
from bayesmix.core.workspace import Blocks, Horizon, LookAhead, Sizes, Workspace
from bayesmix.kernels.building.compile import Kernel
from bayesmix.kernels.plan import Plan


class Reach(NamedTuple):
    """How far a simulation may take a variance recursion."""

    least: float = 0.0
    greatest: float = np.inf
    largest_news: float = np.inf  # a standardised error beyond this moves the variance no further


UNBOUNDED = Reach()


@dataclass(frozen=True)
class Variance(ABC):
    """`scales` are its entries of theta, (..., regime, entry)."""

    @property
    @abstractmethod
    def name(self) -> str:
        """What a family calls it."""

    def configured(self, order: tuple[int, int], regressors: tuple[str, ...]) -> "Variance":
        """With these numbers of lags, and these columns of exog. Raises if it can have none."""
        if order != (1, 1) or regressors:
            raise ValueError(f"variance={self.name!r} takes no order and no variance_regressors.")
        return self

    @property
    def regressors(self) -> tuple[str, ...]:
        """Its columns of exog."""
        return ()

    def require_regressors(self, values: Array) -> None:
        """Raise if it cannot use these (date, regressor), past or future, in any positive units."""

    # Parameters and kernels

    @abstractmethod
    def width(self, series: int) -> int:
        """Entries of theta for each regime."""

    @abstractmethod
    def parameters(self, sizes: Sizes, at: int, shared: frozenset[str]) -> list[Parameter]:
        """With slots from `at` on. Raises if they cannot be shared so."""

    def bounded(self, shape: Shape) -> Shape:
        """A law's shape, within the range that this variance needs."""
        return shape

    def contains(self, other: "Variance") -> bool:
        """Whether some parameters make this the other."""
        return other == self

    def simpler(self) -> list["Variance"]:
        """Variances that it contains, whose best fits are to be floors of the search."""
        return []

    def starts_like(self, other: "Variance") -> bool:
        """Whether, as the other that it contains, it also has the other's first h and so its likelihood."""
        return True

    def imitate(self, other: "Variance", values: Values, standardised: bool) -> Values:
        """The values of a model with the other variance, with those of the variance in this one's terms."""
        return values

    def starts_from(self, other: "Variance") -> bool:
        """Whether the other's estimates mean enough here to start a search."""
        return self.contains(other) or other.contains(self)

    @abstractmethod
    def join(self, plan: Plan) -> None:
        """Write its kernels' addresses into the plan."""

    @property
    @abstractmethod
    def paths(self) -> Kernel:
        """The kernel that simulates it: see kernels/simulation.py."""

    def tracked(self, series: int) -> tuple[int, ...]:
        """The shape of the h that `paths` records at each step: one number, or one for each series."""
        return ()

    # The scale

    @abstractmethod
    def factors(self, scales: Array) -> Array:
        """(..., regime, series, series): the constant, lower triangular factor."""

    def law_variable(self, means: Array, sds: Array) -> tuple[Array, Array]:
        """For laws with these moments, the shift and stretch that turn z into the law's own variable."""
        return np.zeros_like(means), np.ones_like(sds)

    def by_date(self, run: Workspace) -> Array:
        """(regime, date or 1): h."""
        return np.ones((run.k, 1))

    def dated_factors(self, run: Workspace) -> Array:
        """(regime, series, series, date or 1): what z is multiplied by."""
        return self.factors(run.blocks.scales)[..., None] * np.sqrt(self.by_date(run))[:, None, None]

    def carried(self, run: Workspace) -> Array:
        """(regime, carried): all that the recursion brings to the run's last date, h first."""
        return self.by_date(run)[:, -1:]

    def factors_at(self, scales: Array, carried: Array) -> Array:
        """(..., regime, series, series): what z is multiplied by at a date."""
        return self.factors(scales) * np.sqrt(carried[..., :1, None])

    def long_run(self, scales: Array) -> Array:
        """The h at which a regime would settle if it lasted."""
        return np.ones(scales.shape[:-1])

    def long_run_factors(self, scales: Array) -> Array:
        """(..., regime, series, series): what z would then be multiplied by."""
        return self.factors(scales) * np.sqrt(self.long_run(scales))[..., None, None]

    def absorbing(self, scales: Array, regressors: Array) -> Array:
        """Scales that need no regressors to give the h that these give when the regressors stay at such values."""
        return scales

    def first(self, scales: Array, backcast: Array) -> Array:
        """(..., regime, carried) at the first date, from each series' backcast."""
        return self.long_run(scales)[..., None]

    def with_regressors(self, scales: Array, first: Array, regressors: Array) -> Array:
        """What `first` gave, with what the first date's standardised regressors add to it."""
        return first

    def following(self, scales: Array, ahead: LookAhead) -> Array:
        """(..., regime, carried) at the date after the last."""
        return self.long_run(scales)[..., None]

    def settled(self, scales: Array) -> float | Array:
        """A backcast, for all series or for each, for a simulation that has no data to take one from."""
        return float(self.long_run(scales).min())

    def expected(self, blocks: Blocks, laws: tuple[Law, ...], horizon: Horizon) -> Iterator[Array] | None:
        """E[h ; regime] for each step; None if only paths can tell."""
        return horizon.shares

    def sharpened(self, products: Array, blocks: Blocks, laws: tuple[Law, ...], horizon: Horizon) -> Array:
        """The paths' means of sqrt(h) sqrt(h)' by (step, regime), corrected by whatever is known of them exactly."""
        return products

    def reach(self, y: Array, x: Array) -> Reach:
        """The bounds within which forecasts keep h, from a series and its mean's design on the scored dates."""
        return UNBOUNDED

    # The search

    @property
    def starts(self) -> int:
        """How many the search needs for this variance in a single regime."""
        return 1

    @property
    def warm_up_chance(self) -> float:
        """How often a start first takes some EM steps with constant scales."""
        return 0.0

    @abstractmethod
    def start(self, levels: Array, series: int, number: int, rng: np.random.Generator) -> Values:
        """The parameters of a search's start that give each regime about this squared scale."""

    def from_factors(self, factors: Array, rng: np.random.Generator) -> Values:
        """Any more of a start's parameters, which follow from these constant (regime, series, series) factors."""
        return {}

    @abstractmethod
    def vary(self, values: Values, scales: Array, regime: int, stretch: float, rng: np.random.Generator) -> None:
        """Move one regime's parameters, stretching its scale."""

    def alternatives(self, series: int, rng: np.random.Generator) -> Iterator[Values]:
        """Other starts for a few entries that have optima of their own, whatever the rest. The rest are NaN."""
        yield from ()

    def rescale(self, values: Values, factors: Array) -> None:
        """Allow for a change of law that needs each regime's scale multiplied by these to keep its sd."""

    def unstable(self, run: Workspace) -> bool:
        """Whether a recursion fails to forget its past. The likelihood is then ragged, and its peaks are chance."""
        return False

    def narrow_by_chance(self, run: Workspace, shares: Array) -> Array:
        """For each regime, whether it has collapsed in a way that its scale and its number of dates do not show."""
        return np.zeros(run.k, bool)

    def steadied(self, values: Values) -> Iterator[tuple[Values, Values]]:
        """Stable starts near an unstable optimum, each with masks of the entries to hold."""
        yield from ()

    def pinned(self, values: Values) -> Values:
        """Masks of the estimates that are on a boundary which the optimiser's coordinates do not show."""
        return {}

    # Results and checks

    @abstractmethod
    def typical_scales(self, run: Workspace, shares: Array) -> Array:
        """Each regime's scale on its own dates, in its narrowest direction."""

    def typical_sds(self, run: Workspace, shares: Array) -> Array:
        """(regime, series): the sds on each regime's own dates, for `usual_sds`."""
        return self.typical_scales(run, shares)[:, None]

    @abstractmethod
    def roughness(self, run: Workspace) -> Array:
        """A number for each regime, by which the calmest comes first."""

    def usual_sds(self, implied: Array, typical: Callable[[], Array]) -> Array:
        """(regime, series): the sds that describe the regimes, of those in the long run and on their own dates."""
        return implied

    def persistence(self, scales: Array) -> Array | None:
        """The share of a shock to h that is left a date later; None if h does not move."""
        return None

    def persistence_by_series(self, scales: Array) -> Array | None:
        """(..., series), where the recursions are the series' and not the regimes'."""
        return None

    def figures(self, scales: Array) -> Values:
        """Any more columns for the table of regimes, each (..., regime) and without units."""
        return {}

    def reports_sd(self, laws: tuple[Law, ...]) -> bool:
        """Whether summaries add the innovations' sds, because its parameters could be mistaken for them."""
        return False

    def series_doubts(self, values: Array, regressors: Array) -> list[str]:
        """Reasons to think that this variance does not suit a series (date, series)."""
        return []

    def checks(self, scales: Array, runs_away: Callable[[int, Reach], bool], reach: Reach) -> list[Check]:
        """On a fit's draws. `runs_away(steps, reach)` simulates from the end of its data."""
        return []

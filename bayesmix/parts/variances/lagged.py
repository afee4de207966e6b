"""What the built-in recursions share: an order, regressors, and a level that is linear in its own past.

The level is h, its log or a power of it. See kernels/lagged/ for the entries of theta and for what is carried.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.protocols.variance import Variance
from bayesmix.core.workspace import Workspace
from bayesmix.kernels.building.compile import Kernel
from bayesmix.kernels.lagged.entries import STEP
from bayesmix.kernels.lagged.simulation import lagged_paths
from bayesmix.kernels.plan import VARIANCE_BACK, VARIANCE_PATH, VARIANCE_STEP, Plan
from bayesmix.parts.variances.recursion import Recursion

_EVERY_LOWER_ORDER = 4  # above this, the search's floors go down by halves


class Entries(NamedTuple):
    """Views of the scales, each with a last axis."""

    omega: Array
    alpha: Array
    gamma: Array
    beta: Array  # one lag, at 0, if the order has none
    variance_coef: Array


@dataclass(frozen=True)
class Lagged(Recursion):
    order: tuple[int, int] = (1, 1)  # lags of the error, and of the level
    regressors: tuple[str, ...] = ()

    nests: ClassVar[tuple[str, ...]] = ()  # the names of other recursions that it contains
    lagged_kernels: ClassVar[tuple[Kernel, Kernel, Kernel]]  # like `kernels`, for any order, regressors and gaps

    @abstractmethod
    def level_of(self, scales: Array, h: Array) -> Array:
        """h has one more axis than the regimes."""

    @abstractmethod
    def variance_of(self, scales: Array, level: Array) -> Array: ...

    @abstractmethod
    def news(self, scales: Array, e: Array, h: Array) -> Array:
        """(..., lag): what an error with this variance adds to each later level."""

    @abstractmethod
    def expected_news(self, scales: Array) -> Array:
        """(..., lag): the same for a missing error, as a multiple of its level."""

    def earlier_news(self, scales: Array) -> Array:
        """The same for an error before the first date."""
        return self.expected_news(scales)

    # Parameters and kernels

    def configured(self, order: tuple[int, int], regressors: tuple[str, ...]) -> Variance:
        return replace(self, order=order, regressors=regressors)

    def width(self, series: int) -> int:
        p, q = self.order
        return 1 + 2 * p + max(q, 1) + len(self.regressors)

    def entries(self, scales: Array) -> Entries:
        p, q = self.order
        gamma, beta, coef = 1 + p, 1 + 2 * p, 1 + 2 * p + max(q, 1)
        return Entries(
            scales[..., :1],
            scales[..., 1:gamma],
            scales[..., gamma:beta],
            scales[..., beta:coef],
            scales[..., coef : coef + len(self.regressors)],
        )

    def lags_of(self, name: str) -> int:
        return self.order[1] if name == "beta" else self.order[0]

    def place(self, name: str, k: int, at: int) -> dict[str, Any]:
        """The arguments of `Parameter` that say where one lies. Only an order above 1 gives it a dimension of lags."""
        width = self.width(1)
        slots = getattr(self.entries(at + np.arange(k * width).reshape(k, width)), name)
        own = {"name": name, "rank": Entries._fields.index(name)}
        if name == "variance_coef":
            labels = {"variance_regressor": self.regressors}
            return own | {"slots": slots, "dims": tuple(labels), "labels": labels}
        if slots.shape[1] == 1:
            return own | {"slots": slots[:, 0], "dims": ()}
        return own | {"slots": slots, "dims": ("variance_lag" if name == "beta" else "error_lag",)}

    @property
    def _memory(self) -> int:
        return max(self.order)

    @property
    def _carries_only_h(self) -> bool:
        return self._memory == 1 and not self.regressors

    def join(self, plan: Plan) -> None:
        plain = self._carries_only_h
        path, back, _ = self.kernels if plain and not plan["gaps"] else self.lagged_kernels
        plan["standardised"], plan["arch_lags"], plan["garch_lags"] = True, self.order[0], max(self.order[1], 1)
        plan["variance"], plan["variance_back"] = VARIANCE_PATH.address(path), VARIANCE_BACK.address(back)
        step = VARIANCE_STEP.address(self.kernels[2]) if plain else STEP.address(self.lagged_kernels[2])
        plan["variance_step"] = step

    @property
    def paths(self) -> Kernel:
        return super().paths if self._carries_only_h else lagged_paths

    # Nested models

    def _is_kind_of(self, other: Variance) -> bool:
        return isinstance(other, Lagged) and other.name in (self.name, *self.nests)

    def contains(self, other: Variance) -> bool:
        if not (isinstance(other, Lagged) and self._is_kind_of(other)):
            return False
        enough_lags = all(theirs <= own for theirs, own in zip(other.order, self.order, strict=True))
        return enough_lags and set(other.regressors) <= set(self.regressors)

    def starts_from(self, other: Variance) -> bool:
        return self._is_kind_of(other)

    def simpler(self) -> list[Variance]:
        p, q = self.order
        orders = [(_lower(p), q)] * (p > 1) + [(p, _lower(q))] * (q > 1)
        found: list[Variance] = [replace(self, order=order) for order in orders]
        return [*found, replace(self, regressors=())] if self.regressors else found

    def imitate(self, other: Variance, values: Values, standardised: bool) -> Values:
        assert isinstance(other, Lagged)
        values = dict(values)
        for name in {"alpha", "gamma", "beta"} & set(values):
            if other.lags_of(name) == 1 < self.lags_of(name):
                values[name] = values[name][..., None]
            elif other.lags_of(name) > 1 >= self.lags_of(name):
                values[name] = values[name][..., 0]
        return values

    # The scale

    def by_lag(self, *terms: Array) -> Array:
        """(..., lag): the sum of terms that may have fewer lags."""
        total = np.zeros((*np.broadcast_shapes(*(term.shape[:-1] for term in terms)), self._memory))
        for term in terms:
            total[..., : term.shape[-1]] += term
        return total

    def _kept(self, scales: Array) -> Array:
        return self.expected_news(scales).sum(axis=-1) + self.entries(scales).beta.sum(axis=-1)

    def persistence(self, scales: Array) -> Array:
        return self._kept(scales)

    def long_run(self, scales: Array) -> Array:
        """The variance at the mean level."""
        level = scales[..., :1] / (1 - self._kept(scales)).clip(1e-300)[..., None]
        return self.variance_of(scales, level)[..., 0]

    def absorbing(self, scales: Array, regressors: Array) -> Array:
        absorbed = scales.copy()
        absorbed[..., 0] += self.entries(scales).variance_coef @ regressors
        return absorbed

    def _earlier_terms(self, scales: Array, backcast: Array) -> Array:
        """(..., lag): what a date before the first adds to each later level."""
        return self.by_lag(self.earlier_news(scales), self.entries(scales).beta) * self.level_of(scales, backcast)

    def first(self, scales: Array, backcast: Array) -> Array:
        due = self._earlier_terms(scales, backcast) @ np.tri(self._memory)
        due[..., :1] = self.variance_of(scales, scales[..., :1] + due[..., :1])
        return due

    def with_regressors(self, scales: Array, first: Array, regressors: Array) -> Array:
        if not self.regressors:
            return first
        level = self.level_of(scales, first[..., :1]) + (self.entries(scales).variance_coef @ regressors)[..., None]
        return np.concatenate([self.variance_of(scales, level), first[..., 1:]], axis=-1)

    def carried(self, run: Workspace) -> Array:
        if self._memory == 1:
            return super().carried(run)
        scales, found = run.blocks.scales, np.zeros((run.k, self._memory))
        found[:, 0] = run.variances[:, -1]
        for back in range(1, self._memory):
            found[:, 1 : self._memory - back + 1] += self._terms(run, scales, run.dates - 1 - back)[:, back:]
        return found

    def _terms(self, run: Workspace, scales: Array, date: int) -> Array:
        """(regime, lag): what a date adds to each later level."""
        if date < 0:
            return self._earlier_terms(scales, run.backcast)
        e, h = run.errors[:, :, date], run.variances[:, date, None]
        level = self.level_of(scales, h)
        news = self.news(scales, e, h) if run.scored[0, date] else self.expected_news(scales) * level
        return self.by_lag(news, self.entries(scales).beta * level)

    # The search

    @property
    def starts(self) -> int:
        """The floors of a higher order bring what the starts of the lowest found."""
        return super().starts if self._memory == 1 else 1

    def spread(self, totals: Values, number: int | None, rng: np.random.Generator) -> Values:
        """A start's alpha, gamma and beta, from their sums over lags.

        Unlike any floor, the first start puts most on the last lag of the level.
        """
        found = {name: total for name, total in totals.items() if self.lags_of(name)}
        for name, total in found.items():
            if (lags := self.lags_of(name)) > 1:
                steep = (4.0 if name == "beta" else 1.0) ** np.arange(lags)
                found[name] = np.outer(total, steep / steep.sum() if number == 0 else rng.dirichlet(np.full(lags, 0.5)))
        return found

    def vary(self, values: Values, scales: Array, regime: int, stretch: float, rng: np.random.Generator) -> None:
        usual = self.absorbing(scales, np.ones(len(self.regressors)))  # each has a mean square of 1
        super().vary(values, usual, regime, stretch, rng)


def _lower(lags: int) -> int:
    return lags - 1 if lags <= _EVERY_LOWER_ORDER else max(lags // 2, _EVERY_LOWER_ORDER)

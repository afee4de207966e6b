"""Recursions whose level is a sum of terms that are never negative, and whose parameters share a persistence of 1."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import EDGE, Parameter, Prior
from bayesmix.core.share import Share
from bayesmix.core.workspace import Sizes
from bayesmix.data.prepared import Units
from bayesmix.errors import DataError
from bayesmix.kernels.space import LINEAR, LOG
from bayesmix.parts.variances.lagged import Lagged
from bayesmix.parts.variances.recursion import ALMOST_ONE, memories

_LONGEST_MEMORY = 500  # a simulated level starts at no more than this many times omega


class Term(NamedTuple):
    """A parameter that takes a share of the persistence."""

    name: str
    cost: float  # the persistence that one unit of it uses
    prior: tuple[float, float]  # a Beta's
    cancels: str = ""  # it may be as negative as this term is positive

    def prior_for(self, lags: int, linked: bool) -> Prior:
        """Lags break a stick, so that together they take about the share that one would."""
        (a, b), where = self.prior, " over the range that keeps persistence below 1" * linked
        if lags == 1:
            return Prior("Beta", {"alpha": a, "beta": b}, f"Beta({a:g}, {b:g}){where}")
        if self.cancels:
            return Prior("Beta", {"alpha": a, "beta": b * lags}, f"Beta({a:g}, {b * lags:g}) for each lag{where}")
        each = max(a / lags, 1.0)
        text = f"Dirichlet({each:g} for each lag, {b:g} for what is left){where}"
        return Prior("Beta", {"alpha": each, "beta": b + each * np.arange(lags)[::-1]}, text)


ALPHA, BETA = Term("alpha", 1.0, (1.5, 8.0)), Term("beta", 1.0, (3.0, 1.0))
_LONE_ALPHA = ALPHA._replace(prior=(1.5, 2.0))  # with no beta, it is all the persistence


@dataclass(frozen=True)
class Additive(Lagged):
    terms: ClassVar[tuple[Term, ...]] = (ALPHA, BETA)
    rule: ClassVar[str]  # what the terms must do
    level_units: ClassVar[str] = "s^2"

    def level_unit(self, values: Values, units: Units) -> Any:
        """What a standardised level is multiplied by: a number, or one for each regime."""
        return units.scale[0] ** 2

    def require_regressors(self, values: Array) -> None:
        if negative := [name for name, own in zip(self.regressors, values.T, strict=True) if (own < 0).any()]:
            raise DataError(
                f"The variance regressor {negative[0]!r} has negative values, which could make a {self.name} variance "
                'negative. Use its square or its absolute value, or variance="egarch".'
            )

    def parameters(self, sizes: Sizes, at: int, shared: frozenset[str]) -> list[Parameter]:
        prior = Prior("LogNormal", {"mu": np.log(0.05), "sigma": 1.5}, f"LogNormal(log(0.05 {self.level_units}), 1.5)")
        omega = Parameter(
            **self.place("omega", sizes.k, at), prior=prior, start=0.05, bounds=(0.0, np.inf),
            kind=LOG, searched=(1e-9, 1e5), affine=self._omega_units, looseness=20.0,
        )  # fmt: skip
        terms = [term for term in self.terms if self.lags_of(term.name)]
        terms = [_LONE_ALPHA if term is ALPHA and BETA not in terms else term for term in terms]
        terms.sort(key=lambda term: term.name not in shared)  # a shared one cannot follow a regime's
        shares = [self._share(term, terms[:place], sizes.k, at) for place, term in enumerate(terms)]
        return [omega, *shares, *([self._coefficients(sizes.k, at)] if self.regressors else [])]

    def _omega_units(self, values: Values, units: Units) -> tuple[Any, Any]:
        return 0.0, self.level_unit(values, units)

    def _coefficient_units(self, values: Values, units: Units) -> tuple[Any, Any]:
        unit = self.level_unit(values, units)
        return 0.0, (unit[..., None] if np.ndim(unit) else unit) / units.side_scale[: len(self.regressors)]

    def _coefficients(self, k: int, at: int) -> Parameter:
        prior = Prior("HalfNormal", {"sigma": 0.3}, f"HalfNormal(0.3 {self.level_units} / rms(x))")
        return Parameter(
            **self.place("variance_coef", k, at), prior=prior, bounds=(0.0, np.inf), closed=True,
            kind=LINEAR, searched=(0.0, 100.0), affine=self._coefficient_units, looseness=0.02,
        )  # fmt: skip

    def _share(self, term: Term, earlier: list[Term], k: int, at: int) -> Parameter:
        """A term within the persistence that the earlier ones leave."""
        lags = self.lags_of(term.name)
        share = Share(
            **self.place(term.name, k, at),
            prior=term.prior_for(lags, bool(earlier)),
            bounds=(0.0, 1 / term.cost),
            links={one.name: (-1.0 if one.name == term.cancels else 0.0, -one.cost / term.cost) for one in earlier},
            lags=lags,
            parent_lags={one.name: self.lags_of(one.name) for one in earlier},
            kind=LINEAR,
            searched=(0.0, ALMOST_ONE / term.cost),
            closed=True,
            rule=self.rule,
        )
        return share if max(self.order) == 1 else replace(share, rule=f"{self.rule}, each summed over its lags")

    def at_levels(self, levels: Array, number: int | None, rng: np.random.Generator) -> Values:
        persistence, alpha = memories(len(levels), number, rng)
        if not self.order[1]:
            persistence = alpha = np.maximum(alpha, persistence / 2)
        values = self.spread(self.totals(alpha, persistence - alpha), number, rng)
        base = levels * (1 - persistence)
        if not (count := len(self.regressors)):
            return values | {"omega": base}
        return values | {"omega": base / 2, "variance_coef": np.outer(base / 2, np.full(count, 1 / count))}

    def totals(self, news: Array, memory: Array) -> Values:
        """The terms' sums over lags, from the persistence that errors and earlier levels are to use."""
        return {"alpha": news, "beta": memory}

    def pinned(self, values: Values) -> Values:
        return {"omega": values["omega"] < EDGE}  # it is searched on a log scale, so it only ever approaches 0

    def settled(self, scales: Array) -> float:
        """Near persistence 1, the long-run variance lies far above any usual value."""
        most = self.variance_of(scales, _LONGEST_MEMORY * scales[:, :1])[:, 0]
        return float(np.minimum(self.long_run(scales), most).min())

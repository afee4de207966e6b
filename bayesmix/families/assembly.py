"""From a constructor's arguments to a `Specification`."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesmix import limits
from bayesmix.core.protocols.emission import Emission
from bayesmix.core.protocols.mean import Mean
from bayesmix.core.protocols.switching import Switching
from bayesmix.core.protocols.variance import Variance
from bayesmix.core.specification import Specification
from bayesmix.data.preparation import Missing, Preparation, Transform
from bayesmix.errors import flag, one_of, probability, whole_number
from bayesmix.parts.catalogue import LAWS, RULES, VARIANCES
from bayesmix.parts.emissions.klaassen import Klaassen
from bayesmix.parts.emissions.scalar import Scalar
from bayesmix.parts.emissions.vector import Vector
from bayesmix.parts.means.hamilton import Hamilton
from bayesmix.parts.means.linear import Linear
from bayesmix.parts.switching.change_point import ChangePoint
from bayesmix.parts.variances.covariance import Covariance
from bayesmix.parts.variances.recursion import Recursion

type Orders = int | Sequence[int]
type Dists = str | Sequence[str]
type Priors = Mapping[str, Any] | None

type Drivers = Iterable[str | int]
type Fixed = Mapping[str, ArrayLike] | None

_FORMS: dict[str, type[Mean]] = {"intercept": Linear, "mean": Hamilton}
_RECURSIONS: dict[str, type[Emission]] = {"klaassen": Klaassen, "haas": Scalar}


def plain(value: Any) -> Any:
    """Python's own numbers and tuples, so that arguments compare, print and save alike however they were given."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Iterable) and not isinstance(value, str | Mapping):
        return tuple(map(plain, value))
    return value


def listed(given: Any) -> tuple[Any, ...]:
    """One name or number, or several, each once."""
    if given is None:
        return ()
    given = plain(given)
    return tuple(dict.fromkeys(given)) if isinstance(given, tuple) else (given,)


def column_names(argument: str, given: Any) -> tuple[Any, ...]:
    if isinstance(given, pd.Series | pd.DataFrame):
        raise TypeError(f'{argument} takes names, such as ["x"]. Give the values to the fit, as those columns of exog.')
    return listed(given)


def _driver(given: Any) -> str | int:
    return given if isinstance(given, str) else whole_number("A lag in drivers", given, 1, limits.ORDER)


def _fixed(fixed: Fixed) -> dict[str, Any] | None:
    """Numbers and tuples, with None for a free entry since NaN is not equal to itself.

    An array with labels becomes its entries, so that it is matched by them.
    """
    if fixed is None:
        return None
    if not isinstance(fixed, Mapping):
        raise TypeError(f'fixed must be a dict such as {{"nu": 5}}, not {fixed!r:.60}.')
    found: dict[str, Any] = {}
    for name, given in fixed.items():
        try:
            value = np.asarray(given, dtype=float)
        except (TypeError, ValueError):
            raise ValueError(f"fixed {name} must be a number or an array, not {given!r:.60}.") from None
        if labels := _labels(given):
            entries = (f"{name}[{', '.join(map(str, label))}]" for label in product(*labels))
            found |= {
                key: number for key, number in zip(entries, value.ravel().tolist(), strict=True) if not np.isnan(number)
            }
        else:
            found[str(name)] = plain(np.where(np.isnan(value), None, value))  # type: ignore[call-overload]
    return found or None


def _labels(given: Any) -> list[Iterable[Any]]:
    """Along each axis of an xarray or pandas object that has any."""
    if isinstance(given, pd.Series | pd.DataFrame):
        return [] if all(isinstance(axis, pd.RangeIndex) for axis in given.axes) else given.axes
    return [given[dim].to_numpy() for dim in given.dims] if getattr(given, "indexes", None) else []


def _regime_names(given: Any, k: int) -> tuple[str, ...] | None:
    if given is None:
        return None
    if not isinstance(given, tuple) or not all(isinstance(name, str) and name for name in given):
        raise TypeError(f'regimes must be a list of names such as ["calm", "wild"], not {given!r:.60}.')
    if len(set(given)) != k or len(given) != k:
        raise ValueError(f"regimes must have a different name for each of the {k} regimes, not {list(given)}.")
    return given


class Common(NamedTuple):
    """The arguments that every family takes."""

    intercept: bool
    shared: tuple[str, ...]
    priors: Priors
    weekdays: bool
    pca: int | float | None
    regimes: tuple[str, ...] | None
    sort_by: str | None
    fixed: dict[str, Any] | None
    drivers: tuple[str | int, ...]
    missing: Missing
    extra_lags: tuple[int, ...]
    transform: Transform
    difference: int
    season: int | None

    @classmethod
    def of(
        cls, intercept: bool, shared: Iterable[str], priors: Priors, weekdays: bool, pca: float | None,
        regimes: Iterable[str] | None, sort_by: str | None, fixed: Fixed,
        drivers: Drivers, missing: Missing, extra_lags: Iterable[int], transform: Transform, difference: int,
        season: int | None,
    ) -> Self:  # fmt: skip
        if sort_by is not None and not isinstance(sort_by, str):
            raise TypeError(f'sort_by must be a name such as "intercept", not {sort_by!r:.60}.')
        return cls(
            plain(intercept), listed(shared), priors, plain(weekdays), plain(pca), plain(regimes), sort_by,
            _fixed(fixed), column_names("drivers", drivers), missing, listed(extra_lags), plain(transform),
            plain(difference), plain(season),
        )  # fmt: skip

    def preparation(self) -> Preparation:
        return Preparation(self.missing, self.transform, self.difference)

    def mean(self, kind: type[Mean], orders: tuple[int, ...], ma: int = 0) -> Mean:
        intercept, weekdays = flag("intercept", self.intercept), flag("weekdays", self.weekdays)
        extra = tuple(sorted(whole_number("A lag in extra_lags", lag, 1, limits.ORDER) for lag in self.extra_lags))
        season = None if self.season is None else whole_number("season", self.season, 2, limits.ORDER)
        return kind(orders, ma, intercept, weekdays, _components(self.pca), extra, season)

    def specification(self, rule: Switching, emission: Emission, always_shared: Iterable[str] = ()) -> Specification:
        if self.drivers:
            rule = rule.driven_by(tuple(map(_driver, self.drivers)))
        shared = emission.mean.sharing(frozenset([*self.shared, *always_shared]))
        names, fixed = _regime_names(self.regimes, rule.k), tuple((self.fixed or {}).items())
        return Specification(rule, emission, shared, names, self.sort_by, fixed, self.preparation())

    def after(self, **own: Any) -> dict[str, Any]:
        """All of a constructor's arguments, with the family's own first."""
        return {name: plain(value) for name, value in own.items()} | self._asdict()


def recursions() -> list[str]:
    """The names of the variances that change with the errors."""
    return [name for name, variance in VARIANCES.items() if isinstance(variance, Recursion)]


def recurring_rules() -> list[str]:
    return [name for name, rule in RULES.items() if not isinstance(rule, ChangePoint)]


def assemble(
    common: Common,
    *,
    k: int,
    orders: Orders,
    dist: Dists,
    switching: str,
    variance: str,
    recursion: str = "haas",
    form: str = "intercept",
    ma: int = 0,
    orders_name: str = "p",
    always_shared: Iterable[str] = (),
    order: Any = (1, 1),
    variance_regressors: tuple[Any, ...] = (),
) -> Specification:
    """`orders_name` is what the family calls its orders, for errors."""
    k = whole_number("k", k, 1, limits.REGIMES)
    kind = _emission(k, variance, recursion)
    laws = by_regime_laws(dist, k, kind)
    lags = tuple(whole_number(orders_name, p, 0, limits.ORDER) for p in _by_regime(orders_name, orders, k))
    mean = common.mean(_FORMS[one_of("form", form, _FORMS)], lags, whole_number("ma", ma, 0, limits.ORDER))
    emission = kind(mean, _variance(variance, order, variance_regressors), laws)
    spec = common.specification(RULES[switching].resized(k), emission, always_shared)
    if spec.states > limits.STATES:
        raise ValueError(
            f'form="mean" needs {k}^{mean.memory + 1} filter states, past the limit of {limits.STATES:,}. '
            'Use fewer lags, or form="intercept".'
        )
    return spec


def by_regime_laws(dist: Dists, k: int, kind: type[Emission]) -> tuple[Any, ...]:
    usable = [name for name, law in LAWS.items() if isinstance(law, kind.law_type)]
    return tuple(LAWS[one_of("dist", name, usable)] for name in _by_regime("dist", dist, k))


def _variance(name: str, order: Any, regressors: tuple[Any, ...]) -> Variance:
    if not isinstance(order, tuple) or len(order) != 2:
        raise ValueError(f"order must be a pair (lags of the error, lags of the variance), not {order!r:.60}.")
    if not all(isinstance(column, str) for column in regressors):
        raise TypeError(f"variance_regressors must be names of columns of exog, not {list(regressors)!r:.60}.")
    lags = whole_number("order[0]", order[0], 1, limits.ORDER), whole_number("order[1]", order[1], 0, limits.ORDER)
    return VARIANCES[name].configured(lags, regressors)


def _emission(k: int, variance: str, recursion: str) -> type[Emission]:
    kind = _RECURSIONS[one_of("recursion", recursion, _RECURSIONS)]
    if isinstance(VARIANCES[variance], Covariance):
        return Vector
    return kind if k > 1 else Scalar  # with one regime the recursions are the same


def _by_regime(argument: str, value: Any, k: int) -> tuple[Any, ...]:
    if not isinstance(value, tuple):
        return (value,) * k
    if len(value) != k:
        raise ValueError(f"{argument} must be one value, or one for each of the {k} regimes, not {list(value)}.")
    return value


def _components(pca: float | None) -> int | float | None:
    if pca is None:
        return None
    return whole_number("pca", pca, 1) if isinstance(pca, numbers.Integral) else probability("pca", pca)

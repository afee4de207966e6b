"""From a constructor's arguments to a `Specification`."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from bayesmix import limits
from bayesmix.core.protocols.emission import Emission
from bayesmix.core.protocols.mean import Mean
from bayesmix.core.specification import Specification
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

_FORMS: dict[str, type[Mean]] = {"intercept": Linear, "mean": Hamilton}
_RECURSIONS: dict[str, type[Emission]] = {"klaassen": Klaassen, "haas": Scalar}


def plain(value: Any) -> Any:
    """Python's own numbers and tuples, so that arguments compare, print and save alike however they were given."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Iterable) and not isinstance(value, str | Mapping):
        return tuple(map(plain, value))
    return value


class Common(NamedTuple):
    """The arguments that every family takes."""

    intercept: bool
    shared: tuple[str, ...]
    priors: Priors
    weekdays: bool
    pca: int | float | None

    @classmethod
    def of(cls, intercept: bool, shared: Iterable[str], priors: Priors, weekdays: bool, pca: float | None) -> Self:
        names = (shared,) if isinstance(shared, str) else tuple(dict.fromkeys(plain(shared) or ()))
        return cls(plain(intercept), names, priors, plain(weekdays), plain(pca))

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
) -> Specification:
    """`orders_name` is what the family calls its orders, for errors."""
    k = whole_number("k", k, 1, limits.REGIMES)
    kind = _emission(k, variance, recursion)
    usable = [name for name, law in LAWS.items() if isinstance(law, kind.law_type)]
    laws = tuple(LAWS[one_of("dist", name, usable)] for name in _by_regime("dist", dist, k))
    mean = _FORMS[one_of("form", form, _FORMS)](
        orders=tuple(whole_number(orders_name, p, 0, limits.ORDER) for p in _by_regime(orders_name, orders, k)),
        ma=whole_number("ma", ma, 0, limits.ORDER),
        intercept=flag("intercept", common.intercept),
        weekdays=flag("weekdays", common.weekdays),
        pca=_components(common.pca),
    )
    shared = mean.sharing(frozenset([*common.shared, *always_shared]))
    spec = Specification(RULES[switching].resized(k), kind(mean, VARIANCES[variance], laws), shared)
    if spec.states > limits.STATES:
        raise ValueError(
            f'form="mean" needs {k}^{mean.memory + 1} filter states, past the limit of {limits.STATES:,}. '
            'Use fewer lags, or form="intercept".'
        )
    return spec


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

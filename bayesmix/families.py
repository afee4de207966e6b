"""The families: each is a choice of switching, mean, variance and innovations.

Arguments that they share:

intercept  whether the mean has a constant
shared     names of parameters that take one value in all regimes
priors     {name: pm.X.dist(...)}, in the data's units, in place of the defaults
weekdays   whether the mean has an effect for each day of the week, read from the dates
pca        use principal components of `exog`: a number of them, or the share of variance to keep
"""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from bayesmix import limits
from bayesmix.errors import flag, one_of, probability, whole_number
from bayesmix.model import Model
from bayesmix.parts.innovations import LAWS
from bayesmix.parts.innovations.base import EllipticalLaw
from bayesmix.parts.means import Mean
from bayesmix.parts.specification import Specification
from bayesmix.parts.switching import ChangePoint, Independent, Markov, Switching
from bayesmix.parts.variances import Covariance, Egarch, Garch, Variance

type Orders = int | Sequence[int]
type Dists = str | Sequence[str]
type Priors = Mapping[str, Any] | None
type Components = int | float | None


def _plain(value: Any) -> Any:
    """Python's own numbers and tuples, so that arguments compare, print and save alike however they were given."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    return tuple(map(_plain, value)) if isinstance(value, Iterable) and not isinstance(value, str | Mapping) else value


def _by_regime(argument: str, value: Any, k: int) -> tuple[Any, ...]:
    if not isinstance(value, tuple):
        return (value,) * k
    if len(value) != k:
        raise ValueError(f"{argument} must be one value, or one for each of the {k} regimes, not {list(value)}.")
    return value


def _garch(name: str, klaassen: bool = False) -> Variance:
    if one_of("variance", name, ("garch", "gjr", "egarch")) != "egarch":
        return Garch(asymmetric=name == "gjr", filtered=klaassen)
    if klaassen:
        raise ValueError('Klaassen\'s recursion has no EGARCH form. Use recursion="haas", or variance="gjr".')
    return Egarch()


def _assemble(
    given: dict[str, Any], switching: type[Switching], variance: Variance, also_shared: Iterable[str] = ()
) -> tuple[Specification, dict[str, Any]]:
    """A specification from a constructor's `locals()`, and the arguments to remember."""
    arguments = {name: _plain(value) for name, value in given.items() if name not in ("self", "__class__")}
    shared = arguments["shared"]
    arguments["shared"] = (shared,) if isinstance(shared, str) else tuple(dict.fromkeys(shared or ()))
    k = whole_number("k", arguments.get("k", 1), 1, limits.REGIMES)
    order = "p" if "p" in arguments else "ar"
    orders = tuple(whole_number(order, p, 0, limits.ORDER) for p in _by_regime(order, arguments[order], k))
    usable = [name for name, law in LAWS.items() if not variance.vector or isinstance(law, EllipticalLaw)]
    laws = tuple(LAWS[one_of("dist", name, usable)] for name in _by_regime("dist", arguments["dist"], k))
    pca = arguments["pca"]
    if pca is not None:
        pca = whole_number("pca", pca, 1) if isinstance(pca, numbers.Integral) else probability("pca", pca)
    mean = Mean(
        orders,
        whole_number("ma", arguments.get("ma", 0), 0, limits.ORDER),
        flag("intercept", arguments["intercept"]),
        one_of("form", arguments.get("form", "intercept"), ("intercept", "mean")) == "mean",
        flag("weekdays", arguments["weekdays"]),
        pca,
    )
    common = {*arguments["shared"], *(name for name in also_shared if name != "ar" or mean.lags)}
    if mean.ma:
        common |= {"coef"} | ({"ar"} if mean.lags else set()) | ({"intercept"} if mean.intercept else set())
    if "ar" in common and len(set(orders)) > 1:
        raise ValueError(f"Shared AR coefficients need the same order in every regime, not {list(orders)}.")
    if isinstance(variance, Egarch) and k > 1 and "omega" in common and "beta" not in common:
        raise ValueError("In EGARCH, share omega only together with beta: otherwise the fit depends on the units.")
    if k ** (mean.memory + 1) > limits.STATES:
        raise ValueError(
            f'form="mean" needs {k}^{mean.memory + 1} filter states, past the limit of {limits.STATES:,}. '
            'Use fewer lags, or form="intercept".'
        )
    if not mean.lags:  # so that one `shared` serves a grid of orders
        common.discard("ar")
    return Specification(switching(k).resized(k), mean, variance, laws, frozenset(common)), arguments


class MAR(Model):
    """Mixture autoregression (Wong and Li 2000): at each date, one of k autoregressions is drawn afresh.

    `p` and `dist` ("normal", "t", "laplace", "ged" or "aep") are one value, or one for each regime.
    """

    def __init__(
        self, k: int, p: Orders, dist: Dists = "normal", *,
        intercept: bool = True, shared: Iterable[str] = (), priors: Priors = None,
        weekdays: bool = False, pca: Components = None,
    ) -> None:  # fmt: skip
        super().__init__(*_assemble(locals(), Independent, Variance()))


class MixtureInnovationAR(Model):
    """One autoregression whose innovations are a mixture: `MAR` with the AR coefficients shared."""

    def __init__(
        self, k: int, p: int, dist: Dists = "t", *,
        intercept: bool = True, shared: Iterable[str] = (), priors: Priors = None,
        weekdays: bool = False, pca: Components = None,
    ) -> None:  # fmt: skip
        super().__init__(*_assemble(locals(), Independent, Variance(), also_shared=["ar"]))


class MarkovAR(Model):
    """Markov-switching autoregression.

    With `form="mean"` (Hamilton 1989), `intercept` is the regime's mean and the lags are deviations
    from their own regimes' means.
    """

    def __init__(
        self, k: int, p: Orders, dist: Dists = "normal", form: str = "intercept", *,
        intercept: bool = True, shared: Iterable[str] = (), priors: Priors = None,
        weekdays: bool = False, pca: Components = None,
    ) -> None:  # fmt: skip
        super().__init__(*_assemble(locals(), Markov, Variance()))


class GARCH(Model):
    """GARCH(1, 1) with an ARMA(ar, ma) mean. `variance` is "garch", "gjr" or "egarch"."""

    def __init__(
        self, variance: str = "garch", dist: str = "normal", ar: int = 0, ma: int = 0, *,
        intercept: bool = True, shared: Iterable[str] = (), priors: Priors = None,
        weekdays: bool = False, pca: Components = None,
    ) -> None:  # fmt: skip
        super().__init__(*_assemble(locals(), Switching, _garch(variance)))


class MSGARCH(Model):
    """Regime-switching GARCH(1, 1).

    `recursion` is "klaassen" (2002: the lagged variance is averaged over the last regime) or "haas"
    (Haas, Mittnik and Paolella 2004: each regime keeps its own). `switching="independent"` gives
    mixture GARCH. With `ma` above 0 the whole mean equation is shared.
    """

    def __init__(
        self, k: int, variance: str = "garch", dist: Dists = "normal", recursion: str = "klaassen",
        ar: Orders = 0, ma: int = 0, *, switching: str = "markov",
        intercept: bool = True, shared: Iterable[str] = (), priors: Priors = None,
        weekdays: bool = False, pca: Components = None,
    ) -> None:  # fmt: skip
        given, rules = dict(locals()), {"markov": Markov, "independent": Independent}
        klaassen = one_of("recursion", recursion, ("klaassen", "haas")) == "klaassen" and k != 1
        super().__init__(*_assemble(given, rules[one_of("switching", switching, rules)], _garch(variance, klaassen)))


class MVAR(Model):
    """Mixture vector autoregression, "normal" or "t". `ar[regime, lag, i, j]` is the effect of series j on i."""

    def __init__(
        self, k: int, p: Orders, dist: Dists = "normal", *,
        intercept: bool = True, shared: Iterable[str] = (), priors: Priors = None,
        weekdays: bool = False, pca: Components = None,
    ) -> None:  # fmt: skip
        super().__init__(*_assemble(locals(), Independent, Covariance()))


class MarkovVAR(Model):
    """Markov-switching vector autoregression, "normal" or "t"."""

    def __init__(
        self, k: int, p: Orders, dist: Dists = "normal", *,
        intercept: bool = True, shared: Iterable[str] = (), priors: Priors = None,
        weekdays: bool = False, pca: Components = None,
    ) -> None:  # fmt: skip
        super().__init__(*_assemble(locals(), Markov, Covariance()))


class ChangePointAR(Model):
    """k segments in time order, each an autoregression, with the break dates summed out (Chib 1998)."""

    def __init__(
        self, k: int, p: Orders, dist: Dists = "normal", *,
        intercept: bool = True, shared: Iterable[str] = (), priors: Priors = None,
        weekdays: bool = False, pca: Components = None,
    ) -> None:  # fmt: skip
        super().__init__(*_assemble(locals(), ChangePoint, Variance()))

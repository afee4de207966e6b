"""`MVGARCH`: a GARCH for each series, with correlations that switch."""

from collections.abc import Iterable
from typing import cast

from bayesmix import limits
from bayesmix.data.preparation import Missing, Transform
from bayesmix.docstrings import documented
from bayesmix.errors import one_of, whole_number
from bayesmix.families.assembly import Common, Dists, Drivers, Fixed, Priors, by_regime_laws, plain, recursions
from bayesmix.families.model import Model
from bayesmix.parts.catalogue import RULES, VARIANCES
from bayesmix.parts.emissions.correlated import CorrelatedVector
from bayesmix.parts.means.linear import Linear
from bayesmix.parts.variances.correlated import Correlated
from bayesmix.parts.variances.recursion import Recursion


@documented
class MVGARCH(Model):
    """A GARCH(1, 1) for each of several series, with a Markov chain that switches their correlations (Pelletier 2006).

    The regimes share the mean and the variances. They are numbered by their mean absolute correlation, the weakest
    first. With k = 1 the correlations are constant (Bollerslev 1990).

    Parameters
    ----------
    variance
        Each series' recursion: "garch", "gjr", "egarch" or "aparch".
    dist
        The joint law of the innovations, "normal" or "t": one for all regimes, or one for each.
    ar
        The order of the vector autoregression in the mean. `ar[lag, i, j]` is the effect of series j on series i.

    Examples
    --------
    >>> from arch.data import nasdaq
    >>> pair = returns.to_frame().assign(nasdaq=bm.log_returns(nasdaq.load()["Adj Close"]))
    >>> fit = bm.MVGARCH(k=2, dist="t").fit_em(pair, seed=1)
    >>> correlations = fit.correlations()
    >>> risk = fit.forecast(10, seed=1).portfolio([0.5, 0.5]).value_at_risk(0.99)
    """

    def __init__(
        self, k: int, variance: str = "garch", dist: Dists = "normal", ar: int = 0, *,
        intercept: bool = True, shared: Iterable[str] = (), priors: Priors = None,
        weekdays: bool = False, pca: int | float | None = None,
        regimes: Iterable[str] | None = None, sort_by: str | None = None, fixed: Fixed = None,
        drivers: Drivers = (), missing: Missing = "error", extra_lags: Iterable[int] = (),
        transform: Transform = None, difference: int = 0, season: int | None = None,
    ) -> None:  # fmt: skip
        common = Common.of(
            intercept, shared, priors, weekdays, pca, regimes, sort_by, fixed,
            drivers, missing, extra_lags, transform, difference, season,
        )  # fmt: skip
        k, dist, ar = plain((k, dist, ar))
        k = whole_number("k", k, 1, limits.REGIMES)
        mean = common.mean(Linear, (whole_number("ar", ar, 0, limits.ORDER),) * k)
        recursion = cast("Recursion", VARIANCES[one_of("variance", variance, recursions())])
        emission = CorrelatedVector(mean, Correlated(recursion), by_regime_laws(dist, k, CorrelatedVector))
        whole_mean = ["intercept"] * mean.intercept + ["ar", "coef"]
        spec = common.specification(RULES["markov"].resized(k), emission, whole_mean)
        super().__init__(spec, common.after(k=k, variance=variance, dist=dist, ar=ar))

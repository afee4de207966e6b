"""The families whose weights follow from their regimes' stationary laws."""

from collections.abc import Iterable
from typing import ClassVar

from bayesmix import limits
from bayesmix.core.protocols.variance import Variance
from bayesmix.data.preparation import Missing, Transform
from bayesmix.docstrings import documented
from bayesmix.errors import one_of, whole_number
from bayesmix.families.assembly import Common, Dists, Drivers, Fixed, Priors, by_regime_laws, plain
from bayesmix.families.model import Model
from bayesmix.parts.emissions.stationary import StationaryScalar, StationaryVector
from bayesmix.parts.means.stationary import Stationary
from bayesmix.parts.switching.stationary import StationaryWeights
from bayesmix.parts.variances.conditional import ConditionalCovariance, ConditionalScale


class _Stationary(Model):
    _emission: ClassVar[type[StationaryVector]]
    _variance: ClassVar[Variance]

    def __init__(
        self, k: int, p: int, dist: Dists = "normal", *,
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
        k, p, dist = plain((k, p, dist))
        if isinstance(p, tuple):
            raise ValueError(
                f"p must be one order for all regimes, whose weights compare the same lags, not {list(p)}."
            )
        k, p = whole_number("k", k, 1, limits.REGIMES), whole_number("p", p, 0, limits.ORDER)
        for name in dist if isinstance(dist, tuple) else (dist,):
            one_of("dist", name, ("normal", "t"))
        laws = by_regime_laws(dist, k, self._emission)
        emission = self._emission(common.mean(Stationary, (p,) * k), self._variance, laws)
        super().__init__(common.specification(StationaryWeights(k), emission), common.after(k=k, p=p, dist=dist))


@documented
class GMAR(_Stationary):
    """Gaussian or t mixture autoregression (Kalliovirta, Meitz and Saikkonen 2015; Meitz, Preve and Saikkonen).

    Each regime is a stationary autoregression. Its weight at a date is in proportion to `weight` times its
    stationary density at the last p values. `sigma` is the innovation's sd, also under a t. Regressors,
    `weekdays`, `pca`, `season`, `extra_lags` and `drivers` are refused: the weights need plain autoregressions.

    Parameters
    ----------
    p
        The autoregressive order, the same in every regime.
    dist
        "normal" or "t": one for all regimes, or one for each. A t regime's variance rises with the lags' distance
        from its mean.

    Examples
    --------
    >>> fit = bm.GMAR(k=2, p=1).fit_em(returns, seed=1)
    >>> weights = fit.regime_probabilities("predicted")
    >>> moments = fit.stationary_moments()
    """

    _emission, _variance = StationaryScalar, ConditionalScale()


@documented
class GMVAR(_Stationary):
    """`GMAR` for several series (Kalliovirta, Meitz and Saikkonen 2016).

    `ar[regime, lag, i, j]` is the effect of series j on series i. `cov` is the innovations' covariance, also under a t.

    Parameters
    ----------
    p
        The autoregressive order, the same in every regime.
    dist
        "normal" or "t": one for all regimes, or one for each.
    """

    _emission, _variance = StationaryVector, ConditionalCovariance()

"""The named families. Each is a choice of parts, and has a line in `bayesmix/registry.py`."""

from collections.abc import Iterable
from typing import Literal

from bayesmix.data.preparation import Missing, Transform
from bayesmix.docstrings import documented
from bayesmix.errors import one_of
from bayesmix.families.assembly import (
    Common,
    Dists,
    Drivers,
    Fixed,
    Orders,
    Priors,
    assemble,
    column_names,
    plain,
    recurring_rules,
    recursions,
)
from bayesmix.families.family import Family
from bayesmix.families.model import Model


@documented
class MAR(Family, switching="independent"):
    """Mixture autoregression (Wong and Li 2000): at each date, one of k autoregressions is drawn afresh.

    Examples
    --------
    >>> fit = bm.MAR(k=2, p=(1, 0), dist="t").fit_em(returns, seed=1)
    """


@documented
class MixtureInnovationAR(Model):
    """One autoregression whose innovations are a mixture: `MAR` with the AR coefficients shared.

    Parameters
    ----------
    p
        The autoregressive order.
    """

    def __init__(
        self, k: int, p: int, dist: Dists = "t", *,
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
        spec = assemble(
            common, k=k, orders=p, dist=dist, switching="independent", variance="constant", always_shared=["ar"]
        )
        super().__init__(spec, common.after(k=k, p=p, dist=dist))


@documented
class MarkovAR(Model):
    """Markov-switching autoregression.

    Parameters
    ----------
    form
        With "mean" (Hamilton 1989), `intercept` is the regime's mean, and the lags are deviations from their own
        regimes' means.

    Examples
    --------
    >>> fit = bm.MarkovAR(k=2, p=1, shared=["ar"]).fit_em(returns, seed=1)
    >>> durations = fit.expected_durations()
    """

    def __init__(
        self, k: int, p: Orders, dist: Dists = "normal", form: Literal["intercept", "mean"] = "intercept", *,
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
        spec = assemble(common, k=k, orders=p, dist=dist, switching="markov", variance="constant", form=form)
        super().__init__(spec, common.after(k=k, p=p, dist=dist, form=form))


@documented
class GARCH(Model):
    """GARCH with an ARMA mean.

    Parameters
    ----------
    variance
        "garch", "gjr", "egarch" or "aparch".
    ar
        The autoregressive order.
    ma
        The moving-average order.

    Examples
    --------
    >>> fit = bm.GARCH("gjr", "t").fit_em(returns, seed=1)
    >>> risk = fit.forecast(1).value_at_risk(0.99)
    """

    def __init__(
        self, variance: str = "garch", dist: str = "normal", ar: int = 0, ma: int = 0, *,
        order: tuple[int, int] = (1, 1), variance_regressors: Iterable[str] = (),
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
        if common.drivers:
            raise ValueError("GARCH has one regime, so drivers would have nothing to move. Use MSGARCH.")
        dist, ar, ma, order = plain((dist, ar, ma, order))
        regressors = column_names("variance_regressors", variance_regressors)
        spec = assemble(
            common, k=1, orders=ar, dist=dist, switching="markov",
            variance=one_of("variance", variance, recursions()), ma=ma, orders_name="ar",
            order=order, variance_regressors=regressors,
        )  # fmt: skip
        arguments = common.after(
            variance=variance, dist=dist, ar=ar, ma=ma, order=order, variance_regressors=regressors
        )
        super().__init__(spec, arguments)


@documented
class MSGARCH(Model):
    """Regime-switching GARCH.

    Parameters
    ----------
    variance
        "garch", "gjr" or, with Haas's recursion, "egarch" or "aparch".
    recursion
        "klaassen" (2002): the lagged variance is averaged over the last regime. "haas" (Haas, Mittnik and
        Paolella 2004): each regime keeps its own.
    ar
        The autoregressive order: one for all regimes, or one for each.
    switching
        "markov", or "independent" for mixture GARCH.

    Examples
    --------
    >>> fit = bm.MSGARCH(k=2, recursion="haas").fit_em(returns, seed=1)
    >>> table = fit.regimes()
    """

    def __init__(
        self, k: int, variance: str = "garch", dist: Dists = "normal",
        recursion: Literal["klaassen", "haas"] = "klaassen", ar: Orders = 0, ma: int = 0, *, switching: str = "markov",
        order: tuple[int, int] = (1, 1), variance_regressors: Iterable[str] = (),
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
        k, dist, ar, ma, order = plain((k, dist, ar, ma, order))
        regressors = column_names("variance_regressors", variance_regressors)
        spec = assemble(
            common, k=k, orders=ar, dist=dist, switching=one_of("switching", switching, recurring_rules()),
            variance=one_of("variance", variance, recursions()), recursion=recursion, ma=ma, orders_name="ar",
            order=order, variance_regressors=regressors,
        )  # fmt: skip
        arguments = common.after(
            k=k, variance=variance, dist=dist, recursion=recursion, ar=ar, ma=ma, switching=switching,
            order=order, variance_regressors=regressors,
        )  # fmt: skip
        super().__init__(spec, arguments)


@documented
class MVAR(Family, switching="independent", variance="covariance"):
    """Mixture vector autoregression. `ar[regime, lag, i, j]` is the effect of series j on series i."""


@documented
class MarkovVAR(Family, switching="markov", variance="covariance"):
    """Markov-switching vector autoregression. `ar[regime, lag, i, j]` is the effect of series j on series i."""


@documented
class ChangePointAR(Family, switching="change-point"):
    """k segments in time order, each an autoregression, with the break dates summed out (Chib 1998).

    Examples
    --------
    >>> breaks = bm.ChangePointAR(k=2, p=0).fit_em(returns, seed=1).change_points()
    """

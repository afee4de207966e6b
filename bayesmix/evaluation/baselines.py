"""The simple forecasts that a model has to beat. Each returns an ordinary `PointFit` of a one-regime `MAR`."""

from abc import ABC, abstractmethod

import numpy as np

from bayesmix import limits
from bayesmix.arrays import Array, Seed, SeriesLike
from bayesmix.core.described import Described
from bayesmix.data.preparation import Missing, Preparation
from bayesmix.data.prepared import complete_dates, design, least_squares_errors
from bayesmix.data.table import read_values, require_varying
from bayesmix.docstrings import documented
from bayesmix.errors import DataError, one_of, whole_number
from bayesmix.families.named import MAR
from bayesmix.results.point import PointFit

_LEAST_VALUES = 5


@documented
class Baseline(Described, ABC):
    """Has normal errors, no regressors and no posterior."""

    @property
    def _missing(self) -> Missing:
        return self._arguments["missing"]

    def fit_em(self, y: SeriesLike, exog: None = None, seed: Seed = None, *, progress: bool = False) -> PointFit:
        """The fit to y. It takes the arguments of `Model.fit_em`, to stand wherever a model does.

        Parameters
        ----------
        y
            One series, oldest first.
        exog
            Must be None: a baseline takes no regressors.
        seed
            Has no effect.
        progress
            Has no effect.

        Returns
        -------
        A fit of a `MAR` with one regime.
        """
        if exog is not None:
            raise DataError(f"{self!r} takes no regressors. For an autoregression with regressors, use MAR(1, p).")
        series, _ = read_values(y, several=False, gaps=Preparation(self._missing).gaps)
        if (count := np.isfinite(series.values).sum()) < _LEAST_VALUES:
            raise DataError(f"The series is too short: {self!r} needs {_LEAST_VALUES} rows, and it has {count}.")
        require_varying(series, "The series")
        return self._fit(y, series.values[:, 0])

    @abstractmethod
    def _fit(self, y: SeriesLike, values: Array) -> PointFit: ...


@documented
class RandomWalk(Baseline):
    """No change in the level, with a constant variance.

    Parameters
    ----------
    of
        What the series is. For "levels" the forecast is the last value. For "returns" it is the price that
        walks, so the forecast is 0. "auto" takes whichever did better on the data fitted.
    """

    def __init__(self, of: str = "auto", *, missing: Missing = "error") -> None:
        kind = one_of("kind of series", of, ("auto", "levels", "returns"))
        self._describe(_arguments={"of": kind, "missing": Preparation(missing).missing})

    def _fit(self, y: SeriesLike, values: Array) -> PointFit:
        of, from_last, from_zero = self._arguments["of"], np.nanmean(np.diff(values) ** 2), np.nanmean(values**2)
        if of == "levels" or (of == "auto" and from_last < from_zero):
            return MAR(1, 1, intercept=False, missing=self._missing).fix(y, {"ar": 1.0, "sigma": np.sqrt(from_last)})
        return MAR(1, 0, intercept=False, missing=self._missing).fix(y, {"sigma": np.sqrt(from_zero)})


@documented
class PlainAR(Baseline):
    """A least-squares autoregression, its order chosen by AIC.

    Parameters
    ----------
    max_p
        The highest order tried. No order is above a fifth of the number of values, or loses half of
        them to gaps.
    """

    def __init__(self, max_p: int = 10, *, missing: Missing = "error") -> None:
        most = whole_number("max_p", max_p, 0, limits.ORDER)
        self._describe(_arguments={"max_p": most, "missing": Preparation(missing).missing})

    def _fit(self, y: SeriesLike, values: Array) -> PointFit:
        present = np.isfinite(values).sum()
        standard = ((values - np.nanmean(values)) / np.nanstd(values))[:, None]
        for most in range(min(self._arguments["max_p"], present // 5), -1, -1):
            target, x = complete_dates(standard[most:].T, design(standard, np.empty((len(values), 0)), most, most))
            if target.size >= present / 2:
                break
        variances = np.array([np.mean(least_squares_errors(target, x[: p + 1]) ** 2) for p in range(most + 1)])
        aic = target.size * np.log(variances.clip(1e-300)) + 2 * np.arange(most + 1)
        return MAR(1, int(aic.argmin()), missing=self._missing).fit_em(y, seed=0)

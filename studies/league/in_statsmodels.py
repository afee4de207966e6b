"""statsmodels' SARIMAX and ETS, each chosen afresh in every window by AIC."""

import warnings
from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.tsa.exponential_smoothing.ets import ETSModel
from statsmodels.tsa.seasonal import STL
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.stattools import kpss

from bayesmix.arrays import Array
from studies.league.peers import Forecasts, Peer, scored_paths
from studies.league.series import PATHS, Course

_STRONG_SEASON = 0.64  # the share of the detrended variance above which a seasonal difference is taken


def _season(y: pd.Series) -> int:
    return round(365.25 / (y.index[1] - y.index[0]).days / 4) * 4


class Orders(NamedTuple):
    ar: int
    ma: int
    seasonal_ar: int
    seasonal_ma: int
    constant: int

    def neighbours(self, most: "Orders") -> Iterator["Orders"]:
        moves = np.vstack([np.eye(5, dtype=int), [1, 1, 0, 0, 0], [0, 0, 1, 1, 0]])
        for moved in np.add(self, np.vstack([moves, -moves])):
            if (moved >= 0).all() and (moved <= most).all():
                yield Orders(*moved.tolist())


class Differences(NamedTuple):
    plain: int
    seasonal: int
    season: int

    @classmethod
    def of(cls, y: Array, season: int) -> "Differences":
        """A seasonal one if the season is strong, and then plain ones until KPSS accepts at 5%."""
        parts = STL(y, season, seasonal=11).fit() if season else None
        seasonal = parts is not None and 1 - parts.resid.var() / (parts.resid + parts.seasonal).var() > _STRONG_SEASON
        y, plain = y[season:] - y[:-season] if seasonal else y, 0
        while plain < 2 and kpss(np.diff(y, plain), nlags=int(3 * np.sqrt(len(y)) / 13))[1] < 0.05:
            plain += 1
        return cls(plain, int(seasonal), season)

    def model(self, y: Array, orders: Orders, **options: Any) -> SARIMAX:
        seasonal = (orders.seasonal_ar, self.seasonal, orders.seasonal_ma, self.season)
        trend = "c" if orders.constant else "n"
        return SARIMAX(y, order=(orders.ar, self.plain, orders.ma), seasonal_order=seasonal, trend=trend, **options)

    def fit(self, y: Array, orders: Orders) -> Any:
        model = self.model(y, orders, simple_differencing=True, concentrate_scale=any(orders))
        return model.fit(disp=False, maxiter=200, cov_type="none")

    @property
    def highest(self) -> Orders:
        seasonal = 1 if self.season else 0
        return Orders(3 if self.season == 4 else 5, 3, seasonal, seasonal, int(self.plain + self.seasonal < 2))


def _prefers_logs(y: Array, season: int) -> bool:
    if y.min() <= 0:
        return False
    differences, logs = Differences.of(y, season), np.log(y)
    orders = Orders(1, 1, 0, differences.seasonal, differences.highest.constant)
    plain, logged = (differences.fit(own / np.diff(own).std(), orders) for own in (y, logs))
    slopes = np.diff(y).std() / np.diff(logs).std() / y[-plain.nobs :]
    return bool(logged.llf + np.log(slopes).sum() > plain.llf)


def _stepwise(y: Array, differences: Differences) -> tuple[Orders, Any]:
    """After Hyndman and Khandakar (2008): the best of four starts moves to a better neighbour while there is one."""
    most = differences.highest

    @cache
    def fit(orders: Orders) -> Any:
        try:
            return differences.fit(y, orders)
        except np.linalg.LinAlgError:
            return None

    def aic(orders: Orders) -> float:
        """A root at the unit circle rules a model out."""
        found = fit(orders)
        sound = found is not None and (np.abs(np.r_[found.arroots, found.maroots]) > 1.001).all()
        return found.aic if sound else np.inf

    starts = [(2, 2, 1, 1, 1), (0, 0, 0, 0, 1), (1, 0, 1, 0, 1), (0, 1, 0, 1, 1)]
    best = min((Orders(*np.minimum(start, most).tolist()) for start in starts), key=aic)
    while better := next((other for other in best.neighbours(most) if aic(other) < aic(best)), None):
        best = better
    return best, fit(best)


def sarimax(course: Course, stretch: pd.Series, rng: np.random.Generator) -> Forecasts:
    y, season, steps, rows = stretch.to_numpy(float), _season(stretch), course.horizons[-1], []
    with warnings.catch_warnings(action="ignore"):  # of the candidates; the chosen one's convergence is reported
        logs = _prefers_logs(y[: course.window], season)
        y = np.log(y) if logs else y
        unit = np.diff(y[: course.window]).std()
        differences = Differences.of(y[: course.window], season)
        orders, fit = _stepwise(y[: course.window] / unit, differences)
    params = np.r_[fit.params, fit.scale] if any(orders) else fit.params
    filtered = differences.model(y / unit, orders, use_exact_diffuse=True).filter(params, cov_type="none")
    even = special.ndtri((np.arange(PATHS) + 0.5) / PATHS)[:, None]
    for origin in course.origins(stretch):
        forecast = filtered.get_prediction(origin + 1, origin + steps, dynamic=True)
        values = unit * (forecast.predicted_mean + even * forecast.se_mean)
        rows += scored_paths(
            course, stretch, origin, np.exp(values) if logs else values, course.horizons_at(stretch, origin)
        )
    return Forecasts(pd.DataFrame(rows), not fit.mle_retvals["converged"])


def _forms(season: int, positive: bool) -> Iterator[dict[str, Any]]:
    trends = [(None, False), ("add", False), ("add", True)]
    for error, (trend, damped), seasonal in product(["add", "mul"], trends, [None, "add", "mul"] if season else [None]):
        if (error == "add" and seasonal != "mul") or (error == "mul" and positive):
            form = {"error": error, "trend": trend, "damped_trend": damped, "seasonal": seasonal}
            yield form | {"seasonal_periods": season if seasonal else None}


def ets(course: Course, stretch: pd.Series, rng: np.random.Generator) -> Forecasts:
    past, steps, rows = stretch.to_numpy()[: course.window], course.horizons[-1], []
    unit = np.diff(past).std()
    with warnings.catch_warnings(action="ignore"):
        forms = _forms(_season(stretch), past.min() > 0)
        fits = [(ETSModel(past / unit, **form).fit(disp=False), form) for form in forms]
    fit, form = min(fits, key=lambda pair: np.nan_to_num(pair[0].aic, nan=np.inf))
    filtered = ETSModel(stretch.to_numpy() / unit, **form).smooth(fit.params)
    for origin in course.origins(stretch):
        errors = rng.normal(0, np.sqrt(fit.scale), (steps, PATHS))  # its own would take their size from later values
        paths = unit * filtered.simulate(steps, anchor=origin, repetitions=PATHS, random_errors=errors).T
        rows += scored_paths(course, stretch, origin, paths, course.horizons_at(stretch, origin))
    return Forecasts(pd.DataFrame(rows), not fit.mle_retvals["converged"])


PEERS: dict[str, Peer] = {"SARIMAX": sarimax, "ETS": ets}

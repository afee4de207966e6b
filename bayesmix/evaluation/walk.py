"""One window of a backtest: a fit on the past, then a forecast from each origin until the next refit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesmix.errors import collect_warnings
from bayesmix.evaluation.estimable import estimable
from bayesmix.evaluation.verification import verify
from bayesmix.evaluation.workers import Failure, task_seed

PORTFOLIO = "portfolio"


class Scoring(NamedTuple):
    """What every window forecasts and records."""

    horizons: tuple[int, ...]
    quantiles: tuple[float, ...]
    paths: int
    cumulative: bool
    seed: int


@dataclass(frozen=True, eq=False)
class Window:
    name: str
    model: Any
    posterior: bool
    options: Mapping[str, Any]  # for the fit
    thin: int | None
    y: pd.Series | pd.DataFrame  # what the model is given, from the first value fitted to the last one predicted
    exog: pd.DataFrame | None  # on the same dates
    observed: pd.DataFrame  # on the same dates: a column for each series scored
    weights: Mapping[str, float] | None  # of the portfolio
    offset: int  # of these dates in the whole series
    origins: range  # positions in these dates
    scoring: Scoring

    def regressors(self, rows: slice) -> pd.DataFrame | None:
        return None if self.exog is None else self.exog.iloc[rows]

    def seed(self, purpose: str, origin: int) -> int:
        """It depends on the date alone, so that a model's results do not depend on its name or its rivals."""
        return task_seed(self.scoring.seed, purpose, self.offset + origin)

    def event(self, origin: int, **details: Any) -> dict[str, Any]:
        series = ", ".join(self.observed.columns)
        return {"model": self.name, "series": series, "origin": self.offset + origin} | details

    def failure(self, origin: int, stage: str, error: Failure) -> dict[str, Any]:
        lost = 1 if stage == "forecast" else self.origins.stop - origin
        return self.event(origin, stage=stage, origins_lost=lost, error=str(error))

    def lost(self, error: Failure) -> "Walked":
        """The result if the worker died, or the window could not be sent to it."""
        return Walked(pd.DataFrame(), [self.failure(self.origins[0], "worker", error)], [])


class Walked(NamedTuple):
    """Origins are positions in the whole series."""

    forecasts: pd.DataFrame
    failures: list[dict[str, Any]]
    warnings: list[dict[str, Any]]


def walk(window: Window) -> Walked:
    rows, failures, first = [], [], window.origins[0]
    with collect_warnings() as doubts:
        for origin in window.origins:
            try:
                if origin == first:
                    model, exog = estimable(window.model, window.exog, first + 1, window.options.get("hold_back"))
                    window = replace(window, model=model, exog=exog)
                    fit = _fit(window)
                else:
                    new = slice(origin, origin + 1)
                    fit = fit.update(window.y.iloc[new], window.regressors(new))
            except Exception as error:
                failures.append(window.failure(origin, "fit" if origin == first else "update", Failure.of(error)))
                break
            try:
                rows += _forecast(window, fit, origin)
            except Exception as error:
                failures.append(window.failure(origin, "forecast", Failure.of(error)))
    return Walked(pd.DataFrame(rows), failures, [window.event(first, warning=text) for text in dict.fromkeys(doubts)])


def _fit(window: Window) -> Any:
    past = slice(window.origins[0] + 1)
    method = window.model.fit if window.posterior else window.model.fit_em
    seed = window.seed("fit", window.origins[0])
    fit = method(window.y.iloc[past], window.regressors(past), seed=seed, progress=False, **window.options)
    return fit.thin(window.thin) if window.posterior and window.thin else fit


def _forecast(window: Window, fit: Any, origin: int) -> list[dict[str, Any]]:
    scoring, rows = window.scoring, []
    steps = max(horizon for horizon in scoring.horizons if origin + horizon < len(window.y))
    ahead = slice(origin + 1, origin + 1 + steps)
    if np.isnan(window.observed.to_numpy()[ahead][[h - 1 for h in scoring.horizons if h <= steps]]).all():
        return []
    seed, dates = window.seed("forecast", origin), window.y.index[ahead]
    with np.errstate(over="ignore", invalid="ignore"):  # `verify` refuses what overflowed
        joint = fit.forecast(steps, window.regressors(ahead), seed=seed, paths=scoring.paths, dates=dates)
        for series, observed in zip(window.observed.columns, window.observed.to_numpy()[ahead].T, strict=True):
            forecast = joint
            if window.y.ndim == 2:
                forecast = joint[series] if series in window.y.columns else joint.portfolio(window.weights)
            checked = verify(forecast, observed, scoring.horizons, scoring.quantiles, scoring.cumulative)
            rows += [window.event(origin, series=series, **row) for row in checked]
    return rows

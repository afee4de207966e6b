"""One window of a backtest: a fit on the past, then a forecast from each origin until the next refit."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.errors import collect_warnings
from bayesmix.evaluation.estimable import estimable
from bayesmix.evaluation.verification import verify, verify_first_steps
from bayesmix.evaluation.workers import Failure, task_seed
from bayesmix.results.replaying.replay import Later, Replay, replay

PORTFOLIO = "portfolio"


class Scoring(NamedTuple):
    """What every window forecasts and records."""

    horizons: tuple[int, ...]
    quantiles: tuple[float, ...]
    paths: int
    cumulative: bool
    seed: int
    anchor: int | None  # if forecasts are not to overlap, the origin that all horizons share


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

    def weights_of(self, series: str) -> Array:
        """Those of the model's columns in a series that is scored."""
        if self.y.ndim == 1:
            return np.ones(1)
        weights = self.weights if self.weights and series not in self.y.columns else {series: 1.0}
        return np.array([weights.get(name, 0.0) for name in self.y.columns])

    def seed(self, purpose: str, origin: int) -> int:
        """It depends on the date alone, so that a model's results do not depend on its name or its rivals."""
        return task_seed(self.scoring.seed, purpose, self.offset + origin)

    def event(self, origin: int | Array, **details: Any) -> dict[str, Any]:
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
    first = window.origins[0]
    with collect_warnings() as doubts:
        try:
            model, exog = estimable(window.model, window.exog, first + 1, window.options.get("hold_back"))
            window = replace(window, model=model, exog=exog)
            later = slice(first + 1, window.origins.stop + 1)
            course = replay(_fit(window), Later(window.y.iloc[later], window.regressors(later)))
        except Exception as error:
            forecasts, failures = pd.DataFrame(), [window.failure(first, "fit", Failure.of(error))]
        else:
            forecasts, failures = _forecasts(window, course)
    return Walked(forecasts, failures, [window.event(first, warning=text) for text in dict.fromkeys(doubts)])


def _fit(window: Window) -> Any:
    past = slice(window.origins[0] + 1)
    method = window.model.fit if window.posterior else window.model.fit_em
    seed = window.seed("fit", window.origins[0])
    fit = method(window.y.iloc[past], window.regressors(past), seed=seed, progress=False, **window.options)
    return fit.thin(window.thin) if window.posterior and window.thin else fit


def _forecasts(window: Window, course: Replay) -> tuple[pd.DataFrame, list[dict[str, Any]]]:
    """First steps all at once, as far as the fit can give them. It goes to an origin only for what is then left."""
    wanted, names = _wanted(window), list(window.observed.columns)
    tables, rows, failures = [], [], []
    for positions, column, checked in _first_steps(window, course):
        wanted[positions, column, 0] = False
        tables.append(pd.DataFrame(window.event(window.origins[0] + positions, series=names[column], **checked)))
    for position in np.flatnonzero(wanted.any(axis=(1, 2))).tolist():
        origin = window.origins[position]
        try:
            course.advance(position)
        except Exception as error:
            failures.append(window.failure(origin, "update", Failure.of(error)))
            break
        try:
            rows += _forecast(window, course, origin, wanted[position])
        except Exception as error:
            failures.append(window.failure(origin, "forecast", Failure.of(error)))
    if rows:
        tables.append(pd.DataFrame(rows))
    if not tables:
        return pd.DataFrame(), failures
    table = pd.concat(tables)
    order = np.lexsort([table["horizon"], pd.Index(names).get_indexer(table["series"]), table["origin"]])
    lost = np.isin(table["origin"].to_numpy()[order], [failure["origin"] for failure in failures])
    return table.iloc[order[~lost]], failures


def _wanted(window: Window) -> Array:
    """(origin, series, horizon): whether a forecast is due, and there is a value to check it against."""
    horizons, origins, anchor = (
        np.array(window.scoring.horizons),
        np.array(window.origins)[:, None],
        window.scoring.anchor,
    )
    due = anchor is None or (window.offset + origins[:, None] - anchor) % horizons == 0
    present = np.pad(window.observed.notna().to_numpy(), ((0, horizons[-1]), (0, 0)))
    return present[origins + horizons].swapaxes(1, 2) & due


def _first_steps(window: Window, course: Replay) -> Iterator[tuple[Array, int, Mapping[str, Any]]]:
    """Positions among the origins, a column of the observed series, and their rows."""
    if window.scoring.horizons[0] > 1:
        return
    observed, positions = window.observed.to_numpy()[window.origins[0] + 1 :], range(len(window.origins))
    for first in positions[:: course.at_once]:
        if (exact := course.first_steps(positions[first:][: course.at_once])) is None:
            continue
        for column, series in enumerate(window.observed.columns):
            if (steps := exact.steps.mapped(window.weights_of(series))) is not None:
                values = observed[exact.positions, column]
                yield exact.positions, column, verify_first_steps(steps, values, window.scoring.quantiles)


def _forecast(window: Window, course: Replay, origin: int, wanted: Array) -> list[dict[str, Any]]:
    scoring, rows = window.scoring, []
    steps = max(horizon for horizon in scoring.horizons if origin + horizon < len(window.y))
    ahead = slice(origin + 1, origin + 1 + steps)
    seed, dates = window.seed("forecast", origin), window.y.index[ahead]
    with np.errstate(all="ignore"):  # `verify` refuses what overflowed
        joint = course.forecast(steps, window.regressors(ahead), seed, scoring.paths, dates)
        for series, observed, own in zip(window.observed, window.observed.to_numpy()[ahead].T, wanted, strict=True):
            forecast = joint.portfolio(window.weights_of(series)) if window.y.ndim == 2 else joint
            horizons = list(compress(scoring.horizons, own))
            checked = verify(forecast, observed, horizons, scoring.quantiles, scoring.cumulative)
            rows += [window.event(origin, series=series, **row) for row in checked]
    return rows

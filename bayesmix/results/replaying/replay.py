"""`Replay`: a fit with the values that followed it. Each kind of fit registers its own with `replay`."""

from abc import ABC, abstractmethod
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.core.draws import Draws
from bayesmix.core.paths import Inputs, reach_of
from bayesmix.data.future import future_steps
from bayesmix.data.prepared import Data
from bayesmix.results.fit import Fit, draws_of
from bayesmix.results.forecast import Forecast
from bayesmix.results.forecasting import forecaster
from bayesmix.results.forecasting.setting import Setting
from bayesmix.results.replaying.first_steps import FirstSteps
from bayesmix.results.replaying.later_steps import Origins, carries_only_variance, data_before
from bayesmix.results.replaying.one_pass import dates_at_once, one_pass


class Later(NamedTuple):
    """The values after a fit's last, and their regressors. Positions count from the first of them."""

    values: pd.Series | pd.DataFrame
    exog: pd.DataFrame | None

    def rows(self, rows: slice) -> "Later":
        return Later(self.values.iloc[rows], None if self.exog is None else self.exog.iloc[rows])


class Exact(NamedTuple):
    """Positions among the later values, and the one-step forecast of each."""

    positions: Array
    steps: FirstSteps


class Replay(ABC):
    """It stands at an origin, at first the fit's own."""

    @abstractmethod
    def advance(self, position: int) -> None:
        """Move on to the origin just before this position."""

    @abstractmethod
    def forecast(self, h: int, exog: pd.DataFrame | None, seed: int, paths: int, dates: pd.Index) -> Forecast:
        """From the present origin."""

    @property
    def at_once(self) -> int:
        """How many positions `first_steps` may be asked for."""
        return np.iinfo(int).max

    def first_steps(self, positions: range) -> Exact | None:
        """The one-step forecasts of those of these values that it can give without going to their origins."""
        return None


class Updating(Replay):
    """Needs only a fit's `update` and `forecast`."""

    def __init__(self, fit: Any, later: Later) -> None:
        self._fit, self._later, self._seen = fit, later, 0

    def advance(self, position: int) -> None:
        if position > self._seen:
            self._fit = self._fit.update(*self._later.rows(slice(self._seen, position)))
            self._seen = position

    def forecast(self, h: int, exog: pd.DataFrame | None, seed: int, paths: int, dates: pd.Index) -> Forecast:
        return self._fit.forecast(h, exog, seed=seed, paths=paths, dates=dates)


class Filtering(Replay):
    """For draws whose data hold the later values already, after so many `known` rows."""

    def __init__(self, draws: Draws, known: int) -> None:
        self._draws, self._first = draws, known - draws.data.start
        self._date, self._batched = self._first, carries_only_variance(draws)
        self._origins = Origins(draws, range(0), 0)
        self._in_turn = False  # if origins are skipped, the moments of them all would be wasted

    def advance(self, position: int) -> None:
        self._in_turn, self._date = self._first + position == self._date + 1, self._first + position

    def forecast(self, h: int, exog: pd.DataFrame | None, seed: int, paths: int, dates: pd.Index) -> Forecast:
        past = self._draws.on(data_before(self._draws.data, self._date))
        if not self._batched or (setting := self._setting(past.data, h, exog, dates)) is None:
            return Forecast(forecaster.forecast(past, 1, h, exog, seed, paths, dates, None))
        moments = self._origins.moments(self._date, setting) if self._in_turn else None
        return Forecast(
            forecaster.from_setting(past, 1, setting, paths, np.random.default_rng(seed), dates, (), moments)
        )

    def _setting(self, past: Data, h: int, exog: pd.DataFrame | None, dates: pd.Index) -> Setting | None:
        draws, date = self._draws, self._date
        if date not in self._origins.dates or h > self._origins.steps:
            last = min(date + max(self.at_once // h, 1), draws.data.nobs)
            self._origins = Origins(draws, range(date, last), h)
        if date not in self._origins.dates:
            return None
        given = draws.layout.regressors or len(past.feed)
        inputs = Inputs(future_steps(past, h, dates, exog)[1] if given else np.empty((h, 0)), past.feed)
        draws.spec.variance.require_regressors(inputs.side[:, : len(draws.spec.side.variance)])
        return self._origins.setting(date, past, inputs, reach_of(draws.layout, past))

    @property
    def at_once(self) -> int:
        return dates_at_once(self._draws)

    def first_steps(self, positions: range) -> Exact | None:
        first = self._first
        plain, mixtures = one_pass(self._draws, range(first + positions.start, first + positions.stop))
        return Exact(np.array(positions)[plain], mixtures.at(plain)) if plain.any() else None


@singledispatch
def replay(fit: Any, later: Later) -> Replay:
    return Updating(fit, later)


@replay.register(Fit)
def _of_draws(fit: Fit[Any, Any], later: Later) -> Replay:
    try:
        draws = draws_of(fit.update(*later))
        draws.spec.variance.require_regressors(draws.data.x[draws.layout.rows.variance].T)
    except ValueError:  # some row is refused, and the origins before it still have their forecasts
        return Updating(fit, later)
    return Filtering(draws, len(draws_of(fit).data.series))

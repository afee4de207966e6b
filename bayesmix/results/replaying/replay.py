"""`Replay`: a fit with the values that followed it. Each kind of fit registers its own with `replay`."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.core.draws import Draws
from bayesmix.results.fit import Fit, draws_of
from bayesmix.results.forecast import Forecast
from bayesmix.results.forecasting import forecaster
from bayesmix.results.replaying.first_steps import FirstSteps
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
        self._draws, self._known, self._rows = draws, known, slice(known)

    def advance(self, position: int) -> None:
        self._rows = slice(self._known + position)

    def forecast(self, h: int, exog: pd.DataFrame | None, seed: int, paths: int, dates: pd.Index) -> Forecast:
        data, rows = self._draws.data, self._rows
        past = replace(data, series=data.series.rows(rows), exog=None if data.exog is None else data.exog[rows])
        return Forecast(forecaster.forecast(self._draws.on(past), 1, h, exog, seed, paths, dates, None))

    @property
    def at_once(self) -> int:
        return dates_at_once(self._draws)

    def first_steps(self, positions: range) -> Exact | None:
        first = self._known - self._draws.data.start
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

"""A member's one-step log predictive densities, above all those of dates that its parameters did not see."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesmix.arrays import Array, Seed
from bayesmix.errors import collect_warnings
from bayesmix.families.model import Model
from bayesmix.results.by_date import MOST_DRAWS
from bayesmix.results.fit import Fit, draws_of

_LONGEST_TRIAL = 250  # dates; the weights remember little more


def log_densities(fit: Fit, rows: int) -> Array:
    """Of the last so many rows, as `forecast` would have given them. NaN unless every series is scored."""
    draws = draws_of(fit).at_most(MOST_DRAWS)
    data, run = draws.data, draws.likelihood()
    total = np.full(data.nobs, -np.inf)
    for theta in draws.thetas:
        if np.isfinite(run.run(theta)):
            total = np.logaddexp(total, run.terms)
    found = np.where(data.scored.all(axis=0), total - np.log(len(draws)) + data.log_jacobian, np.nan)
    return last_rows(found, rows)


def last_rows(values: Array, rows: int) -> Array:
    """With NaN in front, if there are fewer."""
    lacking = np.full((max(rows - len(values), 0), *values.shape[1:]), np.nan)
    return np.concatenate([lacking, values])[len(lacking) + len(values) - rows :]


class Window(NamedTuple):
    """The series to be fitted, and its regressors on the same dates."""

    y: pd.DataFrame
    exog: pd.DataFrame | None

    def rows(self, rows: slice) -> "Window":
        return Window(self.y.iloc[rows], None if self.exog is None else self.exog.iloc[rows])

    @property
    def trial(self) -> int:
        """How many of the last dates the members are tried on."""
        return min(len(self.y) // 3, _LONGEST_TRIAL)


def trial_scores(model: Model, window: Window, dates: int, seed: Seed) -> Array:
    """Of the window's last dates, under a point fit to those before them. NaN if there can be no such fit."""
    cut = max(len(window.y) - dates, 0)
    with collect_warnings():  # its scores speak for a doubtful fit
        try:
            early = model.fit_em(*window.rows(slice(cut)), seed=seed)
            return log_densities(early.update(*window.rows(slice(cut, None))), dates)
        except ValueError:
            return np.full(dates, np.nan)

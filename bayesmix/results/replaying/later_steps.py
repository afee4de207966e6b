"""What longer forecasts from many origins can share: one pass of each draw's filter, and one recursion of moments.

Paths are left to each origin, so that they follow from its own seed.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayesmix.arrays import Array
from bayesmix.core.draws import Draws
from bayesmix.core.paths import Inputs, Origin
from bayesmix.core.protocols.variance import UNBOUNDED, Reach
from bayesmix.data.prepared import Data
from bayesmix.results.forecasting.moments import Moments, moments_by_draw
from bayesmix.results.forecasting.setting import Setting
from bayesmix.results.replaying.one_pass import Known, complete, filtered


def carries_only_variance(draws: Draws) -> bool:
    """If not, a pass does not keep all that a forecast needs."""
    return draws.spec.variance.first(draws.blocks.scales, draws.data.backcast).shape[-1] == 1


def data_before(data: Data, date: int) -> Data:
    """The rows before a modelled date."""
    rows = slice(data.start + date)
    return replace(data, series=data.series.rows(rows), exog=None if data.exog is None else data.exog[rows])


@dataclass(frozen=True, eq=False)
class Origins:
    """Those just before some modelled dates, for forecasts of up to so many steps."""

    draws: Draws
    dates: range
    steps: int

    @cached_property
    def _known(self) -> Known:
        with np.errstate(all="ignore"):
            return filtered(self.draws, self.dates)

    @cached_property
    def _variances(self) -> Array:
        return self._known.variances(self.draws)[..., :1]

    @cached_property
    def _usable(self) -> Array:
        return complete(self.draws, self.dates) & np.isfinite(self._variances).all(axis=(1, 2, 3))

    def _lags(self, dates: Array | int) -> Array:
        layout = self.draws.layout
        return self.draws.data.x[1 : layout.columns - layout.regressors, dates].T

    def setting(self, date: int, past: Data, inputs: Inputs, reach: Reach) -> Setting | None:
        """None if the forecast needs a value that is missing."""
        if not self._usable[at := date - self.dates.start]:
            return None
        draws, known = self.draws, self._known
        origin = Origin(
            self._lags(date), known.errors[at], self._variances[at].clip(max=reach.greatest), known.states[at]
        )
        before = np.broadcast_to(past.latest_levels, (len(draws), *past.latest_levels.shape))
        return Setting(draws.layout, past, draws.thetas, origin, inputs, reach, before)

    def moments(self, date: int, setting: Setting) -> Moments | None:
        """None if they need the origin's own paths or regressors."""
        if setting.inputs.rows.size or setting.reach != UNBOUNDED or not setting.data.transform.linear:
            return None
        if (found := self._moments) is None:
            return None
        return Moments(*(each[date - self.dates.start, : setting.steps] for each in found))

    @cached_property
    def _moments(self) -> tuple[Array, Array, Array] | None:
        """Each pair of an origin and a draw is taken for a draw with a past of its own."""
        draws, data, known = self.draws, self.draws.data, self._known
        usable, count = np.flatnonzero(self._usable), len(draws)
        dates = self.dates.start + usable
        by_draw = (known.errors, self._variances, known.states)
        origin = Origin(self._lags(dates).repeat(count, axis=0), *(np.concatenate(each[usable]) for each in by_draw))
        before = data.levels[data.start + dates[:, None] + np.arange(-data.difference, 0)].repeat(count, axis=0)
        past, inputs = data_before(data, dates[0]), Inputs(np.empty((self.steps, 0)), data.feed)
        setting = Setting(draws.layout, past, np.tile(draws.thetas, (len(dates), 1)), origin, inputs, UNBOUNDED, before)
        if setting.expected_variances() is None:
            return None
        by_pair = map(np.asarray, moments_by_draw(setting))
        mean, covariance, summed = (_by_date(each, usable, len(self.dates)) for each in by_pair)
        return mean.mean(axis=1), _mixed(mean, covariance), _mixed(mean.cumsum(axis=2), summed)


def _by_date(pairs: Array, places: Array, dates: int) -> Array:
    """(date, draw, ...), with NaN at the other dates."""
    own = pairs.reshape(len(places), -1, *pairs.shape[1:])
    found = np.full((dates, *own.shape[1:]), np.nan)
    found[places] = own
    return found


def _mixed(means: Array, covariances: Array) -> Array:
    """The covariance over all draws, which are on the second axis."""
    gaps = means - means.mean(axis=1, keepdims=True)
    return (covariances + gaps[..., :, None] * gaps[..., None, :]).mean(axis=1)

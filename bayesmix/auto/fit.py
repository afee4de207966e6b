"""`PooledFit`: the front door to a pool. It only forwards."""

import textwrap
from dataclasses import replace
from typing import TYPE_CHECKING, Self

import pandas as pd

from bayesmix.arrays import BySeries, DatesLike, ExogLike, FilePath, Seed, SeriesLike
from bayesmix.auto import account, by_date
from bayesmix.auto.pool import Pool
from bayesmix.auto.replaying import replay_of
from bayesmix.core.described import Described
from bayesmix.core.labelled import by_series
from bayesmix.docstrings import documented
from bayesmix.errors import warn, whole_number
from bayesmix.results.by_date import ResidualKind
from bayesmix.results.diagnosis import Diagnosis
from bayesmix.results.display import card, flagged, note
from bayesmix.results.fit import Fit
from bayesmix.results.forecast import Forecast
from bayesmix.results.plots import AxesLike
from bayesmix.results.pooling import pooled_forecast
from bayesmix.results.posterior import Posterior
from bayesmix.results.replaying.replay import Later, Replay, replay

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ADVICE = "Give Auto members of your own that allow for it, beside those in this fit's members."
_RESIDUAL_ADVICE = dict.fromkeys(("residual shape", "residual autocorrelation", "volatility clustering"), _ADVICE)
_WIDTH = 110  # characters


@documented
class PooledFit:
    """Several fits that forecast as one: a mixture that follows each with its weight. Print it to see why.

    Made by `Auto.fit`, `Auto.fit_em` or `bayesmix.load`. Results by date mix the members with the weights held
    before that date. For parameters and regimes, go to one of the `members`.
    """

    def __init__(self, model: Described, pool: Pool, /) -> None:
        self._model, self._pool = model, pool

    @property
    def model(self) -> Described:
        """The `Auto` that was fitted."""
        return self._model

    @property
    def members(self) -> dict[str, Fit]:
        """Each member's own fit, by name."""
        return dict(self._pool.members)

    @property
    def weights(self) -> pd.Series:
        """Each member's weight in the next forecast."""
        return self._pool.weights

    @property
    def dropped(self) -> dict[str, str]:
        """The members that were left out, each with the reason."""
        return dict(self._pool.dropped)

    @property
    def explanation(self) -> list[str]:
        """What was chosen and why, in plain words."""
        return account.explanation(self._pool)

    @property
    def data(self) -> BySeries:
        """The series that the fit has seen, with any values added by `update`."""
        series = self._pool.series
        return by_series(series.values.copy(), series.index, series.names, self._pool.vector)

    def summary(self) -> pd.DataFrame:
        """A row for each member, the heaviest first.

        `against_pool` is its mean log density out of sample less the pool's, so below 0 it did worse alone.
        """
        return account.summary(self._pool)

    def weight_history(self) -> pd.DataFrame:
        """The weights after each date that they learnt from. The last row is `weights`."""
        pool = self._pool
        index = pool.series.index[len(pool.series) - len(pool.scores) :]
        return pd.DataFrame(pool.history[1:], index, pool.names, copy=True)

    def forecast(
        self, h: int, exog: ExogLike | None = None, seed: Seed = None, *, paths: int = 10_000,
        dates: DatesLike | None = None,
    ) -> Forecast:  # fmt: skip
        """The next steps. Each path follows one member throughout.

        Parameters
        ----------
        exog
            The regressors' next h rows.
        """
        shared = pd.DataFrame(exog) if isinstance(exog, dict) else exog  # a dict is of columns, as for any fit
        return pooled_forecast(self._pool.members, self.weights, h, shared, seed, paths, dates, named=True)

    def update(self, new_values: SeriesLike, exog: ExogLike | None = None) -> Self:
        """A pool with the same parameters, whose filters have seen later values and whose weights learnt from them.

        Parameters
        ----------
        exog
            The regressors' rows for the new values.
        """
        return type(self)(self._model, self._pool.updated(new_values, exog))

    def thin(self, draws: int) -> Self:
        """A pool whose posteriors have fewer draws, for quicker forecasts.

        Parameters
        ----------
        draws
            How many evenly spaced draws of each chain to keep.
        """
        kept = whole_number("draws", draws, 4)
        members = {name: fit.thin(kept) if isinstance(fit, Posterior) else fit for name, fit in self.members.items()}
        return type(self)(self._model, replace(self._pool, members=members))

    def diagnose(self) -> Diagnosis:
        """Checks on the members, the weights and the pool's own residuals, in plain words."""
        from bayesmix.results.checking.residuals import residual_checks

        tests, on_residuals = residual_checks(self.residuals(), _RESIDUAL_ADVICE)
        checks = (*account.fitting_checks(self._pool), *account.model_problems(self._pool), *on_residuals)
        return Diagnosis(checks, tests)

    def save(self, path: FilePath) -> None:
        """Write one netCDF file, atomically, for `bayesmix.load`.

        Parameters
        ----------
        path
            The file. One that exists is replaced.
        """
        from bayesmix.auto import stored
        from bayesmix.storage import container

        container.write(stored.to_groups(self._model, self._pool), path)

    def fitted(self) -> BySeries:
        """The mean of each value given the values before it."""
        return by_date.fitted(self._pool)

    def volatility(self) -> BySeries:
        """The sd of each value given the values before it."""
        return by_date.volatility(self._pool)

    def residuals(self, kind: ResidualKind = "quantile") -> BySeries:
        """One-step residuals.

        Parameters
        ----------
        kind
            As for any fit. With several series, the columns before one do not change the members' weights.
        """
        return by_date.residuals(self._pool, kind)

    def log_densities(self) -> pd.Series:
        """Each date's one-step log predictive density. Only those added by `update` are out of sample."""
        return by_date.log_densities(self._pool)

    def plot_weights(self, *, ax: AxesLike | None = None) -> "Figure":
        """The members' weights over the dates that they learnt from."""
        from bayesmix.auto.plot import weights

        return weights(self.weight_history(), ax)

    def plot_volatility(self, *, ax: AxesLike | None = None) -> "Figure":
        """The one-step standard deviation over time. A panel for each series."""
        from bayesmix.results.plots.series import volatility

        overall, errors = pd.DataFrame(self.volatility()), pd.DataFrame(self.residuals("raw"))
        return volatility(overall, None, pd.concat({0: overall}, axis=1, names=["regime"]), errors, ax)

    def plot_residuals(self, *, ax: AxesLike | None = None) -> "Figure":
        """The quantile residuals over time, with their Q-Q plot, histogram and autocorrelations.

        Parameters
        ----------
        ax
            Your own Axes: five for each series. For one series, a single Axes gets the residuals over time.
        """
        from bayesmix.results.plots.checks import residuals

        return residuals(self.residuals(), ax)

    @property
    def _overview(self) -> str:
        return f"{len(self._pool.series) - self._pool.added:,} dates ({account.method(self._pool)})"

    def _repr_html_(self) -> str:
        doubts = [flagged(check) for check in account.fitting_checks(self._pool) if check.status != "ok"]
        return card(repr(self._model), note(self._overview), *doubts, self.explanation, self.summary())

    def __repr__(self) -> str:
        problems = [check for check in account.fitting_checks(self._pool) if check.status == "problem"]
        lines = [
            f"{self._model!r} on {self._overview}",
            *(textwrap.fill(text, _WIDTH, initial_indent="- ", subsequent_indent="  ") for text in self.explanation),
            self.summary().drop(columns="model").to_string(float_format="{:.3f}".format),
            *(f"Warning: {check.finding}" for check in problems),
        ]
        return "\n".join(lines)


def pool_of(fit: PooledFit) -> Pool:
    """The package's own way into a pooled fit."""
    return fit._pool


def warn_if_doubtful(fit: PooledFit) -> PooledFit:
    """Losing some of the varied members that were chosen for it is no cause. Losing nearly all is, or a user's own."""
    pool = pool_of(fit)
    if failed := [check for check in account.fitting_checks(pool) if check.status == "problem"]:
        warn(f"{fit.model!r}: {failed[-1].finding} {failed[0].finding} {failed[0].advice}")
    if pool.dropped and fit.model.arguments["members"] is not None:
        warn(" ".join(f"{name} is left out of the pool. {why}" for name, why in pool.dropped.items()))
    elif len(pool.dropped) >= 3 * len(pool.members):
        (name, why), *_ = pool.dropped.items()
        warn(f"{fit.model!r}: Only {list(pool.members)} are left in the pool. See its dropped. {name}: {why}")
    return fit


@replay.register(PooledFit)
def _replay(fit: PooledFit, later: Later) -> Replay:
    return replay_of(fit, pool_of(fit), later)

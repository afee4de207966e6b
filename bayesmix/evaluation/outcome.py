"""`Backtest`: a table of out-of-sample forecasts, and everything that is read from it."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesmix.arrays import FrameLike, Seed
from bayesmix.data.dates import as_dates, show
from bayesmix.data.frames import unindexed
from bayesmix.docstrings import documented
from bayesmix.errors import DataError, one_of, probability, warn, whole_number
from bayesmix.evaluation import losses, significance
from bayesmix.evaluation.trading import Trades, trade
from bayesmix.evaluation.verification import quantile_column
from bayesmix.results.by_step import lower_tail
from bayesmix.results.display import card, note
from bayesmix.results.plots import AxesLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = (
    "model", "origin", "horizon", "date", "mean", "variance", "observed",
    "log_score", "pit", "summed_variance", "realized_variance",
)  # fmt: skip
_MAY_NOT_EXIST = ("variance", "summed_variance")


@documented
class Backtest:
    """Made by `bayesmix.backtest`, or from a table like its `forecasts`, to join runs or add outside forecasts.

    Models are scored on the origins that they all have. Tables have a row for each horizon and
    model, and with several series for each series too.

    Parameters
    ----------
    forecasts
        A row for each model, origin and horizon, with the columns of `Backtest.forecasts`. It may lack `crps`
        and the quantiles. A row whose `mean` is NaN needs a `median`.
    """

    def __init__(self, forecasts: FrameLike) -> None:
        self._forecasts = _checked(unindexed(forecasts, "forecasts"))
        self._keys = losses.contest_keys(self._forecasts)
        events = ["model", *self._keys[:-1], "origin"]
        self._events = {
            "failures": pd.DataFrame(columns=[*events, "stage", "origins_lost", "error"]),
            "warnings": pd.DataFrame(columns=[*events, "warning"]),
        }
        self._notes: list[str] = []

    @property
    def forecasts(self) -> pd.DataFrame:
        """A row for each model, origin (the last date observed) and horizon."""
        return self._forecasts.copy()

    @property
    def failures(self) -> pd.DataFrame:
        """A row for each fit, update or forecast that raised an error, with the origins that it cost."""
        return self._events["failures"].copy()

    @property
    def warnings(self) -> pd.DataFrame:
        """A row for each doubt about a window, by the origin of its fit. Its forecasts are kept."""
        return self._events["warnings"].copy()

    @cached_property
    def _common(self) -> pd.DataFrame:
        rows = losses.common_origins(self._forecasts)
        dates = as_dates(pd.Index(rows["origin"]))
        ranks = [pd.factorize(rows[key], sort=key == "horizon")[0] for key in (*self._keys, "model")]
        return rows.iloc[np.lexsort([np.arange(len(rows)) if dates is None else dates.asi8, *ranks[::-1]])]

    def _by_contest(self, table: Callable[[pd.DataFrame, int], pd.DataFrame]) -> pd.DataFrame:
        """`table(rows, overlap)`, which is by model, for each series and horizon."""
        parts = {key: table(rows, losses.overlap(rows)) for key, rows in self._common.groupby(self._keys, sort=False)}
        return pd.concat(parts, names=[*self._keys, "model"])

    def _by_model(self, row: Callable[[pd.DataFrame, int], Mapping[str, object]]) -> pd.DataFrame:
        return self._by_contest(
            lambda rows, overlap: pd.DataFrame.from_dict(
                {model: row(own, overlap) for model, own in rows.groupby("model", sort=False)}, orient="index"
            )
        )

    def _contest(self, horizon: int | None, series: str | None) -> pd.DataFrame:
        """The rows of one horizon, by default the shortest, and one series, by default the portfolio or the first."""
        rows = self._common
        if "series" in rows:
            names = list(rows["series"].unique())
            default = "portfolio" if "portfolio" in names else names[0]
            rows = rows[rows["series"] == one_of("series", default if series is None else str(series), names)]
        elif series is not None:
            raise ValueError(f"This backtest is of one series: leave out series={series!r}.")
        horizons = rows["horizon"].unique().tolist()
        if horizon is not None and horizon not in horizons:
            raise ValueError(f"This backtest has the horizons {horizons}, and not {horizon!r}.")
        return rows[rows["horizon"] == (horizons[0] if horizon is None else horizon)]

    @cached_property
    def _levels(self) -> bool:
        """Whether a series is in levels: its squares then measure its mean more than its variance."""
        shortest = self._common[self._common["horizon"] == self._common["horizon"].min()]
        groups = shortest.groupby(self._keys)
        return any(_looks_like_levels(rows) for _, rows in groups)

    def _announce(self, names: list[str]) -> None:
        losses.announce(self._common, names)
        if self._levels and set(names) & set(losses.GROUPS["volatility"]):
            warn("Volatility losses take squared values as the realized variance, and this series looks like levels.")

    def scores(self, names: str | Iterable[str] | None = None, *, level: float = 0.9) -> pd.DataFrame:
        """Mean losses: lower is better, but for `success_ratio`, and `coverage`, which should be near `level`.

        Parameters
        ----------
        names
            Scores, or their groups: "point" (mse, rmse, mae, mape), "distribution" (log_score, crps, coverage)
            and "volatility" (mse1, mse2, qlike, r2log, mad1, mad2, hmse, success_ratio). By default all three,
            without the last if the series is in levels. The group "tail" has the quantile and Fissler-Ziegel
            losses at each of the backtest's `quantiles`, with names such as "quantile_1%" and "fz_2.5%".
        level
            The probability of the central interval whose `coverage` is counted.

        Returns
        -------
        A column for each score, after `n`, the number of origins.
        """
        if names is None:
            names = [group for group in losses.GROUPS if group != "volatility" or not self._levels]
        given = [names] if isinstance(names, str) else names
        chosen = [score for name in given for score in losses.expanded(self._forecasts, name)]
        probability("level", level)
        self._announce(chosen)
        return self._scores(chosen, level)

    def _scores(self, names: list[str], level: float) -> pd.DataFrame:
        return self._by_model(lambda rows, _: {"n": len(rows)} | {n: losses.score(rows, n, level) for n in names})

    def losses(
        self, score: str = "log_score", *, horizon: int | None = None, series: str | None = None
    ) -> pd.DataFrame:
        """The losses behind a score, at one horizon.

        Returns
        -------
        Origins by models.
        """
        self._announce([score])
        return losses.by_origin(self._contest(horizon, series), score)

    def diebold_mariano(self, score: str = "log_score", against: str | None = None) -> pd.DataFrame:
        """Diebold and Mariano's two-sided test of whether each model is as good as `against`.

        Returns
        -------
        Each model's mean loss less that of `against`, so that negative is better, with its p-value.
        """

        def test(rows: pd.DataFrame, overlap: int) -> pd.DataFrame:
            table = losses.by_origin(rows, score)
            return significance.diebold_mariano(table, _benchmark(table, against), overlap)

        self._announce([score])
        return self._by_contest(test)

    def confidence_set(
        self, score: str = "log_score", level: float = 0.9, *, replications: int = 2000, seed: Seed = 0
    ) -> pd.DataFrame:
        """The model confidence set: the models that cannot be told from the best.

        Parameters
        ----------
        level
            The probability that the set holds the best model.
        replications
            The number of simulations behind the p-values.

        Returns
        -------
        Each model's p-value, and whether it is `included`.
        """
        level, replications = probability("level", level), whole_number("replications", replications, 100)
        self._announce([score])
        return self._by_contest(
            lambda rows, h: significance.confidence_set(losses.by_origin(rows, score), level, h, replications, seed)
        )

    def var_tests(self, level: float = 0.99) -> pd.DataFrame:
        """Whether value at risk is breached as often as it should be, and not in runs.

        Parameters
        ----------
        level
            The level of the value at risk. 0.99 and 0.01 both mean the worst 1%.

        Returns
        -------
        The breaches, the p-values of Kupiec's and Christoffersen's tests, and the Basel zone. Where forecasts
        overlap the p-values are upper bounds, and there is no zone.
        """
        tail = lower_tail(level)
        return self._by_model(lambda rows, overlap: significance.var_tests(rows["pit"].to_numpy(), tail, overlap))

    def es_tests(self, level: float = 0.975) -> pd.DataFrame:
        """Whether expected shortfall understates the losses in the tail.

        Parameters
        ----------
        level
            The level of the expected shortfall. 0.975 and 0.025 both mean the worst 2.5%. If that tail is not among
            the backtest's `quantiles`, the columns that need its forecasts are NaN; the p-values do not.

        Returns
        -------
        The breaches, with their `predicted` and `realized` mean; Acerbi and Szekely's `z2`; one-sided p-values for
        breaches that are too many or too deep (`du_escanciano`) and too deep for their number (`depth`); and the
        mean quantile and Fissler-Ziegel losses. Where forecasts overlap the p-values are upper bounds.
        """
        tail = lower_tail(level)
        return self._by_model(lambda rows, overlap: significance.es_tests(rows, tail, overlap))

    def trade(
        self, prices: FrameLike, m: float = 1.0, cost: float = 0.0, *,
        side: str = "both", scale: float = 100.0, series: str | None = None,
    ) -> Trades:  # fmt: skip
        """Each day, bid m forecast sds below the open and offer m above it; close what is left at the close.

        Parameters
        ----------
        prices
            The open, high, low and close on the dates of the series.
        m
            How far each order is from the open, in sds of the one-step forecast.
        cost
            A share of the value of each purchase and sale, such as 0.0005.
        side
            "both", "long" or "short".
        scale
            The series is this many times the log return of the prices.

        Returns
        -------
        Each model's orders and returns.
        """
        if self._levels:
            raise DataError("The trading rule needs a backtest of returns, and this series looks like levels.")
        return trade(self._contest(1, series), prices, m, cost, side, scale)

    def plot_score_differences(
        self, score: str = "log_score", against: str | None = None, *,
        horizon: int | None = None, series: str | None = None, ax: AxesLike | None = None,
    ) -> "Figure":  # fmt: skip
        """Each model's running gain over `against`. A line rises while its model does better."""
        from bayesmix.evaluation.plots import score_differences

        table, rows = self.losses(score, horizon=horizon, series=series), self._contest(horizon, series)
        return score_differences(table, _benchmark(table, against), score, rows, ax)

    def plot_calibration(
        self, *, horizon: int | None = None, series: str | None = None, ax: AxesLike | None = None
    ) -> "Figure":
        """Each model's histogram of PITs, which is flat if its forecasts are calibrated."""
        from bayesmix.evaluation.plots import calibration

        return calibration(self._contest(horizon, series), ax)

    def plot_var_breaches(
        self, level: float = 0.99, *, horizon: int | None = None, series: str | None = None, ax: AxesLike | None = None
    ) -> "Figure":
        """The observed values against each model's value at risk.

        Parameters
        ----------
        level
            The level of the value at risk. 0.99 and 0.01 both mean the worst 1%. That tail must be among the
            backtest's `quantiles`.
        """
        from bayesmix.evaluation.plots import var_breaches

        tail = lower_tail(level)
        if (column := quantile_column(tail)) not in self._forecasts:
            raise ValueError(f"The {column} quantile was not kept. Run the backtest with quantiles=[{tail:g}].")
        return var_breaches(self._contest(horizon, series), tail, ax)

    def _overview(self) -> tuple[str, pd.DataFrame | None, list[str]]:
        dates, models = self._forecasts["date"], self._forecasts["model"].nunique()
        title = f"Backtest of {models} model{'s' * (models > 1)}, {show(dates.iloc[0])} to {show(dates.iloc[-1])}"
        try:
            table = self._scores(["rmse", "mae", "log_score", "crps", "coverage"], 0.9)
        except DataError as error:
            return title, None, [str(error), *self._notes]
        return (
            title,
            table,
            ["Lower is better. Coverage is of 90% intervals.", *losses.median_notes(self._common), *self._notes],
        )

    def __repr__(self) -> str:
        title, table, notes = self._overview()
        return "\n".join([title, *([] if table is None else [table.to_string(float_format="{:.4g}".format)]), *notes])

    def _repr_html_(self) -> str:
        title, table, notes = self._overview()
        return card(title, table, *map(note, notes))


def _looks_like_levels(rows: pd.DataFrame) -> bool:
    """Only a transformed series, which is positive, has no variance at all."""
    known = rows[rows["variance"].notna()]
    return known.empty or bool(known["mean"].abs().median() > np.sqrt(known["variance"].median()))


def _checked(forecasts: pd.DataFrame) -> pd.DataFrame:
    if missing := [name for name in _COLUMNS if name not in getattr(forecasts, "columns", ())]:
        raise DataError(f"forecasts must be a DataFrame like Backtest.forecasts. It lacks the columns {missing}.")
    needed = forecasts.assign(mean=losses.point_forecasts(forecasts))
    if gaps := [name for name in _COLUMNS if name not in _MAY_NOT_EXIST and needed[name].isna().any()]:
        raise DataError(f"forecasts has missing values in {gaps}. Drop those rows.")
    if (repeated := forecasts.duplicated(["model", *losses.contest_keys(forecasts), "origin"])).any():
        model, origin = forecasts.loc[repeated.to_numpy(), ["model", "origin"]].iloc[0]
        raise DataError(f"{model!r} has two forecasts from {show(origin)}. Give each model its own name.")
    return forecasts.reset_index(drop=True).assign(crps=lambda rows: rows.get("crps", np.nan))


def _benchmark(table: pd.DataFrame, against: str | None) -> str:
    if table.shape[1] < 2:
        raise ValueError("A comparison needs two models with forecasts. Add one, or pass baselines=True.")
    return table.columns[0] if against is None else one_of("model", against, table.columns)


def with_events(result: Backtest, events: dict[str, pd.DataFrame], notes: list[str]) -> Backtest:
    """The result, with the "failures" and "warnings" of the run that made it, and what that run assumed."""
    result._events |= events
    result._notes = notes
    return result

"""What there is to say about a fit and its forecast, whatever the medium."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayesmix.data.dates import as_dates, show
from bayesmix.families.named import ChangePointAR
from bayesmix.marma.model import MARMA
from bayesmix.results.diagnosis import Diagnosis
from bayesmix.results.fit import update_notes
from bayesmix.results.forecast import Forecast
from bayesmix.results.posterior import Posterior

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MILESTONES = (1, 2, 5, 10, 22, 66, 250)
_QUANTILES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)


@dataclass(frozen=True, eq=False)
class Outlook:
    """A forecast on one scale."""

    name: str
    subject: str
    forecast: Forecast
    moments: bool = True
    unit: str = ""

    def plot(self) -> "Figure":
        figure = self.forecast.plot()
        for ax in figure.axes:
            ax.set_ylabel(self.unit)
        return figure

    @cached_property
    def full(self) -> pd.DataFrame:
        frame = self.forecast.to_frame(_QUANTILES)
        return frame if self.moments else frame.drop(columns=["mean", "sd"])

    @property
    def table(self) -> pd.DataFrame:
        """Narrow enough for a terminal or a phone."""
        dates = self.forecast.dates
        undated = ["date"] if dates is not None and as_dates(dates) is None else []
        return self.full.drop(columns=["25%", "75%", *undated])

    @property
    def milestones(self) -> pd.DataFrame:
        steps = self.table.index.get_level_values("step")
        return self.table[steps.isin([*_MILESTONES, steps[-1]])]


@dataclass(frozen=True, eq=False)
class Findings:
    fit: Any
    forecast: Forecast | None
    last_prices: list[float] | None = None  # if the fit is of percentage log returns

    @property
    def names(self) -> list[str]:
        return list(pd.DataFrame(self.fit.data).columns)

    @property
    def is_posterior(self) -> bool:
        return isinstance(self.fit, Posterior)

    @property
    def is_marma(self) -> bool:
        return isinstance(self.fit.model, MARMA)

    @property
    def template(self) -> str:
        """Of the report's sections on the model."""
        return "model.html.jinja"

    @property
    def method(self) -> str:
        return "its posterior" if self.is_posterior else self.fit.method

    @property
    def update_notes(self) -> list[str]:
        return update_notes(self.fit)

    @property
    def explanation(self) -> list[str]:
        """Of any choices that the model made."""
        return []

    @property
    def main_table(self) -> tuple[str, pd.DataFrame]:
        """With its title."""
        return "Parameters", self.parameters

    @property
    def switches(self) -> bool:
        return not self.is_marma and self.fit.model.k > 1

    @cached_property
    def diagnosis(self) -> Diagnosis:
        return self.fit.diagnose()

    @property
    def status(self) -> str:
        return "problem" if self.diagnosis.problems else "caution" if self.diagnosis.cautions else "ok"

    @property
    def overview(self) -> str:
        index, how = self.fit.data.index, self.method
        span = "" if as_dates(index) is None else f", {show(index[0])} to {show(index[-1])}"
        what = "returns" if self.last_prices else "values"
        return ". ".join(
            [
                f"{self.fit.model!r} on {len(self.fit.data.dropna(how='all')):,} {what}{span}, by {how}",
                *self.update_notes,
            ]
        )

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """For a posterior, with EM's estimate first."""
        summary = self.fit.summary()
        if not self.is_posterior:
            return summary
        em = self.fit.em.summary()[["estimate", "se"]].add_prefix("em_")
        return em.join(
            summary.assign(**{name: summary[name].round().astype("Int64") for name in ("ess_bulk", "ess_tail")})
        )

    @cached_property
    def breaks(self) -> pd.DataFrame | None:
        found = self.fit.change_points() if isinstance(self.fit.model, ChangePointAR | MARMA) else ()
        return found.table if len(found) else None  # type: ignore[union-attr]

    @cached_property
    def outlooks(self) -> list[Outlook]:
        """Prices come first. They show quantiles only: with t returns, a price has no mean."""
        if self.forecast is None:
            return []
        if not self.last_prices:
            return [Outlook("forecast", "the values", self.forecast)]
        prices = Outlook("forecast_prices", "prices", self.forecast.to_prices(self.last_prices), moments=False)
        return [prices, Outlook("forecast", "percentage log returns", self.forecast, unit="return, %")]

    @property
    def when(self) -> str:
        """The end of the forecast."""
        assert self.forecast is not None
        steps, dates = len(self.forecast.regime_probabilities), self.forecast.dates
        date = "" if dates is None or as_dates(dates) is None else f" ({show(dates[-1])})"
        return f"{steps:,} step{'s' * (steps > 1)} ahead{date}"

    @cached_property
    def endings(self) -> dict[str, list[str]]:
        """By series: the last value, and the 5%, 50% and 95% quantiles at the end of the forecast."""
        endings, last = {}, self.last_prices or pd.DataFrame(self.fit.data).ffill().iloc[-1].tolist()
        for name, now in zip(self.names, last, strict=True) if self.outlooks else ():
            low, middle, high = self.outlooks[0].forecast[name].quantile([0.05, 0.5, 0.95]).iloc[-1]
            endings[name] = [_rounded(value, high - low) for value in (now, low, middle, high)]
        return endings

    @property
    def headlines(self) -> list[str]:
        return [
            f"{name} was last {now}. The median forecast {self.when} is {middle}, "
            f"with a 90% chance of lying between {low} and {high}."
            for name, (now, low, middle, high) in self.endings.items()
        ]

    @property
    def assumptions(self) -> list[str]:
        if self.forecast is None:
            return []
        known = "The parameters are taken as known, so the intervals leave out their uncertainty."
        return [*self.forecast.notes, *[known] * (not self.is_posterior)]

    @cached_property
    def risk(self) -> pd.DataFrame | None:
        """For returns: the lower tail of the return up to the first and the last step."""
        if self.forecast is None or not self.last_prices:
            return None
        rows = {}
        for name in self.names:
            total = self.forecast[name].cumulative()
            columns = {
                "VaR 95%": total.value_at_risk(0.95),
                "VaR 99%": total.value_at_risk(0.99),
                "ES 97.5%": total.expected_shortfall(0.975),
            }
            table = pd.DataFrame(columns).rename_axis("steps")
            rows[name] = table[table.index.isin([1, 5, 10, 22, len(table)])]
        return pd.concat(rows, names=["series"]) if len(rows) > 1 else rows[self.names[0]]

    def tables(self) -> dict[str, pd.DataFrame]:
        """By the stem of its file."""
        tables = {outlook.name: outlook.full for outlook in self.outlooks}
        tables |= {"parameters": self.parameters, "checks": self.diagnosis.checks}
        if self.is_marma:
            tables["regimes"] = self.fit.clusters()
        else:
            volatility = pd.DataFrame(self.fit.volatility()).add_prefix("volatility ")
            chances = [self.fit.regime_probabilities().add_prefix("regime ")] if self.switches else []
            by_date = pd.concat([*chances, volatility], axis=1)
            tables["regimes"] = by_date.rename_axis(by_date.index.name or "date")
        return tables


def _rounded(value: float, spread: float) -> str:
    """To about a hundredth of the interval's width: more digits would be simulation noise."""
    if not (0 < spread < 1e15 and abs(value) < 1e15):
        return f"{value:.3g}"
    return f"{value:,.{min(max(2 - math.floor(math.log10(spread)), 0), 12)}f}"

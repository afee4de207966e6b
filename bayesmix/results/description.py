"""`describe`: the checks made before modelling."""

import textwrap
import warnings
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.oneway import anova_oneway
from statsmodels.stats.stattools import jarque_bera
from statsmodels.tools.sm_exceptions import SingularMatrixWarning
from statsmodels.tsa.stattools import acf

from bayesmix.arrays import Array, SeriesLike
from bayesmix.data.dates import as_dates, show
from bayesmix.data.table import Table, read_values, require_varying
from bayesmix.docstrings import documented
from bayesmix.errors import DataError, whole_number
from bayesmix.results.dependence import autocorrelation, clustering
from bayesmix.results.display import card, folded
from bayesmix.results.findings import joint_findings, series_findings
from bayesmix.results.plots import AxesLike
from bayesmix.results.suggestions import Suggestions, as_call, in_common, suggest
from bayesmix.results.wandering import unit_root

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEWEST = 20
_NOTHING = "No test tells the series from independent normal noise. Start from one regime, MAR(1, 0)."


@documented
@dataclass(frozen=True, eq=False, repr=False)
class Description:
    """What `bayesmix.describe` found. For several series, the tables' columns have a first level, `series`.

    Parameters
    ----------
    lags
        The number of lags in the Ljung-Box and Engle tests.
    moments
        Count, mean, sd, skewness, excess kurtosis, minimum, median and maximum; a column for each series.
    tests
        `statistic` and `p_value` of each test. ADF's null is a unit root; the others' is that nothing is there.
    autocorrelations
        By lag, of the `values` and of their `squares` about the mean.
    by_weekday
        The moments on each day of the week, if the index has dates on several.
    correlations
        Between the series, if there are several.
    findings
        What the tests show, in plain words, and which families and options to try.
    options
        Those of `missing`, `transform`, `difference`, `season` and `extra_lags` that the data call for, to pass
        to a model with `**`. For several series, those that suit one model of them all.
    """

    _data: pd.DataFrame
    lags: int
    moments: pd.DataFrame
    tests: pd.DataFrame
    autocorrelations: pd.DataFrame
    by_weekday: pd.DataFrame | None
    correlations: pd.DataFrame | None
    findings: list[str]
    options: dict[str, Any] = field(default_factory=dict)

    def plot(self, *, ax: AxesLike | None = None) -> "Figure":
        """Each series over time, with its Q-Q plot, histogram and autocorrelations.

        Parameters
        ----------
        ax
            Your own Axes: five for each series. For one series, a single Axes gets the values over time.
        """
        from bayesmix.results.plots.checks import series_panels

        return series_panels(self._data, "", ax, standardise=True)

    def _title(self) -> str:
        names, index = self._data.columns, self._data.index
        subject = ", ".join(names) if len(names) <= 6 else f"{len(names)} series"
        return f"{subject}: {len(index):,} values, {show(index[0])} to {show(index[-1])}"

    def _tables(self) -> dict[str, pd.DataFrame]:
        """With a row for each series, so that many of them make a long table and not a wide one."""
        tables = {
            f"Tests (Ljung-Box and Engle with {self.lags} lags)": self.tests,
            "Autocorrelations": self.autocorrelations.iloc[:5],
            "By weekday": self.by_weekday,
        }
        found = {name: table for name, table in tables.items() if table is not None}
        if self.correlations is not None:
            found = {
                name: pd.concat({s: table[s] for s in self._data}, names=["series"]) for name, table in found.items()
            }
            found["Correlations"] = self.correlations
        return {"Moments": self.moments.T.astype({"count": int})} | found

    def _repr_html_(self) -> str:
        (_, moments), (_, tests), *rest = self._tables().items()
        return card(self._title(), self.findings, moments, tests, *(folded(name, table) for name, table in rest))

    def __repr__(self) -> str:
        said = "\n".join(textwrap.fill(f"- {finding}", 100, subsequent_indent="  ") for finding in self.findings)
        tables = (f"{name}\n{table.to_string(float_format='{:.4g}'.format)}" for name, table in self._tables().items())
        return "\n\n".join([self._title(), *tables, f"Findings\n{said}"])


@documented
def describe(y: SeriesLike, lags: int | None = None) -> Description:
    """Moments, autocorrelations and tests of a series or of each column of a frame, and the models they suggest.

    The tests are Jarque-Bera's, the augmented Dickey-Fuller (with a constant), Ljung-Box on values
    and on squares, Engle's for ARCH, and Welch's for equal means on each weekday. The p-values of
    Ljung-Box and Engle allow for heavy tails and, on the values, for clustered volatility.

    Parameters
    ----------
    y
        The series, oldest first, or a column for each of several. It may have gaps, which the tests pass over.
    lags
        How many the Ljung-Box and Engle tests take. By default 10, or a fifth of a short series.

    Returns
    -------
    The tables, and the findings in plain words. Print it, or plot it.

    Examples
    --------
    >>> description = bm.describe(returns)
    >>> p_values = description.tests["p_value"]
    >>> advice = description.findings
    >>> model = bm.MAR(2, 1, **description.options)
    """
    table, _ = read_values(y, several=True, gaps=True)
    frame, days = table.to_frame(), _weekdays(table.index)
    if (n := int(frame.count().min())) < _FEWEST:
        raise DataError(f"The series has {n} values, too few to describe. Give at least {_FEWEST}.")
    for i, name in enumerate(table.names):
        require_varying(Table(table.values[:, [i]], table.index, (name,)), "The series")
    lags = min(10, n // 5) if lags is None else whole_number("lags", lags, 1, min(n // 3, 500))
    scores = {name: stats.zscore(frame[name].to_numpy(), nan_policy="omit") for name in frame}
    moments = pd.DataFrame({name: _moments(frame[name].to_numpy()) for name in frame})
    tests = {name: series_tests(z, lags, days) for name, z in scores.items()}
    acfs = {name: _autocorrelations(z, min(max(lags, 20), n // 3)) for name, z in scores.items()}
    by_day = None if days is None else _joined({name: _by_weekday(frame[name].to_numpy(), days) for name in frame})
    suggested = {name: suggest(frame[name].to_numpy(), table.index) for name in frame}
    findings = {
        name: _said(series_findings(moments[name], tests[name]["p_value"], acfs[name].iloc[:lags]), suggested[name])
        for name in frame
    }
    correlations = frame.corr() if len(table.names) > 1 else None
    said = findings[table.names[0]] if correlations is None else joint_findings(findings, correlations.fillna(0.0))
    if options := in_common(list(suggested.values())):
        call = as_call("MAR" if correlations is None else "MVAR", max(one.order for one in suggested.values()), options)
        said.append(f"A plain model to start from is {call}. Those arguments are in `options`.")
    return Description(frame, lags, moments, _joined(tests), _joined(acfs), by_day, correlations, said, options)


def _said(findings: list[str], suggested: Suggestions) -> list[str]:
    like_noise = not findings and set(suggested.options) <= {"missing"}
    return ([_NOTHING] if like_noise else findings) + suggested.reasons


def _joined(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, axis=1, names=["series"]) if len(tables) > 1 else next(iter(tables.values()))


def _moments(values: Array) -> dict[str, float]:
    values = values[~np.isnan(values)]
    _, _, skewness, kurtosis = jarque_bera(stats.zscore(values)) if np.ptp(values) else (np.nan,) * 4
    return {
        "count": len(values),
        "mean": values.mean(),
        "sd": values.std(ddof=1) if len(values) > 1 else np.nan,
        "skewness": skewness,
        "excess_kurtosis": kurtosis - 3,
        "min": values.min(),
        "median": float(np.median(values)),
        "max": values.max(),
    }


def _varies(values: Array) -> bool:
    """For standardised values. The squares of a series that takes two values equally often do not."""
    return bool(np.nanmax(values) - np.nanmin(values) > 1e-9)


def series_tests(z: Array, lags: int, days: pd.Series | None) -> pd.DataFrame:
    """Of the values that are there, as if each followed the one before."""
    present, untestable = ~np.isnan(z), (np.nan, np.nan)
    z, days = z[present], None if days is None else days[present]
    with warnings.catch_warnings(), np.errstate(divide="ignore", invalid="ignore"):
        warnings.simplefilter("ignore", SingularMatrixWarning)  # an exact trend or cycle makes the lags collinear
        on_squares, engle = clustering(z, lags) if _varies(z**2) else (untestable, untestable)
        results = {
            "Jarque-Bera": jarque_bera(z),
            "ADF": unit_root(z),
            "Ljung-Box": autocorrelation(z, lags),
            "Ljung-Box on squares": on_squares,
            "Engle's ARCH": engle,
        }
    if days is not None:
        groups = [
            z[rows]
            for rows in days.groupby(days, observed=True).indices.values()
            if len(rows) >= 5 and _varies(z[rows])
        ]
        welch = anova_oneway(groups, use_var="unequal") if len(groups) > 1 else None
        results["Weekday means"] = untestable if welch is None else (welch.statistic, welch.pvalue)
    rows = [tuple(result)[:2] for result in results.values()]
    return pd.DataFrame(rows, pd.Index(list(results), name="test"), ["statistic", "p_value"])


def _autocorrelations(z: Array, lags: int) -> pd.DataFrame:
    """Over the pairs that are there."""

    def of(values: Array) -> Array | float:
        return acf(values, nlags=lags, missing="conservative")[1:] if _varies(values) else np.nan

    columns = {"values": of(z), "squares": of(z**2)}
    return pd.DataFrame(columns, pd.RangeIndex(1, lags + 1, name="lag"))


def _weekdays(index: pd.Index) -> pd.Series | None:
    """Each row's day of the week, unless the data are weekly or slower, when it means nothing."""
    dates = as_dates(index)
    if dates is None or (dates[1:] - dates[:-1]).median() > pd.Timedelta(days=5) or dates.day_of_week.nunique() < 2:
        return None
    names = dates.day_name()
    return pd.Series(pd.Categorical(names, names[np.argsort(dates.day_of_week)].unique()))


def _by_weekday(values: Array, days: pd.Series) -> pd.DataFrame:
    rows = {
        day: _moments(values[days == day]) for day in days.cat.categories if not np.isnan(values[days == day]).all()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("weekday")

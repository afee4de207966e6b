"""`ForecastByDraw`: a forecast's figures for each draw of the parameters."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from bayesmix.docstrings import documented
from bayesmix.errors import whole_number
from bayesmix.results.by_step import lower_tail, quantile_levels, step_index
from bayesmix.results.chains import by_chain
from bayesmix.results.forecasting.each_draw import EachDraw, Estimates

if TYPE_CHECKING:
    import xarray as xr


@documented
class ForecastByDraw:
    """What each draw of the parameters would forecast alone. It is `forecast.by_draw`.

    Each member is a DataArray (chain, draw, step), with `series` last if there are several. Values are exact at
    step 1 and where a recursion exists. For the rest each draw simulates paths of its own: at least 4,000, and
    enough to put 100 beyond a quantile. `attrs["paths"]` is their number, and `attrs["mc_error"]` a typical
    draw's Monte Carlo error at each step. A `FitWarning` says if that is most of the spread between draws.
    """

    def __init__(self, each: EachDraw, /) -> None:
        self._each = each

    def _labelled(self, found: Estimates, name: str, *leading: pd.Index) -> "xr.DataArray":
        outlook, (values, errors, paths) = self._each.outlook, found
        axes = [*leading, step_index(outlook)]
        if outlook.vector:
            axes.append(pd.Index(outlook.names, name="series"))
        shape = [len(axis) for axis in axes]
        array = by_chain(values.reshape(-1, *shape), self._each.source.chains, axes, name)
        return array.assign_attrs(paths=paths, mc_error=errors.reshape(shape))

    def with_paths(self, paths: int) -> "ForecastByDraw":
        """The same, with another number of paths where they are needed.

        Parameters
        ----------
        paths
            How many each draw simulates.
        """
        return ForecastByDraw(replace(self._each, paths=whole_number("paths", paths, 2)))

    @property
    def mean(self) -> "xr.DataArray":
        """Each draw's predictive mean."""
        return self._labelled(self._each.mean(), "mean")

    @property
    def variance(self) -> "xr.DataArray":
        """Each draw's predictive variance."""
        return self._labelled(self._each.variance(), "variance")

    def quantile(self, q: float | Iterable[float]) -> "xr.DataArray":
        """Each draw's quantile of each step.

        Parameters
        ----------
        q
            A probability. Several add the dimension `q`, before `step`.
        """
        levels, several = quantile_levels(q)
        leading = [pd.Index(levels, name="q")] if several else []
        return self._labelled(self._each.quantiles(levels), "quantile", *leading)

    def value_at_risk(self, level: float = 0.99) -> "xr.DataArray":
        """Each draw's value at risk, on the scale of y: negative for a loss.

        Parameters
        ----------
        level
            0.99 and 0.01 both mean the worst 1%.
        """
        return self.quantile(lower_tail(level)).rename("value_at_risk")

    def expected_shortfall(self, level: float = 0.975) -> "xr.DataArray":
        """Each draw's mean of the values below its value at risk.

        Parameters
        ----------
        level
            0.975 and 0.025 both mean the worst 2.5%.
        """
        return self._labelled(self._each.mean_below(lower_tail(level)), "expected_shortfall")

    def __repr__(self) -> str:
        return (
            f"The forecasts of {len(self._each.source):,} draws: "
            "mean, variance, quantile(q), value_at_risk(level), expected_shortfall(level)"
        )

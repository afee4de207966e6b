"""A model as a combination of parts, and the data that it accepts."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from bayesmix import limits
from bayesmix.arrays import Array
from bayesmix.data.exog import read_exog
from bayesmix.data.history import History, plain_errors
from bayesmix.data.matching import align
from bayesmix.data.regressors import Regressors, coefficient_names
from bayesmix.data.returns import looks_like_prices
from bayesmix.data.table import Table, read_values, require_varying
from bayesmix.errors import DataError, warn, whole_number
from bayesmix.parts.innovations.base import Law
from bayesmix.parts.layout import Layout
from bayesmix.parts.means import Mean
from bayesmix.parts.switching import Switching
from bayesmix.parts.variances import Variance


@dataclass(frozen=True)
class Specification:
    switching: Switching
    mean: Mean
    variance: Variance
    laws: tuple[Law, ...]
    shared: frozenset[str] = frozenset()

    @property
    def k(self) -> int:
        return self.switching.k

    @property
    def has_em(self) -> bool:
        """Whether the M-step is a weighted regression."""
        return not (self.variance.dynamic or self.mean.ma or self.mean.memory)

    @property
    def exchangeable(self) -> list[list[int]]:
        """Groups of regimes whose labels can be swapped without changing the model."""
        groups: dict[Any, list[int]] = {}
        for regime, kind in enumerate(zip(self.mean.orders, self.laws, strict=True)):
            groups.setdefault(regime if self.switching.ordered else kind, []).append(regime)
        return list(groups.values())

    def smaller(self) -> "Specification":
        """Without the last regime."""
        return replace(
            self,
            switching=self.switching.resized(self.k - 1),
            mean=replace(self.mean, orders=self.mean.orders[:-1]),
            laws=self.laws[:-1],
        )

    def layout(self, series: int, regressors: int) -> Layout:
        return _layout(self, series, regressors)

    def layout_for(self, history: History) -> Layout:
        return self.layout(len(history.names), len(history.regressors.names))

    def history(self, series: Table, exog: Any, regressors: Regressors, start: int) -> History:
        centred = self.mean.centred(self.shared, bool(regressors.names))
        return History.begin(series, exog, regressors, self.mean.lags, start, centred)

    def read(
        self, y: Any, exog: Any, hold_back: int | None = None, *, to_fit: bool = True, params: Any = None
    ) -> History:
        """Check the user's data. Unless it is `to_fit`, a series need not be long enough for an estimate.

        Labelled `params` say which levels of a category have an effect.
        """
        mean = self.mean
        series, dropped = read_values(y, self.variance.vector)
        start = mean.lags if hold_back is None else whole_number("hold_back", hold_back, mean.lags)
        self._require_length(series, start, 0, to_fit)
        require_varying(series, "The series")
        table = None if exog is None else align(read_exog(exog), series, dropped)
        regressors = Regressors.learn(
            table, series.index, weekdays=mean.weekdays, pca=mean.pca, intercept=mean.intercept
        ).with_dummies_named(coefficient_names(params))
        values = None if table is None else regressors.coded(table)
        if (regressors.inputs or regressors.names) and to_fit:
            self._require_length(series, start, len(regressors.names), to_fit)
            regressors.require_independent(regressors.columns(values, series.index)[start:], mean.intercept)
        if self.variance.dynamic and _unexplained_level(series.values[:, 0], regressors.columns(values, series.index)):
            warn(
                "This series looks like price levels: it is positive and each value is close to the last. "
                "GARCH models describe returns; pass bayesmix.log_returns(prices)."
            )
        return self.history(series, values, regressors, start)

    def _require_length(self, series: Table, start: int, regressors: int, to_fit: bool) -> None:
        d = len(series.names)
        layout = self.layout(d, regressors)
        needed = start + max(self.k if self.switching.ordered else 1, 2 - start)
        if to_fit:
            needed = start + max(-(-layout.n_free // d) + self.k * d + 2, 5)
        if len(series) < needed:
            columns = f" of {list(series.names)}" if d > 1 else ""
            raise DataError(
                f"The series is too short: {len(series)} rows{columns} are too few for {layout.n_free} parameters "
                f"and {start} lags, which need at least {needed}. Use more data or a smaller model."
            )
        if (cells := len(series) * max(layout.states * d, layout.columns)) > limits.CELLS:
            raise DataError(
                f"{len(series):,} dates under this model make a table of {cells:,} cells, past the limit of "
                f"{limits.CELLS:,}. Use a shorter series, or fewer regimes or lags."
            )


def _unexplained_level(values: Array, regressors: Array) -> bool:
    """Whether the series looks like prices, and does not merely follow a regressor that does."""
    if not looks_like_prices(values):
        return False
    errors = plain_errors(values, regressors, 0)
    return looks_like_prices(errors + 2 * np.abs(errors).max())


@lru_cache(maxsize=256)
def _layout(spec: Specification, series: int, regressors: int) -> Layout:
    return Layout(spec, series, regressors)

"""The user's series and regressors as the `Data` of a model."""

import pandas as pd

from bayesmix import limits
from bayesmix.arrays import Array, ExogLike, ParamsLike, SeriesLike
from bayesmix.core.layout import layout_of
from bayesmix.core.specification import Specification
from bayesmix.data.exog import Exog, read_exog
from bayesmix.data.matching import align
from bayesmix.data.prepared import Data
from bayesmix.data.regressors import Regressors, coefficient_names
from bayesmix.data.table import Table, read_values, require_varying
from bayesmix.errors import DataError, warn, whole_number


def read_data(
    spec: Specification,
    y: SeriesLike,
    exog: ExogLike | None,
    hold_back: int | None = None,
    *,
    to_fit: bool = True,
    params: ParamsLike | None = None,
) -> Data:
    """Check the user's data. Unless it is `to_fit`, a series need not be long enough for an estimate.

    Labelled `params` say which levels of a category have an effect.
    """
    series, dropped = read_values(y, spec.vector)
    start = spec.lags if hold_back is None else whole_number("hold_back", hold_back, spec.lags)
    _require_length(spec, series, start, 0, to_fit)
    require_varying(series, "The series")
    table = None if exog is None else align(read_exog(exog), series, dropped)
    regressors = learn_regressors(spec, table, series.index).with_dummies_named(coefficient_names(params))
    coded = None if table is None else regressors.coded(table)
    columns = regressors.columns(coded, series.index)
    if (regressors.levels or regressors.names) and to_fit:
        _require_length(spec, series, start, len(regressors.names), to_fit)
        regressors.require_independent(columns[start:], spec.mean.intercept)
    for doubt in spec.variance.series_doubts(series.values, columns):
        warn(doubt)
    data = prepare(spec, series, coded, regressors, start)
    side = spec.side.values(series.values, coded, regressors.inputs)[start:]
    spec.variance.require_regressors(side[:, : len(spec.side.variance)])
    if to_fit:
        spec.side.require_independent(data.standardise_side(side), series.names)
    return data


def learn_regressors(spec: Specification, exog: Exog | None, index: pd.Index) -> Regressors:
    mean, aside = spec.mean, spec.side.columns
    spec.side.require_in(exog)
    return Regressors.learn(exog, index, weekdays=mean.weekdays, pca=mean.pca, intercept=mean.intercept, aside=aside)


def prepare(spec: Specification, series: Table, exog: Array | None, regressors: Regressors, start: int) -> Data:
    """Data that are already checked, with the statistics that this model takes from them."""
    centred = spec.mean.centred(spec.shared, bool(regressors.names))
    return Data.begin(series, exog, regressors, spec.mean.lags, start, centred, spec.side, spec.preparation)


def _require_length(spec: Specification, series: Table, start: int, regressors: int, to_fit: bool) -> None:
    d = len(series.names)
    layout = layout_of(spec, d, regressors)
    needed = start + max(spec.switching.fewest_dates, 2 - start)
    if to_fit:
        rows_for_parameters = -(-layout.n_free // d)
        needed = start + max(rows_for_parameters + spec.k * d + 2, 5)
    if len(series) < needed:
        columns = f" of {list(series.names)}" if d > 1 else ""
        raise DataError(
            f"The series is too short: {len(series)} rows{columns} are too few for {layout.n_free} parameters "
            f"and {start} lags, which need at least {needed}. Use more data or a smaller model."
        )
    if (cells := len(series) * max(layout.states * d, layout.rows.total)) > limits.CELLS:
        raise DataError(
            f"{len(series):,} dates under this model make a table of {cells:,} cells, past the limit of "
            f"{limits.CELLS:,}. Use a shorter series, or fewer regimes or lags."
        )

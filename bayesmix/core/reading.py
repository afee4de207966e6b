"""The user's series and regressors as the `Data` of a model."""

import numpy as np
import pandas as pd

from bayesmix import limits
from bayesmix.arrays import Array, ExogLike, ParamsLike, SeriesLike
from bayesmix.core.layout import layout_of
from bayesmix.core.specification import Specification
from bayesmix.data.exog import Exog
from bayesmix.data.holes import warn_of_holes
from bayesmix.data.matching import filled_regressors
from bayesmix.data.preparation import HeldBack
from bayesmix.data.prepared import Data, modelled_table
from bayesmix.data.regressors import Regressors, coefficient_names
from bayesmix.data.table import Table, read_values, require_varying
from bayesmix.errors import DataError, warn, whole_number


def read_data(
    spec: Specification,
    y: SeriesLike,
    exog: ExogLike | None,
    hold_back: int | HeldBack | None = None,
    *,
    to_fit: bool = True,
    params: ParamsLike | None = None,
) -> Data:
    """Check the user's data. Unless it is `to_fit`, a series need not be long enough for an estimate.

    Labelled `params` say which levels of a category have an effect.
    """
    preparation, lost = spec.preparation, spec.preparation.difference
    series, dropped = read_values(y, spec.vector, gaps=preparation.gaps)
    held = hold_back if isinstance(hold_back, HeldBack) else held_back_by_all([spec], hold_back)
    _require_length(spec, series, held.rows, 0, to_fit)
    if preparation.gaps or lost or spec.mean.extra_lags or (spec.mean.season and spec.mean.lags):
        warn_of_holes(series.index)
    modelled = modelled_table(series, preparation)
    if preparation.gaps:
        _require_dates(spec, int((~np.isnan(modelled.values)).sum(axis=0).min()), modelled, 0, to_fit)
    require_varying(modelled, "The differenced series" if lost else "The series")
    table = None if exog is None else filled_regressors(exog, series, dropped, lost)
    regressors = learn_regressors(spec, table, series.index).with_dummies_named(coefficient_names(params))
    coded = None if table is None else regressors.coded(table)
    columns = regressors.columns(coded, series.index)
    if (regressors.levels or columns.size) and to_fit:
        _require_length(spec, series, held.rows, len(regressors.names), to_fit)
        regressors.require_independent(columns[held.rows :], spec.mean.intercept)
    complete = ~np.isnan(modelled.values).any(axis=1)
    if complete.any():
        for doubt in spec.variance.series_doubts(modelled.values[complete], columns[lost:][complete]):
            warn(doubt)
    data = prepare(spec, series, coded, regressors, held)
    if not (scored := data.scored.all(axis=0)).all():
        _require_dates(spec, int(scored.sum()), series, len(regressors.names), to_fit)
        if columns.size and to_fit:
            regressors.require_independent(columns[held.rows :][scored], spec.mean.intercept)
    side = spec.side.values(data.modelled, coded, regressors.inputs)[held.rows :]
    spec.variance.require_regressors(side[:, : len(spec.side.variance)])
    if to_fit:
        spec.side.require_independent(data.standardise_side(side), series.names)
    return data


def held_back_by_all(specs: list[Specification], asked: int | None) -> HeldBack:
    """The least with which these models score the same dates. A number that is asked for counts after each gap too."""
    rows = max(spec.lags + spec.preparation.difference for spec in specs)
    if asked is not None:
        rows = whole_number("hold_back", asked, rows)
    skipping = [spec for spec in specs if spec.preparation.gaps]
    if asked is not None and skipping:
        return HeldBack(rows, tuple(range(1, rows + 1)))
    needs = {lag for spec in skipping for lag in spec.preparation.given_lags(_needed_lags(spec))}
    return HeldBack(rows, tuple(sorted(needs)) if len(skipping) > 1 else ())


def _needed_lags(spec: Specification) -> set[int]:
    return {*spec.mean.used_lags, *(lag for lag in spec.side.drivers if isinstance(lag, int))}


def learn_regressors(spec: Specification, exog: Exog | None, index: pd.Index) -> Regressors:
    mean, aside = spec.mean, spec.side.columns
    spec.side.require_in(exog)
    if exog is not None:
        mean.require_regressors_allowed()
    return Regressors.learn(
        exog, index, weekdays=mean.weekdays, pca=mean.pca, intercept=mean.intercept, aside=aside, season=mean.season
    )


def prepare(
    spec: Specification, series: Table, exog: Array | None, regressors: Regressors, start: int | HeldBack
) -> Data:
    """Data that are already checked, with the statistics that this model takes from them."""
    centred = spec.mean.centred(spec.shared, bool(regressors.names))
    held = start if isinstance(start, HeldBack) else HeldBack(start)
    return Data.begin(
        series, exog, regressors, spec.mean.lags, held, centred, spec.side, spec.preparation, spec.mean.unused_lags
    )


def _fewest_dates(spec: Specification, series: int, regressors: int) -> int:
    """That an estimate needs."""
    rows_for_parameters = -(-layout_of(spec, series, regressors).n_free // series)
    return max(rows_for_parameters + spec.k * series + 2, 5)


def _require_dates(spec: Specification, count: int, series: Table, regressors: int, to_fit: bool) -> None:
    """`count` is how many dates the gaps leave."""
    needed = _fewest_dates(spec, len(series.names), regressors) if to_fit else 1
    if count < needed:
        what = "every series and their lags" if len(series.names) > 1 else "a value and its lags"
        raise DataError(
            f"The series has too many gaps: at most {count} dates have {what}, and this model needs {needed}. "
            "Use fewer lags, a smaller model, or longer periods."
        )


def _require_length(spec: Specification, series: Table, start: int, regressors: int, to_fit: bool) -> None:
    d = len(series.names)
    if d < (fewest := spec.emission.fewest_series):
        raise DataError(f"This model needs a column for each of at least {fewest} series, not {list(series.names)}.")
    layout = layout_of(spec, d, regressors)
    needed = max(start + spec.switching.fewest_dates, 2 + spec.preparation.difference)
    if to_fit:
        needed = start + _fewest_dates(spec, d, regressors)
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

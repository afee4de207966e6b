"""Tables of the parameters: of an estimate with its standard errors, and of a sample."""

import numpy as np
import pandas as pd

from bayesmix.arrays import Array, Values
from bayesmix.core.draws import Draws
from bayesmix.core.labelled import entry_labels, entry_values
from bayesmix.errors import probability
from bayesmix.inference.identification import unseen_in
from bayesmix.inference.records import Estimate, Sample
from bayesmix.inference.standard_errors import HELD, NOT_IDENTIFIED, bounded_interval, standard_errors
from bayesmix.results.by_regime import reported


def error_table(estimate: Estimate) -> pd.DataFrame:
    """`estimate`, `se`, and a `note` that says why there is none."""
    draws = estimate.draws
    table = reported(draws).iloc[0].to_frame("estimate")
    if not estimate.converged or not draws.layout.n_free:
        reason = HELD if estimate.search is None or estimate.converged else "the search did not converge"
        return table.assign(se=np.nan, note=reason)

    def report(flats: Array) -> Array:
        return reported(Draws.of_flats(draws.spec, draws.data, flats)).to_numpy()

    errors, notes = standard_errors(draws.on(draws.data.training()).likelihood(), draws.flats[0], report)
    table = table.assign(se=errors, note=notes)
    if unseen := _unseen_labels(draws):
        table.loc[unseen, ["se", "note"]] = np.nan, NOT_IDENTIFIED
    held = {name: parameter.is_held[None] for name, parameter in draws.layout.parameters.items()}
    if labels := _marked(draws, held):
        table.loc[labels, ["se", "note"]] = np.nan, HELD
    return table


def _marked(draws: Draws, marks: Values) -> list[str]:
    return list(entry_labels(draws.layout, draws.data)[entry_values(draws.layout, marks)[0]])


def _unseen_labels(draws: Draws) -> list[str]:
    layout = draws.layout
    marks = layout.split(np.zeros((1, layout.size), bool))
    for regime, regressor in unseen_in(draws):
        marks["coef"][0, regime or 0, regressor] = True
    return _marked(draws, marks)


def with_intervals(errors: pd.DataFrame, draws: Draws, level: float) -> pd.DataFrame:
    """An `error_table` with the normal approximation's intervals, truncated to each row's range."""
    layout, table = draws.layout, errors.copy()
    ranges = entry_values(layout, {name: parameter.extremes() for name, parameter in layout.parameters.items()})
    of_sds = np.tile([[0.0], [np.inf]], len(table) - ranges.shape[1])
    estimates, ses = table["estimate"].to_numpy(), table["se"].to_numpy()
    lower, upper = bounded_interval(estimates, ses, np.hstack([ranges, of_sds]), probability("level", level))
    table.insert(2, "lower", lower)
    table.insert(3, "upper", upper)
    return table


def sample_table(sample: Sample, level: float) -> pd.DataFrame:
    table, tail = reported(sample.draws), (1 - probability("level", level)) / 2
    values = table.to_numpy()
    lower, upper = np.quantile(values, [tail, 1 - tail], axis=0, method="nearest")
    with np.errstate(invalid="ignore"):
        columns = {"mean": values.mean(axis=0), "sd": values.std(axis=0, ddof=1), "lower": lower, "upper": upper}
    return pd.DataFrame(columns, table.columns).join(sample.mixing)


def mode_table(sample: Sample) -> pd.DataFrame:
    modes, values, densities = sample.modes.ravel(), sample.entries.to_numpy(), sample.stats["lp"].ravel()
    members = sorted((modes == mode for mode in np.unique(modes)), key=lambda own: -own.sum())
    columns = [[own.mean(), densities[own].mean(), *values[own].mean(axis=0)] for own in members]
    rows = ["share", "log density", *sample.entries.columns]
    return pd.DataFrame(np.transpose(columns), rows).rename_axis(columns="mode")


def optima_table(estimate: Estimate) -> pd.DataFrame:
    search, columns = estimate.search, ("loglik", "starts", "converged", "status")
    found = ([],) * 4 if search is None else (search.logliks, search.starts, search.converged, search.states)
    return pd.DataFrame(dict(zip(columns, found, strict=True))).rename_axis("optimum")

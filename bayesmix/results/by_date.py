"""What draws say about each modelled date. A function of a run alone is standardised, and of one draw."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bayesmix.arrays import Array, BySeries
from bayesmix.core.draws import Draws, remembered
from bayesmix.core.labelled import by_series, regime_index
from bayesmix.core.likelihood import Conditioning, Likelihood
from bayesmix.data.prepared import Data
from bayesmix.errors import one_of
from bayesmix.results import untransformed

type ResidualKind = Literal["quantile", "pit", "raw", "standardized"]

RESIDUALS = ("quantile", "pit", "raw", "standardized")
CONDITIONINGS = ("smoothed", "filtered", "predicted")
MOST_DRAWS = 1000  # behind a quantity by date
FEW_DRAWS = 200  # behind a costly one: distribution functions take far longer than the filter


def _scale_factors(run: Likelihood) -> Array:
    """(regime, series, series, date or 1): what z is multiplied by."""
    return run.layout.spec.variance.dated_factors(run)


def _regime_covariances(run: Likelihood) -> Array:
    """(regime, series, series, date or 1): the covariance of the innovation."""
    factors = _scale_factors(run)
    sds = run.layout.spec.emission.innovation_moments(run.blocks.shapes)[1]
    with np.errstate(invalid="ignore"):
        return np.einsum("kict,kjct->kijt", factors, factors) * sds[:, None, None, None] ** 2


def _state_means(run: Likelihood) -> Array:
    means_of_z = run.layout.spec.emission.innovation_moments(run.blocks.shapes)[0]
    offsets = means_of_z[:, None, None] * _scale_factors(run)[:, :, 0]
    return run.y - run.errors + np.repeat(offsets, run.n_states // run.k, axis=0)


def predictive_mean(run: Likelihood) -> Array:
    """(series, date), one step ahead."""
    return np.einsum("st,sit->it", run.states("predicted"), _state_means(run))


def predictive_square(run: Likelihood) -> Array:
    """(series, series, date): the second moment, one step ahead."""
    means, shares = _state_means(run), run.regimes("predicted")[:, None, None]
    with np.errstate(invalid="ignore"):
        within = np.where(shares > 0, shares * _regime_covariances(run), 0.0).sum(axis=0)
    return within + np.einsum("st,sit,sjt->ijt", run.states("predicted"), means, means)


def predictive_covariance(run: Likelihood) -> Array:
    """(series, series, date), one step ahead."""
    mean = predictive_mean(run)
    return predictive_square(run) - mean[:, None] * mean


def regime_variances(run: Likelihood) -> Array:
    """(regime, series, date): of the innovations."""
    variances = np.einsum("kiit->kit", _regime_covariances(run))
    return np.broadcast_to(variances, (*variances.shape[:2], run.dates))


def tails(run: Likelihood) -> Array:
    """(2, series, date): the predictive probability below and above each value, given the series before it."""
    return (run.layout.spec.emission.tails(run) * special.softmax(log_weights(run), axis=0)).sum(axis=1)


def log_weights(run: Likelihood) -> Array:
    """(state, series, date): the log of each state's predicted probability times the density of the series before."""
    return np.log(run.states("predicted").clip(1e-300))[:, None] + run.layout.spec.emission.earlier_densities(run)


def normal_scores(both_tails: Array) -> Array:
    below, above = both_tails.clip(1e-300)
    return np.where(below < above, special.ndtri(below), -special.ndtri(above))


def _in_each_state(data: Data, run: Likelihood) -> Array:
    """(2, state, series, date): each value's mean and variance on the scale of the series, given the state."""
    center, scale, span = data.units.center[:, None], data.units.scale[:, None], run.n_states // run.k
    base, emission = np.nan_to_num(data.unchanged.T) + center, run.layout.spec.emission
    if data.transform.linear:
        return np.array([base + scale * _state_means(run), scale**2 * regime_variances(run).repeat(span, axis=0)])
    factors, (shifts, stretches) = _scale_factors(run), emission.law_variable(run.blocks.shapes)
    means, found = (run.y - run.errors).reshape(run.k, span, *run.y.shape), []
    for regime, (law, (a, b)) in enumerate(zip(emission.laws, run.blocks.shapes, strict=True)):
        spread = scale * np.linalg.norm(factors[regime], axis=1) / stretches[regime]
        location = base + scale * means[regime] - shifts[regime] * spread
        found.append(untransformed.moments(data.transform, law, a, b, location, spread))
    return np.concatenate(found, axis=1)


def value_moments(data: Data, run: Likelihood) -> Array:
    """(2, series, date): each value's mean and variance one step ahead, on the scale of the series.

    Where a lag is missing there is no mean, and the variance is that of the innovation, if no transform is in the way.
    """
    means, variances = _in_each_state(data, run)
    found = untransformed.mixed(run.states("predicted")[:, None], means * data.predictable, variances)
    found[: 1 if data.transform.linear else 2, ~data.predictable] = np.nan
    return found


def regime_value_variances(data: Data, run: Likelihood) -> Array:
    """(regime, series, date): of each value given its regime, on the scale of the series."""
    if data.transform.linear:
        return data.units.scale[:, None] ** 2 * regime_variances(run)
    shares = run.states("predicted").clip(1e-300).reshape(run.k, -1, 1, run.dates)
    variances = _in_each_state(data, run)[1].reshape(run.k, -1, *run.y.shape)
    return np.where(data.predictable, (shares * variances).sum(axis=1) / shares.sum(axis=1), np.nan)


def residuals_from(data: Data, kind: ResidualKind, tails: Callable[[], Array], moments: Callable[[], Array]) -> Array:
    """(series, date), and NaN where a value is not scored. Only one of the two functions is called."""
    if kind in ("quantile", "pit"):
        found = normal_scores(tails()) if kind == "quantile" else tails()[0].clip(0, 1)
    else:
        mean, variance = moments()
        found = (data.series.values[data.start :].T - mean) / (1.0 if kind == "raw" else np.sqrt(variance))
    return np.where(data.scored, found, np.nan)


class Occupancy(NamedTuple):
    dates: Array  # how many each regime accounts for
    scales: Array  # its typical standardised scale on them


@remembered
def occupancy(draws: Draws) -> Occupancy:
    return Occupancy(*draws.average(lambda run: np.array(run.occupancy()), FEW_DRAWS, smooth=True))


def _most_for_moments(data: Data) -> int:
    return MOST_DRAWS if data.transform.linear else FEW_DRAWS


@remembered
def _value_moments(draws: Draws) -> Array:
    """`value_moments` over the draws. Means are measured from the values, so that no digits are lost."""
    data = draws.data
    if len(draws) == 1:
        return draws.average(lambda run: value_moments(data, run), 1)
    near = data.transform.inverse(data.filled_levels[data.start :]).T

    def about_values(run: Likelihood) -> Array:
        mean, variance = value_moments(data, run)
        return np.array([mean - near, variance + np.nan_to_num(mean - near) ** 2])

    first, second = draws.average(about_values, _most_for_moments(data))
    return np.array([near + first, second - np.nan_to_num(first) ** 2])


@remembered
def covariances(draws: Draws) -> Array:
    """(date, series, series), one step ahead and standardised."""
    means = draws.average(predictive_mean, MOST_DRAWS)
    return (draws.average(predictive_square, MOST_DRAWS) - means[:, None] * means).T


@remembered
def _tails(draws: Draws) -> Array:
    return draws.average(tails, FEW_DRAWS)


def labelled(draws: Draws, values: Array) -> BySeries:
    """(series, date) on the modelled dates."""
    return by_series(values.T, draws.data.index, draws.data.names, draws.spec.vector)


def regime_probabilities(draws: Draws, kind: Conditioning) -> pd.DataFrame:
    one_of("kind", kind, CONDITIONINGS)
    values = draws.average(lambda run: run.regimes(kind), MOST_DRAWS, smooth=kind == "smoothed")
    return pd.DataFrame(values.T.clip(0, 1), draws.data.index, regime_index(draws.spec))


def log_densities(draws: Draws) -> pd.Series:
    terms = draws.data.log_densities(draws.average(lambda run: run.terms, MOST_DRAWS))
    return pd.Series(terms, draws.data.index, name="log_density")


def fitted(draws: Draws) -> BySeries:
    return labelled(draws, _value_moments(draws)[0].copy())


def volatility(draws: Draws) -> BySeries:
    return labelled(draws, np.sqrt(_value_moments(draws)[1]))


def regime_volatility(draws: Draws) -> pd.DataFrame:
    data = draws.data
    sds = np.sqrt(draws.average(lambda run: regime_value_variances(data, run), _most_for_moments(data)))
    tables = {regime: labelled(draws, own) for regime, own in zip(regime_index(draws.spec), sds, strict=True)}
    return pd.concat(tables, axis=1, names=["regime"])


def residuals(draws: Draws, kind: ResidualKind) -> BySeries:
    one_of("kind", kind, RESIDUALS)
    return labelled(draws, residuals_from(draws.data, kind, lambda: _tails(draws), lambda: _value_moments(draws)))

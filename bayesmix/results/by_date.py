"""What draws say about each modelled date. A function of a run is standardised, and of one draw."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bayesmix.arrays import Array, BySeries
from bayesmix.core.draws import Draws, remembered
from bayesmix.core.labelled import by_series, regime_index
from bayesmix.core.likelihood import Conditioning, Likelihood
from bayesmix.errors import one_of

type ResidualKind = Literal["quantile", "pit", "raw", "standardized"]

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


def predictive_sd(run: Likelihood) -> Array:
    """(series, date), one step ahead."""
    return np.sqrt(np.einsum("iit->it", predictive_covariance(run)))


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


RESIDUALS: dict[str, Callable[[Likelihood], Array]] = {  # each (series, date)
    "quantile": lambda run: normal_scores(tails(run)),
    "pit": lambda run: tails(run)[0].clip(0, 1),
    "raw": lambda run: run.y - predictive_mean(run),
    "standardized": lambda run: (run.y - predictive_mean(run)) / predictive_sd(run),
}


class Occupancy(NamedTuple):
    dates: Array  # how many each regime accounts for
    scales: Array  # its typical standardised scale on them


@remembered
def occupancy(draws: Draws) -> Occupancy:
    return Occupancy(*draws.average(lambda run: np.array(run.occupancy()), FEW_DRAWS, smooth=True))


@remembered
def _means(draws: Draws) -> Array:
    return draws.average(predictive_mean, MOST_DRAWS)


@remembered
def covariances(draws: Draws) -> Array:
    """(date, series, series), one step ahead and standardised."""
    means = _means(draws)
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
    terms = draws.average(lambda run: run.terms, MOST_DRAWS) + draws.data.log_jacobian
    return pd.Series(terms, draws.data.index, name="log_density")


def fitted(draws: Draws) -> BySeries:
    units = draws.data.units
    return labelled(draws, units.center[:, None] + units.scale[:, None] * _means(draws))


def volatility(draws: Draws) -> BySeries:
    variances = np.diagonal(covariances(draws), axis1=1, axis2=2).T
    return labelled(draws, draws.data.units.scale[:, None] * np.sqrt(variances))


def regime_volatility(draws: Draws) -> pd.DataFrame:
    sds = draws.data.units.scale[:, None] * np.sqrt(draws.average(regime_variances, MOST_DRAWS))
    tables = {regime: labelled(draws, own) for regime, own in zip(regime_index(draws.spec), sds, strict=True)}
    return pd.concat(tables, axis=1, names=["regime"])


def residuals(draws: Draws, kind: ResidualKind) -> BySeries:
    if one_of("kind", kind, RESIDUALS) == "quantile":
        return labelled(draws, normal_scores(_tails(draws)))
    if kind == "pit":
        return labelled(draws, _tails(draws)[0].clip(0, 1))
    raw = labelled(draws, draws.data.units.scale[:, None] * (draws.data.y - _means(draws)))
    return raw if kind == "raw" else raw / volatility(draws).to_numpy()

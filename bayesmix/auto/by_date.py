"""What a pool says about each date: its members' one-step forecasts, mixed with the weights held before that date."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import special

from bayesmix.arrays import Array, BySeries
from bayesmix.auto import scoring
from bayesmix.auto.pool import Pool, data_of
from bayesmix.auto.weights import among_known, pooled_scores
from bayesmix.core.labelled import by_series
from bayesmix.errors import one_of
from bayesmix.results import untransformed
from bayesmix.results.by_date import RESIDUALS, ResidualKind, normal_scores
from bayesmix.results.fit import Fit


def dates(pool: Pool) -> pd.Index:
    """Those that any member models."""
    return pool.series.index[-max(data_of(fit).nobs for fit in pool.members.values()) :]


def _weights(pool: Pool) -> Array:
    """(date, member). They are equal before the first score."""
    return np.nan_to_num(scoring.last_rows(pool.history[:-1], len(dates(pool))), nan=1 / len(pool.members))


def _each(pool: Pool, result: Callable[[Fit], BySeries]) -> Array:
    """(series, date, member)."""
    rows = len(dates(pool))
    return np.array([scoring.last_rows(pd.DataFrame(result(fit)).to_numpy(), rows) for fit in pool.members.values()]).T


def _labelled(pool: Pool, values: Array) -> BySeries:
    return by_series(values.T, dates(pool), pool.series.names, pool.vector)


def _moments(pool: Pool) -> Array:
    """(2, series, date): the mean and the variance, over the members that have the lags that they need."""
    rows = len(dates(pool))
    able = [scoring.last_rows(np.where(data_of(fit).predictable.T, 1.0, np.nan), rows) for fit in pool.members.values()]
    weights = among_known(_weights(pool), np.array(able).T)
    means, sds = _each(pool, lambda fit: fit.fitted()), _each(pool, lambda fit: fit.volatility())
    found = untransformed.mixed(*(np.moveaxis(own, -1, 0) for own in (weights, means, sds**2)))
    return np.where(np.isnan(weights[..., 0]), np.nan, found)


def fitted(pool: Pool) -> BySeries:
    return _labelled(pool, _moments(pool)[0])


def volatility(pool: Pool) -> BySeries:
    return _labelled(pool, np.sqrt(_moments(pool)[1]))


def residuals(pool: Pool, kind: ResidualKind) -> BySeries:
    if one_of("kind", kind, RESIDUALS) in ("raw", "standardized"):
        mean, variance = _moments(pool)
        errors = pool.series.values[-mean.shape[1] :].T - mean
        return _labelled(pool, errors if kind == "raw" else errors / np.sqrt(variance))
    scores = _each(pool, lambda fit: fit.residuals())
    tails = (among_known(_weights(pool), scores) * np.nan_to_num(special.ndtr([scores, -scores]))).sum(axis=-1)
    return _labelled(pool, normal_scores(tails) if kind == "quantile" else tails[0].clip(0, 1))


def log_densities(pool: Pool) -> pd.Series:
    index = dates(pool)
    scores = np.column_stack([scoring.log_densities(fit, len(index)) for fit in pool.members.values()])
    return pd.Series(pooled_scores(_weights(pool), scores), index, name="log_density")

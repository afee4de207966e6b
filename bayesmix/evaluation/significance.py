"""Whether differences between forecasts, and losses in the tail, are more than luck."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy import fft, stats

from bayesmix.arrays import Array, Seed
from bayesmix.errors import DataError
from bayesmix.evaluation import breaches, shortfall
from bayesmix.evaluation.tails import TailLoss
from bayesmix.evaluation.verification import quantile_column, shortfall_column

_LEAST_ORIGINS = 10
_BASEL_DAYS = 250


def _require_origins(count: int, horizon: int) -> None:
    if count < (needed := max(_LEAST_ORIGINS, 2 * horizon)):
        raise DataError(
            f"A test at horizon {horizon} needs at least {needed} common origins, and there are {count}. "
            "Start the backtest earlier."
        )


def _same(a: pd.Series, b: pd.Series) -> bool:
    return bool(np.allclose(a.to_numpy(), b.to_numpy(), rtol=1e-10, atol=0))


def _cosines(losses: Array, horizon: int) -> Array:
    """The first rows of the cosine transform over origins: the mean times √n, and then the slowest waves.

    If the mean is 0 they are nearly independent normals with one variance, the long-run one. Their number is that of
    Lazarus, Lewis, Stock and Watson (2018), but no wave is shorter than four horizons, as overlap damps those.
    """
    origins = len(losses)
    waves = max(1, int(min(0.4 * origins ** (2 / 3), origins / (2 * horizon))))
    return fft.dct(losses, axis=0, norm="ortho")[: 1 + waves]


def diebold_mariano(losses: pd.DataFrame, against: str, horizon: int) -> pd.DataFrame:
    """Each other column of losses, by origin, against one. An infinite loss gives no test."""
    _require_origins(len(losses), horizon)
    rows = {}
    for model, own in losses.drop(columns=against).items():
        gaps = own - losses[against]
        row = {"against": against, "difference": gaps.mean(), "se": np.nan, "statistic": np.nan, "p_value": np.nan}
        if _same(own, losses[against]):
            row |= {"se": 0.0, "statistic": 0.0, "p_value": 1.0}
        elif np.isfinite(gaps).all():
            waves = _cosines(gaps.to_numpy(float), horizon)[1:]
            se = np.sqrt(np.mean(waves**2) / len(gaps))
            with np.errstate(divide="ignore"):  # a constant gap is certain
                statistic = gaps.mean() / se
            row |= {"se": se, "statistic": statistic, "p_value": 2 * stats.t.sf(abs(statistic), len(waves))}
        rows[model] = row
    return pd.DataFrame.from_dict(rows, orient="index")


def confidence_set(losses: pd.DataFrame, level: float, horizon: int, replications: int, seed: Seed) -> pd.DataFrame:
    """Hansen, Lunde and Nason's set. Models with the same losses share a p-value; an infinite loss is out."""
    _require_origins(len(losses), horizon)
    finite = {model: own for model, own in losses.items() if np.isfinite(own.to_numpy()).all()}
    twin = {model: next(other for other in finite if _same(own, finite[other])) for model, own in finite.items()}
    distinct = list(dict.fromkeys(twin.values()))
    p_values = pd.Series(1.0, distinct)
    if len(distinct) > 1:
        p_values[:] = _eliminate(_cosines(losses[distinct].to_numpy(float), horizon), replications, seed)
    table = pd.DataFrame({"loss": losses.mean(), "p_value": [p_values[twin[m]] if m in twin else 0.0 for m in losses]})
    return table.assign(included=table["p_value"] >= 1 - level - 1e-12)


def _eliminate(cosines: Array, replications: int, seed: Seed) -> Array:
    """Each model's p-value, from dropping in turn the loser of the pair with the largest Diebold-Mariano statistic.

    That statistic rises with the mean's share of the length of a pair's cosines. Among equally good models the mean
    is a direction like any other, so random directions give the law of the largest share. A bootstrap would take
    the variances as known, which they are far from being when forecasts overlap.
    """
    one, other = np.triu_indices(cosines.shape[1], 1)
    gaps = _unit_columns(cosines[:, one] - cosines[:, other])
    directions = _unit_columns(np.random.default_rng(seed).standard_normal((len(cosines), replications)))
    seen, by_chance = np.abs(gaps[0]), np.abs(gaps.T @ directions)
    losers = np.where(gaps[0] > 0, one, other)
    p_values, so_far, pairs = np.ones(cosines.shape[1]), 0.0, np.arange(len(one))
    while len(pairs):
        widest = pairs[seen[pairs].argmax()]
        so_far = max(so_far, np.mean(by_chance[pairs].max(axis=0) >= seen[widest]))
        p_values[losers[widest]] = so_far
        pairs = pairs[(one[pairs] != losers[widest]) & (other[pairs] != losers[widest])]
    return p_values


def _unit_columns(matrix: Array) -> Array:
    lengths = np.linalg.norm(matrix, axis=0)
    return matrix / np.where(lengths > 0, lengths, 1.0)


def _without_overlap(test: Callable[[Array], float], values: Array, horizon: int) -> float:
    """Overlapping forecasts breach together, so test each set of every h-th origin, with Bonferroni's bound."""
    parts = [part for first in range(horizon) if len(part := values[first::horizon]) > 1]
    return min(1.0, len(parts) * min(map(test, parts))) if parts else np.nan


def var_tests(pit: Array, tail: float, horizon: int) -> dict[str, object]:
    """A value is below its quantile exactly when its PIT is below the tail probability, so PITs serve any level."""
    from arch.univariate import backtest as basel

    p_value = partial(_without_overlap, values=pit < tail, horizon=horizon)
    n, count = len(pit), int((pit < tail).sum())
    limit = np.full(n, -tail)  # arch takes a value at risk as a positive loss
    return {
        "n": n,
        "breaches": count,
        "expected": n * tail,
        "rate": count / n,
        "kupiec": p_value(partial(breaches.kupiec, tail=tail)),
        "independence": p_value(breaches.independence),
        "conditional_coverage": p_value(partial(breaches.conditional_coverage, tail=tail)),
        "traffic_light": basel.traffic_light(pit, limit, tail, min(n, _BASEL_DAYS)).zone if horizon == 1 else "",
    }


def shortfall_p_values(pit: Array, tail: float, horizon: int) -> dict[str, float]:
    tests = {"du_escanciano": shortfall.du_escanciano, "depth": shortfall.depth}
    return {name: _without_overlap(partial(test, tail=tail), pit, horizon) for name, test in tests.items()}


def es_tests(rows: pd.DataFrame, tail: float, horizon: int) -> dict[str, object]:
    """Of one model. What needs the tail's own columns is NaN if they were not kept."""
    rows = rows.reindex(columns=["observed", "pit", quantile_column(tail), shortfall_column(tail)])
    observed, pit, _, shortfalls = rows.to_numpy(float).T
    breached = pit < tail
    return {
        "n": len(rows),
        "breaches": int(breached.sum()),
        "predicted": rows.loc[breached, shortfall_column(tail)].mean(),
        "realized": rows.loc[breached, "observed"].mean(),
        "z2": shortfall.z2(observed, shortfalls, breached, tail),
        **shortfall_p_values(pit, tail, horizon),
        **{f"{kind}_loss": TailLoss(kind, tail).of(rows).mean(skipna=False) for kind in ("quantile", "fz")},
    }

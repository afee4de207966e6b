"""The stationary density and moments of a model that has them in closed form, in the modelled series' units."""

from itertools import combinations, product

import numpy as np
import pandas as pd
from scipy import special

from bayesmix.arrays import Array, Numbers
from bayesmix.core.draws import Draws
from bayesmix.core.labelled import regime_index
from bayesmix.core.stationary_mixture import StationaryMixture
from bayesmix.errors import one_of, probability
from bayesmix.results import dynamics
from bayesmix.results.chains import check_held

WHOLE = "all"  # the row of the moments that is no one regime's


def _law(draws: Draws) -> StationaryMixture:
    """Of p + 1 consecutive values."""
    check_held(len(draws), draws.spec.k * (draws.layout.series * (draws.spec.mean.lags + 1)) ** 2)
    law, units = draws.spec.switching.stationary_law(draws.blocks), draws.data.units
    if law is None:
        raise ValueError(
            "This model has no stationary law in closed form: only GMAR and GMVAR do. "
            "For an estimate of it, take a long series from model.simulate."
        )
    center, scale = (np.resize(one, law.means.shape[-1]) for one in (units.center, units.scale))
    return law._replace(means=center + scale * law.means, covariances=law.covariances * np.outer(scale, scale))


def _points(x: Numbers, names: tuple[str, ...]) -> tuple[Array, pd.Index]:
    """(series, point), and the points' labels."""
    if isinstance(x, pd.DataFrame) and set(names) <= set(map(str, x.columns)):
        x = x.rename(columns=str)[list(names)]
    try:
        points = np.asarray(x, float)
    except (TypeError, ValueError):
        raise TypeError(f"x must be numbers, not {x!r:.60}.") from None
    points = points.reshape(-1, 1) if len(names) == 1 and points.ndim < 2 else np.atleast_2d(points)
    if points.ndim > 2 or points.shape[1] != len(names):
        advice = " For the density of one series, name it with series=." * (len(names) > 1)
        raise ValueError(f"x must have a column for each of {list(names)}, not the shape {np.shape(x)}.{advice}")
    if not np.isfinite(points).all():
        raise ValueError("x must be finite.")
    return points.T, pd.Index(points[:, 0], name="x") if len(names) == 1 else pd.RangeIndex(len(points), name="point")


def densities(draws: Draws, x: Numbers, series: str | None) -> tuple[Array, pd.Index]:
    """(draw, point), and the points' labels."""
    law, names = _law(draws), draws.data.names
    chosen = names if series is None else (one_of("series", series, names),)
    law, (points, labels) = law.margin(np.array([names.index(name) for name in chosen])), _points(x, chosen)
    check_held(len(draws), len(labels))
    logs = [special.logsumexp(chunk.log_parts(points), axis=1) for chunk in law.chunks(max(len(labels), 1))]
    return np.exp(np.concatenate(logs)), labels


def _interval(values: Array, level: float) -> Array:
    tail = (1 - probability("level", level)) / 2
    return np.quantile(values, [tail, 1 - tail], axis=0)


def density(draws: Draws, x: Numbers, series: str | None, level: float | None) -> pd.Series | pd.DataFrame:
    values, labels = densities(draws, x, series)
    mean = pd.Series(values.mean(axis=0), labels, name="density")
    if level is None:
        return mean
    lower, upper = _interval(values, level)
    return mean.to_frame().assign(lower=lower, upper=upper)


def moment_rows(draws: Draws) -> pd.Index:
    return pd.Index([WHOLE, *regime_index(draws.spec)], name="regime")


def moments_by_draw(draws: Draws) -> dict[str, Array]:
    """Each (draw, row): of the whole model, then of each regime if it lasted."""
    law, names = _law(draws), draws.data.names
    mean = np.einsum("nk,nki->ni", law.weights, law.means)[:, None]
    gaps = law.means - mean
    covariance = np.einsum("nk,nkij->nij", law.weights, law.covariances + gaps[..., None] * gaps[..., None, :])
    means, covariances = np.hstack([mean, law.means]), np.hstack([covariance[:, None], law.covariances])
    correlations = dynamics.correlations(covariances)

    def label(quantity: str, series: list[int], *lag: int) -> str:
        where = [*map(str, lag), *(names[i] for i in series if draws.spec.vector)]
        return f"{quantity}[{', '.join(where)}]" if where else quantity

    each = range(len(names))
    found = {label("mean", [i]): means[..., i] for i in each}
    found |= {label("sd", [i]): np.sqrt(covariances[..., i, i]) for i in each}
    found |= {label("correlation", [i, j]): correlations[..., i, j] for i, j in combinations(each, 2)}
    for lag, i in product(range(1, draws.spec.mean.lags + 1), each):
        found[label("autocorrelation", [i], lag)] = correlations[..., i, lag * len(names) + i]
    return found


def moments(draws: Draws, level: float | None) -> pd.DataFrame:
    level = None if level is None else probability("level", level)
    by_draw = moments_by_draw(draws)
    columns = {name: np.median(values, axis=0) for name, values in by_draw.items()}
    if level is not None and len(draws) > 1:
        for name, values in by_draw.items():
            columns[f"{name}_lower"], columns[f"{name}_upper"] = _interval(values, level)
    return pd.DataFrame(columns, moment_rows(draws))

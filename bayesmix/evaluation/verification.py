"""Forecasts against what then happened: the numbers that need their whole distributions."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from bayesmix.arrays import Array
from bayesmix.results.forecast import Forecast, outlook_of
from bayesmix.results.forecasting.outlook import Outlook
from bayesmix.results.replaying.first_steps import FirstSteps, Mixtures

_TAIL_PATHS = 10  # the fat-tailed part of a simulated density weighs as much as this many paths


class Checked(NamedTuple):
    """Of one forecast, or with a last axis of dates."""

    log_density: Any
    crps: Any
    pit: Any
    quantiles: Array  # by level
    shortfalls: Array  # by level: the mean of max(quantile - value, 0)


def quantile_column(q: float) -> str:
    return f"{100 * q:g}%"


def shortfall_column(q: float) -> str:
    return f"es_{quantile_column(q)}"


def verify_first_steps(steps: FirstSteps, observed: Array, quantiles: Sequence[float]) -> dict[str, Any]:
    """The rows that `verify` gives at horizon 1, for many dates of one series, as columns."""
    (mean, variance), bounds = steps.moments(), steps.quantiles(quantiles)
    checked = Checked(
        steps.logpdf(observed), steps.crps(observed), steps.cdf(observed), bounds, steps.shortfalls(bounds)
    )
    columns = table_row(1, mean, variance, observed, variance, observed**2, checked, quantiles)
    if np.isnan(mean).any():
        columns["median"] = np.where(np.isnan(mean), steps.quantiles([0.5])[0], np.nan)
    return columns


def verify(
    forecast: Forecast, observed: Array, horizons: Sequence[int], quantiles: Sequence[float], cumulative: bool
) -> Iterator[dict[str, float]]:
    """A row for each horizon at which `observed`, the values after the origin, has one. The forecast is of one series.

    Realized and summed variances are over the steps that have a value. A row without a mean gets the median.
    """
    outlook = outlook_of(forecast)
    summed = np.where(np.isnan(observed), 0, outlook.moments.variance[:, 0]).cumsum()
    realized = np.nancumsum(observed**2)
    if cumulative:
        outlook, observed = outlook.summed(), observed.cumsum()
    means, variances = outlook.moments.mean[:, 0], outlook.moments.variance[:, 0]
    for step in (h - 1 for h in horizons if h <= len(observed) and not np.isnan(observed[h - 1])):
        value, draws = observed[step], np.sort(outlook.paths[:, step, 0])
        if not ((np.isfinite(means[step]) or not outlook.transform.linear) and np.isfinite(draws).all()):
            raise FloatingPointError("The forecast is not finite: the fitted model is explosive.")
        checked = from_paths(draws, value, quantiles) if step else _at_first_step(outlook, draws, value, quantiles)
        row = table_row(step + 1, means[step], variances[step], value, summed[step], realized[step], checked, quantiles)
        yield row | ({"median": outlook.quantiles([0.5])[0, step, 0]} if np.isnan(means[step]) else {})


def table_row(
    horizon: int, mean: Any, variance: Any, observed: Any, summed: Any, realized: Any, checked: Checked,
    quantiles: Sequence[float],
) -> dict[str, Any]:  # fmt: skip
    row = {
        "horizon": horizon,
        "mean": mean,
        "variance": variance,
        "observed": observed,
        "log_score": -checked.log_density,
        "crps": checked.crps,
        "pit": np.minimum(checked.pit, 1.0),
        "summed_variance": summed,
        "realized_variance": realized,
    }
    row |= dict(zip(map(quantile_column, quantiles), checked.quantiles, strict=True))
    tails = zip(quantiles, checked.quantiles, checked.shortfalls, strict=True)
    return row | {shortfall_column(q): bound - shortfall / q for q, bound, shortfall in tails if q < 0.5}


def _at_first_step(outlook: Outlook, draws: Array, value: float, quantiles: Sequence[float]) -> Checked:
    if (exact := outlook.first_step) is None:
        return from_paths(draws, value, quantiles)
    bounds, dated = exact.ppf(quantiles), Mixtures.of(exact) if outlook.starts_exactly else None
    if dated is None:
        crps, shortfalls = _simulated_crps(draws, value), _simulated_shortfalls(draws, bounds)
    else:
        crps, shortfalls = dated.crps(np.array([value]))[0], dated.shortfalls(bounds[:, None])[:, 0]
    return Checked(float(exact.logpdf(value)), crps, float(exact.cdf(value)), bounds, shortfalls)


def from_paths(draws: Array, value: float, quantiles: Sequence[float]) -> Checked:
    """The draws are sorted."""
    bounds, pit = _sorted_quantiles(draws, quantiles), (np.searchsorted(draws, value) + 0.5) / (len(draws) + 1)
    log_density, crps = simulated_log_density(draws, value), _simulated_crps(draws, value)
    return Checked(log_density, crps, pit, bounds, _simulated_shortfalls(draws, bounds))


def _sorted_quantiles(draws: Array, levels: Sequence[float]) -> Array:
    """`np.quantile`, at a tenth of its cost."""
    return np.interp(np.multiply(levels, len(draws) - 1), np.arange(len(draws)), draws)


def _simulated_shortfalls(draws: Array, bounds: Array) -> Array:
    return np.maximum(bounds[:, None] - draws, 0).mean(axis=1)


def _simulated_crps(draws: Array, value: float) -> float:
    import scoringrules  # slow to import: it compiles

    gaps = draws - value
    gaps[-1] = min(gaps[-1], max(gaps[-2], 0.0))  # its terms cancel, and after a transform it can swamp the rest
    return float(scoringrules.crps_ensemble(0.0, gaps, estimator="pwm", sorted_ensemble=True, backend="numpy"))


def simulated_log_density(draws: Array, value: float) -> float:
    """A density estimated from draws. It integrates to 1, and is lenient with a model whose tails are too thin.

    A plain kernel estimate is next to 0 past the last draw, and one crash would decide a whole backtest.
    So the kernels are laid on an asinh scale, which widens them in the tails, and mixed with a little of a t(3).
    """
    low, middle, high = _sorted_quantiles(np.sort(draws), [0.16, 0.5, 0.84])
    if (width := (high - low) / 2) == 0:
        raise FloatingPointError("The forecast is so large that its spread is lost in rounding.")
    z, points = (value - middle) / width, np.arcsinh((draws - middle) / width)
    bandwidth, share = 0.9 * points.std() * len(draws) ** -0.2, _TAIL_PATHS / (len(draws) + _TAIL_PATHS)
    kernels = np.exp(-0.5 * ((np.arcsinh(z) - points) / bandwidth) ** 2).mean() / (bandwidth * np.sqrt(2 * np.pi))
    student = 6 * np.sqrt(3) / (np.pi * (3 + z**2) ** 2)
    return float(np.log(((1 - share) * kernels / np.hypot(1, z) + share * student) / width))

"""One forecast against what then happened: the numbers that need its whole distribution."""

from collections.abc import Iterator, Sequence

import numpy as np

from bayesmix.arrays import Array
from bayesmix.results.forecast import Forecast, outlook_of

_TAIL_PATHS = 10  # the fat-tailed part of a simulated density weighs as much as this many paths


def quantile_column(q: float) -> str:
    return f"{100 * q:g}%"


def verify(
    forecast: Forecast, observed: Array, horizons: Sequence[int], quantiles: Sequence[float], cumulative: bool
) -> Iterator[dict[str, float]]:
    """A row for each horizon at which `observed`, the values after the origin, has one. The forecast is of one series.

    Realized and summed variances are over the steps that have a value. A row without a mean gets the median.
    """
    import scoringrules  # slow to import: it compiles

    summed_variance, realized_variance = (
        np.where(np.isnan(observed), 0, forecast.variance).cumsum(),
        np.nancumsum(observed**2),
    )
    if cumulative:
        forecast, observed = forecast.cumulative(), observed.cumsum()
    outlook = outlook_of(forecast)
    means, variances = forecast.mean.to_numpy(), forecast.variance.to_numpy()
    for step in (
        horizon - 1 for horizon in horizons if horizon <= len(observed) and not np.isnan(observed[horizon - 1])
    ):
        value, draws = observed[step], np.sort(outlook.paths[:, step, 0])
        if not ((np.isfinite(means[step]) or not outlook.transform.linear) and np.isfinite(draws).all()):
            raise FloatingPointError("The forecast is not finite: the fitted model is explosive.")
        if step == 0 and (exact := outlook.first_step) is not None:
            log_density, pit, bounds = exact.logpdf(value), exact.cdf(value), exact.ppf(quantiles)
        else:
            log_density, bounds = simulated_log_density(draws, value), np.quantile(draws, quantiles)
            pit = (np.searchsorted(draws, value) + 0.5) / (len(draws) + 1)
        gaps = draws - value
        gaps[-1] = min(gaps[-1], max(gaps[-2], 0.0))  # its terms cancel, and after a transform it can swamp the rest
        crps = scoringrules.crps_ensemble(0.0, gaps, estimator="pwm", sorted_ensemble=True, backend="numpy")
        median = {"median": forecast.quantile(0.5).iloc[step]} if np.isnan(means[step]) else {}
        yield (
            {
                "horizon": step + 1,
                "mean": means[step],
                "variance": variances[step],
                "observed": value,
                "log_score": -float(log_density),
                "crps": float(crps),
                "pit": min(float(pit), 1.0),
                "summed_variance": summed_variance[step],
                "realized_variance": realized_variance[step],
            }
            | dict(zip(map(quantile_column, quantiles), bounds, strict=True))
            | median
        )


def simulated_log_density(draws: Array, value: float) -> float:
    """A density estimated from draws. It integrates to 1, and is lenient with a model whose tails are too thin.

    A plain kernel estimate is next to 0 past the last draw, and one crash would decide a whole backtest.
    So the kernels are laid on an asinh scale, which widens them in the tails, and mixed with a little of a t(3).
    """
    low, middle, high = np.quantile(draws, [0.16, 0.5, 0.84])
    width = (high - low) / 2
    z, points = (value - middle) / width, np.arcsinh((draws - middle) / width)
    bandwidth, share = 0.9 * points.std() * len(draws) ** -0.2, _TAIL_PATHS / (len(draws) + _TAIL_PATHS)
    kernels = np.exp(-0.5 * ((np.arcsinh(z) - points) / bandwidth) ** 2).mean() / (bandwidth * np.sqrt(2 * np.pi))
    student = 6 * np.sqrt(3) / (np.pi * (3 + z**2) ** 2)
    return float(np.log(((1 - share) * kernels / np.hypot(1, z) + share * student) / width))

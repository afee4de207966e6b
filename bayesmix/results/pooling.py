"""Several models' forecasts as one: the mixture that follows each model with its weight."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesmix.arrays import Array, Seed
from bayesmix.core.paths import check_size
from bayesmix.data.dates import show
from bayesmix.data.future import future_steps
from bayesmix.data.transforms import Identity
from bayesmix.errors import DataError, one_of
from bayesmix.results.fit import Fit, draws_of
from bayesmix.results.forecast import Forecast, outlook_of
from bayesmix.results.forecasting.first_steps import Pooled
from bayesmix.results.forecasting.moments import Moments
from bayesmix.results.forecasting.outlook import Aside, Outlook, Regimes

_FEWEST_PATHS = 100  # of a light member, so that its moments mean something


def pooled_forecast(
    fits: Mapping[str, Fit], weights: pd.Series, h: int, exog: Any, seed: Seed, paths: int, dates: Any, *,
    named: bool = False,
) -> Forecast:  # fmt: skip
    """The regimes are `named` after their models in any case if some model names its own."""
    weights = weights[weights > 0]
    ends = {name: draws_of(fits[name]).data.series.index[-1] for name in weights.index}
    if len(set(ends.values())) > 1:
        raise DataError(
            f"The posteriors end on different dates ({', '.join(f'{n!r}: {show(end)}' for n, end in ends.items())}), "
            "so their forecasts cannot be combined. Bring them to one date with update, and compare again."
        )
    h, paths = check_size(h, paths, len(draws_of(fits[weights.index[0]]).data.names))
    own = _regressors(fits, exog)
    dates = _common_dates({name: fits[name] for name in weights.index}, own, h, dates)

    def of_member(name: str, count: int, seed: int) -> Forecast:
        return fits[name].forecast(h, own[name], seed, paths=count, dates=dates)

    named = named or any(draws_of(fits[name]).spec.regimes for name in weights.index)
    return mixed_forecast(weights, of_member, paths, seed, named=named)


def mixed_forecast(
    weights: pd.Series, of_member: Callable[[str, int, int], Forecast], paths: int, seed: Seed, *, named: bool
) -> Forecast:
    """`of_member(name, paths, seed)` gives forecasts of the same steps."""
    rng = np.random.default_rng(seed)
    counts = np.diff(np.r_[0, (weights.cumsum() * paths).round()]).astype(int)
    parts = [
        _outlook(partial(of_member, name), count, paths, int(rng.integers(2**63)))
        for name, count in zip(weights.index, counts, strict=True)
    ]
    shares = ", ".join(f"{name} ({weight:.3g})" for name, weight in weights.items())
    order = "each after its model's name" if named else "numbered on in that order"
    notes: list[str] = [Aside(f"This forecast is a mixture of {shares}. Its regimes are theirs, {order}.")]
    for note in dict.fromkeys(note for part in parts for note in part.notes):
        whose = [name for name, part in zip(weights.index, parts, strict=True) if note in part.notes]
        notes.append(f"{', '.join(whose)}: {note}")
    values = np.concatenate([part.paths[:count] for part, count in zip(parts, counts, strict=True)])
    first_steps = tuple(part.first_step for part in parts if part.first_step is not None)
    shuffled = rng.permutation(len(values))
    regimes = _regimes(weights, parts, counts, named=named)
    outlook = Outlook(
        paths=values[shuffled],
        past=parts[0].past,
        names=parts[0].names,
        origin=parts[0].origin,
        dates=parts[0].dates,
        vector=all(part.vector for part in parts),
        regimes=regimes._replace(paths=regimes.paths[shuffled]),
        moments_from=partial(_moments, weights.to_numpy(), parts),
        first_step=Pooled(weights.to_numpy(), first_steps),
        notes=tuple(notes),
        simulated_moments=any(part.simulated_moments for part in parts),
        light_tails=all(part.light_tails for part in parts),
        transform=next((part.transform for part in parts if not part.transform.linear), Identity()),
        imputations=min((part.imputations for part in parts if part.imputations), default=0),
    )
    return Forecast(outlook)


def _outlook(forecast: Callable[[int, int], Forecast], count: int, paths: int, seed: int) -> Outlook:
    """Of at least `count` paths. After a transform, one wild path among few can cost a member its moments."""
    count = max(count, min(paths, _FEWEST_PATHS))
    found = outlook_of(forecast(count, seed))
    if count < paths and not found.transform.linear and np.isnan(found.moments.variance[1:]).any():
        return outlook_of(forecast(paths, seed))
    return found


def _regimes(weights: pd.Series, parts: list[Outlook], counts: Array, *, named: bool) -> Regimes:
    """Those of all the models, one model after another, and so are the paths."""
    labels: list[str] = []
    probabilities, paths = [], []
    for (model, weight), part, count in zip(weights.items(), parts, counts, strict=True):
        probabilities.append(weight * part.regimes.probabilities)
        paths.append(len(labels) + part.regimes.paths[:count])
        labels += [f"{model}: {label}" for label in part.regimes.labels]
    index = pd.Index(labels) if named else pd.RangeIndex(len(labels))
    return Regimes(index.rename("regime"), np.hstack(probabilities), np.concatenate(paths))


def _common_dates(fits: Mapping[str, Fit], exog: Mapping[str, Any], h: int, dates: Any) -> pd.Index | None:
    """The steps of the first model that is given regressors, whose labels may know of a holiday."""
    name = next((name for name in fits if exog[name] is not None), next(iter(fits)))
    return future_steps(draws_of(fits[name]).data, h, dates, exog[name])[0]


def _regressors(fits: Mapping[str, Fit], exog: Any) -> dict[str, Any]:
    """Each model's future regressors: its entry of a dict, or the one table if it has regressors at all."""
    if isinstance(exog, Mapping):
        return dict.fromkeys(fits) | {one_of("model", name, fits): table for name, table in exog.items()}
    takes = {name: draws_of(fit).data.exog is not None for name, fit in fits.items()}
    if exog is not None and not any(takes.values()):
        raise DataError("exog was given, but no model was fitted with regressors.")
    return {name: exog if takes[name] else None for name in fits}


def _moments(weights: Array, parts: list[Outlook], batch: slice | None) -> Moments:
    """By the law of total variance."""
    own = [part.moments_of(batch) for part in parts]
    means, covariances, summed = (np.array(each) for each in zip(*own, strict=True))
    mean = np.tensordot(weights, means, 1)

    def total(within: Array, gaps: Array) -> Array:
        return np.tensordot(weights, within + gaps[..., :, None] * gaps[..., None, :], 1)

    return Moments(mean, total(covariances, means - mean), total(summed, (means - mean).cumsum(axis=1)))

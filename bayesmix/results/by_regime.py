"""What draws say about each regime, as labelled tables."""

from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.core.draws import Draws
from bayesmix.core.labelled import date_coordinate, entries, regime_index
from bayesmix.core.likelihood import Likelihood
from bayesmix.core.paths import check_size
from bayesmix.errors import one_of, probability, whole_number
from bayesmix.results import by_date, dynamics
from bayesmix.results.chains import stacked

if TYPE_CHECKING:
    import xarray as xr


def _series(values: Array, draws: Draws, name: str) -> pd.Series:
    return pd.Series(values, regime_index(draws.spec), name=name)


def expected_durations(draws: Draws) -> pd.Series:
    return _series(np.median(dynamics.durations(draws), axis=0), draws, "duration")


def long_run_shares(draws: Draws) -> pd.Series:
    return _series(dynamics.long_run_shares(draws).mean(axis=0), draws, "long_run_share")


def persistence_by_draw(draws: Draws) -> tuple[Array, pd.Index]:
    """(draw, series) where each series has a recursion of its own, and otherwise (draw, regime); and those labels."""
    own = draws.spec.variance.persistence_by_series(draws.blocks.scales)
    if own is None:
        return dynamics.persistence(draws), regime_index(draws.spec)
    return own, pd.Index(draws.data.names, name="series")


def persistence(draws: Draws) -> pd.Series:
    values, labels = persistence_by_draw(draws)
    return pd.Series(np.median(values, axis=0), labels, name="persistence")


def _of_variance(draws: Draws) -> dict[str, Array]:
    return {"persistence": dynamics.persistence(draws), **draws.spec.variance.figures(draws.blocks.scales)}


def _dates_and_sds(run: Likelihood) -> Array:
    """(regime, 1 + series), after smoothing: how many dates each regime accounts for, and its typical sds on them."""
    shares = run.regimes("smoothed") * run.scored.any(axis=0)
    return np.column_stack([shares.sum(axis=1), run.layout.spec.variance.typical_sds(run, shares)])


def _sd_names(draws: Draws) -> list[str]:
    return [f"sd[{name}]" for name in draws.data.names] if draws.spec.vector else ["sd"]


def overview(draws: Draws, level: float | None) -> pd.DataFrame:
    """Several draws add the bounds of each column, unless `level` is None."""
    level = None if level is None else probability("level", level)
    data, implied = draws.data, np.median(dynamics.standard_deviations(draws), axis=0)
    sds = draws.spec.variance.usual_sds(
        implied, lambda: draws.average(_dates_and_sds, by_date.FEW_DRAWS, smooth=True)[:, 1:] * data.units.scale
    )
    dates = by_date.regime_probabilities(draws, "smoothed").sum().rename("dates")
    columns = [dates, long_run_shares(draws), expected_durations(draws)]
    columns += [_series(np.median(values, axis=0), draws, name) for name, values in _of_variance(draws).items()]
    columns.append(pd.DataFrame(sds, regime_index(draws.spec), _sd_names(draws)))
    if level is not None and len(draws) > 1:
        columns.append(_bounds(draws, overview_by_draw(draws, by_date.MOST_DRAWS), level))
    return pd.concat(columns, axis=1)


def overview_by_draw(draws: Draws, most: int) -> dict[str, Array]:
    """The overview's columns, each (draw, regime). Those that need the filter are of at most `most` draws."""
    found, series = stacked(draws.at_most(most), _dates_and_sds, smooth=True), draws.layout.series
    dates, typical = found[..., 0], (found[..., 1:] * draws.data.units.scale).reshape(-1, series)
    sds = draws.spec.variance.usual_sds(dynamics.standard_deviations(draws).reshape(-1, series), lambda: typical)
    by_series = dict(zip(_sd_names(draws), sds.T.reshape(series, -1, draws.spec.k), strict=True))
    return {"dates": dates, **_of_switching(draws), **_of_variance(draws), **by_series}


def _of_switching(draws: Draws) -> dict[str, Array]:
    return {"long_run_share": dynamics.long_run_shares(draws), "duration": dynamics.durations(draws)}


def switching_overview(draws: Draws, level: float) -> pd.DataFrame:
    """The part of the overview that costs nothing, with its bounds."""
    return pd.concat(
        [long_run_shares(draws), expected_durations(draws), _bounds(draws, _of_switching(draws), level)], axis=1
    )


def _bounds(draws: Draws, by_draw: dict[str, Array], level: float) -> pd.DataFrame:
    """Equal-tailed intervals. They end on draws, since a duration may be infinite."""
    tail = (1 - level) / 2
    columns: dict[str, Array] = {}
    for name, values in by_draw.items():
        lower, upper = np.quantile(values, [tail, 1 - tail], axis=0, method="nearest")
        columns |= {f"{name}_lower": lower, f"{name}_upper": upper}
    return pd.DataFrame(columns, regime_index(draws.spec))


def stationarity(draws: Draws) -> pd.Series:
    radii = dynamics.second_moment_radius(draws.at_most(by_date.FEW_DRAWS))
    return pd.Series({"radius": np.median(radii), "probability": (radii < 1).mean()}, name="stationarity")


def correlations(draws: Draws, by: Literal["regime", "date"]) -> "xr.DataArray":
    import xarray as xr

    if one_of("by", by, ("regime", "date")) == "date":
        labels, values = date_coordinate(draws.data.index), dynamics.correlations(by_date.covariances(draws))
    else:
        labels, values = regime_index(draws.spec), dynamics.innovation_correlations(draws).mean(axis=0)
    coords = {by: labels, "series": list(draws.data.names), "other_series": list(draws.data.names)}
    return xr.DataArray(values, coords, list(coords), name="correlation")


def impulse_responses(draws: Draws, h: int, orthogonal: bool, level: float) -> "xr.Dataset":
    import xarray as xr

    draws, names = draws.at_most(by_date.MOST_DRAWS), list(draws.data.names)
    h, tail = whole_number("h", h, 0), (1 - probability("level", level)) / 2
    check_size(h + 1, max(len(draws) * draws.spec.k, 2), len(names) ** 2)
    median, lower, upper = np.quantile(dynamics.impulse_responses(draws, h, orthogonal), [0.5, tail, 1 - tail], axis=0)
    coords = {"regime": regime_index(draws.spec), "step": range(h + 1), "response": names, "shock": names}
    bands = {"median": median, "lower": lower, "upper": upper}
    return xr.Dataset({name: (tuple(coords), band) for name, band in bands.items()}, coords, attrs={"level": level})


def reported(draws: Draws) -> pd.DataFrame:
    """Draws by the rows of a summary: the parameters, then the sds where a scale could be mistaken for one."""
    spec, table = draws.spec, entries(draws)
    if not spec.variance.reports_sd(spec.laws):
        return table
    sds, regimes, labels = dynamics.standard_deviations(draws), regime_index(spec), []
    for regime, series in np.ndindex(sds.shape[1:]):
        where = [str(regimes[regime])] * (spec.k > 1) + [draws.data.names[series]] * spec.vector
        labels.append(f"sd[{', '.join(where)}]" if where else "sd")
    columns = pd.Index([*table.columns, *labels], name="parameter")
    return pd.DataFrame(np.hstack([table.to_numpy(), sds.reshape(len(draws), -1)]), columns=columns)

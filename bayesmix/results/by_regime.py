"""What draws say about each regime, as labelled tables."""

from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.core.draws import Draws
from bayesmix.core.labelled import date_coordinate, entries, regime_index
from bayesmix.core.paths import check_size
from bayesmix.errors import one_of, probability, whole_number
from bayesmix.results import by_date, dynamics

if TYPE_CHECKING:
    import xarray as xr


def _series(values: Array, draws: Draws, name: str) -> pd.Series:
    return pd.Series(values, regime_index(draws.spec), name=name)


def expected_durations(draws: Draws) -> pd.Series:
    return _series(np.median(dynamics.durations(draws), axis=0), draws, "duration")


def long_run_shares(draws: Draws) -> pd.Series:
    return _series(dynamics.long_run_shares(draws).mean(axis=0), draws, "long_run_share")


def persistence(draws: Draws) -> pd.Series:
    return _series(np.median(dynamics.persistence(draws), axis=0), draws, "persistence")


def overview(draws: Draws) -> pd.DataFrame:
    data, implied = draws.data, np.median(dynamics.standard_deviations(draws), axis=0)
    sds = draws.spec.variance.usual_sds(implied, lambda: by_date.occupancy(draws).scales * data.units.scale[0])
    names = [f"sd[{name}]" for name in data.names] if draws.spec.vector else ["sd"]
    dates = by_date.regime_probabilities(draws, "smoothed").sum().rename("dates")
    columns = [dates, long_run_shares(draws), expected_durations(draws), persistence(draws)]
    return pd.concat([*columns, pd.DataFrame(sds, regime_index(draws.spec), names)], axis=1)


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
    sds, labels = dynamics.standard_deviations(draws), []
    for regime, series in np.ndindex(sds.shape[1:]):
        where = [str(regime)] * (spec.k > 1) + [draws.data.names[series]] * spec.vector
        labels.append(f"sd[{', '.join(where)}]" if where else "sd")
    columns = pd.Index([*table.columns, *labels], name="parameter")
    return pd.DataFrame(np.hstack([table.to_numpy(), sds.reshape(len(draws), -1)]), columns=columns)

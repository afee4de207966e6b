"""The probabilities of moving between regimes: by date, against a driver, and on the whole."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesmix import limits
from bayesmix.arrays import Array
from bayesmix.core.draws import Draws, remembered
from bayesmix.core.labelled import date_coordinate, regime_index
from bayesmix.core.likelihood import Likelihood
from bayesmix.errors import one_of, probability
from bayesmix.results.chains import check_held, stacked

if TYPE_CHECKING:
    import xarray as xr

_POINTS = 101  # of a driver's range
_MOST_DRAWS = 1000


def driver_names(draws: Draws) -> list[str]:
    sources = draws.spec.side.sources(draws.layout.series)[len(draws.spec.side.variance) :]
    return [source.label(draws.data.names) for source in sources]


def seen_drivers(draws: Draws) -> pd.DataFrame:
    """Dates by drivers, in the user's units."""
    values = driver_values(draws, draws.data.x[draws.layout.rows.drivers].T)
    return pd.DataFrame(values, draws.data.index, driver_names(draws))


def driver_values(draws: Draws, standardised: Array) -> Array:
    """(..., driver) in the user's units."""
    units, own = draws.data.units, slice(len(draws.spec.side.variance), None)
    return units.side_center[own] + units.side_scale[own] * standardised


def by_draw(draws: Draws, against: str | int | None) -> tuple[Array, list[pd.Index]]:
    """(draw, date or value of a driver, regime, next regime), with the labels of all but the draws."""
    regimes = regime_index(draws.spec)
    if against is None:
        values = stacked(draws, lambda run: np.moveaxis(run.transitions, -1, 0))
        return values, [date_coordinate(draws.data.index), regimes, regimes.rename("next_regime")]
    if not (names := driver_names(draws)):
        raise ValueError("against needs a model with drivers. Without it, the probabilities come by date.")
    place = names.index(one_of("driver", f"lag {against}" if isinstance(against, int) else against, names))
    check_held(len(draws), _POINTS * draws.spec.k**2)
    seen, grid = draws.data.x[draws.layout.rows.drivers][place], np.zeros((_POINTS, len(names)))
    grid[:, place] = np.linspace(seen.min(), seen.max(), _POINTS)
    blocks, rule = draws.blocks, draws.spec.switching
    values = np.stack([rule.moves_into(blocks, np.empty(0), drivers) for drivers in grid], axis=1)
    return values, [
        pd.Index(driver_values(draws, grid)[:, place], name="value"),
        regimes,
        regimes.rename("next_regime"),
    ]


def probabilities(draws: Draws, against: str | int | None, level: float) -> "xr.Dataset":
    import xarray as xr

    tail, room = (1 - probability("level", level)) / 2, limits.CELLS // (4 * draws.data.nobs * draws.spec.k**2)
    values, axes = by_draw(draws.at_most(int(np.clip(room, 1, _MOST_DRAWS))), against)
    bands = zip(("median", "lower", "upper"), np.quantile(values, [0.5, tail, 1 - tail], axis=0), strict=True)
    coords = {axis.name: axis for axis in axes}
    return xr.Dataset({name: (tuple(coords), band) for name, band in bands}, coords, attrs={"level": level})


def _averaged(run: Likelihood) -> Array:
    """Each date counts for the moves from a regime as far as the date before was in it."""
    before = np.pad(run.regimes("smoothed")[:, None, :-1], ((0, 0), (0, 0), (1, 0))) + 1e-300
    return (before * run.transitions).sum(axis=-1) / before.sum(axis=-1)


@remembered
def usual(draws: Draws) -> Array:
    """(draw, regime, next regime). Transitions that vary are averaged over the modelled dates."""
    return draws.spec.switching.usual(draws.blocks.transition, lambda: stacked(draws, _averaged, smooth=True))

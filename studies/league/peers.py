"""What the peers share: a walk over the same windows as `bm.backtest`, into the same table, by the same scoring."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.evaluation.verification import from_paths, table_row
from studies.league.series import QUANTILES, Course


class Forecasts(NamedTuple):
    """Of one window. A row's origin is a position in the stretch."""

    rows: pd.DataFrame
    doubtful: bool


type Peer = Callable[[Course, pd.Series, np.random.Generator], Forecasts]


def walk(peer: Peer, course: Course) -> pd.DataFrame:
    """A doubtful fit is marked at its own origin."""
    tables, rng = [], np.random.default_rng(1)
    for stretch in course.stretches():
        rows, doubtful = peer(course, stretch, rng)
        origins = rows["origin"].to_numpy()
        dates = {"origin": stretch.index[origins], "date": stretch.index[origins + rows["horizon"].to_numpy()]}
        tables.append(rows.assign(**dates, doubtful=doubtful & (origins == course.window - 1)))
    return pd.concat(tables)


def scored_paths(
    course: Course, stretch: pd.Series, origin: int, paths: Array, horizons: list[int]
) -> Iterator[dict[str, Any]]:
    """A row for each horizon, from (path, step) values."""
    observed = stretch.to_numpy()[origin + 1 :]
    for h in horizons:
        steps = slice(0 if course.cumulative else h - 1, h)
        draws, value = np.sort(paths[:, steps].sum(axis=1)), observed[steps].sum()
        summed, realized = paths[:, :h].var(axis=0).sum(), (observed[:h] ** 2).sum()
        checked = from_paths(draws, value, QUANTILES)
        yield {"origin": origin} | table_row(h, draws.mean(), draws.var(), value, summed, realized, checked, QUANTILES)

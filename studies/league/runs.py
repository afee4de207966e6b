"""Each entrant's forecasts of each series, kept on disk so that an interrupted study resumes."""

import sys
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import bayesmix as bm
from studies.league import in_arch, in_statsmodels, peers
from studies.league.series import PATHS, QUANTILES, Course

PEERS = in_arch.PEERS | in_statsmodels.PEERS


class Entrant(NamedTuple):
    model: Any
    method: str = "em"


def our_walk(entrant: Entrant, course: Course) -> pd.DataFrame:
    """With the default search and sampler. A doubtful fit is marked at its own origin."""
    with warnings.catch_warnings(action="ignore", category=bm.FitWarning):
        result = bm.backtest(
            entrant.model, course.y, course.window - len(course.y), course.horizons, course.refit_every,
            entrant.method, seed=1, window=course.window, cumulative=course.cumulative, quantiles=QUANTILES,
            overlap=not course.cumulative, paths=PATHS, thin=25, executor=1, progress=False,
        )  # fmt: skip
    return result.forecasts.assign(doubtful=lambda rows: rows["origin"].isin(result.warnings["origin"]))


def forecasts(name: str, entrant: Entrant | None, course: Course, cache: Path) -> pd.DataFrame:
    """Those of one of ours, or without an `entrant` of the peer with that name."""
    path = cache / f"{course.name}; {name}; {course.horizons[-1]}.parquet".replace("/", "-")
    if not path.exists():
        began = time.process_time()
        rows = peers.walk(PEERS[name], course) if entrant is None else our_walk(entrant, course)
        seconds, unfinished = time.process_time() - began, path.with_suffix(".part")
        cache.mkdir(parents=True, exist_ok=True)
        rows.assign(model=name, series=course.name, seconds=seconds).to_parquet(unfinished, index=False)
        unfinished.replace(path)
        print(f"{path.stem}: {seconds:.1f} s", file=sys.stderr)
    return pd.read_parquet(path)

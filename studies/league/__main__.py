"""The out-of-sample league of docs/studies/league.md.

Each finished run is kept in --cache, so an interrupted study resumes. Empty the cache after changing the library.
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

import bayesmix as bm
from studies.league import in_arch, in_statsmodels, runs, series, tables
from studies.league.runs import Entrant

ON_RETURNS: dict[str, Entrant | None] = {
    **dict.fromkeys(in_arch.PEERS),
    "GARCH-t": Entrant(bm.GARCH(dist="t")),
    "GJR, skewed t": Entrant(bm.GARCH("gjr", "skewt")),
    "MAR-t": Entrant(bm.MAR(2, 1, "t")),
    "MS-GJR-t (Haas)": Entrant(bm.MSGARCH(2, "gjr", "t", "haas")),
    "Auto": Entrant(bm.Auto()),
    "Auto, posterior": Entrant(bm.Auto(), "posterior"),
}
ON_LEVELS: dict[str, Entrant | None] = {
    **dict.fromkeys(in_statsmodels.PEERS),
    "random walk": Entrant(bm.RandomWalk()),
    "Auto": Entrant(bm.Auto()),
    "Auto, posterior": Entrant(bm.Auto(), "posterior"),
}
LEAGUES = {
    "returns": (series.returns, ON_RETURNS, tables.of_returns),
    "levels": (series.levels, ON_LEVELS, tables.of_levels),
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m studies.league", description=__doc__)
    parser.add_argument("league", choices=LEAGUES)
    parser.add_argument("--series", choices=list(series.RETURNS), default="held-out")
    parser.add_argument("--entrants", nargs="+", metavar="NAME", help="by default all; the peers always run")
    parser.add_argument("--sampled", nargs="*", metavar="SERIES", help="where posteriors enter; by default on all")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--cache", type=Path, default=Path(tempfile.gettempdir()) / "bayesmix-league")
    given = parser.parse_args()
    courses, entrants, report = LEAGUES[given.league]
    if unknown := set(given.entrants or ()) - set(entrants):
        parser.error(f"there is no entrant {min(unknown)!r}: choose from {list(entrants)}")
    chosen = {name: own for name, own in entrants.items() if own is None or name in (given.entrants or entrants)}
    walks = (
        runs.forecasts(name, entrant, course, given.cache)
        for course in courses(given.data, given.series)
        for name, entrant in chosen.items()
        if entrant is None or entrant.method == "em" or given.sampled is None or course.name in given.sampled
    )
    report(pd.concat(walks, ignore_index=True))


if __name__ == "__main__":
    main()

"""MARMA against its plain version

`MARMA(d=0).fit_em`, whole, against the same search and Tsay's tests written with SciPy and statsmodels
(tests/plain_marma.py), which is run once. Both must find the same clusters and change points.
"""

import warnings
from collections.abc import Iterator

import bayesmix as bm
from benchmarks.harness import Options, Row, best_time, duration, timed
from tests import plain_marma


def run(options: Options) -> Iterator[Row]:
    returns, words = options.series("hang_seng", options.size(600, 100))
    x, model = returns.to_numpy(), bm.MARMA(d=0)

    def plain() -> tuple[list[tuple[int, int]], list[int]]:
        clusters = plain_marma.clusters(x)
        return clusters, plain_marma.change_points(x, clusters)

    with warnings.catch_warnings(action="ignore", category=bm.FitWarning):
        ours, fit = best_time(lambda: model.fit_em(x)), model.fit_em(x)
    theirs, expected = timed(plain)
    table = fit.clusters()
    found = list(zip(table["first"], table["last"] + 1, strict=True)), fit.change_points().dates.tolist()
    if found != expected:
        raise AssertionError(f"The searches disagree: {found} against {expected}.")
    note = f"{len(table)} clusters and {fit.borders()['dates'].sum()} border dates, the same both ways"
    yield Row(f"MARMA on {words}", duration(ours), duration(theirs), theirs / ours, at_least=20, note=note)

"""How often each statistical test rejects a true null, and a false one."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal, stats

from bayesmix.arrays import Array
from bayesmix.evaluation import significance
from bayesmix.evaluation.trading import trade
from bayesmix.results.checking.residuals import residual_tests
from bayesmix.results.description import series_tests
from bayesmix.threads import one_blas_thread
from calibration.runner import Options, markdown

LEVEL = 0.05
TOLERATED = 0.07  # a size fails if it is above this by more than two standard errors
TICKS = 64  # in a trading day

type Rng = np.random.Generator
type PValues = Mapping[str, float] | pd.Series


class Design(NamedTuple):
    """`p_values(rng, wrong)` draws data, under the null or the alternative, and tests them."""

    name: str
    p_values: Callable[[Rng, bool], PValues]
    replications: int


def volatility(rng: Rng, n: int) -> Array:
    """Its logarithm is an AR(1) with coefficient 0.95 and sd 0.4."""
    return np.exp(signal.lfilter([0.4 * np.sqrt(1 - 0.95**2)], [1, -0.95], rng.normal(size=n + 100))[100:])


def overlapping(steps: Array, horizon: int) -> Array:
    """Sums of `horizon` rows, scaled to keep their variance."""
    return signal.lfilter(np.ones(horizon), 1, steps, axis=0)[horizon - 1 :] / np.sqrt(horizon)


def comparisons(n: int, horizon: int, squared: bool, rng: Rng, wrong: bool) -> PValues:
    """Five models. Under the alternative the first is worse by three standard errors of a difference."""
    steps = rng.normal(size=(n + horizon - 1, 5))
    if squared:
        losses = overlapping(steps * volatility(rng, len(steps))[:, None], horizon) ** 2
        long_run = 2 * np.exp(8 * 0.4**2) * (2 * horizon**2 + 1) / (3 * horizon)  # were volatility constant for long
    else:
        losses, long_run = overlapping(steps, horizon), horizon
    losses[:, 0] += wrong * 3 * np.sqrt(2 * long_run / n)
    table = pd.DataFrame(losses, columns=list("abcde"))
    kept = significance.confidence_set(table, 1 - LEVEL, horizon, 400, rng)["p_value"]
    return {
        "Diebold-Mariano": significance.diebold_mariano(table[["a", "b"]], "b", horizon)["p_value"].item(),
        "confidence set": kept["a"] if wrong else kept.min(),
    }


def value_at_risk(n: int, horizon: int, tail: float, rng: Rng, wrong: bool) -> PValues:
    """Under the alternative volatility moves, and the forecast is a standard normal all the same."""
    steps = rng.normal(size=n + horizon - 1)
    sums = overlapping(steps * volatility(rng, len(steps)) * 1.1 if wrong else steps, horizon)
    row = significance.var_tests(stats.norm.cdf(sums), tail, horizon)
    return {
        "Kupiec": row["kupiec"],
        "independence": row["independence"],
        "conditional coverage": row["conditional_coverage"],
    }


def expected_shortfall(n: int, horizon: int, thin: bool, rng: Rng, wrong: bool) -> PValues:
    """The steps are t(4), or normal if they overlap. A wrong forecast is a sixth too narrow, or else `thin`.

    A thin one is the normal law with the right value at risk, which no count of breaches can tell from the truth.
    """
    truth, tail = stats.t(4) if horizon == 1 else stats.norm(), 0.025
    sums = overlapping(truth.rvs(n + horizon - 1, random_state=rng), horizon)
    if wrong and thin:
        pit = stats.norm.cdf(sums * stats.norm.ppf(tail) / truth.ppf(tail))
    else:
        pit = truth.cdf(sums * (1.2 if wrong else 1))
    found = significance.shortfall_p_values(pit, tail, horizon)
    counted = significance.var_tests(pit, tail, horizon)["kupiec"]
    return {"Du-Escanciano": found["du_escanciano"], "depth": found["depth"], "Kupiec": counted}


def misspecified(rng: Rng, n: int) -> Array:
    """An AR(1) with coefficient 0.2 and moving volatility."""
    return signal.lfilter([1], [1, -0.2], rng.normal(size=n) * volatility(rng, n))


def residuals(n: int, rng: Rng, wrong: bool) -> PValues:
    return residual_tests(misspecified(rng, n) if wrong else rng.normal(size=n))["p_value"]


def description(n: int, noise: str, rng: Rng, wrong: bool) -> PValues:
    """Only the tests whose null holds for the noise. The alternative adds half a unit on Mondays."""
    days = pd.Series(np.arange(n) % 5)
    if wrong:
        values = misspecified(rng, n) + 0.5 * (days == 0).to_numpy()
    else:
        values = rng.standard_t(5, n) if noise == "t(5)" else rng.normal(size=n)
        values = values * volatility(rng, n) if noise == "clustered" else values
    false = {
        "normal": [],
        "t(5)": ["Jarque-Bera"],
        "clustered": ["Jarque-Bera", "Ljung-Box on squares", "Engle's ARCH"],
    }
    return series_tests(stats.zscore(values), 10, days)["p_value"].drop(["ADF", *false[noise]])


def unit_root(n: int, rng: Rng, wrong: bool) -> PValues:
    values = signal.lfilter([1], [1, -0.9 if wrong else -1], rng.normal(size=n))
    return series_tests(stats.zscore(values), 10, None)["p_value"][["ADF"]]


def trading(n: int, m: float, rng: Rng, wrong: bool) -> PValues:
    """Prices move by ticks that land on the limits, so no rule gains, unless a tenth of the day's move is undone."""
    sd = volatility(rng, n)
    moves = sd[:, None] * rng.choice([-1, 1], (n, TICKS)).cumsum(axis=1) / np.sqrt(TICKS)
    high, low, close = moves.max(axis=1).clip(min=0), moves.min(axis=1).clip(max=0), moves[:, -1] * (1 - 0.1 * wrong)
    prices = 100 + pd.DataFrame({"open": 0.0, "high": high, "low": low, "close": close})
    rows = pd.DataFrame({"model": "m", "date": prices.index, "variance": sd**2})
    t = trade(rows, prices, m * (1 - 1e-9), 0.0, "both", 100.0).summary()["t"].item()
    return {"trading t": 2 * stats.t.sf(abs(t), n - 1)}


def designs() -> Iterator[Design]:
    for n, h in [(50, 1), (250, 5), (100, 22), (250, 22), (1000, 22)]:
        yield Design(f"n = {n}, h = {h}", partial(comparisons, n, h, False), 1000)
    for n, h in [(250, 1), (250, 22)]:
        yield Design(f"n = {n}, h = {h}, squared errors", partial(comparisons, n, h, True), 1000)
    for n, h, tail in [(250, 1, 0.01), (1000, 1, 0.01), (250, 1, 0.05), (1000, 1, 0.05), (1000, 10, 0.05)]:
        yield Design(f"n = {n}, h = {h}, {1 - tail:.0%}", partial(value_at_risk, n, h, tail), 2000 if h == 1 else 500)
    for n, h, fault in [
        (250, 1, "narrow"),
        (1000, 1, "narrow"),
        (250, 1, "thin"),
        (1000, 1, "thin"),
        (1000, 10, "narrow"),
    ]:
        p_values = partial(expected_shortfall, n, h, fault == "thin")
        yield Design(f"shortfall, n = {n}, h = {h}, {fault}", p_values, 2000 if h == 1 else 500)
    for n in (50, 500):
        yield Design(f"`diagnose`, n = {n}", partial(residuals, n), 1000)
    for n, noise in [(50, "normal"), (500, "t(5)"), (500, "clustered")]:
        yield Design(f"`describe`, n = {n}, {noise}", partial(description, n, noise), 400)
    yield Design("`describe`, n = 100", partial(unit_root, 100), 400)
    for n, m in [(60, 1), (250, 2)]:
        yield Design(f"n = {n}, m = {m}", partial(trading, n, m), 400)


def simulate(design: Design, wrong: bool, replications: int) -> pd.DataFrame:
    rng = np.random.default_rng([wrong, *design.name.encode()])
    return pd.DataFrame([dict(design.p_values(rng, wrong)) for _ in range(replications)])


def run(options: Options) -> bool:
    """Print a table for each family of tests, and say whether all keep their size."""
    tables: dict[tuple[str, ...], list[dict[str, str]]] = {}
    passed = True
    with one_blas_thread():
        for design in (design for design in designs() if options.only in design.name):
            count = options.replications or design.replications
            null, other = simulate(design, False, count), simulate(design, True, max(count // 5, 1))
            size, strict, power = (null < LEVEL).mean(), (null < 0.01).mean(), (other < LEVEL).mean()
            passed &= bool(size.max() <= TOLERATED + 2 * np.sqrt(TOLERATED * (1 - TOLERATED) / count))
            cells = {
                test: f"{100 * size[test]:.1f}, {100 * strict[test]:.1f} ({100 * power[test]:.0f})"
                for test in size.index
            }
            tables.setdefault(tuple(cells), []).append({"design": design.name} | cells)
    for rows in tables.values():
        print(markdown(pd.DataFrame(rows)), end="\n\n")
    return passed

"""Whether differences between forecasts, and breaches of value at risk, are more than luck."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesmix.arrays import Array, Seed
from bayesmix.errors import DataError

_LEAST_ORIGINS = 10
_BASEL_DAYS = 250


def _require_origins(count: int, horizon: int) -> None:
    if count < (needed := max(_LEAST_ORIGINS, 2 * horizon)):
        raise DataError(
            f"A test at horizon {horizon} needs at least {needed} common origins, and there are {count}. "
            "Start the backtest earlier."
        )


def _same(a: pd.Series, b: pd.Series) -> bool:
    return bool(np.allclose(a, b, rtol=1e-10, atol=0))


def diebold_mariano(losses: pd.DataFrame, against: str, horizon: int) -> pd.DataFrame:
    """Each other column of losses, by origin, against one. An infinite loss gives no test."""
    from statsmodels.tsa.stattools import diebold_mariano_test

    _require_origins(len(losses), horizon)
    # Overlapping forecasts are correlated up to lag h - 1, and Bartlett's weights need about twice that to cover it.
    lags, rows = max(2 * (horizon - 1), int(np.ceil(len(losses) ** (1 / 3)))), {}
    for model, own in losses.drop(columns=against).items():
        gaps = own - losses[against]
        row = {"against": against, "difference": gaps.mean(), "se": np.nan, "statistic": np.nan, "p_value": np.nan}
        if _same(own, losses[against]):
            row |= {"se": 0.0, "statistic": 0.0, "p_value": 1.0}
        elif np.isfinite(gaps).all():
            test = diebold_mariano_test(
                gaps, own, losses[against], lags=lags, criterion=lambda _, loss: loss, harvey_adj=True, horizon=horizon
            )
            se = gaps.mean() / test.statistic if test.statistic else np.nan
            row |= {"se": se, "statistic": test.statistic, "p_value": test.pvalue}
        rows[model] = row
    return pd.DataFrame.from_dict(rows, orient="index")


def confidence_set(losses: pd.DataFrame, level: float, horizon: int, replications: int, seed: Seed) -> pd.DataFrame:
    """Hansen, Lunde and Nason's set. Models with the same losses share a p-value; an infinite loss is out."""
    from arch.bootstrap import MCS

    _require_origins(len(losses), horizon)
    finite = [model for model, own in losses.items() if np.isfinite(own).all()]
    twin = {model: next(other for other in finite if _same(losses[model], losses[other])) for model in finite}
    distinct = list(dict.fromkeys(twin.values()))
    p_values = pd.Series(1.0, distinct)
    if len(distinct) > 1:
        block = max(int(np.sqrt(len(losses))), horizon)
        test = MCS(losses[distinct], 1 - level, replications, block, seed=np.random.default_rng(seed))
        test.compute()
        p_values = test.pvalues["Pvalue"]
    table = pd.DataFrame({"loss": losses.mean(), "p_value": [p_values[twin[m]] if m in twin else 0.0 for m in losses]})
    return table.assign(included=table["p_value"] >= 1 - level - 1e-12)


def var_tests(pit: Array, tail: float, horizon: int) -> dict[str, Any]:
    """A value is below its quantile exactly when its PIT is below the tail probability, so PITs serve any level."""
    from arch.univariate import backtest as tests

    def p_value(test: Callable[[Array, Array], Any]) -> float:
        """Overlapping forecasts breach together, so test each set of every h-th origin, with Bonferroni's bound."""
        parts = [part for first in range(horizon) if len(part := pit[first::horizon]) > 1]
        return min(1.0, len(parts) * min(test(part, limit[: len(part)]).pval for part in parts)) if parts else np.nan

    n, breaches = len(pit), int((pit < tail).sum())
    limit = np.full(n, -tail)  # arch takes a value at risk as a positive loss
    return {
        "n": n,
        "breaches": breaches,
        "expected": n * tail,
        "rate": breaches / n,
        "kupiec": p_value(partial(tests.kupiec_pof, p=tail)),
        "independence": p_value(tests.christoffersen_independence),
        "conditional_coverage": p_value(partial(tests.christoffersen_conditional_coverage, p=tail)),
        "traffic_light": tests.traffic_light(pit, limit, tail, min(n, _BASEL_DAYS)).zone if horizon == 1 else "",
    }

"""How often the default search reaches the best optimum that a far longer one finds.

Where many returns are tied, a long search may end on a regime that has nearly collapsed onto them.
That fit warns and is no better, so the case is counted apart.
"""

from functools import partial
from typing import Any

import pandas as pd

import bayesmix as bm
from calibration.runner import Options, markdown, results
from calibration.series import every_series

SEEDS, LONG_SEARCH, LONGEST = (1, 2), 400, 1000
FOR_RETURNS = (
    bm.MAR(2, 1, "t"),
    bm.MAR(3, 1),
    bm.MarkovAR(2, 1),
    bm.MarkovAR(3, 0),
    bm.GARCH("gjr", "t"),
    bm.MSGARCH(2),
    bm.MSGARCH(2, dist="t", recursion="haas"),
)
FOR_SEVERAL = (bm.MVAR(2, 1), bm.MVAR(2, 1, "t"), bm.MarkovVAR(2, 1))


def _search(model: bm.Model, y: pd.Series | pd.DataFrame) -> dict[str, Any]:
    found = [model.fit_em(y, seed=seed).loglik for seed in SEEDS]
    long = model.fit_em(y, seed=0, starts=LONG_SEARCH if model.k > 1 else LONG_SEARCH // 10)
    return {
        "model": f"{type(model).__name__}, k = {model.k}",
        "short": [max(long.loglik - loglik, 0) for loglik in found],
        "doubtful": bool(long.diagnose().problems),
    }


def run(options: Options) -> bool:
    jobs = []
    for name, y, p in every_series(options.data):
        models: tuple[bm.Model, ...] = FOR_RETURNS
        if p is not None:
            models = tuple(family(k, p) for family in (bm.MAR, bm.MarkovAR, bm.ChangePointAR) for k in (2, 3))
        for model in FOR_SEVERAL if y.ndim > 1 else models:
            jobs.append((f"{name} {model!r}", partial(_search, model, y.iloc[-LONGEST:])))
    found = results("optima", jobs, options).explode("short")
    rows = []
    for label, group in [*found.groupby("model"), ("all", found)]:
        short = group.loc[~group["doubtful"], "short"]
        shares = f"{(short < 0.1).mean():.0%}", f"{(short < 2).mean():.0%}"
        rows.append((label, len(short), *shares, f"{short.max():.1f}", group["doubtful"].sum()))
    columns = ["model", "searches", "within 0.1", "within 2", "worst shortfall", "left out"]
    print(markdown(pd.DataFrame(rows, columns=columns)), end="\n\n")
    return True

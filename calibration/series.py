"""The real series, and the families that suit each."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import bayesmix as bm

PRICES = (
    "hsi_2002_2020",
    "set50_2007_2011",
    "ibm_close",
    "portfolio1",
    "banpu_bcp_2017_2022",
    "thai6_2017aug_2019nov",
    "thai10_2010_2012",
    "world_2000_2012",
)
RETURNS = ("dem2gbp", "smi")
LEVELS = {"lynx": 2, "sunspots": 2, "fedfunds": 1, "hamilton_gnp": 1, "nile": 0, "areturns": 1, "gdpdef": 1}  # orders

FOR_RETURNS = (
    bm.MAR(2, 1, "t"),
    bm.MixtureInnovationAR(2, 1),
    bm.MarkovAR(2, 1, "t"),
    bm.GARCH(dist="t"),
    bm.MSGARCH(2, dist="t"),
)
FOR_SEVERAL = (bm.MVAR(2, 1, "t"), bm.MarkovVAR(2, 1, "t"))
MOST_COLUMNS = 4
LONGEST_FOR_KLAASSEN = 1100  # longer series take Haas's recursion, so that both are tried


def _read(folder: Path, name: str) -> pd.DataFrame:
    table = pd.read_csv(folder / f"{name}.csv", index_col=0).astype(float)
    return np.log10(table) if name == "lynx" else table


def _returns(prices: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    return 100 * np.log(prices.dropna()).diff().dropna()


def every_series(folder: Path) -> Iterator[tuple[str, pd.Series | pd.DataFrame, int | None]]:
    """Every column, and each file's first few together, with an order for levels. Splits and stale prices stay in."""
    for name in (*LEVELS, *RETURNS, *PRICES):
        table = _read(folder, name)
        chosen = {f"{name}:{column}": table[column] for column in table}
        if table.shape[1] > 1:
            chosen[name] = table.iloc[:, :MOST_COLUMNS]
        for label, y in chosen.items():
            yield label, _returns(y) if name in PRICES else y, LEVELS.get(name)


def cases(folder: Path) -> Iterator[tuple[str, bm.Model, pd.Series | pd.DataFrame]]:
    for name, y, p in every_series(folder):
        models: tuple[bm.Model, ...] = FOR_RETURNS
        if p is not None:
            models = (bm.MAR(2, p), bm.MixtureInnovationAR(2, p), bm.MarkovAR(2, p), bm.ChangePointAR(2, p))
        for model in FOR_SEVERAL if y.ndim > 1 else models:
            long = isinstance(model, bm.MSGARCH) and len(y) > LONGEST_FOR_KLAASSEN
            yield name, model.replace(recursion="haas") if long else model, y

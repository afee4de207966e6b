"""The league's series, and the dates on which every entrant is fitted and scored.

`Auto` was designed with the development series in view, and without the held-out ones.
"""

from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import bayesmix as bm

QUANTILES, PATHS = (0.01, 0.025, 0.05), 2000

type Reader = Callable[[Path], pd.Series]


class Course(NamedTuple):
    """The first `window` values are only fitted."""

    name: str
    y: pd.Series
    window: int
    refit_every: int
    horizons: tuple[int, ...]
    cumulative: bool  # if so, the sums that are predicted do not overlap

    def stretches(self) -> Iterator[pd.Series]:
        """For each fit, its window and all the values that it predicts."""
        for first in range(self.window, len(self.y), self.refit_every):
            yield self.y.iloc[first - self.window : first + self.refit_every + self.horizons[-1] - 1]

    def horizons_at(self, stretch: pd.Series, origin: int) -> list[int]:
        """Those that are due, and can be checked."""
        passed = self.y.index.get_loc(stretch.index[origin]) - self.window + 1
        return [h for h in self.horizons if origin + h < len(stretch) and not (self.cumulative and passed % h)]

    def origins(self, stretch: pd.Series) -> range:
        return range(self.window - 1, min(self.window + self.refit_every, len(stretch)) - 1)


def _file(name: str, column: str, folder: Path) -> pd.Series:
    table = pd.read_csv(folder / name, index_col=0)
    return table[column].set_axis(table.index if table.index.name == "t" else pd.to_datetime(table.index)).dropna()


def _agency(name: str, folder: Path) -> pd.Series:
    return bm.read_series(folder / "agencies" / name)


def _arch(name: str, column: str, folder: Path) -> pd.Series:
    return import_module(f"arch.data.{name}").load()[column].dropna()


def _statsmodels(name: str) -> pd.DataFrame:
    return import_module(f"statsmodels.datasets.{name}").load_pandas().data


def _quarterly(name: str, column: str, folder: Path) -> pd.Series:
    table = _statsmodels(name)
    return table[column].set_axis(pd.to_datetime({"year": table["year"], "month": 3 * table["quarter"] - 2, "day": 1}))


def _sea_temperature(folder: Path) -> pd.Series:
    values = _statsmodels("elnino").drop(columns="YEAR").to_numpy().ravel()
    return pd.Series(values, pd.date_range("1950", periods=len(values), freq="MS"))


def _returns(prices: Reader, span: slice = slice(None)) -> Reader:
    return lambda folder: 100 * np.log(prices(folder).loc[span]).diff().dropna()


_world = partial(partial, _file, "world_2000_2012.csv")
_thai = partial(partial, _file, "banpu_bcp_2017_2022.csv")
_macro = partial(partial, _quarterly, "macrodata")
_oil = partial(_arch, "wti", "DCOILWTICO")

RETURNS: dict[str, dict[str, Reader]] = {
    "development": {
        "S&P 500": _returns(partial(_arch, "sp500", "Close")),
        "Dow Jones": _returns(_world("DJIA")),
        "SET": _returns(_world("SET")),
        "Nikkei": _returns(_world("N225")),
        "Straits Times": _returns(_world("STI")),
        "gold": _returns(_world("GOLD")),
        "SMI": partial(_file, "smi.csv", "ret"),
        "WTI, 1990s": _returns(_oil, slice("1999")),
        "Banpu": _returns(_thai("BANPU")),
    },
    "held-out": {
        "NASDAQ": _returns(partial(_arch, "nasdaq", "Close"), slice("2006")),
        "FTSE": _returns(_world("FTSE")),
        "KOSPI": _returns(_world("KOSPI")),
        "Taiwan": _returns(_world("TWII"), slice("2008")),
        "Hang Seng": _returns(partial(_file, "hsi_2002_2020.csv", "close")),
        "DEM/GBP": partial(_file, "dem2gbp.csv", "ret"),
        "WTI, 2000s": _returns(_oil, slice("2009")),
        "WTI, 2010s": _returns(_oil),
        "Bangchak": _returns(_thai("BCP")),
    },
}
LEVELS: dict[str, dict[str, Reader]] = {
    "development": {
        "US real GDP": _macro("realgdp"),
        "US unemployment": _macro("unemp"),
        "US CPI, quarterly": _macro("cpi"),
        "US bill rate": _macro("tbilrate"),
        "US industrial growth": partial(_file, "filardo.csv", "growth"),
        "Baa yield": partial(_arch, "default", "BAA"),
        "Pacific sea temperature": _sea_temperature,
        "Mauna Loa CO2": lambda _: _statsmodels("co2")["co2"].resample("MS").mean().loc["1965":],
        "sunspots": partial(_file, "sunspots.csv", "sunspots"),
        "Nile": partial(_file, "nile.csv", "flow"),
    },
    "held-out": {
        "US investment": _macro("realinv"),
        "US M1": _macro("m1"),
        "German inflation": partial(_quarterly, "interest_inflation", "Dp"),
        "euro area equipment": lambda _: _statsmodels("elec_equip").iloc[:, 0],
        "US core CPI": partial(_arch, "core_cpi", "CPILFESL"),
        "US CPI, unadjusted": partial(_agency, "bls_cpi.xlsx"),
        "UK unemployment": partial(_agency, "ons_unemployment.csv"),
        "US term spread": partial(_file, "spread_10y_1y.csv", "spread"),
        "Brent": partial(_arch, "crude", "Brent"),
        "global temperature": partial(_agency, "gistemp.csv"),
        "lynx": partial(_file, "lynx.csv", "lynx"),
    },
}


def returns(folder: Path, part: str) -> Iterator[Course]:
    """Up to 1,250 days, on windows of 750. Ten steps ahead it is the sum that is predicted."""
    for name, read in RETURNS[part].items():
        yield Course(name, read(folder).iloc[-2000:].rename("y"), 750, 125, (1, 10), cumulative=True)


def levels(folder: Path, part: str) -> Iterator[Course]:
    """The last third, or 120 values if that is less, in three stretches, on windows of at most 360."""
    for name, read in LEVELS[part].items():
        y = read(folder).rename("y")
        every = min(len(y) // 9, 40)
        y = y.iloc[-(360 + 3 * every) :]
        yield Course(name, y, len(y) - 3 * every, every, (1, 12), cumulative=False)

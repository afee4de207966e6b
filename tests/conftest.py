"""Real posteriors shared by all tests: compiling one costs far more than sampling it."""

import os

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pytest

import bayesmix as bm


def _returns(dataset):
    return 100 * np.log(dataset.load()["Adj Close"]).diff().dropna()


@pytest.fixture(scope="session")
def sp500():
    """The last 1,000 daily S&P 500 returns that arch ships, on trading days with no frequency."""
    from arch.data import sp500

    return _returns(sp500).iloc[-1000:].rename("sp500")


@pytest.fixture(scope="session")
def macro():
    """US GDP and consumption growth, quarterly, from statsmodels."""
    import pandas as pd
    from statsmodels.datasets import macrodata

    levels = macrodata.load_pandas().data[["realgdp", "realcons"]]
    levels.index = pd.period_range("1959Q1", periods=len(levels), freq="Q")
    return 100 * np.log(levels).diff().dropna()


@pytest.fixture(scope="session")
def nile():
    from statsmodels.datasets import nile

    table = nile.load_pandas().data
    return table.set_index(table["year"].astype(int))["volume"]


@pytest.fixture(scope="session")
def mar_posterior(sp500):
    return bm.MAR(2, 1, "t").fit(sp500, seed=1, progress=False)


@pytest.fixture(scope="session")
def msgarch_posterior(sp500):
    return bm.MSGARCH(2, dist="t").fit(sp500, seed=1, progress=False)


@pytest.fixture(scope="session")
def var_posterior(macro):
    return bm.MarkovVAR(2, 1).fit(macro, seed=1, progress=False)


@pytest.fixture(scope="session")
def break_posterior(nile):
    return bm.ChangePointAR(2, 0, shared=["sigma"]).fit(nile, seed=1, progress=False)


@pytest.fixture(scope="module")
def registrations_undone():
    """The parts and families that a module's tests register are forgotten afterwards."""
    from bayesmix import registry
    from bayesmix.parts import catalogue

    tables = [catalogue.LAWS, catalogue.VARIANCES, catalogue.RULES, registry._ADDED]
    before = [dict(table) for table in tables]
    yield
    for table, entries in zip(tables, before, strict=True):
        table.clear()
        table.update(entries)

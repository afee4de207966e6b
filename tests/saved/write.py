"""Writes samples of the current file format: `python tests/saved/write.py`.

Run it once for each new format. Samples of a released format are never written again: they stand
for the files that users hold, and tests/io/test_saved_files.py checks that they still load.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
from scipy import signal

import bayesmix as bm
from bayesmix.storage.container import FORMAT

FUTURE = {"vector": [[1.0, 1.0, 1.0]], "categories": [[1.0, "west", 2]], "seasonal": [[0.5]]}


def samples():
    rng = np.random.default_rng(1)
    days = pd.bdate_range("2020-01-06", periods=120, tz="Asia/Bangkok", name="day")
    noise = signal.lfilter([1], [1, -0.4], rng.standard_t(5, (2, 120)))
    y = pd.Series(noise[0] * np.repeat([1, 3, 1], 40), days, name="return")
    x = pd.DataFrame(rng.normal(size=(120, 3)), days, ["oil", "gold", "rate"])
    pair = pd.DataFrame({"first": y + x["oil"], "second": noise[1] + y / 2})
    months = pd.period_range("2001-01", periods=120, freq="M")
    sales = pd.Series((100 + noise[1].cumsum()) * (1 + 0.3 * np.sin(np.arange(120) * np.pi / 6)), months, name="sales")
    flow = pd.Series(noise[1] + np.repeat([5, 0], 60), range(1901, 2021), name="flow")
    priors = {
        "transition": pm.Dirichlet.dist(np.array([[8, 1], [1, 8]])),
        "nu": pm.Truncated.dist(pm.Gamma.dist(2, 0.125), lower=3),
    }
    vector = bm.MarkovVAR(2, 1, weekdays=True, pca=2, shared=["coef"], regimes=["up", "down"], sort_by="-intercept")
    mixed = x[["oil"]].assign(desk=rng.choice(["east", "west"], 120), shift=pd.Categorical(rng.integers(3, size=120)))
    driven = y + 10 * x["oil"] + 4 * (mixed["desk"] == "west")
    holed = sales.mask(np.isin(np.arange(120), [30, 31, 64, 109, 112]))
    rate = x["rate"].set_axis(months)
    seasonal = bm.MarkovAR(
        2, 1, missing="skip", transform="sqrt", difference=1, season=12, extra_lags=[3], drivers=["rate"],
        shared=["ar", "sigma"],
    )  # fmt: skip
    members = {"GARCH": bm.GARCH(dist="t"), "AR": bm.MAR(1, 1), "logs": bm.MAR(1, 1, transform="log")}
    return {
        "pool": bm.Auto(members).fit_em(y[:110], seed=1).update(y[110:]),
        "seasonal": seasonal.fit_em(holed[:110], rate[:110], seed=1).update(holed[110:], rate[110:]),
        "categories": bm.GARCH(ar=1, fixed={"alpha": 0.05})
        .fit_em(driven[:110], mixed[:110], seed=1)
        .update(driven[110:], mixed[110:]),
        "point": bm.MSGARCH(2, dist="t", ar=1, priors=priors).fit_em(y[:110], seed=1).update(y[110:]),
        "posterior": bm.ChangePointAR(2, 0, shared=["sigma"]).fit(flow, seed=1, progress=False).thin(20),
        "vector": vector.fit_em(pair[:110], x[:110], seed=1).update(pair[110:], x[110:]),
        "marma": bm.MARMA(period=12, seasonal="multiplicative").fit_em(sales[:110]).update(sales[110:]),
    }


def estimates(fit):
    if isinstance(fit, bm.PooledFit):
        return {"weights": fit.weights.to_dict(), "dropped": fit.dropped}
    sums = {key: float(value.sum()) for key, value in fit.params.items()}
    return {"loglik": getattr(fit, "em", fit).loglik, "parameter sums": sums}


if __name__ == "__main__":
    folder = Path(__file__).parent / str(FORMAT)
    folder.mkdir()
    expected = {}
    for name, fit in samples().items():
        fit.save(folder / f"{name}.nc")
        forecast = fit.forecast(1, FUTURE.get(name))
        expected[name] = {
            "model": repr(fit.model),
            "last date": repr(fit.data.index[-1]),
            **estimates(fit),
            "exog": FUTURE.get(name),
            "forecast": np.ravel([forecast.mean, forecast.variance]).tolist(),
        }
    (folder / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")

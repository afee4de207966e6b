"""The table of models that the core's tests run through, with parameters and simulated data for each."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
import pandas as pd
import pytest
from arch.data import sp500

import bayesmix as bm
from bayesmix.core.layout import layout_of
from bayesmix.families.model import spec_of
from bayesmix.inference.records import Sample
from bayesmix.results.fit import draws_of, record_of


def trading_days(n):
    """Weekdays less some holidays, so that the index has no frequency."""
    days = pd.bdate_range("2001-01-01", periods=n + n // 40 + 1)
    return days[np.arange(len(days)) % 41 != 17][:n].rename("day")


@cache
def long_sp500():
    """All 5,030 daily returns that arch ships."""
    return 100 * np.log(sp500.load()["Adj Close"]).diff().dropna()


def parameters(model, series=1, regressors=0, seed=0):
    """Valid, stationary parameters whose regimes differ clearly, the calmest first."""
    layout, rng, k = layout_of(spec_of(model), series, regressors), np.random.default_rng(seed), model.k
    egarch = model.arguments.get("variance") == "egarch"
    aparch = model.arguments.get("variance") == "aparch"
    ranges = {
        "intercept": (0.8, -0.9),
        "sigma": (0.5, 1.8),
        "omega": (-0.1, 0.2) if egarch else (0.05, 0.6),
        "alpha": (0.35, 0.2) if egarch else (0.2, 0.15) if aparch else (0.06, 0.12),
        "gamma": (-0.05, -0.1) if egarch else (0.5, 0.3) if aparch else (0.08, 0.12),
        "power": (1.3, 1.7),
        "variance_coef": (0.1, 0.05),
        "lean": (-0.3, 0.2),
        "beta": (0.72, 0.66),
        "nu": (12.0, 9.0),
        "shape": (1.7, 1.4),
        "skew": (0.35, 0.6),
        "tilt": (0.4, -0.3),
        "tails": (2.0, 1.6),
        "shift": (0.5, 0.3),
        "leave": (0.05, 0.1),
    }
    params = {}
    for name in layout.names:
        shape = tuple(layout.axes(name).values())
        if name in ranges:
            by_regime = np.linspace(*ranges[name], 1 if layout.parameters[name].shared else k)
            entries = np.prod(shape, dtype=int) // len(by_regime)
            lags = 1 if "series" in layout.axes(name) else entries
            params[name] = np.outer(by_regime, rng.uniform(0.9, 1.1, entries)) / lags
        elif name in ("weight", "transition"):
            odds = rng.uniform(1, 2, shape) + (12 * np.eye(k) if name == "transition" else 0)
            params[name] = odds / odds.sum(axis=-1, keepdims=True)
        elif name == "stay":
            params[name] = rng.uniform(0.98, 0.99, shape)
        elif name == "cov":
            roots = (np.eye(series) + rng.uniform(-0.4, 0.4, shape)).reshape(-1, series, series)
            params[name] = roots @ roots.mT * np.linspace(0.4, 3, len(roots))[:, None, None]
        elif name == "effect":
            size = rng.uniform(0.2, 0.5, shape) * rng.choice([-1, 1], shape)
            params[name] = size * (1 - np.eye(k))[..., None] if len(shape) == 3 else size - size.mean(axis=0)
        elif name == "corr":
            strengths = np.linspace(0.3, 0.95, k)[:, None] * rng.uniform(0.95, 1, (k, series))
            params[name] = np.where(np.eye(series), 1.0, strengths[:, :, None] * strengths[:, None])
        else:  # ar, ma, coef
            size = rng.uniform(0.2, 0.45, shape) * rng.choice([-1, 1], shape) / series
            params[name] = size * layout.parameters[name].present.reshape(shape)
        params[name] = params[name].reshape(shape)
    return params


@dataclass(frozen=True)
class Case:
    model: bm.Model
    series: int = 0  # 0 for a univariate model
    regressors: int = 0

    def __str__(self):
        return f"{self.model!r}{f' with {self.regressors} regressors' * bool(self.regressors)}".replace(" ", "")

    @cached_property
    def params(self):
        return parameters(self.model, self.series or 1, self.regressors)

    def exog(self, index, seed=0):
        """None if the case has no regressors."""
        side = spec_of(self.model).side
        names = [*"uvw"[: self.regressors], *side.columns]
        values = np.random.default_rng([seed, 7]).normal(0.5, 1.5, (len(index), len(names)))
        table = pd.DataFrame(values, index, names)
        return table.assign(**{name: table[name].abs() for name in side.variance}) if names else None

    def data(self, n=300, seed=0):
        """y and exog."""
        days = trading_days(n)
        exog = self.exog(days, seed)
        y = self.model.simulate(self.params, n, seed, exog=exog)["y"].to_numpy()
        return pd.DataFrame(y, days, list("abc")[: self.series]) if self.series else pd.Series(y, days, name="a"), exog

    def fixed(self, n=300, seed=0):
        """A fit at the true parameters."""
        y, exog = self.data(n, seed)
        return self.model.fix(y, self.params, exog)

    def future(self, fit, h):
        """Regressors for a forecast."""
        return self.exog(pd.bdate_range(fit.data.index[-1], periods=h + 1)[1:], seed=1)


LAWS = ("normal", "t", "laplace", "ged", "aep")

# One or two of each family.
FAMILIES = [
    Case(bm.MAR(2, (2, 1), "t"), regressors=1),
    Case(bm.MixtureInnovationAR(2, 1, "aep")),
    Case(bm.MarkovAR(2, 1)),
    Case(bm.MarkovAR(2, 2, form="mean", shared=["ar"])),
    Case(bm.GARCH("gjr", "t", ar=1, ma=1), regressors=2),
    Case(bm.GARCH("egarch", "ged", ar=1)),
    Case(bm.GARCH("aparch", "skewt", order=(2, 1), variance_regressors=["x"])),
    Case(bm.MSGARCH(2)),
    Case(bm.MSGARCH(2, dist="t", recursion="haas", shared=["nu"])),
    Case(bm.MVAR(2, 1, "t"), series=2),
    Case(bm.MarkovVAR(2, (1, 2)), series=2, regressors=1),
    Case(bm.MVGARCH(2), series=2),
    Case(bm.ChangePointAR(3, 1)),
    Case(bm.GMAR(2, 2, ("normal", "t"))),
    Case(bm.GMVAR(2, 1), series=2),
    Case(bm.MarkovAR(2, 1, drivers=["z", 2]), regressors=1),
]

# Every part, in the combinations that take different routes through the kernels.
COMBINATIONS = [
    *FAMILIES,
    *(Case(bm.MAR(1, 2, law), regressors=1) for law in LAWS),
    *(Case(bm.GARCH(variance, law)) for variance in ("garch", "gjr", "egarch") for law in LAWS),
    *(Case(bm.MSGARCH(2, "gjr", law, ar=1)) for law in LAWS),
    Case(bm.MAR(3, (0, 1, 3), ("laplace", "aep", "t"), intercept=False)),
    Case(bm.MAR(2, 1, "ged", shared=["intercept", "shape"]), regressors=2),
    Case(bm.MarkovAR(3, 1, ("normal", "t", "ged"), shared=["sigma", "coef"]), regressors=2),
    Case(bm.MarkovAR(2, (1, 3), "aep", "mean"), regressors=1),
    Case(bm.MarkovAR(3, 2, "t", "mean")),
    Case(bm.GARCH(ar=2, ma=3, intercept=False)),
    Case(bm.MSGARCH(2, "gjr", shared=["intercept"])),
    Case(bm.MSGARCH(3, dist="t", ar=1, ma=2), regressors=1),
    Case(bm.MSGARCH(3, "gjr", ("t", "aep", "normal"), shared=["beta"]), regressors=1),
    Case(bm.MSGARCH(2, "gjr", switching="independent", shared=["gamma", "omega"])),
    Case(bm.MSGARCH(3, "gjr", "laplace", "haas", shared=["intercept"])),
    Case(bm.MSGARCH(2, "gjr", "aep", "haas", ar=(1, 2))),
    Case(bm.MSGARCH(3, "egarch", "ged", "haas", ar=1, ma=1)),
    Case(bm.MSGARCH(2, recursion="haas", switching="independent")),
    Case(bm.MAR(2, 1, ("skewt", "normal"))),
    Case(bm.MarkovAR(2, 1, "skewt", "mean")),
    Case(bm.GARCH("egarch", "skewt", ma=1, order=(1, 2), variance_regressors=["x"])),
    Case(bm.MSGARCH(3, "gjr", "skewt", variance_regressors=["x"])),
    Case(bm.MSGARCH(2, "gjr", "skewt", "haas", order=(2, 2), variance_regressors=["x"], drivers=["z"]), regressors=1),
    Case(bm.MSGARCH(2, "aparch", "t", "haas", ar=1)),
    Case(bm.MSGARCH(2, recursion="haas", order=(3, 0))),
    Case(bm.MVAR(1, 2, "t"), series=3, regressors=2),
    Case(bm.MVAR(3, (0, 1, 2), ("t", "normal", "t"), shared=["cov"]), series=2),
    Case(bm.MarkovVAR(3, 1, "t", shared=["ar", "nu"], intercept=False), series=3),
    Case(bm.MarkovVAR(2, 1), series=1),
    Case(bm.MVGARCH(3, "gjr", ("t", "normal", "t"), ar=1), series=3, regressors=1),
    Case(bm.MVGARCH(1, "egarch", "t", intercept=False), series=2),
    Case(bm.MVGARCH(2, "aparch", drivers=["z"]), series=2),
    Case(bm.ChangePointAR(2, (2, 0), "t", shared=["sigma"]), regressors=1),
    Case(bm.ChangePointAR(4, 0, "laplace")),
    Case(bm.GMAR(3, 1, "t", shared=["ar", "nu"])),
    Case(bm.GMVAR(2, 2, ("t", "normal")), series=3),
    Case(bm.MAR(3, 1, ("normal", "t", "laplace"), drivers=[1, "z"])),
    Case(bm.MarkovAR(3, 2, form="mean", drivers=["z"])),
    Case(bm.MSGARCH(2, "gjr", "t", ar=1, drivers=[1])),
    Case(bm.MSGARCH(2, shared=["intercept"], drivers=["z"])),
    Case(bm.MSGARCH(3, switching="independent", drivers=["z"])),
    Case(bm.MSGARCH(2, recursion="haas", drivers=["z"])),
    Case(bm.MarkovVAR(2, 1, "t", drivers=[1]), series=2),
]

every_family = pytest.mark.parametrize("case", FAMILIES, ids=str)
every_combination = pytest.mark.parametrize("case", COMBINATIONS, ids=str)
quiet = pytest.mark.filterwarnings("ignore::bayesmix.FitWarning")


def renumbered(params, order):
    """The same parameters with regime i taken from regime order[i]."""
    moved = params.isel(regime=list(order), next_regime=list(order), missing_dims="ignore")
    return moved.drop_vars(["regime", "next_regime"], errors="ignore")


def rows(table, which):
    """Rows of y or exog, which may be None."""
    return None if table is None else table.iloc[which]


def as_posterior(point):
    """A posterior whose one draw is this point fit."""
    return bm.Posterior(point.model, Sample(point._draws, point._record, {"diverging": np.zeros((1, 1), bool)}, {}))


def four_draws(case, n=120):
    """A posterior of two chains of two draws, and the point fit at each draw."""
    y, exog = case.data(n)
    sets = [parameters(case.model, case.series or 1, case.regressors, seed) for seed in range(4)]
    points = [case.model.fix(y, params, exog) for params in sets]
    own = [draws_of(point) for point in points]
    draws = replace(own[0], values={name: np.concatenate([one.values[name] for one in own]) for name in own[0].values})
    sample = Sample(draws, record_of(points[0]), {"diverging": np.zeros((2, 2), bool)}, {})
    return bm.Posterior(case.model, sample), points

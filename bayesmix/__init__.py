"""Mixture and regime-switching time-series models: EM, the posterior, diagnostics and forecasts.

The public interface is the names in `__all__` and their attributes without a leading underscore.
Submodules are private, but for `bayesmix.extend`.
Names are imported on first use, so `import bayesmix` is instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

from bayesmix import caches, registry
from bayesmix.version import VERSION

if TYPE_CHECKING:
    from bayesmix.auto.fit import PooledFit
    from bayesmix.auto.model import Auto as Auto
    from bayesmix.data.returns import log_returns
    from bayesmix.errors import DataError, FitWarning
    from bayesmix.evaluation.backtest import backtest
    from bayesmix.evaluation.baselines import PlainAR, RandomWalk
    from bayesmix.evaluation.comparison import Comparison, compare
    from bayesmix.evaluation.many import ManyFits, fit_many
    from bayesmix.evaluation.outcome import Backtest
    from bayesmix.evaluation.selection import Selection, select
    from bayesmix.evaluation.trading import Trades
    from bayesmix.families.gmar import *
    from bayesmix.families.model import Model
    from bayesmix.families.mvgarch import MVGARCH as MVGARCH
    from bayesmix.families.named import *
    from bayesmix.io.reader.series import read_panel, read_series
    from bayesmix.io.saving import load
    from bayesmix.marma.model import MARMA
    from bayesmix.results.change_points import ChangePoints
    from bayesmix.results.components import Components
    from bayesmix.results.description import Description, describe
    from bayesmix.results.diagnosis import Diagnosis
    from bayesmix.results.fit_by_draw import FitByDraw
    from bayesmix.results.forecast import Forecast
    from bayesmix.results.forecast_by_draw import ForecastByDraw
    from bayesmix.results.monte_carlo import MonteCarloError
    from bayesmix.results.one_step import OneStep
    from bayesmix.results.point import PointFit
    from bayesmix.results.posterior import Posterior

__version__ = VERSION

caches.provide_caches()

_HOMES = {
    "Backtest": "evaluation.outcome",
    "ChangePoints": "results.change_points",
    "Comparison": "evaluation.comparison",
    "Components": "results.components",
    "DataError": "errors",
    "Description": "results.description",
    "Diagnosis": "results.diagnosis",
    "FitByDraw": "results.fit_by_draw",
    "FitWarning": "errors",
    "Forecast": "results.forecast",
    "ForecastByDraw": "results.forecast_by_draw",
    "ManyFits": "evaluation.many",
    "Model": "families.model",
    "MonteCarloError": "results.monte_carlo",
    "OneStep": "results.one_step",
    "PlainAR": "evaluation.baselines",
    "PointFit": "results.point",
    "PooledFit": "auto.fit",
    "Posterior": "results.posterior",
    "RandomWalk": "evaluation.baselines",
    "Selection": "evaluation.selection",
    "Trades": "evaluation.trading",
    "backtest": "evaluation.backtest",
    "compare": "evaluation.comparison",
    "describe": "results.description",
    "fit_many": "evaluation.many",
    "load": "io.saving",
    "log_returns": "data.returns",
    "read_panel": "io.reader.series",
    "read_series": "io.reader.series",
    "select": "evaluation.selection",
}
__all__ = sorted([*_HOMES, *registry.BUILT_IN])


def __getattr__(name: str) -> Any:
    value: Any
    if name in registry.BUILT_IN:
        value = registry.family(name)
    elif name in _HOMES:
        value = getattr(importlib.import_module(f"bayesmix.{_HOMES[name]}"), name)
    elif name == "extend":
        value = importlib.import_module("bayesmix.extend")
    else:
        raise AttributeError(f"module 'bayesmix' has no attribute {name!r}")
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__", "extend"])

"""Mixture and regime-switching time-series models: EM, the posterior, diagnostics and forecasts.

The public interface is the names in `__all__` and their attributes without a leading underscore.
Submodules are private. Names are imported on first use, so `import bayesmix` is instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bayesmix.errors import DataError, FitWarning
    from bayesmix.families import GARCH, MAR, MSGARCH, MVAR, ChangePointAR, MarkovAR, MarkovVAR, MixtureInnovationAR
    from bayesmix.model import Model
    from bayesmix.results.diagnosis import Diagnosis
    from bayesmix.results.forecast import Forecast
    from bayesmix.results.point import PointFit
    from bayesmix.results.posterior import Posterior

__version__ = "0.1.0"

_HOMES = {
    "ChangePointAR": "families",
    "DataError": "errors",
    "Diagnosis": "results.diagnosis",
    "FitWarning": "errors",
    "Forecast": "results.forecast",
    "GARCH": "families",
    "MAR": "families",
    "MSGARCH": "families",
    "MVAR": "families",
    "MarkovAR": "families",
    "MarkovVAR": "families",
    "MixtureInnovationAR": "families",
    "Model": "model",
    "PointFit": "results.point",
    "Posterior": "results.posterior",
    "backtest": "evaluation.backtest",
    "compare": "evaluation.comparison",
    "describe": "results.description",
    "fit_many": "evaluation.many",
    "load": "io.saving",
    "log_returns": "data.returns",
    "select": "evaluation.selection",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'bayesmix' has no attribute {name!r}")
    globals()[name] = value = getattr(importlib.import_module(f"bayesmix.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])

"""Whether a series wanders instead of returning to a mean."""

import warnings

import numpy as np
from statsmodels.tools.sm_exceptions import SingularMatrixWarning
from statsmodels.tsa.stattools import adfuller

from bayesmix.arrays import Array

_LONG = 20_000  # past this the ADF test takes a fixed number of lags, as choosing it is slow
_LEVEL = 0.05  # here it is failing to reject that makes a finding


def unit_root(z: Array) -> tuple[float, float]:
    """The augmented Dickey-Fuller statistic, with a constant, and its p-value."""
    most = min(int(12 * (len(z) / 100) ** 0.25), len(z) // 5, 24)
    with warnings.catch_warnings(), np.errstate(divide="ignore", invalid="ignore"):
        warnings.simplefilter("ignore", SingularMatrixWarning)  # an exact trend or cycle makes the lags collinear
        return adfuller(z, most, autolag="AIC" if len(z) <= _LONG else None, result_object=False)[:2]


def wanders(p_value: float, autocorrelations: Array) -> bool:
    """A unit root is not rejected, and the first autocorrelations are not those of noise or of a cycle."""
    return bool(not p_value < _LEVEL and autocorrelations[0] > 0.5 and autocorrelations.min() > -0.2)

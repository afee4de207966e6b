"""`OneStep`: the exact distribution of the next value."""

import numpy as np

from bayesmix.arrays import Array, Numbers
from bayesmix.docstrings import documented
from bayesmix.results.forecasting.first_steps import FirstStep


@documented
class OneStep:
    """The predictive distribution of the first step, with no simulation error. It is `forecast.one_step`.

    For several series `logpdf` and `pdf` are joint; for the rest, take `forecast[name]` or a portfolio first.
    """

    def __init__(self, mixture: FirstStep, /) -> None:
        self._mixture = mixture

    def logpdf(self, x: Numbers) -> float | Array:
        """The log density at each point.

        Parameters
        ----------
        x
            Values in the data's units. For several series, its last axis is the series.
        """
        return self._mixture.logpdf(x)

    def pdf(self, x: Numbers) -> float | Array:
        """The density at each point.

        Parameters
        ----------
        x
            Values in the data's units. For several series, its last axis is the series.
        """
        return np.exp(self._mixture.logpdf(x))

    def cdf(self, x: Numbers) -> float | Array:
        """The probability of a value at or below each point.

        Parameters
        ----------
        x
            Values in the data's units.
        """
        return self._mixture.cdf(x)

    def ppf(self, q: Numbers) -> float | Array:
        """The quantile for each probability.

        Parameters
        ----------
        q
            Probabilities, strictly between 0 and 1.
        """
        return self._mixture.ppf(q)

"""`MARMA`: the description of the procedure, and its front door."""

from typing import TYPE_CHECKING

from bayesmix.arrays import Seed, SeriesLike
from bayesmix.core.described import Described
from bayesmix.docstrings import documented
from bayesmix.errors import one_of, whole_number
from bayesmix.marma import procedure
from bayesmix.marma.fits import MarmaPoint, MarmaPosterior, refuse_regressors
from bayesmix.marma.segmentation import Segmentation
from bayesmix.results.display import card, note
from bayesmix.results.fit import warn_if_doubtful

if TYPE_CHECKING:
    import pymc as pm

_MOST_DIFFERENCES = 5


@documented
class MARMA(Described):
    """Change points by sample reduction (Ponsap 2012), forecasting from past values only.

    The series is adjusted for its season and differenced. It is then cut, from the right, into the longest
    clusters that are stationary autoregressions with normal errors. Forecasts continue the last cluster.

    Parameters
    ----------
    d
        How many times to difference. By default until ADF rejects a unit root, twice at most.
    period
        The length of the season, if there is one.
    correction
        "zlema" adds the mean of the last three one-step errors to the next prediction; None leaves it out.
    seasonal
        "additive" or "multiplicative".
    """

    def __init__(
        self, d: int | None = None, period: int | None = None, correction: str | None = "zlema", *,
        seasonal: str = "additive",
    ) -> None:  # fmt: skip
        plain = correction in (None, False, "none")
        arguments = {
            "d": None if d is None else whole_number("d", d, 0, _MOST_DIFFERENCES),
            "period": None if period is None else whole_number("period", period, 2),
            "correction": None if plain else one_of("correction", correction, ("zlema", "none")),
            "seasonal": one_of("seasonal", seasonal, ("additive", "multiplicative")),
        }
        if period is None and seasonal != "additive":
            raise ValueError(f"seasonal={seasonal!r} needs a period, such as period=12 for months.")
        self._describe(_arguments=arguments)

    def _repr_html_(self) -> str:
        return card(repr(self), note("Finds clusters by sample reduction, and forecasts from the last one's AR."))

    def _segment(self, y: SeriesLike, exog: None, progress: bool) -> Segmentation:
        refuse_regressors(exog)
        return procedure.segment(y, self._arguments, progress)

    def fit_em(self, y: SeriesLike, exog: None = None, seed: Seed = None, *, progress: bool = False) -> MarmaPoint:
        """Run the procedure.

        Parameters
        ----------
        exog
            Not taken. It is here to match other models.
        seed
            Unused: nothing in the procedure is random.
        """
        found = self._segment(y, exog, progress)
        return warn_if_doubtful(MarmaPoint(self, found, procedure.estimate(found)))

    def fit(
        self, y: SeriesLike, exog: None = None, draws: int = 1000, chains: int = 4, seed: Seed = None,
        progress: bool = True, **options: float | None,
    ) -> MarmaPosterior:  # fmt: skip
        """Run the procedure, then sample the posterior of the last cluster's autoregression.

        Parameters
        ----------
        exog
            Not taken. It is here to match other models.
        draws
            How many each chain keeps.
        options
            Those of `Model.fit` that steer the sampler: `tune`, `cores`, `target_accept` and `retries`.
        """
        for name in options:
            one_of("option", name, ("tune", "cores", "target_accept", "retries"))
        found = self._segment(y, exog, progress)
        sample = procedure.sample(found, draws=draws, chains=chains, seed=seed, progress=progress, **options)
        return warn_if_doubtful(MarmaPosterior(self, found, sample))

    def to_pymc(self, y: SeriesLike, exog: None = None) -> "pm.Model":
        """Run the procedure, and return the PyMC model of the last cluster's autoregression.

        Parameters
        ----------
        exog
            Not taken. It is here to match other models.
        """
        found = self._segment(y, exog, False)
        warn_if_doubtful(MarmaPoint(self, found, procedure.estimate(found)))
        return found.ar_model.to_pymc(found.last_cluster.to_frame())

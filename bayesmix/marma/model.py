"""`MARMA`: the description of the procedure, and its front door."""

from typing import TYPE_CHECKING, Any

from bayesmix.arrays import Seed
from bayesmix.errors import one_of, whole_number
from bayesmix.model import Described

if TYPE_CHECKING:
    import pymc as pm

    from bayesmix.marma.fits import MarmaPoint, MarmaPosterior

_MOST_DIFFERENCES = 5


class MARMA(Described):
    """Change points by sample reduction (Ponsap 2012), forecasting from past values only.

    The series is adjusted for a season of length `period` ("additive" or "multiplicative") and
    differenced `d` times: by default until ADF rejects a unit root, twice at most. It is then cut,
    from the right, into the longest clusters that are stationary autoregressions with normal errors.
    Forecasts continue the last cluster. `correction="zlema"` adds the mean of the last three one-step
    errors to the next prediction; None leaves it out.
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
        from bayesmix.results.display import card, note

        return card(repr(self), note("Finds clusters by sample reduction, and forecasts from the last one's AR."))

    def fit_em(self, y: Any, exog: Any = None, seed: Seed = None, *, progress: bool = False) -> "MarmaPoint":
        """Run the procedure. Nothing in it is random, and it takes no `exog`: both are here to match other models."""
        from bayesmix.marma.procedure import estimate

        fit = estimate(self, y, exog, progress)
        fit._warn_if_doubtful()
        return fit

    def fit(
        self, y: Any, exog: Any = None, draws: int = 1000, chains: int = 4, seed: Seed = None, progress: bool = True,
        **options: Any,
    ) -> "MarmaPosterior":  # fmt: skip
        """Run the procedure, then sample the posterior of the last cluster's autoregression.

        `options` are those of `Model.fit` that steer the sampler: `tune`, `cores`, `target_accept` and `retries`.
        """
        from bayesmix.marma.procedure import estimate, sample

        for name in options:
            one_of("option", name, ("tune", "cores", "target_accept", "retries"))
        point = estimate(self, y, exog, progress)
        posterior = sample(point, draws=draws, chains=chains, seed=seed, progress=progress, **options)
        posterior._warn_if_doubtful()
        return posterior

    def to_pymc(self, y: Any, exog: Any = None) -> "pm.Model":
        """Run the procedure, and return the PyMC model of the last cluster's autoregression."""
        found = self.fit_em(y, exog)._found
        return found.ar_model.to_pymc(found.last_cluster.to_frame())

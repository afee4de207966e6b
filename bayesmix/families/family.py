"""`Family`: a model made by naming a switching rule and a variance."""

from collections.abc import Iterable
from typing import ClassVar

from bayesmix.data.preparation import Missing, Transform
from bayesmix.docstrings import documented
from bayesmix.errors import one_of
from bayesmix.families.assembly import Common, Dists, Drivers, Fixed, Orders, Priors, assemble, plain
from bayesmix.families.model import Model
from bayesmix.parts.catalogue import RULES, VARIANCES


@documented
class Family(Model):
    """The base of a family that is a choice of parts. Name them as keywords of the class.

    `switching` is "independent", "markov", "change-point" or a registered rule. `variance` is "constant",
    "covariance" (for several series), "garch", "gjr", "egarch" or a registered recursion, which each regime runs
    on its own errors. The family takes the arguments below.

    Examples
    --------
    >>> @bm.extend.register
    ... class ChangePointVAR(bm.extend.Family, switching="change-point", variance="covariance"):
    ...     "Breaks in several series at once."
    >>> model = ChangePointVAR(k=2, p=1)
    """

    _switching: ClassVar[str]
    _variance: ClassVar[str]

    def __init_subclass__(cls, switching: str | None = None, variance: str | None = None) -> None:
        super().__init_subclass__()
        if hasattr(cls, "_switching"):
            if switching or variance:  # or its fits would be saved as the parent's
                raise TypeError(f"{cls.__name__} cannot change another family's parts. Derive it from Family itself.")
            return
        cls._switching = one_of("switching", switching or "markov", RULES)
        cls._variance = one_of("variance", variance or "constant", VARIANCES)

    def __init__(
        self, k: int, p: Orders, dist: Dists = "normal", *,
        intercept: bool = True, shared: Iterable[str] = (), priors: Priors = None,
        weekdays: bool = False, pca: int | float | None = None,
        regimes: Iterable[str] | None = None, sort_by: str | None = None, fixed: Fixed = None,
        drivers: Drivers = (), missing: Missing = "error", extra_lags: Iterable[int] = (),
        transform: Transform = None, difference: int = 0, season: int | None = None,
    ) -> None:  # fmt: skip
        common = Common.of(
            intercept, shared, priors, weekdays, pca, regimes, sort_by, fixed,
            drivers, missing, extra_lags, transform, difference, season,
        )  # fmt: skip
        k, p, dist = plain((k, p, dist))
        spec = assemble(common, k=k, orders=p, dist=dist, switching=self._switching, variance=self._variance)
        super().__init__(spec, common.after(k=k, p=p, dist=dist))

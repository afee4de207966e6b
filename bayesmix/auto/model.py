"""`Auto`: the description of a pool, and its front door."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from bayesmix.arrays import ExogLike, Seed, SeriesLike
from bayesmix.auto.choosing import choose
from bayesmix.auto.fit import PooledFit, warn_if_doubtful
from bayesmix.auto.gathering import Fitter, gather
from bayesmix.auto.lineup import Member, model_of, named_members
from bayesmix.auto.scoring import Window
from bayesmix.core.described import Described
from bayesmix.data.dates import for_windows
from bayesmix.data.matching import filled_regressors
from bayesmix.data.preparation import Missing, Preparation
from bayesmix.data.table import read_values, require_varying
from bayesmix.docstrings import documented
from bayesmix.errors import one_of
from bayesmix.families.model import Model, spec_of
from bayesmix.results.display import card, note
from bayesmix.results.fit import Fit, fitting_problems


@documented
class Auto(Described):
    """Fits a small and varied set of models to a series, and forecasts with their pool.

    The members, with any transform, differences and season, are chosen from the series given. Their weights come
    from one-step forecasts of dates that their parameters did not see, and go on learning in `update`.

    Parameters
    ----------
    members
        Your own, as a list or `{name: member}`. A model is fitted. A fit keeps its parameters, and must be of the
        series that the pool is given, or of an earlier stretch of it.
    missing
        "error" refuses a series that has NaN. Your own members go by their own `missing`.

    Examples
    --------
    >>> pool = bm.Auto().fit_em(returns, seed=1)
    >>> weights = pool.weights
    >>> risk = pool.forecast(10, seed=1).cumulative().value_at_risk(0.99)
    >>> own = bm.Auto([bm.GARCH("gjr", "t"), bm.MarkovAR(2, 0)]).fit_em(returns, seed=1)
    """

    def __init__(
        self, members: Iterable[Model | Fit] | Mapping[str, Model | Fit] | None = None, *, missing: Missing = "skip"
    ) -> None:
        own = None if members is None else named_members(members)
        self._describe(_arguments={"members": own, "missing": Preparation(missing).missing})

    @property
    def _members(self) -> Mapping[str, Member] | None:
        return self._arguments["members"]

    def __repr__(self) -> str:
        shown = [] if self._arguments["missing"] == "skip" else ["missing='error'"]
        if self._members is not None:
            models = {name: model_of(member) for name, member in self._members.items()}
            plain = all(name == repr(model) for name, model in models.items())
            shown.insert(0, repr(list(models.values()) if plain else models))
        return f"Auto({', '.join(shown)})"

    def _repr_html_(self) -> str:
        return card(repr(self), note("Fits several models, and weighs their forecasts by how well they have done."))

    def fit_em(
        self, y: SeriesLike, exog: ExogLike | None = None, seed: Seed = None, *, progress: bool = False,
        **options: float | None,
    ) -> PooledFit:  # fmt: skip
        """Pool the members' maximum-likelihood fits.

        Parameters
        ----------
        y
            The series, oldest first. With several columns, they are forecast jointly.
        options
            Those of `Model.fit_em` that steer the search: `starts`, `max_iterations` and `tolerance`.
        """
        steering = _checked(options, ("starts", "max_iterations", "tolerance"))
        return self._pool(y, exog, lambda model, rng: model.fit_em(y, exog, rng, **steering), seed, progress)

    def fit(
        self, y: SeriesLike, exog: ExogLike | None = None, draws: int = 1000, chains: int = 4, seed: Seed = None,
        progress: bool = True, **options: float | None,
    ) -> PooledFit:  # fmt: skip
        """Pool the members' posteriors.

        Parameters
        ----------
        y
            The series, oldest first. With several columns, they are forecast jointly.
        draws
            How many each chain of each member keeps.
        options
            Those of `Model.fit` that steer the sampler: `tune`, `cores`, `target_accept`, `retries` and `starts`.
        """
        steering = _checked(options, ("tune", "cores", "target_accept", "retries", "starts"))

        def sampled(model: Model, rng: np.random.Generator) -> Fit:
            if (
                self._members is None
                and spec_of(model).mean.ma
                and fitting_problems(point := model.fit_em(y, exog, rng))
            ):
                return point  # to be left out: its chains would take minutes to fail
            return model.fit(y, exog, draws, chains, rng, progress=False, **steering)

        return self._pool(y, exog, sampled, seed, progress)

    def _pool(self, y: SeriesLike, exog: ExogLike | None, fitter: Fitter, seed: Seed, progress: bool) -> PooledFit:
        series, dropped = read_values(y, takes_several(self), gaps=self._arguments["missing"] == "skip")
        if len(series) > 1:
            require_varying(series, "The series")
        lineup = choose(series, self._members, self._arguments["missing"], regressors=exog is not None)
        lost = min(spec_of(model_of(member)).preparation.difference for member in lineup.members.values())
        labels = for_windows(series.index)
        x = None if exog is None else filled_regressors(exog, series, dropped, lost).to_frame().set_axis(labels)
        window = Window(series.to_frame().set_axis(labels), x)
        return warn_if_doubtful(PooledFit(self, gather(lineup, window, fitter, seed, progress)))


def takes_several(model: object) -> bool:
    """Whether it forecasts several columns jointly."""
    if isinstance(model, Auto):
        members = model.arguments["members"]
        return members is None or any(takes_several(model_of(member)) for member in members.values())
    return isinstance(model, Model) and spec_of(model).vector


def _checked(options: Mapping[str, Any], valid: tuple[str, ...]) -> dict[str, Any]:
    return {one_of("option", name, valid): value for name, value in options.items()}

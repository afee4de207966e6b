"""`Model`: an immutable description that holds no data, and the front door to inference."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesmix.arrays import DatesLike, ExogLike, ParamsLike, Seed, SeriesLike
from bayesmix.core.described import Described
from bayesmix.core.draws import Draws
from bayesmix.core.given import read_params
from bayesmix.core.layout import Layout, layout_for, layout_of
from bayesmix.core.reading import read_data
from bayesmix.core.specification import Specification
from bayesmix.docstrings import documented
from bayesmix.errors import flag, one_of, probability, whole_number
from bayesmix.inference.estimate import Start, maximise
from bayesmix.inference.labels import sort_key
from bayesmix.inference.records import Estimate
from bayesmix.inference.search import Effort
from bayesmix.results.display import card, note
from bayesmix.results.fit import Fit, record_of, warn_if_doubtful
from bayesmix.results.point import PointFit
from bayesmix.results.posterior import Posterior

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr
    from pytensor.tensor import TensorVariable

type Init = ParamsLike | Fit | Iterable[ParamsLike | Fit] | None

_SCALE_NOTE = "s is the residual sd of a plain autoregression with the same lags and regressors."


@documented
class Model(Described):
    """What every likelihood-based family can do. To make a family of your own, see `bayesmix.extend`."""

    _spec: Specification

    def __init__(self, spec: Specification, arguments: dict[str, Any], /) -> None:
        layout = layout_of(spec, 1, 1)
        whole_model = [parameter.name for parameter in spec.switching.parameters(layout.sizes) if parameter.shared]
        for name in spec.shared:
            one_of("shared parameter", name, (other for other in layout.names if other not in whole_model))
        priors = _checked_priors(arguments["priors"], layout.names)
        _check_what_needs_no_data(layout, priors or ())
        self._describe(_spec=spec, _arguments=arguments | {"priors": priors})

    @property
    def k(self) -> int:
        """The number of regimes."""
        return self._spec.k

    @property
    def priors(self) -> dict[str, str]:
        """Each parameter's prior, in words. Defaults are scaled by s, the residual sd of a plain autoregression."""
        layout = layout_of(self._spec, 2 if self._spec.vector else 1, 1)
        described = {name: str(layout.parameters[name].prior) for name in layout.names}
        for name, prior in self._user_priors.items():
            from bayesmix.pymc.prior_records import describe

            described[name] = describe(prior)
        for key, value in self._spec.fixed:
            name = key.partition("[")[0]
            whole = key == name and not np.isnan(np.asarray(value, float)).any()
            described[name] = f"fixed at {value}" if whole else f"{described[name]}, with {key} fixed at {value}"
        return described

    @property
    def _user_priors(self) -> dict[str, Any]:
        return self._arguments["priors"] or {}

    def _with_present_priors(self) -> Self:
        """A posterior keeps the priors that it was drawn under, though a shared variable in them is later changed."""
        from bayesmix.pymc.prior_snapshots import snapshot

        present = snapshot(self._user_priors)
        return self if present == self._user_priors else self.replace(priors=present)

    def __str__(self) -> str:
        lines = [f"  {name:<10} ~ {text}{_condition(name)}" for name, text in self.priors.items()]
        return "\n".join([repr(self), *lines, f"  {_SCALE_NOTE}"])

    def _repr_html_(self) -> str:
        priors = {name + _condition(name): text for name, text in self.priors.items()}
        return card(repr(self), pd.Series(priors, name="prior").rename_axis("parameter"), note(_SCALE_NOTE))

    def fit_em(
        self,
        y: SeriesLike,
        exog: ExogLike | None = None,
        seed: Seed = None,
        *,
        starts: int | None = None,
        init: Init = None,
        max_iterations: int = 2000,
        tolerance: float = 1e-7,
        hold_back: int | None = None,
        progress: bool = False,
    ) -> PointFit[Self]:
        """Maximum likelihood, by a global search.

        Parameters
        ----------
        tolerance
            A run has converged when its steps gain less than this many log points.

        Returns
        -------
        The best optimum found. If it is doubtful, a `FitWarning` says why.

        Examples
        --------
        >>> fit = bm.MarkovAR(k=2, p=0).fit_em(returns, seed=1)
        >>> table = fit.summary()
        >>> turbulent = fit.regime_probabilities()[1]
        """
        effort = Effort(
            None if starts is None else whole_number("starts", starts, 0),
            whole_number("max_iterations", max_iterations, 1),
            probability("tolerance", tolerance),
        )
        data = read_data(self._spec, y, exog, hold_back)
        return warn_if_doubtful(PointFit(self, maximise(self._spec, data, seed, effort, _starts(init), progress)))

    def fit(
        self,
        y: SeriesLike,
        exog: ExogLike | None = None,
        draws: int = 1000,
        chains: int = 4,
        seed: Seed = None,
        progress: bool = True,
        *,
        tune: int = 400,
        cores: int | None = None,
        target_accept: float = 0.8,
        retries: int = 3,
        starts: int | None = None,
        init: Init = None,
        hold_back: int | None = None,
    ) -> Posterior[Self]:
        """The posterior: EM, then NUTS from its competitive optima.

        Parameters
        ----------
        draws
            How many each chain keeps.
        tune
            The steps of each chain's warm-up.
        cores
            How many chains run at once. By default, as many as there are cores.
        target_accept
            NUTS's acceptance rate. A higher one takes smaller steps.
        retries
            If there are divergences or the chains disagree, how often to sample again, in coordinates learnt
            from the draws.

        Returns
        -------
        The draws, with the EM fit as `em`. If sampling still fails, a `FitWarning` says how.

        Examples
        --------
        >>> post = bm.MAR(k=2, p=1, dist="t").fit(returns, seed=1, progress=False)
        >>> table = post.compare_em()
        >>> forecast = post.forecast(22, seed=1)
        """
        from bayesmix.inference.sampling import Settings
        from bayesmix.pymc.posterior import draw_posterior

        effort = Effort(None if starts is None else whole_number("starts", starts, 0))
        settings = Settings(
            draws=whole_number("draws", draws, 4),
            chains=whole_number("chains", chains, 1),
            tune=whole_number("tune", tune, 20),
            cores=None if cores is None else whole_number("cores", cores, 1),
            target_accept=probability("target_accept", target_accept),
            retries=whole_number("retries", retries, 0),
        )
        model, rng = self._with_present_priors(), np.random.default_rng(seed)
        data, priors = read_data(self._spec, y, exog, hold_back), model.arguments["priors"] or {}
        drawn = draw_posterior(
            self._spec, priors, data, rng, effort=effort, init=_starts(init), settings=settings, progress=progress
        )
        return warn_if_doubtful(Posterior(model, drawn))

    def fix(
        self, y: SeriesLike, params: ParamsLike, exog: ExogLike | None = None, *, hold_back: int | None = None
    ) -> PointFit[Self]:
        """A fit at the given parameters.

        Examples
        --------
        >>> fit = bm.GARCH().fix(returns, {"intercept": 0.0, "omega": 0.02, "alpha": 0.1, "beta": 0.88})
        >>> sds = fit.volatility()
        """
        data = read_data(self._spec, y, exog, hold_back, to_fit=False, params=params)
        values = read_params(layout_for(self._spec, data), params, data)
        fit = PointFit(self, Estimate(Draws(self._spec, data, {name: value[None] for name, value in values.items()})))
        if not np.isfinite(fit.loglik):
            raise ValueError(
                "The likelihood cannot be computed at these parameters. A transition matrix needs one stationary "
                "distribution, and a moving average must not explode."
            )
        return fit

    def to_pymc(self, y: SeriesLike, exog: ExogLike | None = None, *, hold_back: int | None = None) -> "pm.Model":
        """The PyMC model, with the regimes summed out, to sample or extend with plain PyMC.

        Returns
        -------
        A model with a free variable for each parameter, in the data's units, and the series as the observed `y`.
        """
        from bayesmix.pymc.model import pymc_model

        return pymc_model(self._spec, self._user_priors, read_data(self._spec, y, exog, hold_back, to_fit=False))

    def likelihood(
        self, name: str, y: SeriesLike, exog: ExogLike | None = None, *, hold_back: int | None = None,
        **params: "ArrayLike | TensorVariable",
    ) -> "TensorVariable":  # fmt: skip
        """Add a series to your own `pm.Model`, as an observed variable with this model's likelihood.

        The model's priors play no part. Where the parameters leave the model's range, the likelihood is 0.

        Parameters
        ----------
        name
            Of the variable. Its dimensions are `<name>_date` and, for several series, `<name>_series`.
        params
            Every parameter that is not wholly fixed, as a tensor or numbers in the data's units: with its own
            shape, one regime's for all, or one number. A model without an intercept may be given one too.

        Returns
        -------
        The observed variable. Its log density has a term for each date.

        Examples
        --------
        >>> import pymc as pm
        >>> with pm.Model() as own:
        ...     sigma = pm.HalfNormal("sigma", 2, shape=2)
        ...     bm.MAR(2, 0).likelihood("y", returns, weight=[0.8, 0.2], intercept=0, sigma=sigma)
        """
        from bayesmix.pymc.observed import likelihood

        return likelihood(self._spec, name, read_data(self._spec, y, exog, hold_back, to_fit=False), params)

    def from_draws(
        self, y: SeriesLike, draws: "xr.DataTree | xr.Dataset | Mapping[str, ArrayLike]", exog: ExogLike | None = None,
        *, hold_back: int | None = None, relabel: bool = True,
    ) -> Posterior[Self]:  # fmt: skip
        """A posterior from the draws of any sampler.

        Parameters
        ----------
        draws
            An ArviZ tree or a Dataset that has the parameters under their names; or a dict of DataArrays by chain
            and draw, in which a parameter may also be a constant.
        relabel
            Whether to give the regimes one numbering in all draws, where neither this model nor its priors tell
            them apart. Turn it off if the priors of your own model do.

        Returns
        -------
        A posterior like that of `fit`. Its `em` is this model's own estimate on `y`.
        """
        from bayesmix.inference.external import as_sample, read_draws
        from bayesmix.pymc.model import alike_under

        given, chains = read_draws(self._spec, read_data(self._spec, y, exog, hold_back, to_fit=False), draws)
        groups = alike_under(self._user_priors, given) if flag("relabel", relabel) else [[i] for i in range(self.k)]
        return warn_if_doubtful(Posterior(self._with_present_priors(), as_sample(given, chains, draws, groups)))

    def simulate(
        self,
        params: ParamsLike,
        n: int,
        seed: Seed = None,
        *,
        exog: ExogLike | None = None,
        dates: DatesLike | None = None,
        burn_in: int = 500,
    ) -> "xr.Dataset":
        """A series from the model.

        Parameters
        ----------
        n
            Its length.
        dates
            Its labels, which weekday effects need.
        burn_in
            How many values are simulated first, and dropped.

        Returns
        -------
        `y` and its `regime`, by date.
        """
        from bayesmix.results.simulation import simulate

        return simulate(self._spec, params, n, seed, exog, dates, burn_in)

    def prior_predictive(
        self, y: SeriesLike, seed: Seed = None, *, exog: ExogLike | None = None, draws: int = 500
    ) -> "xr.DataTree":
        """An ArviZ tree of parameters from the priors, and of series like `y` simulated from them.

        Parameters
        ----------
        draws
            How many to draw.
        """
        from bayesmix.pymc.prior_predictive import prior_predictive

        data = read_data(self._spec, y, exog, to_fit=False)
        return prior_predictive(self._spec, self._user_priors, data, whole_number("draws", draws, 1), seed)


def spec_of(model: Model) -> Specification:
    """The package's own way into a model."""
    return model._spec


def _check_what_needs_no_data(layout: Layout, priors: Container[str]) -> None:
    """`fixed` and `sort_by`, but for entries by series or regressor, which are checked when there are data."""
    spec = layout.spec

    def needs_data(key: str) -> bool:
        name = key.partition("[")[0]
        return name in layout.names and (spec.vector or not {"regressor", "season"}.isdisjoint(layout.axes(name)))

    known = replace(spec, fixed=tuple((key, value) for key, value in spec.fixed if not needs_data(key)))
    held = layout.for_spec(known).holding(layout.coords(), layout.no_units)
    for name, parameter in held.parameters.items():
        if name in priors and not parameter.varies.any():
            raise ValueError(f"{name} is fixed, so it takes no prior.")
    if spec.sort_by is not None and spec.k > 1:
        key = spec.sort_by.partition("[")[0] if needs_data(spec.sort_by.removeprefix("-")) else spec.sort_by
        sort_key(held, held.coords(), key)


def _condition(name: str) -> str:
    return " (with regressors)" if name == "coef" else ""


def _checked_priors(priors: object, names: list[str]) -> dict[str, Any] | None:
    if priors is None:
        return None
    if not isinstance(priors, Mapping):
        raise TypeError(f'priors must be a dict such as {{"nu": pm.Gamma.dist(2, 0.1)}}, not {priors!r:.60}.')
    for name, prior in priors.items():
        one_of("parameter in priors", name, names)
        if getattr(prior, "owner", None) is None and not isinstance(prior, str):
            raise TypeError(f"The prior for {name} must be made by pm.<Distribution>.dist(...), not {prior!r:.60}.")
    return dict(priors) or None


def _starts(init: Init) -> list[Start]:
    if init is None:
        return []
    listed: list[Any] = [init] if isinstance(init, Mapping | Fit) else list(init)
    return [record_of(one) if isinstance(one, Fit) else one for one in listed]

"""`Model`: an immutable description that holds no data, and the front door to inference."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

from bayesmix.arrays import Seed
from bayesmix.errors import one_of, probability, whole_number
from bayesmix.parts.specification import Specification

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr

    from bayesmix.results.point import PointFit
    from bayesmix.results.posterior import Posterior

_SCALE_NOTE = "s is the residual sd of a plain autoregression with the same lags and regressors."


class Described:
    """An immutable object that is known by its constructor's arguments."""

    _arguments: dict[str, Any]

    def _describe(self, **attributes: Any) -> None:
        vars(self).update(attributes)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A model cannot be changed. Make another with model.replace({name}=...).")

    @property
    def arguments(self) -> Mapping[str, Any]:
        """The constructor's arguments."""
        return MappingProxyType(self._arguments)

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed."""
        for name in changes:
            one_of("argument", name, self._arguments)
        return type(self)(**(self._arguments | changes))

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and isinstance(other, Described) and other._arguments == self._arguments

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        import inspect

        defaults = inspect.signature(type(self)).parameters
        changed = {name: value for name, value in self._arguments.items() if value != defaults[name].default}
        shown = (
            f"{n}={{{', '.join(f'{key!r}: ...' for key in v)}}}" if n == "priors" else f"{n}={v!r}"
            for n, v in changed.items()
        )
        return f"{type(self).__name__}({', '.join(shown)})"


class Model(Described):
    """What every likelihood-based family can do.

    `y` is a list, array, Series or, for vector models, DataFrame, oldest first. `exog` has a row
    for each date of `y`. `hold_back` is how many first values the likelihood conditions on; by
    default the largest order, and more to score several models on the same dates.
    """

    _spec: Specification

    def __init__(self, spec: Specification, arguments: dict[str, Any]) -> None:
        layout = spec.layout(1, 1)
        for name in spec.shared:
            one_of("shared parameter", name, (n for n in layout.names if n not in ("weight", "transition", "stay")))
        priors = arguments["priors"]
        if priors is not None and not isinstance(priors, Mapping):
            raise TypeError(f'priors must be a dict such as {{"nu": pm.Gamma.dist(2, 0.1)}}, not {priors!r:.60}.')
        for name, prior in (priors or {}).items():
            one_of("parameter in priors", name, layout.names)
            if getattr(prior, "owner", None) is None and not isinstance(prior, str):
                raise TypeError(f"The prior for {name} must be made by pm.<Distribution>.dist(...), not {prior!r:.60}.")
        self._describe(_spec=spec, _arguments=arguments | {"priors": dict(priors) if priors else None})

    @property
    def k(self) -> int:
        """The number of regimes."""
        return self._spec.k

    @property
    def priors(self) -> dict[str, str]:
        """Each parameter's prior, in words. Defaults are scaled by s, the residual sd of a plain autoregression."""
        layout = self._spec.layout(1 + self._spec.variance.vector, 1)
        described = {name: str(layout.parameters[name].prior) for name in layout.names}
        for name, prior in self._user_priors.items():
            from bayesmix.inference.prior_records import describe

            described[name] = describe(prior)
        return described

    @property
    def _user_priors(self) -> dict[str, Any]:
        return self._arguments["priors"] or {}

    def _with_present_priors(self) -> "Model":
        """A posterior keeps the priors that it was drawn under, though a shared variable in them is later changed."""
        from bayesmix.inference.prior_snapshots import snapshot

        present = snapshot(self._user_priors)
        return self if present == self._user_priors else self.replace(priors=present)

    def __str__(self) -> str:
        lines = [
            f"  {name:<10} ~ {text}{' (with regressors)' * (name == 'coef')}" for name, text in self.priors.items()
        ]
        return "\n".join([repr(self), *lines, f"  {_SCALE_NOTE}"])

    def _repr_html_(self) -> str:
        from bayesmix.results.display import model_html

        return model_html(self)

    def fit_em(
        self,
        y: Any,
        exog: Any = None,
        seed: Seed = None,
        *,
        starts: int | None = None,
        init: Any = None,
        max_iterations: int = 2000,
        tolerance: float = 1e-7,
        hold_back: int | None = None,
        progress: bool = False,
    ) -> "PointFit":
        """Maximum likelihood, by a global search.

        `starts` is the number of varied starts; the default grows with k. `init` adds your own:
        parameters, a fit of this model or of a smaller one, or a list of these. With `starts=0`
        only `init` is used. A run has converged when its steps gain less than `tolerance` log
        points; one that reaches `max_iterations` first has not, and warns.
        """
        from bayesmix.inference.estimate import estimate
        from bayesmix.inference.search import Effort

        effort = Effort(
            None if starts is None else whole_number("starts", starts, 0),
            whole_number("max_iterations", max_iterations, 1),
            probability("tolerance", tolerance),
        )
        fit = estimate(self, self._spec.read(y, exog, hold_back), seed, effort, init, progress)
        fit._warn_if_doubtful()
        return fit

    def fit(
        self,
        y: Any,
        exog: Any = None,
        draws: int = 1000,
        chains: int = 4,
        seed: Seed = None,
        progress: bool = True,
        *,
        tune: int = 400,
        cores: int | None = None,
        target_accept: float = 0.9,
        retries: int = 3,
        starts: int | None = None,
        init: Any = None,
        hold_back: int | None = None,
    ) -> "Posterior":
        """The posterior: EM, then NUTS from its competitive optima.

        Each chain warms up for `tune` steps and keeps `draws`. If there are divergences or the
        chains disagree, sampling is repeated in coordinates learnt from the draws, up to `retries`
        times; a fit that still fails warns. `starts` and `init` are as in `fit_em`.
        """
        import numpy as np

        from bayesmix.inference.estimate import estimate
        from bayesmix.inference.search import Effort

        effort = Effort(None if starts is None else whole_number("starts", starts, 0))
        settings = {
            "draws": whole_number("draws", draws, 4),
            "chains": whole_number("chains", chains, 1),
            "tune": whole_number("tune", tune, 20),
            "cores": None if cores is None else whole_number("cores", cores, 1),
            "target_accept": probability("target_accept", target_accept),
            "retries": whole_number("retries", retries, 0),
        }
        rng = np.random.default_rng(seed)
        em = estimate(self._with_present_priors(), self._spec.read(y, exog, hold_back), rng, effort, init, progress)

        from bayesmix.inference.sampling import Settings, sample

        posterior = sample(em, Settings(**settings), rng, progress)  # type: ignore[arg-type]
        posterior._warn_if_doubtful()
        return posterior

    def fix(self, y: Any, params: Any, exog: Any = None, *, hold_back: int | None = None) -> "PointFit":
        """A fit at the given parameters: a dict of arrays, or another point fit's `params`."""
        from bayesmix.results.point import PointFit

        history = self._spec.read(y, exog, hold_back, to_fit=False, params=params)
        values = self._spec.layout_for(history).read(params, history)
        fit = PointFit._make(self, history, {name: value[None] for name, value in values.items()}, None)
        fit._require_likelihood()
        return fit

    def to_pymc(self, y: Any, exog: Any = None, *, hold_back: int | None = None) -> "pm.Model":
        """The PyMC model, with the regimes summed out, to sample or extend with plain PyMC."""
        from bayesmix.inference.pymc_model import build

        return build(self._spec, self._user_priors, self._spec.read(y, exog, hold_back, to_fit=False)).model

    def simulate(
        self, params: Any, n: int, seed: Seed = None, *, exog: Any = None, dates: Any = None, burn_in: int = 500
    ) -> "xr.Dataset":
        """n values of `y` and their `regime`, after a burn-in. Weekday effects need `dates`."""
        from bayesmix.results.simulation import simulate

        return simulate(self._spec, params, n, seed, exog, dates, burn_in)

    def prior_predictive(self, y: Any, seed: Seed = None, *, exog: Any = None, draws: int = 500) -> "xr.DataTree":
        """An ArviZ tree of parameters from the priors, and of series like `y` simulated from them."""
        from bayesmix.inference.prior_predictive import prior_predictive

        history = self._spec.read(y, exog, to_fit=False)
        return prior_predictive(self._spec, self._user_priors, history, whole_number("draws", draws, 1), seed)

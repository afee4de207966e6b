"""arch's models of returns. Each starts its recursion as bayesmix does, from the variance of the window."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scoringrules
from arch.univariate import APARCH, EGARCH, GARCH, ConstantMean, SkewStudent, StudentsT
from scipy import special

from bayesmix.arrays import Array
from bayesmix.evaluation.verification import Checked, table_row
from studies.league.peers import Forecasts, Peer, scored_paths
from studies.league.series import PATHS, QUANTILES, Course

_SCORES = np.linspace(-6, 6, 1201)  # the normal scores at which a law's quantiles are tabulated


def forecasts(
    process: Callable[[], Any], law: Callable[[], Any], course: Course, stretch: pd.Series, rng: np.random.Generator
) -> Forecasts:
    y, origins, volatility = stretch.to_numpy(), course.origins(stretch), process()
    backcast = volatility.backcast_transform(y[: course.window].var())
    volatility.backcast = lambda _: backcast  # `fit(backcast=...)` would not reach the forecasts
    model = ConstantMean(y[: origins.stop], volatility=volatility, distribution=law(), rescale=False)
    fit = model.fit(last_obs=course.window, disp="off", show_warning=False, options={"maxiter": 1000})
    shapes = fit.params.to_numpy()[-model.distribution.num_params :]
    table = model.distribution.ppf(special.ndtr(_SCORES), shapes)

    variance = fit.forecast(start=origins.start).variance.to_numpy()[:, 0]
    first = _first_steps(model.distribution, shapes, table, fit.params["mu"], variance, y[np.add(origins, 1)])
    rows = []
    for origin in origins:
        if later := course.horizons_at(stretch, origin)[1:]:
            past = ConstantMean(y[: origin + 1], volatility=volatility, distribution=law(), rescale=False)
            simulated = past.fix(fit.params).forecast(
                horizon=later[-1], method="simulation", simulations=PATHS,
                rng=lambda size: np.interp(rng.standard_normal(size), _SCORES, table),  # its skewed t is slow to draw
            )  # fmt: skip
            rows += scored_paths(course, stretch, origin, simulated.simulations.values[0], later)
    tables = [pd.DataFrame({"origin": origins} | first), *([pd.DataFrame(rows)] if rows else [])]
    return Forecasts(pd.concat(tables), bool(fit.convergence_flag))


def _first_steps(
    law: Any, shapes: Array, table: Array, mean: float, variance: Array, observed: Array
) -> dict[str, Any]:
    sd, bounds = np.sqrt(variance), law.ppf(np.array(QUANTILES), shapes)
    z, even = (observed - mean) / sd, np.interp(special.ndtri((np.arange(PATHS) + 0.5) / PATHS), _SCORES, table)
    shortfalls = np.multiply(QUANTILES, bounds) - [law.partial_moment(1, bound, shapes) for bound in bounds]
    checked = Checked(
        log_density=law.loglikelihood(shapes, observed - mean, variance, individual=True),
        crps=sd
        * scoringrules.crps_ensemble(
            z, np.tile(even, (len(z), 1)), estimator="qd", sorted_ensemble=True, backend="numpy"
        ),
        pit=law.cdf(z, shapes),
        quantiles=mean + np.outer(bounds, sd),
        shortfalls=np.outer(shortfalls, sd),
    )
    return table_row(1, mean, variance, observed, variance, observed**2, checked, QUANTILES)


PEERS: dict[str, Peer] = {
    "arch GARCH-t": partial(forecasts, GARCH, StudentsT),
    "arch GJR-t": partial(forecasts, partial(GARCH, o=1), StudentsT),
    "arch GJR, skewed t": partial(forecasts, partial(GARCH, o=1), SkewStudent),
    "arch EGARCH, skewed t": partial(forecasts, partial(EGARCH, o=1), SkewStudent),
    "arch APARCH, skewed t": partial(forecasts, partial(APARCH, o=1), SkewStudent),
}

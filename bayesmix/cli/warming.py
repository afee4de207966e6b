"""Filling the cache of compiled kernels, by small fits."""

import numpy as np

from bayesmix.cli import terminal
from bayesmix.cli.models import Request
from bayesmix.errors import collect_warnings
from bayesmix.families.model import Model

# Between them these use every built-in part. Klaassen's recursion is compiled for each pair of laws, of which the
# three usual ones are here.
_EVERY_PART = (
    "mar(k=3, dist=['normal', 't', 'skewt'])",
    "mar(k=3, dist=['laplace', 'ged', 'aep'])",
    "markov-ar(k=3)",
    "markov-ar(form='mean')",
    "markov-ar(drivers=[1])",
    "change-point-ar",
    "garch(ar=1, ma=1)",
    "garch(variance='egarch')",
    "garch(variance='aparch')",
    "garch(order=(2, 1))",
    "garch(variance='egarch', order=(2, 1))",
    "msgarch",
    "msgarch(dist='t')",
    "msgarch(dist='skewt')",
    "gmar(dist='t')",
    "markov-var(dist='t')",
    "mvgarch",
    "gmvar",
    "marma",
)


def warm(texts: list[str] | None) -> None:
    rng = np.random.default_rng(0)
    values = rng.standard_t(8, (200, 2)) * np.repeat([1.0, 3.0], 100)[:, None]
    for request in [Request.of(text, {}) for text in texts or _EVERY_PART]:
        model = request.with_defaults(request.given())
        y = values if request.takes_several_columns() else values[:, 0]
        terminal.note(f"Compiling {model!r}")
        with collect_warnings():
            if isinstance(model, Model):
                fit = model.fit(y, draws=10, chains=1, tune=20, retries=0, seed=0, progress=False)
            else:
                fit = model.fit_em(y)
            fit.forecast(3, seed=0).to_frame()

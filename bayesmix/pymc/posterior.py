"""The whole way from data to a sample: the search, the model's density, and NUTS."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayesmix.core.specification import Specification
from bayesmix.data.prepared import Data
from bayesmix.inference.compiling import compiling_ahead
from bayesmix.inference.estimate import Start, maximise
from bayesmix.inference.records import Sample
from bayesmix.inference.sampling import Settings, sample
from bayesmix.inference.search import Effort
from bayesmix.progress import progress_bar
from bayesmix.pymc.density import target_for


def draw_posterior(
    spec: Specification,
    priors: Mapping[str, Any],
    data: Data,
    rng: np.random.Generator,
    *,
    effort: Effort,
    init: Sequence[Start],
    settings: Settings,
    progress: bool,
) -> Sample:
    with compiling_ahead(settings.cores):
        em = maximise(spec, data, rng, effort, init, progress)
        with progress_bar(progress, "PyMC model"):
            target = target_for(em.draws.layout, priors, data)
        return sample(target, em, settings, rng, own_priors=bool(priors), progress=progress)

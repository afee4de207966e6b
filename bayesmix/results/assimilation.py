"""A sample that has learnt from later values: by reweighting where that is sound, and otherwise by sampling again."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayesmix.core.reading import prepare
from bayesmix.data.prepared import Data
from bayesmix.inference.labels import relabelled
from bayesmix.inference.mixing import ESS_PER_CHAIN, RHAT_LIMIT
from bayesmix.inference.records import FOREIGN_PRIORS, Sample
from bayesmix.inference.reweighting import reweighted
from bayesmix.inference.search import Effort


def assimilated(
    sample: Sample, priors: Mapping[str, Any], data: Data, rng: np.random.Generator, progress: bool
) -> Sample:
    """`data` are the sample's own, with later values."""
    if len(data.series) == data.trained:
        return sample
    found = reweighted(sample, data, rng)
    if FOREIGN_PRIORS in sample.settings:
        if found is None:
            raise ValueError(
                "The new values move the posterior too far to reweight it, and it cannot be sampled again here: "
                "its draws came from a model with other priors. Sample that model on all the data, and use from_draws."
            )
        return found
    if found is not None and (_mixes(found) or not _mixes(sample)):
        return found
    return _sampled_again(sample, priors, data, rng, progress)


def _mixes(sample: Sample) -> bool:
    return sample.worst.r_hat < RHAT_LIMIT and sample.worst.ess >= ESS_PER_CHAIN * sample.chains


def _sampled_again(
    old: Sample, priors: Mapping[str, Any], data: Data, rng: np.random.Generator, progress: bool
) -> Sample:
    """A whole fit of the same size, in which each regime keeps its number."""
    from bayesmix.inference.sampling import Settings
    from bayesmix.pymc.model import alike_under
    from bayesmix.pymc.posterior import draw_posterior

    spec = old.draws.spec
    data = prepare(spec, data.series, data.exog, data.regressors, data.held_back)
    settings = Settings(old.sampled_length, old.chains, int(old.settings.get("tune", 400)), None, 0.9, 3)
    new = draw_posterior(
        spec, priors, data, rng, effort=Effort(), init=[old.estimate], settings=settings, progress=progress
    )
    groups = alike_under(priors, new.draws)
    estimate = new.estimate.numbered_as(relabelled(new.estimate.optima, old.estimate.draws, groups))
    if not np.allclose(estimate.draws.flats, new.estimate.draws.flats):
        new = replace(new, draws=relabelled(new.draws, estimate.draws, groups), estimate=estimate)
    return new if new.length == old.length else new.thinned(old.length)

"""A forecast's moments on the scale of a series that was transformed: exact at the first step, then from the paths."""

import numpy as np

from bayesmix.arrays import Array
from bayesmix.results import untransformed
from bayesmix.results.forecasting.first_steps import Untransformed
from bayesmix.results.forecasting.moments import Moments
from bayesmix.results.forecasting.outlook import settled_steps
from bayesmix.results.forecasting.setting import Setting

NO_MOMENTS = "Where the mean or sd is missing, the tails are too heavy to have one on this scale. Use quantiles."
_WIDER = 1e6  # than the first step: a law that leaves the moments at this scale leaves them at any horizon


def with_moments(setting: Setting, paths: Array) -> Array:
    """(2, step): whether the paths' mean is reported, and their variance.

    An exponential's moments can end at any step, under a variance recursion or a law with exponential tails. They
    are then given for as long as no single path decides them.
    """
    spec, blocks, transform = setting.layout.spec, setting.blocks, setting.data.transform
    scales = np.linalg.norm(setting.first_factors() * setting.data.units.scale[:, None], axis=-1).max(axis=-1)
    a, b = np.moveaxis(blocks.shapes, -1, 0)

    def exist(widening: float) -> Array:
        found = [
            untransformed.existing(transform, spec.laws[i], a[:, i], b[:, i], widening * scales[:, i])
            for i in setting.regimes_met
        ]
        return np.all(found, axis=(0, 2))

    fixed_scale = spec.variance.persistence(blocks.scales) is None
    surely = exist(_WIDER) & (fixed_scale | transform.has_moment(2, np.array(np.inf), np.array(0.0)))
    lasting = setting.steps if surely.all() else settled_steps(paths)
    return exist(1.0)[:, None] & (surely[:, None] | (np.arange(setting.steps) < lasting))


def given_moments(first_step: Untransformed, paths: Array, reported: Array) -> Moments:
    """Only the correlations of the first step come from the paths."""
    first_mean, first_variance = first_step.moments()
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        mean = paths.mean(axis=0)
        gaps = paths - mean
        both = [np.einsum("nti,ntj->tij", own, own) / max(len(own) - 1, 1) for own in (gaps, gaps.cumsum(axis=1))]
        sds = np.sqrt(np.diag(both[0][0]))
        correlations = np.where(np.eye(len(sds)), 1.0, np.nan_to_num(both[0][0] / np.outer(sds, sds)))
    mean[~reported[0]] = np.nan
    mean[0] = first_mean
    for covariances in both:
        covariances[~reported[1]] = np.nan
        covariances[0] = correlations * np.outer(np.sqrt(first_variance), np.sqrt(first_variance))
    return Moments(mean, *both)

"""What the parameters imply, whatever the data: durations, persistence, stationarity, impulse responses.

Functions take a stack of thetas and answer for each, in standardised units.
"""

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigs

from bayesmix.arrays import Array
from bayesmix.parts.layout import Layout
from bayesmix.parts.paths import innovation_moments

_DENSE = 150  # the largest second-moment operator whose eigenvalues are all computed


def durations(layout: Layout, thetas: Array) -> Array:
    with np.errstate(divide="ignore"):
        return 1 / (1 - np.diagonal(layout.blocks(thetas).transition, axis1=1, axis2=2))


def companions(layout: Layout, thetas: Array) -> Array:
    """(draw, regime, lags x series, lags x series); of size `series` and zero if there are no lags."""
    d, size = layout.series, layout.series * layout.spec.mean.lags
    matrices = np.tile(np.eye(max(size, d), k=-d), (len(thetas), layout.k, 1, 1))
    matrices[:, :, :d, :size] = layout.blocks(thetas).mean[..., 1 : 1 + size]
    return matrices


def persistence(layout: Layout, thetas: Array) -> Array:
    """(draw, regime): of the variance under GARCH, and otherwise the largest autoregressive root."""
    if layout.spec.variance.dynamic:
        return layout.spec.variance.persistence(layout.blocks(thetas).scales)
    return np.abs(np.linalg.eigvals(companions(layout, thetas))).max(axis=-1)


def second_moment_radius(layout: Layout, thetas: Array) -> Array:
    """(draw,): the whole model's mean equation is second-order stationary if this is below 1."""
    matrices, transitions = companions(layout, thetas), layout.blocks(thetas).transition
    if layout.spec.switching.ordered or layout.k == 1:
        return np.abs(np.linalg.eigvals(matrices[:, -1])).max(axis=-1) ** 2
    return np.array([_radius(a, p) for a, p in zip(matrices, transitions, strict=True)])


def _radius(matrices: Array, transition: Array) -> float:
    k, n, _ = matrices.shape
    size = k * n * n
    if not np.linalg.matrix_power(np.abs(matrices).sum(axis=0) > 0, n).any():
        return 0.0
    if size <= _DENSE:
        operator = np.einsum("ji,iab,icd->iacjbd", transition, matrices, matrices).reshape(size, size)
        return float(np.abs(np.linalg.eigvals(operator)).max())

    def advance(moments: Array) -> Array:
        return (matrices @ np.tensordot(transition, moments.reshape(k, n, n), (0, 0)) @ matrices.mT).ravel()

    start = np.tile(np.eye(n), (k, 1, 1)).ravel()  # the operator keeps a cone, so its radius is its rightmost root
    operator_form = LinearOperator((size, size), advance, dtype=float)
    return float(np.abs(eigs(operator_form, 1, which="LR", v0=start, tol=1e-8, return_eigenvectors=False)[0]))


def scale_factors(layout: Layout, thetas: Array) -> Array:
    """(draw, regime, series, series): the Cholesky factor of the scale; under GARCH, at the regime's long-run level."""
    scales = layout.blocks(thetas).scales
    if layout.vector:
        return scales.reshape(len(thetas), layout.k, layout.series, layout.series)
    return np.sqrt(layout.spec.variance.long_run(scales))[..., None, None]


def standard_deviations(layout: Layout, thetas: Array) -> Array:
    """(draw, regime, series), of the innovations."""
    sds = innovation_moments(layout, layout.blocks(thetas).shapes)[1]
    return np.sqrt((scale_factors(layout, thetas) ** 2).sum(axis=-1)) * sds[..., None]


def correlations(covariances: Array) -> Array:
    sds = np.sqrt(np.diagonal(covariances, axis1=-2, axis2=-1))
    with np.errstate(invalid="ignore"):
        return covariances / (sds[..., :, None] * sds[..., None, :])


def impulse_responses(layout: Layout, thetas: Array, h: int, orthogonal: bool) -> Array:
    """(draw, regime, step 0 to h, response, shock), for as long as the regime lasts."""
    d, matrices, ma = layout.series, companions(layout, thetas), layout.blocks(thetas).ma
    impact = scale_factors(layout, thetas) if orthogonal else np.eye(d)
    state = np.zeros((*matrices.shape[:-1], d))
    state[:, :, :d] = impact
    responses = [state[:, :, :d].copy()]
    for step in range(h):
        state = matrices @ state
        if step < ma.shape[1]:
            state[:, :, :d] += ma[:, step, None, None, None] * impact
        responses.append(state[:, :, :d].copy())
    return np.stack(responses, axis=2)

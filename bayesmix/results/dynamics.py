"""What the parameters imply, whatever the data: durations, persistence, stationarity, impulse responses.

Functions answer for each draw, in the user's units.
"""

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigs

from bayesmix.arrays import Array
from bayesmix.core.draws import Draws, remembered
from bayesmix.results import transitions
from bayesmix.results.chains import check_held

_DENSE = 150  # the largest second-moment operator whose eigenvalues are all computed


@remembered
def _staying(draws: Draws) -> Array:
    return draws.spec.switching.staying(draws.blocks, transitions.usual(draws))


def durations(draws: Draws) -> Array:
    with np.errstate(divide="ignore"):
        return 1 / (1 - _staying(draws))


def long_run_shares(draws: Draws) -> Array:
    return draws.spec.switching.long_run(transitions.usual(draws))


def check_companions(draws: Draws) -> None:
    """Refuse if the draws' companion matrices are too large to hold."""
    check_held(len(draws), draws.spec.k * (draws.layout.series * max(draws.spec.mean.lags, 1)) ** 2)


def _companions(draws: Draws) -> Array:
    """(draw, regime, lags x series, lags x series); of size `series` and zero if there are no lags."""
    d = draws.layout.series
    size = d * draws.spec.mean.lags
    matrices = np.tile(np.eye(max(size, d), k=-d), (len(draws), draws.spec.k, 1, 1))
    matrices[:, :, :d, :size] = draws.blocks.mean[..., 1 : 1 + size]
    return matrices


def _largest_roots(matrices: Array) -> Array:
    return np.abs(np.linalg.eigvals(matrices)).max(axis=-1)


def persistence(draws: Draws) -> Array:
    """(draw, regime): of the variance if that moves, and otherwise the largest autoregressive root."""
    own = draws.spec.variance.persistence(draws.blocks.scales)
    return _largest_roots(_companions(draws)) if own is None else own


def second_moment_radius(draws: Draws) -> Array:
    """(draw,): the whole model's mean equation is second-order stationary if this is below 1."""
    matrices, lasting = _companions(draws), draws.spec.switching.lasting()
    if len(lasting) == 1:
        return _largest_roots(matrices[:, lasting[0]]) ** 2
    moves = draws.spec.switching.distant(transitions.usual(draws))
    return np.array([_radius(a, p) for a, p in zip(matrices, moves, strict=True)])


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


def _scale_factors(draws: Draws) -> Array:
    """(draw, regime, series, series): the standardised Cholesky factor at the regime's long-run level."""
    variance, usual = draws.spec.variance, draws.data.x[draws.layout.rows.variance].mean(axis=1)
    return variance.long_run_factors(variance.absorbing(draws.blocks.scales, usual))


def standard_deviations(draws: Draws) -> Array:
    """(draw, regime, series), of the innovations."""
    sds_of_z = draws.spec.emission.innovation_moments(draws.blocks.shapes)[1]
    return np.sqrt((_scale_factors(draws) ** 2).sum(axis=-1)) * sds_of_z[..., None] * draws.data.units.scale


def correlations(covariances: Array) -> Array:
    sds = np.sqrt(np.diagonal(covariances, axis1=-2, axis2=-1))
    with np.errstate(invalid="ignore"):
        return covariances / (sds[..., :, None] * sds[..., None, :])


def innovation_correlations(draws: Draws) -> Array:
    """(draw, regime, series, series)."""
    factors = draws.spec.variance.factors(draws.blocks.scales)
    return correlations(factors @ factors.mT)


def impulse_responses(draws: Draws, h: int, orthogonal: bool) -> Array:
    """(draw, regime, step 0 to h, response, shock), for as long as the regime lasts."""
    d, matrices, ma, scale = draws.layout.series, _companions(draws), draws.blocks.ma, draws.data.units.scale
    impact = _scale_factors(draws) if orthogonal else np.diag(1 / scale)
    state = np.zeros((*matrices.shape[:-1], d))
    state[:, :, :d] = impact
    responses = [state[:, :, :d].copy()]
    for step in range(h):
        state = matrices @ state
        if step < ma.shape[1]:
            state[:, :, :d] += ma[:, step, None, None, None] * impact
        responses.append(state[:, :, :d].copy())
    return np.stack(responses, axis=2) * scale[:, None]

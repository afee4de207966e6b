"""Regimes that are narrow only because some scattered dates agree."""

from bayesmix.arrays import Array


def narrow_and_scattered(scales: Array, shares: Array, narrow: float) -> Array:
    """For each regime: whether its scale is below that share of the widest, and it is mostly left after one date."""
    stays = (shares[:, 1:] * shares[:, :-1]).sum(axis=1)
    return (scales < narrow * scales.max()) & (stays < shares.sum(axis=1) / 2)

"""Differences of (..., row, series) values, the way back from them, and stand-ins for missing values."""

import numpy as np

from bayesmix.arrays import Array


def differenced(levels: Array, order: int) -> Array:
    """On the same rows, with NaN in the first `order`."""
    if not order:
        return levels
    changes = np.full(levels.shape, np.nan)
    changes[..., order:, :] = np.diff(levels, order, axis=-2)
    return changes


def undifferenced(changes: Array, before: Array) -> Array:
    """The levels that follow those `before`, which have a row for each time that the series was differenced."""
    with np.errstate(over="ignore", invalid="ignore"):  # an explosive model's paths
        for order in reversed(range(before.shape[-2])):
            changes = np.diff(before, order, axis=-2)[..., -1:, :] + changes.cumsum(axis=-2)
    return changes


def unchanged(levels: Array, order: int, start: int) -> Array:
    """(row, series) from `start` on: each level if its difference were 0. NaN where that needs a missing one."""
    found = np.zeros(levels[start:].shape)
    for times in range(order):
        found += differenced(levels, times)[start - 1 : -1]
    return found


def interpolated(values: Array) -> Array:
    """(row, series) with straight lines across the gaps, and the nearest value before the first or after the last."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    rows = np.arange(len(values))
    return np.column_stack(
        [np.interp(rows, rows[~out], own[~out]) for own, out in zip(values.T, missing.T, strict=True)]
    )


def present_before(values: Array, lags: tuple[int, ...], start: int) -> Array:
    """For each row from `start` on, whether every series has a value at each of these lags."""
    complete, found = ~np.isnan(values).any(axis=1), np.ones(len(values) - start, bool)
    for lag in lags:
        found &= complete[start - lag : len(values) - lag]
    return found

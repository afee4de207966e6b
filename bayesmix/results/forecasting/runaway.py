"""Telling a forecast that has run away from one that is only wide."""

import numpy as np

from bayesmix.arrays import Array
from bayesmix.errors import warn

_RANGES = 20  # how many times the data's whole range a forecast may spread


def runaway_step(paths: Array, past: Array, *, heavy: bool = False) -> int | None:
    """The first step at which paths (path, step, series) spread far beyond anything in the data (date, series).

    The allowance grows with the horizon, as the spread of a trending series does. Under a `heavy` law, which has
    no variance, a few huge paths are no fault, and the spread is a quantile.
    """
    steps = np.arange(1, paths.shape[1] + 1)[:, None]
    allowed = _RANGES * (np.nanmax(past, axis=0) - np.nanmin(past, axis=0)) * (1 + steps / len(past)) ** 2
    with np.errstate(over="ignore", invalid="ignore"):
        if (np.abs(paths - np.nanmedian(past, axis=0)).max(axis=0) <= allowed).all():
            return None
        gaps = np.abs(paths - np.median(paths, axis=0))
        spread = np.quantile(gaps, 0.95, axis=0) if heavy else np.sqrt((gaps**2).mean(axis=0))
        sound = (spread <= allowed) & np.isfinite(paths).all(axis=0)
    return None if sound.all() else int(sound.all(axis=1).argmin()) + 1


def runaway_notes(paths: Array, past: Array, *, heavy: bool = False) -> tuple[str, ...]:
    """Warn if the paths run away, and return the same words for the forecast to keep."""
    step = runaway_step(paths, past, heavy=heavy)
    if step is None:
        return ()
    overflow = "" if np.isfinite(paths).all() else ", and some overflowed"
    message = (
        f"The forecast runs away: from step {step} its paths spread over {_RANGES} times the whole range of the data"
        f"{overflow}. The model, or some of its draws, is explosive. Forecast fewer steps, and see diagnose()."
    )
    warn(message)
    return (message,)

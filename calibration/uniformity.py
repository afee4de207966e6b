"""Whether true values fall among their posterior draws as they should, and how often this test would notice if not.

A truth's *position* in a chain is the share of the draws below it less the share above. Under a right posterior it is
uniform on (-1, 1), but for the chain's own noise, so its mean is 0 and its mean square 1/3. A shifted posterior moves
the first, and one that is too narrow or too wide the second. These are the first two terms of Neyman's smooth test.

Noise would add to the square, and the more so the more the draws are autocorrelated. So the square is taken as the
product of the positions in two chains, whose noises are independent.
"""

import numpy as np
from scipy import stats

LEVEL = 0.01
_CENTRE_SD, _SQUARE_SD = np.sqrt(1 / 3), np.sqrt(4 / 45)  # of a uniform position, and of its square


def positions(truths: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """By (replication, quantity, chain), from truths by (replication, quantity) and their two chains of draws."""
    return np.sign(truths[..., None, None] - draws).mean(axis=-1)


def narrowed(draws: np.ndarray, factor: float) -> np.ndarray:
    """Each quantity's draws, with their distance from its posterior mean multiplied by `factor`."""
    mean = draws.mean(axis=(-2, -1), keepdims=True)
    return mean + factor * (draws - mean)


def spreads(placed: np.ndarray) -> np.ndarray:
    """By (replication, quantity): 0 on average if the posterior is right, and more if it is too narrow."""
    first, second = np.moveaxis(placed, -1, 0)
    return first * second - 1 / 3


def check_names(quantities: list[str]) -> list[str]:
    """What each of `adjusted_p_values` is about."""
    return [f"{aspect} of {name}" for aspect in ("centre", "spread") for name in quantities] + ["spread of all"]


def adjusted_p_values(placed: np.ndarray) -> np.ndarray:
    """Of each quantity's centre, of each one's spread, and of all the spreads together. Reject if any is below a level.

    The last gets half of that level, and the others share the rest. Quantities are averaged within a replication,
    and only replications are taken to be independent.
    """
    spread = spreads(placed)
    singly = np.concatenate([_p_zero_mean(placed.mean(axis=-1), _CENTRE_SD), _p_zero_mean(spread, _SQUARE_SD)])
    together = _p_zero_mean(spread.mean(axis=1), _SQUARE_SD / np.sqrt(spread.shape[1]))
    return np.minimum(2 * np.append(len(singly) * singly, together), 1.0)


def _p_zero_mean(values: np.ndarray, least_sd: float) -> np.ndarray:
    """A t test, with the sd kept from falling below what exact and unrelated ranks would have, as skew can make it."""
    error = np.maximum(values.std(axis=0, ddof=1), least_sd) / np.sqrt(len(values))
    return 2 * stats.t.sf(abs(values.mean(axis=0)) / error, len(values) - 1)


def fails(placed: np.ndarray) -> bool:
    return bool(adjusted_p_values(placed).min() < LEVEL)


def share_failing(placed: np.ndarray, rng: np.random.Generator, studies: int) -> float:
    """Of studies as large as this one, resampled from its replications."""
    return float(np.mean([fails(rng.choice(placed, len(placed))) for _ in range(studies)]))


def false_alarms(draws: np.ndarray, rng: np.random.Generator, studies: int) -> float:
    """The share of studies that fail when each truth is replaced by one of its own draws, which makes it calibrated.

    That draw is from the last third of the chains and is placed in their first half, to be all but independent of it.
    The quantities keep their correlation, and the chains their autocorrelation.
    """
    count, quantities, _, length = draws.shape
    stand_ins = draws[..., -(length // 3) :].reshape(count, quantities, -1)
    placed = np.array([positions(one, draws[..., : length // 2]) for one in np.moveaxis(stand_ins, -1, 0)])
    choices = rng.integers(len(placed), size=(studies, count))
    return float(np.mean([fails(placed[chosen, np.arange(count)]) for chosen in choices]))

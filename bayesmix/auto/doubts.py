"""What makes a member unfit for a pool."""

import numpy as np

from bayesmix.core.check import Check
from bayesmix.results.fit import Fit, draws_of, fitting_problems

_EXPLOSIVE = 1.005  # a root that doubles an error in about 140 dates


def problems(fit: Fit) -> list[Check]:
    return [*fitting_problems(fit), *_moving_average_check(fit)]


def _moving_average_check(fit: Fit) -> list[Check]:
    """One that is not invertible can suit the dates fitted, and then run away in `update`, whatever its weight."""
    draws = draws_of(fit)
    if not draws.spec.mean.ma:
        return []
    root = np.abs(np.roots([1.0, *np.median(draws.blocks.ma, axis=0)])).max(initial=0.0)
    if root < _EXPLOSIVE:
        return []
    finding = f"The moving average is not invertible: it multiplies its errors by {root:.3f} at each date."
    return [Check("moving average", "problem", finding, "Use fewer differences or a lower order.")]

"""From the members' one-step scores to their weights: the fixed-share rule of Herbster and Warmuth (1998)."""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayesmix.arrays import Array


class Rule(NamedTuple):
    """After each date the weights follow Bayes' rule, and then move a little toward equal.

    At a `rate` of 1 that is the filter of a Markov chain over the members, which lets the best one change.
    """

    rate: float  # the power of each member's density
    share: float  # of the weight that is dealt out equally at each date

    def weights(self, scores: Array) -> Array:
        """(date + 1, member): before each date, and after the last, from (date, member) log densities.

        A member that has no score on a date keeps its weight, and the others share out theirs.
        """
        dates, members = scores.shape
        found, known = np.full((dates + 1, members), 1 / members), ~np.isnan(scores)
        scored = known.any(axis=1)
        scores = np.where(known, scores.clip(-1e300), -np.inf)
        odds = np.exp(self.rate * (scores - scores.max(axis=1, keepdims=True, initial=-1e300)))
        for date in range(int(scored.argmax()) if scored.any() else dates, dates):
            now = found[date]
            if scored[date]:
                learnt = now * odds[date]
                now = np.where(known[date], learnt * (now @ known[date]) / learnt.sum(), now)
                now = (1 - self.share) * now + self.share / members
            found[date + 1] = now
        return found


def among_known(weights: Array, values: Array) -> Array:
    """(date, member) weights of just the members that have a value; NaN where none has."""
    kept = np.where(np.isnan(values), 0.0, weights)
    with np.errstate(invalid="ignore"):
        return kept / kept.sum(axis=-1, keepdims=True)


def pooled_scores(weights: Array, scores: Array) -> Array:
    """(date,): the log density of the mixture."""
    with np.errstate(invalid="ignore", divide="ignore"):
        terms = np.where(np.isnan(scores), -np.inf, scores) + np.log(among_known(weights, scores))
    return special.logsumexp(terms, axis=-1)

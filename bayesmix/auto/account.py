"""A pool in words and in a table: what it chose, why, and whether to trust it."""

import numpy as np
import pandas as pd

from bayesmix.auto.pool import Pool
from bayesmix.auto.weights import pooled_scores
from bayesmix.core.check import Check
from bayesmix.data.dates import show
from bayesmix.results.fit import fitting_problems
from bayesmix.results.posterior import Posterior


def method(pool: Pool) -> str:
    sampled = {isinstance(fit, Posterior) for fit in pool.members.values()}
    kinds = " and ".join(kind for kind, own in (("posteriors", True), ("point fits", False)) if own in sampled)
    return f"a pool of {len(pool.members)} {kinds}" if len(pool.members) > 1 else f"a pool of one {kinds[:-1]}"


def summary(pool: Pool) -> pd.DataFrame:
    known = ~np.isnan(pool.scores)
    gaps = pool.scores - pooled_scores(pool.history[:-1], pool.scores)[:, None]
    with np.errstate(invalid="ignore"):
        gains = np.where(known, gaps, 0.0).sum(axis=0) / known.sum(axis=0)
    models = [repr(fit.model) for fit in pool.members.values()]
    return pool.weights.to_frame().assign(against_pool=gains, model=models).sort_values("weight", ascending=False)


def explanation(pool: Pool) -> list[str]:
    left_out = [f"Left out: {name}. {why}" for name, why in pool.dropped.items()]
    return [*pool.reasons, _of_weights(pool), *update_notes(pool), *left_out]


def _of_weights(pool: Pool) -> str:
    if not (count := int((~np.isnan(pool.scores)).any(axis=1).sum())):
        return "The weights are equal, as no member could be fitted to the earlier dates alone. They learn in update."
    weights = pool.weights
    return (
        f"The weights come from one-step forecasts of the last {count:,} dates, made with parameters fitted before "
        f"them, and are shrunk toward equal. Recent dates count most, and give {weights.max():.0%} to "
        f"{weights.idxmax()}."
    )


def update_notes(pool: Pool) -> list[str]:
    if not pool.added:
        return []
    last = show(pool.series.index[-pool.added - 1])
    return [f"The parameters saw the dates to {last}. Only the weights learnt from the {pool.added:,} added by update."]


def fitting_checks(pool: Pool) -> list[Check]:
    """Members with problems are in a pool only if it has no others."""
    checks = [
        check._replace(name=f"{name}: {check.name}", finding=f"{name}: {check.finding}")
        for name, fit in pool.members.items()
        for check in fitting_problems(fit)
    ]
    return [*checks, _members_check(pool, sound=not checks), _weights_check(pool)]


def _members_check(pool: Pool, *, sound: bool) -> Check:
    kept, lost = len(pool.members), len(pool.dropped)
    if not sound:
        return Check("members", "problem", "No member is free of doubt, so the doubtful ones were kept.")
    if not lost:
        return Check("members", "ok", "Every member passed the checks on its fitting.")
    finding = f"{lost} of {kept + lost} members failed or were doubtful, and were left out: {'; '.join(pool.dropped)}."
    return Check("members", "caution" if lost >= kept else "ok", finding, "The fit's dropped says why.")


def _weights_check(pool: Pool) -> Check:
    if len(pool.members) > 1 and np.isnan(pool.scores).all():
        finding = "No member could be tried out of sample, so the weights are equal."
        return Check("weights", "caution", finding, "Use more data, or regressors that vary in its first two thirds.")
    worth = 1 / (pool.weights**2).sum()
    return Check("weights", "ok", f"The weights are as spread as those of {worth:.1f} equal members.")


def model_problems(pool: Pool) -> list[Check]:
    """Those of the slower checks. A member's cautions are left out: the others are there to make up for them."""
    found = []
    for name, fit in pool.members.items():
        known = {check.name for check in fitting_problems(fit)}
        for check, status, finding, advice in fit.diagnose().checks.itertuples():
            if status == "problem" and check not in known:
                found.append(Check(f"{name}: {check}", "problem", f"{name}: {finding}", advice))
    return found

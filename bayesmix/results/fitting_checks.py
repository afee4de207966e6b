"""Checks on whether the search and the sampler worked. They are quick, and every fit runs them."""

from typing import TYPE_CHECKING

import numpy as np

from bayesmix.data.stretches import constant_stretches
from bayesmix.parts.collapse import COLLAPSED, FINE, SMALL, regime_states, typical_scale
from bayesmix.parts.layout import Layout
from bayesmix.results.diagnosis import Check

if TYPE_CHECKING:
    import pandas as pd

    from bayesmix.results.fit import Fit
    from bayesmix.results.point import SearchRecord
    from bayesmix.results.posterior import Posterior

RHAT_LIMIT = 1.01
ESS_PER_CHAIN = 100
_LEAST_NU = 2.06
_FEW_DRAWS = 100
_MANY_TIES = 0.1  # the share of a series that has one value
_TIES = "Look for repeated values, such as stale prices; use fewer regimes, or share the scale."


def search_checks(search: "SearchRecord | None", layout: Layout) -> list[Check]:
    if search is None:
        return []
    checks = [Check("convergence", "ok", f"The search converged in {len(search.trace) - 1} iterations.")]
    if not search.converged[0]:
        finding = f"The search stopped after {len(search.trace) - 1} iterations without converging."
        checks = [Check("convergence", "problem", finding, "Raise max_iterations, or use a smaller model.")]
    if layout.spec.variance.dynamic and "nu" in search.values and (search.values["nu"][0] < _LEAST_NU).any():
        finding = "nu is at its lower bound, where the variance that GARCH describes barely exists."
        checks.append(Check("tails", "problem", finding, 'Use the posterior, shared=["nu"], or fewer regimes.'))
    if layout.k == 1:
        return checks
    states = np.array(search.states)
    collapsed, total = search.starts[states == COLLAPSED].sum(), search.starts.sum()
    rivals = int((search.logliks[1:][states[1:] == FINE] > search.logliks[0] - 2).sum())
    if collapsed > 0.75 * total:
        finding = f"{collapsed} of {total} runs collapsed onto a few values; this is the best one that did not."
        checks.append(Check("optima", "problem", finding, _TIES))
    elif rivals:
        finding = f"{rivals} other optim{'a lie' if rivals > 1 else 'um lies'} within 2 log points of the best."
        checks.append(Check("optima", "caution", finding, "The regimes have more than one reading: see optima."))
    else:
        checks.append(Check("optima", "ok", "No other optimum lies within 2 log points of the best."))
    return checks


def recursion_check(fit: "Fit") -> list[Check]:
    if not fit._likelihood().unstable(fit._thetas[0]):
        return []
    finding = "The EGARCH recursion is unstable: it magnifies its own errors, so its forecasts can run away."
    return [Check("recursion", "problem", finding, 'Use the posterior, variance="gjr", or more data.')]


def stretch_check(fit: "Fit") -> list[Check]:
    series = fit._history.series
    stretches = constant_stretches(series.values)
    if not stretches:
        return []
    finding = stretches[0].describe(series)
    if len(stretches) > 1:
        finding += " It has other such stretches."
    advice = (
        "Those dates have no noise, so scales, the likelihood and forecasts from them mislead. "
        "Fit the dates on which the series moves."
    )
    if fit._layout.spec.switching.ordered:
        advice += " For the break dates, allow a segment for each stretch."
    return [Check("constant stretch", "problem", finding, advice)]


def effects_check(fit: "Fit") -> list[Check]:
    if not (unseen := fit._unseen):
        return []
    names = fit._history.regressors.names
    effects = [f"{names[i]!r}{'' if regime is None else f' in regime {regime}'}" for regime, i in unseen]
    finding = (
        f"The data do not identify the effect of {', '.join(effects[:6])}: on the regime's dates the regressor "
        "hardly varies, apart from the other terms. A forecast that changes it there rests on a guess."
    )
    advice = 'Use shared=["coef"], or drop the regressor.' if unseen[0].regime is not None else "Drop the regressor."
    return [Check("effects", "problem", finding, advice)]


def regime_check(fit: "Fit") -> list[Check]:
    layout = fit._layout
    if layout.k == 1:
        return []
    counts, scales = fit._occupancy
    states, typical = regime_states(layout, counts, scales), typical_scale(counts, scales)
    for regime, state in enumerate(states):
        if state == COLLAPSED or scales[regime] < 0.05 * typical:
            finding = (
                f"Regime {regime} has collapsed or nearly so: it holds {counts[regime]:.0f} dates, "
                f"at {scales[regime] / typical:.1e} times the usual scale."
            )
            return [Check("regimes", "problem", finding, _TIES)]
        if state == SMALL:
            finding = f"Regime {regime} is nearly empty: it holds {counts[regime]:.1f} dates."
            return [Check("regimes", "problem", finding, 'Use fewer regimes, or dist="t" if it is there for outliers.')]
    blocks = layout.blocks(fit._thetas)
    own = np.concatenate([blocks.mean.reshape(*blocks.scales.shape[:2], -1), blocks.scales, blocks.shapes], axis=2)
    for i, j in zip(*np.triu_indices(layout.k, 1), strict=True):
        if layout.spec.laws[i] == layout.spec.laws[j] and np.abs(own[:, i] - own[:, j]).max() < 1e-3:
            return [Check("regimes", "problem", f"Regimes {i} and {j} are the same.", "Use fewer regimes.")]
    return [Check("regimes", "ok", f"No regime is empty or collapsed; the smallest holds {counts.min():.0f} dates.")]


def sampler_checks(posterior: "Posterior") -> list[Check]:
    run, chains = posterior._run, posterior._chains
    checks = [
        Check("R-hat", "ok", f"The chains agree: the largest R-hat is {run.r_hat:.3f}."),
        Check("effective draws", "ok", f"Every parameter has at least {run.ess:.0f} effective draws."),
        Check("divergences", "ok", "There were no divergences."),
    ]
    if run.r_hat >= RHAT_LIMIT:
        finding = f"The chains disagree: R-hat is {run.r_hat:.3f} for {run.r_hat_of}."
        checks[0] = Check("R-hat", "problem", finding, "Take more draws, or use fewer regimes or tighter priors.")
    if run.ess < ESS_PER_CHAIN * chains:
        finding = f"{run.ess_of} has only {run.ess:.0f} effective draws, where {ESS_PER_CHAIN * chains} are wanted."
        checks[1] = Check("effective draws", "problem", finding, "Take more draws.")
    if run.divergent:
        finding = f"{run.divergent} of {run.total} draws diverged, so part of the posterior may be missed."
        checks[2] = Check("divergences", "problem", finding, "Raise target_accept, or use a simpler model.")
    if (kept := len(posterior._thetas)) < run.total:
        finding = f"These checks are of all {run.total:,} draws, of which {kept:,} were kept."
        advice = "So few give rough quantiles." if kept < _FEW_DRAWS else ""
        checks.append(Check("thinning", "caution" if advice else "ok", finding, advice))
    failed = any(check.status == "problem" for check in checks)
    checks.append(_mode_check(posterior.modes().loc["share"], agree=run.r_hat < RHAT_LIMIT))
    return [*_tie_check(posterior), *checks] if failed else checks


def _tie_check(fit: "Fit") -> list[Check]:
    """A likely cause of failed sampling: the posterior has a funnel where a regime narrows onto one repeated value."""
    history, spec = fit._history, fit._layout.spec
    if fit._layout.k == 1 or {"sigma", "cov"} & set(spec.shared):
        return []
    for name, column in zip(history.names, history.series.values[: history.trained].T, strict=True):
        values, counts = np.unique(column, return_counts=True)
        if counts.max() >= max(_MANY_TIES * len(column), 10):
            where = f" of {name}" if len(history.names) > 1 else ""
            finding = (
                f"{counts.max() / len(column):.0%} of the values{where} are exactly {values[counts.argmax()]:g}, "
                "and a regime that narrows onto them can trap the sampler."
            )
            return [Check("ties", "problem", finding, "Use fewer regimes, or longer periods, such as weeks.")]
    return []


def _mode_check(shares: "pd.Series", *, agree: bool) -> Check:
    if len(shares) == 1:
        return Check("modes", "ok", "The draws lie in one mode.")
    finding = f"The posterior has several modes, with {', '.join(f'{share:.0%}' for share in shares)} of the draws."
    if agree:
        advice = "Forecasts weigh them rightly, but a parameter's mean may lie between them: see modes()."
        return Check("modes", "caution", finding, advice)
    advice = "The chains did not move freely between them, so those shares are not probabilities. See modes()."
    return Check("modes", "problem", finding, advice)

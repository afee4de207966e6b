"""Checks on whether the search and the sampler worked. They are quick, and every fit runs them."""

from collections.abc import Container

import numpy as np
import pandas as pd

from bayesmix.core.check import Check
from bayesmix.core.draws import Draws
from bayesmix.core.labelled import regime_index
from bayesmix.inference.collapse import COLLAPSED, FINE, SMALL, regime_states, typical_scale
from bayesmix.inference.identification import unseen_in
from bayesmix.inference.labels import are_in_asked_order
from bayesmix.inference.mixing import ESS_PER_CHAIN, RHAT_LIMIT
from bayesmix.inference.records import Estimate, Sample
from bayesmix.results.by_date import occupancy
from bayesmix.results.checking.ties import repeated_value_checks, trap_check
from bayesmix.results.summaries import mode_table

_AT_THE_BOUND = 0.06
_EXPLOSIVE = 1.005  # a root that doubles an error in about 140 dates
_FEW_DRAWS = 100
_TIES = "Look for repeated values, such as stale prices; use fewer regimes, or share the scale."


def estimate_checks(estimate: Estimate) -> list[Check]:
    draws = estimate.draws
    effects = [] if estimate.search is None else _effects_check(draws)
    return [
        *repeated_value_checks(draws),
        *_recursion_check(draws),
        *_moving_average_check(draws),
        *_search_checks(estimate),
        *([] if estimate.search is None else _switching_checks(draws)),
        *_regime_check(draws),
        *_order_check(draws),
        *effects,
    ]


def sample_checks(sample: Sample, own_priors: Container[str]) -> list[Check]:
    draws = sample.draws
    effects = _effects_check(draws)
    if "coef" in own_priors:  # the user has said what to believe
        effects = [check._replace(status="caution") for check in effects]
    return [
        *repeated_value_checks(draws),
        *_moving_average_check(draws),
        *_sampler_checks(sample),
        *_regime_check(draws),
        *_order_check(draws),
        *effects,
    ]


def _search_checks(estimate: Estimate) -> list[Check]:
    search, spec = estimate.search, estimate.draws.spec
    if search is None:
        return []
    checks = [Check("convergence", "ok", f"The search converged in {len(search.trace) - 1} iterations.")]
    if not search.converged[0]:
        finding = f"The search stopped after {len(search.trace) - 1} iterations without converging."
        checks = [Check("convergence", "problem", finding, "Raise max_iterations, or use a smaller model.")]
    for name in spec.emission.barely_finite(estimate.draws.values, _AT_THE_BOUND):
        finding = f"{name} is at its lower bound, where the variance that the model describes barely exists."
        checks.append(Check("tails", "problem", finding, f'Use the posterior, shared=["{name}"], or fewer regimes.'))
    if spec.k == 1:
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


def _recursion_check(draws: Draws) -> list[Check]:
    run, variance = draws.likelihood(), draws.spec.variance
    run.run(draws.thetas[0])
    if not variance.unstable(run):
        return []
    finding = (
        f"The {variance.name.upper()} recursion is unstable: it magnifies its own errors, "
        "so its forecasts can run away."
    )
    return [Check("recursion", "problem", finding, 'Use the posterior, variance="gjr", or more data.')]


def _moving_average_check(draws: Draws) -> list[Check]:
    """One that is not invertible can suit the dates fitted, and then run away in `update`."""
    if not draws.spec.mean.ma:
        return []
    root = np.abs(np.roots([1.0, *np.median(draws.blocks.ma, axis=0)])).max(initial=0.0)
    if root < _EXPLOSIVE:
        return []
    finding = f"The moving average is not invertible: it multiplies its errors by {root:.3f} at each date."
    return [Check("moving average", "problem", finding, "Use fewer differences or a lower order.")]


def _switching_checks(draws: Draws) -> list[Check]:
    run = draws.on(draws.data.training()).likelihood()
    run.run(draws.thetas[0], smooth=True)
    return draws.spec.switching.checks(run)


def _effects_check(draws: Draws) -> list[Check]:
    if not (unseen := unseen_in(draws)):
        return []
    names, labels = draws.data.regressors.names, regime_index(draws.spec)
    effects = [f"{names[i]!r}{'' if regime is None else f' in regime {labels[regime]}'}" for regime, i in unseen]
    finding = (
        f"The data do not identify the effect of {', '.join(effects[:6])}: on the regime's dates the regressor "
        "hardly varies, apart from the other terms. A forecast that changes it there rests on a guess."
    )
    advice = 'Use shared=["coef"], or drop the regressor.' if unseen[0].regime is not None else "Drop the regressor."
    return [Check("effects", "problem", finding, advice)]


def _order_check(draws: Draws) -> list[Check]:
    if not (share := 1 - are_in_asked_order(draws).mean()):
        return []
    where = "" if len(draws) == 1 else f" in {100 * share:.2g}% of the draws"
    finding = (
        f"The regimes are not in the order of {draws.spec.sort_by}{where}: the fixed entries keep them from swapping."
    )
    return [Check("order", "problem" if share > 0.05 else "caution", finding, "Sort by something else, or fix less.")]


def _regime_check(draws: Draws) -> list[Check]:
    layout = draws.layout
    if layout.k == 1:
        return []
    (counts, scales), labels = occupancy(draws), regime_index(draws.spec)
    states, typical = regime_states(layout, counts, scales), typical_scale(counts, scales)
    for regime, state in enumerate(states):
        if state == COLLAPSED or scales[regime] < 0.05 * typical:
            finding = (
                f"Regime {labels[regime]} has collapsed or nearly so: it holds {counts[regime]:.0f} dates, "
                f"at {scales[regime] / typical:.1e} times the usual scale."
            )
            return [Check("regimes", "problem", finding, _TIES)]
        if state == SMALL:
            finding = f"Regime {labels[regime]} is nearly empty: it holds {counts[regime]:.1f} dates."
            return [Check("regimes", "problem", finding, 'Use fewer regimes, or dist="t" if it is there for outliers.')]
    blocks = draws.blocks
    own = np.concatenate([blocks.mean.reshape(*blocks.scales.shape[:2], -1), blocks.scales, blocks.shapes], axis=2)
    for i, j in zip(*np.triu_indices(layout.k, 1), strict=True):
        if layout.spec.laws[i] == layout.spec.laws[j] and np.abs(own[:, i] - own[:, j]).max() < 1e-3:
            finding = f"Regimes {labels[i]} and {labels[j]} are the same."
            return [Check("regimes", "problem", finding, "Use fewer regimes.")]
    return [Check("regimes", "ok", f"No regime is empty or collapsed; the smallest holds {counts.min():.0f} dates.")]


def _sampler_checks(sample: Sample) -> list[Check]:
    run, chains = sample.worst, sample.chains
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
    if (kept := len(sample.draws)) < run.total:
        finding = f"These checks are of all {run.total:,} draws, of which {kept:,} were kept."
        advice = "So few give rough quantiles." if kept < _FEW_DRAWS else ""
        checks.append(Check("thinning", "caution" if advice else "ok", finding, advice))
    failed = any(check.status == "problem" for check in checks)
    checks.append(_mode_check(mode_table(sample).loc["share"], agree=run.r_hat < RHAT_LIMIT))
    return [*trap_check(sample.draws), *checks] if failed else checks


def _mode_check(shares: pd.Series, *, agree: bool) -> Check:
    if len(shares) == 1:
        return Check("modes", "ok", "The draws lie in one mode.")
    finding = f"The posterior has several modes, with {', '.join(f'{share:.0%}' for share in shares)} of the draws."
    if agree:
        advice = "Forecasts weigh them rightly, but a parameter's mean may lie between them: see modes()."
        return Check("modes", "caution", finding, advice)
    advice = "The chains did not move freely between them, so those shares are not probabilities. See modes()."
    return Check("modes", "problem", finding, advice)

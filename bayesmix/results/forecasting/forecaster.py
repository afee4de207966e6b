"""From draws to their `Outlook`."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from bayesmix.arrays import Array, DatesLike, ExogLike, Seed
from bayesmix.core.draws import Draws, spread_evenly
from bayesmix.core.labelled import regime_index
from bayesmix.core.paths import Inputs, Paths, check_size, reach_of
from bayesmix.data.differences import undifferenced
from bayesmix.data.future import future_steps
from bayesmix.results.forecasting.first_steps import Untransformed, on_given_scale
from bayesmix.results.forecasting.given_scale import NO_MOMENTS, given_moments, with_moments
from bayesmix.results.forecasting.imputation import Imputation
from bayesmix.results.forecasting.mixture import Components, Mixture
from bayesmix.results.forecasting.moments import DrawMoments, Moments, forecast_moments, moments_by_draw
from bayesmix.results.forecasting.origin import origin_after, origin_within
from bayesmix.results.forecasting.outlook import Outlook, Regimes, seed_from
from bayesmix.results.forecasting.runaway import runaway_notes
from bayesmix.results.forecasting.scenario import Scenario, read_scenario, scenario_note
from bayesmix.results.forecasting.setting import Setting

_DRAWS_IN_A_BATCH = 50  # batches of paths are only compared with one another, for which these are enough
_PATHS_FOR_A_PAST = 10  # in one draw's own forecast


def forecast(
    draws: Draws, chains: int, h: int, exog: ExogLike | None, seed: Seed, paths: int, dates: DatesLike | None,
    regime: Scenario | None,
) -> Outlook:  # fmt: skip
    spec, data, rng = draws.spec, draws.data, np.random.default_rng(seed)
    h, paths = check_size(h, paths, draws.layout.series)
    labels, rows = future_steps(data, h, dates, exog)
    inputs, imputation = Inputs(rows, data.feed), Imputation(draws, reach_of(draws.layout, data))
    spec.variance.require_regressors(inputs.side[:, : len(spec.side.variance)])
    setting, assumed = _setting(imputation, inputs, paths, rng), list(imputation.notes if imputation.needed else ())
    if regime is not None:
        scenario = read_scenario(spec, regime, h)
        assumed.append(scenario_note(setting, scenario))
        if spec.k > 1:
            setting = replace(setting, scenario=scenario)
    return from_setting(draws, chains, setting, paths, rng, labels, tuple(assumed))


def from_setting(
    draws: Draws, chains: int, setting: Setting, paths: int, rng: np.random.Generator, labels: pd.Index | None,
    assumed: tuple[str, ...], moments: Moments | None = None,
) -> Outlook:  # fmt: skip
    """The `moments` need not be found again if they are given."""
    simulated = setting.simulate(paths, rng)
    outlook = _outlook(setting, simulated, moments)
    source = _Source(draws, setting, chains, _first_step(setting), seed_from(simulated.values))
    notes = (*assumed, *_notes(setting, simulated), *outlook.notes)
    first_step = on_given_scale(source.first_step, draws.data.transform)
    return replace(outlook, dates=labels, first_step=first_step, notes=notes, source=source)


def _setting(imputation: Imputation, inputs: Inputs, paths: int, rng: np.random.Generator) -> Setting:
    draws, data, reach = imputation.draws, imputation.draws.data, imputation.reach
    if not imputation.needed:
        before = np.broadcast_to(data.latest_levels, (len(draws), *data.latest_levels.shape))
        return Setting(draws.layout, data, draws.thetas, origin_within(draws, reach, inputs), inputs, reach, before)
    draws, pasts = imputation.drawn(imputation.versions_for(paths), rng)
    inputs = pasts.known_to(inputs)
    origin = origin_after(draws, pasts, reach, inputs)
    return Setting(draws.layout, data, draws.thetas, origin, inputs, reach, pasts.before.copy(), imputed=True)


@dataclass(frozen=True, eq=False)
class _Source:
    draws: Draws
    setting: Setting
    chains: int
    first_step: Mixture
    seed: int

    def __len__(self) -> int:
        return len(self.draws)

    def moments(self) -> DrawMoments:
        if self.setting.imputed or not self.draws.data.transform.linear:
            return DrawMoments(None)
        return moments_by_draw(self.setting)

    def outlook(self, draw: int, paths: int, rng: np.random.Generator) -> Outlook:
        setting = self.setting
        own = setting.at(slice(draw, draw + 1))
        if setting.imputed:  # its few pasts in the whole forecast would pass for a spread between the draws
            imputation = Imputation(self.draws.at([draw]), setting.reach)
            own = _setting(imputation, setting.inputs, -(-paths // _PATHS_FOR_A_PAST), rng)
            own = replace(own, scenario=setting.scenario)
        return _outlook(own, own.simulate(paths, rng))


def _outlook(setting: Setting, simulated: Paths, moments: Moments | None = None) -> Outlook:
    """Without dates or an exact first step, and with only the notes on its moments."""
    spec, data, shapes = setting.layout.spec, setting.data, setting.blocks.shapes
    outlook = Outlook(
        paths=data.transform.inverse(simulated.values),
        past=data.series,
        names=data.names,
        origin=data.series.index[-1],
        dates=None,
        vector=spec.vector,
        regimes=Regimes(regime_index(spec), setting.mean_shares(simulated), simulated.regimes),
        moments_from=partial(_moments, setting, simulated, moments),
        first_step=None,
        simulated_moments=moments is None and (setting.imputed or setting.expected_variances() is None),
        light_tails=all(spec.laws[i].has_exponential_moments(*shapes[:, i].T) for i in setting.regimes_met),
        transform=data.transform,
        imputations=len(setting) * setting.imputed,
    )
    if data.transform.linear:
        return outlook
    reported = with_moments(setting, outlook.paths)
    moments_from = partial(_given_moments, setting, outlook.paths, reported)
    notes = () if reported.all() else (NO_MOMENTS,)
    return replace(outlook, moments_from=moments_from, notes=notes, simulated_moments=True, light_tails=False)


def _notes(setting: Setting, paths: Paths) -> tuple[str, ...]:
    spec, data, ceiling = setting.layout.spec, setting.data, setting.reach.greatest
    sds = spec.emission.law_moments(setting.blocks.shapes)[1]
    heavy = bool(np.isinf(sds[:, setting.regimes_met]).any())
    notes = runaway_notes(paths.values, data.levels, heavy=heavy) + spec.switching.forecast_notes
    if np.isfinite(ceiling) and (reached := (paths.variances >= ceiling).any(axis=1)).any():
        for name, scale, held in zip(data.names, data.units.scale, np.ravel(reached.mean(axis=0)), strict=True):
            which = f"the sd{f' of {name}' * spec.vector} was held at {np.sqrt(ceiling) * scale:.3g}"
            notes += (f"In {100 * held:.2g}% of the paths {which}, a ceiling set by the data.",) if held else ()
    return notes


def _in_batch(setting: Setting, batch: slice) -> Setting:
    """Batches share their parameters, so that they differ by chance alone. Imputed pasts are part of that chance."""
    if setting.imputed and len(setting.thetas[batch]):
        return setting.at(batch)
    return setting.at(spread_evenly(len(setting), _DRAWS_IN_A_BATCH))


def _given_moments(setting: Setting, paths: Array, reported: Array, batch: slice | None) -> Moments:
    if batch is not None:
        setting, paths = _in_batch(setting, batch), paths[batch] if len(paths[batch]) else paths
    return given_moments(Untransformed(_first_step(setting), setting.data.transform), paths, reported)


def _moments(setting: Setting, paths: Paths, known: Moments | None, batch: slice | None) -> Moments:
    if batch is None and known is not None:
        return known
    if batch is not None:
        setting = _in_batch(setting, batch)
        if len(paths.values[batch]):  # a member of a pool may have too few paths for every batch
            paths = Paths(*(array[batch] for array in paths))
    return forecast_moments(setting, paths)


def _first_step(setting: Setting) -> Mixture:
    spec, blocks, origin, data = setting.layout.spec, setting.blocks, setting.origin, setting.data
    span, weights = setting.layout.states // spec.k, setting.first_states / len(setting)
    shift, factors = spec.emission.law_variable(blocks.shapes)[0], setting.first_factors()
    unchanged = undifferenced(np.zeros((len(setting), 1, setting.layout.series)), setting.before)[:, 0]
    moving_average, regressors = (blocks.ma * origin.errors).sum(axis=1), setting.inputs.regressors[0]
    draw, histories = np.divmod(np.arange(len(setting) * span), span)
    groups = []
    for regime, law in enumerate(spec.laws):
        states, factor = regime * span + histories, factors[draw, regime]
        intercept, ar, coef = np.split(blocks.mean[draw, regime], [1, 1 + origin.lags.shape[-1]], axis=-1)
        lags = spec.mean.state_lags(blocks, draw, states, origin.lags_of(draw))
        mean = intercept[..., 0] + np.einsum("nic,nc->ni", ar, lags) + coef @ regressors + moving_average[draw, None]
        location = unchanged[draw] + data.to_user(mean - shift[draw, regime, None] * factor[:, :, 0])
        scale: Array = factor * data.units.scale[:, None]
        a, b = blocks.shapes[draw, regime].T
        groups.append(Components(law, weights[draw, states], location, scale, a, b, draw))
    return Mixture(groups)

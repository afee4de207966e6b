"""From draws to their `Outlook`."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bayesmix.arrays import Array, DatesLike, ExogLike, Seed
from bayesmix.core.draws import Draws, spread_evenly
from bayesmix.core.labelled import regime_index
from bayesmix.core.paths import Inputs, Paths, check_size, reach_of
from bayesmix.data.future import future_steps
from bayesmix.results.forecasting.mixture import Components, Mixture
from bayesmix.results.forecasting.moments import DrawMoments, Moments, forecast_moments, moments_by_draw
from bayesmix.results.forecasting.origin import origin_within
from bayesmix.results.forecasting.outlook import Outlook, Regimes, seed_from
from bayesmix.results.forecasting.runaway import runaway_notes
from bayesmix.results.forecasting.scenario import Scenario, read_scenario, scenario_note
from bayesmix.results.forecasting.setting import Setting

_DRAWS_IN_A_BATCH = 50  # batches of paths are only compared with one another, for which these are enough


def forecast(
    draws: Draws, chains: int, h: int, exog: ExogLike | None, seed: Seed, paths: int, dates: DatesLike | None,
    regime: Scenario | None,
) -> Outlook:  # fmt: skip
    spec, data = draws.spec, draws.data
    h, paths = check_size(h, paths, draws.layout.series)
    labels, rows = future_steps(data, h, dates, exog)
    inputs, reach = Inputs(rows, data.feed), reach_of(draws.layout, data)
    spec.variance.require_regressors(inputs.side[:, : len(spec.side.variance)])
    setting = Setting(draws.layout, data, draws.thetas, origin_within(draws, reach, inputs), inputs, reach)
    assumed = []
    if regime is not None:
        scenario = read_scenario(spec, regime, h)
        assumed.append(scenario_note(setting, scenario))
        if spec.k > 1:
            setting = replace(setting, scenario=scenario)
    simulated = setting.simulate(paths, np.random.default_rng(seed))
    source = _Source(setting, chains, _first_step(setting), seed_from(simulated.values))
    notes = (*assumed, *_notes(setting, simulated))
    return replace(_outlook(setting, simulated), dates=labels, first_step=source.first_step, notes=notes, source=source)


@dataclass(frozen=True, eq=False)
class _Source:
    setting: Setting
    chains: int
    first_step: Mixture
    seed: int

    def __len__(self) -> int:
        return len(self.setting)

    def moments(self) -> DrawMoments:
        return moments_by_draw(self.setting)

    def outlook(self, draw: int, paths: int, rng: np.random.Generator) -> Outlook:
        own = self.setting.at(slice(draw, draw + 1))
        return _outlook(own, own.simulate(paths, rng))


def _outlook(setting: Setting, simulated: Paths) -> Outlook:
    """Without dates, notes or an exact first step."""
    spec, data, shapes = setting.layout.spec, setting.data, setting.blocks.shapes
    return Outlook(
        paths=simulated.values,
        past=data.series,
        names=data.names,
        origin=data.series.index[-1],
        dates=None,
        vector=spec.vector,
        regimes=Regimes(regime_index(spec), setting.mean_shares(simulated), simulated.regimes),
        moments_from=partial(_moments, setting, simulated),
        first_step=None,
        simulated_moments=setting.expected_variances() is None,
        light_tails=all(spec.laws[i].has_exponential_moments(*shapes[:, i].T) for i in setting.regimes_met),
    )


def _notes(setting: Setting, paths: Paths) -> tuple[str, ...]:
    spec, data, ceiling = setting.layout.spec, setting.data, setting.reach.greatest
    sds = spec.emission.law_moments(setting.blocks.shapes)[1]
    heavy = bool(np.isinf(sds[:, setting.regimes_met]).any())
    notes = runaway_notes(paths.values, data.series.values, heavy=heavy) + spec.switching.forecast_notes
    if np.isfinite(ceiling) and (reached := (paths.variances >= ceiling).any(axis=1)).any():
        for name, scale, held in zip(data.names, data.units.scale, np.ravel(reached.mean(axis=0)), strict=True):
            which = f"the sd{f' of {name}' * spec.vector} was held at {np.sqrt(ceiling) * scale:.3g}"
            notes += (f"In {100 * held:.2g}% of the paths {which}, a ceiling set by the data.",) if held else ()
    return notes


def _moments(setting: Setting, paths: Paths, batch: slice | None) -> Moments:
    if batch is not None:
        setting = setting.at(spread_evenly(len(setting), _DRAWS_IN_A_BATCH))
        if len(paths.values[batch]):  # a member of a pool may have too few paths for every batch
            paths = Paths(*(array[batch] for array in paths))
    return forecast_moments(setting, paths)


def _first_step(setting: Setting) -> Mixture:
    spec, blocks, origin, data = setting.layout.spec, setting.blocks, setting.origin, setting.data
    span, weights = setting.layout.states // spec.k, setting.first_states / len(setting)
    shift, stretch = spec.emission.law_variable(blocks.shapes)
    factors = spec.variance.factors_at(blocks.scales, origin.variances) / stretch[..., None, None]
    moving_average, regressors = (blocks.ma * origin.errors).sum(axis=1), setting.inputs.regressors[0]
    draw, histories = np.divmod(np.arange(len(setting) * span), span)
    groups = []
    for regime, law in enumerate(spec.laws):
        states, factor = regime * span + histories, factors[draw, regime]
        intercept, ar, coef = np.split(blocks.mean[draw, regime], [1, 1 + len(origin.lags)], axis=-1)
        lags = spec.mean.state_lags(blocks, draw, states, origin.lags)
        mean = intercept[..., 0] + np.einsum("nic,nc->ni", ar, lags) + coef @ regressors + moving_average[draw, None]
        location = data.to_user(mean - shift[draw, regime, None] * factor[:, :, 0])
        scale: Array = factor * data.units.scale[:, None]
        a, b = blocks.shapes[draw, regime].T
        groups.append(Components(law, weights[draw, states], location, scale, a, b, draw))
    return Mixture(groups)

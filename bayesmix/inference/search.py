"""The global search for the maximum likelihood: many short runs, of which the best are finished."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import cycle, islice

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.layout import Layout
from bayesmix.core.likelihood import Likelihood
from bayesmix.core.specification import Specification
from bayesmix.inference.collapse import COLLAPSED, CONSTANT, FINE, SMALL, UNSTABLE, states_at
from bayesmix.inference.nesting import embeddings
from bayesmix.inference.starts import Starts
from bayesmix.kernels import bfgs, em
from bayesmix.kernels.space import FREE, LOG, constrain, unconstrain

_SAME_OPTIMUM = 0.02  # log points
_OUT_OF_REACH = 20.0  # log points behind the leader after the short run
_WITHIN_REACH = 3.0  # log points that the held entries may yet make up
_HANDICAP = {FINE: 0.0, CONSTANT: 0.0, SMALL: 10.0, UNSTABLE: 1e4, COLLAPSED: np.inf}  # log points to make up


@dataclass
class Run:
    """One start on its way up."""

    u: Array
    trace: list[float] = field(default_factory=list)
    em_steps: int = 0
    converged: bool = False
    state: str = FINE
    starts: int = 1  # how many reached this point

    @property
    def loglik(self) -> float:
        return self.trace[-1]

    @property
    def merit(self) -> float:
        return self.loglik - _HANDICAP[self.state]


@dataclass(frozen=True)
class Effort:
    starts: int | None = None
    max_iterations: int = 2000
    tolerance: float = 1e-7

    def starts_for(self, layout: Layout) -> int:
        spec = layout.spec
        return spec.switching.starts(spec.emission.starts) if self.starts is None else self.starts


class Search:
    def __init__(
        self, likelihood: Likelihood, effort: Effort, tick: Callable[[], None],
        solved: dict[Specification, Array] | None = None,
    ) -> None:  # fmt: skip
        self.solved = {} if solved is None else solved  # the best `flat` of each nested model on these dates
        self.likelihood, self.layout, self.effort, self.tick = likelihood, likelihood.layout, effort, tick
        self.spec, self.ascent = self.layout.spec, self.layout.spec.ascent

    def optima(self, seed: int, given: Iterable[Array] = (), nested_given: bool = False) -> list[Run]:
        """The distinct optima, best first, with the collapsed ones last."""
        given, n, k = list(given), self.effort.starts_for(self.layout), self.layout.k
        if n > 1 and self.likelihood.dates > self.spec.switching.longest_searched:
            return self._from_excerpt(seed, given)
        starts = Starts(self.likelihood, np.random.default_rng([seed, k]))
        switches = n > 0 and k > 1
        nested = self._nested(self.spec.smaller(), seed) if switches and not nested_given else []
        if n > 0:
            given += [flat for simpler in self.spec.simpler() for flat in self._nested(simpler, seed)]
        varied = [starts.vary(flat) for flat in nested + given for _ in range(2)] if switches else []
        runs = self._explore([*islice(starts, n), *varied, *(starts.special() if n else [])], max(n // 3, 3))
        runs += self._explore(given + self.spec.switching.worth_climbing(nested), len(given) + k)
        if switches:
            self._look_around(runs, starts, n)
        if n > 1 and runs:
            self._try_alternatives(runs, starts.rng)
        return self._conclude(runs, given + nested, 4)

    def _from_excerpt(self, seed: int, given: list[Array]) -> list[Run]:
        found = Search(self.likelihood.excerpt(), self.effort, self.tick).optima(seed)
        leaders = [run for run in found[:3] if run.merit > found[0].merit - 10] or found[:1]
        flats = [self.flat(run) for run in leaders]
        return self._conclude([self._begin(flat, 1e-8) for flat in flats + given], given, 3)

    def _look_around(self, runs: list[Run], starts: Starts, n: int) -> None:
        """Add runs from near the best, for as long as that pays."""
        for _ in range(3):
            leaders = [run for run in _distinct(runs, merge=False)[:3] if run.state != COLLAPSED]
            if not leaders:
                return
            neighbours = [starts.vary(self.flat(leaders[i % len(leaders)])) for i in range(n // 4)]
            around = self._explore(neighbours, n // 8)
            runs += around
            if all(run.merit < leaders[0].merit + _SAME_OPTIMUM for run in around):
                return

    def _try_alternatives(self, runs: list[Run], rng: np.random.Generator) -> None:
        """Restart a few entries of the best run at a time, and add whatever beats it.

        The combinations of several series' optima are too many for whole starts to try.
        """
        alternatives = list(self.spec.variance.alternatives(self.layout.series, rng))
        best, untried = _distinct(runs, merge=False)[0], len(alternatives)
        if alternatives:
            self._climb(best, 200, 1e-4)
            self._judge(best)
        for changes in islice(cycle(alternatives), 3 * len(alternatives)):
            run, untried = self._restarted(best, changes), untried - 1
            if run is not None and self._judge(run).merit > best.merit + _SAME_OPTIMUM:
                best, untried = run, len(alternatives)
                runs.append(run)
            if not untried:
                return

    def _restarted(self, best: Run, changes: Values) -> Run | None:
        """The changed entries climb alone at first. None if they come back, or stay far behind."""
        new = np.full(self.layout.size, np.nan)
        for name, value in changes.items():
            new[self.layout.entries[name]] = value
        kept = np.isnan(new)
        run = Run(np.where(kept, best.u, unconstrain(self.layout.space, np.where(kept, self.flat(best), new), 1e-4)))
        self._climb(run, 50, 1e-3, kept)
        if not run.loglik > best.loglik - _WITHIN_REACH or abs(run.loglik - best.loglik) < _SAME_OPTIMUM:
            return None
        self._climb(run, 200, 1e-4)
        return run

    def flat(self, run: Run) -> Array:
        return constrain(self.layout.space, run.u)

    def _nested(self, spec: Specification, seed: int) -> list[Array]:
        """The best fit of a model that this one contains, written as this one."""
        source = self.layout.for_spec(spec)
        if spec not in self.solved:
            smaller = Search(self.likelihood.with_layout(source), self.effort, self.tick, self.solved)
            self.solved[spec] = smaller.flat(smaller.optima(seed)[0])
        flat = self.solved[spec]
        transition = source.blocks(source.expand(flat)).transition
        found = embeddings(self.layout, source, source.split(flat), transition, standardised=True)
        return [self.layout.flatten(values) for values in found]

    def _begin(self, flat: Array, margin: float) -> Run:
        run = Run(unconstrain(self.layout.space, flat, margin))
        run.trace.append(self.likelihood.run(self.layout.expand(self.flat(run))))
        return run

    def _explore(self, flats: list[Array], keep: int) -> list[Run]:
        """Give every start a short run, and continue the best `keep` that are distinct and do not collapse."""
        runs = []
        for flat in flats:
            run = Run(unconstrain(self.layout.space, self.layout.admitted(flat), 1e-4))
            if self.ascent.em_steps:
                self._em(run, self.ascent.em_steps)
            self._climb(run, self.ascent.quasi_newton_steps, 1e-2)
            self.tick()
            if np.isfinite(run.loglik):
                runs.append(run)
        kept: list[Run] = []
        paused = np.inf  # where the last run that was continued had paused
        for run in sorted(runs, key=lambda run: -run.loglik):
            fine = [other.loglik for other in kept if other.state == FINE]
            if paused - run.loglik < _SAME_OPTIMUM and kept[-1].loglik - paused < _SAME_OPTIMUM:
                kept[-1].starts += 1  # it has arrived at the same optimum, so its place goes to another
                continue
            if len(fine) >= keep or (len(fine) > keep // 2 and run.loglik < max(fine) - _OUT_OF_REACH):
                break
            paused = run.loglik
            if self.layout.k > 1:
                self._climb(run, 200, 1e-4)
            kept.append(self._judge(run))
        return kept

    def _conclude(self, runs: list[Run], fallbacks: list[Array], finish: int) -> list[Run]:
        """Finish the leaders. A fallback is taken as it is if nothing beat it, so a nested model is a floor."""
        runs, finished = _distinct(runs), 0
        for run in runs:
            if finished < finish and run.state != COLLAPSED:
                self._climb(run, self.effort.max_iterations, self.effort.tolerance)
                finished += self._judge(run).state == FINE
        for flat in fallbacks:
            floor = self._begin(flat, 0.0)
            if np.isfinite(floor.loglik) and all(floor.loglik > run.merit + 1e-6 for run in runs):
                climbed = Run(floor.u.copy(), floor.trace.copy(), starts=0)
                self._climb(climbed, self.effort.max_iterations, self.effort.tolerance)
                floor.converged, floor.starts = climbed.loglik < floor.loglik + 1e-3, 0
                runs += [self._judge(climbed)] if self._judge(climbed).state == FINE else [climbed, self._judge(floor)]
        runs = _distinct(runs)
        unstable = [self.flat(run) for run in runs if run.state == UNSTABLE and run.loglik >= runs[0].loglik]
        return _distinct(runs + self._steadied(unstable[:2] + fallbacks)) if unstable else runs

    def _steadied(self, flats: list[Array]) -> list[Run]:
        """Climbs from the stable points that the variance finds near these.

        The law's shapes start afresh: one that an unstable climb left at its bound has no gradient to bring it back.
        """
        layout, runs = self.layout, []
        for flat in flats:
            near = layout.split(flat)
            for shape in self.spec.emission.shapes:
                near[shape.name] = np.full_like(near[shape.name], shape.start)
            for values, masks in self.spec.variance.steadied(near):
                held = np.concatenate([layout.entries[name][mask] for name, mask in masks.items()])
                runs.append(Run(unconstrain(layout.space, layout.flatten(values), 1e-8), starts=0))
                self._climb(runs[-1], self.effort.max_iterations, self.effort.tolerance, held)
        return [self._judge(run) for run in runs if np.isfinite(run.loglik)]

    def _room(self, run: Run, steps: int) -> Array:
        left = self.effort.max_iterations - max(len(run.trace) - 1, 0)
        return np.empty(1 + max(min(steps, left), 0))

    def _em(self, run: Run, steps: int) -> None:
        trace = self._room(run, steps)
        length = em.iterate(self.likelihood.problem, run.u, 1e-3, trace)
        run.trace += trace[bool(run.trace) : length].tolist()
        run.em_steps += length - 1

    def _climb(self, run: Run, steps: int, tolerance: float, held: Array | None = None) -> None:
        trace, variances = self._room(run, steps), self._variances.copy()
        if held is not None:
            variances[held] = 0.0  # BFGS never moves along a direction that starts with no variance
        length, run.converged = bfgs.climb(self.likelihood.problem, run.u, variances, tolerance, trace)
        run.trace += trace[bool(run.trace) : length].tolist()

    def _judge(self, run: Run) -> Run:
        theta = self.layout.expand(self.flat(run))
        self.likelihood.run(theta)
        states = [UNSTABLE if self.spec.variance.unstable(self.likelihood) else FINE]
        if self.layout.k > 1:
            states += states_at(self.likelihood, theta)
        run.state = max(states, key=list(_HANDICAP).index)
        return run

    @cached_property
    def _variances(self) -> Array:
        """Rough sampling variances of the optimiser's coordinates."""
        layout, space = self.layout, self.layout.space
        variances = np.where(space.kind == FREE, 2.0, 0.5)
        logged = space.kind == LOG
        variances[logged] = 1.0 / np.log(space.bounds[logged, 1] / space.bounds[logged, 0]) ** 2
        for name, parameter in layout.parameters.items():
            variances[layout.entries[name]] *= parameter.looseness
        at = np.arange(layout.offsets[0], layout.offsets[1])
        squares, used = np.resize((self.likelihood.x[layout.rows.mean] ** 2).mean(axis=1), len(at)), space.sign[at] != 0
        variances[space.gather[at[used]]] = 1 / squares[used].clip(1e-3)
        return variances * layout.k / self.likelihood.dates


def _distinct(runs: list[Run], *, merge: bool = True) -> list[Run]:
    """The best of each group of runs that ended at the same height; `merge` credits it with the group's starts."""
    kept: list[Run] = []
    for run in sorted(runs, key=lambda run: (-run.merit, -run.loglik)):
        if kept and kept[-1].state == run.state and kept[-1].loglik - run.loglik < _SAME_OPTIMUM:
            if merge:
                if run.converged and not kept[-1].converged and kept[-1].loglik - run.loglik < 1e-6:
                    kept[-1].converged = True
                kept[-1].starts += run.starts
        else:
            kept.append(run)
    return kept

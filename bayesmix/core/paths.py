"""Simulated paths, in standardised units. Forecasts, `simulate` and predictive checks all come from here."""

from typing import NamedTuple

import numpy as np

from bayesmix import limits
from bayesmix.arrays import Array
from bayesmix.core.layout import Layout
from bayesmix.core.protocols.switching import categorical
from bayesmix.core.protocols.variance import UNBOUNDED, Reach
from bayesmix.data.prepared import Data
from bayesmix.errors import whole_number
from bayesmix.kernels.simulation import Route, draw_regimes


class Origin(NamedTuple):
    """All that each draw of the parameters needs to know of the past to take its next step."""

    lags: Array  # (lag and series), latest first; after a first axis of draws, if they differ
    errors: Array  # (draw, lag), latest first
    variances: Array  # (draw, regime, carried): see `Variance.carried`
    states: Array  # (draw, state): the next probabilities

    def lags_of(self, draws: slice | Array) -> Array:
        return self.lags if self.lags.ndim == 1 else self.lags[draws]

    def at(self, draws: slice | Array) -> "Origin":
        return Origin(self.lags_of(draws), self.errors[draws], self.variances[draws], self.states[draws])


class Paths(NamedTuple):
    values: Array  # (path, step, series)
    regimes: Array  # (path, step)
    variances: Array  # (path, step[, series]): the variance recursion's value in the regime in force


class Course(NamedTuple):
    """The regimes that paths are to follow."""

    draw: Array  # (path,): the draw of the parameters that each belongs to
    first_states: Array  # (path,)
    regimes: Array  # (path, step)
    uniforms: Array  # see `Switching.uniforms`


class Inputs(NamedTuple):
    """What the steps are given, standardised."""

    rows: Array  # (step, row): the mean's regressors, then the side
    feed: Array  # see `Route` in kernels/simulation.py

    @classmethod
    def of(cls, layout: Layout, x: Array, feed: Array) -> "Inputs":
        """Those of a design."""
        return cls(x[layout.columns - layout.regressors : layout.rows.side.stop].T, feed)

    @property
    def regressors(self) -> Array:
        return self.rows[:, : self.rows.shape[1] - len(self.feed)]

    @property
    def side(self) -> Array:
        return self.rows[:, self.rows.shape[1] - len(self.feed) :]

    def drivers(self, layout: Layout) -> Array:
        return self.side[:, len(layout.spec.side.variance) :]


def onward_course(
    layout: Layout, thetas: Array, origin: Origin, steps: int, paths: int, rng: np.random.Generator
) -> Course:
    """Regimes from the origin on, with the paths shared evenly among the draws."""
    draw = np.arange(paths) * len(thetas) // paths
    first_states = categorical(origin.states[draw], rng)
    first_regimes = first_states // (layout.states // layout.k)
    transitions = np.ascontiguousarray(layout.blocks(thetas).transition)
    regimes = draw_regimes(transitions, draw, first_regimes, rng.random((paths, steps)))
    return Course(draw, first_states, regimes, layout.spec.switching.uniforms(regimes.shape, rng))


def given_course(states: Array, regimes: Array, paths: int, rng: np.random.Generator) -> Course:
    """The same regimes for every path. Only its first state is drawn, from these (draw, state) probabilities."""
    draw = np.arange(paths) * len(states) // paths
    return Course(draw, categorical(states[draw], rng), np.tile(regimes, (paths, 1)), np.empty((0, 0)))


def walk(
    layout: Layout,
    thetas: Array,
    origin: Origin,
    course: Course,
    inputs: Inputs,
    rng: np.random.Generator,
    reach: Reach,
) -> Paths:
    """Values along the course: a step for each row of the inputs."""
    blocks, emission = layout.blocks(thetas), layout.spec.emission
    values = emission.innovations(blocks.shapes, course.draw, course.regimes, layout.series, rng)
    innovations = np.empty((layout.k, *course.uniforms.shape, layout.series))
    for regime in range(layout.k if course.uniforms.size else 0):
        always = np.full(course.regimes.shape, regime)
        innovations[regime] = emission.innovations(blocks.shapes, course.draw, always, layout.series, rng)
    route = Route(
        thetas=thetas,
        draw=course.draw,
        regimes=np.ascontiguousarray(course.regimes),
        uniforms=course.uniforms,
        innovations=innovations,
        regressors=np.array(inputs.regressors, order="C"),
        side=np.array(inputs.side, order="C"),
        feed=inputs.feed,
        lags=emission.mean.state_lags(blocks, course.draw, course.first_states, origin.lags_of(course.draw)),
        errors=np.ascontiguousarray(origin.errors[course.draw]),
        variances=np.ascontiguousarray(origin.variances),
        probabilities=origin.states.reshape(len(thetas), layout.k, -1).sum(axis=2),
        reach=(float(reach.least), float(reach.greatest), float(reach.largest_news)),
    )
    variances = np.empty((*course.regimes.shape, *emission.variance.tracked(layout.series)))
    emission.paths(layout.plan, route, values, variances)
    return Paths(values, route.regimes, variances)


def replicate(
    layout: Layout,
    thetas: Array,
    lags: Array,
    inputs: Inputs,
    backcast: Array,
    rng: np.random.Generator,
    burn_in: int = 0,
    reach: Reach = UNBOUNDED,
) -> Paths:
    """A whole series for each draw, started as the likelihood starts: one date for each row of the inputs."""
    blocks, spec = layout.blocks(thetas), layout.spec
    memory, dates = spec.mean.memory, len(inputs.rows)
    inputs = inputs._replace(rows=spec.mean.with_lead_in(inputs.rows, layout.sizes, burn_in))
    transitions = np.ascontiguousarray(spec.switching.moves_into(blocks, lags, inputs.drivers(layout)[0]))
    regimes = spec.switching.draw(transitions, dates, rng, lead_in=memory + burn_in)
    first_states = regimes[:, : memory + 1] @ layout.k ** np.arange(memory + 1)
    uniforms = spec.switching.uniforms((len(thetas), burn_in + dates), rng)
    course = Course(np.arange(len(thetas)), first_states, regimes[:, memory:], uniforms)
    errors, variances = np.zeros((len(thetas), spec.mean.ma)), spec.variance.first(blocks.scales, backcast)
    variances = spec.variance.with_regressors(blocks.scales, variances, inputs.side[0, : len(spec.side.variance)])
    origin = Origin(lags, errors, variances, spec.switching.initial(transitions))
    paths = walk(layout, thetas, origin, course, inputs, rng, reach)
    return Paths(*(array[:, burn_in:] for array in paths))


def replicate_design(
    layout: Layout, thetas: Array, x: Array, backcast: Array, feed: Array, rng: np.random.Generator, reach: Reach
) -> Paths:
    """`replicate` with the first lags and the inputs of a design."""
    lags = x[1 : layout.columns - layout.regressors, 0]
    return replicate(layout, thetas, lags, Inputs.of(layout, x, feed), backcast, rng, reach=reach)


def replicate_data(layout: Layout, thetas: Array, data: Data, rng: np.random.Generator) -> Paths:
    """`replicate` on the modelled dates."""
    return replicate_design(layout, thetas, data.x, data.backcast, data.feed, rng, reach_of(layout, data))


def reach_of(layout: Layout, data: Data) -> Reach:
    y, x, complete = data.y, data.x[layout.rows.mean], data.scored.all(axis=0)
    return layout.spec.variance.reach(*((y, x) if complete.all() else (y[:, complete], x[:, complete])))


def check_size(h: int, paths: int, series: int) -> tuple[int, int]:
    h, paths = whole_number("h", h, 1, limits.HORIZON), whole_number("paths", paths, 2)
    if h * paths * series > limits.FORECAST_VALUES:
        raise ValueError(
            f"{paths:,} paths of {h:,} steps hold {h * paths * series:,} values, past the limit of "
            f"{limits.FORECAST_VALUES:,}. Ask for fewer paths or steps."
        )
    return h, paths

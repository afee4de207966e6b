"""Simulated paths, in standardised units. Forecasts, `simulate` and predictive checks all come from here."""

from typing import NamedTuple

import numpy as np

from bayesmix import limits
from bayesmix.arrays import Array
from bayesmix.core.layout import Layout
from bayesmix.core.protocols.switching import categorical
from bayesmix.core.protocols.variance import UNBOUNDED, Reach
from bayesmix.errors import whole_number
from bayesmix.kernels.simulation import Route, draw_regimes


class Origin(NamedTuple):
    """All that each draw of the parameters needs to know of the past to take its next step."""

    lags: Array  # (lag and series), latest first
    errors: Array  # (draw, lag), latest first
    variances: Array  # (draw, regime): the variance recursions' next values
    states: Array  # (draw, state): the next probabilities

    def at(self, draws: slice | Array) -> "Origin":
        return Origin(self.lags, self.errors[draws], self.variances[draws], self.states[draws])


class Paths(NamedTuple):
    values: Array  # (path, step, series)
    regimes: Array  # (path, step)
    variances: Array  # (path, step): the variance recursion's value in the regime in force


class Course(NamedTuple):
    """The regimes that paths are to follow."""

    draw: Array  # (path,): the draw of the parameters that each belongs to
    first_states: Array  # (path,)
    regimes: Array  # (path, step)


def onward_course(
    layout: Layout, thetas: Array, origin: Origin, steps: int, paths: int, rng: np.random.Generator
) -> Course:
    """Regimes from the origin on, with the paths shared evenly among the draws."""
    draw = np.arange(paths) * len(thetas) // paths
    first_states = categorical(origin.states[draw], rng)
    first_regimes = first_states // (layout.states // layout.k)
    transitions = np.ascontiguousarray(layout.blocks(thetas).transition)
    return Course(draw, first_states, draw_regimes(transitions, draw, first_regimes, rng.random((paths, steps))))


def given_course(states: Array, regimes: Array, paths: int, rng: np.random.Generator) -> Course:
    """The same regimes for every path. Only its first state is drawn, from these (draw, state) probabilities."""
    draw = np.arange(paths) * len(states) // paths
    return Course(draw, categorical(states[draw], rng), np.tile(regimes, (paths, 1)))


def walk(
    layout: Layout,
    thetas: Array,
    origin: Origin,
    course: Course,
    regressors: Array,
    rng: np.random.Generator,
    reach: Reach,
) -> Paths:
    """Values along the course: a step for each row of `regressors`."""
    blocks, emission = layout.blocks(thetas), layout.spec.emission
    values = emission.innovations(blocks.shapes, course.draw, course.regimes, layout.series, rng)
    route = Route(
        thetas=thetas,
        draw=course.draw,
        regimes=np.ascontiguousarray(course.regimes),
        regressors=np.array(regressors, order="C"),
        lags=emission.mean.state_lags(blocks, course.draw, course.first_states, origin.lags),
        errors=np.ascontiguousarray(origin.errors[course.draw]),
        variances=np.ascontiguousarray(origin.variances),
        probabilities=origin.states.reshape(len(thetas), layout.k, -1).sum(axis=2),
        reach=(float(reach.least), float(reach.greatest), float(reach.largest_news)),
    )
    variances = np.empty(course.regimes.shape)
    emission.paths(layout.plan, route, values, variances)
    return Paths(values, course.regimes, variances)


def replicate(
    layout: Layout,
    thetas: Array,
    lags: Array,
    regressors: Array,
    backcast: float,
    rng: np.random.Generator,
    burn_in: int = 0,
    reach: Reach = UNBOUNDED,
) -> Paths:
    """A whole series for each draw, started as the likelihood starts: one date for each row of `regressors`."""
    blocks, spec = layout.blocks(thetas), layout.spec
    memory, transitions = spec.mean.memory, np.ascontiguousarray(blocks.transition)
    regimes = spec.switching.draw(transitions, len(regressors), rng, lead_in=memory + burn_in)
    first_states = regimes[:, : memory + 1] @ layout.k ** np.arange(memory + 1)
    course = Course(np.arange(len(thetas)), first_states, regimes[:, memory:])
    errors, variances = np.zeros((len(thetas), spec.mean.ma)), spec.variance.first(blocks.scales, backcast)
    origin = Origin(lags, errors, variances, spec.switching.initial(transitions))
    regressors = np.pad(regressors, ((burn_in, 0), (0, 0)), mode="mean")
    paths = walk(layout, thetas, origin, course, regressors, rng, reach)
    return Paths(*(array[:, burn_in:] for array in paths))


def replicate_design(
    layout: Layout, thetas: Array, x: Array, backcast: float, rng: np.random.Generator, reach: Reach = UNBOUNDED
) -> Paths:
    """`replicate` with the first lags and the regressors of a design."""
    split = layout.columns - layout.regressors
    return replicate(layout, thetas, x[1:split, 0], x[split:].T, backcast, rng, reach=reach)


def check_size(h: int, paths: int, series: int) -> tuple[int, int]:
    h, paths = whole_number("h", h, 1, limits.HORIZON), whole_number("paths", paths, 2)
    if h * paths * series > limits.FORECAST_VALUES:
        raise ValueError(
            f"{paths:,} paths of {h:,} steps hold {h * paths * series:,} values, past the limit of "
            f"{limits.FORECAST_VALUES:,}. Ask for fewer paths or steps."
        )
    return h, paths

"""Varied starting points for the search, as standardised `flat` vectors."""

from collections.abc import Iterator

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.layout import Layout
from bayesmix.core.likelihood import Likelihood
from bayesmix.core.protocols.switching import Regression
from bayesmix.kernels import em
from bayesmix.kernels.space import constrain, unconstrain


def _fit_in(layout: Layout, values: Values) -> Array:
    """`flat` from values by regime, averaging those that this model shares."""
    chosen = {name: value for name, value in values.items() if name in layout.parameters}
    for name, value in chosen.items():
        if layout.parameters[name].shared and len(value) > 1:
            chosen[name] = value.mean(axis=0, keepdims=True)
    return layout.flatten(chosen)


class Starts:
    """Each start divides the dates among the regimes in some way, and regresses within them.

    A model with no M-step of its own borrows that of its plain counterpart.
    """

    def __init__(self, likelihood: Likelihood, rng: np.random.Generator) -> None:
        self.layout, self.spec, self.rng = likelihood.layout, likelihood.layout.spec, rng
        (y, x), used = likelihood.regression(), self.spec.mean.used_columns(self.layout.sizes)
        self.given = Regression(
            y, x if used.all() else x[used], self.spec.shared, likelihood.x[likelihood.rows.drivers]
        )
        self.complete = likelihood.scored.all(axis=0)
        self.plain = likelihood
        if (counterpart := self.spec.counterpart()) is not self.spec:
            self.plain = likelihood.with_layout(self.layout.for_spec(counterpart))

    def __iter__(self) -> Iterator[Array]:
        for number, shares in enumerate(self.spec.switching.divisions(self.given, self.rng)):
            yield self._start(shares, number)

    def special(self) -> list[Array]:
        """Those that something in this series calls for."""
        divisions = self.spec.switching.special_divisions(self.given, self.rng)
        return [self._start(shares, number) for number, shares in divisions]

    def _start(self, shares: Array, number: int) -> Array:
        plain = self.plain.layout
        unit_scales = plain.spec.variance.start(np.ones(1), plain.series, 0, self.rng)
        flows = shares[:, :-1] @ shares[:, 1:].T
        flat = plain.flatten(unit_scales | self.spec.switching.from_flows(flows))
        em.regress(self.plain.problem, flat, shares * self.complete)
        if plain is not self.layout:
            return self._lift(flat, shares, number)
        values = plain.split(flat)
        self.spec.emission.allow_for_peaks(values, plain.blocks(plain.expand(flat)).shapes)
        return plain.flatten(values)

    def _lift(self, flat: Array, shares: Array, number: int) -> Array:
        """From the plain counterpart's parameters to the model's own."""
        plain, spec, rng = self.plain.layout, self.spec, self.rng
        if spec.k > 1 and rng.random() < spec.variance.warm_up_chance:
            u = unconstrain(plain.space, flat, 1e-4)
            em.iterate(self.plain.problem, u, 1e-2, np.empty(6))
            flat = constrain(plain.space, u)
        values = plain.split(flat)
        if plain.spec.emission == spec.emission:
            spec.emission.allow_for_peaks(values, plain.blocks(plain.expand(flat)).shapes)
        else:
            factors = plain.spec.variance.factors(plain.blocks(plain.expand(flat)).scales)
            values |= spec.variance.start((factors[:, 0, 0] ** 2).clip(1e-4), plain.series, number, rng)
            values |= spec.variance.from_factors(factors, rng)
            spec.mean.lift(values, shares * self.complete, self.given.y, number, rng)
        spec.switching.lift(values, shares, self.given, rng)
        return _fit_in(self.layout, values)

    def vary(self, flat: Array) -> Array:
        """A neighbour of an optimum, with one regime changed."""
        layout, rng, spec = self.layout, self.rng, self.spec
        values, regime = layout.split(flat), int(rng.integers(layout.k))
        stretch = np.exp(rng.normal(0, 0.6))
        spec.variance.vary(values, layout.blocks(layout.expand(flat)).scales, regime, stretch, rng)
        spec.switching.vary(values, regime, rng)
        spec.mean.vary(values, regime, rng)
        for shape in spec.emission.shapes:
            values[shape.name][regime % len(values[shape.name])] = shape.start
        return layout.flatten(values)

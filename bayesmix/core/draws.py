"""`Draws`: the record that inference makes and that every result is a function of. A point estimate is one draw."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.layout import Layout, layout_for
from bayesmix.core.likelihood import Likelihood
from bayesmix.core.specification import Specification
from bayesmix.core.workspace import Blocks
from bayesmix.data.prepared import Data


def spread_evenly(available: int, wanted: int) -> Array:
    """Up to `wanted` positions out of `available`."""
    count = min(available, wanted)
    return np.arange(count) * available // count


@dataclass(frozen=True, eq=False)
class Draws:
    spec: Specification
    data: Data
    values: Values  # in the user's units, with a first axis of draws

    @classmethod
    def of_flats(cls, spec: Specification, data: Data, flats: Array) -> Self:
        return cls(spec, data, layout_for(spec, data).to_user(flats, data.units))

    @cached_property
    def layout(self) -> Layout:
        return layout_for(self.spec, self.data)

    @cached_property
    def flats(self) -> Array:
        return self.layout.to_flat(self.values, self.data.units)

    @cached_property
    def thetas(self) -> Array:
        return self.layout.expand(self.flats)

    @property
    def blocks(self) -> Blocks:
        return self.layout.blocks(self.thetas)

    def __len__(self) -> int:
        return len(next(iter(self.values.values())))

    def at(self, positions: Array | slice | list[int]) -> Self:
        """Some of the draws."""
        return replace(self, values={name: value[positions] for name, value in self.values.items()})

    def at_most(self, count: int) -> Self:
        """Evenly spread draws."""
        return self if len(self) <= count else self.at(spread_evenly(len(self), count))

    def on(self, data: Data) -> Self:
        """The same parameters with other data."""
        return replace(self, data=data)

    def likelihood(self) -> Likelihood:
        return Likelihood.of(self.layout, self.data)

    def average(self, quantity: Callable[[Likelihood], Array], most: int, *, smooth: bool = False) -> Array:
        """The mean over at most `most` draws, taken one at a time so that memory does not grow with them."""
        run, total = self.likelihood(), np.zeros(())
        chosen = self.thetas[spread_evenly(len(self), most)]
        for theta in chosen:
            run.run(theta, smooth=smooth)
            total = total + quantity(run)
        return total / len(chosen)


def remembered[T](function: Callable[[Draws], T]) -> Callable[[Draws], T]:
    """Keep a costly result for as long as its draws live. It must not refer to them, or they would never go."""
    results: WeakKeyDictionary[Draws, T] = WeakKeyDictionary()

    @wraps(function)
    def cached(draws: Draws) -> T:
        if draws not in results:
            results[draws] = function(draws)
        return results[draws]

    return cached

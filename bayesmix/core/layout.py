"""Where a model's parameters lie, and the conversions between their forms.

values   a dict by name, in the user's or in standardised units, with any leading axes of draws
flat     the standardised values, concatenated: each of the model's own parameters once
theta    what the kernels read: see kernels/plan.py
"""

from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from bayesmix import limits
from bayesmix.arrays import Array, Values
from bayesmix.core.held import pinned_space, with_held
from bayesmix.core.parameter import Parameter
from bayesmix.core.shapes import Coords
from bayesmix.core.specification import Specification, divided
from bayesmix.core.workspace import Blocks, Rows, Sizes
from bayesmix.data.prepared import Data, Units
from bayesmix.data.regressors import Regressors
from bayesmix.kernels.plan import PLAN, Plan
from bayesmix.kernels.space import FIXED, REST, Space, constrain, unconstrain

_SERIES_DIMS = ("series", "lagged_series", "other_series")


@lru_cache(maxsize=256)
def layout_of(spec: Specification, series: int, regressors: int) -> "Layout":
    """For any data of these sizes. Nothing is held yet, because that needs the data's labels and units."""
    return Layout(spec, series, regressors)


def layout_for(spec: Specification, data: Data) -> "Layout":
    layout = layout_of(spec, len(data.names), len(data.regressors.names))
    return layout.holding(layout.coords(data), data.units)


class Layout:
    def __init__(
        self, spec: Specification, series: int, regressors: int, held_with: tuple[Coords, Units] | None = None
    ) -> None:
        self.spec, self.k, self.series = spec, spec.k, series
        self.regressors = regressors + spec.mean.season_columns  # the mean's columns after its lags
        self.sizes, self.states = Sizes(spec.k, series, regressors), spec.states
        self.columns = spec.mean.columns(self.sizes)
        self.rows, self.offsets = self._rows(), self._offsets()
        by_part = self._parameters_by_part()
        # In this order, a parameter's bounds and units depend only on those before it.
        self.parameters: dict[str, Parameter] = {}
        for parameter in (parameter for part in by_part for parameter in part):
            if parameter.name in self.parameters:
                raise ValueError(f"Two parts of this model have a parameter named {parameter.name!r}. Rename one.")
            shared = parameter.shared or parameter.name in spec.shared or spec.k == 1
            self.parameters[parameter.name] = replace(parameter, shared=shared)
        self.names = [one.name for part in by_part for one in sorted(part, key=lambda one: one.rank)]
        self.entries: dict[str, Array] = {}
        self.size = 0
        for name, parameter in self.parameters.items():
            self.entries[name] = self.size + np.arange(np.prod(parameter.shape)).reshape(parameter.shape)
            self.size += self.entries[name].size
        self.space = self._space()
        self._held_with = held_with
        if held_with is not None:
            self._hold(*held_with)

    def holding(self, coords: Coords, units: Units) -> "Layout":
        """With the specification's fixed entries held, for data with these labels and units."""
        return Layout(self.spec, self.series, self.sizes.regressors, (coords, units)) if self.spec.fixed else self

    def _hold(self, coords: Coords, units: Units) -> None:
        axes = {name: self.axes(name) for name in self.names}
        self.parameters = with_held(self.parameters, self.spec.fixed, axes, coords)
        self.space = pinned_space(self._space(), self.parameters, self.entries, units)
        middle = self.split(self.admitted(constrain(self.space, np.full(self.size, 0.5))))
        for name, parameter in self.parameters.items():
            if rule := parameter.check(middle):
                raise ValueError(f"fixed={dict(self.spec.fixed)!r:.200} is impossible: {name} must {rule}.")

    @property
    def free(self) -> Array:
        """The entries of `flat` that are estimated."""
        return np.flatnonzero((self.space.kind != FIXED) & (self.space.kind != REST))

    @property
    def n_free(self) -> int:
        return len(self.free)

    @cached_property
    def exchangeable(self) -> list[list[int]]:
        """Groups of regimes whose labels can be swapped without changing the parts or what is held."""
        held = {name: one.held for name, one in self.parameters.items() if one.held is not None}
        if not held:
            return self.spec.exchangeable
        marks = self.flatten(held)
        return divided(self.spec.exchangeable, lambda order: np.array_equal(self.permuted(marks, order), marks, True))

    def __reduce__(self) -> tuple[Any, ...]:
        """The plan's addresses hold in one process only, so a layout is made again."""
        if self._held_with is None:
            return layout_of, (self.spec, self.series, self.sizes.regressors)
        return Layout.holding, (layout_of(self.spec, self.series, self.sizes.regressors), *self._held_with)

    def _rows(self) -> Rows:
        side, d = self.spec.side, self.series
        drivers = len(side.sources(d)) - len(side.variance)
        ends = accumulate([0, self.columns, len(side.variance), drivers, d * self.spec.preparation.gaps])
        return Rows(*(slice(start, stop) for start, stop in pairwise(ends)))

    @property
    def side(self) -> int:
        """How many rows the variance's regressors and the drivers have."""
        return self.rows.side.stop - self.rows.side.start

    @property
    def no_units(self) -> Units:
        return Units.identity(self.series, self.regressors, self.side)

    def _offsets(self) -> list[int]:
        """Where the means, MA terms, scales and shapes start in theta, and where it ends."""
        spec, k = self.spec, self.k
        means, scales = k * self.series * self.columns, k * spec.variance.width(self.series)
        offsets = np.cumsum([spec.switching.width(self.series), means, spec.mean.ma, scales, 2 * k]).tolist()
        if offsets[-1] > limits.PARAMETERS:
            raise ValueError(
                f"This model has about {offsets[-1]:,} parameters, past the limit of {limits.PARAMETERS:,}. "
                "Use fewer regimes, lags or series."
            )
        return offsets

    def _parameters_by_part(self) -> list[list[Parameter]]:
        spec, (mean_at, _, scale_at, shape_at, _) = self.spec, self.offsets
        return [
            spec.switching.parameters(self.sizes),
            spec.mean.parameters(self.sizes, mean_at, spec.shared),
            spec.variance.parameters(self.sizes, scale_at, spec.shared),
            spec.emission.shape_parameters(shape_at),
        ]

    def for_spec(self, spec: Specification) -> "Layout":
        """Another model's, for the same data and with nothing held."""
        return layout_of(spec, self.series, self.sizes.regressors)

    def _space(self) -> Space:
        n, width = self.offsets[-1], max(self.k, *(one.most_parents for one in self.parameters.values()))
        space = Space(
            gather=np.zeros(n, np.int64),
            sign=np.zeros(n),
            base=np.zeros(n),
            kind=np.full(self.size, FIXED),
            bounds=np.zeros((self.size, 2)),
            parents=np.full((self.size, width), -1),
            slopes=np.zeros((self.size, width, 2)),
        )
        for parameter in self.parameters.values():
            parameter.describe(space, self.entries)
        last = self.k**2 - 1
        space.base[last] = space.sign[last] == 0  # a last regime with no parameter of its own is never left
        return space

    @cached_property
    def plan(self) -> Plan:
        """The record that joins this model's kernels. Making it compiles them, or loads them from disk."""
        spec, plan = self.spec, np.zeros(1, PLAN)[0]
        plan["k"], plan["states"], plan["memory"] = self.k, self.states, spec.mean.memory
        plan["series"], plan["columns"], plan["scales"] = self.series, self.columns, spec.variance.width(self.series)
        plan["lags"], plan["ma"] = spec.mean.lags, spec.mean.ma
        plan["mean_at"], plan["ma_at"], plan["scale_at"], plan["shape_at"], plan["size"] = self.offsets
        plan["shapes"][: self.k] = [len(law.shapes) for law in spec.laws]
        plan["blocks"], plan["rows"], plan["gaps"] = spec.switching.blocks, self.rows.total, spec.preparation.gaps
        _, variance, drivers, scored = self.rows
        plan["variance_at"], plan["variance_regressors"] = variance.start, variance.stop - variance.start
        plan["drivers_at"], plan["drivers"] = drivers.start, drivers.stop - drivers.start
        plan["scored_at"] = scored.start if spec.preparation.gaps else 0
        spec.emission.join(plan)
        spec.switching.join(plan)
        return plan

    def flatten(self, values: Values) -> Array:
        """A parameter that is left out takes its usual start."""
        given = next(parameter for name, parameter in self.parameters.items() if name in values)
        leading = np.shape(values[given.name])[: -len(given.shape)]
        flat = np.empty((*leading, self.size))
        for name, parameter in self.parameters.items():
            flat[..., self.entries[name]] = values.get(name, parameter.start)
        flat[..., self._absent] = 0.0
        return flat

    @cached_property
    def _absent(self) -> Array:
        """The entries of `flat` that no regime has."""
        return np.concatenate([self.entries[name][~own.present] for name, own in self.parameters.items()])

    def admitted(self, flat: Array) -> Array:
        """A start, moved by any parameter whose rule it would break once the held entries are in place."""
        placed = constrain(self.space, unconstrain(self.space, flat, 0.0)) if self.spec.fixed else flat
        moved = flat.copy()
        for name, value in self.split(placed).items():
            if (own := self.parameters[name].admitted(value)) is not value:
                moved[self.entries[name]] = np.where(own == value, flat[self.entries[name]], own)
        return moved

    def split(self, flat: Array) -> Values:
        return {name: flat[..., entries] for name, entries in self.entries.items()}

    def expand(self, flat: Array) -> Array:
        theta = np.ascontiguousarray(self.space.base + self.space.sign * flat[..., self.space.gather])
        self.spec.switching.complete(theta[..., : self.offsets[0]])
        return theta

    def blocks(self, theta: Array) -> Blocks:
        switching, mean, ma, scales, shapes = (theta[..., a:b] for a, b in pairwise((0, *self.offsets)))
        each = (*theta.shape[:-1], self.k)
        return Blocks(
            switching[..., : self.k**2].reshape(*each, self.k),
            mean.reshape(*each, self.series, self.columns),
            ma,
            scales.reshape(*each, scales.shape[-1] // self.k),
            shapes.reshape(*each, 2),
            switching[..., self.k**2 :],
        )

    def to_user(self, flat: Array, units: Units) -> Values:
        values = self.split(flat)
        user = {}
        for name, parameter in self.parameters.items():
            user[name] = np.where(parameter.present, parameter.to_user(values, units), parameter.absent)
            if parameter.held is not None:  # exactly, without the rounding of the units
                user[name] = np.where(parameter.is_held, parameter.held, user[name])
        return user

    def to_flat(self, user: Values, units: Units) -> Array:
        values: Values = {}
        for name, parameter in self.parameters.items():
            values[name] = parameter.to_standard(user[name], values, units)
        return self.flatten(values)

    def permuted(self, flat: Array, order: Array) -> Array:
        """Relabelled so that regime i is the old regime order[i]."""
        values = self.split(flat)
        for name, parameter in self.parameters.items():
            dims = ("" if parameter.shared else "regime", *parameter.dims)
            for axis, dim in enumerate(dims, start=-len(dims)):
                if dim in ("regime", "next_regime"):
                    values[name] = np.take(values[name], order, axis=axis)
        return self.flatten(values)

    def axes(self, name: str) -> dict[str, int]:
        """The dimensions that the user sees, with their lengths."""
        parameter = self.parameters[name]
        own = zip(parameter.dims, parameter.shape[1:], strict=True)
        first = {} if parameter.shared else {"regime": self.k}
        return first | {dim: size for dim, size in own if self.spec.vector or dim not in _SERIES_DIMS}

    def coords(self, data: Data | None = None) -> dict[str, list[Any]]:
        """The labels along each of those dimensions."""
        return self.coords_for((), Regressors()) if data is None else self.coords_for(data.names, data.regressors)

    def coords_for(self, series: tuple[str, ...], regressors: Regressors) -> dict[str, list[Any]]:
        sizes = {dim: size for name in self.names for dim, size in self.axes(name).items()}
        named: dict[str, Any] = dict.fromkeys(("regime", "next_regime"), self.spec.regimes)
        named |= dict.fromkeys(_SERIES_DIMS, series) | {"regressor": regressors.names}
        series = series or tuple(f"y{i}" for i in range(self.series))
        for parameter in self.parameters.values():
            named |= {dim: tuple(own(series) if callable(own) else own) for dim, own in parameter.labels.items()}
        named["season"] = regressors.season_labels or named.get("season")
        coords: dict[str, list[Any]] = {}
        for dim, size in sizes.items():
            first = 1 if dim.endswith("lag") else 0
            coords[dim] = list(named.get(dim) or range(first, first + size))
        return coords

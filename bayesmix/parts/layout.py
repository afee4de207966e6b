"""Where a model's parameters lie, and the conversions between their forms.

values   a dict by name, in the user's or in standardised units, with any leading axes of draws
flat     the standardised values, concatenated: each of the model's own parameters once
theta    what the kernels read: see kernels/plan.py
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayesmix import limits
from bayesmix.arrays import Array, Values
from bayesmix.data.history import History, Units
from bayesmix.errors import one_of
from bayesmix.kernels import plan as interfaces
from bayesmix.kernels.space import FIXED, REST, Space
from bayesmix.parts.innovations.base import EllipticalLaw
from bayesmix.parts.parameter import Parameter, Simplex, Sizes

if TYPE_CHECKING:
    from bayesmix.parts.specification import Specification

_SERIES_DIMS = ("series", "lagged_series", "other_series")
_MEANS_FIRST = ("weight", "transition", "stay", "intercept", "ar", "ma", "coef")
_DISPLAY = (*_MEANS_FIRST, "sigma", "cov", "omega", "alpha", "gamma", "beta")  # then the shapes


class Blocks(NamedTuple):
    """Views of theta, with its leading axes."""

    transition: Array  # (regime, next regime)
    mean: Array  # (regime, series, column of the design)
    ma: Array
    scales: Array  # (regime, entry)
    shapes: Array  # (regime, 2)


class Layout:
    def __init__(self, spec: "Specification", series: int, regressors: int) -> None:
        self.spec, self.k, self.series, self.regressors = spec, spec.k, series, regressors
        self.vector = spec.variance.vector
        sizes = Sizes(spec.k, series, regressors, self.vector)
        self.states = spec.k ** (spec.mean.memory + 1)
        self.columns = spec.mean.columns(sizes)
        widths = [spec.k**2, spec.k * series * self.columns, spec.mean.ma, spec.k * spec.variance.width(series)]
        self.offsets: list[int] = np.cumsum([*widths, 2 * spec.k]).tolist()
        if self.offsets[-1] > limits.PARAMETERS:
            raise ValueError(
                f"This model has about {self.offsets[-1]:,} parameters, past the limit of {limits.PARAMETERS:,}. "
                "Use fewer regimes, lags or series."
            )
        found = [
            *spec.switching.parameters(),
            *spec.mean.parameters(sizes, self.offsets[0], spec.shared),
            *spec.variance.parameters(sizes, self.offsets[2], spec.shared),
            *self._shapes(),
        ]
        # In this order, a parameter's bounds and units depend only on those before it.
        self.parameters = {p.name: replace(p, shared=p.shared or p.name in spec.shared or spec.k == 1) for p in found}
        self.names = sorted(self.parameters, key=lambda name: [*_DISPLAY, name].index(name))
        self.entries: dict[str, Array] = {}
        self.size = 0
        for name, parameter in self.parameters.items():
            self.entries[name] = self.size + np.arange(np.prod(parameter.shape)).reshape(parameter.shape)
            self.size += self.entries[name].size
        self.space = self._space()
        self.free = np.flatnonzero((self.space.kind != FIXED) & (self.space.kind != REST))
        self.n_free = len(self.free)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.spec.layout, (self.series, self.regressors)  # the plan's addresses hold in one process only

    def _shapes(self) -> list[Parameter]:
        found = []
        for shape in dict.fromkeys(shape for law in self.spec.laws for shape in law.shapes):
            used = [shape in law.shapes for law in self.spec.laws]
            slots = np.where(used, self.offsets[3] + 2 * np.arange(self.k) + shape.position, -1)
            bounds, searched = shape.bounds, shape.searched
            if self.spec.variance.dynamic and shape.finite_variance:
                bounds, searched = (shape.finite_variance, bounds[1]), (shape.finite_variance + 0.05, searched[1])
            found.append(
                Parameter(
                    shape.name, slots, (), shape.prior, shape.start, bounds, {}, shape.kind, searched, absent=np.nan
                )
            )
        return found

    def _space(self) -> Space:
        n, width = self.offsets[-1], max(self.k, 2)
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
    def plan(self) -> Any:
        """The record that joins this model's kernels. Making it compiles them, or loads them from disk."""
        spec = self.spec
        plan = np.zeros(1, interfaces.PLAN)[0]
        sizes = {
            "k": self.k,
            "states": self.states,
            "memory": spec.mean.memory,
            "series": self.series,
            "columns": self.columns,
            "lags": spec.mean.lags,
            "ma": spec.mean.ma,
            "scales": spec.variance.width(self.series),
            "standardised": spec.variance.dynamic,
            "vector": self.vector,
            "likelihood": interfaces.LIKELIHOOD.address(spec.variance.likelihood),
            "switching": interfaces.SWITCHING.address(spec.switching.filter(self.states)),
        }
        sizes |= dict(zip(("mean_at", "ma_at", "scale_at", "shape_at", "size"), self.offsets, strict=True))
        for name, value in (sizes | ({} if self.vector else spec.variance.addresses(spec.laws))).items():
            plan[name] = value
        for regime, law in enumerate(spec.laws):
            if self.vector and isinstance(law, EllipticalLaw):
                plan["density"][regime] = interfaces.DENSITY.address(type(law).radial)
            else:
                plan["density"][regime] = interfaces.DENSITY.address(law.kernels[0])
                plan["constants"][regime] = interfaces.CONSTANTS.address(law.kernels[1])
                plan["point"][regime] = interfaces.POINT.address(law.kernels[2])
        return plan

    def flatten(self, values: Values) -> Array:
        """A parameter that is left out takes its usual start."""
        leading = next(np.shape(values[n])[: -len(p.shape)] for n, p in self.parameters.items() if n in values)
        flat = np.empty((*leading, self.size))
        for name, parameter in self.parameters.items():
            flat[..., self.entries[name]] = np.where(parameter.present, values.get(name, parameter.start), 0.0)
        return flat

    def split(self, flat: Array) -> Values:
        return {name: flat[..., entries] for name, entries in self.entries.items()}

    def expand(self, flat: Array) -> Array:
        return np.ascontiguousarray(self.space.base + self.space.sign * flat[..., self.space.gather])

    def blocks(self, theta: Array) -> Blocks:
        transition, mean, ma, scales, shapes = np.split(theta, self.offsets[:-1], axis=-1)
        each = (*theta.shape[:-1], self.k)
        return Blocks(
            transition.reshape(*each, self.k),
            mean.reshape(*each, self.series, self.columns),
            ma,
            scales.reshape(*each, scales.shape[-1] // self.k),
            shapes.reshape(*each, 2),
        )

    def to_user(self, flat: Array, units: Units) -> Values:
        values = self.split(flat)
        return {n: np.where(p.present, p.to_user(values, units), p.absent) for n, p in self.parameters.items()}

    def to_flat(self, user: Values, units: Units) -> Array:
        values: Values = {}
        for name, parameter in self.parameters.items():
            values[name] = parameter.to_standard(user[name], values, units)
        return self.flatten(values)

    def permuted(self, flat: Array, order: Array) -> Array:
        """Relabelled so that regime i is the old regime order[i]."""
        values = self.split(flat)
        for name, parameter in self.parameters.items():
            for axis, dim in enumerate(reversed(("" if parameter.shared else "regime", *parameter.dims)), start=1):
                if dim in ("regime", "next_regime"):
                    values[name] = np.take(values[name], order, axis=-axis)
        return self.flatten(values)

    def axes(self, name: str) -> dict[str, int]:
        """The dimensions that the user sees, with their lengths."""
        parameter = self.parameters[name]
        own = zip(parameter.dims, parameter.shape[1:], strict=True)
        first = {} if parameter.shared else {"regime": self.k}
        return first | {dim: size for dim, size in own if self.vector or dim not in _SERIES_DIMS}

    def coords(self, names: tuple[str, ...], regressors: tuple[str, ...]) -> dict[str, list[Any]]:
        sizes = {dim: size for name in self.names for dim, size in self.axes(name).items()}
        labels = dict.fromkeys(_SERIES_DIMS, names) | {"regressor": regressors}
        return {
            dim: list(labels.get(dim) or range(dim.endswith("lag"), size + dim.endswith("lag")))
            for dim, size in sizes.items()
        }

    def read(self, params: Mapping[str, Any], history: History | None = None) -> Values:
        """Check parameters given by the user: every name, with its shape, that of one regime, or one number.

        Labelled arrays that name the history's series or regressors in another order are put in its order.
        """
        if not isinstance(params, Mapping):
            raise TypeError(f"params must be a dict or an xarray Dataset with the names {self.names}.")
        for name in params:
            one_of("parameter", name, self.names)
        if missing := [name for name in self.names if name not in params]:
            raise ValueError(f"params lacks {missing}. This model needs {self.names}.")
        values, labels = {}, self.coords(history.names, history.regressors.names) if history else {}
        for name, parameter in self.parameters.items():
            axes, given = self.axes(name), params[name]
            shape = tuple(axes.values())
            if set(getattr(given, "dims", ())) == set(axes) != set():
                own = {dim: labels[dim] for dim in axes if set(labels.get(dim, ())) == set(given[dim].values.tolist())}
                given = given.sel(own).transpose(*axes)
            try:
                value = np.asarray(given, dtype=float)
                value = value.reshape(shape) if value.squeeze().shape == np.empty(shape).squeeze().shape else value
                if value.shape not in (shape, (), shape[1:] if "regime" in list(axes)[:1] else ()):
                    raise ValueError
                value = np.broadcast_to(value, shape).reshape(parameter.shape)
            except (ValueError, TypeError):
                wanted = f"an array of shape {shape}, by {', '.join(axes)}" if axes else "one number"
                raise ValueError(f"{name} must be {wanted}, not {given!r:.80}.") from None
            if parameter.absent == 0 and value[~parameter.present].any():
                raise ValueError(f"{name} must be 0 past each regime's order, not {value.reshape(shape).tolist()}.")
            values[name] = np.where(parameter.present, value, parameter.absent)
        standard = self.split(self.to_flat(values, Units.identity(self.series, self.regressors)))
        for name, parameter in self.parameters.items():
            if rule := parameter.check(standard):
                raise ValueError(f"{name} must {rule}, not {values[name].squeeze().tolist()!r:.200}.")
            if isinstance(parameter, Simplex) and np.abs(values[name].sum(axis=-1) - 1).max() > 1e-14:
                values[name] = values[name] / values[name].sum(axis=-1, keepdims=True)
        return values

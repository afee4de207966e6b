"""Parameters given by the user, as checked values."""

from collections.abc import Hashable, Iterable, Mapping

import numpy as np

from bayesmix.arrays import Array, ParamsLike, Values
from bayesmix.core.layout import Layout
from bayesmix.core.parameter import Parameter
from bayesmix.core.shapes import shaped_value
from bayesmix.data.prepared import Data
from bayesmix.errors import one_of


def read_params(layout: Layout, params: ParamsLike, data: Data | None = None) -> Values:
    """Every name must be there, with its shape, that of one regime, or one number.

    Labelled arrays that name the regimes, series or regressors in another order are put in its order.
    """
    if not isinstance(params, Mapping):
        raise TypeError(f"params must be a dict or an xarray Dataset with the names {layout.names}.")
    check_names(layout, params)
    coords = layout.coords(data)
    values = {
        name: shaped_value(name, params.get(name, np.nan), layout.axes(name), coords).reshape(parameter.shape)
        for name, parameter in layout.parameters.items()
    }
    return checked(layout, values)


def check_names(layout: Layout, given: Iterable[Hashable]) -> None:
    """Each must be a parameter, and every parameter must be among them, unless it is wholly fixed."""
    names = [one_of("parameter", name, layout.names) for name in given]
    needed = [name for name in layout.names if layout.parameters[name].varies.any()]
    if missing := [name for name in needed if name not in names]:
        raise ValueError(f"params lacks {missing}. This model needs {needed}.")


def checked(layout: Layout, values: Values) -> Values:
    """Values of the right shapes, with any leading axes, if they are valid. Held entries may be NaN."""
    values = {name: _completed(parameter, values[name]) for name, parameter in layout.parameters.items()}
    standard = layout.split(layout.to_flat(values, layout.no_units))
    for name, parameter in layout.parameters.items():
        if rule := parameter.check(standard):
            raise ValueError(f"{name} must {rule}, not {values[name].squeeze().tolist()!r:.200}.")
    return {name: parameter.tidied(values[name]) for name, parameter in layout.parameters.items()}


def _completed(parameter: Parameter, value: Array) -> Array:
    name = parameter.name
    if parameter.absent == 0 and np.any(value[..., ~parameter.present]) and parameter.varies.any():
        raise ValueError(f"{name} must be 0 {parameter.lacking}, not {value.squeeze().tolist()!r:.200}.")
    if parameter.held is not None:
        given = parameter.is_held & ~np.isnan(value)
        if (given & ~np.isclose(value, parameter.held, rtol=1e-6, atol=1e-12)).any():
            raise ValueError(
                f"The model fixes {name} at {parameter.held.squeeze().tolist()!r:.100}, and it was given as "
                f"{value.squeeze().tolist()!r:.100}."
            )
        value = np.where(parameter.is_held, parameter.held, value)
    return np.where(parameter.present, value, parameter.absent)

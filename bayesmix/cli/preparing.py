"""Working out a file's recipe, from its values, the options and the models that are requested."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from bayesmix.cli import terminal
from bayesmix.cli.data import Data, Recipe, read, reader_options, to_last_prices
from bayesmix.cli.models import Request
from bayesmix.cli.options import Reading, Regressors
from bayesmix.errors import DataError
from bayesmix.io.reader.prices import is_price

_IN_VARIANCE = " in the variance"


def prepare(file: Path, reading: Reading, regressors: Regressors, requests: Sequence[Request] = ()) -> Data:
    """For the models that are requested, which may call for gaps, levels and further columns."""
    for request in requests:
        request.check()
    if any(request.value_of("missing") == "skip" for request in requests):
        reading = replace(reading, keep_gaps=True)
    roles, options = _roles(regressors, requests), reader_options(reading)
    if regressors.exog_lag and not roles:
        raise ValueError("--exog-lag needs regressors. Name them with --exog.")
    levels, x = read(file, reading.column or None, list(roles), options)
    if len(levels) < 2 * regressors.exog_lag + 3:
        raise DataError(f"There are too few rows ({len(levels)}) to model. Check the file and its columns.")
    returns = _takes_returns(levels, file, requests) if reading.returns is None else reading.returns
    changed = []
    if x is not None:
        prices = zip(_prices_among(x, file), roles.values(), strict=True)
        changed = [returns and is_a_price and role != _IN_VARIANCE for is_a_price, role in prices]
        x = x.rename(columns={own: name for own, name in zip(x, roles, strict=True) if roles[name]})
        said = [
            f"{'the returns of ' * own}{name!r}{role}"
            for name, own, role in zip(x, changed, roles.values(), strict=True)
        ]
        when = f"lagged by {regressors.exog_lag}" if regressors.exog_lag else "on the same date"
        terminal.note(f"Regressors: {', '.join(said)}, {when}.")
    found = {name: levels.attrs[name] for name in ("date_order", "decimal") if levels.attrs[name]}
    columns = reading.column or levels.attrs["columns"]
    recipe = Recipe(columns, options, found, returns, list(roles), regressors.exog_lag, changed)
    data = Data.of(to_last_prices(levels) if returns else levels, x, recipe)
    if data.exog is not None and (count := int(data.exog.isna().any(axis=1).sum())):
        terminal.note(
            f"A regressor is missing on {count:,} date{'s' * (count > 1)}, each taken as a gap in the series."
        )
    return data


def _roles(regressors: Regressors, requests: Sequence[Request]) -> dict[str, str]:
    """Each further column, with where it enters unless that is the mean."""
    roles = dict.fromkeys(regressors.exog or (), "")
    for argument, role in (("drivers", " as a driver"), ("variance_regressors", _IN_VARIANCE)):
        roles |= {name: role for request in requests for name in request.columns_in(argument)}
    return roles


def own_regressors(data: Data, regressors: Regressors, request: Request) -> pd.DataFrame | None:
    """Without the columns that only other models named, which would otherwise enter this one's mean."""
    wanted = _roles(regressors, [request])
    return data.exog.loc[:, [name in wanted for name in data.recipe.exog]] if wanted and data.exog is not None else None


def _takes_returns(levels: pd.DataFrame, file: Path, requests: Sequence[Request]) -> bool:
    if any(request.rescales for request in requests):
        return False
    own_differences = {request.family for request in requests} == {"marma"}
    returns = not own_differences and all(_prices_among(levels, file))
    terminal.note(
        "These look like prices, so their percentage log returns are used. For the levels, pass --no-returns."
        if returns
        else "The values are used as they are. If they are prices, --returns takes their percentage log returns."
    )
    return returns


def _prices_among(frame: pd.DataFrame, file: Path) -> list[bool]:
    described = zip(frame, frame.attrs["measures"], frame.attrs["about"], strict=True)
    return [is_price(frame[name], header, f"{about} {file.stem}") for name, header, about in described]

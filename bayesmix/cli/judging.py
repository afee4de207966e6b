"""The work of `bayesmix describe`, `bayesmix select` and `bayesmix backtest`."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from bayesmix.cli import terminal
from bayesmix.cli.data import Data
from bayesmix.cli.flags import as_flags
from bayesmix.cli.models import Request
from bayesmix.cli.options import Reading, Regressors
from bayesmix.cli.preparing import own_regressors, prepare
from bayesmix.errors import warn
from bayesmix.evaluation.backtest import backtest as run_backtest
from bayesmix.evaluation.selection import select as run_selection
from bayesmix.io.folder import Content, ResultFolder
from bayesmix.io.spreadsheet import as_csv
from bayesmix.results.description import describe as describe_series

_TESTED = 250  # values, by default
_FOR_PYTHON = re.compile(r"\s+Those\s+arguments\s+are\s+in\s+`options`\.")


def _write(folder: ResultFolder | None, tables: dict[str, pd.DataFrame | None], **others: Content) -> None:
    if folder is not None:
        files = {name: as_csv(table) for name, table in tables.items() if table is not None} | others
        folder.write(files)
        terminal.say(f"\nWrote {', '.join(files)} to {folder.path}.")


def describe(file: Path, reading: Reading, out: Path | None) -> None:
    names = ("moments", "tests", "autocorrelations", "by_weekday", "correlations")
    folder = None if out is None else ResultFolder(out, "describe", [f"{name}.csv" for name in names])
    data = prepare(file, reading, Regressors())
    description = describe_series(data.y)
    terminal.preformatted(terminal.in_options(_FOR_PYTHON.sub("", f"\n{description}")))
    if description.options:
        returns = "--returns" if data.recipe.returns else "--no-returns"
        terminal.preformatted(f"\nAs options of fit: {returns} {as_flags(description.options)}")
    _write(folder, {f"{name}.csv": getattr(description, name) for name in names})


def select(
    file: Path, reading: Reading, regressors: Regressors, request: Request, criterion: str, seed: int, out: Path | None
) -> None:
    from bayesmix.cli.fitting import FIT_FILE, saved_with

    folder = None if out is None else ResultFolder(out, "select", ["selection.csv", FIT_FILE])
    data = prepare(file, reading, regressors, [request])
    model, grid = request.candidates(data)
    selection = run_selection(model, data.y, exog=data.exog, criterion=criterion, seed=seed, **grid)
    terminal.preformatted(f"\n{selection}")
    terminal.say(f'\nFor its posterior and report, run bayesmix fit with --model "{selection.best.model!r}".')
    _write(folder, {"selection.csv": selection.table}, **{FIT_FILE: saved_with(selection.best, data)})


def backtest(
    file: Path, reading: Reading, regressors: Regressors, requests: list[Request],
    start: str | None, settings: dict[str, Any], out: Path | None,
) -> None:  # fmt: skip
    names = ("scores", "forecasts", "var_tests", "es_tests", "failures", "warnings")
    folder = None if out is None else ResultFolder(out, "backtest", [f"{name}.csv" for name in names])
    data = prepare(file, reading, regressors, requests)
    models, exog = {}, {}
    for request in requests:
        model = request.model(data, each_column=True)
        models[repr(model)], exog[repr(model)] = model, own_regressors(data, regressors, request)
    if data.exog is not None and regressors.exog_lag < (longest := max(settings["horizons"])):
        warn(f"These forecasts use regressors that were not yet known. For a fair test, pass --exog-lag {longest}.")
    result = run_backtest(models, data.y, _start(start, data), exog=exog, baselines=True, **settings)
    terminal.preformatted(f"\n{result}")
    var_tests = es_tests = None
    if data.like_returns:
        var_tests, es_tests = result.var_tests(), result.es_tests()
        terminal.table("Value at risk, worst 1%", var_tests)
        terminal.table("Expected shortfall, worst 2.5%", es_tests)
    if folder is not None:
        events = [None if table.empty else table for table in (result.failures, result.warnings)]
        tables = (result.scores(), result.forecasts, var_tests, es_tests, *events)
        _write(folder, {f"{name}.csv": table for name, table in zip(names, tables, strict=True)})


def _start(text: str | None, data: Data) -> int | str:
    """As a position, unless it is a date: the library takes any integer that could be a position for one."""
    index = data.y.index
    if text is None:
        return -max(min(len(index) // 4, _TESTED), 1)
    if re.fullmatch(r"-\d+", text):
        return int(text)
    if isinstance(index, pd.DatetimeIndex) and re.match(r"\d{4}($|-|Q)", text):
        return text
    if not isinstance(index, pd.DatetimeIndex) and text.isdecimal():
        return int(index.searchsorted(int(text)))
    example = "a date such as 2020-01-31" if isinstance(index, pd.DatetimeIndex) else "a row's number"
    raise ValueError(f"--start must be {example}, or -N for the last N values, not {text!r}.")

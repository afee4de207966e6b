"""The work of `bayesmix fit` and `bayesmix forecast`."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from bayesmix import limits
from bayesmix.auto.fit import PooledFit
from bayesmix.cli import terminal, updating
from bayesmix.cli.data import Data, Recipe
from bayesmix.cli.models import Request
from bayesmix.cli.options import Reading, Regressors
from bayesmix.cli.preparing import prepare
from bayesmix.errors import DataError, whole_number
from bayesmix.io import saving
from bayesmix.io.folder import Content, ResultFolder
from bayesmix.io.report.findings import Findings
from bayesmix.io.report.pooled import PooledFindings
from bayesmix.io.spreadsheet import as_csv
from bayesmix.results.forecasting.forecaster import check_size

FIT_FILE = "fit.nc"
_FILES = (
    "report.html",
    FIT_FILE,
    "forecast.csv",
    "forecast_prices.csv",
    "parameters.csv",
    "regimes.csv",
    "checks.csv",
    "members.csv",
)
_HORIZON, _PATHS = 10, 10_000


def fit(
    file: Path, reading: Reading, regressors: Regressors, request: Request,
    method: str, draws: int, horizon: int | None, seed: int, out: Path,
) -> None:  # fmt: skip
    folder = ResultFolder(out, "fit", _FILES)
    with terminal.transcript() as said:
        data = prepare(file, reading, regressors, [request])
        model, steps = request.model(data), _steps(data, horizon)
        if method == "em":
            fitted = model.fit_em(data.y, data.exog, seed=seed, progress=True)
        else:
            fitted = model.fit(data.y, data.exog, draws=draws, seed=seed, progress=True)
        _conclude(fitted, data, steps, seed, file.name, said, folder, in_full=True)


def forecast(
    saved: Path, file: Path | None, reading: Reading, horizon: int | None, seed: int, out: Path | None, *, verify: bool
) -> None:
    if file is None and reading != Reading():
        raise ValueError("The options for reading a file need a FILE of newer data, after the fit.")
    folder = None if out is None else ResultFolder(out, "fit", _FILES)
    path = saved / FIT_FILE if saved.is_dir() else saved
    with terminal.transcript() as said:
        fitted, extra = saving.load_with_extra(path, verify=verify)
        recipe = Recipe(**extra["recipe"]) if "recipe" in extra else None
        if file is None:
            data = updating.as_saved(fitted, recipe)
        else:
            fitted, data = updating.carry_on(fitted, recipe, file, reading)
        steps = _steps(data, horizon or (1 if _known_steps(data) == 0 else None))
        _conclude(fitted, data, steps, seed, (file or path).name, said, folder, in_full=False)


def saved_with(fitted: Any, data: Data) -> Content:
    """What writes the fit together with how its data were read."""
    return lambda path: saving.save(fitted, path, extra={"recipe": asdict(data.recipe)} if data.recipe.tail else None)


def _known_steps(data: Data) -> int | None:
    """How far the regressors allow a forecast; None if there are none."""
    return None if not data.recipe.exog else 0 if data.future_exog is None else len(data.future_exog)


def _steps(data: Data, horizon: int | None) -> int:
    """Settled before fitting, so that a forecast that cannot be made costs no time."""
    known, steps = _known_steps(data), whole_number("--horizon", horizon or _HORIZON, 1, limits.HORIZON)
    if known is not None and known < steps:
        remedy = "Add later rows to the file with only the regressors filled in, or fit with --exog-lag."
        if horizon:
            raise DataError(f"The regressors are known for {known} steps ahead, not {horizon}. {remedy}")
        if not (steps := known):
            terminal.note(f"There is no forecast, as the regressors' future values are unknown. {remedy}")
    check_size(max(steps, 1), _PATHS, data.y.shape[1])
    return steps


def _conclude(
    fitted: Any, data: Data, steps: int, seed: int, source: str, said: terminal.Transcript, folder: ResultFolder | None,
    *, in_full: bool,
) -> None:  # fmt: skip
    exog = None if data.future_exog is None else data.future_exog.iloc[:steps].to_numpy()
    dates = data.future_dates[:steps] if data.future_dates is not None and len(data.future_dates) >= steps else None
    predicted = fitted.forecast(steps, exog, seed, paths=_PATHS, dates=dates) if steps else None
    findings = (PooledFindings if isinstance(fitted, PooledFit) else Findings)(fitted, predicted, data.last_prices)
    try:  # written first, so that a closed pipe loses nothing; and shown even if that fails
        if folder is not None:
            from bayesmix.io.report.page import render

            files: dict[str, Content] = {f"{name}.csv": as_csv(table) for name, table in findings.tables().items()}
            report = render(findings, source, said.notes, said.warnings, seed, terminal.in_options)
            folder.write(files | {FIT_FILE: saved_with(fitted, data), "report.html": report})
    except OSError:
        _show(findings, in_full)
        raise
    _show(findings, in_full)
    if folder is not None:
        terminal.say(f"\nWrote {folder.path / 'report.html'}, with {FIT_FILE} and the tables as CSV beside it.")


def _show(findings: Findings, in_full: bool) -> None:
    terminal.say(f"\n{findings.overview}", "bold")
    if in_full:
        for text in findings.explanation:
            terminal.say(f"- {text}")
        terminal.table(*findings.main_table)
        if findings.breaks is not None:
            terminal.table("Change points", findings.breaks)
    for outlook in findings.outlooks:
        table: pd.DataFrame = outlook.milestones if in_full else outlook.table
        terminal.table(f"Forecast of {outlook.subject}", table, max_rows=60)
    for text in (*findings.headlines, *findings.assumptions):
        terminal.say(f"\n{text}")
    diagnosis = findings.diagnosis
    terminal.say(
        f"\n{diagnosis.verdict}", {"problem": "bold red", "caution": "bold yellow", "ok": "bold green"}[findings.status]
    )
    for text in (*diagnosis.problems, *diagnosis.cautions):
        terminal.say(f"- {terminal.in_options(text)}")

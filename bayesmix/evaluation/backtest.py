"""`backtest`: from the user's request to windows, and from their results to a `Backtest`."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesmix.arrays import ExogLike, PerSeries, Seed, SeriesLike
from bayesmix.auto.model import takes_several
from bayesmix.core.described import Described
from bayesmix.core.paths import check_size
from bayesmix.data.dates import as_dates, for_windows, show
from bayesmix.data.matching import filled_regressors
from bayesmix.data.preparation import Missing
from bayesmix.data.table import Table, read_values, require_values
from bayesmix.docstrings import documented
from bayesmix.errors import DataError, flag, one_of, probability, warn, whole_number
from bayesmix.evaluation.baselines import Baseline, PlainAR, RandomWalk
from bayesmix.evaluation.outcome import Backtest, with_events
from bayesmix.evaluation.schedule import first_target, spans
from bayesmix.evaluation.walk import PORTFOLIO, Scoring, Walked, Window, walk
from bayesmix.evaluation.workers import Failure, Workers, root_seed, run_tasks
from bayesmix.families.model import Model, spec_of
from bayesmix.results.forecasting.outlook import weighted_sum

_KNOWN_REGRESSORS = "The regressors of the predicted dates were taken as known: they must be lagged by at least {}."


@documented
def backtest(
    models: Described | Iterable[Described] | Mapping[str, Described],
    y: SeriesLike,
    start: int | Hashable,
    horizons: int | Iterable[int] = (1,),
    refit_every: int | None = 20,
    method: str | Mapping[str, str] = "em",
    seed: Seed = None,
    *,
    exog: ExogLike | Mapping[str, ExogLike] | None = None,
    window: int | None = None,
    baselines: bool = False,
    portfolio: PerSeries | None = None,
    cumulative: bool = False,
    overlap: bool = True,
    quantiles: Iterable[float] = (0.01, 0.025, 0.05),
    paths: int = 2000,
    thin: int | None = 100,
    em_options: Mapping[str, object] | None = None,
    posterior_options: Mapping[str, object] | None = None,
    executor: Workers = None,
    progress: bool = True,
) -> Backtest:
    """Walk forward through y, forecasting each value from the values before it.

    Parameters
    ----------
    models
        One model, a list of them, or `{name: model}`.
    y
        The series, oldest first. With several columns, a vector model is fitted to them all, and any other
        model to each. If it has gaps, every model needs `missing="skip"`, and a missing value is not scored.
    start
        The position or label of the first value to predict. An integer is a position if it can be one, and a
        date means the first on or after it.
    horizons
        The steps ahead to forecast.
    refit_every
        The number of origins between fits, with `update` in between. None fits once.
    method
        "em" or "posterior", or `{name: method}`.
    exog
        Regressors for all models, or `{name: regressors}`. Those of the predicted dates are taken as known, so
        lag them by at least the longest horizon. One that a training window cannot estimate (constant,
        collinear, a level not yet seen) is left out of that fit: see the result's `warnings`.
    window
        Fit on this many latest values. By default, on all the past.
    baselines
        Whether to add `RandomWalk()` and `PlainAR()`.
    portfolio
        Weights of the columns of y, whose weighted sum is then scored too. A model of one series is also
        fitted to that sum.
    cumulative
        Whether to forecast the sum of the steps up to each horizon, and not the value at it.
    overlap
        If False, horizon h is forecast only from every h-th origin. That costs an h-th as much, and the tests need
        not allow for overlap.
    quantiles
        Those to keep in the result's `forecasts`. Below a half, the expected shortfall is kept too.
    paths
        The number of simulated paths for each forecast.
    thin
        How many draws to keep of each chain of a posterior. None keeps all.
    em_options
        Further arguments of `fit_em`.
    posterior_options
        Further arguments of `fit`.

    Returns
    -------
    The forecasts, with their scores, tests and plots.

    Examples
    --------
    >>> models = {"GARCH": bm.GARCH(), "MAR": bm.MAR(2, 0)}
    >>> result = bm.backtest(models, returns, start=-100, refit_every=50, seed=1, progress=False)
    >>> scores = result.scores("distribution")
    >>> test = result.diebold_mariano("log_score", against="GARCH")
    """
    table, dropped = read_values(y, several=True, gaps=True)
    missing: Missing = "skip" if np.isnan(table.values).any() else "error"
    usual = {"random walk": RandomWalk(missing=missing), "AR": PlainAR(missing=missing)}
    named = _named(models, usual if flag("baselines", baselines) else {})
    if missing == "skip":
        _require_skipping(named, table)
    if not len(table) or not table.index.is_unique:
        raise DataError("The series must have rows, each with its own label. Try reset_index(drop=True).")
    steps = tuple(sorted({whole_number("horizon", h, 1) for h in _listed(horizons)}))
    if not steps:
        raise ValueError("horizons is empty. Give at least one, such as (1, 5).")
    first = first_target(table.index, dropped, start)
    scoring = Scoring(
        steps,
        tuple(sorted({probability("quantile", q) for q in _listed(quantiles)})),
        check_size(steps[-1], whole_number("paths", paths, 100), len(table.names))[1],
        flag("cumulative", cumulative),
        root_seed(seed),
        None if flag("overlap", overlap) else first - 1,
    )
    every = None if refit_every is None else whole_number("refit_every", refit_every, 1)
    length = None if window is None else whole_number("window", window, 2)
    kept = None if thin is None else whole_number("thin", thin, 4)
    schedule = list(spans(len(table), first, steps, every, length))
    labels = _labels(table.index)
    frame, weights = table.to_frame().set_axis(labels), _weights(portfolio, table.names)
    observed = (
        frame
        if weights is None
        else frame.assign(**{PORTFOLIO: weighted_sum(table.values, np.array([*weights.values()]))})
    )
    methods, regressors = _by_name("method", method, named), _by_name("exog", exog, named)

    windows = []
    for name, model in named.items():
        posterior = one_of("method", methods.get(name, "em"), ("em", "posterior")) == "posterior"
        options = {"cores": 1, **(posterior_options or {})} if posterior else dict(em_options or {})
        lost, given_exog = (
            spec_of(model).preparation.difference if isinstance(model, Model) else 0,
            regressors.get(name),
        )
        x = None if given_exog is None else filled_regressors(given_exog, table, dropped, lost).to_frame()
        if isinstance(model, Baseline):
            posterior, options, x = False, {}, None
        if takes_several(model) and (len(table.names) > 1 or isinstance(model, Model)):
            subjects = [(frame, observed)]
        else:
            subjects = [(observed[column], observed[[column]]) for column in observed]
        windows += [
            Window(
                name, model, posterior, options, kept, given.iloc[rows],
                None if x is None else x.set_axis(labels).iloc[rows],
                scored.iloc[rows], weights, rows.start, origins, scoring,
            )
            for given, scored in subjects
            for rows, origins in schedule
        ]  # fmt: skip
    finished = dict(run_tasks(walk, windows, executor, progress=progress, description="Backtest"))
    walked = [w.lost(part) if isinstance(part := finished[i], Failure) else part for i, w in enumerate(windows)]
    return _collect(windows, walked, table.index, list(observed))


def _labels(index: pd.Index) -> pd.Index:
    """Dates that are text are read once here, and not again in every window."""
    dates = as_dates(index) if index.inferred_type == "string" else None
    return dates if dates is not None and dates.is_unique else for_windows(index)


def _listed(values: Any) -> list[Any]:
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]


def _named(models: object, baselines: Mapping[str, Baseline]) -> dict[str, Any]:
    pairs = list(models.items()) if isinstance(models, Mapping) else [(repr(m), m) for m in _listed(models)]
    for name, model in pairs:
        if isinstance(model, type) or not hasattr(model, "fit_em"):
            raise TypeError(f"{name!s:.60} is not a model. Give models such as MAR(2, 1), not their classes or fits.")
    pairs += [(name, model) for name, model in baselines.items() if all(model != given for _, given in pairs)]
    if not pairs:
        raise ValueError("There are no models to backtest.")
    if repeated := [name for name, count in Counter(str(name) for name, _ in pairs).items() if count > 1]:
        raise ValueError(f"Several models are named {repeated[0]!r}. Give a dict with a name for each.")
    return {str(name): model for name, model in pairs}


def _require_skipping(named: Mapping[str, Any], series: Table) -> None:
    """Of each model, where the series has gaps. A column that only starts later has none for a model of one series."""
    present = ~np.isnan(series.values)
    started = np.logical_or.accumulate(present)
    for name, model in named.items():
        if isinstance(model, Described) and model.arguments.get("missing") != "skip":
            several = takes_several(model)
            values = series.values if several else np.where(started, series.values, 0.0)
            require_values(replace(series, values=values), f"For {name!r}, the series", gaps=False)


def _by_name(argument: str, value: Any, named: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        return dict.fromkeys(named, value)
    return {one_of(f"model in {argument}", str(name), named): own for name, own in value.items()}


def _weights(portfolio: PerSeries | None, names: tuple[str, ...]) -> dict[str, float] | None:
    if portfolio is None:
        return None
    if len(names) < 2 or PORTFOLIO in names:
        raise DataError(f"portfolio needs several columns, none named {PORTFOLIO!r}. The series has {list(names)}.")
    if isinstance(portfolio, Mapping | pd.Series):
        given = {one_of("series", str(name), names): weight for name, weight in portfolio.items()}
        portfolio = [given.get(name, 0.0) for name in names]
    weights = np.asarray(portfolio, dtype=float)
    if weights.shape != (len(names),) or not np.isfinite(weights).all() or not weights.any():
        raise ValueError(f"portfolio needs a weight for each of {list(names)}, not all 0, and has {portfolio!r:.80}.")
    return dict(zip(names, weights.tolist(), strict=True))


def _collect(windows: list[Window], walked: list[Walked], index: pd.Index, series: list[str]) -> Backtest:
    def labelled(rows: pd.DataFrame) -> pd.DataFrame:
        origins = rows["origin"].to_numpy()
        if "horizon" in rows:
            rows.insert(4, "date", index[origins + rows["horizon"].to_numpy()].to_flat_index())
        rows = rows.assign(origin=index[origins].to_flat_index())
        return rows if len(series) > 1 else rows.drop(columns="series")

    failures = [failure for part in walked for failure in part.failures]
    doubts = [doubt for part in walked for doubt in part.warnings]
    if all(part.forecasts.empty for part in walked):
        if not failures:
            raise DataError("No forecast can be checked: the values to predict are missing. Start earlier.")
        first = failures[0]
        raise DataError(
            f"Every window failed. The first was {first['model']!r} at {show(index[first['origin']])}, "
            f"with {first['error']}"
        )
    forecasts = labelled(pd.concat([part.forecasts for part in walked if not part.forecasts.empty]))
    notes, events = [], {}
    if failures:
        events["failures"] = labelled(pd.DataFrame(failures))
        lost = events["failures"].groupby("model", sort=False)["origins_lost"].sum()
        absent = [name for name in lost.index if name not in set(forecasts["model"])]
        notes.append(
            f"Failures cost origins ({_counts(lost.items())}), and scores use those that all models have"
            + (f", leaving out {absent}" if absent else "")
            + f". See .failures; the first is {failures[0]['error']}"
        )
    if doubts:
        events["warnings"] = labelled(pd.DataFrame(doubts))
        doubted = Counter(window.name for window, part in zip(windows, walked, strict=True) if part.warnings)
        fits = Counter(window.name for window in windows)
        shares = _counts((name, f"{count} of {fits[name]}") for name, count in doubted.items())
        notes.append(
            f"Some fits were doubtful ({shares}), and were kept. See .warnings; the first is {doubts[0]['warning']}"
        )
    if notes:
        warn("\n".join(notes))
    scoring = windows[0].scoring
    if any(window.exog is not None for window in windows):
        notes.append(_KNOWN_REGRESSORS.format(scoring.horizons[-1]))
    summed = ["Each forecast is of the sum up to its horizon."] if scoring.cumulative else []
    return with_events(Backtest(forecasts), events, summed + notes)


def _counts(pairs: Iterable[tuple[object, object]]) -> str:
    return ", ".join(f"{name}: {count}" for name, count in pairs)

"""Losses by forecast, from the table of a backtest, on the origins that all models share."""

from collections.abc import Callable
from itertools import chain

import numpy as np
import pandas as pd

from bayesmix.errors import DataError, one_of, warn
from bayesmix.evaluation.tails import TailLoss, kept_losses

GROUPS = {
    "point": ("mse", "rmse", "mae", "mape"),
    "distribution": ("log_score", "crps", "coverage"),
    "volatility": ("mse1", "mse2", "qlike", "r2log", "mad1", "mad2", "hmse", "success_ratio"),
}

type Formula = Callable[[pd.Series, pd.Series], pd.Series]
_POINT: dict[str, Formula] = {
    "mse": lambda y, mean: (y - mean) ** 2,
    "mae": lambda y, mean: abs(y - mean),
    "mape": lambda y, mean: 100 * abs((y - mean) / y),
}
_VOLATILITY: dict[str, Formula] = {  # of the realized variance and its forecast, as numbered by Marcucci (2005)
    "mse1": lambda v, h: (np.sqrt(v) - np.sqrt(h)) ** 2,
    "mse2": lambda v, h: (v - h) ** 2,
    "qlike": lambda v, h: np.log(h) + v / h,
    "r2log": lambda v, h: (np.log(v) - np.log(h)) ** 2,
    "mad1": lambda v, h: abs(np.sqrt(v) - np.sqrt(h)),
    "mad2": lambda v, h: abs(v - h),
    "hmse": lambda v, h: (v / h - 1) ** 2,
}
LOSSES = (*_POINT, "log_score", "crps", *_VOLATILITY)
_UNDEFINED_AT_ZERO = {"mape": "observed", "r2log": "realized_variance"}


def contest_keys(forecasts: pd.DataFrame) -> list[str]:
    """The columns within whose values models are compared."""
    return ["series", "horizon"] if "series" in forecasts else ["horizon"]


def common_origins(forecasts: pd.DataFrame) -> pd.DataFrame:
    """The rows whose origin has a forecast from every model that has any for that series and horizon."""
    keys = contest_keys(forecasts)
    entered = forecasts.groupby(keys, sort=False)["model"].transform("nunique")
    present = forecasts.groupby([*keys, "origin"], sort=False)["model"].transform("size")
    if not (present == entered).any():
        raise DataError("The models have no origin in common. See .failures, and leave out the model that fails most.")
    return forecasts[present == entered]


def overlap(rows: pd.DataFrame) -> int:
    """How many forecasts share a step, in one series and horizon: 1 if most start where the last ended."""
    own = rows[rows["model"] == rows["model"].iloc[0]]
    following = own["origin"].to_numpy()[1:] == own["date"].to_numpy()[:-1]
    return 1 if following.sum() > len(following) / 2 else int(own["horizon"].iloc[0])


def point_forecasts(rows: pd.DataFrame) -> pd.Series:
    """The means, or the medians where a transform leaves none."""
    return rows["mean"].fillna(rows["median"]) if "median" in rows else rows["mean"]


def expanded(rows: pd.DataFrame, name: str) -> tuple[str, ...]:
    """The scores that a name stands for."""
    groups = GROUPS | {"tail": tuple(tail.name for tail in kept_losses(rows))}
    if TailLoss.named(name):
        return (name,)
    return groups.get(one_of("score", name, [*groups, *chain(*groups.values())]), (name,))


def loss(rows: pd.DataFrame, name: str) -> pd.Series:
    """Each row's loss; lower is better. It is NaN where a zero leaves it undefined, which is so for all models."""
    if tail := TailLoss.named(name):
        return tail.of(rows)
    if name not in LOSSES:
        one_of("score", name, [*LOSSES, *expanded(rows, "tail")])
    if name in _UNDEFINED_AT_ZERO:
        column = _UNDEFINED_AT_ZERO[name]
        rows = rows.assign(**{column: rows[column].where(rows[column] != 0)})
    if name in _POINT:
        return _POINT[name](rows["observed"], point_forecasts(rows))
    if name in _VOLATILITY:
        return _VOLATILITY[name](rows["realized_variance"], rows["summed_variance"])
    return rows[name]


def by_origin(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """Origins by models, for one series and horizon, without the origins where the loss is undefined."""
    if name == "crps" and len(lacking := rows.loc[rows["crps"].isna(), "model"].unique()):
        raise DataError(f"The forecasts of {list(lacking)} have no crps. Fill that column, or compare by log_score.")
    if name in _VOLATILITY and len(lacking := rows.loc[rows["summed_variance"].isna(), "model"].unique()):
        raise DataError(
            f"The forecasts of {list(lacking)} have no variance on this scale. Compare by log_score or crps."
        )
    values = loss(rows, name)
    if TailLoss.named(name) and len(lacking := rows.loc[values.isna(), "model"].unique()):
        raise DataError(
            f"Some forecasts of {list(lacking)} have no {name}. They lack that tail, or their expected shortfall is "
            "not below 0, as the fz loss needs."
        )
    table = rows.assign(loss=values).pivot(index="origin", columns="model", values="loss")
    return table.reindex(index=pd.Index(rows["origin"]).unique(), columns=pd.Index(rows["model"]).unique()).dropna()


def score(rows: pd.DataFrame, name: str, level: float) -> float:
    """One model's score over its rows for one series and horizon."""
    if name == "rmse":
        return float(np.sqrt(loss(rows, "mse").mean()))
    if name == "coverage":
        return float(((rows["pit"] - 0.5).abs() <= level / 2).mean())
    if name == "success_ratio":
        realized, forecast = rows["realized_variance"], rows["summed_variance"]
        if not np.isfinite(forecast).all() or np.ptp(forecast) <= 1e-9 * forecast.max():  # it calls no direction
            return np.nan
        return float(((realized - realized.mean()) * (forecast - forecast.mean()) > 0).mean())
    if name in _VOLATILITY and rows["summed_variance"].isna().any():
        return np.nan
    return float(loss(rows, name).mean(skipna=name in _UNDEFINED_AT_ZERO))


def median_notes(rows: pd.DataFrame) -> list[str]:
    lacking = list(rows.loc[rows["mean"].isna(), "model"].unique())
    return [f"Forecasts of {lacking} have no mean on this scale, so point scores use their medians."] * bool(lacking)


def announce(rows: pd.DataFrame, names: list[str]) -> None:
    """One warning for whatever makes these scores skip dates or be infinite."""
    notes, targets = [], rows.drop_duplicates([*contest_keys(rows), "origin"])
    for name, column in _UNDEFINED_AT_ZERO.items():
        if name in names and (zeros := int((targets[column] == 0).sum())):
            notes.append(f"{name} is undefined at 0, so it leaves out {zeros} of {len(targets)} values for all models.")
    infinite = rows.loc[np.isinf(rows["summed_variance"]), "model"].value_counts(sort=False)
    if len(infinite) and set(names) & set(GROUPS["volatility"]):
        counts = ", ".join(f"{count} forecasts of {model!r}" for model, count in infinite.items())
        notes.append(
            f"The predictive variance is infinite (a t regime with nu <= 2) in {counts}, and so are their volatility "
            "losses, but for hmse. Compare by log_score or crps, or keep nu above 2 with a prior."
        )
    if "log_score" in names and len(impossible := rows.loc[np.isinf(rows["log_score"]), "model"].unique()):
        notes.append(f"The log score of {list(impossible)} is infinite: a value was observed that had no density.")
    if notes:
        warn(" ".join(notes))

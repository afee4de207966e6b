"""Leaving out of a fit on the past the regressors whose effects that past cannot show."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from bayesmix.auto.model import Auto
from bayesmix.core.specification import Specification
from bayesmix.data.exog import read_exog
from bayesmix.data.regressors import Regressors, available_components, redundant
from bayesmix.errors import warn
from bayesmix.families.model import Model, spec_of
from bayesmix.families.named import MAR


def estimable(
    model: Any, exog: pd.DataFrame | None, trained: int, hold_back: int | None = None
) -> tuple[Any, pd.DataFrame | None]:
    """The model and the regressors for a fit on the first `trained` rows, with a warning for each change.

    A column that is constant or collinear there is dropped. A level that does not occur there counts as the first
    that does. Both hold for the later rows too, so that the fit can be carried on through them.
    """
    if isinstance(model, Auto):  # what the plainest regression cannot estimate, no member can
        return model, estimable(MAR(1, 0), exog, trained)[1]
    if exog is None or not isinstance(model, Model):
        return model, exog
    spec = spec_of(model)
    rows = slice(spec.lags if hold_back is None else hold_back, trained)
    if len(exog.iloc[rows]) < 2:
        return model, exog
    for name in exog.select_dtypes("category"):
        unseen = set(exog[name]) - set(exog[name].iloc[rows])
        exog = _without_levels(exog, name, sorted(unseen, key=str), rows, "not yet seen")
    while exog.shape[1] and (found := _first_redundant(exog.iloc[rows], spec)) is not None:
        name, levels = found
        if levels and exog[name].nunique() > 2:
            exog = _without_levels(exog, name, levels, rows, "collinear")
        else:
            warn(
                f"The regressor {name!r} is constant or collinear in the training window, and is left out of this fit."
            )
            exog = exog.drop(columns=name)
    return _with_available_components(model, exog.iloc[:trained]), exog if exog.shape[1] else None


def _without_levels(exog: pd.DataFrame, name: str, levels: list[Hashable], rows: slice, why: str) -> pd.DataFrame:
    if not levels:
        return exog
    column = exog[name]
    seen = column.iloc[rows].cat.remove_unused_categories().cat.categories
    base = next(level for level in seen if level not in levels)
    warn(f"The levels {levels} of {name!r} are {why} in the training window, and count as {base!r} in this fit.")
    return exog.assign(**{name: column.mask(column.isin(levels), base)})


def _first_redundant(frame: pd.DataFrame, spec: Specification) -> tuple[str, list[Hashable]] | None:
    """A column that adds nothing to the rest, with the level at fault if it is categorical."""
    exog, mean, aside = read_exog(frame), spec.mean, spec.side.columns
    for name in (name for name in exog.names if name not in aside):
        if frame[name].nunique() == 1 and (mean.intercept or (mean.pca is not None and name not in exog.levels)):
            return name, []
    pca = _possible_pca(mean.pca, frame.drop(columns=list(aside), errors="ignore"))
    regressors = Regressors.learn(
        exog, frame.index, weekdays=mean.weekdays, pca=pca, intercept=mean.intercept, aside=aside, season=mean.season
    )
    columns = regressors.columns(regressors.coded(exog), frame.index)
    sources: list[tuple[str, list[Hashable]]] = [(name, []) for name in regressors.numeric]
    if regressors.projection is not None:  # a component is no one column's, so the last ones answer for them
        sources = sources[-regressors.projection.shape[1] :]
    sources += [(name, [level]) for name, level in regressors.dummies]
    involved = np.flatnonzero(redundant(columns, mean.intercept)[: len(sources)])
    return sources[involved[-1]] if involved.size else None


def _possible_pca(asked: int | float | None, training: pd.DataFrame) -> int | float | None:
    numbers = training.select_dtypes("number").to_numpy()
    return None if asked is None or not numbers.size else min(asked, available_components(numbers))


def _with_available_components(model: Model, training: pd.DataFrame) -> Model:
    asked = spec_of(model).mean.pca
    training = training.drop(columns=list(spec_of(model).side.columns), errors="ignore")
    if (possible := _possible_pca(asked, training)) == asked:
        return model
    warn(f"The training window allows {possible or 'none'} of the principal components that pca={asked} asks for.")
    return model.replace(pca=possible)

"""`Components`: the principal components of a fit's regressors, and whether they are worth taking."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from bayesmix.arrays import Array
from bayesmix.data.prepared import Data
from bayesmix.data.table import collinear
from bayesmix.docstrings import documented
from bayesmix.results.display import card, note


@documented
@dataclass(frozen=True, eq=False, repr=False)
class Components:
    """What `fit.principal_components()` found in the regressors' correlations, on the training window.

    `weights`, `loadings` and `scores` cover the components that the model uses, or all if it has no `pca`.

    Parameters
    ----------
    explained_variance
        Every component's eigenvalue, share and cumulative share, and whether the model uses it.
    weights
        Regressors by components: the unit eigenvectors, which apply to the standardised regressors.
    loadings
        Regressors by components: the correlation of each with each.
    scores
        Dates by components: the values that enter the mean equation.
    vif
        Each regressor's variance inflation factor; infinite if the others determine it.
    kmo
        Kaiser, Meyer and Olkin's sampling adequacy. Below 0.5 the regressors have little in common.
    bartlett
        `statistic`, `df` and `p_value` of Bartlett's test that the regressors are uncorrelated.
    """

    explained_variance: pd.DataFrame
    weights: pd.DataFrame
    loadings: pd.DataFrame
    scores: pd.DataFrame
    vif: pd.Series
    kmo: float
    bartlett: pd.Series

    def _parts(self) -> tuple[str, str, pd.DataFrame]:
        used, (dates, _) = int(self.explained_variance["used"].sum()), self.scores.shape
        title = (
            f"Principal components of {len(self.vif)} regressors on {dates:,} dates: the model uses {used or 'none'}"
        )
        statistic, df, p_value = self.bartlett
        tests = f"KMO {self.kmo:.3f}. Bartlett's sphericity test: {statistic:,.1f} on {df:.0f} df, p = {p_value:.2g}."
        return title, tests, self.loadings.assign(VIF=self.vif)

    def _repr_html_(self) -> str:
        title, tests, regressors = self._parts()
        return card(title, tests, self.explained_variance, note("Loadings and variance inflation:"), regressors)

    def __repr__(self) -> str:
        title, tests, regressors = self._parts()
        shares, loadings = (t.to_string(float_format="{:.4g}".format) for t in (self.explained_variance, regressors))
        return f"{title}\n{tests}\n\n{shares}\n\nLoadings and variance inflation\n{loadings}"


def fitted_components(data: Data) -> Components:
    data = data.training()
    exog, regressors, index = data.exog, data.regressors, data.series.index
    if exog is None or not regressors.numeric:
        raise ValueError(
            "This fit has no regressors that are numbers, so no principal components. Fit with exog=, and choose pca=."
        )
    used = 0 if regressors.projection is None else regressors.projection.shape[1]
    if not used:
        regressors = regressors.with_components(exog, index, 1.0)
    exog = regressors.numbers(exog)
    standardised, width = stats.zscore(exog), exog.shape[1]
    correlation = standardised.T @ standardised / len(exog)
    eigenvalues = np.linalg.eigvalsh(correlation)[::-1].clip(0)
    weights = np.asarray(regressors.projection) * exog.std(axis=0)[:, None]
    names = pd.Index(regressors.numeric, name="regressor")
    every = pd.Index([f"pc{i + 1}" for i in range(width)], name="component")
    kept, shares = every[: weights.shape[1]], eigenvalues / width
    explained = {"eigenvalue": eigenvalues, "share": shares, "cumulative": shares.cumsum()}
    determined = collinear(standardised)
    precision = np.linalg.pinv(correlation, rtol=1e-11, hermitian=True)
    return Components(
        pd.DataFrame(explained | {"used": np.arange(width) < used}, every),
        pd.DataFrame(weights, names, kept),
        pd.DataFrame(weights * np.sqrt(eigenvalues[: len(kept)]), names, kept),
        pd.DataFrame(standardised @ weights, index, kept),
        pd.Series(np.where(determined, np.inf, np.diag(precision)), names, name="vif"),
        np.nan if determined.any() or width == 1 else _kmo(correlation, precision),
        _bartlett(-np.inf if determined.any() else np.log(eigenvalues).sum(), len(exog), width),
    )


def _kmo(correlation: Array, precision: Array) -> float:
    pairs, scale = np.triu_indices(len(correlation), 1), np.sqrt(np.diag(precision))
    plain, partial = (correlation[pairs] ** 2).sum(), ((precision / np.outer(scale, scale))[pairs] ** 2).sum()
    return float(plain / (plain + partial)) if plain else np.nan


def _bartlett(log_determinant: float, dates: int, width: int) -> pd.Series:
    statistic, df = abs((dates - 1 - (2 * width + 5) / 6) * log_determinant), width * (width - 1) // 2
    return pd.Series({"statistic": statistic, "df": df, "p_value": stats.chi2.sf(statistic, df)}, name="bartlett")

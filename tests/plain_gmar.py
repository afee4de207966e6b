"""GMAR and GMVAR written out with SciPy, in the data's units. Nothing here calls the kernels."""

import numpy as np
from scipy import linalg, special, stats


def law(mean, cov, nu):
    """With this covariance, also under a t."""
    if np.isnan(nu):
        return stats.multivariate_normal(mean, cov)
    return stats.multivariate_t(mean, cov * (nu - 2) / nu, df=nu)


class Regime:
    def __init__(self, params, regime, d):
        own = {name: value.isel(regime=regime, missing_dims="ignore").to_numpy() for name, value in params.items()}
        self.weight, self.nu = float(own.get("weight", 1.0)), float(own.get("nu", np.nan))
        self.cov = own["cov"] if "cov" in own else own["sigma"].reshape(1, 1) ** 2
        ar = own["ar"].reshape(-1, d, d)
        self.intercept, self.ar, n = own.get("intercept", 0.0) * np.ones(d), np.hstack(list(ar)), len(ar) * d
        self.mean = np.tile(np.linalg.solve(np.eye(d) - ar.sum(axis=0), self.intercept), len(ar))
        companion, noise = np.vstack([self.ar, np.eye(n - d, n)]), np.pad(self.cov, (0, n - d))
        self.lags_cov = linalg.solve_discrete_lyapunov(companion, noise)

    def log_odds(self, lags):
        return np.log(self.weight) + (
            0 if np.isnan(lags).any() else law(self.mean, self.lags_cov, self.nu).logpdf(lags)
        )

    def log_density(self, value, lags):
        """Of the series that are there."""
        seen, gap, cov = ~np.isnan(value), lags - self.mean, self.cov
        if np.isnan(lags).any() or not seen.any():
            return 0.0
        if not np.isnan(self.nu):
            cov = cov * (self.nu - 2 + gap @ np.linalg.solve(self.lags_cov, gap)) / (self.nu - 2 + len(lags))
        return law((self.intercept + self.ar @ lags)[seen], cov[seen][:, seen], self.nu + len(lags)).logpdf(value[seen])


def weights_and_log_densities(fit):
    """Each (date, regime)."""
    values, p = np.asarray(fit.data).reshape(len(fit.data), -1), fit.params.sizes["lag"]
    regimes = [Regime(fit.params, regime, values.shape[1]) for regime in range(fit.model.k)]
    dates = [(values[t], values[t - p : t][::-1].ravel()) for t in range(p, len(values))]
    odds = [[regime.log_odds(lags) for regime in regimes] for _, lags in dates]
    return special.softmax(odds, axis=1), np.array([[one.log_density(*date) for one in regimes] for date in dates])

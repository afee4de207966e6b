"""The likelihoods written out slowly with SciPy, in the data's units. Nothing here calls the kernels."""

import itertools
from types import SimpleNamespace

import numpy as np
from arch.univariate import SkewStudent
from plain_gmar import weights_and_log_densities
from plain_variances import plain_variances
from scipy import special, stats


def aep_logpdf(z, a, tau):
    return np.log(a * tau * (1 - tau) / special.gamma(1 / a)) - (np.where(z < 0, 1 - tau, tau) * np.abs(z)) ** a


def law(dist, own):
    """The log density at scale 1, with its mean and sd."""
    if dist == "aep":
        a, tau = own["shape"], own["skew"]
        first, second = (
            special.gamma((r + 1) / a) / special.gamma(1 / a) * ((1 - tau) / tau**r + tau / (tau - 1) ** r)
            for r in (1, 2)
        )
        return lambda z: aep_logpdf(z, a, tau), first, np.sqrt(second - first**2)
    if dist == "skewt":
        shapes = np.array([own["nu"], own["lean"]])
        return lambda z: SkewStudent().loglikelihood(shapes, z, np.ones_like(z), individual=True), 0.0, 1.0
    family = {"normal": stats.norm, "laplace": stats.laplace, "t": stats.t, "ged": stats.gennorm}[dist]
    shapes = {"t": [own.get("nu")], "ged": [own.get("shape")]}.get(dist, [])
    return lambda z: family.logpdf(z, *shapes), 0.0, family.std(*shapes)


class Plain:
    """A fit's model, parameters and data, read through its public attributes."""

    def __init__(self, fit, exog=None):
        self.k, self.options, params = fit.model.k, fit.model.arguments, fit.params
        self.vector, self.hamilton = "series" in params.dims, self.options.get("form") == "mean"
        self.values = np.asarray(fit.data).reshape(len(fit.data), -1)
        self.n, self.lags = len(fit.regime_probabilities()), params.sizes.get("lag", 0)
        self.start, drivers = len(self.values) - self.n, self.options["drivers"]
        aside = [name for name in (*drivers, *self.options.get("variance_regressors", ())) if isinstance(name, str)]
        self.exog = np.asarray(exog.drop(columns=aside) if aside else exog)[self.start :] if "coef" in params else None
        added = list(self.options.get("variance_regressors", ()))
        self.variance_regressors = np.asarray(exog[added])[self.start :] if added else np.zeros((self.n, 0))
        self.own = [
            {name: value.isel(regime=i, missing_dims="ignore").to_numpy() for name, value in params.items()}
            for i in range(self.k)
        ]
        self.dists = np.broadcast_to(self.options["dist"], self.k)
        self.ordered = "stay" in params
        if self.ordered:
            stay = params["stay"].to_numpy()
            self.transition, self.first = np.diag([*stay, 1]) + np.diag(1 - stay, 1), np.eye(self.k)[0]
        else:
            self.transition = np.broadcast_to(params.get("transition", params.get("weight", 1.0)), (self.k, self.k))
        self.moves = np.tile(self.transition, (self.n, 1, 1))  # into each date
        if drivers:
            lagged = (np.roll(self.values, one, axis=0) if isinstance(one, int) else exog[one] for one in drivers)
            z = np.column_stack(list(lagged))[self.start :]
            effect = np.broadcast_to(params["effect"], (self.k, self.k, z.shape[1]))
            self.moves *= np.exp(np.einsum("ijm,tm->tij", effect, z - z.mean(axis=0)))
            self.moves /= self.moves.sum(axis=2, keepdims=True)
        self.table = None  # (date, regime) log densities, if they are found along with the weights
        if type(fit.model).__name__ in ("GMAR", "GMVAR"):
            weights, self.table = weights_and_log_densities(fit)
            self.moves[:] = weights[:, None]
        if not self.ordered:
            self.first = np.linalg.matrix_power(self.moves[0], 5000)[0]

    def errors(self, regime):
        """(date, series): the values less the regime's mean equation."""
        own, d = self.own[regime], self.values.shape[1]
        errors = self.values[self.start :] - own.get("intercept", 0.0)
        for lag in range(1, self.lags + 1):
            errors -= self.values[self.start - lag : -lag] @ own["ar"][lag - 1].reshape(d, d).T
        if self.exog is not None:
            errors -= self.exog @ own["coef"].reshape(-1, d)
        for t, (lag, ma) in itertools.product(range(self.n), enumerate(own.get("ma", []), start=1)):
            errors[t] -= ma * errors[t - lag] if t >= lag else 0
        return errors

    def backcast(self, series=0):
        """The variance of the least-squares residuals on a constant, the series' own lags and the regressors."""
        lagged = [self.values[self.start - lag : -lag, series] for lag in range(1, self.lags + 1)]
        x = np.column_stack([np.ones(self.n), *lagged, *([] if self.exog is None else [self.exog])])
        y = self.values[self.start :, series]
        return (y - x @ np.linalg.pinv(x) @ y).var()

    def variances(self, own, errors, series=0):
        """Those of one regime's recursion on these errors."""
        return plain_variances(self.options["variance"], own, errors, self.backcast(series), self.variance_regressors)

    def log_densities(self, regime):
        if self.table is not None:
            return self.table[:, regime]
        own, errors = self.own[regime], self.errors(regime)
        if "corr" in own:
            return self._correlated_densities(regime, errors)
        if self.vector and self.dists[regime] == "t":
            return stats.multivariate_t(shape=own["cov"], df=float(own["nu"])).logpdf(errors)
        if self.vector:
            return stats.multivariate_normal(cov=own["cov"]).logpdf(errors)
        logpdf, mean, sd = law(self.dists[regime], own)
        if "sigma" in own:
            return logpdf(errors[:, 0] / own["sigma"]) - np.log(own["sigma"])
        h = self.variances(own, errors[:, 0])
        return logpdf(mean + sd * errors[:, 0] / np.sqrt(h)) + np.log(sd / np.sqrt(h))

    def _correlated_densities(self, regime, errors):
        own = self.own[regime]
        recursion = {name: own[name] for name in ("omega", "alpha", "gamma", "beta", "power") if name in own}
        each = ({name: value[i] for name, value in recursion.items()} for i in range(errors.shape[1]))
        sd = np.sqrt([self.variances(one, errors[:, i], i) for i, one in enumerate(each)]).T
        joint = stats.multivariate_normal(cov=own["corr"])
        if self.dists[regime] == "t":
            joint = stats.multivariate_t(shape=own["corr"] * (1 - 2 / own["nu"]), df=float(own["nu"]))
        return joint.logpdf(errors / sd) - np.log(sd).sum(axis=1)

    def _hamilton_densities(self, paths):
        """(path, date), where each path starts `lags` dates early."""
        means, densities = np.array([own["intercept"] for own in self.own]), np.empty((len(paths), self.n))
        for regime, own in enumerate(self.own):
            back = sum(own["ar"][i - 1] * means[paths[:, self.lags - i : -i]] for i in range(1, self.lags + 1))
            logpdf = law(self.dists[regime], own)[0]
            every = logpdf((self.errors(regime)[:, 0] + back) / own["sigma"]) - np.log(own["sigma"])
            np.copyto(densities, every, where=paths[:, self.lags :] == regime)
        return densities

    def enumerated(self, paths=None):
        """The log-likelihood, regime probabilities and best path, from every path of regimes."""
        early = self.lags if self.hamilton else 0
        if paths is None:
            paths = np.array(list(itertools.product(range(self.k), repeat=early + self.n)))
        if self.hamilton:
            densities = self._hamilton_densities(paths)
        else:
            densities = np.array([self.log_densities(regime) for regime in range(self.k)])[paths, np.arange(self.n)]
        dates = np.arange(1 - early, self.n).clip(0)
        with np.errstate(divide="ignore"):
            prior = np.log(self.first[paths[:, 0]]) + np.log(self.moves[dates, paths[:, :-1], paths[:, 1:]]).sum(axis=1)
            ending = np.log(paths[:, -1] == self.k - 1, dtype=float) if self.ordered else 0.0
        paths, so_far = paths[:, early:], prior[:, None] + densities.cumsum(axis=1)
        joint = so_far[:, -1] + ending

        def shares(logs):
            weights = special.softmax(logs, axis=0)
            return np.stack([(weights * (paths == regime)).sum(axis=0) for regime in range(self.k)], axis=1)

        loglik = special.logsumexp(joint)
        return SimpleNamespace(
            loglik=loglik,
            terms=np.diff([0, *special.logsumexp(so_far, axis=0)[:-1], loglik]),
            predicted=shares(so_far - densities),
            filtered=shares(so_far),
            smoothed=shares(joint[:, None]),
            best=paths[joint.argmax()],
            paths=paths,
            chances=special.softmax(joint),
        )

    def klaassen(self):
        """Each date's log density, filtered probabilities and variances by regime."""
        y = self.values[self.start :, 0]
        means = y[:, None] - np.hstack([self.errors(regime) for regime in range(self.k)])
        laws = [law(dist, own) for dist, own in zip(self.dists, self.own, strict=True)]
        omega, alpha, gamma, beta = (
            np.array([own.get(name, 0.0) for own in self.own]) for name in ("omega", "alpha", "gamma", "beta")
        )
        added = self.variance_regressors @ np.transpose([own.get("variance_coef", []) for own in self.own])
        predicted, h = self.first, omega + (alpha + gamma / 2 + beta) * self.backcast()
        found = []
        for value, m, move, extra in zip(y, means, np.roll(self.moves, -1, axis=0), added, strict=True):
            h = h + extra
            z = (value - m) / np.sqrt(h)
            joint = predicted / np.sqrt(h) * [sd * np.exp(f(mean + sd * z[i])) for i, (f, mean, sd) in enumerate(laws)]
            filtered = joint / joint.sum()
            found.append((np.log(joint.sum()), filtered, h))
            predicted = filtered @ move
            w = filtered[:, None] * move / predicted
            level, square = m @ w, (m**2 + h) @ w
            h = omega + (alpha + gamma * (value < level)) * (value - level) ** 2 + beta * (square - level**2)
        return map(np.array, zip(*found, strict=True))

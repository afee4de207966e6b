"""The text of arguments that mean the same wherever they appear, and plain names for type aliases."""

ARGUMENTS = {
    # Models
    "k": "The number of regimes.",
    "p": "The autoregressive order: one for all regimes, or one for each.",
    "dist": 'The law of the innovations: "normal" or "t", and for one series also "skewt", "laplace", "ged" or "aep". '
    "One for all regimes, or one for each.",
    "ma": "The moving-average order. Above 0, the regimes share the whole mean equation.",
    "intercept": "Whether the mean has a constant.",
    "shared": "The names of parameters that take one value in all regimes.",
    "priors": "By parameter, `pm.<Distribution>.dist(...)` in the data's units, in place of the default. "
    "Print the model to see the defaults.",
    "weekdays": "Whether the mean has an effect for each day of the week, read from the dates.",
    "pca": "Use principal components of `exog`: a number of them, or the share of variance to keep.",
    "regimes": "A name for each regime, in order, to label results with. The calmest comes first, unless `sort_by`, "
    "the priors or fixed entries say otherwise.",
    "sort_by": 'The parameter that orders the regimes, lowest first, in EM and in every draw: "intercept", or '
    '"-intercept" for highest first. Its first entry counts, unless you name one: "intercept[gdp]".',
    "fixed": "Values to hold, in EM and the posterior, in the data's units: by parameter, with NaN for its free "
    'entries, or by a row of the summary, such as {"transition[0, 2]": 0}.',
    "drivers": "What the transitions or weights depend on: names of columns of `exog`, which then stay out of the "
    "mean, and whole numbers for the series' own lags. Each is measured from its mean.",
    "missing": '"skip" allows NaN in the series. A date is then scored only if its value and its lags are there.',
    "extra_lags": "Further single lags, which follow 1 to p in `ar`.",
    "transform": '"log", "sqrt" or a Box-Cox exponent, applied before modelling. Results come back on the scale of '
    "the series given, and the likelihood includes the Jacobian.",
    "difference": "How many times the series is differenced, after any transform. Forecasts undo it.",
    "season": "The number of seasons in a cycle, such as 12. Each has an effect in `seasonal`, the same in all "
    "regimes. With dates they are the calendar's: 12 is months, 4 quarters, 52 weeks, 7 or 5 weekdays, 24 hours.",
    "order": "(p, q): the variance recursion's lags of the error, and of the variance.",
    "variance_regressors": "Names of columns of `exog` that enter the variance recursion, and stay out of the mean.",
    # Data
    "y": "The series, oldest first. For a vector model, a column for each series.",
    "exog": "Regressors, with a row for each date of the series. Rows are matched to `y` by label where both "
    "have labels, and otherwise by position. Categories become dummies.",
    "hold_back": "How many first values the likelihood conditions on. By default the largest order; give more to "
    "score several models on the same dates.",
    "new_values": "The values that follow those already seen.",
    "params": "Each parameter by name, in the data's units: an array, one regime's value for all, or a point fit's "
    "`params`.",
    # Fitting
    "seed": "Makes the result reproducible.",
    "progress": "Whether to show progress bars.",
    "starts": "The number of varied starts for the search. The default grows with k.",
    "init": "Starts of your own: parameters, a fit of this model or of a smaller one, or a list of these. "
    "With `starts=0`, only these are used.",
    "max_iterations": "A run that takes this many steps has not converged, and warns.",
    "chains": "The number of chains.",
    "executor": "Where the work runs: None for the local cores, a number of workers, a `concurrent.futures` executor "
    "or a Dask client.",
    # Results
    "h": "The number of steps ahead.",
    "paths": "The number of simulated paths.",
    "dates": "Labels for the steps, which also set their weekdays and seasons; or a pandas offset or a calendar of "
    "holidays to continue the series by. By default its index is continued, without the days that it skips every year.",
    "ax": "Draw on your own matplotlib Axes: one for each panel, row by row. By default a new figure is made.",
    "level": "The probability that an interval holds.",
    "orthogonal": "Whether a shock is one column of the Cholesky factor of `cov`, so that the order of the columns "
    "matters. Otherwise it is one unit of one series.",
    # Backtests
    "score": 'The loss: "log_score", "crps", "mse", "mae", "mape", or for volatility "mse1", "mse2", "qlike", "r2log", '
    '"mad1", "mad2" or "hmse".',
    "against": "The name of the model that the others are measured against. By default the first.",
    "horizon": "One of the backtest's horizons. By default the shortest.",
    "series": "Which series, in a backtest of several. By default the portfolio if there is one, or else the first.",
}

TYPES = {
    "Array": "ndarray",
    "ArrayLike": "array-like",
    "AxesLike": "Axes or sequence of Axes",
    "BySeries": "Series or DataFrame",
    "Column": "str or int",
    "Conditioning": '{"smoothed", "filtered", "predicted"}',
    "DatesLike": "Index or sequence",
    "Described": "model",
    "Dists": "str or sequence of str",
    "Drivers": "list of str or int",
    "ExogLike": "DataFrame or array-like",
    "FilePath": "str or path",
    "FrameLike": "DataFrame",
    "Hashable": "label",
    "Fixed": "dict",
    "Init": "dict, fit or list",
    "Missing": '{"error", "skip"}',
    "Numbers": "float or array-like",
    "Orders": "int or sequence of int",
    "ParamsLike": "dict or Dataset",
    "PerSeries": "float, sequence or dict",
    "Priors": "dict",
    "ResidualKind": '{"quantile", "pit", "raw", "standardized"}',
    "Scenario": "int, str or sequence of them",
    "Seed": "int or Generator",
    "SeriesLike": "Series, DataFrame or array-like",
    "Transform": '"log", "sqrt" or float',
    "Workers": "int, Executor or Dask client",
}

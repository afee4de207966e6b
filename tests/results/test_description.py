import numpy as np
import pandas as pd
import pytest
from arch.unitroot import ADF
from scipy import signal, stats
from statsmodels.datasets import co2, sunspots

import bayesmix as bm

pytestmark = pytest.mark.filterwarnings("error")


def noise(n=500, seed=0):
    return np.random.default_rng(seed).standard_normal(n)


def autocorrelations(x, lags):
    x = x - x.mean()
    return np.array([x[lag:] @ x[:-lag] for lag in range(1, lags + 1)]) / (x @ x)


def test_moments_match_scipy(sp500):
    y = sp500.to_numpy()
    expected = [1000, y.mean(), y.std(ddof=1), stats.skew(y), stats.kurtosis(y), y.min(), np.median(y), y.max()]
    np.testing.assert_allclose(bm.describe(sp500).moments["sp500"], expected)


def test_tests_match_their_formulas(sp500):
    found, y, n, lags = bm.describe(sp500, lags=7), sp500.to_numpy(), len(sp500), 7
    squares = (y - y.mean()) ** 2
    lagged = np.column_stack([np.ones(n - lags), *(squares[lags - lag : -lag] for lag in range(1, lags + 1))])
    unexplained = np.linalg.lstsq(lagged, squares[lags:])[1][0] / (n - lags) / squares[lags:].var()
    weights = n * (n + 2) / (n - np.arange(1, lags + 1))
    expected = {
        "Jarque-Bera": (n / 6 * (stats.skew(y) ** 2 + stats.kurtosis(y) ** 2 / 4), 2),
        "Ljung-Box": (weights @ autocorrelations(y, lags) ** 2, lags),
        "Ljung-Box on squares": (weights @ autocorrelations(squares, lags) ** 2, lags),
        "Engle's ARCH": ((n - lags) * (1 - unexplained), lags),
    }
    for name, (statistic, df) in expected.items():
        assert found.tests.loc[name, "statistic"] == pytest.approx(statistic, rel=1e-7)
        if name != "Ljung-Box":
            assert found.tests.loc[name, "p_value"] == pytest.approx(stats.chi2.sf(statistic, df), rel=1e-7, abs=0)
    flipped = np.random.default_rng(0).choice([-1, 1], (2000, n)) * (y - y.mean())  # keeps the volatility alone
    by_chance = np.array([weights @ autocorrelations(row, lags) ** 2 for row in flipped])
    assert found.tests.loc["Ljung-Box", "p_value"] == pytest.approx(
        np.mean(by_chance > expected["Ljung-Box"][0]), abs=0.03
    )
    assert found.tests.loc["ADF", "statistic"] == pytest.approx(ADF(y, max_lags=21).stat)
    np.testing.assert_allclose(found.autocorrelations["values"], autocorrelations(y, 20), atol=1e-12)
    np.testing.assert_allclose(found.autocorrelations["squares"], autocorrelations(squares, 20), atol=1e-12)


def test_weekdays_match_a_groupby(sp500):
    found, groups = bm.describe(sp500), sp500.groupby(sp500.index.day_of_week)
    assert list(found.by_weekday.index) == ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday"]
    np.testing.assert_allclose(found.by_weekday[["count", "mean", "sd"]], groups.agg(["count", "mean", "std"]))
    welch = stats.f_oneway(*(group for _, group in groups), equal_var=False)
    np.testing.assert_allclose(found.tests.loc["Weekday means"], [welch.statistic, welch.pvalue])


@pytest.mark.parametrize(
    "index", [None, pd.date_range("2000", periods=500, freq="MS"), pd.period_range("2000", periods=500, freq="W")]
)
def test_no_weekday_table_without_daily_dates(index):
    found = bm.describe(pd.Series(noise(), index))
    assert found.by_weekday is None
    assert "Weekday means" not in found.tests.index


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e9, 1e12)])
def test_units_change_no_test(sp500, scale, shift):
    pd.testing.assert_frame_equal(bm.describe(sp500 * scale + shift).tests, bm.describe(sp500).tests, rtol=1e-5)


def test_a_frame_gives_a_column_each(macro):
    found = bm.describe(macro)
    for name in macro:
        alone = bm.describe(macro[name])
        pd.testing.assert_series_equal(found.moments[name], alone.moments[name])
        pd.testing.assert_frame_equal(found.tests[name], alone.tests)
        assert f"{name}: {alone.findings[0]}" in found.findings
    assert f"{np.corrcoef(macro.T)[0, 1]:.2f}, between realgdp and realcons" in found.findings[-1]
    assert "Correlations" in repr(found)


DAYS = pd.bdate_range("2020", periods=500)


@pytest.mark.parametrize(
    ("y", "advice"),
    [
        (noise(), "independent normal noise"),
        (100 + noise().cumsum(), "log_returns"),
        (noise().cumsum() - 100, "Describe its differences"),
        (signal.lfilter([1], [1, -0.5], noise()), "Include lags"),
        (np.random.default_rng(0).standard_t(3, 500), 'dist="t"'),
        (noise() + 5 * (noise(seed=1) > 0), "several humps"),
        (noise() * np.repeat([1, 4, 1, 4], 125), "MSGARCH"),
        (noise() + np.repeat([0, 1.2], 250), "ChangePointAR"),
        (pd.Series(noise() + (DAYS.day_of_week == 0), DAYS), "weekdays=True"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_findings_suggest_what_made_the_series(y, advice):
    found = bm.describe(y)
    assert advice in " ".join(found.findings)
    assert advice in " ".join(repr(found).split())


@pytest.mark.parametrize("y", [np.arange(40.0), np.tile([1.0, -1.0], 20), np.r_[np.zeros(39), 1], noise(20)])
def test_degenerate_series_are_described_without_warnings(y):
    found = bm.describe(pd.Series(y, DAYS[: len(y)]))
    assert found.moments.loc["mean", "y"] == pytest.approx(y.mean())
    assert found.findings


@pytest.mark.parametrize(
    ("y", "message"),
    [(noise(5), "too few"), (np.ones(50), "constant"), (np.r_[noise(30), np.inf, 1], "infinite"), (["a"] * 30, "text")],
)
def test_bad_input_names_its_cause(y, message):
    with pytest.raises(bm.DataError, match=message):
        bm.describe(y)


def test_a_leading_gap_is_dropped(sp500):
    assert bm.describe(sp500.diff()).moments.loc["count", "sp500"] == 999


def test_gaps_are_passed_over():
    y = pd.Series(signal.lfilter([1], [1, -0.5], noise()), DAYS).mask(noise(seed=2) > 1.5)
    found = bm.describe(y)
    assert found.options == {"missing": "skip"}
    pd.testing.assert_frame_equal(found.moments, bm.describe(y.dropna()).moments)
    pd.testing.assert_frame_equal(found.tests, bm.describe(y.dropna()).tests)
    assert found.autocorrelations.loc[1, "values"] == pytest.approx(y.autocorr(), abs=0.05)


MONTHS = pd.date_range("1980", periods=500, freq="MS")
WAVE = np.sin(2 * np.pi * np.arange(500) / 12)


@pytest.mark.parametrize(
    ("y", "options"),
    [
        (noise(), {}),
        (pd.Series(100 + np.random.default_rng(0).standard_t(3, 500), DAYS), {}),
        (noise() * np.repeat([1, 4, 1, 4], 125), {}),
        (signal.lfilter([1], [1, -1.3, 0.6], noise()), {}),
        (noise().cumsum(), {"difference": 1}),
        (noise().cumsum().cumsum(), {"difference": 2}),
        (np.exp((0.01 + 0.02 * noise()).cumsum()), {"transform": "log", "difference": 1}),
        (pd.Series(noise() + WAVE, MONTHS), {"season": 12}),
        ((noise() + WAVE).cumsum(), {"difference": 1, "season": 12}),
        (signal.lfilter([1], [1, -0.3, 0, 0, 0, 0, 0, 0, 0, -0.4], noise()), {"extra_lags": [9]}),
        (sunspots.load_pandas().data.set_index("YEAR")["SUNACTIVITY"], {"transform": "sqrt", "extra_lags": [9]}),
        (co2.load_pandas().data["co2"].resample("MS").mean(), {"missing": "skip", "difference": 1, "season": 12}),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, dict) else "",
)
def test_options_are_those_that_made_the_series(y, options):
    found = bm.describe(y)
    assert found.options == options
    assert bm.MAR(1, 1, **found.options).arguments["season"] == options.get("season")
    for name in options:
        assert sum(f"{name}=" in finding for finding in found.findings) == 2  # its reason, and the model


def test_several_series_get_the_options_that_suit_them_all():
    frame = pd.DataFrame({"a": (noise() + WAVE).cumsum(), "b": np.exp(noise(seed=1))}, MONTHS)
    frame.iloc[:30, 1] = np.nan
    assert bm.describe(frame).options == {"missing": "skip", "season": 12}

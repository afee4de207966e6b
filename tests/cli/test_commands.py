"""The commands, run in this process on small files. Their numbers are checked against the Python interface."""

import base64
import re
import shlex
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import bayesmix as bm
from bayesmix.cli import main
from bayesmix.cli.terminal import in_options
from bayesmix.io.report import page
from bayesmix.registry import command_names

ROOT = Path(__file__).parents[2]
EM = "--method em -m mar -k 2 -p 1"


@pytest.fixture(scope="module")
def prices():
    from arch.data import nasdaq, sp500

    return pd.DataFrame({"SPX": sp500.load()["Adj Close"], "NDX": nasdaq.load()["Adj Close"]}).iloc[-320:]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys, prices, request):
    """Drawing the report takes longer than an EM fit, so it is left out unless a test asks for `report`."""
    monkeypatch.chdir(tmp_path)
    if "report" not in request.fixturenames:
        monkeypatch.setattr(page, "render", lambda *_: b"")
    prices["SPX"].rename("Close").iloc[:300].to_csv("old.csv")
    prices.iloc[:300].to_csv("both.csv")

    def run(line, status=0):
        capsys.readouterr()
        returned = main(shlex.split(line))
        said = capsys.readouterr()
        assert returned == status, said.err
        return said

    return run


@pytest.fixture(scope="module")
def results():
    return {}


@pytest.fixture
def fit_once(run, results):
    """Gives `out` the result of a command that several tests start from, running it only for the first."""

    def fit_once(line):
        if line not in results:
            results[line] = run(f"{line} -o first"), Path("first").resolve()
        said, folder = results[line]
        shutil.copytree(folder, "out")
        return said

    return fit_once


@pytest.fixture
def report():
    class Page(HTMLParser):
        def handle_starttag(self, tag, attrs):
            found.tags.append((tag, dict(attrs)))

        def handle_data(self, data):
            found.text += data

    def report(folder):
        Page().feed(Path(folder, "report.html").read_text("utf-8"))
        return found

    found = SimpleNamespace(tags=[], text="")
    return report


def table(path):
    return pd.read_csv(path, index_col=0)


def test_fit_with_no_model_says_what_it_did(run, prices):
    said = run("fit old.csv --method em --dist t")
    assert all(text in said.err for text in ("'Close' (the close)", "log returns", "Using GARCH(dist='t')"))
    fit = bm.GARCH(dist="t").fit_em(bm.log_returns(prices["SPX"].iloc[:300]), seed=0)
    forecast = fit.forecast(10, seed=0)
    assert bm.load("old-result/fit.nc").loglik == pytest.approx(fit.loglik)
    np.testing.assert_allclose(table("old-result/forecast.csv")["5%"], forecast.quantile(0.05))
    expected = forecast.to_prices(prices["SPX"].iloc[299]).quantile(0.5)
    np.testing.assert_allclose(table("old-result/forecast_prices.csv")["50%"], expected)
    assert fit.diagnose().verdict in said.out


def test_the_default_pools_models_and_goes_on_learning(run, report, prices):
    said = run("fit old.csv --method em -o out")
    assert "Using Auto()" in said.err
    assert "look like returns" in said.out
    assert "The models in the pool" in report("out").text
    pool = bm.load("out/fit.nc")
    assert table("out/members.csv")["weight"].to_dict() == pytest.approx(pool.weights.to_dict())
    prices["SPX"].rename("Close").mask(np.arange(320) == 310).to_csv("new.csv")
    expected = pool.update(bm.log_returns(prices["SPX"].drop(prices.index[310])).iloc[-19:]).weights
    assert f"GJR ({expected['GJR']:.3g})" in " ".join(run("forecast out new.csv").out.split())
    assert "nothing to select" in run("select old.csv -m auto", 1).err


def test_posterior_and_its_report(run, report):
    run("fit old.csv --returns -m mar -k 2 -p 1 --dist t --horizon 22 --draws 200 -o out")
    fit, found = bm.load("out/fit.nc"), report("out")
    assert fit.params.sizes["draw"] == 200
    ids = [attrs["id"] for _, attrs in found.tags if "id" in attrs]
    assert ids[:5] == ["forecast", "verdict", "regimes", "parameters", "residuals"]
    assert fit.diagnose().verdict in found.text
    assert "EM against the posterior" in found.text
    assert f"{table('out/forecast_prices.csv').loc[22, '50%']:,.0f}" in found.text
    links = [attrs[key] for _, attrs in found.tags for key in ("src", "srcset", "href") if key in attrs]
    assert len(links) > 6
    assert all(link.startswith("data:") for link in links)
    assert all(attrs["alt"] for tag, attrs in found.tags if tag == "img")


@pytest.mark.parametrize("family", command_names())
def test_every_family(run, family):
    run(f"fit both.csv -c SPX {'-c NDX' * family.endswith(('var', 'mvgarch'))} -m {family} --method em -o out")
    assert type(bm.load("out/fit.nc").model).__name__ == command_names()[family]
    assert np.isfinite(table("out/forecast.csv")["50%"]).all()


@pytest.mark.parametrize(
    ("options", "heading"), [("-m marma", "Clusters"), ("-m change-point-ar -p 0 --exog NDX", "Change points")]
)
def test_reports_of_breaks(run, report, options, heading):
    run(f"fit both.csv -c SPX {options} --method em -o out")
    assert heading in report("out").text


def test_arguments_in_brackets(run):
    run("fit old.csv --method em -m 'MAR(p=[1, 0], shared=[intercept], weekdays=true)' --dist t -o out")
    assert bm.load("out/fit.nc").model == bm.MAR(2, [1, 0], "t", shared=["intercept"], weekdays=True)


def test_names_stay_text(run, report, prices):
    names = ["=A1 <i>[red]$x^$", "@b&amp;"]
    prices.set_axis(names, axis=1).to_csv("[bold]&lt;.csv")
    said = run(f"fit '[bold]&lt;.csv' -c '{names[0]}' -c '{names[1]}' -m mvar -k 1 -p 0 --method em -o out")
    found = report("out")
    assert all(name in said.out and name in found.text for name in names)
    assert "[bold]&lt;.csv" in said.err
    assert "[bold]&lt;.csv" in found.text
    assert "i" not in dict(found.tags)
    chart = ElementTree.fromstring(base64.b64decode(dict(found.tags[::-1])["img"]["src"].split(",")[1]))
    assert names[0] in "".join(chart.itertext())
    for path in Path("out").glob("*.csv"):
        assert not re.search(r'(^|,)"?[=@]', path.read_text("utf-8"), re.M)


@pytest.mark.parametrize(("first", "factor"), [(0, 1), (290, 1), (299, 1), (300, 1), (290, 0.5)])
def test_forecast_with_overlapping_or_restated_prices(run, fit_once, prices, first, factor):
    fit_once(f"fit old.csv {EM}")
    (factor * prices["SPX"].rename("Close").iloc[first:]).to_csv("new.csv")
    assert "Added 20 new" in run("forecast out new.csv --horizon 3 -o next").err
    fit = bm.load("out/fit.nc").update(bm.log_returns(prices["SPX"]).iloc[299:])
    expected = fit.forecast(3, seed=0).to_prices(factor * prices["SPX"].iloc[-1]).quantile(0.05)
    np.testing.assert_allclose(table("next/forecast_prices.csv")["5%"], expected)
    run("forecast next/fit.nc --horizon 3 -o again")
    np.testing.assert_allclose(table("again/forecast_prices.csv")["5%"], expected)


def test_forecast_reads_as_the_fit_did(run, prices):
    form = {"sep": ";", "decimal": ",", "date_format": "%d/%m/%Y", "float_format": "%.3f"}
    prices.loc[:"2018-11-30"].to_csv("a.csv", **form)
    Path("b.csv").write_text("Date;SPX;NDX\n03/12/2018;1;7441,512\n04/12/2018;1;7158,430\n")
    run("describe b.csv -c NDX", 1)
    run(f"fit a.csv -c NDX --no-returns {EM} -o out")
    run("forecast out b.csv -o out")
    assert bm.load("out/fit.nc").data[-2:].to_dict() == {
        pd.Timestamp("2018-12-03"): 7441.512,
        pd.Timestamp("2018-12-04"): 7158.43,
    }
    assert "made without --keep-gaps" in run("forecast out b.csv --keep-gaps", 1).err
    assert "must match" in run("forecast out b.csv --returns", 1).err


@pytest.mark.parametrize("first", [0, 290, 300])
def test_forecast_with_no_dates(run, fit_once, prices, first):
    closes = prices["SPX"].rename("Close")
    closes.iloc[:300].to_csv("a.csv", index=False)
    closes.iloc[first:].to_csv("b.csv", index=False)
    fit_once(f"fit a.csv {EM}")
    run("forecast out b.csv -o out")
    np.testing.assert_allclose(bm.load("out/fit.nc").data, bm.log_returns(closes))


def test_forecast_from_a_fit_saved_in_python(run, prices):
    returns = bm.log_returns(prices["NDX"])
    bm.MAR(1, 1).fit_em(returns.iloc[:250]).save("mine.nc")
    run("forecast mine.nc both.csv -o out")
    np.testing.assert_allclose(bm.load("out/fit.nc").data, returns.iloc[:299])


def test_forecast_doubts_data_that_do_not_join(run, fit_once, prices):
    fit_once(f"fit old.csv {EM}")
    closes = prices["SPX"].rename("Close")
    closes.iloc[310:].to_csv("gap.csv")
    assert "gap is taken as one step" in run("forecast out gap.csv").err
    closes.set_axis(closes.index[::-1]).to_csv("other.csv")
    assert "does not match" in run("forecast out other.csv", 1).err
    closes.mask(closes.index == closes.index[100], closes * 1.01).to_csv("revised.csv")
    assert "differs from the fit's data on 2" in run("forecast out revised.csv").err
    closes.iloc[:100].to_csv("early.csv")
    assert "before the fit does" in run("forecast out early.csv", 1).err


def test_lagged_regressors(run, prices):
    returns = bm.log_returns(prices)
    y, x = returns["SPX"].iloc[2:], returns["NDX"].shift(2).iloc[2:]
    fit = bm.MAR(1, 0).fit_em(y.iloc[:297], x.iloc[:297])
    run("fit both.csv -c SPX --exog NDX --exog-lag 2 -m mar -k 1 -p 0 --method em -o out")
    np.testing.assert_allclose(table("out/forecast.csv")["mean"], fit.forecast(2, x.iloc[297:299]).mean, rtol=1e-5)
    prices.iloc[300:].to_csv("new.csv")
    run("forecast out new.csv -o out")
    later = fit.update(y.iloc[297:], x.iloc[297:])
    assert bm.load("out/fit.nc").loglik == pytest.approx(later.loglik)
    run("forecast out -o out")
    expected = later.forecast(2, returns["NDX"].to_numpy()[-2:]).mean
    np.testing.assert_allclose(table("out/forecast.csv")["mean"], expected, rtol=1e-5)


def test_future_regressors_come_from_later_rows(run, prices):
    assert "no forecast" in run("fit both.csv -c SPX --exog NDX -m mar -k 1 -p 0 --method em -o out").err
    assert not Path("out/forecast.csv").exists()
    prices.assign(SPX=prices["SPX"].iloc[:-3]).to_csv("new.csv")
    run("forecast out new.csv -o out")
    params, made = bm.load("out/fit.nc").params, table("out/forecast.csv")
    expected = params["intercept"].item() + params["coef"].item() * bm.log_returns(prices["NDX"]).iloc[-3:]
    np.testing.assert_allclose(made["mean"], expected)
    assert list(made["date"]) == list(expected.index.astype(str))


@pytest.fixture
def sales(run):
    """Monthly, with blank cells. The file lacks one month altogether."""
    rng, months = np.random.default_rng(1), pd.date_range("2010", periods=120, freq="MS", name="Month")
    logs = rng.normal(0.01, 0.02, 120).cumsum() + 0.2 * np.sin(np.arange(120) * np.pi / 6)
    series = pd.Series(100 * np.exp(logs), months, name="Price")
    series.iloc[[30, 31, 50, 108, 110, 111, 118]] = np.nan
    series.iloc[:110].drop(months[50]).to_csv("sales.csv")
    return series


@pytest.mark.parametrize("first", [0, 105, 110, 112])
def test_a_seasonal_series_with_gaps(run, fit_once, sales, first):
    options = "--keep-gaps --transform log --difference 1 --season 12 --extra-lags 3,5"
    assert "returns" not in fit_once(f"fit sales.csv -m mar -k 1 {options} --method em").err
    model = bm.MAR(1, 1, missing="skip", transform="log", difference=1, season=12, extra_lags=[3, 5])
    fit = model.fit_em(sales.iloc[:110], seed=0)
    np.testing.assert_allclose(table("out/forecast.csv")["5%"], fit.forecast(10, seed=0).quantile(0.05))
    sales.iloc[first:].to_csv("new.csv")
    assert "Added 7 new values" in run("forecast out new.csv -o out").err
    expected = fit.update(sales.iloc[110:]).forecast(10, seed=0).quantile(0.05)
    np.testing.assert_allclose(table("out/forecast.csv")["5%"], expected)


def test_what_describe_and_select_advise_can_be_run(run, sales):
    described = run("describe sales.csv --keep-gaps --no-returns").out
    run(f"fit sales.csv -m mar -k 1 --method em -o advised {described.split('As options of fit:')[1]}")
    assert bm.load("advised/fit.nc").model == bm.MAR(1, 1, **bm.describe(sales.iloc[:110]).options)
    advice = " ".join(described.split())
    assert "`options`" not in advice
    assert all(f"se {option}" in advice for option in ("--keep-gaps", "--difference 1", "--season 12"))
    said = run("select sales.csv -m mar -k 1 -p 0-1 --dist normal --keep-gaps --difference 1 --season 12 -o out")
    run(f"fit sales.csv --method em -o best {re.search('--model .*"', said.out)[0]}")
    assert bm.load("best/fit.nc").model == bm.load("out/fit.nc").model
    assert bm.load("best/fit.nc").data.isna().sum() == 4


def test_messages_keep_models_as_python_writes_them():
    model = "MAR(k=1, p=1, missing='skip', extra_lags=(9,), season=12)"
    said = in_options(f'{model}: use extra_lags=[9, 12] and missing="skip", or pass missing=-99.')
    assert said == f"{model}: use --extra-lags 9,12 and --keep-gaps, or pass --missing -99."


@pytest.mark.parametrize("dated", [True, False])
def test_returns_with_gaps_and_a_lagged_regressor(run, prices, dated):
    holed = prices.copy()
    holed.iloc[[50, 298, 305], 0] = holed.iloc[[80, 310], 1] = np.nan
    holed.iloc[:300].to_csv("a.csv", index=dated)
    holed.iloc[290:].to_csv("b.csv", index=dated)
    said = run("fit a.csv -c SPX --exog NDX --exog-lag 1 --returns --keep-gaps -m mar -k 1 -p 0 --method em -o out")
    assert "regressor is missing on 2 dates" in said.err
    run("forecast out")
    run("forecast out b.csv -o out")
    returns = 100 * np.log(holed).diff()
    np.testing.assert_allclose(bm.load("out/fit.nc").data, returns["SPX"].where(returns["NDX"].shift().notna())[2:])


def test_prices_of_several_series_are_forecast_from_one_date(run, prices):
    prices.assign(NDX=prices["NDX"].iloc[:-2]).to_csv("a.csv")
    said = run("fit a.csv -c SPX -c NDX --keep-gaps -m mvar -k 1 -p 0 --method em -o out")
    assert "Left out the last 2 rows" in said.err
    assert bm.load("out/fit.nc").data.index[-1] == prices.index[-3]


@pytest.mark.parametrize(
    ("options", "model", "as_returns"),
    [
        ("-m mar -p 0 --driver ndx --driver 1", bm.MAR(2, 0, drivers=["ndx", 1]), True),
        ("-m 'mar(p=0, drivers=NDX)'", bm.MAR(2, 0, drivers=["NDX"]), True),
        (
            "--variance gjr --order 2,1 --dist skewt --variance-regressor NDX",
            bm.GARCH("gjr", "skewt", order=(2, 1), variance_regressors=["NDX"]),
            False,
        ),
    ],
)
def test_drivers_and_variance_regressors_bring_their_columns(run, prices, options, model, as_returns):
    run(f"fit both.csv -c SPX {options} --exog-lag 1 --method em -o out")
    fit, known = bm.load("out/fit.nc"), prices.iloc[:300]
    assert fit.model == model
    x = (bm.log_returns(known["NDX"]) if as_returns else known["NDX"]).shift().iloc[-298:]
    x = x.rename((model.arguments["drivers"] or ["NDX"])[0])
    assert model.fix(bm.log_returns(known["SPX"]).iloc[1:], fit.params, x).loglik == pytest.approx(fit.loglik)
    prices.to_csv("new.csv")
    assert "Added 20 new" in run("forecast out new.csv").err


def test_a_backtest_keeps_one_models_driver_out_of_the_others(run, prices):
    run("backtest both.csv -c SPX -m 'mar(p=0)' -m garch --driver NDX --exog-lag 1 --start -5 -o out")
    expected = bm.backtest(bm.GARCH(), bm.log_returns(prices["SPX"].iloc[1:300]), -5, seed=0).scores()
    errors = table("out/scores.csv").set_index("model")["rmse"]
    assert errors["GARCH()"] == pytest.approx(expected["rmse"].item())
    assert "MAR(k=2, p=0, drivers=('NDX',))" in errors


def test_select_and_forecast_from_its_winner(run, prices):
    said = run("select old.csv -m mar -k 1-2 -p 0,1 --dist normal --criterion aic -o out")
    expected = bm.select(bm.MAR, bm.log_returns(prices["SPX"].iloc[:300]), k=[1, 2], p=[0, 1], criterion="aic", seed=0)
    np.testing.assert_allclose(table("out/selection.csv")["aic"], expected.table["aic"])
    assert repr(expected.best.model) in run("forecast out").out
    run(f"fit old.csv --method em -o best {re.search('--model .*"', said.out)[0]}")
    assert bm.load("best/fit.nc").model == expected.best.model


def test_backtest(run, prices):
    said = run("backtest old.csv -m mar -m garch -k 1 --start 2018-11-15 --horizon 1 --horizon 2 -o out")
    models, y = [bm.MAR(1, 1), bm.GARCH()], bm.log_returns(prices["SPX"].iloc[:300])
    expected = bm.backtest(models, y, "2018-11-15", (1, 2), baselines=True, seed=0)
    np.testing.assert_allclose(table("out/scores.csv")["rmse"], expected.scores()["rmse"])
    np.testing.assert_allclose(table("out/es_tests.csv")["fz_loss"], expected.es_tests()["fz_loss"])
    assert "Expected shortfall, worst 2.5%" in said.out


def test_describe(run, prices):
    assert "Jarque-Bera" in run("describe both.csv -c SPX -c NDX -o out").out
    np.testing.assert_allclose(table("out/moments.csv").loc["sd"], bm.log_returns(prices.iloc[:300]).std())


def test_slow_series_are_not_taken_for_prices(run):
    from statsmodels.datasets import macrodata

    macrodata.load_pandas().data[["year", "quarter", "unemp"]].astype({"year": int, "quarter": int}).to_csv("u.csv")
    assert "used as they are" in run("describe u.csv").err


def test_warnings_are_plain_and_name_options(run):
    said = run("fit old.csv -m garch --no-returns --method em")
    assert re.search(r"^Warning: This series looks like price levels.*pass --returns\.$", said.err, re.M)


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("fit absent.csv", 1, "absent.csv: No such file"),
        ("fit both.csv", 1, "Pass --column with one of 'SPX', 'NDX'"),
        ("fit both.csv -c SPX -c NDX -m mar", 1, "mvar or markov-var"),
        ("fit both.csv -c SPX --exog spx", 1, "both the series and a regressor"),
        ("fit both.csv -c SPX --exog NDX --horizon 5", 1, "known for 0 steps"),
        ("fit old.csv -m marr", 1, "Did you mean 'mar'"),
        ("fit old.csv -m garch -k 2", 1, "garch takes no -k"),
        ("fit old.csv -m 'mar(k=2)' -k 3", 1, "given both"),
        ("fit old.csv -m 'mar(kk=2)'", 1, "Did you mean 'k'"),
        ("fit old.csv -m 'mar(k=int(2))'", 1, "Cannot read"),
        ("fit old.csv -m marma --keep-gaps", 1, "marma takes no --keep-gaps"),
        ("fit old.csv -m mar --variance-regressor x", 1, "mar takes no --variance-regressor"),
        ("fit old.csv --order 2", 1, "--order must be two numbers"),
        ("fit old.csv --transform logg", 1, "Did you mean 'log'"),
        ("fit old.csv --returns --transform log", 1, 'which --transform "log" cannot take'),
        ("fit old.csv -k 100", 1, "past the limit"),
        ("fit old.csv --horizon 1000000", 1, "--horizon is 1,000,000, past the limit"),
        ("fit old.csv --out both.csv", 1, "need a folder"),
        ("fit old.csv --bogus", 2, "--bogus"),
        ("fit old.csv --method magic", 2, "magic"),
        ("fit", 2, "FILE"),
        ("forecast old.csv", 1, "not a saved bayesmix fit"),
        ("select old.csv -k 1-999999999", 1, "past the limit"),
        ("select old.csv -k two", 1, "like 2, 1-4 or 1,3"),
        ("select old.csv -m marma", 1, "nothing to select"),
        ("backtest old.csv --start 01/02/2018", 1, "--start must be a date"),
        ("backtest old.csv -m garch -m marma -k 2", 1, "-k applies to none"),
    ],
)
def test_errors_are_one_line(run, line, status, message):
    said = run(line, status)
    assert re.fullmatch(f"Error: .*{re.escape(message)}.*", said.err.splitlines()[-1])
    assert "Traceback" not in said.err
    assert not list(Path().glob("*-result"))


def test_an_interrupted_run_keeps_the_earlier_result(run, fit_once, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    fit_once(f"fit old.csv {EM}")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    monkeypatch.setattr("bayesmix.io.saving.save", interrupt)
    assert "Interrupted" in run("fit old.csv --method em -o out", 130).err
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


def test_help_imports_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "bayesmix", "fit", "--help"]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    assert "--horizon" in re.sub(r"\x1b\[.*?m", "", done.stdout)
    assert not re.search(r"\| +(numpy|pandas)$", done.stderr, re.M)


def test_the_manual_names_every_option(run):
    manual = (ROOT / "docs" / "command-line.md").read_text("utf-8")
    for command in ("fit", "forecast", "select", "backtest", "describe"):
        options = set(re.findall(r"--[a-z-]*[a-z]", re.sub(r"\x1b\[.*?m", "", run(f"{command} --help").out)))
        assert "--column" in options
        assert options <= set(re.findall(r"--[a-z-]+", manual))

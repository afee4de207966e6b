"""Saved fits come back as they were, and a file that is not one says so."""

import datetime
import decimal
import errno
import os
import pathlib
import subprocess
import sys

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dateutil.relativedelta import FR
from pandas.tseries.holiday import USFederalHolidayCalendar

import bayesmix as bm
from bayesmix.io import migrations
from bayesmix.io.saving import load, load_with_extra, save
from bayesmix.storage import container
from bayesmix.storage.atomic import replacing

N = 12
VALUES = np.random.default_rng(0).normal(size=N)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fit.nc"


def reloaded(fit, path):
    fit.save(path)
    return load(path)


def fixed(y):
    return bm.MAR(1, 0).fix(y, {"intercept": 0.0, "sigma": 1.0})


def assert_same(fit, again, **future):
    assert type(again) is type(fit)
    assert again.model == fit.model
    xr.testing.assert_identical(again.params, fit.params)
    assert again.data.equals(fit.data)
    assert again.summary().equals(fit.summary())
    assert again.regime_probabilities().equals(fit.regime_probabilities())
    first, second = (one.forecast(3, seed=2, paths=200, **future) for one in (fit, again))
    xr.testing.assert_identical(first.draws, second.draws)
    assert first.to_frame().equals(second.to_frame())


@pytest.mark.parametrize(
    "model",
    [
        bm.MAR(2, [2, 0], ["t", "normal"]),
        bm.MixtureInnovationAR(2, 1, "normal", intercept=False),
        bm.MarkovAR(2, 1, form="mean", shared=["ar"]),
        bm.GARCH("gjr", "t", ar=1, ma=1),
        bm.MSGARCH(2, dist="t"),
        bm.ChangePointAR(2, 1),
    ],
    ids=repr,
)
def test_an_updated_point_fit_survives_with_its_search(model, sp500, path):
    fit = model.fit_em(sp500.iloc[-420:-20], seed=1, starts=3, hold_back=3).update(sp500.iloc[-20:] * 3)
    again = reloaded(fit, path)
    assert_same(fit, again)
    assert (again.loglik, again.method, again.converged) == (fit.loglik, fit.method, fit.converged)
    assert again.trace.equals(fit.trace)
    assert again.trace.attrs == fit.trace.attrs
    assert again.optima.equals(fit.optima)
    assert again.optimum(len(fit.optima) - 1).params.identical(fit.optimum(len(fit.optima) - 1).params)


@pytest.mark.parametrize("pca", [None, 2, 0.8])
@pytest.mark.parametrize("family", [bm.MVAR, bm.MarkovVAR])
def test_regressors_keep_what_was_learnt_on_the_training_window(family, pca, sp500, path):
    rng, index = np.random.default_rng(1), sp500.index[-300:]
    x = pd.DataFrame(rng.normal(size=(300, 4)) @ rng.normal(size=(4, 4)) + 5, index, list("abcd"))
    y = pd.DataFrame({"u": sp500[index], "v": x["a"] + rng.standard_t(4, 300)})
    model = family(2, 1, weekdays=True, pca=pca, shared=["coef"])
    fit = model.fit_em(y[:250], x[:250], seed=1, starts=2).update(y[250:], x[250:] * 2)
    assert_same(fit, reloaded(fit, path), exog=x.to_numpy()[:3])


def test_a_fixed_fit_on_a_list_survives_and_updates(path):
    fit = fixed(VALUES.tolist())
    again = reloaded(fit, path)
    assert_same(fit, again)
    assert again.method == "fixed"
    assert_same(fit.update(pd.Series([1.0], [99])), again.update(pd.Series([1.0], [99])))


def test_a_posterior_survives_and_arviz_reads_it(var_posterior, path):
    import arviz as az

    fit = var_posterior.thin(100).update([[0.5, 0.7]])
    again = reloaded(fit, path)
    assert_same(fit, again)
    assert_same(fit.em, again.em)
    xr.testing.assert_identical(again.idata, fit.idata)
    with xr.open_datatree(path) as tree:
        xr.testing.assert_equal(tree["posterior"].to_dataset(), fit.params)
        assert az.summary(tree).equals(az.summary(fit.idata))


def days(**options):
    return pd.date_range("2021-03-10", periods=N, **options)


INDEXES = {
    "daily": days(name="when"),
    "month ends in seconds": days(freq="2ME", unit="s"),
    "nanoseconds": days(freq="7ns", unit="ns"),
    "no frequency": days()[:-1].append(pd.DatetimeIndex(["2022-01-01"])),
    "zone over a clock change": days(tz="America/New_York"),
    "repeated hour": pd.date_range("2021-11-07", periods=N, freq="30min", tz="America/New_York"),
    "utc": days(tz="UTC"),
    "fixed offset": days(tz=datetime.timezone(-datetime.timedelta(hours=3, minutes=30))),
    "dateutil zone": days(tz="dateutil/Europe/London"),
    "holidays": days(freq=pd.offsets.CustomBusinessDay(holidays=["2021-03-15"], weekmask="Sun Mon Tue Wed")),
    "holiday calendar": days(freq=pd.offsets.CustomBusinessDay(calendar=USFederalHolidayCalendar())),
    "business hours": days(freq=pd.offsets.BusinessHour(start="10:00", end="16:00")),
    "date offset": days(freq=pd.DateOffset(months=1, days=2)),
    "weekday offset": pd.DatetimeIndex(days(freq="W-FRI"), freq=pd.DateOffset(days=7, weekday=FR(1))),
    "far past": pd.date_range("0800-01-01", periods=N, freq="YS", unit="s"),
    "quarters": pd.period_range("1999Q1", periods=N, freq="Q-MAR", name="quarter"),
    "weeks": pd.period_range("1999-01-01", periods=N, freq="2W"),
    "durations": pd.timedelta_range("1h", periods=N, freq="90s"),
    "range": pd.RangeIndex(50, 14, -3, name=("a", 1)),
    "int16": pd.Index(np.arange(N, dtype="int16"), name=0),
    "uint64": pd.Index(np.arange(N, dtype="uint64") + np.uint64(2**63)),
    "floats": pd.Index([np.nan, np.inf, *VALUES[2:]]),
    "nullable": pd.Index([None, *range(N - 1)], dtype="Int64"),
    "booleans": pd.Index(VALUES > 0),
    "strings": pd.Index(["", "nan", None, "ไทย", "a\0b", *"abcdefg"], name="a/b"),
    "iso strings": days().astype(str),
    "dates": pd.Index(days().date),
    "mixed": pd.Index(
        [1, 2**70, "x", (1, ("y", None)), b"\xff", decimal.Decimal("1.10"), datetime.time(9), pd.Period("2020-01"),
         pd.Timestamp("2020-01-01", tz="Asia/Bangkok"), datetime.datetime(2020, 1, 2), pd.Timedelta(1), 1j]
    ),
    "categories": pd.CategoricalIndex([*"abc" * 3, None, "a", "a"], categories=[*"cbaz"], ordered=True, name="c"),
    "no categories": pd.CategoricalIndex([None] * N, categories=pd.Index([], dtype=float)),
    "intervals": pd.interval_range(0.0, periods=N, closed="left"),
    "date intervals": pd.interval_range(pd.Timestamp("2020", tz="Asia/Tokyo"), periods=N),
    "cut": pd.CategoricalIndex(pd.cut(VALUES, 3)),
    "multi": pd.MultiIndex.from_product([days(tz="UTC")[:4], ["x", "y", None]], names=[None, "session"]),
}  # fmt: skip


@pytest.mark.filterwarnings("error::bayesmix.FitWarning")
@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_an_index_survives_exactly(index, path):
    again = reloaded(fixed(pd.Series(VALUES, index)), path).data.index
    pd.testing.assert_index_equal(again, index, exact=True)
    assert getattr(again, "freq", None) == getattr(index, "freq", None)
    assert [*map(type, again)] == [*map(type, index)]


def test_labels_of_an_unknown_type_are_saved_as_text_with_a_warning(path):
    index = pd.Index([pathlib.PurePosixPath(f"day/{i}") for i in range(N)])
    with pytest.warns(bm.FitWarning, match="as text"):
        again = reloaded(fixed(pd.Series(VALUES, index)), path)
    assert again.data.index[3] == "day/3"


@pytest.mark.parametrize("names", [["a/b", "a\0b"], ["", "ราคา €"], ["date", "y"], [1, (2, "x")]], ids=ascii)
def test_any_column_name_survives(names, macro, path):
    x = pd.DataFrame(np.random.default_rng(0).normal(size=macro.shape), macro.index, names)
    fit = bm.MVAR(1, 1).fit_em(macro.set_axis(names, axis=1), x)
    assert_same(fit, reloaded(fit, path), exog=np.ones((3, 2)))


def test_priors_are_rebuilt_with_the_same_density():
    import pymc as pm

    from bayesmix.pymc import prior_records as priors

    numbers = {"lower": 0.1, "upper": 3.3, "c": 0.9, "m": 0.2, "mu": 0.45, "nu": 4.5, "sigma": 0.3, "alpha": 0.6}
    special = {
        "Dirichlet": {"a": [[8, 1.5], [2, 9]]},
        "Interpolated": {"x_points": np.arange(4.0), "pdf_points": np.array([0.1, 1, 2, 0.1])},
        "MvNormal": {"mu": [0, 1], "chol": np.array([[1, 0], [0.3, 2]])},
        "MvStudentT": {"nu": 4, "mu": [0, 1], "scale": np.eye(2) + 0.1},
    }
    cases = [
        pm.Gamma.dist(mu=np.array([3, 8]), sigma=0.7),
        pm.Normal.dist(0, tau=3, shape=(2, 1)),
        pm.TruncatedNormal.dist(0, 1, lower=0),
        pm.Truncated.dist(pm.Gamma.dist(2, 0.1), lower=0.2, upper=[30, np.inf]),
        pm.LKJCholeskyCov.dist(n=2, eta=3, sd_dist=pm.Exponential.dist([0.3, 2]), compute_corr=False),
    ]
    for family, names in priors._ARGUMENTS.items():
        usual = {name: numbers.get(name, 1.7) for name in names.replace("1/", "").replace("_", "").split()}
        cases.append(getattr(pm, family).dist(**special.get(family, usual)))
    for prior in cases:
        again = priors.restore(priors.store("x", prior))
        point = np.full(prior.shape.eval(mode="FAST_COMPILE"), 0.5 if prior.ndim else 0.7)
        expected, found = (pm.logp(one, point).eval(mode="FAST_COMPILE") for one in (prior, again))
        assert np.isfinite(expected).all(), prior
        np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_a_prior_that_is_not_plain_data_is_kept_in_words_and_not_sampled(sp500, path):
    import pymc as pm

    priors = {"weight": pm.Dirichlet.dist([4, 1]), "ar": pm.Normal.dist(pm.Normal.dist(0, 1), 0.1)}
    fit = bm.MAR(2, 1, priors=priors).fit_em(sp500, seed=1, starts=1)
    with pytest.warns(bm.FitWarning, match="prior for ar"):
        again = reloaded(fit, path)
    assert again.model.priors == fit.model.priors
    assert again.loglik == fit.loglik
    with pytest.raises(ValueError, match="could not be saved"):
        again.model.to_pymc(sp500)
    rebuilt = again.model.replace(priors={"weight": again.model.arguments["priors"]["weight"]})
    assert "weight" in rebuilt.to_pymc(sp500).named_vars


def test_loading_a_posterior_does_not_import_pymc():
    file = pathlib.Path(__file__).parents[1] / "saved" / "1" / "posterior.nc"
    code = "import sys, bayesmix; bayesmix.load(sys.argv[1]); sys.exit('pymc' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code, file], check=False).returncode == 0


def test_extra_facts_travel_with_the_fit(path):
    extra = {"column": "Close", "transform": {"scale": 100.0, "dayfirst": None}}
    save(fixed(VALUES), path, extra)
    assert load_with_extra(path)[1] == extra
    assert_same(fixed(VALUES), reloaded(load(path), path))
    assert load_with_extra(path)[1] == {}


def test_the_file_is_closed_and_no_longer_needed(path):
    again = reloaded(fixed(VALUES), path)
    h5py.File(path, "w").close()  # HDF5 refuses this while the file is open
    path.unlink()
    assert_same(fixed(VALUES), again)


def test_a_newer_format_asks_for_an_upgrade(path, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(container, "FORMAT", 99)
        fixed(VALUES).save(path)
    with pytest.raises(bm.DataError, match=r"format version 99.*upgrade"):
        load(path)


def test_an_older_format_goes_through_each_migration(path, monkeypatch):
    def doubled(groups):
        return groups | {"estimate": groups["estimate"] * 2}

    fixed(VALUES).save(path)
    monkeypatch.setattr(migrations, "FORMAT", container.FORMAT + 2)
    monkeypatch.setattr(migrations, "MIGRATIONS", {container.FORMAT: doubled, container.FORMAT + 1: doubled})
    assert load(path).params["sigma"] == 4


def test_foreign_files_are_named(path):
    xr.Dataset({"x": ("i", VALUES)}).to_netcdf(path, engine="h5netcdf")
    for content in (path.read_bytes(), b"", b"date,close\n2020-01-01,1\n"):
        path.write_bytes(content)
        with pytest.raises(bm.DataError, match=r"fit\.nc is not a saved bayesmix fit"):
            load(path)
    with pytest.raises(FileNotFoundError):
        load(path.with_name("absent.nc"))


def test_damage_is_found(path):
    fixed(VALUES).save(path)
    whole = path.read_bytes()
    changed = whole.replace(VALUES[3].tobytes(), VALUES[4].tobytes()), whole.replace(b'"normal"', b'"laplac"')
    heap = whole.index(b"GCOL") + 16  # zeros here send HDF5 into an endless loop
    blanked = whole[:heap] + bytes(64) + whole[heap + 64 :]
    for content in (whole[:-1], whole[: len(whole) // 2], b"?" + whole[1:], blanked, *changed):
        path.write_bytes(content)
        with pytest.raises(bm.DataError, match="damaged"):
            load(path)


def test_only_known_families_are_built(path):
    fixed(VALUES).save(path)
    groups = container.read(path)
    container.write(groups | {"/": groups["/"].assign_attrs(family='"Model"')}, path)
    with pytest.raises(bm.DataError, match="Unknown family 'Model'"):
        load(path)


def test_a_failed_save_leaves_the_earlier_file_and_nothing_else(path, monkeypatch):
    def full(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path.write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        fixed(VALUES).save(path)
    assert [(file.name, file.read_text()) for file in path.parent.iterdir()] == [("fit.nc", "earlier")]


def test_replacing_follows_links_and_keeps_permissions(path):
    path.write_text("earlier")
    path.chmod(0o640)
    link = path.with_name("link.nc")
    link.symlink_to(path)
    with replacing(link) as temporary:
        temporary.write_text("later")
        assert path.read_text() == "earlier"
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (True, "later", 0o640)


def test_a_wrong_place_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"no such folder.*absent"):
        fixed(VALUES).save(tmp_path / "absent" / "fit.nc")
    with pytest.raises(IsADirectoryError, match="folder"):
        fixed(VALUES).save(tmp_path)

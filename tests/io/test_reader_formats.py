"""Archives, Parquet and Stata; and long texts, which are split in bulk."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pytest

import bayesmix as bm
from bayesmix import limits
from bayesmix.io.reader import bulk
from bayesmix.io.reader import text as splitting
from bayesmix.io.reader.bulk import BulkGrid
from bayesmix.io.reader.grid import Grid
from bayesmix.io.reader.numbers import read_numbers, readings
from bayesmix.io.reader.sentinels import Marks

RATES = pd.Series([1.125, 1.25, -0.5, 2.0], pd.date_range("2020", periods=4, freq="QS", name="date"), name="rate")
CSV = RATES.to_csv().encode()


def zipped(**members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(f"folder/{name}.csv", content)
    return data.getvalue()


def tarred(content):
    data, about = io.BytesIO(), tarfile.TarInfo("rates.csv")
    about.size = len(content)
    with tarfile.open(fileobj=data, mode="w:gz") as archive:
        archive.addfile(about, io.BytesIO(content))
    return data.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, tarred, lambda content: zipped(rates=content)]


def assert_rates(series):
    assert series.to_dict() == RATES.to_dict()


@pytest.mark.parametrize("pack", PACKERS)
def test_archives(read, pack):
    assert_rates(read(pack(CSV)))
    with pytest.raises(bm.DataError, match=r"cannot be (unpacked|opened)"):
        read(pack(CSV)[:-30])


@pytest.mark.parametrize("pack", PACKERS)
@pytest.mark.parametrize("limit", ["FILE_BYTES", "UNPACKED_BYTES"])
def test_limits_hold_for_what_an_archive_unpacks_to(read, monkeypatch, pack, limit):
    monkeypatch.setattr(limits, limit, 2**20)
    with pytest.raises(bm.DataError, match="unpacks to more than the limit of 1 MiB"):
        read(pack(CSV + b"\n" * 2**20))


def test_the_data_are_found_among_the_files_of_an_archive(read):
    series = read(zipped(Metadata="Member,Id,Parent\na,1,0\nb,2,1\nc,3,1", readme='An "open quote', rates=CSV))
    assert_rates(series)
    assert "'folder/rates.csv'" in series.attrs["summary"]
    both = zipped(one=CSV, two=(2 * RATES).to_csv())
    with pytest.raises(bm.DataError, match=r"Several files.*sheet=.*one\.csv"):
        read(both)
    assert_rates(read(both, sheet="one"))


def test_a_workbook_in_an_archive(read, book):
    assert_rates(read(zipped(rates=book(Sheet=[["date", "rate"], *RATES.items()]).read_bytes())))


@pytest.mark.parametrize(
    "frame",
    [
        RATES.to_frame(), RATES.reset_index(), RATES.to_period().to_frame(), RATES.astype("float32").to_frame(),
        RATES.tz_localize("Asia/Tokyo").to_frame(), RATES.set_axis(RATES.index.date).to_frame(),
        pd.DataFrame({"year": 2020, "quarter": [1, 2, 3, 4], "rate": RATES.to_numpy()}),
    ],
)  # fmt: skip
def test_parquet(read, frame):
    assert_rates(read(frame.to_parquet()))


def test_parquet_with_numbers_for_names_and_no_dates(read):
    assert list(read(pd.DataFrame({"0": [1.5, 2.5], "1": [3.5, 4.5]}).to_parquet(), "1")) == [3.5, 4.5]


@pytest.mark.parametrize("version", [114, 118])
def test_a_panel_in_stata(tmp_path, version):
    long = pd.concat({"US": RATES, "UK": RATES + 1}, names=["country"]).reset_index().astype({"country": "category"})
    long.to_stata(tmp_path / "a.dta", write_index=False, convert_dates={"date": "tq"}, version=version)
    assert_rates(bm.read_series(tmp_path / "a.dta", "US"))


def test_damaged_and_oversized_parquet(read, monkeypatch):
    with pytest.raises(bm.DataError, match="cannot be opened as a Parquet file"):
        read(RATES.to_frame().to_parquet()[:-20])
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2**20)
    with pytest.raises(bm.DataError, match="unpacks to 2 MiB"):
        read(pd.DataFrame({"note": ["x" * 2**10] * 2**11, "x": 1.5}).to_parquet())
    monkeypatch.setattr(limits, "ROWS", 3)
    with pytest.raises(bm.DataError, match="more rows than the limit"):
        read(RATES.to_frame().to_parquet())


TIMES = pd.date_range("2024-01-12 23:00", periods=120, freq="min")
CLOSES = (100 + np.random.default_rng(0).normal(size=len(TIMES))).round(3)
MIDDLE = 77


def bars(form="{t:%F %T},1,{c}", header="Date,Open,Close", odd=None, end="\n"):
    rows = [form.format(t=time, c=close) for time, close in zip(TIMES, CLOSES, strict=True)]
    rows[MIDDLE:MIDDLE] = [] if odd is None else [odd]
    return end.join([header, *rows, ""])


@pytest.mark.parametrize(
    "options",
    [
        {}, {"end": "\r\n"}, {"form": '"{t:%m/%d/%Y %I:%M %p}","1,000", {c} '}, {"form": "{t:%FT%T}+00:00,1,{c}"},
        {"form": "{t:%Y%m%d %H%M%S};1;{c}", "header": "A title\n\nDate;Open;Close", "odd": "# a remark"},
        {"form": "{t:%Y.%m.%d},{t.hour}:{t:%M},{c}", "header": "Date,Time,Close", "odd": "Date,Time,Close"},
        {"form": "{t.value},1,{c}", "odd": ",,"},
    ],
)  # fmt: skip
def test_long_files_are_split_in_bulk(read, monkeypatch, options):
    monkeypatch.setattr(splitting, "BULK_LINES", 100)
    monkeypatch.setattr(bulk, "FEW", 10)
    text = bars(**options)
    assert isinstance(splitting.split_text(text.encode(), None), BulkGrid)
    series = read(text)
    assert series.index.tz_localize(None).equals(TIMES)
    np.testing.assert_array_equal(series, CLOSES)


@pytest.mark.parametrize(
    ("odd", "message"),
    [
        ("2024-03-01 10:00:00,1,1O0", "'1O0', on line 79"),
        ("2024-02-30 10:00:00,1,100", "'2024-02-30 10:00:00' on line 79 is not a real date"),
        ("2024-03-01 25:00:00,1,100", "which is not a date, on line 79"),
        (",1,100", "no date on line 79"),
        ("2024-01-12 23:00:00,1,7", "repeated with different values.*line 2 and 7 on line 79"),
        ("2024-03-01 10:00:00,1,1,234.5", "4 cells on line 79"),
        ('2024-03-01 10:00:00,1,"100', "Line 79.*quote"),
        ('2024-03-01 10:00:00,1,"100,5"', "'100,5' on line 79.*decimal point"),
    ],
)
def test_bulk_and_cell_by_cell_give_the_same_errors(read, monkeypatch, odd, message):
    errors = []
    monkeypatch.setattr(bulk, "FEW", 10)
    for least in (100, 10**9):
        monkeypatch.setattr(splitting, "BULK_LINES", least)
        with pytest.raises(bm.DataError, match=message) as caught:
            read(bars(odd=odd))
        errors.append(str(caught.value))
    assert errors[0] == errors[1]


@pytest.mark.parametrize(("mark", "side"), [(".", 0), (",", 1)])
def test_a_column_of_numbers_reads_as_its_cells_do(mark, side):
    cells = ["1", "-12", "1.234", "1,234", "0.123", "1234.567", "1,234.5", "1.234,5", "1,5", "1.23456e-07", "$5", "007"]
    cells = [cell for cell in cells if not np.isnan(readings(cell)[side])]
    found = read_numbers(Grid.of(enumerate([cell] for cell in cells)), 0, "x", mark, Marks.of(()))
    assert list(found.values) == [readings(cell)[side] for cell in cells]

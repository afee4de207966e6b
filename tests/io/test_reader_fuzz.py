"""Whatever is written in a supported dialect reads back exactly, and nothing else crashes the reader."""

import contextlib
import csv
import datetime
import io
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesmix as bm
from bayesmix.data.stamps import stamp
from bayesmix.io.reader.numbers import readings

seeded = settings(max_examples=100, derandomize=True, deadline=None, database=None)
CELLS = st.sampled_from([
    "", "Date", "Close", "Adj Close", "Year", "Month", "t", "time", "x", "#", "---", "null", '"', "0", "1",
    "2", "3", "13", "-2", "(3)", "1e999",
    "2020", "2021", "202001", "45000", "1600000000", "99999999999999999999", "1.5", "1,5", "1,234",
    "2020-01-02", "2020-01-03", "0000-01-01", "9999-12-31", "01/02/03", "31/02/2020", "Jan-20", "2020Q1", "10:00",
    "2020-01-02 10:00+99:99", "2020-01-02T11:00Z", "20200102", "sep=", "²", "๑๒", "ม.ค. 67",
])  # fmt: skip


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "file.csv"


def read_or_refuse(path, data):
    path.write_bytes(data)
    with contextlib.suppress(bm.DataError):
        series = bm.read_series(path, verbose=False)
        assert np.isfinite(series).all()
        assert series.index.is_unique
        assert series.index.is_monotonic_increasing


@seeded
@given(
    start=st.dates(datetime.date(1975, 1, 1), datetime.date(2024, 1, 1)),
    cents=st.lists(st.integers(-(10**9), 10**9), min_size=30, max_size=40),
    form=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%y", "%b %d, %Y", "%d-%b-%y", "%Y%m%d"]),
    marks=st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), (" ", ","), ("'", ".")]),
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    currency=st.sampled_from(["{}", "${}", "{} €"]),
    above=st.sampled_from([[], [["Date", "Close"]], [["Prices, 2020"], [], ["when", "value"]]]),
    direction=st.sampled_from([1, -1]),
)
def test_dialects_read_back(path, start, cents, form, marks, separator, encoding, currency, above, direction):
    dates, text = pd.bdate_range(start, periods=len(cents)), io.StringIO()
    numbers = [f"{value / 100:,.2f}".translate({44: marks[0], 46: marks[1]}) for value in cents]
    rows = list(zip(dates.strftime(form), map(currency.format, numbers), strict=True))[::direction]
    csv.writer(text, delimiter=separator).writerows([*above, *rows])
    path.write_bytes(text.getvalue().encode(encoding))
    series = bm.read_series(path, verbose=False)
    assert list(series.index) == list(dates)
    assert list(series) == [value / 100 for value in cents]


@seeded
@given(st.lists(st.lists(CELLS, max_size=4), max_size=7), st.sampled_from(",;\t "))
def test_jumbled_tables(path, rows, separator):
    read_or_refuse(path, "\n".join(map(separator.join, rows)).encode())


@seeded
@given(st.lists(st.tuples(st.integers(0, 80), st.integers(0, 3), st.binary(max_size=3)), max_size=4))
def test_damaged_bytes(path, edits):
    data = bytearray(b'Date,Open,Close\n13/01/2020,1,"1,200.5"\n14/01/2020,2,"1,201.5"\n15/01/2020,3,998\n')
    for place, length, inserted in edits:
        data[place : place + length] = inserted
    read_or_refuse(path, data)


@seeded
@given(st.text("0123456789.,-+/:() 'eEKTQWjan$%²๑", max_size=24) | st.text(max_size=12))
def test_any_cell(cell):
    assert not any(map(math.isinf, readings(cell)))
    assert (found := stamp(cell)) is None or all(0 <= field < 10_000 for field in found.fields[::2])


@seeded
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_float_reads_back(value):
    assert readings(repr(value)).point == readings(repr(value).replace(".", ",")).comma == value

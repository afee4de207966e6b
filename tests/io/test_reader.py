"""Each kind of file that people save, written here in miniature."""

# ruff: noqa: RUF001

import datetime
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import bayesmix as bm
from bayesmix import limits

DAYS = pd.to_datetime(["2024-01-12", "2024-01-15", "2024-01-16"])
CLOSES = [1234.5, 1240.25, 998.0]
ISO = ["2024-01-12", "2024-01-15", "2024-01-16"]


def table(header="Date,Close", row="{},{}", dates=ISO, values=CLOSES, footer=""):
    return "\n".join([*filter(None, [header]), *map(row.format, dates, values), footer])


def assert_standard(series):
    assert list(series.index) == list(DAYS)
    assert list(series) == CLOSES


EUROPEAN = ["1.234,50", "1.240,25", "998,00"]
LAYOUTS = {
    "adjusted close": table("Date,Open,Close,Adj Close,Volume", "{},1,2,{},3"),
    "empty adjusted close": table("Date,Close,Adj Close", "{},{},null"),
    "padding and case": table("  DATE ,  open, CLOSE  ", " {} , 1 , {} "),
    "previous close": table("Date,Symbol,Prev Close,Last Price,Close Price,% Change", "{},A,1,2,{},3%"),
    "numbered fields": table("date,4. close,5. adjusted close", "{},1,{}"),
    "footnotes in the header": table(
        "Date,Close Close price adjusted for splits.,Adj Close Adjusted for splits and dividends.", "{},1,{}"
    ),
    "padded, after prose": table(
        "Made from the 202401 data, by us\n\n,Mkt", "{},    {}", ["20240112", "20240115", "20240116"]
    ),
    "quantmod": table('"Index" "LOW.Close" "LOW.Adjusted"', "{} 1 {}"),
    "yfinance": table("Price,Close,High\nTicker,A,A\nDate,,", "{},{},5"),
    "yfinance by ticker": table("Ticker,A,A\nPrice,Open,Close\nDate,,", "{},5,{}"),
    "title": table("Prices of ACME, Inc.\nDownloaded: 2024-02-01\n\nDate,Close"),
    "title with a year": table("Report,2024\n2024-02-01,17\nDate,Close"),
    "units row": table("Date,Open,Close\n,USD,USD", "{},1,{}"),
    "bloomberg": table(
        "Security,SPX Index,\nStart Date,1/12/2024,\nPeriod,D,\n,,\nDate,PX_LAST,PX_VOLUME", "{},{},#N/A N/A"
    ),
    "bundesbank": table('"";BBEX3.D;FLAGS\nunit;USD;\nDecimals;4;\nlast update;2024-02-01 15:00:00;', "{};{};"),
    "sdmx": table("KEY,FREQ,TIME_PERIOD,OBS_VALUE,DECIMALS", "EXR,D,{},{},4"),
    "footer": table(footer="\nAverage,1157.6\nSource: somewhere, 2024\n"),
    "comments": "# made by hand\n# Date,Close\n2024-01-12,1234.5\n# a remark\n2024-01-15,1240.25\n2024-01-16,998",
    "repeated header": "Date,Close\n2024-01-12,1234.5\nDate,Close\n2024-01-15,1240.25\n,\n\n2024-01-16,998",
    "margin": table(",,\n,Date,Close", ",{},{}"),
    "date last": table("Close,Date", "{1},{0}"),
    "no header": table(""),
    "newest first": table(dates=ISO[::-1], values=CLOSES[::-1]),
    "out of order": table(dates=[ISO[1], ISO[2], ISO[0]], values=[CLOSES[1], CLOSES[2], CLOSES[0]]),
    "repeated row": table(footer="2024-01-16,998"),
    "write.csv": '"","Date","x"\n"1",2024-01-12,1234.5\n"2",2024-01-15,1240.25\n"3",2024-01-16,998',
    "write.table": '"Date" "Close" "Open"\n"1" 2024-01-12 1234.5 1\n"2" 2024-01-15 1240.25 1\n"3" 2024-01-16 998 1',
    "row names": table("Close,Open", "{},{},1"),
    "to_csv": pd.DataFrame({"when": DAYS, "x": CLOSES}).to_csv(),
    "to_csv of an unnamed series": pd.Series(CLOSES, DAYS).to_csv(),
    "metatrader 5": table("<DATE>\t<TIME>\t<OPEN>\t<CLOSE>", "{}\t00:00:00\t1\t{}", [d.replace("-", ".") for d in ISO]),
    "stooq": table("<TICKER>,<DATE>,<TIME>,<OPEN>,<CLOSE>", "A,{},000000,1,{}", [d.replace("-", "") for d in ISO]),
    "investing.de": table('"Datum","Zuletzt","Eröffn.","+/- %"', '"{}","{}","1,5","0,4%"', values=EUROPEAN),
    "semicolons": table("Date;Close;", "{};{};", values=EUROPEAN),
    "declared separator": table("sep=^\nDate^Close", "{}^{}"),
    "tabs": table("Date\tClose", "{}\t{}", values=["1,234.50", "1,240.25", "998"]),
    "markdown": table("| Date | Close |\n|---|---|", "| {} | {} |"),
    "aligned": table("Date          Adj Close   Open", "{}    {}    1"),
    "spaces and decimal commas": table("Date Close", "{} {}", values=["1234,5", "1240,25", "998,0"]),
    "whole lines in quotes": table('"Date,Close"', '"{},""{}"""', values=["1,234.50", "1,240.25", "998.00"]),
    "old mac line ends": table().replace("\n", "\r"),
    "doubled line ends": table().replace("\n", "\r\r\n"),
    "html": table("<html><table><tr><th>Date<th>Close</tr>", "<tr><td>{}</td><td><b>{}</b>&nbsp;</td></tr>"),
    "dates across": "Series,2024-01-10,2024-01-11,2024-01-12,2024-01-15,2024-01-16\nClose,..,..,1234.5,1240.25,998",
    "date in parts": table("Year,Month,Day,Level", dates=["2024,1,12", "2024,Jan,15", "2024,1,16"]),
}


@pytest.mark.parametrize("kind", LAYOUTS)
def test_layouts(read, kind):
    assert_standard(read(LAYOUTS[kind]))


@pytest.mark.parametrize(
    "form",
    [
        "{}/01/2024", "1/{}/2024", "{}.01.2024", "{}-01-2024", "2024/1/{}", "202401{}", "{}012024", "Jan {}, 2024",
        "{}-Jan-24", "{}JAN2024", "Friday, January {}th, 2024", "{} janv. 2024", "{} de enero de 2024",
        "Montag, {}. Januar 2024", "{} января 2024 г.", "2024年1月{}日", "2024. 1. {}.", "2024-Jan-{}",
        "{}/01/2567", "{} ม.ค. 2567", "{} ม.ค. 67", "{} มกราคม พ.ศ. ๒๕๖๗", "2024-01-{}T00:00:00Z",
        "2024-01-{} 00:00:00+07:00", "2024-01-{} 23:00:00-05:00", "1/{}/2024 4:00:00 PM",
        "Fri Jan {} 16:00:00 EST 2024",
    ],
)  # fmt: skip
def test_forms_of_date(read, form):
    assert_standard(read(table(row='"{}",{}', dates=[form.format(day) for day in (12, 15, 16)])))


@pytest.mark.parametrize(("first", "day"), [(45303, 1), (243630, 1), (1705017600, 86400), (1705017600000, 86400000)])
def test_serial_numbers_and_unix_times(read, first, day):
    assert_standard(read(table(dates=[first, first + 3 * day, first + 4 * day])))


@pytest.mark.parametrize(
    ("dates", "months"),
    [
        ("2019;2020;2021", 12), ("2019Q1;2019-Q2;2019 q3", 3), ("Q1 2019;Q2/2019;3Q19", 3), ("2019;2019.25;2019.5", 3),
        ("2019-01;2019-02;2019-03", 1), ("2019M01;2019M02;2019M3", 1), ("201901;201902;201903", 1),
        ("Jan 2019;Feb 2019;March 2019", 1), ("Jan-19;Feb-19;Mar-19", 1), ("01/2019;02/2019;03/2019", 1),
        ("2019.01;2019.02;2019.03", 1), ("2562;2563;2564", 12),
    ],
)  # fmt: skip
def test_periods_start_on_their_first_day(read, dates, months):
    series = read(table("Period,GDP", dates=dates.split(";")))
    assert list(series.index) == list(pd.date_range("2019", periods=3, freq=f"{months}MS"))


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%y/%m/%d"])
@pytest.mark.parametrize("freq", ["MS", "QS", "B"])
def test_spacing_settles_the_order_of_day_and_month(read, form, freq):
    dates = pd.date_range("1998-11-01", periods=40, freq=freq)
    assert list(read(table(dates=dates.strftime(form), values=range(40))).index) == list(dates)


def test_weekdays_reveal_two_digit_buddhist_years(read):
    dates = pd.bdate_range("2024-02-01", periods=40)
    assert list(read(table(dates=dates.strftime("%d/%m/67"), values=range(40))).index) == list(dates)


def test_intraday_times_are_kept_across_a_change_of_offset(read):
    times = pd.date_range("2024-11-03", periods=4, freq="h", tz="America/New_York")
    assert list(read(pd.Series([1.0, 2, 3, 4], times, name="Close").to_csv()).index) == list(times)


def test_bars_with_no_header(read):
    bars = ["1,3,0.5,2", "2,4,1,1.5", "1.5,2,1,1.75", "1.75,3,1,2.5", "2.5,3,2,2.25"]
    series = read(table("", "2024.01.12,{}:00,{},70", range(9, 14), bars))
    assert list(series) == [2, 1.5, 1.75, 2.5, 2.25]
    assert list(series.index.hour) == [9, 10, 11, 12, 13]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("$1,234.50", 1234.5), ("-$5.5", -5.5), ("$-5.5", -5.5), ("(1,234.50)", -1234.5), ("5.5-", -5.5),
        ("\u22125.5", -5.5), ("1 234,5 €", 1234.5), ("1\u202f234,5", 1234.5), ("1'234.5", 1234.5), ("USD 5.5", 5.5),
        ("1,23,456.7", 123456.7), ("1.234.567", 1234567), ("฿5.5", 5.5), ("R$ 5,5", 5.5), ("0.42%", 0.42),
        ("1.5e-3", 0.0015), ("1,5E+03", 1500), ("156.12K", 156120), (".5", 0.5), ("0,125", 0.125), ('="5.5"', 5.5),
    ],
)  # fmt: skip
def test_forms_of_number(read, text, value):
    assert list(read(table("Date;Close", "{};{}", values=[text] * 3))) == [value] * 3


@pytest.mark.parametrize("marker", ["", "null", ".", "-", "NA", "#N/A", "NaN", "n/a", "ND", "\u2014"])
def test_missing_values_are_dropped_and_counted(read, marker, capsys):
    series = read(table(f"Date,Close\n2024-01-11,{marker}", footer=f"2024-01-17,{marker}"))
    assert_standard(series)
    assert series.attrs["rows_dropped"] == 2
    said = capsys.readouterr().err
    assert said == series.attrs["summary"] + "\n"
    assert "'Close' (the close)" in said
    assert "Dropped 2 rows" in said


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Date,Open,Close", "utf-8-sig"), ("Date,Open,Close", "utf-16"), ("Date,Open,Close", "utf-16-be"),
        ("Date,Open,Close", "utf-32"), ("วันที่,ราคาเปิด,ราคาปิด", "cp874"), ("Date,Ouverture,Clôture", "cp1252"),
        ("Data,Otwarcie,Zamknięcie", "cp1250"), ("Дата,Откр.,Цена", "cp1251"), ("日期,开盘,收盘", "gbk"),
        ("日付,始値,終値", "cp932"), ("날짜,시가,종가", "cp949"), ("Tarih,Açılış,Kapanış", "cp1254"),
    ],
)  # fmt: skip
def test_encodings(read, header, encoding):
    series = read(table(header, "{},1,{}"), saved_as=encoding)
    assert_standard(series)
    assert series.name == header.split(",")[2]


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n2.25\n3", "x\n1.5\n2.25\nNA\n3", "x\n1,5\n2,25\n3", "t,x\n1,1.5\n2,2.25\n3,3", ",0\n0,1.5\n1,2.25\n2,3",
        '"","x"\n"1",1.5\n"2",2.25\n"3",3', "1 1.5\n2 2.25\n3 3", "A title\n\nOpen,Close\n7,1.5\n7,2.25\n8,3",
    ],
)  # fmt: skip
def test_no_dates(read, text):
    series = read(text)
    assert list(series) == [1.5, 2.25, 3]
    assert series.index.dtype.kind == "i"


@pytest.mark.parametrize("first", [[1995, 1996, 1997], [20240112, 20240115, 20240116], [45303, 45304, 45305]])
def test_prices_are_not_taken_for_dates(read, first):
    assert list(read(table("Close", "{}", first))) == first


def test_series_side_by_side_keep_their_own_dates(read):
    text = table("Date,A,,Date,B", dates=["2024-01-10,1,", "2024-01-11,2,", "2024-01-12,3,"],
                 values=map("{},{}".format, ISO, CLOSES), footer="2024-01-15,4,,,")  # fmt: skip
    assert_standard(read(text, "B"))
    assert list(read(text, "A").index.day) == [10, 11, 12, 15]
    with pytest.raises(bm.DataError, match="dates of their own"):
        read(text, ["A", "B"])


def test_several_tickers(read):
    text = table(
        "Price,Close,Close,Open,Open\nTicker,AAA,LOW,AAA,LOW\nDate,,,,", "{0},{1},7,1,2", footer="2024-01-17,1,,1,"
    )
    with pytest.raises(bm.DataError, match=r"ambiguous.*column=.*'AAA Close', 'LOW Close'"):
        read(text)
    frame = read(text, ["AAA", "LOW"])
    assert_standard(frame["AAA"])
    assert list(frame["LOW"]) == [7] * 3
    assert frame.attrs["rows_dropped"] == 1
    assert list(read(text, "open low")) == list(read(text, 4)) == [2] * 3


@pytest.mark.parametrize(
    ("text", "message", "options", "first"),
    [
        (table("Date,A,B", "{},1,{}"), "column=.*'A', 'B'", {"column": "b"}, (ISO[0], 1234.5)),
        (
            table(dates=["01/02/2024", "02/02/2024", "03/02/2024"]),
            "'01/02/2024' on line 2.*date_order='dmy' for 2024-02-01 or date_order='mdy' for 2024-01-02",
            {"date_order": "mdy"}, ("2024-01-02", 1234.5),
        ),
        (
            table("Date;Close", "{};{}", values=["1.234", "1.240", "1.250"]),
            "decimal mark is ambiguous.*line 2.*decimal=','", {"decimal": ","}, (ISO[0], 1234),
        ),
        (table(values=["shut", 1, 2]), "'shut', on line 2.*missing='shut'", {"missing": "shut"}, (ISO[1], 1)),
        ("12,5\n11,25\n13,0", "one number or two.*decimal=','", {"decimal": ","}, ("0", 12.5)),
        (table(dates=["a1", "b2", "c3"]), "'a1' on line 2.*date_column='none'", {"date_column": "none"}, ("0", 1234.5)),
    ],
)  # fmt: skip
def test_ambiguity_names_the_option_that_settles_it(read, text, message, options, first):
    with pytest.raises(bm.DataError, match=message):
        read(text)
    series = read(text, **options)
    assert (str(series.index[0])[:10], series.iloc[0]) == first


@pytest.mark.parametrize(
    ("row", "values", "expected"),
    [
        ("{};{};0,5", ["1.234", "1.240", "1.250"], 1234),
        ("{};{};0.5", ["1.234", "1.240", "1.250"], 1.234),
        ("{};{};7", ["1,002", "998", "1,005"], 1002),
        ("{};{};7", ["1,002", "1", "1,005"], 1.002),
    ],
)
def test_other_cells_settle_the_decimal_mark(read, row, values, expected):
    assert read(table("Date;Close;Other", row, values=values)).iloc[0] == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table(footer="2024-01-15,7"), "2024-01-15 is repeated.*1240.25 on line 3 and 7 on line 5"),
        (table("Date,Close,Ticker", "{},{},A", footer="2024-01-15,7,B"), "'Ticker' has 'A' and 'B'"),
        (table(values=[1, "1O0", 2]), "'1O0', on line 3"),
        (table(values=[1, 2, "inf"]), "'inf', on line 4"),
        (table(dates=[*ISO[:2], "2024-02-30"]), "'2024-02-30' on line 4 is not a real date"),
        (table(dates=["2024-01-1x2", *ISO[1:]]), "'2024-01-1x2', which is not a date, on line 2"),
        (table(dates=[ISO[0], "", ISO[2]]), "no date on line 3"),
        (table(dates=["13/01/2024", "14/01/2024", "01/15/2024"]), "line 4 is not a real date with the day first"),
        (table(values=["998.5", "1,240.25", "997"]), "3 cells on line 3, and only 2 columns"),
        (table("Date;Close", "{};{}", values=["1.5", "2,5", "3.5"]), "'2,5' on line 3.*decimal point"),
        (table("Date,Close,Note", "{},{},x").replace("5,x", '5,"x', 1), "Line 2.*quote"),
        (table(dates=["Jan 30", "Jan 31", "Feb 1"]), "no year"),
        (table("Date,Oil price,Index", "{},1,{}"), "ambiguous.*'Oil price', 'Index'"),
        (table(dates=["2024-01-12 noon"] * 3), "'2024-01-12 noon' on line 2, which is not a date"),
        (table().replace("\n2024-01-15", "\nNo close,no price\n2024-01-15"), "'No close', which is not a date"),
        ("", "empty"),
        ("Date,Close\n", "no rows of numbers"),
        ("t,x\n1,\n2,\n3,", "None of the columns"),
        (table("Date,Close,Volume", "{},,{}"), "'Close' has no numbers"),
        ("<!DOCTYPE html><p>404</p>", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither text nor a workbook"),
        (b"\x1f\x8b\x08\0", "compressed"),
        (b"PK\x03\x04 cut short", "cannot be opened as a workbook"),
    ],
)
def test_faults_are_reported_with_their_place(read, text, message):
    with pytest.raises(bm.DataError, match=f"^prices.csv: .*{message}"):
        read(text)


def test_unknown_column_lists_the_names(read):
    with pytest.raises(bm.DataError, match=r"'Date', 'Close'\. Did you mean 'Close'"):
        read(table(), "Clse")


def test_workbook_with_title_notes_and_buddhist_dates(book):
    rows = [[datetime.date(2567, 1, day.day), 1.234, close] for day, close in zip(DAYS, CLOSES, strict=True)]
    path = book(
        README=[["About these data"], ["Revised in 2019"], ["See notes 1 2 3 and 4"], ["Page 1"]],
        Daily=[["ราคาย้อนหลัง"], [], ["วันที่", "ราคาเปิด", "ราคาปิด"], *rows],
    )
    assert_standard(bm.read_series(path))
    assert list(bm.read_series(path, "ราคาเปิด")) == [1.234] * 3


def test_workbook_with_several_tables(book):
    rows = list(zip(DAYS, CLOSES, strict=True))
    path = book(One=[["Date", "A"], *rows], Two=[["Date", "B"], *rows])
    with pytest.raises(bm.DataError, match="sheet= with one of 'One', 'Two'"):
        bm.read_series(path)
    assert bm.read_series(path, sheet="two").name == bm.read_series(path, "B").name == "B"


def test_workbook_with_csv_lines_in_its_first_column(book):
    assert_standard(bm.read_series(book(Sheet=[[line] for line in table().splitlines()])))


def test_dates_that_a_spreadsheet_half_converted(book):
    dates = pd.bdate_range("2024-01-02", periods=45)
    cells = [datetime.date(d.year, d.day, d.month) if d.day <= 12 else f"{d:%d/%m/%Y}" for d in dates]
    series = bm.read_series(book(Sheet=[["Date", "Close"], *zip(cells, range(45), strict=True)]))
    assert list(series.index) == list(dates)
    assert list(series) == list(range(45))


def test_a_far_off_cell_is_refused_before_the_sheet_is_loaded(tmp_path):
    made = openpyxl.Workbook()
    made.active["A1"] = made.active["XFD1048576"] = 1
    made.save(tmp_path / "sparse.xlsx")
    with pytest.raises(bm.DataError, match="more cells than the limit"):
        bm.read_series(tmp_path / "sparse.xlsx")


@pytest.mark.parametrize("limit", ["FILE_BYTES", "ROWS", "SHEET_CELLS"])
def test_limits_on_text(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(bm.DataError, match="the limit of"):
        read(table())


def test_limit_on_what_a_workbook_unpacks_to(book, monkeypatch):
    path = book(Sheet=[[1], [2]])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(2**21))
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2**20)
    with pytest.raises(bm.DataError, match="unpacks to 2 MiB"):
        bm.read_series(path)


def test_long_file_round_trip(read):
    values = np.random.default_rng(0).normal(size=3000)
    series = pd.Series(values, pd.bdate_range("1990", periods=3000, name="Date").as_unit("us"), name="x")
    pd.testing.assert_series_equal(read(series.to_csv()), series, check_freq=False, check_exact=True)


def test_reading_imports_no_numerical_library(tmp_path):
    (tmp_path / "a.csv").write_text(table())
    code = "import sys, bayesmix as b; b.log_returns(b.read_series(sys.argv[1])); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code, tmp_path / "a.csv"], text=True).split()
    assert "pandas" in loaded
    assert not {"numba", "scipy", "pymc", "matplotlib"} & set(loaded)

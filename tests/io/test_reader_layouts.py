"""The layouts of statistical offices and data libraries, each written here in miniature with invented numbers."""

import calendar

import numpy as np
import pandas as pd
import pytest

import bayesmix as bm

pytestmark = pytest.mark.filterwarnings("error")

MONTHS = pd.date_range("2018-01-01", periods=36, freq="MS")
QUARTERS = pd.date_range("2018-01-01", periods=12, freq="QS")
YEARS = pd.date_range("2008-01-01", periods=12, freq="YS")
DAYS = pd.bdate_range("2019-04-22", periods=24)
HOURS = pd.date_range("2019-12-30", periods=72, freq="h")
YEAR_OF_DAYS = pd.date_range("2020-01-01", "2020-12-31")
ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]
THAI = ["ม.ค.", "ก.พ.", "มี.ค.", "เม.ย.", "พ.ค.", "มิ.ย.", "ก.ค.", "ส.ค.", "ก.ย.", "ต.ค.", "พ.ย.", "ธ.ค."]
NAMES = list(calendar.month_abbr)[1:]
GERMAN = "Januar Februar März April Mai Juni Juli August September Oktober November Dezember".split()  # noqa: SIM905


def values(dates):
    return [round(10 + (7 * i) % 23 + i / 10, 1) for i in range(len(dates))]


def dated(dates):
    return zip(dates, values(dates), strict=True)


def fields(date, value):
    return {
        "d": date, "y": date.year, "m": date.month, "q": date.quarter, "v": value, "w": round(value + 40, 1),
        "c": str(value).replace(".", ","), "mid": date.year + (date.month - 0.5) / 12, "de": GERMAN[date.month - 1],
        "MON": NAMES[date.month - 1].upper(), "roman": ROMAN[date.quarter - 1],
        "next": date.year + 1, "short": (date.year + 1) % 100,
    }  # fmt: skip


def rows(form, dates=MONTHS, step=1, joiner="\n"):
    """The form filled in for each date. `v` is the series that is wanted, and `w` another."""
    return joiner.join([form.format(**fields(*pair)) for pair in dated(dates)][::step])


def across(form, dates=MONTHS, step=1):
    return rows(form, dates, step, "")


def grid(start, cell, end="", dates=MONTHS, per_year=12):
    cells = rows(cell, dates).split("\n")
    years = dates[::per_year].year
    return "\n".join(
        start.format(y=year) + "".join(cells[per_year * i : per_year * (i + 1)]) + end for i, year in enumerate(years)
    )


def lines(*parts):
    return "\n".join(parts) + "\n"


def assert_reads(series, dates):
    assert list(series.index) == list(dates)
    assert list(series) == values(dates)


BY_DAY = pd.Series(
    values(YEAR_OF_DAYS),
    pd.MultiIndex.from_tuples([d.timetuple()[:3] for d in YEAR_OF_DAYS], names=["Year", "Month", "Day"]),
)
# kind: the file, the column to ask for, the dates to get
FILES = {
    # Dates in several columns
    "year and month with no header": (rows("{y};{m:02};{mid:.3f}; {v};1"), 3, MONTHS),
    "a header in comments": (
        lines(
            "# Made in 2021, from 3 stations",
            "#",
            "#          decimal    mean    other",
            "#           date",
            rows("{y} {m:3}  {mid:9.3f} {v:7} {w:8}"),
        ),
        "mean",
        MONTHS,
    ),
    "a decimal date beside year and month": (
        lines("year,month,decimal date,ppm", rows("{y},{m},{mid:.4f},{v}")),
        None,
        MONTHS,
    ),
    "units under names, flags and a last word": (
        lines(
            "Somewhere",
            "Location 450900E 207200N, Lat 51.761 Lon -1.262, 63 metres amsl",
            "Estimated data is marked with a * after the value.",
            "Missing data (more than 2 days missing) is ---.",
            "   yyyy  mm   tmax    tmin      af    rain",
            "              degC    degC    days      mm",
            rows("   {y} {m:3} {w:6}     ---       4 {v:7}*"),
        )[:-1]
        + "  Provisional",
        "rain",
        MONTHS,
    ),
    "year once, and months by name": (
        lines(
            "Tabelle: 61111",
            "Verbraucherpreise: Monate;;;",
            ";;Preisindex;Veränderung",
            ";;2020=100;in (%)",
            rows("{y};{de};{c};+0,4").replace("\n2019;F", "\n;F"),
            "__________",
            "© Amt, 2021",
            "Stand: 01.02.2021",
        ),
        "Preisindex",
        MONTHS,
    ),
    "coded months with annual means": (
        lines(
            "series_id\tyear\tperiod\tvalue\tfootnote_codes",
            rows("AB01  \t{y}\tM{m:02}\t  {v}\t"),
            "AB01\t2018\tM13\t5.5\t",
            "AB01\t2019\tM13\t6.5\t",
        ),
        None,
        MONTHS,
    ),
    "year and a numbered period": (lines("Year,Period,GDP", rows("{y},{q},{v}", QUARTERS)), None, QUARTERS),
    "roman quarters": (lines("Año;Trimestre;PIB", rows("{y};{roman};{c}", QUARTERS)), None, QUARTERS),
    "roman months": (
        lines("Rok;Miesiąc;CPI", *(f"{d.year};{ROMAN[d.month - 1]};{v}" for d, v in dated(MONTHS))),
        None,
        MONTHS,
    ),
    "a grid of roman months": (lines(";".join(["Rok", *ROMAN]), grid("{y}", ";{c}")), None, MONTHS),
    "a grid of months with points in their names": (lines(",".join(["ปี", *THAI]), grid("{y}", ",{v}")), None, MONTHS),
    "the year at its first month only": (
        lines("Period,Index", *(f"{d:{'%Y %b' if d.month == 1 else '%b'}},{v}" for d, v in dated(MONTHS))),
        None,
        MONTHS,
    ),
    "the year as a heading": (lines("Period,Sales", grid("{y},", "|{MON},{v}").replace("|", "\n")), None, MONTHS),
    "quarters as spans of months": (
        lines(
            ",GDP", *(f"{f'{d.year}/' * (d.month == 1)}{d.month:2}-{d.month + 2:2}.,{v}" for d, v in dated(QUARTERS))
        ),
        None,
        QUARTERS,
    ),
    "the measure's name before each period": (
        lines("group" + across(";Index (2015=100) {y}M{m:02}"), "All" + across(";{v}"), "Food" + across(";{w}")),
        "All",
        MONTHS,
    ),
    "a grid of months by days": (BY_DAY.unstack("Day").to_csv(), None, YEAR_OF_DAYS),
    "a grid of days numbered as floats": (BY_DAY.unstack("Day").rename(columns=float).to_csv(), None, YEAR_OF_DAYS),
    "stacked tables with their dates last": (
        lines("Real", "Aa,Bb,", rows("{v},{w},{y}{m:02}"), "", "Nominal", "Aa,Bb,", rows("{w},{v},{y}{m:02}")),
        "Aa",
        MONTHS,
    ),
    "a grid of days by months": (
        BY_DAY.unstack("Month").set_axis(NAMES, axis=1).to_csv(na_rep="-999"),
        None,
        YEAR_OF_DAYS,
    ),
    "a sentinel at the end of a long sentence": (
        lines(
            "The value for missing data, which cannot be computed or lie outside the years that the source has: -999",
            "date,T2M",
            "2017-12-01,-999",
            rows("{d:%F},{v}"),
        ),
        None,
        MONTHS,
    ),
    "running seasons": (
        lines(
            "SEAS  YR   ANOM",
            *(f" {'DJFMAMJJASONDJ'[d.month - 1 :][:3]} {d.year}  {v}" for d, v in dated(MONTHS)),
        ),
        None,
        MONTHS,
    ),
    "days with no header": (rows("{y} {m:2} {d.day:2} {v:6}", DAYS), None, DAYS),
    "days of the year": (lines("YEAR,DOY,T2M", rows("{y},{d.day_of_year},{v}", DAYS)), None, DAYS),
    "hours in a header of comments": (
        lines("#YY  MM DD hh mm WSPD  GST", "#yr  mo dy hr mn  m/s  m/s", rows("{d:%Y %m %d %H %M} {v} {w}", HOURS)),
        "WSPD",
        HOURS,
    ),
    "a date and an hour": (lines("Date,Hour,Load", rows("{d:%Y-%m-%d},{d.hour},{v}", HOURS)), None, HOURS),
    "a station's hours as digits": (
        lines("STATIONS_ID;MESS_DATUM;QN_9;TT_TU;eor", rows("  44;{d:%Y%m%d%H};  3;  {v};eor", HOURS)),
        None,
        HOURS,
    ),
    # Rows that describe the series
    "a row of codes": (lines("sasdate,A,B", "factors,0,1", "Transform:,5,2", rows("{m}/1/{y},{w},{v}")), "B", MONTHS),
    "a column by its code": (
        lines(
            ",Jobs ;  Men ;,Jobs ;  Men ;",
            "Unit,000,000",
            "Series Type,Trend,Original",
            "Data Type,STOCK,STOCK",
            "Frequency,Month,Month",
            "Collection Month,1,1",
            "Series Start,Jan-2018,Jan-2018",
            "Series End,Dec-2020,Dec-2020",
            "No. Obs,36,36",
            "Series ID,A111X,A222Y",
            rows("{d:%b-%Y},{w},{v}"),
        ),
        "A222Y",
        MONTHS,
    ),
    "a description above an id": (
        lines(
            '"Series Description","Yield at 1 year","Yield at 10 years"',
            '"Unit:","Percent","Percent"',
            '"Multiplier:","1","1"',
            '"Time Period","Y01_N.B","Y10_N.B"',
            rows("{d:%Y-%m-%d},{w},{v}", DAYS),
        ),
        "Y10_N.B",
        DAYS,
    ),
    "flags in a column, newest first": (
        lines(
            '"Libellé";"Indice des prix";"Codes"',
            '"idBank";"001759970";""',
            '"Dernière mise à jour";"15/01/2021 08:45";""',
            '"Période";"";""',
            rows('"{y}-{m:02}";"{v}";"A"', step=-1),
        ),
        None,
        MONTHS,
    ),
    "a row of formats": (
        lines(
            "# Data for 1 site",
            "#    Site 01646500",
            "#",
            "agency_cd\tsite_no\tdatetime\t68_00060\t68_00060_cd",
            "5s\t15s\t20d\t14n\t10s",
            rows("GOV\t01646500\t{d:%Y-%m-%d}\t{v}\tA", DAYS),
        ),
        None,
        DAYS,
    ),
    "a header of several lines, and months as hundredths": (
        lines(
            "Stock data,,,",
            ",S&P,,",
            ",Comp.,Dividend,Date",
            "Date,P,D,Fraction",
            rows("{y}.{m:02},{v},{w},{mid:.2f}").replace(".10,", ".1,"),
            ",Dec price is Dec 1st close,,",
        ),
        "P",
        MONTHS,
    ),
    "numbered footnotes": (
        lines("Year,Output", rows("{y},{v}", YEARS), "", "Footnotes:", "1,Revised in the last two years"),
        None,
        YEARS,
    ),
    # Grids
    "grid": (lines("Means", f"Year,{','.join(NAMES)},J-D,DJF", grid("{y}", ",{v}", ",3.5,***")), None, MONTHS),
    "grid with no header": (
        lines("  2018  2021", grid(" {y}", "{v:7}"), " 2021" + " -99.99" * 12, "  -99.99", " Index 3.4 from 2 buoys"),
        None,
        MONTHS,
    ),
    "grid with blanks that only the spacing shows": (
        lines(
            "Areal values, starting in 2018",
            "year" + "".join(f"{n.lower():>7}" for n in [*NAMES, "win", "ann"]),
            grid("{y}", "{v:7}", "   77.5   88.5"),
            "2021" + " " * 84 + "   77.5",
        ),
        None,
        MONTHS,
    ),
    "grid whose sentinels touch": (
        lines(
            "Missing: -999.9", "YEAR" + "".join(f"{n:>6}" for n in NAMES), grid("{y}", "{v:6}"), "2021" + "-999.9" * 12
        ),
        None,
        MONTHS,
    ),
    "grid of numbered months": (lines("Jahr;" + ";".join(map(str, range(1, 13))), grid("{y}", ";{c}")), None, MONTHS),
    "grid of quarters": (
        lines("Year,Qtr1,Qtr2,Qtr3,Qtr4,Annual", grid("{y}", ",{v}", ",1", QUARTERS, 4)),
        None,
        QUARTERS,
    ),
    "grid with the years across": (
        lines(
            "Month,2018,2019,2020",
            *(f"{name},{','.join(map(str, values(MONTHS)[m::12]))}" for m, name in enumerate(NAMES)),
            "Total,1,2,3",
        ),
        None,
        MONTHS,
    ),
    "grids of several stations": (
        lines(f"Station,Year,{','.join(NAMES)}", grid("Aa,{y}", ",{w}"), grid("Bb,{y}", ",{v}")),
        "Bb",
        MONTHS,
    ),
    "stacked grids": (
        lines(
            "ANOMALY",
            "YEAR " + " ".join(NAMES),
            grid("{y}", " {v}"),
            "",
            "STANDARDIZED",
            "YEAR " + " ".join(NAMES),
            grid("{y}", " {w}"),
        ),
        None,
        MONTHS,
    ),
    # Stacks
    "stacked tables": (
        lines(
            "Made from the 202012 data.",
            "",
            "  Value weighted -- Monthly",
            ",Aa,Bb",
            rows("{y}{m:02}, {w}, {v}"),
            "",
            "  Equal weighted -- Monthly",
            ",Aa,Bb",
            rows("{y}{m:02}, {v}, {w}"),
            "",
            " Annual",
            ",Aa,Bb",
            rows("  {y}, {w}, {w}", YEARS),
            "",
            "Copyright 2021",
        ),
        "Bb",
        MONTHS,
    ),
    "stacked tables between spaces": (
        lines(
            "This file was made from the 202012 data.",
            "",
            "            Aa      Bb",
            rows("{y}{m:02} {w:7} {v:7}"),
            "",
            " Annual Factors: January-December",
            "            Aa      Bb",
            rows("  {y} {w:7} {w:7}", YEARS),
        ),
        "Bb",
        MONTHS,
    ),
    "a column of the second table": (
        lines("Date,Aa", rows("{y}-{m:02},{w}"), "", "Date,Bb", rows("{y}-{m:02},{v}")),
        "Bb",
        MONTHS,
    ),
    "stacked frequencies": (
        lines(
            '"Title","Jobs"',
            '"CDID","ABCD"',
            '"Unit","%"',
            '"Release date","14-10-2025"',
            '"Important notes",',
            rows('"{y}","{w}"', YEARS),
            rows('"{y} Q{q}","{w}"', QUARTERS),
            rows('"{y} {MON}","{v}"'),
        ),
        "ABCD",
        MONTHS,
    ),
    "a column with no monthly values": (
        lines("Title,Aa,Bb", rows("{y},{w},{w}", YEARS), rows("{y} Q{q},{w},{v}", QUARTERS), rows("{y} {MON},{w},")),
        "Bb",
        QUARTERS,
    ),
    # Wide tables
    "wide": (
        lines(
            '"Source","Indicators",',
            "",
            '"Updated","2020-03-18",',
            "",
            "Name,Code,Indicator" + across(",{y}", YEARS) + ",",
            "Nigeria,NGA,People" + across(",{w}", YEARS) + ",",
            "Niger,NER,People" + across(",{v}", YEARS) + ",",
            "Nowhere,NOW,People" + "," * 13,
        ),
        "niger",
        YEARS,
    ),
    "wide, with two keys and marked years": (
        lines(
            "Country,Series" + across(",{y} [YR{y}]", YEARS),
            "Chad,GDP growth" + across(",{w}", YEARS),
            "Chad,GDP" + across(",{v}", YEARS),
            "Mali,GDP" + across(",..", YEARS),
            ",,",
            "Data from a database,,",
        ),
        "Chad GDP",
        YEARS,
    ),
    "wide, with joined keys and flags, newest first": (
        lines(
            "unit,sex,geo\\time" + across("\t{y}M{m:02} ", step=-1),
            "PC,F,NA" + across("\t{v} p", step=-1),
            "PC,M,NA" + across("\t{w} ", step=-1),
            "PC,F,SE" + across("\t: c"),
        ),
        "F,NA",
        MONTHS,
    ),
    "wide, with several frequencies": (
        lines(
            "Country,Code" + across(",{y}", YEARS) + across(",{y}Q{q}", QUARTERS) + ",Base Year",
            "Peru,293" + across(",{w}", YEARS) + across(",{v}", QUARTERS) + ",2010",
            "Togo,742" + across(",{w}", YEARS),
        ),
        "293",
        QUARTERS,
    ),
    "wide, with years above quarters": (
        lines(
            "Table 1.1",
            "Line,,2018,,,,2019,,,,2020,,,",
            "Line," + across(",Q{q}", QUARTERS),
            "1,Output" + across(",{v}", QUARTERS),
            "2,  Goods" + across(",{w}", QUARTERS),
        ),
        "Output",
        QUARTERS,
    ),
    "wide, with flag columns and footnotes": (
        lines(
            "Geography,Canada",
            "Products" + across(",{d:%B %Y},"),
            ",2002=100",
            "All-items" + across(",{v},A"),
            "All-items excluding food" + across(",{w},"),
            "",
            "Footnotes:",
            "1,Some words on it",
        ),
        "All-items",
        MONTHS,
    ),
    "wide, under headings": (
        lines(
            "Age" + across(",{y}", YEARS),
            "Men",
            "Young" + across(",{w}", YEARS),
            "Old" + across(",{w}", YEARS),
            "Women",
            "Young" + across(",{v}", YEARS),
            "Old" + across(",{w}", YEARS),
        ),
        "Women, Young",
        YEARS,
    ),
    "stacked wide tables": (
        lines(
            "Levels",
            "Geo" + across(",{y}", YEARS),
            "Aa" + across(",{v}", YEARS),
            "Bb" + across(",{w}", YEARS),
            "",
            "Shares",
            "Geo" + across(",{y}", YEARS),
            "Aa" + across(",{w}", YEARS),
            "Bb" + across(",{w}", YEARS),
        ),
        "Aa",
        YEARS,
    ),
    # Long panels
    "long": (
        lines(
            "Entity,Code,Year,Tonnes",
            rows("Niger,NER,{y},{v}", YEARS),
            rows("Nigeria,NGA,{y},{w}", YEARS),
            rows("World,,{y},{w}", YEARS),
        ),
        "NER",
        YEARS,
    ),
    "long, by date": (
        lines("date,ticker,open,close", rows("{d:%m/%d/%Y},AA,1,{w}\n{d:%m/%d/%Y},BB,2,{v}", DAYS)),
        "BB",
        DAYS,
    ),
    "long, with several measures": (
        lines("country,year,gdp,co2", rows("Chad,{y},{w},{v}", YEARS), rows("Mali,{y},{v},{w}", YEARS)),
        "Chad co2",
        YEARS,
    ),
    "long, with numbered ids": (
        lines("firm,year,invest", rows("1,{y},{w}", YEARS), rows("2,{y},{v}", YEARS)),
        "2",
        YEARS,
    ),
    "long, with codes and their labels": (
        lines(
            "DATAFLOW,FREQ:Frequency,REF_AREA:Area,MEASURE,TIME_PERIOD:Time,"
            "OBS_VALUE:Observation Value,OBS_STATUS,UNIT_MULT,DECIMALS",
            rows("X:Y(1.0),M: Monthly,DE: Germany,CPI,{y}-{m:02},{v},A,0,1", step=-1),
            rows("X:Y(1.0),M: Monthly,DE: Germany,PPI,{y}-{m:02},{w},E,0,1"),
            rows("X:Y(1.0),A: Annual,DE: Germany,CPI,{y},{w},A,0,1", YEARS),
            rows("X:Y(1.0),M: Monthly,FR: France,CPI,{y}-{m:02},{w},A,0,1"),
        ),
        "DE CPI",
        MONTHS,
    ),
    "long, with many columns about each series": (
        lines(
            "REF_DATE,GEO,Products,UOM,UOM_ID,SCALAR_ID,VECTOR,COORDINATE,VALUE,STATUS,SYMBOL,DECIMALS",
            rows(
                "{y}-{m:02},Canada,All-items,2002=100,17,0,v101,2.2,{v},,,1\n"
                "{y}-{m:02},Canada,Food,2002=100,17,0,v102,2.3,{w},E,,1\n"
                "{y}-{m:02},Yukon,All-items,2002=100,17,0,v103,3.2,{w},,,1"
            ),
        ),
        "Canada, All-items",
        MONTHS,
    ),
    "long, with the month as a category": (
        lines(
            "Statistik_Code;Zeit_Code;Zeit;1_Code;1_Label;2_Code;2_Label;Index;Index__q",
            rows("61111;JAHR;{y};08;Baden;MONAT{m:02};{de};{c};e\n61111;JAHR;{y};09;Bayern;MONAT{m:02};{de};1,5;e"),
        ),
        "Baden",
        MONTHS,
    ),
    "long, with a frequency for each series": (
        lines(
            "LOCATION,FREQUENCY,TIME,Value",
            rows("AUS,A,{y},{w}", YEARS),
            rows("AUS,Q,{y}-Q{q},{v}", QUARTERS),
            rows("AUT,M,{y}-{m:02},{w}"),
        ),
        "AUS",
        QUARTERS,
    ),
    "long, with no date in common": (
        lines("id,date,x", rows("a,{d:%F},{w}", YEARS[:5]), rows("b,{d:%F},{v}")),
        "b",
        MONTHS,
    ),
    "long, with a total": (
        lines("id,year,x", rows("a,{y},{w}", YEARS), rows("b,{y},{v}", YEARS), "Total,,5"),
        "b",
        YEARS,
    ),
    "wide, with its labels last": (
        lines(across("{y},", YEARS) + "Name", across("{v},", YEARS) + "Aa", across("{w},", YEARS) + "Bb"),
        "Aa",
        YEARS,
    ),
    "a title with a comma": (
        lines("The 1-month rate is from Acme, Inc.", "", ",Aa,Bb", rows("{y}{m:02},{v},{w}")),
        "Aa",
        MONTHS,
    ),
    "the id of the only series": (
        lines(
            "KEY,FREQ,CURRENCY,TIME_PERIOD,OBS_VALUE,DECIMALS,TITLE", rows("EXR.M.USD,M,USD,{y}-{m:02},{v},4,Dollar")
        ),
        "USD",
        MONTHS,
    ),
}


@pytest.mark.parametrize("kind", FILES)
def test_layouts(read, kind):
    text, column, dates = FILES[kind]
    series = read(text, column)
    assert_reads(series, dates)
    assert_reads(read(text, series.attrs["columns"]).iloc[:, 0], dates)  # as the command line reads a newer file


@pytest.mark.parametrize(
    ("form", "dates"),
    [
        ("{y}{q}", QUARTERS), ("{y}:{q:02}", QUARTERS), ("{y}:{q}", QUARTERS), ("{y}.{q}", QUARTERS),
        ("{y}:{roman}", QUARTERS), ("{y}K{q}", QUARTERS), ("{y}KW{q:02}", QUARTERS), ("{q}. Quartal {y}", QUARTERS),
        ("{y} Quarter {q}", QUARTERS), ("{y}Q{q} (p)", QUARTERS), ("{y}{q:02}", QUARTERS), ("{y}:{m:02}", MONTHS),
        ("{mid:.3f}", MONTHS), ("{y}MM{m:02}", MONTHS), ("{y}.5", YEARS), ("FY{y}", YEARS), ("{y}/{next}", YEARS),
        ("{y}-{short:02}", YEARS), ("{y}-{short:02}", YEARS[:3]), ("{y}年", YEARS), ("{d:%YM%mD%d}", DAYS),
    ],
)  # fmt: skip
@pytest.mark.parametrize("header", ["Period,GDP\n", "when,GDP\n"])
def test_notations_of_periods(read, header, form, dates):
    assert_reads(read(header + rows(form + ",{v}", dates)), dates)


def test_half_years(read):
    series = read("Period,x\n2019-S1,1\n2019-S2,2\n2020H1,3")
    assert list(series.index) == list(pd.date_range("2019", periods=3, freq="6MS"))


@pytest.mark.parametrize(
    "dates", ["S64.1.6 H1.1.9 H31.4.26 R1.5.7", "昭和64年1月6日 平成元年1月9日 平成31年4月26日 令和元年5月7日"]
)
def test_japanese_eras(read, dates):
    series = read(lines("基準日,1年", *(f"{date},0.5" for date in dates.split())), saved_as="cp932")
    assert list(series.index.strftime("%F")) == ["1989-01-06", "1989-01-09", "2019-04-26", "2019-05-07"]


def test_serial_numbers_are_not_taken_for_quarters(read):
    series = read(lines("Date,x", *(f"{serial},1.5" for serial in range(18711, 18723))))
    assert list(series.index) == list(pd.date_range("1951-03-24", periods=12))


def test_values_that_look_like_years_are_no_header(read):
    assert list(read("Name,A,B,C\nx,1995,1996,1997\ny,1990,1999,2001\nz,1,2,3", "B")) == [1996, 1999, 2]


def test_series_named_like_months_are_no_grid(read):
    text = lines("Year,M1,M2,M3,M4,M5,M6", rows("{y},{w},{v},1,2,3,4", YEARS))
    with pytest.raises(bm.DataError, match="ambiguous"):
        read(text)
    assert_reads(read(text, "M2"), YEARS)


def test_a_column_of_a_grid_is_annual(read):
    assert read(FILES["grid"][0], "J-D").to_dict() == dict.fromkeys(MONTHS[::12], 3.5)


def test_a_year_that_starts_in_october(read):
    header = ",".join(NAMES[9:] + NAMES[:9])
    assert_reads(read(lines(f"Water year,{header}", grid("{y}", ",{v}"))), MONTHS.shift(-3))
    with pytest.raises(bm.DataError, match="year is ambiguous"):
        read(lines(f"Year,{header}", grid("{y}", ",{v}")))


@pytest.mark.parametrize(
    ("kind", "said"),
    [
        ("stacked tables", "stacks 3 tables, and the first was taken, 'Value weighted -- Monthly'"),
        ("stacked frequencies", "monthly values were taken, and 12 quarterly and 12 annual left"),
        ("grid with no header", "Took -99.99 as missing in 12 cells.*taken as January to December"),
        ("year and a numbered period", "Dated by the quarters in 'Year', 'Period'"),
        ("long", "panel of 3 series, told apart by 'Entity'. The values are from 'Tonnes'"),
        ("wide, with joined keys and flags, newest first", "Flags after values"),
    ],
)
def test_the_summary_says_what_was_taken(read, kind, said):
    assert pd.Series(read(*FILES[kind][:2]).attrs["summary"]).str.contains(said).item()


def test_table_picks_among_stacked_tables_and_frequencies(read):
    text = FILES["stacked tables"][0]
    for table in (1, "1", "equal weighted"):
        assert_reads(read(text, "Aa", table=table), MONTHS)
    assert list(read(text, "Aa", table="annual").index) == list(YEARS)
    assert list(read(FILES["stacked frequencies"][0], table="quarterly").index) == list(QUARTERS)


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("stacked tables", {"table": "weighted"}, "Several tables fit.*0 for 'Value weighted.*1 for 'Equal"),
        ("stacked tables", {"table": 3}, "no table 3.*2 for 'Annual'"),
        ("stacked frequencies", {"table": "weekly"}, "no weekly values.*'monthly', 'quarterly', 'annual'"),
        ("grid", {"table": 1}, "holds only one"),
        ("wide", {}, "ambiguous.*column=.*'Nigeria', 'Niger'"),
        ("wide", {"column": "Nigr"}, "Did you mean 'Niger'"),
        ("wide, with two keys and marked years", {"column": "Chad"}, "any of 'Chad, GDP growth', 'Chad, GDP'"),
        ("long", {}, "holds 3, as column 'Entity' has 'Niger', 'Nigeria', 'World'. Pass column="),
        ("long", {"column": "Peru"}, "no series 'Peru'"),
        ("long", {"column": ["Niger", "NER"]}, "one series twice"),
        ("long, by date", {"column": "open"}, "such as 'AA open'"),
        ("long, with several measures", {"column": "Chad"}, "column= with one of 'Chad gdp', 'Chad co2'"),
    ],
)
def test_an_open_choice_is_an_error_that_names_it(read, kind, options, message):
    with pytest.raises(bm.DataError, match=message):
        read(FILES[kind][0], **options)


def test_one_year_of_numbered_periods_is_ambiguous(read):
    with pytest.raises(bm.DataError, match="month or a quarter"):
        read("Period,x\n1960:01,1\n1960:02,2\n1960:03,3")
    assert list(read("Quarter,x\n1960:01,1\n1960:02,2\n1960:03,3").index.month) == [1, 4, 7]


def test_faults_in_a_grid_or_a_panel_give_the_files_own_line(read):
    with pytest.raises(bm.DataError, match="'oops', on line 4"):
        read(FILES["grid"][0].replace(f",{values(MONTHS)[14]},", ",oops,"))
    with pytest.raises(bm.DataError, match=r"2008-01-01 is repeated.*on line 2 and 7 on line 38"):
        read(FILES["long"][0] + "Niger,NER,2008,7", "Niger")


@pytest.mark.parametrize("kind", ["long", "wide"])
def test_a_whole_panel(saved, kind):
    path = saved(FILES[kind][0])
    frame = bm.read_panel(path)
    assert_reads(frame["Niger"], YEARS)
    assert list(frame["Nigeria"] - frame["Niger"]) == pytest.approx([40] * 12)
    assert "Nowhere" not in frame
    assert list(bm.read_series(path, ["NGA", "Niger"])) == ["NGA", "Niger"]


def test_a_panel_whose_series_cover_other_dates(saved):
    path = saved(lines("id,year,a,b", rows("x,{y},1,{v}", YEARS), rows("y,{y},2,{v}", YEARS[3:6])))
    assert bm.read_panel(path, "b").count().to_dict() == {"x": 12, "y": 3}
    assert list(bm.read_series(path, ["x b", "y b"]).index) == list(YEARS[3:6])


def test_the_data_sheet_is_found_beside_its_contents(book):
    contents = [["Item", "Series ID", "Series Start", "Series End", "No. Obs."]]
    contents += [
        [name, f"A{i}", MONTHS[i], MONTHS[-1], 36 - i] for i, name in enumerate(["Jobs", "Pay", "Hours", "Days"])
    ]
    data = [
        ["", "Jobs", "Pay"],
        ["Series ID", "A0", "A1"],
        *([d, 1.234, v] for d, v in dated(MONTHS)),
    ]
    assert_reads(bm.read_series(book(Index=contents, Data1=data), "A1"), MONTHS)


def test_a_grid_in_a_workbook_keeps_its_decimal_points(book):
    path = book(Sheet=[["Series Id:", "AB01"], [], ["Year", *NAMES], *([year, *[1.234] * 12] for year in (2018, 2019))])
    assert list(bm.read_series(path, "AB01")) == [1.234] * 24


# Sentinels and gaps


def with_third(mark, above="", below="", dates=MONTHS):
    cells = [*values(dates)[:2], mark, mark, *values(dates)[4:]]
    return lines(above, "Date,x", *(f"{date:%F},{cell}" for date, cell in zip(dates, cells, strict=True)), below)


@pytest.mark.parametrize(
    ("mark", "above", "below"),
    [
        ("-99.99", "Missing data are indicated by -99.99 or -999.", ""), ("-999.0", "# no data: -999", ""),
        ("9999", "", "Note: 9999 = not available"), ("-1.0", "# Missing months are\n# denoted by -1", ""),
        ("1e20", "_FillValue=1e+20", ""), ("-9999", "Fehlwert -9999", ""),
    ],
)  # fmt: skip
def test_a_declared_sentinel_is_missing(read, mark, above, below):
    series = read(with_third(mark, above, below))
    assert list(series.index) == list(MONTHS.delete([2, 3]))
    assert series.attrs["sentinels"] == [float(mark)]


def test_a_sentinel_for_another_column_leaves_real_values(read):
    series = read(
        lines("# -1 means no data for days", "Date,change,days", "2020-01,-1,-1", "2020-02,-2.5,3", "2020-03,2,4"),
        "change",
    )
    assert list(series) == [-1, -2.5, 2]


@pytest.mark.parametrize("mark", ["-99.99", "-999", "9999", "999.9", "-1.0", "-32768"])
def test_an_undeclared_sentinel_warns_and_stays(read, mark):
    with pytest.warns(bm.FitWarning, match=f"2 rows, first on line 5.*missing={float(mark):g}"):
        assert read(with_third(mark)).iloc[2] == float(mark)
    for missing in (float(mark), [mark], np.array([float(mark)]), f"{float(mark):g}"):
        assert len(read(with_third(mark), missing=missing)) == 34


@pytest.mark.parametrize("cells", [np.linspace(90, 99.99, 36), np.linspace(-1, 50, 36), [-1, 0, 1] * 12, [-1, 1] * 18])
def test_ordinary_extremes_do_not_warn(read, cells):
    assert list(read(pd.Series(cells, MONTHS).to_csv())) == list(cells)


@pytest.mark.parametrize("freq", ["MS", "ME", "QS", "YS", "W-FRI", "D", "h"])
def test_holes_are_told_and_can_be_kept(read, freq):
    dates = pd.date_range("1990", periods=60, freq=freq)
    whole = pd.Series(values(dates), dates, name="x")
    text = whole.mask(whole.index.isin(dates[[0, 5, -1]])).drop(dates[9]).to_csv()
    assert "holes at 2 dates" in read(text).attrs["summary"]
    kept = read(text, keep_gaps=True)
    assert list(kept.index) == list(dates[1:-1])
    assert list(kept.index[kept.isna()]) == list(dates[[5, 9]])
    assert "holes" not in read(whole.to_csv()).attrs["summary"]


def test_days_that_a_market_was_closed_are_no_holes(read):
    text = pd.Series(values(DAYS), DAYS).drop(DAYS[7]).to_csv()
    assert "holes" not in read(text).attrs["summary"]
    assert len(read(text, keep_gaps=True)) == 23


def test_returns_can_keep_gaps():
    returns = bm.log_returns(pd.Series([1, 1.1, np.nan, 1.1, 1.21], MONTHS[:5]), keep_gaps=True)
    assert list(returns.index) == list(MONTHS[1:5])
    np.testing.assert_allclose(returns, 100 * np.log([1.1, np.nan, np.nan, 1.1]))

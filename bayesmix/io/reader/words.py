"""What headers are called, in the languages of the usual data vendors."""

# ruff: noqa: RUF001

import re
from functools import lru_cache

from bayesmix.data.date_words import DATE, MONTH_NUMBERS, THAI, fold, vocabulary


@lru_cache(maxsize=4096)
def words(name: str) -> list[str]:
    """The folded words of a header: "SET50.AdjClose" gives set50, adj and close."""
    return re.findall(rf"(?:[^\W_]|[{THAI}])+|%", fold(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name)))


COUNTER = vocabulary("t index idx obs n no nr id row rownames unnamed ลำดับ")
ADJUSTED = vocabulary("adj adjusted adjclose adjustedclose ajustado ajusté bereinigt bereinigter 調整後終値 수정종가")
CLOSE = vocabulary("""
    close closing closeprice closingprice adjclose
    schluss schlusskurs clôture cierre fechamento chiusura slot slotkoers zamknięcie
    stängning slutkurs kapanış penutupan закрытие закрытия ราคาปิด ปิด 收盘 收盘价 收盤 收盤價 終値
    調整後終値 종가 수정종가
""")
LAST = vocabulary("""
    last lastprice settle
    settlement zuletzt letzter dernier último laatste ostatnio senaste şimdi terakhir cuối viimeisin
    ล่าสุด ราคาล่าสุด ราคาเปิดล่าสุด τελευταία
""")
PRICE = vocabulary("price prc kurs preis cours prix precio preço prezzo koers cena fiyat harga цена ราคา")
NOT_CLOSE = vocabulary("""
    open opening high low bid ask offer avg average mean prev previous pre prior change chg pct % return returns ret
    volume vol size qty quantity factor ratio dividend dividends split splits time date yield
    eröffnung vortag ouverture apertura abertura anterior précédent
""")

VALUE = vocabulary("value val observation obsvalue datavalue valeur wert valor valore waarde värde wartość значение")
IDENTIFIER = vocabulary("id ids no nr code cd key permno gvkey fips geofips station stn staid souid site coordinate")
ANNOTATION = vocabulary("""
    flag flags status note notes footnote footnotes comment comments quality qualifier conf decimals mult multiplier
    qn
""")
SUMMARY = vocabulary("total sum mean average")
# Labels of the rows that describe a series, above its values.
TITLE = vocabulary("title titel titre título libellé name description")
DETAIL = vocabulary("""
    unit units preunit unité einheit multiplier currency frequency source notes release update updated publication
    collection start end type transform decimals
""")
_PARTS = {
    "year": vocabulary("year years yr yyyy yy jahr ano année anno jaar år rok год ปี 年 년"),
    "month": vocabulary("month months mo mon mm mn mth monat mes mois mese maand månad месяц เดือน 月 월 yyyymm"),
    "quarter": vocabulary("quarter qtr q quartal trimestre kwartaal kvartal yyyyq yyyyqq"),
    "week": vocabulary("week wk woche semaine"),
    "day": vocabulary("day dd dy da tag dia jour giorno dag วัน 日 일"),
    "day of the year": vocabulary("doy yday dayofyear jday"),
    "hour": vocabulary("hour hr hh stunde heure hora"),
    "minute": vocabulary("minute min"),
}

KNOWN = DATE | ADJUSTED | CLOSE | LAST | PRICE | NOT_CLOSE | frozenset(MONTH_NUMBERS)


def names_dates(header: str) -> bool:
    return not DATE.isdisjoint(words(header))


def names_part(header: str) -> str | None:
    """The part of a date that a column holds by its name, such as "year"."""
    name = "".join(words(header))
    return next((part for part, names in _PARTS.items() if name in names), None)


def names_identifier(header: str) -> bool:
    own = words(header)
    return bool(own) and own[-1] in IDENTIFIER


def names_annotation(header: str) -> bool:
    """Whether a column only qualifies the values, as a flag or a footnote does."""
    own = words(header)
    return (
        not ANNOTATION.isdisjoint(own[-1:])
        or own[:1] in (["footnote"], ["flag"], ["qn"])
        or own[:2] == ["obs", "status"]
    )


def names_value(header: str) -> bool:
    own = words(header)
    return "".join(own) in VALUE or own in (["observation", "value"], ["obs", "value", "observation", "value"])


@lru_cache(maxsize=4096)
def price_rank(header: str) -> int | None:
    """0 for an adjusted close, 1 for a close, 2 for a last price and 3 for a plain price."""
    own = words(header)
    if own[:1] in (["close"], ["adj"]) and len(own) > 5:  # a heading copied from a web page with its footnote
        return int(own[0] == "close")
    ranks = [rank for rank, names in enumerate((ADJUSTED, CLOSE, LAST, PRICE)) if not names.isdisjoint(own)]
    if len(own) > 4 or any(word.startswith("season") for word in own):  # "Output, seasonally adjusted" is no price
        ranks = ranks if 1 in ranks else [rank for rank in ranks if rank == 3]
    return ranks[0] if ranks and NOT_CLOSE.isdisjoint(set(own) - tickers(header)) else None


def tickers(header: str) -> frozenset[str]:
    """An upper-case word beside a field in mixed case is a ticker, even if it is LOW or OPEN."""
    return frozenset(() if header.isupper() else map(fold, re.findall(r"\b[A-Z]+\b", header)))

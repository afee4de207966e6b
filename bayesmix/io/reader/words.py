"""What headers are called, in the languages of the usual data vendors."""

# ruff: noqa: RUF001

import re

from bayesmix.data.date_words import DATE, MONTH_NUMBERS, THAI, fold, vocabulary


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

KNOWN = DATE | ADJUSTED | CLOSE | LAST | PRICE | NOT_CLOSE | frozenset(MONTH_NUMBERS)


def names_dates(header: str) -> bool:
    return not DATE.isdisjoint(words(header))


def price_rank(header: str) -> int | None:
    """0 for an adjusted close, 1 for a close, 2 for a last price and 3 for a plain price or observation."""
    own = words(header)
    if own[:1] in (["close"], ["adj"]) and len(own) > 5:  # a heading copied from a web page with its footnote
        return int(own[0] == "close")
    if own == ["obs", "value"]:  # SDMX, the format of central banks
        return 3
    ranks = [rank for rank, names in enumerate((ADJUSTED, CLOSE, LAST, PRICE)) if not names.isdisjoint(own)]
    return ranks[0] if ranks and NOT_CLOSE.isdisjoint(set(own) - tickers(header)) else None


def tickers(header: str) -> frozenset[str]:
    """An upper-case word beside a field in mixed case is a ticker, even if it is LOW or OPEN."""
    return frozenset(() if header.isupper() else map(fold, re.findall(r"\b[A-Z]+\b", header)))

"""What headers and months are called, in the languages of the usual data vendors."""

# ruff: noqa: RUF001

import re
import unicodedata
from functools import lru_cache

_ACCENTS = dict.fromkeys(range(0x300, 0x370)) | {0x142: "l", 0x131: "i", 0xF8: "o", 0x111: "d"}
THAI = "\u0e01-\u0e4e"


def fold(text: str) -> str:
    """Text without case, accents or padding, for comparing."""
    if not text.isascii():
        text = unicodedata.normalize("NFKD", text).casefold().translate(_ACCENTS)
    return " ".join(text.lower().split())


def words(name: str) -> list[str]:
    """The folded words of a header: "SET50.AdjClose" gives set50, adj and close."""
    return re.findall(rf"(?:[^\W_]|[{THAI}])+|%", fold(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name)))


def _vocabulary(text: str) -> frozenset[str]:
    """Each word folded, for matching headers, and as it is spelt, for telling code pages apart."""
    return frozenset(fold(text).split() + text.split())


DATE = _vocabulary("""
    date dates datetime timestamp time period day week month quarter year yr yyyymmdd dtyyyymmdd tradedate caldt
    datum data fecha dato tarih tanggal ngày päivämäärä zeit jahr année año ano anno
    дата ημερομηνία วันที่ วันเดือนปี วัน เดือน ปี งวด 日期 交易日期 日付 日付け 年月日 날짜 일자
""")
COUNTER = _vocabulary("t index idx obs n no nr id row rownames unnamed ลำดับ")
ADJUSTED = _vocabulary("adj adjusted adjclose adjustedclose ajustado ajusté bereinigt bereinigter 調整後終値 수정종가")
CLOSE = _vocabulary("""
    close closing closeprice closingprice adjclose
    schluss schlusskurs clôture cierre fechamento chiusura slot slotkoers zamknięcie
    stängning slutkurs kapanış penutupan закрытие закрытия ราคาปิด ปิด 收盘 收盘价 收盤 收盤價 終値
    調整後終値 종가 수정종가
""")
LAST = _vocabulary("""
    last lastprice settle
    settlement zuletzt letzter dernier último laatste ostatnio senaste şimdi terakhir cuối viimeisin
    ล่าสุด ราคาล่าสุด ราคาเปิดล่าสุด τελευταία
""")
PRICE = _vocabulary("price prc kurs preis cours prix precio preço prezzo koers cena fiyat harga цена ราคา")
NOT_CLOSE = _vocabulary("""
    open opening high low bid ask offer avg average mean prev previous pre prior change chg pct % return returns ret
    volume vol size qty quantity factor ratio dividend dividends split splits time date yield
    eröffnung vortag ouverture apertura abertura anterior précédent
""")

_MONTHS = (
    "january januar jänner janvier enero janeiro gennaio januari styczeń stycznia ocak январь января",
    "february februar février febrero fevereiro febbraio februari luty lutego şubat февраль февраля",
    "march märz mrz mars marzo março maart mrt marts maret marzec marca mart март марта",
    "april avril abril aprile kwiecień kwietnia nisan апрель апреля",
    "may mai mayo maio maggio mei maj maja mayıs май мая",
    "june juni juin junio junho giugno czerwiec czerwca haziran июнь июня",
    "july juli juillet julio julho luglio lipiec lipca temmuz июль июля",
    "august août agosto augustus augusti agustus agt sierpień sierpnia ağustos август августа",
    "september septembre septiembre setembro settembre wrzesień września eylül сентябрь сентября",
    "october oktober octobre octubre outubro ottobre październik października ekim октябрь октября",
    "november novembre noviembre novembro listopad listopada kasım ноябрь ноября",
    "december dezember décembre diciembre dezembro dicembre desember grudzień grudnia aralık декабрь декабря",
)
_THAI_MONTHS = (
    "มกราคม มค", "กุมภาพันธ์ กพ", "มีนาคม มีค", "เมษายน เมย", "พฤษภาคม พค", "มิถุนายน มิย",
    "กรกฎาคม กค", "สิงหาคม สค", "กันยายน กย", "ตุลาคม ตค", "พฤศจิกายน พย", "ธันวาคม ธค",
)  # fmt: skip
_MONTH_NUMBERS = {
    name: number
    for names in (_MONTHS, _THAI_MONTHS)
    for number, spellings in enumerate(names, 1)
    for name in _vocabulary(spellings)
}
DATE_FILLERS = _vocabulary("""
    mon tue tues wed thu thur thurs fri sat sun monday tuesday wednesday thursday friday saturday sunday
    st nd rd th er of de del г r 年 月 日 년 월 일 พศ คศ
""")
KNOWN = DATE | ADJUSTED | CLOSE | LAST | PRICE | NOT_CLOSE | frozenset(_MONTH_NUMBERS)


@lru_cache(maxsize=1024)
def month_number(word: str) -> int | None:
    """The month that a folded name, or its first three letters or more, stands for."""
    if word in _MONTH_NUMBERS or len(word) < 3:
        return _MONTH_NUMBERS.get(word)
    found = {number for name, number in _MONTH_NUMBERS.items() if name.startswith(word)}
    return found.pop() if len(found) == 1 else None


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

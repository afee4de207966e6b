"""What dates and months are called, in the languages of the usual data vendors."""

# ruff: noqa: RUF001

import unicodedata
from functools import lru_cache

_ACCENTS = dict.fromkeys(range(0x300, 0x370)) | {0x142: "l", 0x131: "i", 0xF8: "o", 0x111: "d"}
THAI = "\u0e01-\u0e4e"


def fold(text: str) -> str:
    """Text without case, accents or padding, for comparing."""
    if not text.isascii():
        text = unicodedata.normalize("NFKD", text).casefold().translate(_ACCENTS)
    return " ".join(text.lower().split())


def vocabulary(text: str) -> frozenset[str]:
    """Each word folded, for matching headers, and as it is spelt, for telling code pages apart."""
    return frozenset(fold(text).split() + text.split())


DATE = vocabulary("""
    date dates datetime timestamp time period day week month quarter year yr yyyymmdd dtyyyymmdd tradedate caldt sasdate
    yyyy yyyymm yyyyq yyyyqq période periodo período perioden zeitraum
    datum data fecha dato tarih tanggal ngày päivämäärä zeit jahr année año ano anno
    дата ημερομηνία วันที่ วันเดือนปี วัน เดือน ปี งวด 日期 交易日期 日付 日付け 年月日 年月 基準日 날짜 일자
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
MONTH_NUMBERS = {
    name: number
    for names in (_MONTHS, _THAI_MONTHS)
    for number, spellings in enumerate(names, 1)
    for name in vocabulary(spellings)
}
DATE_FILLERS = vocabulary("""
    mon tue tues wed thu thur thurs fri sat sun monday tuesday wednesday thursday friday saturday sunday
    st nd rd th er of de del г r 年 月 日 년 월 일 พศ คศ
""")


@lru_cache(maxsize=1024)
def month_number(word: str) -> int | None:
    """The month that a folded name, or its first three letters or more, stands for."""
    if word in MONTH_NUMBERS or len(word) < 3:
        return MONTH_NUMBERS.get(word)
    found = {number for name, number in MONTH_NUMBERS.items() if name.startswith(word)}
    return found.pop() if len(found) == 1 else None

"""Whether a series is a price, whose returns are what is modelled, or a rate or other level."""

import re

import numpy as np
import pandas as pd

from bayesmix.arrays import Array
from bayesmix.data.date_words import vocabulary
from bayesmix.data.returns import looks_like_prices
from bayesmix.io.reader.words import price_rank, words

_RATE = vocabulary("""
    rate rates yield yields spread spreads interest percent percentage pct % bp bps tbill
    libor euribor tibor hibor sibor bibor shibor stibor nibor wibor pribor mibor jibar bbsw
    sofr sonia estr eonia saron tona tonar corra effr obfr fedfunds dff selic ois
    zins zinsen zinssatz rendite taux rendement tasa taxa tasso rente 金利 国債金利情報 利回り 利率 금리
""")
_LEVEL = vocabulary("""
    temperature temp tmax tmin tavg tmean sst discharge flow streamflow stage rainfall precipitation humidity pressure
    co2 ppm
""")
_EXCHANGE = re.compile(r"\b(?:exchange|fx|wechselkurs|de change|cambio|exr)\b")
_CURRENCY = re.compile(r"\b(?:[a-z]{3})?(?:usd|eur)(?:[a-z]{3})?\b")
_MATURITY = re.compile(r"\d ?(?:y|yr|years?|m|mo|months?|w|wk|年)\b")
_RATE_SIZED = 25  # per cent; few rates stay above it, and most prices do


def is_price(values: pd.Series, header: str, about: str = "") -> bool:
    """`about` is whatever else describes it, such as its unit or the file's name.

    A low price and an interest rate move alike. So where the words leave it open, low values are prices only under a
    ticker, or with more digits than rates are quoted to.
    """
    values = values.dropna()
    own, context = " ".join(words(header)), " ".join(words(f"{header} {about}"))
    low = values.median() < _RATE_SIZED
    is_ticker = re.fullmatch(r"\^?[A-Z]{1,6}(?:[.=-][A-Z]{1,3})?", header) is not None
    if not _LEVEL.isdisjoint(own.split()):
        return False
    if not _RATE.isdisjoint((context if low else own).split()) and not _EXCHANGE.search(context):
        return False
    if price_rank(header) is not None:
        return bool(values.median() > 0 and (values > 0).mean() > 0.9)
    slow = isinstance(values.index, pd.DatetimeIndex) and values.index.diff().median() > pd.Timedelta(days=8)
    if slow or not looks_like_prices(numbers := values.to_numpy()):
        return False
    if not low:
        return True
    if _MATURITY.search(own) or _moves_in_steps(numbers):
        return False
    finely_quoted = (numbers.round(3) != numbers).mean() > 0.5 and not re.search(r"\d", header)
    return bool(_EXCHANGE.search(context) or _CURRENCY.search(own) or is_ticker or finely_quoted)


def _moves_in_steps(values: Array) -> bool:
    """Whether it mostly stands still and now and then jumps, as a rate tied to a central bank's does."""
    changes = np.abs(np.diff(values))
    return bool(np.median(changes) < 0.15 * np.sqrt(np.mean(changes**2)))

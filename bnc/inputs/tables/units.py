"""The units that labels and column names state: currencies, millions and percentages."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from bnc.inputs.tables.column_names import REMEMBERED_NAMES, words_of

_DOLLARS = ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD")
_CODES = (
    *_DOLLARS, "EUR", "GBP", "JPY", "CHF", "CNY", "INR", "SEK", "NOK", "DKK", "PLN", "ZAR", "BRL",
    "MXN", "KRW", "THB", "IDR", "PHP", "MYR", "CZK", "HUF", "ILS", "AED", "CLP", "TRY", "RUB",
)  # fmt: skip
_ANY_DOLLAR = "$"
_SIGNS = {
    "US$": "USD", "AU$": "AUD", "A$": "AUD", "CA$": "CAD", "C$": "CAD", "NZ$": "NZD", "HK$": "HKD",
    "S$": "SGD", "R$": "BRL", "$": _ANY_DOLLAR, "€": "EUR", "£": "GBP", "¥": "JPY", "₹": "INR",
    "₩": "KRW", "₽": "RUB", "₺": "TRY", "₪": "ILS",
}  # fmt: skip
_CURRENCY_WORDS = {
    "US DOLLAR": "USD", "EURO": "EUR", "STERLING": "GBP", "POUND STERLING": "GBP", "YEN": "JPY",
    "JAPANESE YEN": "JPY", "SWISS FRANC": "CHF", "RMB": "CNY",
}  # fmt: skip
_SIGN = "|".join(map(re.escape, _SIGNS))
_CODE = "|".join(_CODES)
_CURRENCY = re.compile(rf"(?<![A-Za-z])(?:{_CODE})(?![A-Z])|(?<![A-Za-z])(?:{_SIGN})|[$€£¥]")
_CURRENCY_COLUMN = re.compile(
    r"(.* )?(currency|currencies|ccy|curr|cur|währung|devise)( (code|id))?"
)
_CONVERTED_FROM = re.compile(r"\b(original|orig|local|native)\b")

SCALES = {
    **dict.fromkeys(("k", "thousand", "thousands", "tsd"), 1e3),
    **dict.fromkeys(("m", "mm", "mn", "mio", "mil", "mln", "million", "millions"), 1e6),
    **dict.fromkeys(("b", "bn", "mrd", "billion", "billions"), 1e9),
}
_PERCENT = ("percent", "percentage", "pct", "pcnt", "perc")


@dataclass(frozen=True)
class Unit:
    """What a table says of the unit of its losses."""

    currency: str | None = None
    scale: float = 1.0  # 1e6 for millions
    is_percent: bool | None = None  # None if it does not show, as with small plain numbers


@dataclass(frozen=True)
class Heading:
    """A column's name taken apart: "Limit (USD m)" is a limit in millions of dollars."""

    words: str  # without the unit, as `words_of` gives them
    currency: str | None = None
    scale: float = 1.0
    is_percent: bool = False


@lru_cache(maxsize=REMEMBERED_NAMES)
def heading_of(name: str) -> Heading:
    """The unit at either end of a column's name, and the words that remain."""
    words = _with_units_as_words(name).split()
    currency = None
    scale = 1.0
    is_percent = False
    while len(words) > 1:
        end = 0 if _is_currency_word(words[0]) or words[0] in _PERCENT else -1
        word = words[end]
        if _is_currency_word(word):
            currency = _ANY_DOLLAR if word == "dollars" else word.upper()
        elif word in _PERCENT:
            is_percent = True
        elif word in SCALES and word != "b":  # as in Layer B
            scale *= SCALES[word]
        elif word != "in":
            break
        del words[end]
    return Heading(" ".join(words), currency, scale, is_percent)


def has_unit_in_brackets(name: str) -> bool:
    """Whether a name ends like "XL1 (USD m)". A bare M or K may be a part of a contract's name."""
    heading = heading_of(name)
    return name.endswith((")", "]")) and bool(heading.currency or heading.scale != 1)


def _with_units_as_words(name: str) -> str:
    name = unicodedata.normalize("NFKC", name)
    name = re.sub(r"(\bat|@)? ?\b100 ?%", " ", name)  # says that amounts are for the whole layer
    name = re.sub(r"(?<!\d)(\b[x×*] ?1,?)?0{3}[,' ]?0{3}'?s?\b", " m ", name)
    name = re.sub(r"(?<!\d)(\b[x×*] ?1,?|1)?0{3}'?s?\b", " k ", name)
    name = re.sub(rf"\b([kKmMT])({_CODE})\b", lambda m: f"{m[2]} {m[1].replace('T', 'k')}", name)
    name = _CURRENCY.sub(lambda sign: f" {currency_code(sign[0])} ", name)
    name = re.sub(r"(?<=[a-z]{4})(usd|eur|gbp|jpy|chf)$", r" \1", name, flags=re.IGNORECASE)
    return words_of(name.replace(_ANY_DOLLAR, "dollars").replace("%", " percent "))


def _is_currency_word(word: str) -> bool:
    return word == "dollars" or word.upper() in _CODES


def currency_code(label: str) -> str | None:
    """The code of the currency that a label such as usd or € names. A bare $ stays as it is."""
    label = unicodedata.normalize("NFKC", label).strip().upper()
    return label if label in _CODES else _SIGNS.get(label) or _CURRENCY_WORDS.get(label)


def currencies_in(text: str) -> set[str]:
    """The codes of the currencies that an amount such as "USD 5m" or "€5m xs €2m" carries."""
    signs = _CURRENCY.findall(unicodedata.normalize("NFKC", text))
    return {code for sign in signs if (code := currency_code(sign))}


def distinct_currencies(codes: Iterable[str | None]) -> list[str]:
    """The currencies among the codes, in order. A bare $ is whichever dollar they name."""
    found = {code for code in codes if code}
    if found.intersection(_DOLLARS):
        found.discard(_ANY_DOLLAR)
    return sorted(found)


def is_currency_column(name: str) -> bool:
    """Whether a column's name says that it holds the currency of the amounts beside it."""
    words = words_of(name)
    return bool(_CURRENCY_COLUMN.fullmatch(words)) and not is_former_currency_column(name)


def is_former_currency_column(name: str) -> bool:
    """Whether a column's name says that the amounts have been converted from its currency."""
    return bool(_CONVERTED_FROM.search(words_of(name)))

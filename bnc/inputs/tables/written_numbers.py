"""Numbers as people write them: 1,234.5 and 1.234,5 €, (200), 12% and a dash for zero."""

import math
import re
from collections import Counter
from collections.abc import Iterable

_CURRENCY = re.compile(
    r"(?:US|AU?|CA?|NZ|HK|S|R)?\$|[€£¥￥₹₩₽₺₪]|USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|HKD|SGD|INR"
    r"|SEK|NOK|DKK|PLN|ZAR|BRL|MXN|KRW"
)
_SAME_CURRENCY = {"US$": "$", "USD": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "￥": "¥"}
_TYPOGRAPHY = str.maketrans("\u00a0\u202f\u2009−–—‒－’．，％", "   -----'.,%")
_PLAIN = re.compile(r"[-+]?(?:\d+|inf(?:inity)?)", re.IGNORECASE)
_DRESSED = re.compile(r"([-+( ]*)([.,]?\d(?:[\d.,' ]*[\d.,])?)(?:[eE]([-+]?\d{1,4}))?([-)% ]*)")
_NEGATIVE = {"-", "()", "-%", "(%)", "()%"}
_POSITIVE = {"", "+", "%", "+%"}
_LONGEST = 400  # characters; a float written in full is shorter
_DIGITS = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}([{other}' ])\d{{3}}(?:\1\d{{3}})*{lakhs})(?:[{mark}]\d*)?"
    )
    for mark, other, lakhs in ((".", ",", r"|[1-9]\d?(?:,\d\d)+,\d{3}"), (",", ".", ""))
}
_UNGROUPED = {
    ".": str.maketrans("", "", ",' "),
    ",": str.maketrans(",", ".", ".' "),
}


def parse_number(text: str, decimal: str | None) -> float:
    """NaN for what is no number. Without a decimal mark, 1,234 and 1.234 are none either."""
    if _PLAIN.fullmatch(text):
        return float(text)
    if decimal:
        return _value(_bare(text), decimal)
    values = set(readings(text).values())
    return values.pop() if len(values) == 1 else math.nan


def readings(text: str) -> dict[str, float]:
    """Decimal mark → value, for each mark that makes `text` a number."""
    bare = _bare(text)
    values = {mark: _value(bare, mark) for mark in ".,"}
    return {mark: value for mark, value in values.items() if not math.isnan(value)}


def is_ambiguous(text: str) -> bool:
    """Whether the value depends on the decimal mark, as that of 1,234 does."""
    return ("." in text or "," in text) and len(set(readings(text).values())) > 1


def is_dash(text: str) -> bool:
    """Whether the text is the dash that accountants write for zero."""
    return _is_bare_dash(_bare(text))


def evident_decimal(texts: Iterable[str], enough: int = 1000) -> str | None:
    """The mark that most of the texts need. 0,5 and 1.234.567 show a comma; 1,234 shows none."""
    votes = Counter[str]()
    for text in texts:
        if ("." in text or "," in text) and len(marks := readings(text)) == 1:
            votes.update(marks.keys())
            if votes.total() >= enough:
                break
    return max(".,", key=lambda mark: votes[mark]) if votes else None


def currencies(texts: Iterable[str]) -> set[str]:
    """The distinct currencies in the texts. $ and USD count as one."""
    return {_SAME_CURRENCY.get(sign, sign) for sign in _CURRENCY.findall("\n".join(texts))}


def _bare(text: str) -> str:
    # A space, so that a sign amid the digits does not join them.
    return _CURRENCY.sub("  ", text, count=1).translate(_TYPOGRAPHY).strip()


def _is_bare_dash(bare: str) -> bool:
    return bare.removesuffix("%").strip() in ("-", "--")


def _value(bare: str, decimal: str) -> float:
    parts = _DRESSED.fullmatch(bare) if len(bare) <= _LONGEST else None
    if not parts:
        return 0.0 if _is_bare_dash(bare) else math.nan
    before, digits, exponent, after = parts.groups()
    signs = (before + after).replace(" ", "")
    if not (signs in _POSITIVE or signs in _NEGATIVE) or not _DIGITS[decimal].fullmatch(digits):
        return math.nan
    power = int(exponent or 0) - 2 * ("%" in signs)
    value = float(f"{digits.translate(_UNGROUPED[decimal])}e{power}")
    return -value if signs in _NEGATIVE else value

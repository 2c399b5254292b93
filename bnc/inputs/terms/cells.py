"""Terms as brokers type them: 5m, 10m xs 5m, 1@100%, Nil and free."""

import math
import re
from typing import NamedTuple

from bnc.inputs.tables.units import SCALES
from bnc.inputs.tables.written_numbers import parse_number, readings

LARGEST_RATE = 10.0
"""No reinstatement costs more than ten premiums, so a larger rate is in percent or is none."""

UNLIMITED = ("unlimited", "unltd", "unl", "no limit", "inf", "infinity", "∞")
NOTHING = ("nil", "none", "zero", "no")
PENDING = ("tba", "tbc", "tbd", "t.b.a.", "open", "pending")
NOT_APPLICABLE = ("n/a", "na", "n.a.", "not applicable")

_MOST_LISTED = 100  # reinstatements with a rate each
_SUFFIX = "|".join(sorted(SCALES, key=len, reverse=True))
_SCALED = re.compile(rf"(.*\d) ?({_SUFFIX})\.?(?![a-z])(.*)", re.IGNORECASE)
_EXCESS_OF = r"xs\.?(?: of)?|x/s|xol|(?:in )?excess(?: of)?"
_LAYER = re.compile(
    rf"(.+?) ?({_EXCESS_OF}|x) ?(.+?)(?:,? (?:e\.?e\.?l\.?|unl|each and every loss))?",
    re.IGNORECASE,
)
_LEAST_BARE_AMOUNT = 1000  # in 10 x 5 the x may be a product's
_MONEY_IN_TEXT = re.compile(
    rf"\d ?({_SUFFIX})(?![a-wyz])|\d[,.' ]?000\b|\d ?%|\d x \d", re.IGNORECASE
)
_ANNUAL_TERM_IN_TEXT = re.compile(r"\b(aad|aal|agg|aggregate|franchise)\b", re.IGNORECASE)
_LAYER_IN_TEXT = re.compile(
    rf"(\d ?({_SUFFIX})?|unlimited) ?({_EXCESS_OF}) ?\D{{0,4}}\d", re.IGNORECASE
)
_REINSTATEMENT_IN_TEXT = re.compile(
    r"\d ?@ ?\d+ ?%|\b(\d|one|two|no) (free )?reinst", re.IGNORECASE
)
_COUNTS = {"one": 1, "two": 2, "three": 3, "four": 4, "five": 5, "unlimited": math.inf}
_REINSTATEMENTS = re.compile(
    rf"(?P<count>\d+|{'|'.join(_COUNTS)}) ?(?:full )?(?P<free>free)? ?(?:reinst[a-z]*\.?)? ?"
    r"(?:(?:@|at|x|×) ?(?P<rate>free|nil|\d+(?:[.,]\d+)? ?%|\d+(?:\.\d+)?)(?: ?a\.?p\.?)?)?"
)
_BETWEEN_REINSTATEMENTS = re.compile(r" ?(?:[;+&|/]|,(?!\d+ ?%)|\band\b|\bthen\b) ?")
_AS_TO_AMOUNT = re.compile(r",? ?\(?pro[- ]?rata( as to)? amount( only)?\)?$")


class Amount(NamedTuple):
    """A sum of money, with the suffix that it was written with."""

    value: float
    suffix: str = ""  # such as "m"


class Reinstatements(NamedTuple):
    """What a cell says of reinstatements. None: it does not say."""

    number: float | None
    rates: tuple[float, ...] | None = None
    brokerages: tuple[float, ...] | None = None


def scaled(value: float, scale: float) -> float:
    """The product as it would be written: 1.1m is 1100000, with no rounding error."""
    return value if scale == 1 else float(f"{value * scale:.15g}")


def amount_in(text: str, decimal: str | None) -> Amount | None:
    """The amount in a text such as 5000000, 5m or USD 2.5bn. A percentage is none."""
    if "%" in text:
        return None
    suffix = ""
    if match := _SCALED.fullmatch(text):
        text = f"{match[1]} {match[3]}".strip()
        suffix = match[2].casefold()
    value = parse_number(text, decimal)
    return None if math.isnan(value) else Amount(scaled(value, SCALES.get(suffix, 1)), suffix)


def layer_in(text: str, decimal: str | None) -> tuple[Amount, Amount] | None:
    """The limit and the attachment in a text such as 10m xs 5m, with nothing else in it."""
    match = _LAYER.fullmatch(" ".join(text.split()))
    if match is None:
        return None
    is_unlimited = match[1].casefold() in UNLIMITED
    limit = Amount(math.inf) if is_unlimited else amount_in(match[1], decimal)
    attachment = Amount(0.0) if match[3].casefold() in NOTHING else amount_in(match[3], decimal)
    if not (limit and attachment):
        return None
    is_short = not limit.suffix and limit.value < _LEAST_BARE_AMOUNT
    return None if is_short and match[2].casefold() == "x" else (limit, attachment)


def mentions_money(text: str) -> bool:
    """Whether an amount such as 5m or 5,000,000, or a percentage, stands anywhere in the text."""
    return bool(_MONEY_IN_TEXT.search(text))


def mentions_further_terms(text: str) -> bool:
    """Whether something like AAD 2m stands anywhere in the text."""
    return bool(_ANNUAL_TERM_IN_TEXT.search(text)) and mentions_money(text)


def mentions_layer(text: str) -> bool:
    """Whether something like 10m xs 5m stands anywhere in the text."""
    return bool(_LAYER_IN_TEXT.search(text))


def mentions_reinstatements(text: str) -> bool:
    """Whether something like 1@100% stands anywhere in the text."""
    return bool(_REINSTATEMENT_IN_TEXT.search(text))


def rates_in(text: str, decimal: str | None) -> tuple[float, ...] | None:
    """The rates in a text such as 100%;50% or free. A bare 100 stays 100."""
    text = text.casefold().strip("[]() ")
    parts = re.split(r"\s*[;|/]\s*|,\s+|(?<=%),|\s+(?!%)", text)
    rates = tuple(
        0.0 if part in ("free", *NOTHING) else parse_number(part, decimal) for part in parts
    )
    return rates if all(rate >= 0 for rate in rates) else None


def reinstatements_in(text: str) -> Reinstatements | None:
    """The reinstatements in a text such as 1@100%, 2 free, or 1@100% + 1@50%."""
    text = _AS_TO_AMOUNT.sub("", " ".join(text.casefold().split()))
    text = re.sub(r"\((\d+ ?%|free)\)", r"@ \1", text).replace("prepaid", "free")
    if text.startswith("1st"):  # 1st free, 2nd @ 100%
        text = re.sub(r",? ?\b(?:2nd|3rd|4th|5th)\b", ", 1", text.replace("1st", "1", 1))
    if text in (*NOTHING, "n", "single shot"):
        return Reinstatements(0.0)
    if text in UNLIMITED:
        return Reinstatements(math.inf)
    if text == "free":
        return Reinstatements(None, (0.0,))
    matches = [_REINSTATEMENTS.fullmatch(part) for part in _BETWEEN_REINSTATEMENTS.split(text)]
    groups = [_count_and_rate(match) for match in matches if match]
    if len(groups) < len(matches):
        return None
    if len(groups) == 1:
        count, rate = groups[0]
        return Reinstatements(count, None if rate is None else (rate,))
    if any(rate is None or count > _MOST_LISTED for count, rate in groups):
        return None
    rates = tuple(rate or 0.0 for count, rate in groups for _ in range(int(count)))
    return Reinstatements(float(len(rates)), rates)


def _count_and_rate(match: re.Match[str]) -> tuple[float, float | None]:
    count = float(_COUNTS.get(match["count"]) or match["count"])
    written = match["rate"] or match["free"]
    if written is None:
        return count, None
    if written in ("free", "nil"):
        return count, 0.0
    rate = parse_number(written.replace(",", "."), ".")
    return count, rate / 100 if rate > LARGEST_RATE and "%" not in written else rate


def reinstatement_pairs_in(text: str) -> Reinstatements | None:
    """Analyze Re's form: premium;brokerage for each reinstatement, as in 1;0.1|0.5;0.1."""
    pairs = [
        [parse_number(part.strip(), ".") for part in pair.split(";")] for pair in text.split("|")
    ]
    if not all(len(pair) == 2 and pair[0] >= 0 and 0 <= pair[1] <= 1 for pair in pairs):
        return None
    rates, brokerages = zip(*pairs, strict=True)
    return Reinstatements(float(len(pairs)), rates, brokerages)


def is_figure(text: str) -> bool:
    """Whether the text is a number or an amount, under either decimal mark."""
    return bool(readings(text) or amount_in(text, ".") or amount_in(text, ","))


def states_nothing(text: str) -> bool:
    """Whether a cell is empty, 0, or a word for none."""
    is_zero = set(readings(text).values()) == {0}
    return is_zero or text.casefold() in ("", "n", "false", *NOTHING, *NOT_APPLICABLE)

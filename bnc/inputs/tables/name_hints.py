"""What a name suggests that a column or row holds, if not losses.

A hint decides nothing alone: a contract may well be called Index, Day or Net.
"""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from bnc.inputs.tables.column_names import REMEMBERED_NAMES, words_of

# Each pattern matches the last words of a name. The first that matches counts.
_HINTS = {
    "return period": r"return ?periods?( \w+)?|rp( years?| yrs?)?|ari|recurrence( \w+)?|1 in \w+"
    r"|wiederkehrperiode|j[aä]hrlichkeit|p[eé]riode de retour|percentile|quantile|[ao]?ep"
    r"|exceed[ae]nce( \w+)?",
    "rate": r"(event|annual|occ)?rate|\w*freq(uency)?|lambda|prob|probability|likelihood|p"
    r"|chance( of loss)?|weight|wahrscheinlichkeit|frequenz|fr[eé]quence|probabilit[eé]",
    "date": r"date|datetime|time|time ?stamp|ts|epoch|month|mth|day|week|quarter|qtr|hour|minute"
    r"|year|yr|fy|uwy|yy(yy)?(mm|q|ww)?(dd)?|year ?mon(th)?|ym|ymd|dt|caldt|as ?of|period"
    r"|datum|jahr|monat|tag|ann[eé]e|mois|jour|a[nñ]o|anno|jaar|fecha|mes|periode",
    "id": r"s?id|key|code|number|num|nr|no|nummer|ref|anlsid",
    "measurement": r"(n|num|number|no) ?(of )?(events|claims|losses|risks|locations|storms)"
    r"|(event|claim|loss|risk)s? ?count|lat|latitude|lon|longitude|magnitude|mw|depth|intensity"
    r"|wind ?speed|pressure|category|duration|fx|inflation|cpi",
    "counter": r"index|idx|ix|row|rows|rownum|rowid|rownames?|line|obs|observation|record|seq"
    r"|sequence|rank|counter|count|step|run|path|draw|sim|iter|case|level 0|x|x 1|[nikt]|#",
    "deviation": r"(st?d|standard|s) ?dev(iation)? ?[ic]?( \w+)?|(sd|std)( ?(loss|[ic]))?|sigma"
    r"|variance|cv",
    "exposure": r"exp|exp ?value|exposures?( value| amount)?|exposed( value)?|tiv|tsi|limit"
    r"|sums? insured|insured value|replacement value|notional|max(imum)? ?loss|attachment"
    r"|deductible|versicherungssumme|volume",
    "premium": r"premiums?|prem|[gn][we]p|pr[aä]mie",
}
_UNIT = r"(?:(?: in)?(?: (?:usd|eur|gbp|chf|jpy|k|m|mn|bn|000s?|pct|pa|per year|per annum)){1,2})?"
_LAST_WORDS = re.compile(
    "(?:.* )??(?:" + "|".join(f"(?P<h{n}>{p})" for n, p in enumerate(_HINTS.values())) + ")" + _UNIT
)
_VIEW = re.compile(
    r"\b(ground ?up|gross|net( ?of)?( ?(pre|post) ?cat)?|(pre|post) ?cat( net)?|ceded|retained"
    r"|retention|recover(y|ies)|economic|insured|reinsured|brutto|netto|zediert|selbstbehalt|brut|fgu|gul?|gr|rl|il|ri)"
    r"(?:\b|(?=loss))"
)
_LOSS_WORD = re.compile(r"\b(loss(es)?|amount|claims?|schaden)\b")
_CONTRACT_TERM = re.compile(
    r"((gross|net|written|earned|annual|total|expected|deposit|our|signed|current|target|occurrence"
    r"|aggregate|agg|layer|contract|portfolio|min|max) )*"
    r"(premiums?|prem|pr[aä]mie|prime|limits?|attachment( point)?|deductible|retention|excess"
    r"|exposure|tiv|sum insured|shares?|line|weights?|rol|rate( on line)?|price|costs?|brokerage"
    r"|reinstatements?|capital|notional|expected loss|aal|el|[gn][we]p)( \d{4})?" + _UNIT
)
_DESCRIPTION = re.compile(
    r"(.* )?(sub ?)?(region|zone|territory|continent|country|state|area|geography|market|peril"
    r"|model|currency|basin|category|source|description|notes?|remarks?|comments?) ?(code|id|name)?"
)
_VENDORS = {
    "RMS": r"rms|moodys|moody s|risk ?link",
    "Verisk": r"air|verisk|touchstone",
    "KCC": r"kcc|karen clark",
    "CoreLogic": r"core ?logic|cotality|eqe(cat)?|rqe",
    "Impact Forecasting": r"impact forecasting",
    "JBA": r"jba",
    "Fathom": r"fathom",
}
_ANY_VENDOR = re.compile(rf"\b({'|'.join(_VENDORS.values())})\b( ?v? ?\d+\b)*")
_PERILS = {
    "earthquake": r"(earth ?)?quakes?|eq|qeq|shake|seismic|tsunami",
    "cyclone": r"wind|hurricanes?|hu|typhoons?|ty|cyclones?|tc|wtc|surge|wss",
    "windstorm": r"(winter ?|wind ?)?storms?|ws|wt|etc|wec",
    "convective storm": r"scs|cs|hail|tornado(es)?|convective|thunderstorms?",
    "flood": r"floods?|fl|orf",
    "fire": r"(wild|bush) ?fires?|wf",
}


@lru_cache(maxsize=REMEMBERED_NAMES)
def hint_of(name: str) -> tuple[str | None, bool]:
    """The key of `_HINTS` that a column's name suggests, and whether the whole name does."""
    match = _LAST_WORDS.fullmatch(words_of(name) or name)
    if match is None or match.lastgroup is None:
        return None, False
    return list(_HINTS)[int(match.lastgroup[1:])], match.start(match.lastgroup) == 0


def view_of(name: str) -> tuple[str, str] | None:
    """The view of a loss that a name states, and the rest: ("net", "xl 1") for XL1 Net Loss."""
    words = words_of(name)
    match = _VIEW.search(words)
    if match is None:
        return None
    rest = _LOSS_WORD.sub("", f"{words[: match.start()]} {words[match.end() :]}")
    return match[0], " ".join(rest.split())


def vendor_in(name: str) -> str | None:
    """The maker of catastrophe models that a name such as "XL1 RMS v23" mentions."""
    match = _ANY_VENDOR.search(words_of(name))
    if match is None:
        return None
    return next(vendor for vendor, words in _VENDORS.items() if re.fullmatch(words, match[1]))


def without_vendor(name: str) -> str:
    """The words of a name without a model's maker and version."""
    return " ".join(_ANY_VENDOR.sub(" ", words_of(name)).split())


def peril_of(label: str) -> str | None:
    """The peril that a label such as "US Hurricane" or EQ names."""
    words = words_of(label)
    if len(label) == 4 and label.isupper():  # a region and a peril, as in NAHU
        words += f" {words[2:]}"
    return next((peril for peril, p in _PERILS.items() if re.search(rf"\b({p})\b", words)), None)


def is_contract_term(label: str) -> bool:
    """Whether a row with this label gives a term of each contract, such as its premium."""
    return bool(_CONTRACT_TERM.fullmatch(words_of(label)))


def is_description(name: str) -> bool:
    """Whether a column describes the row's event, as its region or peril does."""
    return bool(_DESCRIPTION.fullmatch(words_of(name)))


def in_a_series(names: Sequence[str]) -> list[bool]:
    """Which names are formed like another, as contracts' are: XL1 and XL2, or Fund A and Fund B."""
    shapes = [re.sub(r"\d+", "0", name) for name in names]
    counts = Counter(shapes)
    present = set(names)

    def has_next_letter(name: str) -> bool:
        stem = name[:-1]
        last = name[-1:]
        if not last.isalpha() or (stem[-1:].isalpha() and last.islower()):
            return False
        return any(stem + chr(ord(last) + step) in present for step in (-1, 1))

    return [
        counts[shape] > 1 or has_next_letter(name)
        for name, shape in zip(names, shapes, strict=True)
    ]

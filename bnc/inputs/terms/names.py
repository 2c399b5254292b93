"""Which term a column's name stands for, in bnc's words or in those of other programs."""

import re
from enum import Enum, auto

from bnc.inputs.tables.column_names import squeezed
from bnc.inputs.tables.table import Table
from bnc.inputs.tables.units import heading_of

LAYER_AMOUNTS = ("attachment", "limit", "franchise", "aggregate_deductible", "aggregate_limit")

_EVENT = r"((per)?(occ|occur|occurrence|event)|layer|treaty|reins|xo?l)?"
_PER_EVENT = r"(amount|value)?((per|each|anyone)(occ|occurrence|event|loss)|eel)?"
_AGGREGATE = r"(annual|(annual)?(agg|aggr|aggregate))"
_RETENTION = r"((attachment|attach|att|excess|xs)(point|pt)?|deductible|ded|retention|ret|sir)"
_REINSTATEMENT = r"reinst(ate|atement|mt)?s?"
_APPLIED = {
    "attachment": _EVENT + _RETENTION + _PER_EVENT,
    "limit": _EVENT + r"(limit|lim|cover)" + _PER_EVENT,
    "exhaustion": _EVENT + r"(exhaust(ion)?|exit|detachment)(point|pt)?",
    "franchise": _EVENT + r"franchise(ded|deductible)?",
    "aggregate_deductible": rf"{_AGGREGATE}{_RETENTION}|aad",
    "aggregate_limit": _AGGREGATE + r"(limit|lim|cover|cap)",
    "reinstatements": rf"((n|no|num|number)(of)?)?{_REINSTATEMENT}"
    r"(count|no|number|terms|provisions?)?",
    "reinstatement_rate": _REINSTATEMENT + r"(rate|prem(ium)?(rate)?|cost|charge)s?",
    "reinstatement_brokerage": _REINSTATEMENT + r"(brokerage|commission)",
    "premium": r"(reins|reinsurance|layer|treaty|contract|deposit|upfront|annual)?prem(ium)?"
    r"(amount|value)?",
    "costs": r"(acquisition)?costs?|brokerage|(ceding)?commission|expenses?|expenseratio",
}
_UNAPPLIED = {
    "ceded share": r"ceded(share)?|cession(rate)?|quota(share)?|qs(share)?|covered",
    "placed share": r"placed(share)?|placement|order",
    "participation": r"(layer|treaty|our|ri|reinsurers?|signed|written)?(participation|share|line)"
    r"|signed|written",
    "retained share": r"co(insurance|participation|reinsurance)|retained(share)?",
    "deemed placement": r"deemed(percent)?placed",
    "inuring order": r"inur(ing|es|ance)(priority|order|rank|to|level)?",
    "period": r"(agg|aggregate|treaty|contract|cover|risk)?(period|term|duration)(in)?"
    r"(days|months|years)?|months",
    "exchange rate": r"(reins)?(fx|exchange)(rate)?",
    "term for each risk": r"(per)?risk(limit|attachment|deductible|retention)|retentamt|maolamount",
    "reverse franchise": _EVENT + r"reversefranchise",
    "maintenance deductible": r"maintenance(limit|deductible)",
    "event number": r"nth(event|loss)?",
}
_RATE_IN_NAME = re.compile(r"(?:@|\bat\b)? *(\d+(?:\.\d+)?) ?%|\bfree\b", re.IGNORECASE)
TERMS = (*_APPLIED, "layer")
"""What a column can be applied as. A `layer` is a text such as 10m xs 5m."""


class Vendor(Enum):
    """A program whose tables give cells another meaning than bnc's own do."""

    OED = auto()  # a limit of 0 is none
    RMS = auto()  # likewise, and rates are in percent
    ANALYZE_RE = auto()  # reinstatements are pairs, and a CatXL has none unless they are stated


def vendor_of(table: Table) -> Vendor | None:
    """The program that a table's column names are typical of, if any."""
    names = {name.casefold() for name in table.columns}
    if names & {"attachpt", "occurlimit", "numofreinst", "reinstcharge", "percentageplaced"}:
        return Vendor.RMS
    if names & {"occlimit", "occattachment", "agglimit", "layerlimit", "reinsnumber", "reinstype"}:
        return Vendor.OED
    keys = set(map(squeezed, names))
    is_analyze_re = "layerid" in keys and len(keys & {"layertype", "participation"}) > 0
    return Vendor.ANALYZE_RE if is_analyze_re else None


def term_of(name: str) -> str | None:
    """The term among `TERMS` that a column of this name holds, whatever its case or unit."""
    if rate_in_name(name) is not None:
        return "reinstatements"
    heading = heading_of(name)
    term = _matching(_APPLIED, heading.words)
    is_counted = re.match(r"(n|no|num|number)\b", heading.words)
    if term == "reinstatements" and heading.is_percent and not is_counted:
        return "reinstatement_rate"
    return term


def rate_in_name(name: str) -> float | None:
    """The rate that a name such as "Reinstatements @ 100%" gives its column's reinstatements."""
    match = _RATE_IN_NAME.search(name)
    if match is None or _matching(_APPLIED, name.replace(match[0], "")) != "reinstatements":
        return None
    return float(match[1] or 0) / 100


def unapplied_term_of(name: str) -> str | None:
    """The term that a column of this name holds, if it is one that bnc does not apply."""
    heading = heading_of(name)
    if heading.is_percent and heading.words in ("retent", "retention"):
        return "retention in percent"
    return _matching(_UNAPPLIED, heading.words)


def _matching(patterns: dict[str, str], words: str) -> str | None:
    key = squeezed(words)
    return next((term for term, pattern in patterns.items() if re.fullmatch(pattern, key)), None)

"""The names under which tables hold years, events, contracts and losses."""

import re
import unicodedata
from functools import lru_cache

REMEMBERED_NAMES = 2**15
"""More than a table has columns, so that each name is matched against the patterns once."""

_ID = r"(id|no|nr|num|number|index)?"
_PIVOT_LABEL = "rowlabels|zeilenbeschriftungen|étiquettesdelignes|etiquetasdefila"
_PATTERNS = {
    "year": rf"((sim(ulat(ion|ed))?|event|loss)?year|period|trial|scenario|sim(ulation)?|iteration)"
    rf"{_ID}|{_PIVOT_LABEL}",
    "event": rf"(event|occurrence){_ID}",
    "contract": r"(contract|treaty|layer|program(me)?|policy|account|deal|portfolio|asset|ticker"
    r"|summary)(id|no|number|name|ref|code)?",
    "loss": r"(gross|net|ceded|total|mean|annual|event|insured|groundup|layer|contract"
    r"|netof(pre|post)cat)?loss(es|amount)?(usd|eur|gbp)?|persp(ective)?value",
    "weight": r"(period|year|scenario|trial)?(weight|probability|prob)",
    "sample": rf"sample{_ID}|sidx",
    # These are not for the user to name.
    "other contract": r"(contract|treaty|layer|program(me)?|policy|account|portfolio)(sid|key)"
    r"|(anls|analysis|port|accgrp)(id|sid|name|num)|symbol|isin|cusip|sedol|permno|ric"
    r"|(instrument|security|ced[ae]nt)(id|no|name|code)?|(stock|fund|company)(id|name|code)",
    "model": r"model(code|id|no|number)?",
    "catalog": r"catalog(ue)?(type)?(code)?",
    "amount": r"value|amount",
    "return": r"returns?|ret|pnl|profit",
    "date": r"date",
    "when": r"(event|occ|occurrence)?(date|time|timestamp|month|day|hour|minute|sequence)(id)?",
    "kind": r"(loss|record|sample)?type|(financial)?perspective(code)?|perspcode|quantile",
    "years": r"(n|num|numberof|total)(years|periods|trials|simulations)",
}
_ANY_ROLE = re.compile("|".join(_PATTERNS.values()))
_TOTAL = re.compile(
    r"(grand |sub-? ?)?(totals?|totale|totaal|sum|summe|gesamt|gesamtsumme|somme|suma|合計|合计"
    r"|gesamtergebnis|total général)( ?\(.*\))? ?:?",
    re.IGNORECASE,
)
_SUMMARY = re.compile(
    r"(grand )?totals? .*|(average|mean|aal|std ?dev|standard deviation) ?:?", re.IGNORECASE
)

ROLES = ("year", "event", "contract", "loss", "weight", "sample")
EVENT_TABLE_ROLES = ("rate", "deviation", "cv", "variance", "independent", "correlated", "exposure")


def squeezed(name: str) -> str:
    """Event ID, event_id and EventId are all eventid."""
    return re.sub(r"[\W_]", "", name.casefold())


@lru_cache(maxsize=REMEMBERED_NAMES)
def words_of(name: str) -> str:
    """EventID2 and event_id_2 are both "event id 2"."""
    breaks = r"[\W_]+|(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|(?<=\D)(?=\d)"
    return " ".join(re.sub(breaks, " ", name).casefold().split())


@lru_cache(maxsize=REMEMBERED_NAMES)
def role_of(name: str) -> str | None:
    """What a column of this name holds, as a key of `_PATTERNS`. None for any other name."""
    key = squeezed(name)
    if not _ANY_ROLE.fullmatch(key):  # most names are contracts'
        return None
    return next(role for role, pattern in _PATTERNS.items() if re.fullmatch(pattern, key))


@lru_cache(maxsize=REMEMBERED_NAMES)
def loosely(name: str) -> str:
    """A name without its case, spacing, final period, or the apostrophes that guard a CSV."""
    name = re.sub(r"(?<=[;\t\r\n])'+", "", name)
    name = re.sub(r"^(\d+)\.0$", r"\1", name)  # an id that has been through a float
    return " ".join(unicodedata.normalize("NFKC", name).lstrip("'").rstrip(".").casefold().split())


def is_pivot_label(name: str) -> bool:
    """Whether a spreadsheet gave this name to the first column of a pivot table."""
    return bool(re.fullmatch(_PIVOT_LABEL, squeezed(name)))


def is_share_column(name: str) -> bool:
    """Whether a column of a shares table holds the shares, as other libraries call them too."""
    pattern = r"(portfolio|optimal|target|asset)?(shares?|weights?|allocations?)|w"
    return bool(re.fullmatch(pattern, squeezed(name)))


def is_total(label: str) -> bool:
    """Whether the label of a row or column says that it is a sum."""
    return bool(_TOTAL.fullmatch(" ".join(label.split())))


def is_summary(label: str) -> bool:
    """Whether a row with this label sums up the other rows."""
    return is_total(label) or bool(_SUMMARY.fullmatch(label))

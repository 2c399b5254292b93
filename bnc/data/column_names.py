"""The names under which tables hold years, events, contracts and losses."""

import re
import unicodedata

_ID = r"(id|no|nr|num|number|index)?"
_PATTERNS = {
    "year": rf"((sim(ulat(ion|ed))?|event|loss)?year|period|trial|scenario|sim(ulation)?|iteration)"
    rf"{_ID}",
    "event": rf"(event|occurrence){_ID}",
    "contract": r"(contract|treaty|layer|program(me)?|policy|account|deal|portfolio|asset|ticker"
    r"|summary)(id|no|number|name|ref|code)?",
    "loss": r"(gross|net|ceded|total|mean|annual|event|insured|groundup|layer|contract)?"
    r"loss(es|amount)?(usd|eur|gbp)?",
    "weight": r"(period|year|scenario|trial)?(weight|probability|prob)",
    "sample": rf"sample{_ID}|sidx",
    # These are not for the user to name.
    "amount": r"value|amount",
    "return": r"returns?|pnl|profit",
    "date": r"date",
    "when": r"(event|occ|occurrence)?(date|time|timestamp|month|day|hour|minute|sequence)(id)?",
    "kind": r"(loss|record|sample)?type|(financial)?perspective|perspcode|quantile",
    "years": r"(n|num|numberof|total)(years|periods|trials|simulations)",
}
_COMPILED = {role: re.compile(pattern) for role, pattern in _PATTERNS.items()}
_TOTAL = re.compile(
    r"(grand |sub-? ?)?(totals?|totale|totaal|sum|summe|gesamt|gesamtsumme|somme|suma|合計|合计)"
    r"( ?\(.*\))? ?:?",
    re.IGNORECASE,
)
_SUMMARY = re.compile(
    r"(grand )?totals? .*|(average|mean|aal|std ?dev|standard deviation) ?:?", re.IGNORECASE
)

ROLES = ("year", "event", "contract", "loss", "weight", "sample")


def squeezed(name: str) -> str:
    """Event ID, event_id and EventId are all eventid."""
    return re.sub(r"[\W_]", "", name.casefold())


def role_of(name: str) -> str | None:
    key = squeezed(name)
    return next((role for role, pattern in _COMPILED.items() if pattern.fullmatch(key)), None)


def loosely(name: str) -> str:
    """A name without its case, spacing, final period, or the apostrophe that guards a CSV."""
    name = re.sub(r"^(\d+)\.0$", r"\1", name)  # an id that has been through a float
    return " ".join(unicodedata.normalize("NFKC", name).lstrip("'").rstrip(".").casefold().split())


def is_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(label))


def is_summary(label: str) -> bool:
    """Whether a row with this label sums up the other rows."""
    return is_total(label) or bool(_SUMMARY.fullmatch(label))

"""Contracts that must not be added up: in several units, two models' views, or sums of others."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bnc.arrays import Floats
from bnc.errors import listing
from bnc.inputs.tables.column_names import is_total, words_of
from bnc.inputs.tables.name_hints import in_a_series, vendor_in, view_of, without_vendor
from bnc.inputs.tables.oddities import Oddity, Verdict
from bnc.inputs.tables.read_settings import ReadSettings, setting
from bnc.inputs.tables.units import Unit, distinct_currencies, has_unit_in_brackets, heading_of
from bnc.matrices import Matrix, dense, is_sparse, product

_SAMPLE_ROWS = 600
_MOST_FOR_SUBTOTALS = 300  # contracts; among more, only a total of all the others is looked for
_LEAST_FIGURES = 6  # in the parts, so that their sum is no chance
_LEAST_ROWS = 4  # to stop for it
_ROUNDING = 1e-6
_ROUNDING_OF_A_TOTAL = 0.01  # where the name says that it is one
_LEAST_MONEY = 100.0  # smaller losses may be returns, of funds or tickers with such names


@dataclass(frozen=True, eq=False, kw_only=True)
class ContractLosses:
    """The contracts that a table or a set of files has been read as."""

    names: Sequence[str]
    matrix: Matrix  # (scenarios or events, contracts)
    settings: ReadSettings
    is_file: bool
    are_columns: bool  # so that `ignore` can leave one out

    def odd(self, chosen: Sequence[int], finding: str, otherwise: str, is_sure: bool) -> Oddity:
        """An oddity of these contracts, the first of which is to be left out."""
        names = tuple(self.names[j] for j in chosen)
        place = f"{'column' if self.are_columns else 'contract'} {names[0]!r}"
        remedy = f"Leave it out with {setting('ignore', names[0])}."
        remedy = remedy if self.are_columns else "Leave it out."
        verdict = Verdict.ASK if is_sure and self.is_file else Verdict.WARN
        return Oddity(names[:1], place, finding, verdict, remedy, otherwise)


def unlike_contracts(contracts: ContractLosses) -> list[Oddity | None]:
    """What speaks against adding up these contracts."""
    if len(contracts.names) < 2 or contracts.settings.holds_gains:
        return []
    return [_units(contracts), _views(contracts), *_totals(contracts)]


def unit_of(names: Sequence[str]) -> Unit:
    """The one unit that every name states, as "XL1 (USD m)" does."""
    if not all(map(has_unit_in_brackets, names)):
        return Unit()
    stated = {(heading.currency, heading.scale) for heading in map(heading_of, names)}
    return Unit(*stated.pop()) if len(stated) == 1 else Unit()


def _units(contracts: ContractLosses) -> Oddity | None:
    names = contracts.names
    headings = {j: heading_of(name) for j, name in enumerate(names) if not name.isalnum()}
    currencies = distinct_currencies(heading.currency for heading in headings.values())
    in_brackets = {j: heading for j, heading in headings.items() if has_unit_in_brackets(names[j])}
    if len(currencies) > 1:
        chosen = [next(j for j in headings if headings[j].currency == c) for c in currencies[:2]]
    else:
        by_scale = {heading.scale: j for j, heading in in_brackets.items()}
        chosen = list(by_scale.values())[:2]
    if len(chosen) < 2 or contracts.matrix.max() < _LEAST_MONEY:
        return None
    first, second = (names[j] for j in chosen)
    is_sure = contracts.is_file and all(
        j in in_brackets or not contracts.settings.lists(names[j]) for j in chosen
    )
    return Oddity(
        (first, second),
        f"{first!r} and {second!r}",
        "seem to be in different currencies or units, which must not be added up",
        Verdict.ASK if is_sure else Verdict.WARN,
        "Convert the losses to one.",
        "they have been converted",
    )


def _views(contracts: ContractLosses) -> Oddity | None:
    views: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
    for j, name in enumerate(contracts.names):
        for kind, view, rest in _views_in(name, contracts.are_columns):
            if not contracts.settings.lists(name):
                views[kind, rest][view] = j
    chosen = next((list(group.values()) for group in views.values() if len(group) > 1), None)
    if chosen is None or contracts.matrix.max() < _LEAST_MONEY:
        return None
    others = listing(contracts.names[j] for j in chosen[1:])
    finding = f"seems to be another view of the loss {others}, and must not be added to it"
    return contracts.odd(chosen, finding, "it is a contract", is_sure=True)


def _views_in(name: str, is_column: bool) -> Iterator[tuple[str, str, str]]:
    """Each kind of view that a name states, with that view and the rest of the name."""
    words = words_of(name)
    if vendor := vendor_in(name):
        yield "model", vendor, without_vendor(name)
    if version := re.fullmatch(r"(.+) v (\d\d(?: \d)?)", words):
        yield "version", version[2], version[1]
    # Columns are judged with their values, by `odd_columns`. IL and RI are also states.
    if not is_column and (view := view_of(name)) and view[0] not in ("il", "ri"):
        yield "perspective", *view


def _totals(contracts: ContractLosses) -> list[Oddity]:
    names = contracts.names
    if all(map(contracts.settings.lists, names)):
        return []
    sample = _sample(contracts.matrix)
    found = []
    for total, parts in _sums_in(sample):
        is_named = any(is_total(word) or word == "all" for word in words_of(names[total]).split())
        rounding = _ROUNDING_OF_A_TOTAL if is_named else _ROUNDING
        if contracts.settings.lists(names[total]):
            continue
        if not _is_sum(contracts.matrix, total, parts, rounding):
            continue
        others = listing((names[j] for j in parts), 4)
        finding = f"is the sum of the other columns {others}, and would count twice"
        finding = finding if contracts.are_columns else finding.replace("the other columns ", "")
        # A wide layer may be on offer beside the two that it spans, and be named like them.
        is_sure = is_named or (len(sample) >= _LEAST_ROWS and not in_a_series(names)[total])
        found.append(contracts.odd([total], finding, "it is a contract", is_sure))
    totals = [j for j, name in enumerate(names) if is_total(name)]
    if totals and not (
        found or contracts.are_columns or contracts.settings.lists(names[totals[0]])
    ):
        finding = "is not the sum of the others, but is named like a total"
        found.append(contracts.odd(totals, finding, "it is a contract", is_sure=False))
    return found


def _sample(matrix: Matrix) -> Floats:
    """Evenly spaced rows that have a loss, and as many of the largest."""
    sums = np.abs(product(matrix, np.ones(matrix.shape[1])))
    rows = np.flatnonzero(sums)
    most = _SAMPLE_ROWS if matrix.shape[1] <= _MOST_FOR_SUBTOTALS else _SAMPLE_ROWS // 10
    if rows.size > 2 * most:
        largest = rows[np.argpartition(sums[rows], -most)[-most:]]
        rows = np.union1d(rows[:: rows.size // most], largest)
    return dense(matrix[rows])


def _sums_in(sample: Floats) -> list[tuple[int, list[int]]]:
    """Columns that may be the sum of two or more smaller ones, each with those parts."""
    sizes = np.abs(sample).sum(axis=0)
    order = [j for j in np.argsort(sizes, kind="stable").tolist() if sizes[j] > 0]
    if len(order) < 3:
        return []
    total = int(np.abs(sample.sum(axis=1)[:, None] - 2 * sample).sum(axis=0).argmin())
    candidates = {total: [j for j in range(sample.shape[1]) if j != total]}
    if np.allclose(sample.sum(axis=1), 2 * sample[:, total], rtol=_ROUNDING_OF_A_TOTAL):
        return list(candidates.items())
    if len(order) > min(_MOST_FOR_SUBTOTALS, len(sample) - 3):
        return []
    columns = sample[:, order] / np.linalg.norm(sample[:, order], axis=0)
    is_dependent = np.abs(np.diag(np.linalg.qr(columns, mode="r"))) < 1e-4
    subtotals = []
    for position in np.flatnonzero(is_dependent)[:_LEAST_FIGURES].tolist():
        smaller = np.array(order[:position])[~is_dependent[:position]]
        weights = np.linalg.lstsq(sample[:, smaller], sample[:, order[position]])[0]
        parts = sorted(smaller[weights > 0.5].tolist())
        if len(parts) >= 2:
            subtotals.append((order[position], parts))
    return subtotals


def _is_sum(matrix: Matrix, total: int, parts: list[int], rounding: float) -> bool:
    """In every row, but for the rounding of each figure to its last digit."""
    weights = np.zeros(matrix.shape[1])
    weights[parts] = 1
    sums = product(matrix, weights)
    whole = dense(matrix[:, [total]])[:, 0]
    last_digit = 0.5 * (len(parts) + 1) if np.abs(whole).max() > 1e4 else 0.0
    if not np.allclose(sums, whole, rtol=rounding, atol=last_digit):
        return False
    chosen = matrix[:, parts]
    figures = chosen.count_nonzero() if is_sparse(chosen) else np.count_nonzero(chosen)
    return bool(figures >= _LEAST_FIGURES)

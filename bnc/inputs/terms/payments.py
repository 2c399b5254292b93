"""What each layer pays, from the losses of its subject."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from bnc.arrays import Floats, Ints
from bnc.errors import InputError, listing, suggestion
from bnc.inputs.tables import size_limits
from bnc.inputs.tables.column_names import loosely
from bnc.inputs.tables.dates import time_readings
from bnc.inputs.tables.events import EventRows, Events
from bnc.inputs.tables.read_settings import setting
from bnc.inputs.tables.scenarios import Scenarios, largest_loss
from bnc.inputs.tables.table import Table
from bnc.inputs.terms.layer import Layer
from bnc.inputs.terms.naming import column_among
from bnc.inputs.terms.terms import Terms
from bnc.inputs.terms.terms_table import to_apply
from bnc.matrices import entries_of

_ROUNDING = 1e-6  # of the cover, in payments that have been through a file


def after_terms(scenarios: Scenarios, terms: Terms) -> Scenarios:
    """The scenarios with the layers as their contracts."""
    if scenarios.origin.has_terms:
        raise InputError(f"terms have been applied to {scenarios.source} already. Leave them out.")
    by_subject = _layers_by_subject(scenarios, terms)
    _require_events(scenarios, terms)
    paid = _payments(_events_of(scenarios), terms.layers, by_subject, _paid)
    size_limits.check_table(paid.shape, paid.loss.size, f"{scenarios.source}, with its layers,")
    notes = [
        f"losses are what {len(terms.layers):,} layer(s) pay on {len(by_subject):,} subject(s)"
    ]
    if unused := [name for j, name in enumerate(scenarios.contracts) if j not in by_subject]:
        notes.append(f"no layer covers {listing(unused)}")
    warnings = [*scenarios.warnings, *terms.table.warnings]
    if not paid.loss.any() and largest_loss(scenarios) > 0:
        warnings.append(
            f"No layer of {terms.table.source} pays in any year. Check that the terms and the "
            "losses are in the same units."
        )
    origin = replace(
        scenarios.origin,
        notes=(*scenarios.origin.notes, *notes),
        omits_zeros=False,
        terms_source=terms.table.source,
    )
    return Scenarios(
        losses=paid.by_scenario(paid.loss),
        contracts=tuple(layer.name for layer in terms.layers),
        probabilities=scenarios.probabilities,
        source=scenarios.source,
        warnings=tuple(dict.fromkeys(warnings)),
        origin=origin,
        year_labels=scenarios.year_labels,
        samples=scenarios.samples,
        events=scenarios.events and paid,
        dates=scenarios.dates,
        simulator=scenarios.simulator and partial(_more_years, scenarios.simulator, terms),
    )


def as_payments(scenarios: Scenarios, terms: Terms) -> Scenarios:
    """Scenarios that hold what each layer pays, with the reinstatement premiums that follow."""
    _, column, paid = entries_of(scenarios.losses)
    covers = np.array([layer.annual_cover for layer in terms.layers])
    if (is_over := paid > covers[column] * (1 + _ROUNDING)).any():
        layer = terms.layers[column[is_over.argmax()]]
        raise InputError(
            f"{scenarios.source} is taken for what the layers pay, but {layer.name!r} pays at most "
            f"{layer.annual_cover:,.10g} a year and has {paid[is_over.argmax()]:,.10g} there. For "
            "losses before terms, name the columns by the layers' subjects."
        )
    events = scenarios.events
    if any(any(layer.rates) for layer in terms.layers):
        each_its_own = {number: [number] for number in range(len(terms.layers))}
        events = _payments(_events_of(scenarios), terms.layers, each_its_own, _already_paid)
    origin = replace(scenarios.origin, terms_source=terms.table.source)
    return replace(scenarios, events=events, origin=origin)


def _more_years(
    simulator: Callable[[int, int], Scenarios], terms: Terms, years: int, seed: int
) -> Scenarios:
    return replace(after_terms(simulator(years, seed), terms), warnings=())


def _layers_by_subject(scenarios: Scenarios, terms: Terms) -> dict[int, list[int]]:
    exact = {name: j for j, name in enumerate(scenarios.contracts)}
    loose = {loosely(name): j for name, j in exact.items()}
    by_subject = defaultdict(list)
    for number, layer in enumerate(terms.layers):
        subject = exact.get(layer.subject, loose.get(loosely(layer.subject)))
        if subject is None:
            raise InputError(
                f"{terms.table.place(number)} ({layer.name}): its subject {layer.subject!r} is not "
                f"in {scenarios.source}. {_remedy_for_subject(layer, terms, scenarios)}"
            )
        by_subject[subject].append(number)
    return dict(by_subject)


def _remedy_for_subject(layer: Layer, terms: Terms, scenarios: Scenarios) -> str:
    column = column_among(terms.table, scenarios.contracts)
    if column and "subject" not in terms.applied.values():
        return f"If the column {column!r} names the subjects, add {to_apply('subject', column)}."
    return f"Name one in the column 'subject'. {suggestion(layer.subject, scenarios.contracts)}"


def _require_events(scenarios: Scenarios, terms: Terms) -> None:
    if scenarios.events is not None and scenarios.events.has_ids:
        return
    for number, layer in enumerate(terms.layers):
        if layer.has_event_terms:
            raise InputError(
                f"{terms.table.place(number)} ({layer.name}): attachment, limit and franchise "
                f"apply to each event, and {scenarios.source} has no events. Give a table with an "
                f"event column, or name it with {setting('columns', {'event': 'NAME'})}. For terms "
                "on the year's total, use aggregate_deductible and aggregate_limit."
            )


def _events_of(scenarios: Scenarios) -> Events:
    """Without events, a year's loss stands in for them, which serves for aggregate terms."""
    nothing = Table(pd.DataFrame(), scenarios.source)
    rows = EventRows(nothing, (), nothing)
    return scenarios.events or Events(*entries_of(scenarios.losses), scenarios.losses.shape, rows)


@dataclass(frozen=True, eq=False)
class _Subject:
    """One subject's occurrences in time order, and its entries, which are parts of those."""

    scenario: Ints
    loss: Floats
    entries: Ints  # positions among all events
    occurrence: Ints  # of each entry
    part: Floats  # of its occurrence's loss that each entry is

    @classmethod
    def of(cls, events: Events, entries: Ints, numbers: Ints, times: list[Floats]) -> "_Subject":
        _, first, occurrence = np.unique(numbers[entries], return_index=True, return_inverse=True)
        first = entries[first]
        order = np.lexsort((first, *(t[first] for t in reversed(times)), events.scenario[first]))
        occurrence = np.argsort(order)[occurrence]
        loss = np.bincount(occurrence, events.loss[entries], order.size).astype(np.float64)
        part = events.loss[entries] / np.where(loss != 0, loss, 1.0)[occurrence]
        return cls(events.scenario[first[order]], loss, entries, occurrence, part)


def _payments(
    events: Events,
    layers: tuple[Layer, ...],
    by_subject: dict[int, list[int]],
    payment: Callable[[Layer, _Subject], tuple[Floats, Floats]],
) -> Events:
    """An entry for each row that a layer pays for. An event's rows share its payment pro rata."""
    numbers = events.occurrence_numbers()
    needs_order = any(layer.has_annual_terms for layer in layers)
    times = _times(events) if needs_order else []
    by_contract = np.argsort(events.contract, kind="stable")
    ends = np.cumsum([0, *np.bincount(events.contract, minlength=events.shape[1])])
    parts = []
    size = 0
    for j, covering in by_subject.items():
        subject = _Subject.of(events, by_contract[ends[j] : ends[j + 1]], numbers, times)
        for number in covering:
            paid, reinstated = payment(layers[number], subject)
            hit = np.flatnonzero(((paid != 0) | (reinstated != 0))[subject.occurrence])
            occurrence = subject.occurrence[hit]
            part = subject.part[hit]
            layer = np.full(hit.size, number, dtype=np.int16)
            parts.append(
                (
                    subject.entries[hit],
                    layer,
                    part * paid[occurrence],
                    part * reinstated[occurrence],
                )
            )
            size_limits.NON_ZEROS.check(size := size + hit.size, "the table of the layers' losses")
    entries, contract, loss, reinstated = map(np.concatenate, zip(*parts, strict=True))
    return replace(
        events.only(entries),
        contract=contract,
        loss=loss,
        shape=(events.shape[0], len(layers)),
        occurrence=numbers[entries] if events.has_ids else None,
        reinstated=reinstated if reinstated.any() else None,
    )


def _paid(layer: Layer, subject: _Subject) -> tuple[Floats, Floats]:
    """For each occurrence, the payment and the reinstatement premium as a part of the premium."""
    loss = subject.loss
    reinstated = np.zeros(loss.size)
    if not (layer.has_event_terms or layer.has_annual_terms):
        return loss, reinstated  # gains too
    paid = np.clip(loss * (loss >= layer.franchise) - layer.attachment, 0.0, layer.limit)
    if layer.has_annual_terms:
        hit = np.flatnonzero(paid)
        before, after = map(layer.paid_by, _sums_of_the_year(paid[hit], subject.scenario[hit]))
        paid[hit] = after - before
        reinstated[hit] = _reinstated(layer, before, after)
    return paid, reinstated


def _already_paid(layer: Layer, payments: _Subject) -> tuple[Floats, Floats]:
    """As `_paid`, for occurrences that have been through the layer's terms."""
    before, after = _sums_of_the_year(payments.loss, payments.scenario)
    return payments.loss, _reinstated(layer, before, after)


def _sums_of_the_year(amounts: Floats, scenario: Ints) -> tuple[Floats, Floats]:
    """For amounts in time order, the sum of their year's so far: without each, and with it."""
    after = pd.Series(amounts).groupby(scenario, sort=False).cumsum().to_numpy()
    before = np.where(np.diff(scenario, prepend=-1) == 0, np.roll(after, 1), 0.0)
    return before, after


def _reinstated(layer: Layer, paid_before: Floats, paid_after: Floats) -> Floats:
    if not any(layer.rates):
        return np.zeros(paid_after.size)
    return layer.reinstatement_premium(paid_after) - layer.reinstatement_premium(paid_before)


def _times(events: Events) -> list[Floats]:
    """For each column of dates, the coarsest first, a number for each entry."""
    times: list[Floats] = []
    for column in events.rows.times:
        codes, texts = events.keys.labels(column)
        filled = np.array([text != "" for text in texts])
        if (unknown := ~filled[codes] & (events.loss != 0)).any() and filled.any():
            raise InputError(
                f"{events.keys.place(int(unknown.argmax()))}: the event has no date, and events "
                "use up a layer's cover in time order. Fill it."
            )
        values = np.zeros(len(texts))
        if filled.any():
            dates = Table(pd.DataFrame({column: np.array(texts)[filled]}), events.keys.source)
            readings = time_readings(replace(dates, decimal=events.keys.decimal), column)
            if len({np.argsort(reading, kind="stable").tobytes() for reading in readings}) != 1:
                raise InputError(
                    f"{dates.source}: the order of dates such as {texts[-1]!r} is unclear, and "
                    "events use up a layer's cover in time order. Write them like 2024-01-31, or "
                    "as the day of the year."
                )
            values[filled] = readings[0]
        times.append(values[codes])
    return times

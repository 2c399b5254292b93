"""The assets of one fit, and the arguments that give a number for each."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bnc.errors import InputError, listing
from bnc.inputs.tables.table import Table, text_of

KEEP_THE_LABELS = (
    "Give X as a DataFrame with the same labels. In a Pipeline, that takes labels that are "
    'strings, and set_output(transform="pandas").'
)


@dataclass
class Assets:
    """The columns of X.

    Attributes:
        labels: As X has them. None for an array, whose assets are named by position.
        names: The labels or positions as text, which the problem's contracts are called.
        warnings: About what the user has stated and this fit cannot apply.
    """

    labels: list[Hashable] | None
    names: list[str]
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, X: Any, count: int) -> "Assets":
        labels = list(X.columns) if hasattr(X, "columns") else None
        return cls(labels, names_of(labels or range(count), "X"))

    @property
    def has_text_labels(self) -> bool:
        return self.labels is not None and all(isinstance(label, str) for label in self.labels)

    def absent(self, labels: Iterable[Hashable], argument: str) -> list[str]:
        """The names among `labels` that X lacks, as when an earlier step has dropped their assets.

        Raises:
            InputError: If X has lost its labels, so that its columns may be any of these assets.
        """
        names = set(self.names)
        unknown = [label for label in labels if name_of(label) not in names]
        are_text = all(isinstance(label, str) for label in unknown)
        if unknown and (self.labels is None or (self.has_text_labels and not are_text)):
            raise InputError(
                f"{argument} names {listing(unknown)}, which X does not have. {KEEP_THE_LABELS}"
            )
        return list(map(name_of, unknown))

    def numbers(self, given: Any, argument: str) -> dict[str, float]:
        """By name, from one number for all, one for each, or a dict or Series by label."""
        if isinstance(given, Mapping | pd.Series):
            self.absent(given.keys(), argument)
            names = names_of(given.keys(), argument)
            values = [value for _, value in given.items()]
        elif np.shape(given) in ((), (len(self.names),)):
            names = self.names
            values = np.broadcast_to(given, len(names)).tolist()
        else:
            raise InputError(
                f"{argument} must be a number, {len(self.names)} numbers, or a dict by name."
            )
        table = Table(pd.DataFrame({argument: values}, index=names), argument)
        return dict(zip(names, table.numbers(argument, infinite=True).tolist(), strict=True))

    def warn_of_absent(self, labels: Iterable[Hashable], argument: str) -> None:
        """A dropped asset cannot be told from a misspelt one, so neither passes in silence."""
        if absent := self.absent(labels, argument):
            self.warnings.append(
                f"{argument} is not applied to {listing(absent)}, which X does not have. "
                "Unless an earlier step has dropped such an asset, correct its name."
            )


def name_of(label: Hashable) -> str:
    return label if isinstance(label, str) else text_of(label)


def names_of(labels: Iterable[Hashable], argument: str) -> list[str]:
    """The labels as text. They must be distinct."""
    names = pd.Index([name_of(label) for label in labels], dtype=object)
    if names.has_duplicates:
        repeated = names[names.duplicated()].unique()
        raise InputError(f"{argument} has {listing(repeated)} twice. Name each asset once.")
    return names.tolist()

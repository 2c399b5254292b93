"""The tables of a problem and how to read them: [data] in a problem file, or the flags for it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from bnc.errors import InputError
from bnc.inputs.event_files import DEFAULT_SEED, simulation_of
from bnc.inputs.formats.readers import read_contracts
from bnc.inputs.loss_files import losses_in
from bnc.inputs.tables.read_settings import ReadSettings
from bnc.inputs.tables.scenarios import Scenarios
from bnc.inputs.tables.table import Table
from bnc.inputs.terms_file import read_terms
from bnc.model.contracts import listed_names
from bnc.model.layered_contracts import listed_subjects
from bnc.model.problem import Problem
from bnc.model.quantities import Constraint, Maximize, Minimize

TEXT_KEYS = ("encoding", "decimal")
"""These hold for every table."""

_TABLE_KEYS = tuple(key.name for key in fields(ReadSettings) if key.name != "listed")
_TERMS_KEYS = ("terms_sheet", "terms_columns", "terms_ignore")
LOSS_KEYS = (*_TABLE_KEYS, "sheet", *TEXT_KEYS)
OPTIONAL_KEYS = ("contracts", "contracts_sheet", "terms", *_TERMS_KEYS, "simulate", *LOSS_KEYS)


@dataclass(frozen=True)
class DataSection:
    """The files that hold a problem's data, with the settings for reading them."""

    losses: Any  # a source for `read_losses`
    settings: Mapping[str, Any]  # by LOSS_KEYS
    contracts: Path | None = None
    contracts_sheet: str | None = None
    terms: Path | None = None
    terms_settings: Mapping[str, Any] = field(default_factory=dict)  # by _TERMS_KEYS
    simulate: Mapping[str, int] | None = None  # years and seed, if `losses` are event loss tables

    @classmethod
    def of(cls, section: Mapping[str, Any], folder: Path) -> "DataSection":
        """From a section with known keys, whose files are relative to `folder`."""
        losses = section["losses"]
        if isinstance(losses, dict) and losses:
            losses = {name: _file(folder, "losses", file) for name, file in losses.items()}
        elif isinstance(losses, list) and losses:
            losses = [_file(folder, "losses", file) for file in losses]
        else:
            losses = _file(folder, "losses", losses)
        contracts = section.get("contracts")
        terms = section.get("terms")
        return cls(
            losses,
            {key: section[key] for key in LOSS_KEYS if key in section},
            None if contracts is None else _file(folder, "contracts", contracts),
            section.get("contracts_sheet"),
            None if terms is None else _file(folder, "terms", terms),
            {key: section[key] for key in _TERMS_KEYS if key in section},
            section.get("simulate"),
        )

    def __post_init__(self) -> None:
        if self.contracts_sheet is not None and self.contracts is None:
            raise InputError("contracts_sheet needs `contracts`, the workbook that has it.")
        if self.terms_settings and self.terms is None:
            raise InputError(f"{min(self.terms_settings)} needs `terms`, the table of layers.")
        wanted = self.simulate
        if wanted is not None and not (
            isinstance(wanted, Mapping) and {"years"} <= wanted.keys() <= {"years", "seed"}
        ):
            raise InputError(
                f"simulate is {wanted!r}, but must be like {{ years = 100000, seed = 1 }}."
            )

    @property
    def text_settings(self) -> dict[str, Any]:
        """The encoding and the decimal mark, which also hold for contracts and shares."""
        return {key: self.settings.get(key) for key in TEXT_KEYS}

    def scenarios(self, listed: Sequence[str] = ()) -> Scenarios:
        """Read the losses. `listed` are names that are known to be contracts."""
        others = dict(self.settings)
        own = {key: others.pop(key) for key in _TABLE_KEYS if key in others}
        settings = ReadSettings(**own, listed=listed)
        if self.simulate is None:
            return losses_in(self.losses, settings, **others)
        years = self.simulate["years"]
        seed = self.simulate.get("seed", DEFAULT_SEED)
        return simulation_of(self.losses, settings, years, seed, **others)

    def problem(
        self,
        objective: Minimize | Maximize,
        constraints: Sequence[Constraint],
        defaults: Any = None,
    ) -> Problem:
        """Read the tables, and state the problem on them. The arguments are `Problem`'s."""
        contracts: Table | None = None
        if self.contracts:
            sheet = self.contracts_sheet
            contracts = read_contracts(self.contracts, sheet=sheet, **self.text_settings)
        terms = None
        if self.terms:
            own = {key.removeprefix("terms_"): value for key, value in self.terms_settings.items()}
            terms = read_terms(self.terms, **own, **self.text_settings)
        scenarios = self.scenarios(listed_subjects(terms) if terms else listed_names(contracts))
        return Problem(
            scenarios,
            contracts,
            objective=objective,
            constraints=constraints,
            defaults=defaults,
            terms=terms,
        )


def _file(folder: Path, key: str, name: object) -> Path:
    if not isinstance(name, str) or not name or not name.isprintable():
        raise InputError(
            f'{key} is {name!r}, but must name a file, such as "{key}.csv". '
            "Use forward slashes in a path."
        )
    return folder / name

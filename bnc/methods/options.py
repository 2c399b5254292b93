"""Settings that only some methods take."""

from dataclasses import dataclass, field, fields

from bnc.errors import InputError, require_number, suggestion
from bnc.methods.recipe import Recipe

_RELAXATIONS = ("linear", "kelley")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `solve` that go to the method itself."""

    extras: Recipe = field(default_factory=Recipe)  # for its plugins and SCIP parameters alone
    alpha: float | None = None
    relaxation: str | None = None
    tolerance: float | None = None
    smoothing: float | None = None

    def __post_init__(self) -> None:
        for name in ("alpha", "tolerance", "smoothing"):
            value = getattr(self, name)
            if value is not None and not 0 < require_number(value, name, 0.5) < float("inf"):
                raise InputError(f"{name} is {value}, but must be a finite number above 0.")
        if self.relaxation not in (None, *_RELAXATIONS):
            hint = suggestion(self.relaxation, _RELAXATIONS)
            raise InputError(f"unknown relaxation {self.relaxation!r}. {hint}")

    def given(self) -> list[str]:
        return [f.name for f in fields(self)[1:] if getattr(self, f.name) is not None]

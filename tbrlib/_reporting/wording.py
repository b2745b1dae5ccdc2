"""A trial's own words."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .._support.errors import TrialError
from .._trial.columns import as_text, fold
from .._trial.trial import Trial, contents_of


class Wording(NamedTuple):
    title: str
    label: str
    """The outcome's name and units."""
    names: dict[str, str]

    @classmethod
    def of(cls, trial: Trial, title: str | None, label: str | None, names: Mapping[Any, str] | None) -> "Wording":
        if not isinstance(names, Mapping | None):
            raise TrialError(f"`names` must be a mapping from values to their names, not {names!r:.60}.")
        label = label or contents_of(trial).outcome.name
        known = {fold(value): str(name).strip() for value, name in (names or {}).items()}
        return cls(title or f"Benefit and harm: {label}", label, known)

    def name_of(self, value: object) -> str:
        """The readable name of an arm or of an outcome's value, or else the value itself."""
        return self.names.get(fold(value), as_text(value))

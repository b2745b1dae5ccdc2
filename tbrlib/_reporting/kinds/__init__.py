"""What the report says and draws for each kind of outcome. A new kind adds a file and a line here."""

from ..._analysis.findings import Findings
from ..wording import Wording
from .account import Account
from .binary import Binary
from .continuous import Continuous
from .ordinal import Ordinal
from .survival import Survival

__all__ = ["Account", "account_of"]

_KINDS: dict[str, type[Account]] = {
    "continuous": Continuous,
    "binary": Binary,
    "ordinal": Ordinal,
    "survival": Survival,
}


def account_of(found: Findings, wording: Wording) -> Account:
    return _KINDS[found.trial.kind](found, wording)

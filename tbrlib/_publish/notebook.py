"""`Parameters`: what the report notebook needs that an analysis in Python does not."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from .._answer.answer import Analysis
from .._support.errors import collected_warnings


class Parameters:
    """A notebook's parameters, checked as a study file's keys are, and with their defaults.

    Each is an attribute, ready for `read_table`, `Trial` or `analyse`, and `path` is the data file. With none set, they
    are those of the shipped trial "opt".
    """

    def __init__(self, namespace: Mapping[str, Any]) -> None:
        from .parameters import study_from  # it inspects processes, which `import tbrlib` has no need of

        self._study = study_from(namespace)
        self._warnings: list[str] = []
        vars(self).update(self._study.values(), path=self._study.path)

    def arguments(self, function: Callable[..., object]) -> dict[str, Any]:
        """The parameters that a function has keywords for."""
        return {name: getattr(self, name) for name in self._study.arguments(function)}

    @contextmanager
    def keeping_warnings(self) -> Iterator[None]:
        """Keep a block's warnings for `results`. Printed, they would put this machine's paths into the notebook."""
        with collected_warnings() as found:
            yield
        self._warnings += found

    def results(self, answer: Analysis) -> dict[str, Any]:
        """`answer.results()`, with these settings, the data file's checksum and the kept warnings."""
        results = self._study.completed(answer.results())
        return results | {"warnings": list(dict.fromkeys(self._warnings + results["warnings"]))}

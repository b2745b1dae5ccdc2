"""Read a small YAML file as text, so that `No`, `off` and `010` stay what was typed and nothing is run."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import yaml

from . import limits
from .decoding import to_utf8
from .errors import TrialError, suggestion, warn

_DEEPEST = 5  # mappings and lists, one inside another: the file, `analyses`, one analysis, its `where`, its values
_LONGEST_QUOTED = 500  # characters in a line that a message shows rewritten
_NOT_YAML = (yaml.YAMLError, ValueError, OverflowError)  # the last two are for an escape that is no character


def read_mapping(path: Path, keys: Collection[str]) -> dict[str, Any]:
    """A file's keys, each with text, None, or lists and mappings of those. `error-variance` is `error_variance`."""
    try:
        content = _plain(_compose(_text(path)))
        if not isinstance(content, dict):
            raise TrialError("expected lines of the form `key: value`.")
        settings = {key.replace("-", "_"): value for key, value in content.items()}
        for key in settings:
            if key not in keys:
                raise TrialError(f"unknown key {key!r}. {suggestion(key, keys)}")
    except TrialError as error:
        raise TrialError(f"{path.name}: {error}") from None
    return settings


def _compose(source: str) -> yaml.Node | None:
    """The file's tree. What could make that costly is refused first, as the parser meets it."""
    try:
        depth = 0
        for event in yaml.parse(source, yaml.SafeLoader):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > _DEEPEST:
                line = event.start_mark.line + 1 if event.start_mark else 1
                raise TrialError(f"line {line} is nested too deeply: the limit is {_DEEPEST} levels.")
            if isinstance(event, yaml.AliasEvent) or getattr(event, "tag", None) not in (None, "tag:yaml.org,2002:str"):
                raise TrialError("YAML tags and aliases (!, *) are not allowed. Put such text in quotes.")
        root: yaml.Node | None = yaml.compose(source, yaml.SafeLoader)
    except TrialError:
        raise
    except yaml.MarkedYAMLError as error:
        lines = [mark.line for mark in (error.problem_mark, error.context_mark) if mark]
        raise TrialError(f"is not valid YAML: {_advice(source, lines, str(error.problem))}") from None
    except _NOT_YAML as error:
        raise TrialError(f"is not valid YAML: {' '.join(str(error).split())[:200]}") from None
    return root


def _plain(node: yaml.Node | None) -> Any:
    if node is None or isinstance(node, yaml.ScalarNode):
        return None if node is None or node.tag.endswith(":null") else node.value
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item) for item in node.value]
    result = {}
    for key, value in node.value:
        if not isinstance(key, yaml.ScalarNode) or key.value in result:
            raise TrialError(f"the key on line {key.start_mark.line + 1} is given twice, or is not a name.")
        result[key.value] = _plain(value)
    return result


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(limits.STUDY_BYTES + 1)
    except OSError as error:
        raise TrialError(f"cannot be read: {error.strerror}.") from None
    if len(data) > limits.STUDY_BYTES:
        raise TrialError(f"it is larger than {limits.STUDY_BYTES} bytes, which no study file needs.")
    text = to_utf8(data, None, lambda message: warn(f"{path.name}: {message}")).decode()
    # Editors and web pages put tabs and unbreakable spaces where YAML allows only a space.
    gaps = r"(?m)(?:^|(?<=[:,\[-]))[^\S\n]+|(?<!\s)[^\S\n]+(?=#|$)"
    return re.sub(gaps, lambda found: " " * len(found[0].expandtabs(4)), text)


def _parses(line: str) -> bool:
    try:
        list(yaml.parse(line, yaml.SafeLoader))
    except _NOT_YAML:
        return False
    return True


def _advice(source: str, suspects: list[int], problem: str) -> str:
    """Where the file stops being YAML and, if a value on one of the suspect lines is to blame, how to write it."""
    lines = source.split("\n")
    for index in sorted(index for index in suspects if index < len(lines)):
        found = re.fullmatch(r"(\s*(?:[\w-]+:|-) +)(\S.*)", lines[index].rstrip())
        if found and len(lines[index]) <= _LONGEST_QUOTED and not _parses(lines[index]):
            key, value = found[1].lstrip(), found[2]
            if value.startswith("["):
                return f"line {index + 1}, {problem}. Close the list, and put any odd item in single quotes."
            if value[0] == value[-1] == '"':
                value = value[1:-1]
            quoted = value.replace("'", "''")
            return f"line {index + 1} has a value that needs quotes. Write: {key}'{quoted}'"
    # A key without its space is only noticed on the next line.
    index = min(suspects) if "expected ':'" in problem else min(max(suspects, default=0), len(lines) - 1)
    return (
        f"line {index + 1}, {problem}. Write `key: value` with a space after the colon, "
        "indent evenly with either tabs or spaces, and put any odd value in single quotes."
    )

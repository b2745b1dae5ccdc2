"""Read a small YAML file as text, so that `No`, `off` and `010` stay what was typed and nothing is run."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from . import limits
from .decoding import to_utf8
from .errors import TrialError, suggestion, warn

_DEEPEST = 3


def read_mapping(path: Path, keys: Collection[str]) -> dict[str, Any]:
    """A file's keys, each with text, None, or lists and mappings of those. `error-variance` is `error_variance`."""
    import yaml

    def refuse(cause: str) -> TrialError:
        return TrialError(f"{path.name}: {cause}")

    def convert(node: yaml.Node, depth: int) -> Any:
        line = node.start_mark.line + 1
        if depth > _DEEPEST:
            raise refuse(f"line {line} is nested too deeply.")
        if isinstance(node, yaml.ScalarNode):
            return None if node.tag.endswith(":null") else node.value
        if isinstance(node, yaml.SequenceNode):
            return [convert(item, depth + 1) for item in node.value]
        result = {}
        for key, value in node.value:
            name = key.value if isinstance(key, yaml.ScalarNode) else None
            if name is None or name in result:
                raise refuse(f"the key on line {key.start_mark.line + 1} is given twice, or is not a name.")
            result[name] = convert(value, depth + 1)
        return result

    try:
        source = _text(path)
    except TrialError as error:
        raise refuse(str(error)) from None
    try:
        for event in yaml.parse(source, yaml.SafeLoader):
            tag = getattr(event, "tag", None)
            if isinstance(event, yaml.AliasEvent) or tag not in (None, "tag:yaml.org,2002:str"):
                raise refuse("YAML tags and aliases (!, *) are not allowed. Put such text in quotes.")
        root = yaml.compose(source, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        lines = [mark.line for mark in (error.problem_mark, error.context_mark) if mark]
        raise refuse(f"is not valid YAML: {_advice(source, lines, str(error.problem))}") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise refuse(f"is not valid YAML: {' '.join(str(error).split())[:200]}") from None
    if not isinstance(root, yaml.MappingNode):
        raise refuse("expected lines of the form `key: value`.")
    settings = {key.replace("-", "_"): value for key, value in convert(root, 0).items()}
    for key in settings:
        if key not in keys:
            raise refuse(f"unknown key {key!r}. {suggestion(key, keys)}")
    return settings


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


def _advice(source: str, suspects: list[int], problem: str) -> str:
    """Where the file stops being YAML and, if a value on one of the suspect lines is to blame, how to write it."""
    import yaml

    lines = source.split("\n")
    for index in sorted(index for index in suspects if index < len(lines)):
        if found := re.fullmatch(r"(\s*(?:[\w-]+:|-) +)(\S.*?)\s*", lines[index]):
            try:
                yaml.compose(lines[index], yaml.SafeLoader)
            except yaml.YAMLError:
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
        "check the indentation, and put any odd value in single quotes."
    )

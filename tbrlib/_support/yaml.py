"""Read a small YAML file as text, so that `No`, `off` and `010` stay what was typed and nothing is run."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from . import limits
from .errors import TrialError, suggestion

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
        with path.open("rb") as file:
            source = file.read(limits.STUDY_BYTES + 1)
        if len(source) > limits.STUDY_BYTES:
            raise refuse(f"it is larger than {limits.STUDY_BYTES} bytes, which no study file needs.")
        for event in yaml.parse(source, yaml.SafeLoader):
            tag = getattr(event, "tag", None)
            if isinstance(event, yaml.AliasEvent) or tag not in (None, "tag:yaml.org,2002:str"):
                raise refuse("YAML tags and aliases (!, *) are not allowed. Put such text in quotes.")
        root = yaml.compose(source, yaml.SafeLoader)
    except OSError as error:
        raise refuse(f"cannot be read: {error.strerror}.") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise refuse(f"is not valid YAML: {' '.join(str(error).split())[:200]}") from None
    if not isinstance(root, yaml.MappingNode):
        raise refuse("expected lines of the form `key: value`.")
    settings = {key.replace("-", "_"): value for key, value in convert(root, 0).items()}
    for key in settings:
        if key not in keys:
            raise refuse(f"unknown key {key!r}. {suggestion(key, keys)}")
    return settings

"""The public surface as plain data. Run under a release, it prints the file that test_release.py holds it to."""

import contextlib
import inspect
import io
import json
import re
from pathlib import Path

import tbrlib
from tbrlib._cli import main
from tbrlib._study.study import absent_from, make_study


def parameters(function):
    return [
        [each.name, each.kind.name, "required" if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def members(name, value):
    """A public name and, for a class of ours, its public members. Those that can be called have parameters."""
    is_class = inspect.isclass(value) and not issubclass(value, BaseException)
    yield name, parameters(value) if is_class or inspect.isfunction(value) or inspect.ismethod(value) else None
    for member in dir(value) if is_class else ():
        if not member.startswith("_"):
            yield from members(f"{name}.{member}", getattr(value, member))


def flags(command):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([command, "--help"])
    return sorted(set(re.findall(r"(?m)(?:^  |, )(--?[a-z]+)", text.getvalue())))


def surface():
    names = {}
    for module in (tbrlib, tbrlib.paper, tbrlib.plots, tbrlib.simulation):
        for name in module.__all__:
            names.update(members(f"{module.__name__}.{name}", getattr(module, name)))
    for result in ("Fit", "Analysis"):  # only `fit` and `analyse` can make one: the constructors take private values
        names[f"tbrlib.{result}"] = None
    required = absent_from({})
    defaults = make_study(dict.fromkeys(required, "given"), Path()).record()
    keys = {name: repr(tuple(value) if isinstance(value, list) else value) for name, value in defaults.items()}
    keys |= dict.fromkeys(required, "required")
    commands = {command: flags(command) for command in ("estimate", "report", "simulate")}
    return {"names": names, "flags": commands, "keys": keys}


if __name__ == "__main__":
    parts = (
        f'"{part}": {{\n' + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in items.items()) + "\n}"
        for part, items in surface().items()
    )
    print("{\n" + ",\n".join(parts) + "\n}")

"""The public surface as plain data. Run under a release, it prints the file that test_release.py holds it to."""

import contextlib
import inspect
import io
import json
import re
from dataclasses import MISSING

import tbrlib
from tbrlib._analysis.settings import SETTINGS
from tbrlib._cli import main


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
    return sorted(set(re.findall(r"(?<![\w-])--?[a-z]+", text.getvalue().partition("\n\n")[0])))


def surface():
    names = {}
    for module in (tbrlib, tbrlib.plots, tbrlib.simulation):
        for name in module.__all__:
            names.update(members(f"{module.__name__}.{name}", getattr(module, name)))
    names["tbrlib.Fit"] = None  # only `fit` can make one: its constructor takes private values
    keys = {name: "required" if item.default is MISSING else repr(item.default) for name, item in SETTINGS.items()}
    commands = {command: flags(command) for command in ("estimate", "report", "simulate")}
    return {"names": names, "flags": commands, "keys": keys}


if __name__ == "__main__":
    parts = (
        f'"{part}": {{\n' + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in items.items()) + "\n}"
        for part, items in surface().items()
    )
    print("{\n" + ",\n".join(parts) + "\n}")

"""The package as a user gets it: built, and installed away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.version import Version

import tbrlib

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def run(*words, **options):
    done = subprocess.run(words, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_environment_and_version_are_in_step_with_pyproject():
    python, *packages, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    packages = {package.replace("_", "-") for package in packages}
    assert python == "python" + PROJECT["requires-python"]
    assert pip["pip"] == ["--editable ."]
    assert packages - set(PROJECT["optional-dependencies"]["test"]) == {*PROJECT["dependencies"], "jupyter", "pip"}
    assert {"jupytext", "nbval", "pytest"} <= {Requirement(package).name for package in packages}
    assert tbrlib.__version__ == PROJECT["version"]


def pins_of(name):
    return [line.split(" ;")[0].split("==") for line in (ROOT / name).read_text().splitlines()]


def test_the_floors_that_are_tested_are_those_declared():
    pins = dict(pins_of("tests/floors.lock"))
    for wanted in map(Requirement, PROJECT["dependencies"]):
        (floor,) = wanted.specifier
        assert Version(pins[wanted.name]) == Version(floor.version), wanted


@pytest.mark.parametrize(("lock", "extras"), [("requirements.lock", ["test", "lint"]), ("tests/floors.lock", ["test"])])
def test_the_lock_pins_every_dependency(lock, extras):
    pins, optional = pins_of(lock), PROJECT["optional-dependencies"]
    for wanted in map(Requirement, sum((optional[extra] for extra in extras), PROJECT["dependencies"])):
        versions = [version for name, version in pins if name == wanted.name]
        assert versions, wanted
        assert all(version in wanted.specifier for version in versions), wanted


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_reports_and_has_its_examples(route, study, tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in ("tbrlib", "data", "notebooks"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, source)
    pip, offline = [sys.executable, "-m", "pip"], ["--no-deps", "--no-build-isolation", "--no-index"]
    if route == "wheel":
        run(*pip, "wheel", *offline, source, "--wheel-dir", tmp_path)
        (package,) = tmp_path.glob("*.whl")
    else:
        for words in (["init"], ["add", "."], ["-c", "user.name=test", "-c", "user.email=", "commit", "-m", "Test"]):
            run("git", *words, cwd=source)
        package = f"git+{source.as_uri()}"
    run(*pip, "install", *offline, "--target", site, package)
    shutil.rmtree(source)

    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    script = "import tbrlib; print(tbrlib.__file__, tbrlib.load_example('opt').n_treated)"
    assert run(sys.executable, "-c", script, **options).strip() == f"{site / 'tbrlib' / '__init__.py'} 320"
    flags = "--outcome pain --better lower --treatment arm --treated Active --covariates age --out out"
    run(sys.executable, site / "bin" / "tbrlib", "report", "trial.csv", *flags.split(), **options)
    assert json.loads((tmp_path / "out" / "results.json").read_text())["n_treated"] == 120

"""The `tbrlib` command: arguments and exit codes."""

import argparse
import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from .._support.errors import TrialError
from .._support.version import VERSION
from . import analyse, simulate


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise TrialError(f"{message}. See `{self.prog} --help`.")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="tbrlib", description="What share of people does a treatment help, and what share harm?")
    parser.add_argument("--version", action="version", version=f"tbrlib {VERSION}")
    commands = parser.add_subparsers(required=True, dest="command")
    for name, meaning, declare, run in (
        ("estimate", "print a trial's rates, bounds and verdict", analyse.declare_estimate, analyse.estimate),
        ("report", "write report.html, report.ipynb and results.json", analyse.declare_report, analyse.report),
        ("simulate", "run a simulation study", simulate.declare, simulate.simulate),
    ):
        command = commands.add_parser(name, help=meaning, description=meaning, allow_abbrev=False)
        declare(command)
        command.add_argument("--jobs", type=int, default=1, help="cores to use, or -1 for all")
        command.set_defaults(run=run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Exit with 0 for success, 2 for bad input and 130 when interrupted."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
            arguments = _parser().parse_args(argv)
            code: int = arguments.run(arguments)
            sys.stdout.flush()
            return code
    except TrialError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    finally:
        signal.signal(signal.SIGTERM, before)

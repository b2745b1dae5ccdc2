"""`tbrlib simulate`."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from itertools import product
from pathlib import Path

import pandas as pd

from .._analysis.fit import model_of
from .._publish.summary import summary_page
from .._study.study import read_study
from .._support.errors import TrialError, suggestion, warn
from .._support.files import csv_text, protect, table_text, write_together
from ..simulation import DESIGNS, DISTRIBUTIONS, Design, design, paper_figures, run_study, suite
from ..simulation._catalogue import SUITES
from ..simulation._study import INTERVALS
from .flags import is_yaml

_FILES = ("summary.csv", "summary.html")


_EXAMPLES = """examples:
  tbrlib simulate moderate --kind binary --n 2000 8000
  tbrlib simulate --like study.yaml --n 500 1000 2000 --out plan"""


def declare(parser: ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    source = parser.add_mutually_exclusive_group(required=True)
    choices = f"a suite ({', '.join(SUITES)}), a design ({', '.join(DESIGNS)}) or a design file (.yaml)"
    source.add_argument("design", nargs="?", help=choices)
    source.add_argument("--like", type=Path, metavar="STUDY", help="take the design from this study file's fit")
    parser.add_argument("--kind", choices=("continuous", "binary"), help="the outcome of a named design")
    parser.add_argument("--n", nargs="+", type=int, help="sample sizes")
    parser.add_argument("--latent", nargs="+", choices=DISTRIBUTIONS, help="distributions of U")
    parser.add_argument("--replicates", type=int, help="trials for each design (default: the suite's own, else 500)")
    parser.add_argument("--intervals", nargs="+", choices=INTERVALS, help="intervals to measure")
    parser.add_argument("--seed", type=int, default=0, help="the study's seed (default: 0)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    parser.add_argument("--out", type=Path, help="a folder for the summary and the replicates; a rerun resumes")


def _fitted_design(arguments: Namespace) -> Design:
    study = read_study(arguments.like)
    if study.design == "crossover":
        raise TrialError("--like needs a parallel trial. To plan a crossover, use `tbrlib.plan_crossover` in Python.")
    if arguments.out:
        protect([study.path], arguments.out, _FILES)
    fit = study.fit(study.trial())
    if not model_of(fit).supported:
        warn("This trial does not identify the model. Its fitted loading is partly noise, which flatters the plan.")
    return Design.from_fit(fit, name=arguments.like.stem, c=study.c[0])


def _designs(arguments: Namespace) -> list[Design]:
    name = arguments.design
    if arguments.kind and name not in DESIGNS:
        raise TrialError("--kind applies to a named design only.")
    if name in SUITES:
        if arguments.n or arguments.latent:
            raise TrialError(f"The suite {name!r} is fixed. Name one design to change --n or --latent.")
        return suite(name)
    if arguments.like:
        base = _fitted_design(arguments)
    elif name in DESIGNS:
        base = design(name, arguments.kind or "continuous")
    elif is_yaml(Path(name)):
        base = Design.from_file(name)
    else:
        raise TrialError(f"There is no suite or design {name!r}. {suggestion(name, [*SUITES, *DESIGNS])}")
    changes = product(arguments.latent or [base.latent], arguments.n or [base.n])
    return [replace(base, latent=latent, n=n) for latent, n in changes]


def _beside_paper(summary: pd.DataFrame) -> pd.DataFrame:
    return summary.merge(paper_figures().assign(name="paper"), how="left", on=["name", "kind", "latent", "rate"])


def simulate(arguments: Namespace) -> int:
    replicates, intervals = SUITES.get(arguments.design, (500, ("wald", "robust")))
    summary = run_study(
        _designs(arguments),
        replicates if arguments.replicates is None else arguments.replicates,
        intervals=arguments.intervals or intervals,
        **{name: getattr(arguments, name) for name in ("seed", "jobs", "scheduler", "out")},
    ).summary()
    if arguments.design == "tables":
        summary = _beside_paper(summary)
    if arguments.out:
        html = summary_page(f"Simulation study: {arguments.design or arguments.like.stem}", summary)
        write_together(arguments.out, dict(zip(_FILES, (csv_text(summary), html), strict=True)))
    print(table_text(summary[[name for name in summary if not str(name).endswith("_error")]]))
    return 0

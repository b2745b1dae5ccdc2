"""Time tbrlib beside its peers in one run, and print the ratios. `make benchmark` runs this; names pick parts."""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import nbformat
import numpy as np
from peers import dual_bounds, statsmodels_arms

import tbrlib
from tbrlib.simulation import Design, design, run_study

ROOT = Path(__file__).parents[2]
KINDS = ("continuous", "binary")


def timed(work, *arguments, **options):
    start = time.perf_counter()
    result = work(*arguments, **options)
    return time.perf_counter() - start, result


def show(work, ours, theirs, ratio, target):
    print(f"| {work} | {ours} | {theirs} | {ratio:.2f} | {target} |", flush=True)


def fitting():
    for kind in KINDS:
        paper, times = design("paper", kind), []
        for seed in range(40):
            table, trial = paper.draw(seed=seed), paper.trial(seed=seed)
            ours, _ = timed(lambda trial, c: tbrlib.fit(trial).rates(c, "wald"), trial, paper.c)
            theirs, _ = timed(lambda *given: [arm.bse for arm in statsmodels_arms(*given)], table, kind)
            times.append((ours, theirs))
        ours, theirs = np.median(times, axis=0)
        show(f"fit and Wald, {kind}", f"{1e3 * ours:.1f} ms", f"{1e3 * theirs:.0f} ms", theirs / ours, "at least 5")


def bounding():
    def analyse(trial, c):
        tbrlib.fit(trial).rates(c)
        return tbrlib.bounds(trial, c)

    for kind in KINDS:
        paper, rows = design("paper", kind), []
        for seed in range(10):
            ours, found = timed(analyse, paper.trial(seed=seed), paper.c)
            theirs, limits = timed(dual_bounds, paper.draw(seed=seed), kind, paper.c)
            rows.append((ours, theirs, found.upper[0] - found.lower[0], np.ptp(limits)))
        ours, theirs, width, their_width = np.median(rows, axis=0)
        show(f"fit, robust, bounds, {kind}", f"{ours:.2f} s", f"{theirs:.2f} s", theirs / ours, "at least 3")
        show(f"width of the bounds, {kind}", f"{width:.3f}", f"{their_width:.3f}", width / their_width, "at most 1.05")


def reporting():
    def run(*words):
        return min(
            timed(subprocess.run, [sys.executable, "-m", *words], check=True, capture_output=True)[0] for _ in "12"
        )

    with tempfile.TemporaryDirectory() as folder:
        report = nbformat.read(ROOT / "notebooks" / "report.ipynb", as_version=4)
        lines = [line for cell in report.cells for line in cell.source.splitlines() if line.startswith("from ")]
        report.cells = [nbformat.v4.new_code_cell("\n".join(lines))]
        nbformat.write(report, f"{folder}/imports.ipynb")
        theirs = run("papermill", f"{folder}/imports.ipynb", f"{folder}/out.ipynb")
        for study in sorted((ROOT / "data").glob("*.yaml")):
            ours = run("tbrlib", "report", study, "--out", folder)
            show(f"report, {study.stem}", f"{ours:.1f} s", f"{theirs:.1f} s", ours / theirs, "at most 4")


def scaling():
    def analyse(table):
        covariates = list(table.filter(regex="^x"))
        trial = tbrlib.Trial(table, outcome="y", better="higher", treatment="treated", treated=1, covariates=covariates)
        return tbrlib.fit(trial).rates(), tbrlib.bounds(trial)

    for kind in KINDS:
        paper = design("paper", kind)
        mean, loading = ([[*row, *[0.1] * 7] for row in part] for part in (paper.mean, paper.loading))
        wide = Design(mean=mean, loading=loading, kind=kind)
        small, large = wide.draw(100_000), wide.draw(1_000_000)
        base, ours = np.median([timed(analyse, small)[0] for _ in range(3)]), timed(analyse, large)[0]
        show(f"ten times the rows, {kind}", f"{ours:.1f} s", f"{base:.1f} s", ours / base, "at most 12")
        tracemalloc.start()
        analyse(large)
        peak, matrix = tracemalloc.get_traced_memory()[1] / 1e6, len(large) * 11 * 8 / 1e6
        tracemalloc.stop()
        show(f"peak memory, {kind}", f"{peak:.0f} MB", f"{matrix:.0f} MB", peak / matrix, "at most 10")


def cores():
    designs = [design("paper", kind) for kind in KINDS]
    one, two = (timed(run_study, designs, 1000, jobs=jobs, progress=False)[0] for jobs in (1, 2))
    show("2000 replicates, two cores", f"{two:.1f} s", f"{one:.1f} s", one / two, "at least 1.7")


if __name__ == "__main__":
    warnings.simplefilter("ignore", tbrlib.TrialWarning)
    print(f"{os.cpu_count()} cores\n\n| work | tbrlib | against | ratio | target |\n" + "| --- " * 5 + "|")
    for part in (fitting, bounding, reporting, scaling, cores):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()

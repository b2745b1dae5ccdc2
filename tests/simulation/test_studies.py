import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import tbrlib
from tbrlib import TrialError
from tbrlib.simulation import DISTRIBUTIONS, Design, design, load_study, paper_figures, run_study

DESIGNS = [design("paper", n=300), design("paper", "binary", n=600)]


def run(replicates, **options):
    return run_study(DESIGNS, replicates, progress=False, **options).replicates


@pytest.mark.parametrize("latent", DISTRIBUTIONS)
def test_quadrature_matches_counting(latent):
    for each in (design("paper", "binary", latent=latent), design("shape-matters", latent=latent, rho=0.3)):
        drawn = each.draw(400_000)
        assert_allclose(each.truth().truth, [(drawn.y1 > drawn.y0).mean(), (drawn.y1 < drawn.y0).mean()], atol=0.003)


@pytest.mark.parametrize("latent", DISTRIBUTIONS)
def test_distributions_are_standardized(latent):
    u = Design(mean=[[0], [0]], loading=[[1], [1]], error_variance=[1e-12] * 2, latent=latent).draw(400_000).y
    assert u.mean() == pytest.approx(0, abs=0.01)
    assert u.std() == pytest.approx(1, abs=0.1 if latent == "t(3)" else 0.01)


def test_only_the_papers_binary_normal_truth_is_a_misprint():
    for (kind, latent), printed in paper_figures().groupby(["kind", "latent"]):
        gap = np.abs(design("paper", kind, latent=latent).truth().truth - printed.paper_truth.to_numpy()).max()
        assert gap > 0.05 if (kind, latent) == ("binary", "normal") else gap < 0.005


@pytest.mark.parametrize("mean", [None, "bs(x1, df=4) + x2"])
def test_a_design_from_a_fit_has_the_fitted_rates_as_its_truth(kind, mean):
    paper = design("paper", kind)
    fit = tbrlib.fit(paper.trial(), mean=mean)
    assert_allclose(Design.from_fit(fit, c=paper.c).truth().truth, fit.rates(paper.c, "wald").estimate, atol=1e-6)


def test_results_do_not_depend_on_workers():
    assert_frame_equal(run(12, jobs=2), run(12), check_exact=True)
    assert not run(3, seed=1).equals(run(3))


def test_an_interrupted_study_resumes_without_redoing_work(tmp_path, monkeypatch):
    expected, path = run(8, out=tmp_path), tmp_path / "replicates.jsonl"
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[:6]) + lines[6][:20])
    assert len(load_study(tmp_path).replicates) == 2 * 5
    drawn, draw = [], Design.draw
    monkeypatch.setattr(Design, "draw", lambda *given: drawn.append(1) or draw(*given))
    assert_frame_equal(run(8, out=tmp_path), expected, check_exact=True)
    assert len(drawn) == 16 - 5
    with pytest.raises(TrialError, match="other settings .seed"):
        run(8, out=tmp_path, seed=1)


def test_failed_replicates_are_counted_and_do_not_cover():
    found = run_study(design("paper", n=12), 5, progress=False)
    assert found.replicates.failure.notna().all()
    assert found.summary()[["replicates", "failed", "wald_coverage"]].to_numpy().tolist() == [[5, 1, 0]] * 2


@pytest.mark.parametrize("change", [{"n": 2}, {"latent": "cauchy"}, {"loading": [[1], [1]]}, {"allocation": 1}])
def test_a_bad_design_names_its_field(change):
    with pytest.raises(TrialError, match=f"`{next(iter(change))}`"):
        replace(design("paper"), **change)


def test_command_runs_the_tables_beside_the_paper(cli, tmp_path):
    code, out, err = cli("simulate", "tables", "--replicates", 2, "--out", tmp_path)
    summary = pd.read_csv(tmp_path / "summary.csv")
    assert (code, len(summary), summary.paper_coverage.count()) == (0, 40, 32)
    assert "paper_truth" in out
    assert "40/40" in err


def test_command_plans_from_a_study_or_a_design_file(cli, study, tmp_path):
    own = tmp_path / "own.yaml"
    own.write_text("mean: [[0, 1], [1, 1]]\nloading: [[1, 0.5], [1, 0.5]]\nname: =1+1\n")
    for k, source in enumerate((["--like", study], [own])):
        assert cli("simulate", *source, "--n", 200, 400, "--replicates", 2, "--out", tmp_path / str(k))[0] == 0
        summary = pd.read_csv(tmp_path / str(k) / "summary.csv")
        assert summary.n.tolist() == [200, 200, 400, 400]
        assert summary[["identified", "robust_width"]].notna().all(axis=None)
    assert summary.name[0] == "'=1+1"
    assert cli("simulate", "tabels")[::2] == (
        2,
        "error: There is no suite or design 'tabels'. Did you mean 'tables'?\n",
    )


def test_a_run_from_a_later_release_is_refused(tmp_path):
    (tmp_path / "replicates.jsonl").write_text(json.dumps({"format_version": 99}) + "\n")
    with pytest.raises(TrialError, match="Upgrade"):
        load_study(tmp_path)

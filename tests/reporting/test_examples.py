from pathlib import Path

import pandas as pd
import pytest
import synthetic

import tbrlib
from tbrlib._study.study import read_study


@pytest.mark.parametrize(
    ("name", "counts", "effect", "tolerance"),
    [
        ("opt", (320, 339), 2.831 - 2.450, 1e-3),
        ("indo_rct", (295, 307), 52 / 307 - 27 / 295, 1e-9),
        ("nsw_mixtape", (185, 260), 6349 - 4555, 1),
        ("thornton_hiv", (2211, 623), 1745 / 2211 - 211 / 623, 1e-9),
        ("strep_tb", (55, 52), 257 / 55 - 163 / 52, 1e-9),
        ("colon", (304, 315), 0.6340 - 0.5257, 1e-4),
        ("synthetic_arnica", (200, 200), 41.0 - 45.2, 0.02),
        ("synthetic_accord", (1429, 1427), 149 / 1427 - 104 / 1429, 1e-9),
    ],
)
def test_examples_give_the_published_figures(name, counts, effect, tolerance):
    trial = tbrlib.load_example(name)
    assert (trial.n_treated, trial.n_control) == counts
    assert tbrlib.ate(trial).estimate[0] == pytest.approx(effect, abs=tolerance)


@pytest.mark.parametrize("seed", range(3))
def test_the_latent_estimate_repairs_independence_in_the_identified_design(seed):
    table = synthetic.identified(seed)
    trial = read_study(Path(synthetic.__file__).with_name("synthetic_identified.yaml")).trial(table)
    truth = (table.true_mobility_on_exercise < table.true_mobility_on_usual_care).mean()
    latent, independent = tbrlib.fit(trial), tbrlib.fit(trial, "independent")
    assert latent.identification.status == "identified"
    assert latent.rates().estimate[1] == pytest.approx(truth, abs=0.05)
    assert independent.rates().estimate[1] > truth + 0.1


def test_an_unknown_example():
    with pytest.raises(tbrlib.TrialError, match="Did you mean 'indo_rct'"):
        tbrlib.load_example("indo")


@pytest.mark.parametrize("generate", synthetic.GENERATORS)
def test_synthetic_files_are_what_their_generators_give(generate):
    stored = pd.read_csv(Path(synthetic.__file__).with_name(f"synthetic_{generate.__name__}.csv"))
    pd.testing.assert_frame_equal(generate(), stored, check_dtype=False)

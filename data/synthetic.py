"""Generators of the synthetic trials. Run this file to write them again.

`arnica` and `accord` are built to agree with what was published of their namesakes, so that a reader can retrace the
case studies of Yin, Liu and Geng. Every person is invented, and none of them says anything about a real treatment.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, logit

# The paper's model of soreness, with no error term. Its columns are 1, age, male, training, length, injured and time,
# less their typical values. The loadings' slopes -6.58, 0.18, -0.72 and 0.06 are printed in the paper. The rest of the
# difference between the arms was chosen so that formulas F1 and F2 give its Table 3.
TYPICAL_RUNNER = [0, 42, 0.75, 36, 24, 0.15, 220]
MEAN = {
    "placebo": [41.8, -0.3, -4.0, -0.05, 0.7, 1.0, 0.02],
    "arnica": [45.01, -0.042, -0.42, -0.117, 0.419, 6.25, 0.029],
}
LOADING = {"placebo": [21.8, 0, 0, 0.012, 0, -6.58, 0.005], "arnica": [25.2, 0, 0, 0.18, -0.72, 1.45, 0.06]}
AVERAGE_SORENESS = {"placebo": 41.0, "arnica": 45.2}


def scores_that_fit(x: np.ndarray, arm: str, rng: np.random.Generator) -> np.ndarray:
    """Soreness from 0 to 100 with the arm's published average, whose likelihood is highest at the arm's parameters.

    The scores are drawn at random, and then moved as little as possible until the likelihood is level there. Chance
    would also raise rival peaks, at which the spread is greatest among unusual runners. So theirs is held a little low.
    """
    mean, loading = x @ MEAN[arm], x @ LOADING[arm]
    concentration = mean * (100 - mean) / loading**2 - 1
    drawn = logit(rng.beta(concentration * mean / 100, concentration * (1 - mean / 100)))

    linear = np.linalg.qr(x / loading[:, None])[0]
    quadratic = np.einsum("ij,ik->ijk", linear, linear).reshape(len(x), -1)
    unusual = len(x) * (linear**2).sum(axis=1)
    wanted_square = 1 - 0.02 * (unusual - linear @ (unusual @ linear))
    for _ in range(100):  # Newton's method, on the logit scale so that no score leaves the line
        soreness = 100 * expit(drawn)
        trait = (soreness - mean) / loading
        misses = [*trait @ linear, *(trait**2 - wanted_square) @ quadratic, soreness.mean() - AVERAGE_SORENESS[arm]]
        slopes = np.column_stack([linear, 2 * trait[:, None] * quadratic, loading / len(x)]) / loading[:, None]
        step = np.linalg.lstsq(slopes.T * soreness * (1 - soreness / 100), misses, rcond=1e-10)[0]
        drawn -= step / max(1, 4 * np.abs(step).max())  # a long step would overshoot
    return 100 * expit(drawn)


def arnica() -> pd.DataFrame:
    """519 runners, of whom 400 have a score. Both outcomes are kept, paired as the paper's fit would have them."""
    rng, n, scored = np.random.default_rng(0), 519, 400

    def runners(n: int) -> np.ndarray:
        male, injured = rng.random(n) < 0.75, rng.random(n) < 0.15
        age, training = rng.normal(42, 10, n).clip(18, 75).round(), rng.gamma(6, 6, n).round()
        length = rng.choice([13.1, 20.0, 26.2], n, p=[0.15, 0.1, 0.75])
        pace = 7 + 0.03 * (age - 42) - 0.03 * (training - 36) - 0.6 * male + rng.gamma(3, 1, n)
        return np.column_stack([np.ones(n), age, male, training, length, injured, (length * pace).round()])

    stayed = runners(scored)
    x, trait = stayed - TYPICAL_RUNNER, np.empty(scored)
    # Table 3 implies a smaller effect than the arms' averages show, so deal the arms until imbalance makes up the rest.
    while True:
        treated = rng.permutation(scored) < scored // 2
        arms = {"placebo": ~treated, "arnica": treated}
        if all(abs(np.mean(x[rows] @ MEAN[arm]) - AVERAGE_SORENESS[arm]) < 0.05 for arm, rows in arms.items()):
            break
    for arm, rows in arms.items():
        trait[rows] = (scores_that_fit(x[rows], arm, rng) - x[rows] @ MEAN[arm]) / (x[rows] @ LOADING[arm])
    placebo, active = ((x @ MEAN[arm] + x @ LOADING[arm] * trait).clip(0, 100).round(1) for arm in MEAN)

    _, age, male, training, length, injured, time = np.vstack([stayed, runners(n - scored)]).T
    known_of_the_scored = pd.DataFrame(
        {
            "soreness": np.where(treated, active, placebo),
            "race_minutes": time[:scored],
            "true_soreness_on_placebo": placebo,
            "true_soreness_on_arnica": active,
        }
    )
    known_of_all = pd.DataFrame(
        {
            "arm": np.where([*treated, *np.arange(n - scored) % 2], "arnica", "placebo"),
            "age": age.astype(int),
            "sex": np.where(male, "male", "female"),
            "training_miles": training.astype(int),
            "race_miles": length,
            "injured": np.where(injured, "yes", "no"),
        }
    )
    return known_of_all.join(known_of_the_scored).iloc[rng.permutation(n)].reset_index(drop=True)


# Each patient of ACCORD Eye was also in one arm of either its lipid trial or its blood-pressure trial. These are those
# arms' published sizes, and the counts that their published rates of progression imply.
OTHER_TREATMENTS = {
    "fenofibrate": (806, 52),
    "placebo for fenofibrate": (787, 80),
    "intensive pressure control": (647, 67),
    "standard pressure control": (616, 54),
}
# How those split between our two arms is invented, in proportion to the published totals: 104 of 1429, and 149 of 1427.
ON_INTENSIVE_CONTROL = [(403, 21), (394, 33), (324, 28), (308, 22)]


def accord() -> pd.DataFrame:
    """2856 patients of four kinds. Both outcomes are kept, and their hidden scores have a correlation of 0.8."""
    rng, groups = np.random.default_rng(0), []
    for k, (name, (size, events)) in enumerate(OTHER_TREATMENTS.items()):
        treated_size, treated_events = ON_INTENSIVE_CONTROL[k]
        treated = np.arange(size) < treated_size
        risks = 2 * rng.standard_normal(size) + rng.standard_normal((2, size))
        # The cut on each hidden risk is placed so that the arm has its count.
        standard, intensive = (
            np.where(risk >= np.sort(risk[arm])[-count], "yes", "no")
            for risk, arm, count in ((risks[0], ~treated, events - treated_events), (risks[1], treated, treated_events))
        )
        group = {
            "arm": np.where(treated, "intensive", "standard"),
            "progression": np.where(treated, intensive, standard),
            "other_treatment": name,
            **{f"other_treatment_{other + 1}": int(other == k) for other in range(len(OTHER_TREATMENTS))},
            "true_progression_on_standard": standard,
            "true_progression_on_intensive": intensive,
        }
        groups.append(pd.DataFrame(group))
    patients = pd.concat(groups)
    return patients.iloc[rng.permutation(len(patients))].reset_index(drop=True)


def identified(seed: int = 0) -> pd.DataFrame:
    """3000 patients from the paper's model. The hidden trait's loading changes steeply with the baseline score."""
    rng, n = np.random.default_rng(seed), 3000
    baseline, age = rng.normal(100, 10, n).round(1), rng.integers(55, 86, n)
    female, treated = rng.random(n) < 0.55, rng.permutation(n) < n // 2
    mean = 100 + 0.7 * (baseline - 100) - 0.2 * (age - 70) - 1.5 * female
    shared = (7 + 0.55 * (baseline - 100)) * rng.standard_normal(n)
    usual = (mean + shared + 4 * rng.standard_normal(n)).round(1)
    exercise = (mean + 5 - 0.1 * (age - 70) + 0.9 * shared + 4 * rng.standard_normal(n)).round(1)
    return pd.DataFrame(
        {
            "arm": np.where(treated, "exercise", "usual_care"),
            "mobility": np.where(treated, exercise, usual),
            "baseline_mobility": baseline,
            "age": age,
            "sex": np.where(female, "female", "male"),
            "true_mobility_on_usual_care": usual,
            "true_mobility_on_exercise": exercise,
        }
    )


def clinics() -> pd.DataFrame:
    """40 unequal clinics. Coaching went to 8 of 24 urban ones, and to 10 of 16 rural ones, where pressure is higher."""
    rng = np.random.default_rng(0)
    coached = np.concatenate([rng.permutation(24) < 8, rng.permutation(16) < 10])
    clinic = np.repeat(np.arange(40), rng.integers(10, 51, 40))
    n, rural, treated = len(clinic), clinic >= 24, coached[clinic]
    age, bmi = rng.integers(40, 81, n), rng.normal(29, 4, n).round(1)
    baseline = (150 + 5 * rural + 0.2 * (age - 60) + rng.normal(0, 12, n)).round()
    shared = 146 + 0.7 * (baseline - 150) + 0.3 * (bmi - 29) + 4 * rural + rng.normal(0, 3, 40)[clinic]
    shared += rng.normal(0, 6, n)
    usual, coaching = (shared + rng.normal(0, 4, (2, n)) + [[0], [-9]]).round().astype(int)
    return pd.DataFrame(
        {
            "clinic": [f"C{k + 1:02}" for k in clinic],
            "setting": np.where(rural, "rural", "urban"),
            "arm": np.where(treated, "coaching", "usual_care"),
            "pressure": np.where(treated, coaching, usual),
            "baseline_pressure": baseline.astype(int),
            "age": age,
            "bmi": np.where(rng.random(n) < 0.15, np.nan, bmi),
            "true_pressure_on_usual_care": usual,
            "true_pressure_on_coaching": coaching,
        }
    )


def crossover() -> pd.DataFrame:
    """120 people have a drug and placebo twice each. Lasting relief is normal, with mean 7 and standard deviation 9."""
    rng, n = np.random.default_rng(21), 120
    person, period = np.divmod(np.arange(4 * n), 4)
    sequences = np.array(["DPDP", "PDPD", "DPPD", "PDDP"])[rng.permutation(n) % 4]
    on_drug = np.array([list(sequence) for sequence in sequences]).ravel() == "D"
    usual, relief = rng.normal(55, 10, n), rng.normal(7, 9, n).round(1)
    pain = usual[person] + np.array([3, 0, -1, -2])[period] - on_drug * relief[person] + rng.normal(0, 8, 4 * n)
    return pd.DataFrame(
        {
            "id": person + 1,
            "sequence": sequences[person],
            "period": period + 1,
            "drug": np.where(on_drug, "drug", "placebo"),
            "pain": pain.clip(0, 100).round().astype(int),
            "true_lasting_effect": relief[person],
        }
    )


GENERATORS = (arnica, accord, identified, clinics, crossover)

if __name__ == "__main__":
    for generate in GENERATORS:
        path = Path(__file__).parent / f"synthetic_{generate.__name__}.csv"
        generate().to_csv(path, index=False, lineterminator="\n")

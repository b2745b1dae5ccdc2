"""Generators of the synthetic trials. Run this file to write them again.

`arnica` and `accord` match their namesakes' published sizes and average results. Everything else is invented, and
nothing is tuned to the estimates of Yin, Liu and Geng. None says anything about a real treatment.
"""

from pathlib import Path

import numpy as np
import pandas as pd


def arnica() -> pd.DataFrame:
    """400 runners, with mean soreness 45.2 and 41.0 mm and a spread near 23.7 mm. Both outcomes are kept."""
    rng, n = np.random.default_rng(0), 400
    male, injured = rng.random(n) < 0.75, rng.random(n) < 0.15
    age, training = rng.normal(42, 10, n).clip(18, 75).round(), rng.gamma(6, 6, n).round()
    length = rng.choice([13.1, 20.0, 26.2], n, p=[0.15, 0.1, 0.75])
    time = (length * (9 + 0.03 * (age - 42) - 0.03 * (training - 36) - 0.6 * male + rng.normal(0, 1, n))).round()
    mean = 0.9 * length - 0.25 * age - 0.15 * training - 3 * male + 5 * injured
    shared = mean + (17 + 6 * injured + 0.5 * (length - 24)) * rng.standard_normal(n)
    placebo, active = shared + 14 * rng.standard_normal((2, n))
    treated = rng.permutation(n) < n // 2

    def calibrated(raw: np.ndarray, arm: np.ndarray, target: float) -> np.ndarray:
        """Shift and stretch until the arm has the published mean and spread on the 0 to 100 scale."""
        for _ in range(50):
            seen = raw[arm].clip(0, 100)
            raw = target + (raw - seen.mean()) * 23.7 / seen.std(ddof=1)
        return raw.clip(0, 100).round(1)

    placebo, active = calibrated(placebo, ~treated, 41.0), calibrated(active, treated, 45.2)
    return pd.DataFrame(
        {
            "arm": np.where(treated, "arnica", "placebo"),
            "soreness": np.where(treated, active, placebo),
            "age": age.astype(int),
            "sex": np.where(male, "male", "female"),
            "training_miles": training.astype(int),
            "race_miles": length,
            "injured": np.where(injured, "yes", "no"),
            "race_minutes": time.astype(int),
            "true_soreness_on_placebo": placebo,
            "true_soreness_on_arnica": active,
        }
    )


def accord() -> pd.DataFrame:
    """2856 patients, with progression in exactly 104 of 1429 and 149 of 1427. Both outcomes are kept."""
    rng, n = np.random.default_rng(0), 2856
    names = ["other_treatment_1", "other_treatment_2", "other_treatment_3", "other_treatment_4"]
    x = (rng.random((n, 4)) < [0.3, 0.25, 0.5, 0.4]).astype(int)
    shared = x @ [-0.3, 0.15, 0.1, -0.1] + (1 + x @ [0.4, 0.0, -0.3, 0.0]) * rng.standard_normal(n)
    treated = rng.permutation(n) < 1429

    def progression(arm: np.ndarray, events: int) -> np.ndarray:
        """The cut on the hidden risk is placed so that the arm has the published count."""
        risk = shared + rng.standard_normal(n)
        return np.where(risk >= np.sort(risk[arm])[-events], "yes", "no")

    standard, intensive = progression(~treated, 149), progression(treated, 104)
    return pd.DataFrame(
        {
            "arm": np.where(treated, "intensive", "standard"),
            "progression": np.where(treated, intensive, standard),
            **dict(zip(names, x.T, strict=True)),
            "true_progression_on_standard": standard,
            "true_progression_on_intensive": intensive,
        }
    )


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


GENERATORS = (arnica, accord, identified, clinics)

if __name__ == "__main__":
    for generate in GENERATORS:
        path = Path(__file__).parent / f"synthetic_{generate.__name__}.csv"
        generate().to_csv(path, index=False, lineterminator="\n")

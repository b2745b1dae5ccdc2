"""Generators of the two synthetic trials. Run this file to write them again.

Each matches its namesake's published size and average result. Everything else is invented, and nothing is tuned
to the estimates of Yin, Liu and Geng. Neither says anything about Arnica or glycemic control.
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


if __name__ == "__main__":
    for generate in (arnica, accord):
        path = Path(__file__).parent / f"synthetic_{generate.__name__}.csv"
        generate().to_csv(path, index=False, lineterminator="\n")

"""Count the guards' warnings on a folder of study files, as they stand and with their arms shuffled.

    python tests/benchmarks/guards.py FOLDER [SHUFFLES]

Every study keeps people who lack a covariate. Shuffling moves whole clusters, within strata, so any warning that rests
on the arms is then a false alarm.
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from tbrlib import TrialError
from tbrlib._study.study import Study, read_study
from tbrlib._support.errors import collected_warnings
from tbrlib._trial.trial import data_of

GUARDS = {
    "moved covariate": "far more than chance allows",
    "repeated people": "people seem to be repeated",
    "cluster": "share an arm",
    "visits": "of several visits",
    "time": "looks like a time",
    "reversed event": "suggests the opposite",
}


def alarms(messages: list[str]) -> dict[str, str]:
    return {guard: message for guard, words in GUARDS.items() for message in messages if words in message}


def shuffled(study: Study, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    unit = table[study.cluster] if study.cluster else pd.Series(range(len(table)), table.index)
    units = table[~unit.duplicated()].set_index(unit.unique())
    strata = [units[name] for name in study.strata] or np.zeros(len(units))
    arms = units[study.treatment].groupby(strata, dropna=False).transform(rng.permutation)
    return table.assign(**{study.treatment: unit.map(arms)})


def main(folder: Path, shuffles: int) -> None:
    rng, paths = np.random.default_rng(0), sorted(folder.rglob("*.yaml"))
    real: Counter[str] = Counter()
    false: Counter[str] = Counter()
    for path in paths:
        study = read_study(path, {"incomplete": "keep"})
        with collected_warnings():
            table = study.read()
        with collected_warnings() as messages:
            trial = study.trial(table)
        means, lost = data_of(trial).means(), trial.excluded.loc["covariate missing"].sum()
        print(
            f"{path.relative_to(folder)}: {trial.n_treated} and {trial.n_control} people, {lost} lost to a covariate, "
            f"means {means['treated']:.4f} and {means['control']:.4f}"
        )
        for guard, message in alarms(messages).items():
            print(f"    {guard}: {message.split('. ')[0]}")
            real[guard] += 1
        for _ in range(shuffles):
            try:
                with collected_warnings() as messages:
                    study.trial(shuffled(study, table, rng))
            except TrialError as error:
                print(f"    shuffled, refused: {error}")
                false["refused"] += 1
            false.update(alarms(messages).keys() - {"time", "reversed event"})
    print(f"Of {len(paths)} studies: {dict(real)}\nOf {len(paths) * shuffles} shuffles: {dict(false)}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 20)

"""A crossover's results in words: its first screen, its paragraph and its tables."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._answer.rounding import (
    amount,
    count,
    count_range,
    crowd_size,
    decimals,
    outwards,
    seen_share,
    share,
    share_range,
)
from .._answer.screen import Screen, Shares
from .._answer.sentences import SIDE_EFFECTS
from .._answer.wording import Wording
from .._support.errors import listing
from .crossover import crossover_data
from .findings import CrossoverFindings, p_text

_HEADINGS = {"benefit": "benefit", "harm": "made worse"}
_ENOUGH_TO_CHECK = 100
"""With fewer people, the checks of shape miss two kinds of people more often than not."""
_WORTH_SAYING = 0.05
"""Limits that need a further assumption reach the first screen if they raise an "at least" by this much."""


class Words:
    def __init__(self, found: CrossoverFindings, wording: Wording) -> None:
        self.found, self.wording, self.trial = found, wording, found.trial
        data = crossover_data(found.trial)
        self.gains, self.outcome = data.gains, data.outcome
        self.treated, self.control = (
            wording.phrase(label, self.trial.treatment) for label in (self.trial.treated, self.trial.control)
        )
        self.level = f"{100 * found.level:g}%"
        self.size = crowd_size(found.headline.upper.max())
        self.scale, self.units = {
            "continuous": (1, wording.units),
            "ordinal": (1, " steps"),
            "binary": (100, " percentage points"),
        }[self.trial.kind]
        self._places = decimals(self.scale * np.nan_to_num(found.ate.std_error[0]))

    def _number(self, effect: float) -> str:
        return "–" if np.isnan(effect) else f"{self.scale * effect:z,.{self._places}f}"

    def _interval(self, row: "pd.Series[float]") -> str:
        return " to ".join(self._limits(row.lower, row.upper))

    def _limits(self, lower: float, upper: float) -> list[str]:
        rounded = outwards(self.scale * lower, self.scale * upper, self._places)
        return [self._number(limit / self.scale) for limit in rounded]

    def margin(self, c: float) -> str:
        if self.outcome.two_valued:
            return ""
        units = " step" if (c, self.trial.kind) == (1, "ordinal") else self.units
        return f"by more than {amount(c)}{units}" if c else "by any amount"

    def _design(self) -> str:
        counts = (self.gains.cells if self.gains.has_periods else self.gains.rows).counts
        least, most = counts.min(), counts.max()
        often = (
            {1: "once", 2: "twice"}.get(least, f"{least:,} times") if least == most else f"{least} to {most:,} times"
        )
        together = ", side by side in each period" if self.gains.side_by_side else ""
        return f"{self.trial.n_people:,} people had both {self.treated} and {self.control}, each {often}{together}"

    def _goal(self) -> str:
        label, trial = self.wording.label, self.trial
        if self.outcome.two_valued:
            return f"The outcome is {label}, and “{self.wording.name_of(trial.better, trial.outcome)}” is good."
        if levels := [self.wording.name_of(level, trial.outcome) for level in self.outcome.levels]:
            return f"The outcome is {label}, in {len(levels)} grades from “{levels[0]}” (worst) to “{levels[-1]}”."
        return f"The outcome is {label}, and {trial.better} is better."

    def _seen(self) -> pd.DataFrame:
        found = self.found
        if self.outcome.two_valued:
            rows = [["good outcome", *(seen_share(np.clip(x, 0, 1), self.size) for x in found.means.values())]]
        else:
            rows = [["mean", *map(self._number, found.means.values())]]
        did_better = f"did better with it {self.margin(found.c[0]) if found.c[0] else ''}".strip()
        rows.append([did_better, *(seen_share(x, self.size) for x in found.observed.estimate[:2])])
        if not np.isnan(chance := found.by_chance.estimate[0]):
            rows.append(["chance alone would give", *[seen_share(chance, self.size)] * 2])
        return pd.DataFrame(rows, columns=["", self.treated, self.control])

    def average(self) -> str:
        ate = self.found.ate.iloc[0]
        sign = -1 if ate.estimate < 0 else 1
        start = f"On average people did {'better' if sign > 0 else 'worse'} with {self.treated}, by "
        start += f"{self._number(sign * ate.estimate)}{self.units}"
        if np.isnan(ate.lower):
            return f"{start}."
        low, high = self._limits(*sorted([sign * ate.lower, sign * ate.upper]))
        unclear = ", which could be chance" if ate.lower <= 0 <= ate.upper else ""
        return f"{start} ({self.level} interval {low} to {high}){unclear}."

    def varies(self) -> str:
        row = self.found.variation.iloc[0]
        if np.isnan(row.upper):
            return "This trial cannot tell."
        at_most = f"at most {self._limits(0, row.upper)[1]}{self.units}"
        if self.found.variances is None:
            return (
                "Without repeats of each treatment, this trial cannot tell differences between people from chance. "
                f"The standard deviation of lasting effects is {at_most}."
            )
        test = "" if np.isnan(row.p_value) else f" ({p_text(row.p_value)})"
        # With two values, time moves some people's chances more than others', which can pass for a lasting effect.
        doubtful = self.outcome.two_valued and self.gains.has_periods
        is_hint = doubtful if row.lower > 0 else row.p_value < 1 - self.found.level
        if is_hint:
            return (
                f"There is a hint that it does{test}. The standard deviation of lasting effects is about "
                f"{self._number(row.estimate)}{self.units} ({self.level} interval {self._interval(row)})."
            )
        if not row.lower > 0:
            return (
                f"The repeats fit one lasting effect for everyone{test}, but do not prove it: the standard deviation "
                f"of lasting effects is {at_most}."
            )
        return (
            f"Yes{test}. Those who gained more tended to do so again. Lasting effects have a standard deviation of "
            f"about {self._number(row.estimate)}{self.units} ({self.level} interval {self._interval(row)})."
        )

    def assumption(self) -> str:
        time = "the passing of time affects people alike" if self.gains.has_periods else "order does not matter"
        if self.gains.fit.confounded:
            time = "time itself changes nothing"
        elif self.gains.side_by_side:
            time = "order within a period does not matter"
        repeats = " Whether the effect varies also assumes that chance is independent between repeats."
        return (
            f"We assume no carry-over from one treatment to the next, and that {time}. The limits need only one thing "
            "more: that chance is as likely to favour either treatment, by any amount."
            + (repeats if self.found.variances is not None else "")
        )

    def single_figure(self) -> str:
        found = self.found
        if found.rates is None:
            return ""
        if failed := found.checks.check[~found.checks.passed].tolist():
            return f"None is given, since the data fail a check of its model: that {failed[0]}."
        if found.headline.estimate.isna().any():
            return "None is given, since this trial is too small to pin one down."
        benefit, harm = (
            f"{count(row.estimate, self.size)} in {self.size:,} {verb} "
            f"({note}{count_range(row.lower, row.upper, self.size)})"
            for verb, note, (_, row) in zip(
                ("benefit", "are made worse"),
                (f"the model's {self.level} interval is ", ""),
                found.rates[:2].iterrows(),
                strict=True,
            )
        )
        few = self.trial.n_people < _ENOUGH_TO_CHECK
        checked = "which so few people can hardly check" if few else "which the data do not contradict"
        return (
            f"If lasting effects follow a bell curve, {checked}, and chance is independent "
            f"between repeats, then {benefit} and {harm} {self.margin(found.c[0])}."
        )

    def from_repeats(self) -> str:
        found = self.found
        if found.repeated is None or found.headline.estimate.notna().any():
            return ""
        if (found.repeated.lower[:2] - found.headline.lower).max() < _WORTH_SAYING:
            return ""
        said = f"{Shares.of(found.repeated).said(self.size)} {self.margin(found.c[0])}".strip()
        return f"If chance is also independent between repeats, then of {self.size:,} people {said}."

    def left_out(self) -> Iterator[str]:
        if lacking := self.trial.left_out:
            who = "person, who lacks" if len(lacking) == 1 else "people, who lack"
            yield f"Left out: {len(lacking):,} {who} one of the two treatments ({listing(lacking, 5)})."
        if lacking or self.trial.excluded.rows["outcome missing"]:
            yield "The answer is for people like those who had both, and takes gaps to be unrelated to the outcome."

    def _stand_in(self) -> float | None:
        """For a measurement with no threshold: half its standard deviation under control, to two digits."""
        if self.trial.kind != "continuous" or self.gains.step:
            return None
        cells = self.gains.cells
        return float(f"{cells.y[~cells.treated].std() / 2:.2g}") or None

    def _what_counts(self) -> str:
        if any(self.found.c) or not (c := self._stand_in()):
            return SIDE_EFFECTS
        return (
            f"{SIDE_EFFECTS} {amount(c)}{self.units} is half a standard deviation: set the threshold c to the smallest "
            "change that matters."
        )

    def _meanings(self) -> tuple[str, str]:
        if not self.outcome.two_valued:
            return "", ""
        return "A good outcome is more likely for them.", "A good outcome is less likely for them."

    def _lines(self) -> list[Shares]:
        """Any gain says most of "at least", and a gain that matters says most of "at most"."""
        found = self.found
        first = found.c[0]
        other = 0.0 if first else next((c for c in found.c if c), self._stand_in())
        lines = {first: found.headline} | ({} if other is None else {other: found.at(other)})
        return [Shares.of(table, self.margin(c)) for c, table in lines.items()]

    def screen(self) -> Screen:
        return Screen(
            title=self.wording.title,
            alarms=self.found.alarms,
            lead=f"In this crossover trial, {self._design()}. {self._goal()}",
            seen=self._seen(),
            average=self.average(),
            whom=f"given {self.treated} instead of {self.control}",
            shares=self._lines(),
            size=self.size,
            level=self.level,
            why_limits="Chance blurs each person's own effect",
            meanings=self._meanings(),
            reading="What counts is the lasting effect, which many repeats would average to: one result may be luck.",
            answers={
                "Is there a single figure?": self.single_figure(),
                "Do the repeats say more?": self.from_repeats(),
                "Does the effect vary?": self.varies(),
            },
            notes={
                "What is assumed": self.assumption(),
                "Incomplete data": " ".join(self.left_out()),
                "What counts": self._what_counts(),
            },
        )

    def paragraph(self) -> str:
        found, margin = self.found, self.margin(self.found.c[0])
        better, worse = (seen_share(x, self.size) for x in found.observed.estimate[:2])
        benefit, harm = (
            share_range(low, high, self.size) for low, high in found.headline[["lower", "upper"]].to_numpy()
        )
        terms = (
            "each person and each period" if self.gains.has_periods and not self.gains.fit.confounded else "each person"
        )
        chance = found.by_chance.estimate[0]
        by_chance = "" if np.isnan(chance) else f"; chance alone would give {seen_share(chance, self.size)} each way"
        parts = [
            f"In a crossover trial, {self._design()}. {self._goal()}",
            *self.left_out(),
            f"We estimated the average effect by least squares with a term for {terms}, and a standard error that lets "
            f"the effect vary between people. {self.average()}",
            f"In the trial {better} did better and {worse} did worse {margin}".strip() + f"{by_chance}.",
            "A person's lasting effect is what many repeats would average to.",
            f"With {self.level} confidence, {benefit} benefit and {harm} are made worse {margin}".strip() + ".",
            self.assumption(),
            self.varies().replace("Yes", "The effect varies", 1),
            self.single_figure().replace("None", "No single figure", 1),
            self.from_repeats(),
            SIDE_EFFECTS,
            *(f"Caution: {alarm}" for alarm in found.alarms),
        ]
        return " ".join(filter(None, parts))

    def table(self, frame: pd.DataFrame) -> pd.DataFrame:
        """One of the answer's tables, in the trial's words and few digits. Any other stays as it is."""
        if {"c", "rate", "lower", "upper"} <= set(frame):
            return self._rates(frame)
        if list(frame)[-4:] == ["estimate", "std_error", "lower", "upper"]:
            names = f"average effect{f' ({self.units.strip()})' * bool(self.units)}", f"{self.level} interval"
            rows = [
                (self._number(r.estimate), self._interval(r), self._number(r.std_error)) for _, r in frame.iterrows()
            ]
            return pd.DataFrame(rows, columns=[*names, "standard error"])
        if list(frame) == ["source", "estimate", "lower", "upper", "p_value"]:
            spreads = [(self._number(r.estimate), self._interval(r), _p(r.p_value)) for _, r in frame.iterrows()]
            return pd.DataFrame(spreads, columns=["standard deviation", f"{self.level} interval", "p value"])
        if list(frame) == ["check", "p_value", "passed"]:
            passed = frame.passed.map({True: "yes", False: "NO"})
            return pd.DataFrame({"check": frame.check, "p value": frame.p_value.map(_p), "passed": passed})
        if list(frame) == ["part", "variance", "share"]:
            return frame.assign(variance=frame.variance.map("{:,.3g}".format), share=frame.share.map(seen_share))
        if list(frame) == ["rows"]:
            counts = frame.rows[frame.rows > 0].rename("left out: {}".format)
            counts["analysed"] = len(self.gains.rows.y)
            return counts.map("{:,}".format).rename_axis("").reset_index()
        return frame.reset_index() if frame.index.name else frame

    def _rates(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Benefit and harm side by side."""
        was_seen = frame.equals(self.found.observed)
        headings = {"benefit": "did better", "harm": "did worse"} if was_seen else _HEADINGS
        columns = {}
        if not self.outcome.two_valued:
            columns["change"] = [self.margin(c).removeprefix("by ") for c in frame.c[frame.rate == "benefit"]]
        for rate, heading in headings.items():
            rows = frame[frame.rate == rate]
            if was_seen:
                columns[heading] = [seen_share(x, self.size) for x in rows.estimate]
            elif "estimate" in rows and rows.estimate.notna().any():
                columns[f"{heading}, by the model"] = [share(x, self.size) for x in rows.estimate]
            ranges = [share_range(*ends, self.size) for ends in zip(rows.lower, rows.upper, strict=True)]
            columns[f"{heading}, {self.level} interval"] = ranges
        if was_seen:
            columns["each, by chance alone"] = [seen_share(x, self.size) for x in self.found.by_chance.estimate]
        return pd.DataFrame(columns)


def _p(p: float) -> str:
    return "–" if np.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}"

"""What the first screen and the paragraph say, against figures worked out here."""

import math
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import tbrlib
from tbrlib._answer.rounding import count_range, share, share_range


def said(answer):
    return " ".join(repr(answer).split())


def claims(table):
    limits = [count_range(*row).split(" to ") for row in table[["lower", "upper"]].to_numpy()]
    return [
        "{}: at least {}, at most {} ".format(n, *x) for n, x in zip(("Benefit", "Made worse"), limits, strict=True)
    ]


def test_ranges_are_rounded_outwards():
    assert share_range(0.0004, 0.0006) == "0% to 0.1%"
    assert share_range(0.299, 0.991) == "29% to 100%"
    assert share_range(0.0049, 0.301) == "0.4% to 31%"
    assert (share(0.0002), share(0.998)) == ("under 0.1%", "over 99%")
    for lower, upper in np.sort(np.random.default_rng(0).random((500, 2)) ** 4):
        low, high = map(float, count_range(lower, upper).split(" to "))
        assert low - 1e-6 <= 100 * lower <= 100 * upper <= high + 1e-6


def test_a_binary_trial_is_told_in_its_own_words():
    answer = tbrlib.analyse(tbrlib.load_example("indo_rct"))
    text = said(answer)
    for words in (
        "compared indomethacin (295 people) with placebo (307 people)",
        "pancreatitis 27 of 295 (9.2%) 52 of 307 (17%)",
        f"one more good outcome is {math.ceil(1 / (52 / 307 - 27 / 295))} (",
        "Side effects are not counted",
        "a correlation from 0 to 1",
        *claims(answer.headline),
    ):
        assert words in text
    benefit, harm = text.split("Made worse: ")
    assert 'would be "no pancreatitis" with indomethacin but "pancreatitis" with placebo' in benefit
    assert 'would be "pancreatitis" with indomethacin but "no pancreatitis" with placebo' in harm
    for word in ("1_", "0_", "rung", "loading", "concordant", "floor", " U ", "A single figure"):
        assert word not in text
    assert text.isascii()


def test_bare_codes_are_said_with_their_column(make, table):
    coded = table.assign(arm=(table.arm == "Active").astype(int))
    text = said(tbrlib.analyse(make(coded, treated=1, outcome="cured", better="yes")))
    assert "the treatment (arm = 1; 120 people) with the control (arm = 0; 120 people)" in text
    assert 'The good outcome is "cured: yes"' in text


def test_names_tell_an_arm_from_an_outcome_with_the_same_code():
    text = said(tbrlib.analyse(tbrlib.load_example("thornton_hiv"), names={"any=0": "nothing"}))
    assert 'would be "result collected" with an incentive but "result not collected" with nothing' in text


def test_the_number_needed_to_treat_is_given_only_for_a_clear_difference(make, table):
    harmful = said(tbrlib.analyse(make(outcome="cured", better="no")))
    assert "fewer people in 100 had the good outcome" in harmful
    assert "for one more bad outcome is" in harmful
    level = table.assign(cured=np.resize(["yes", "yes", "no", "no"], len(table)))
    assert "no number needed to treat" in said(tbrlib.analyse(make(level, outcome="cured", better="yes")))


@pytest.mark.parametrize(("better", "word"), [("lower", "better"), ("higher", "worse")])
def test_the_average_effect_follows_the_good_direction(make, table, better, word):
    means = table.groupby("arm").pain.mean()
    text = said(tbrlib.analyse(make(better=better), label="pain (mm)"))
    assert f"was {means['Placebo'] - means['Active']:.2f} mm {word} with Active" in text
    assert f"mean {means['Active']:.2f} {means['Placebo']:.2f}" in text


def test_half_a_standard_deviation_is_shown_when_no_threshold_is_given(make, table):
    half, answer = round(table.query("arm == 'Placebo'").pain.std() / 2, 1), tbrlib.analyse(make())
    benefit = count_range(*tbrlib.analyse(make(), half).headline.loc[0, ["lower", "upper"]])
    assert f"by more than {half:g} (half a standard deviation), {benefit} benefit" in said(answer)
    assert answer.by_threshold.c.tolist() == [0, 0, half, half]
    assert "standard deviation" not in said(tbrlib.analyse(make(), 5))


def test_grades_are_counted_best_first_and_thresholds_in_steps():
    text = said(tbrlib.analyse(tbrlib.load_example("strep_tb"), 1))
    assert text.index("considerable improvement 28 of 55") < text.index("death 4 of 55 (7.3%) 14 of 52")
    assert "better by at least 2 grades with streptomycin" in text


@pytest.mark.parametrize(
    ("better", "good", "shares"), [("higher", "no death", "63% 53%"), ("lower", "death", "37% 47%")]
)
def test_a_time_is_read_at_its_horizon(better, good, shares):
    roles = {"outcome": "time", "event": "status", "horizon": 1826, "treatment": "rx", "treated": "Lev+5FU"}
    trial = tbrlib.Trial(tbrlib.load_example("colon").table, better=better, **roles)
    text = said(tbrlib.analyse(trial, label="time to death (days)"))
    assert f'the good outcome is "{good} by 1,826 days"' in text
    assert f"estimated for all {shares}" in text
    assert "follow-up ended early are taken to fare like the others" in text


def test_the_design_and_the_missing_are_named(make, table):
    text = said(tbrlib.analyse(tbrlib.load_example("synthetic_clinics"), 5))
    assert "whole groups (clinic) within strata of setting" in text
    assert "lack a baseline measurement are kept" in text
    holed = table.assign(pain=table.pain.mask(table.index < 5), age=table.age.mask(table.index > 236), p=0.5)
    answer = tbrlib.analyse(make(holed, chance="p"))
    for words in (
        "missing for 3 on Active and 2 on Placebo",
        f"{count_range(*answer.worst_case.loc[1, ['lower', 'upper']])} are made worse",
        "lack of a baseline measurement: 3",
        "known chance of treatment (p)",
    ):
        assert words in said(answer)


def test_an_identified_estimate_is_conditional_and_has_its_own_interval():
    answer = tbrlib.analyse(tbrlib.load_example("synthetic_identified"), 5, interval="wald")
    _, _, estimate, _, lower, upper = answer.fit.rates(5).iloc[0]
    own = f"{100 * estimate:.0f} in 100 benefit (95% interval {count_range(lower, upper)})"
    assert f"If that model is right, which no trial can confirm, {own}" in said(answer)
    assert all(claim in said(answer) for claim in claims(answer.headline))
    assert f"conditional on it, {share(estimate)} ({share_range(lower, upper)}) benefited" in answer.paragraph


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"correlation": 0.5}, "tend to do better than others with Active too"),
        ({"correlation": 0.5}, "a Gaussian copula with a correlation of 0.5"),
        ({"orientation": "discordant"}, "tend, if anything, to do worse than others with Active"),
        ({"rho": -0.8}, "a correlation from -0.8 to 1"),
        ({"correlation": 0}, "are unrelated"),
    ],
)
def test_the_stated_assumption_is_the_one_made(make, given, words):
    assert words in said(tbrlib.analyse(make(), **given))


def test_the_independent_model_claims_nothing_for_randomization(make, table):
    answer = tbrlib.analyse(make(), model="independent")
    assert "Both limits rest on the independent model" in said(answer)
    assert "surely" not in said(answer) + answer._repr_html_()
    assert "copula" not in said(answer) + answer.paragraph
    assert "both limits rest on randomization alone" in said(tbrlib.analyse(make(table[:6]), model="independent"))


def test_serious_warnings_reach_the_screen_the_paragraph_and_the_results(make, table):
    moved = make(table.assign(later=table.age + 40 * (table.arm == "Active")), covariates=["later"])
    for answer, words in ((tbrlib.analyse(moved), "'later'"), (tbrlib.analyse(make(), 500), "beyond the whole range")):
        (alarm,) = answer.results()["alarms"]
        assert words in alarm
        assert f"CHECK THIS FIRST. {alarm}" in said(answer)
        assert answer.paragraph.startswith(f"[Resolve before use: {alarm}]")
        assert answer._repr_html_().count('class="alarm"') == 1
    assert "CHECK" not in said(tbrlib.analyse(make()))


def test_the_picture_counts_the_headline_and_text_stays_text(make):
    odd = '<script>"'
    answer = tbrlib.analyse(make(), 2, title=odd, label=odd, names={"Active": odd})
    html = answer._repr_html_()
    assert "<script" not in html
    pictures = [part.split("</svg>")[0] for part in html.split('<svg class="crowd"')[1:]]
    for picture, (lower, upper) in zip(pictures, answer.headline[["lower", "upper"]].to_numpy(), strict=True):
        people = {path.split('"')[0]: path.count("M") for path in picture.split('<path class="')[1:]}
        assert sum(people.values()) == 100
        assert (people.get("sure", 0), 100 - people.get("rest", 0)) == (int(100 * lower), math.ceil(100 * upper))


@pytest.mark.parametrize("y", [[1, 2, 3, 5], [4, 4, 1, 1], [0, 1, 1, 1], [1e-9, 2e-9, 4e-9, 1e-9]])
def test_the_smallest_trials_have_a_screen(y):
    roles = {"outcome": "y", "better": "higher", "treatment": "arm", "treated": "new"}
    answer = tbrlib.analyse(tbrlib.Trial(pd.DataFrame({"y": y, "arm": ["new", "new", "old", "old"]}), **roles))
    words = f"{said(answer)} {answer.paragraph}".replace("(", " ").replace(")", " ").split()
    assert all(claim in said(answer) for claim in claims(answer.headline))
    assert not {"nan", "inf", "nan%"} & set(words)


def test_the_paragraph_claims_no_adjustment_that_was_not_made(make, table):
    assert "cross-fitted covariate bounds" in tbrlib.analyse(make()).paragraph
    assert "Adjusted for the covariates" in tbrlib.analyse(make()).paragraph
    for trial in (make(table[:8]), make(covariates=[])):
        answer = tbrlib.analyse(trial)
        for words in ("cross-fitted", "Adjusted", "given the covariates", "alike at the start"):
            assert words not in answer.paragraph + said(answer)


def test_tables_lose_the_estimates_that_the_verdict_does_not_support(capsys):
    answer = tbrlib.analyse(tbrlib.load_example("indo_rct"), by="gender")
    assert answer.rates.estimate.notna().all()
    answer.show(answer.rates, answer.ladder, None, answer.subgroups)
    out = " ".join(capsys.readouterr().out.split())
    assert "by the model" not in out
    assert f"women {(answer.trial.table.gender == '1_female').sum()}" in out
    with pytest.raises(tbrlib.TrialError, match="`show` takes"):
        answer.show(3)


def test_the_first_screen_needs_no_fit_no_matplotlib_and_no_ipython():
    code = (
        "import sys, tbrlib; answer = tbrlib.analyse(tbrlib.load_example('indo_rct'));"
        "repr(answer), answer._repr_html_();"
        "print('fit' in vars(answer), 'matplotlib' in sys.modules, 'IPython' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["False"] * 3

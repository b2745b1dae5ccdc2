"""What the first screen and the paragraph say, against figures worked out here."""

import base64
import math
import re
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import tbrlib
from tbrlib._answer.markup import inline
from tbrlib._answer.rounding import count_range, seen_share, share, share_range
from tbrlib._answer.screen import Range, Screen, Shares


def said(answer):
    return " ".join(repr(answer).split())


def claims(table, size=100):
    """Each rate's limits as the screen should word them."""
    found = []
    for lower, upper in table[["lower", "upper"]].to_numpy():
        least, most = math.floor(size * lower + 1e-9), math.ceil(size * upper - 1e-9)
        low, high = f"at least {least:,}" if least else "possibly none", f"at most {most:,}"
        words = f"{low}, {high if most < size else 'possibly all'}"
        found.append(f": {words if least or most < size else 'the trial cannot tell'} ")
    return found


def counted(treated, control, **options):
    """The analysis of a trial with so many deaths, and so many people, in each arm."""
    arms = {"new": treated, "old": control}
    rows = [(arm, "died" if k < deaths else "lived") for arm, (deaths, n) in arms.items() for k in range(n)]
    table = pd.DataFrame(rows, columns=["arm", "y"])
    return tbrlib.analyse(tbrlib.Trial(table, outcome="y", better="lived", treatment="arm", treated="new"), **options)


def pictured(html):
    """For each crowd, how many people are solid, outlined and faint."""
    pictures = [ElementTree.fromstring(base64.b64decode(data)) for data in re.findall(r'base64,([^"]+)', html)]
    return [
        [sum(int(box.get("width")) * int(box.get("height")) for box in group) for group in svg.findall("{*}g")]
        for svg in pictures
    ]


def screen_of(*shares):
    seen = pd.DataFrame({"": ["mean"], "new": ["1"], "old": ["2"]})
    return Screen(title="T", lead="L", seen=seen, average="A", whom="given new", shares=shares)


def test_ranges_are_rounded_outwards():
    assert share_range(0.00041, 0.00061, 10_000) == "0.04% to 0.07%"
    assert share_range(0.299, 0.991) == "29% to 100%"
    assert share_range(0.0049, 0.3001, 1000) == "0.4% to 30.1%"
    assert (share(0.0002, 1000), share(0.998)) == ("under 0.1%", "over 99%")
    assert [seen_share(each) for each in (0, 0.006, 0.994, 1)] == ["0%", "0.6%", "99.4%", "100%"]
    for lower, upper in np.sort(np.random.default_rng(0).random((500, 2)) ** 4):
        low, high = map(float, count_range(lower, upper).split(" to "))
        assert low - 1e-6 <= 100 * lower <= 100 * upper <= high + 1e-6


def test_a_binary_trial_is_told_in_its_own_words():
    answer = tbrlib.analyse(tbrlib.load_example("indo_rct"))
    text, effect = said(answer), answer.adjusted_ate.iloc[0]
    for words in (
        "compared indomethacin (295 people) with placebo (307 people)",
        "pancreatitis 27 (9.2%) 52 (16.9%)",
        f"adjusted for the covariates, {100 * effect.estimate:.0f} more in 100",
        f"is {math.ceil(1 / effect.estimate)} ({math.floor(1 / effect.upper)} to {math.ceil(1 / effect.lower)})",
        "side effects count only if",
        "chance and measurement error",
        "two hidden bell-shaped scores, with a correlation from 0 to 1",
        *claims(answer.headline),
    ):
        assert words in text
    benefit, harm = text.split("Made worse: ")
    assert 'would be "no pancreatitis" with indomethacin but "pancreatitis" with placebo' in benefit
    assert 'would be "pancreatitis" with indomethacin but "no pancreatitis" with placebo' in harm
    for word in ("1_", "0_", "rung", "loading", "concordant", " U ", "A single figure", "surely", "unlikely", "model"):
        assert word not in answer.terminal() + answer.paragraph
    assert text.isascii()


@pytest.mark.parametrize(
    ("treated", "control", "size"),
    [((30, 200), (50, 200), 100), ((530, 5000), (760, 5000), 1000), ((40, 20_000), (90, 20_000), 10_000)],
)
def test_one_crowd_serves_the_average_the_limits_and_the_picture(treated, control, size):
    answer = counted(treated, control)
    gain = round(size * (control[0] - treated[0]) / treated[1])
    for words in (f"Of {size:,} people", f"{gain} more in {size:,} had", *claims(answer.headline, size)):
        assert words in said(answer)
    assert f'risk ratio for "died" is {treated[0] / control[0]:.2f} (' in said(answer)
    drawn = min(size, 1000)
    assert ("Only the first 1,000 are drawn." in answer._repr_html_()) is (drawn < size)
    limits = size * answer.headline[["lower", "upper"]].to_numpy()
    for (solid, outlined, faint), (lower, upper) in zip(pictured(answer._repr_html_()), limits, strict=True):
        assert (solid, solid + outlined, solid + outlined + faint) == (int(lower), math.ceil(upper), drawn)


def test_what_the_trial_cannot_tell_takes_one_sentence_and_no_picture():
    anything = Shares(Range(0, 1), Range(0.02, 0.97), "by any amount")
    larger = Shares(Range(0, 1), Range(0, 0.3), "by more than 5")
    nothing, something = screen_of(anything), screen_of(anything, larger)
    assert "The trial cannot tell: by any amount, 0 to 100 benefit and 2 to 97 are made worse." in nothing.text()
    assert pictured(nothing.html()) == []
    assert "Made worse by more than 5: possibly none, at most 30" in something.text()
    assert "Benefit by more than 5: the trial cannot tell" in something.text()


@pytest.mark.parametrize(
    ("effect", "least", "words"),
    [
        ((-0.01, 0.2), 0.03, "can be above 0 even if gains and losses cancel out"),
        ((0.2, 0.74), 0.0, "worked out apart from that interval"),
        ((0.02, 0.2), 0.03, 'benefit minus harm. "At least" is a cautious floor.'),
    ],
)
def test_at_least_is_reconciled_with_the_average(effect, least, words):
    answer = counted((30, 200), (50, 200))
    answer.adjusted_ate.loc[0, ["estimate", "lower", "upper"]] = [np.mean(effect), *effect]
    answer.headline.loc[0, "lower"] = least
    assert words in said(answer)


def test_bare_codes_are_said_with_their_column(make, table):
    coded = table.assign(arm=(table.arm == "Active").astype(int))
    text = said(tbrlib.analyse(make(coded, treated=1, outcome="cured", better="yes")))
    assert "the treatment (arm = 1; 120 people) with the control (arm = 0; 120 people)" in text
    assert 'The good outcome is "cured: yes"' in text


def test_names_tell_an_arm_from_an_outcome_with_the_same_code():
    text = said(tbrlib.analyse(tbrlib.load_example("thornton_hiv"), names={"any=0": "nothing"}))
    assert 'would be "result collected" with an incentive but "result not collected" with nothing' in text


def test_the_number_needed_to_treat_runs_through_no_effect_when_the_interval_does():
    assert "10 fewer in 100 had the good outcome" in said(counted((50, 200), (30, 200)))
    assert "for one more bad outcome is 10 (" in said(counted((50, 200), (30, 200)))
    unclear = counted((30, 200), (35, 200))
    helped, harmed = math.floor(1 / unclear.ate.upper[0]), math.floor(-1 / unclear.ate.lower[0])
    assert f"good outcome is 40 (from {helped}, through no effect, to {harmed} for one more bad)" in said(unclear)
    assert "outcome is infinite (from " in said(counted((30, 200), (30, 200)))


@pytest.mark.parametrize(("better", "word"), [("lower", "better"), ("higher", "worse")])
def test_the_average_effect_follows_the_good_direction(make, table, better, word):
    means = table.groupby("arm").pain.mean()
    text = said(tbrlib.analyse(make(better=better, covariates=[]), label="pain (mm)"))
    assert f"was {means['Placebo'] - means['Active']:.2f} mm {word} with Active" in text
    assert f"mean {means['Active']:.2f} {means['Placebo']:.2f}" in text


def test_half_a_standard_deviation_is_shown_when_no_threshold_is_given(make, table):
    half, answer = round(table.query("arm == 'Placebo'").pain.std() / 2, 1), tbrlib.analyse(make())
    for scope, c in (("any amount", 0), (f"more than {half:g}", half)):
        benefit, harm = claims(tbrlib.analyse(make(), c).headline)
        assert f"Benefit by {scope}{benefit}" in said(answer)
        assert f"Made worse by {scope}{harm}" in said(answer)
    assert f"{half:g} is half a standard deviation" in said(answer)
    assert answer.by_threshold.c.tolist() == [0, 0, half, half]
    assert "half a standard deviation" not in said(tbrlib.analyse(make(), 5))


def test_grades_are_counted_best_first_and_thresholds_in_steps():
    text = said(tbrlib.analyse(tbrlib.load_example("strep_tb"), 1))
    assert text.index("considerable improvement 28 (50.9%)") < text.index("death 4 (7.3%) 14 (26.9%)")
    assert 'The median was "considerable improvement" with streptomycin and "moderate deterioration" with bed' in text
    assert "Benefit by 2 grades or more" in text


@pytest.mark.parametrize(
    ("better", "good", "shares"), [("higher", "no death", "63.4% 52.6%"), ("lower", "death", "36.6% 47.4%")]
)
def test_a_time_is_read_at_its_horizon(better, good, shares):
    roles = {"outcome": "time", "event": "status", "horizon": 1826, "treatment": "rx", "treated": "Lev+5FU"}
    trial = tbrlib.Trial(tbrlib.load_example("colon").table, better=better, **roles)
    text = said(tbrlib.analyse(trial, label="time to death (days)"))
    assert f'the good outcome is "{good} by 1,826 days"' in text
    assert f"estimated for all {shares}" in text
    assert "follow-up ended early are taken to fare like those in their arm" in text


def test_names_reach_columns_and_a_times_results():
    answer = tbrlib.analyse(tbrlib.load_example("colon"))
    assert 'would be "alive at five years" with levamisole' in said(answer)
    assert 'The risk ratio for "dead by five years" is 0.8' in said(answer)
    assert "obstruction of the colon, perforation of the colon" in answer.paragraph
    assert "perfor," not in answer.paragraph


def test_a_competing_event_is_counted_in_each_arm():
    status = ["home"] * 30 + ["died"] * 20 + ["home"] * 40 + ["died"] * 5 + ["in hospital"] * 5
    table = pd.DataFrame({"status": status, "arm": np.repeat(["new", "old"], 50), "time": 1 + np.arange(100) % 20})
    table.loc[table.status == "in hospital", "time"] = 30
    roles = {"outcome": "time", "better": "lower", "treatment": "arm", "treated": "new", "horizon": 28}
    trial = tbrlib.Trial(table, event="status=home", competing="status=died", **roles)
    text = said(tbrlib.analyse(trial, label="time to discharge (days)"))
    assert "had a competing event (died) 40.0% 10.0%" in text
    assert 'Anyone with a competing event (died) first counts under "no discharge by 28 days"' in text


def test_pooled_arms_and_filled_blanks_are_named(make, table):
    changed = table.assign(arm=np.resize(["a", "Placebo", "b"], len(table)), pain=table.pain.mask(table.index < 7))
    answer = tbrlib.analyse(make(changed, treated=["a", "b"], blank=30), names={"a": "low", "b": "high"})
    for text in (said(answer), answer.paragraph):
        assert "compared low or high (" in text
        assert "A blank outcome is taken to be 30, for 7 of the people." in text


def test_a_loss_that_covariates_foretell_changes_what_is_said_to_be_assumed(make, table):
    lost = (table.arm == "Active") & (np.random.default_rng(0).random(len(table)) < np.where(table.age > 50, 0.7, 0.05))
    answer = tbrlib.analyse(make(table.assign(pain=table.pain.mask(lost))))
    for text in (said(answer), answer.paragraph):
        assert "like those in their arm who were alike at the start" in text
        assert "randomization alone" not in text


def test_a_claim_that_only_the_covariates_make_says_what_it_needs(make, table):
    crossed = table.assign(pain=np.where((table.sex == "F") == (table.arm == "Active"), 40, 0) + table.age)
    answer = tbrlib.analyse(make(crossed))
    for text in (said(answer), answer.paragraph):
        assert "That some benefit and some are made worse shows only with the covariates" in text
    assert "only with the covariates" not in said(tbrlib.analyse(make(crossed, covariates=[])))


def test_a_checked_alarm_leaves_the_screen_and_stays_in_the_results(make, table):
    later = table.assign(later=table.age + 40 * (table.arm == "Active"))
    answer = tbrlib.analyse(make(later, covariates=["later"], checked=["later"]))
    assert "CHECK" not in said(answer)
    assert "Resolve" not in answer.paragraph
    assert ["'later'" in text for text in answer.results()["checked_alarms"]] == [True]


def test_the_screen_the_paragraph_and_the_table_agree_on_who_gains_most(capsys):
    answer = tbrlib.analyse(tbrlib.load_example("opt"), by="Clinic")
    gain = f"{answer.group_effects.set_index('group').estimate['MN']:.3f}"
    for text in (said(answer), answer.paragraph):
        assert "The effect varies" in text
        assert f"Minnesota ({gain} mm better)" in text
    answer.show(answer.group_effects, answer.variation, answer.modifiers)
    out = capsys.readouterr().out
    assert re.search(rf"Minnesota .* {gain} ", out)
    assert "baseline pocket depth" in out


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
    assert f"If that model is right, which no trial can confirm, the ranges narrow: {own}" in said(answer)
    assert all(claim in said(answer) for claim in claims(answer.headline))
    assert f"conditional on it, {share(estimate)} ({share_range(lower, upper)}) benefited" in answer.paragraph


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({}, "either a person's outcomes with and without treatment are linked as two bell-shaped scores would be"),
        ({}, "or how much a person gains or loses is unrelated to how they would have fared with Placebo"),
        ({"correlation": 0.5}, "bell-shaped scores would be, with a correlation of 0.5 (a Gaussian copula)."),
        ({"correlation": (0, 1)}, "with a correlation from 0 to 1 (a Gaussian copula)."),
        ({"orientation": "discordant"}, "a correlation from -1 to 0"),
        ({"rho": -0.8}, "a correlation from -0.8 to 1"),
        ({"correlation": 0}, "are unrelated"),
    ],
)
def test_the_stated_assumption_is_the_one_made(make, given, words):
    answer = tbrlib.analyse(make(), **given)
    assert words in said(answer)
    assert words in answer.paragraph


def test_the_independent_model_claims_nothing_for_randomization(make, table):
    answer = tbrlib.analyse(make(), model="independent")
    assert "Both limits rest on the independent model" in said(answer)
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


def test_text_stays_text(make):
    odd = '<script>"`a`'
    html = tbrlib.analyse(make(), 2, title=odd, label=odd, names={"Active": odd})._repr_html_()
    assert "<script" not in html
    assert "<code>" not in html
    assert inline("A person's `by` isn't '`x` <b>'.") == "A person's <code>by</code> isn't '`x` &lt;b&gt;'."


def test_the_model_speaks_only_where_it_is_identified_or_asked_for(make):
    quiet, asked = tbrlib.analyse(make()), tbrlib.analyse(make(), interval="wald")
    identified = tbrlib.analyse(tbrlib.load_example("synthetic_identified"))
    for answer, speaks in ((quiet, False), (asked, True), (identified, True)):
        assert ("latent-variable model" in answer.terminal()) is speaks
        assert ("latent-variable model" in answer.paragraph) is speaks


@pytest.mark.parametrize("y", [[1, 2, 3, 5], [4, 4, 1, 1], [0, 1, 1, 1], [1e-9, 2e-9, 4e-9, 1e-9]])
def test_the_smallest_trials_have_a_screen(y):
    roles = {"outcome": "y", "better": "higher", "treatment": "arm", "treated": "new"}
    answer = tbrlib.analyse(tbrlib.Trial(pd.DataFrame({"y": y, "arm": ["new", "new", "old", "old"]}), **roles))
    words = f"{said(answer)} {answer.paragraph}".replace("(", " ").replace(")", " ").split()
    assert "Of 100 people" in said(answer)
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


def test_an_empty_card_never_stands_beside_a_crowd():
    narrow, vague = Range(0, 0.77), Range(0, 0.99)
    assert pictured(screen_of(Shares(narrow, narrow)).html()) == [[0, 77, 23]] * 2
    html = screen_of(Shares(narrow, vague)).html()
    assert (pictured(html), "Solid figures" in html, "at most 77" in html) == ([], False, True)

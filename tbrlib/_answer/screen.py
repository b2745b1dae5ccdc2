"""The first screen, for a reader who stops there. It is worded once, and laid out as HTML or as text."""

from textwrap import fill
from typing import NamedTuple

import pandas as pd

from . import sentences
from .colours import COLOURS
from .crowd import counts, crowd, icon
from .kinds import Narrator
from .markup import inline, stylesheet, table, tag
from .rounding import in_hundred

_COLUMNS = 100


class _Rate(NamedTuple):
    name: str
    lower: float
    upper: float
    claim: str
    meaning: str


class Screen:
    def __init__(self, narrator: Narrator) -> None:
        found = narrator.found
        self._title, self._alarms = narrator.wording.title, sentences.alarms(found)
        self._lead = " ".join([sentences.comparison(narrator), narrator.goal(), *sentences.design(narrator)])
        self._seen = pd.DataFrame(narrator.seen(), columns=["", narrator.treated, narrator.control])
        self._average = narrator.average()
        self._question = f"Out of 100 people given {narrator.treated} instead of {narrator.control}"
        self._rates = [
            _Rate(name, lower, upper, f"{verb}: {_limits(lower, upper)}", f"Their {meaning}.")
            for (name, lower, upper), verb, meaning in zip(
                found.headline[["rate", "lower", "upper"]].to_numpy(),
                ("Benefit", "Made worse"),
                narrator.meanings(),
                strict=True,
            )
        ]
        sure = "under the model" if sentences.basis(found) == "independent" else "surely"
        self._key = {"sure": sure, "possible": "possibly", "rest": "unlikely"}
        self._reading = sentences.reading(narrator)
        notes = {
            "What is assumed": sentences.assumption(narrator),
            "A single figure": sentences.single_figure(narrator),
            "How large a change": " ".join(narrator.advice()),
            "Incomplete data": " ".join(sentences.left_out(narrator)),
            "Not side effects": sentences.SIDE_EFFECTS,
        }
        self._notes = {name: text for name, text in notes.items() if text}

    def html(self) -> str:
        notes = (f"<p>{tag('strong', name + '.')} {inline(text)}</p>" for name, text in self._notes.items())
        return "\n".join(
            [
                f'<section class="tbrlib-screen"><style>{stylesheet("screen.css")}</style>',
                tag("h1", self._title),
                *(f'<p class="alarm"><strong>Check this first.</strong> {inline(text)}</p>' for text in self._alarms),
                tag("p", self._lead),
                '<div class="panels"><div class="seen">',
                tag("h2", "What was seen") + table(self._seen) + tag("p", self._average),
                '</div><div class="answer">',
                tag("h2", self._question),
                f'<div class="rates">{"".join(map(self._card, self._rates))}</div>',
                tag("p", self._reading, "small"),
                f'</div></div><div class="notes">{"".join(notes)}</div></section>',
            ]
        )

    def _card(self, rate: _Rate) -> str:
        colour, sizes = COLOURS[rate.name], counts(rate.lower, rate.upper)
        key = "".join(f"<span>{icon(look, colour)} {sizes[look]} {word}</span>" for look, word in self._key.items())
        return (
            f'<div class="rate" style="border-color:{colour}">{tag("p", rate.claim, "claim")}'
            f"{crowd(rate.lower, rate.upper, colour, f'100 people. {rate.claim}.')}"
            f'<p class="key">{key}</p>{tag("p", rate.meaning)}</div>'
        )

    def text(self) -> str:
        """In ASCII, but for the trial's own words: a Windows console may have nothing else."""
        rates = [f"  {rate.claim}\n    {_bar(rate)}\n{_wrapped(rate.meaning, '    ')}" for rate in self._rates]
        key = "  Each mark is two people: # {sure}, ? {possible}, . {rest}.".format(**self._key)
        parts = [
            self._title,
            *(_wrapped(f"CHECK THIS FIRST. {text}") for text in self._alarms),
            _wrapped(self._lead),
            f"{self._seen.to_string(index=False)}\n{_wrapped(self._average)}",
            "\n".join([_wrapped(f"{self._question}:"), *rates, key, _wrapped(self._reading)]),
            *(_wrapped(f"{name}. {text}") for name, text in self._notes.items()),
        ]
        return "\n\n".join(parts).translate(str.maketrans("“”–", '""-'))


def _limits(lower: float, upper: float) -> str:
    return "at least {}, at most {}".format(*in_hundred(lower, upper))


def _wrapped(text: str, indent: str = "") -> str:
    return fill(text, _COLUMNS, initial_indent=indent, subsequent_indent=indent)


def _bar(rate: _Rate) -> str:
    sizes = counts(rate.lower, rate.upper)
    return ("#" * (sizes["sure"] // 2)).ljust(50 - sizes["rest"] // 2, "?").ljust(50, ".")

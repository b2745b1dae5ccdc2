"""A batch's index: every analysis's answer in one table."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

from .._answer.markup import inline, page, tag
from .._answer.rounding import amount, crowd_size, decimals, share_range
from .._answer.sentences import SIDE_EFFECTS
from .._study.study import Entry, Failure

Results = Mapping[str, Any]

_TITLE = "Benefit and harm: the answers side by side"
_COLUMNS = ("Analysis", "People", "Average effect", "Benefit", "Made worse")
_NOTE = (
    "A positive effect favours the treatment. Each report says what its ranges assume. Each interval stands alone: "
    f"none allows for looking at the others. {SIDE_EFFECTS}"
)
_SAID_ANYWAY = ("title", "label", "names", "outcome", "better", "treated", "control", "c")
"""Settings that a row shows in words of its own."""


def _typed(value: object, joint: str = ", ") -> str:
    """A setting's value in a sentence."""
    if isinstance(value, list):
        return joint.join(map(_typed, value)) or "none"
    return amount(value) if isinstance(value, float) else "none" if value is None else str(value)


def _question(entry: Entry, results: Results) -> str:
    """What was compared, and what else sets this analysis apart from the others of its file."""
    given = results["settings"]
    arms = f"{_typed(given['treated'], ' + ')} against {_typed(given['control'] or 'control', ' + ')}"
    parts = [f"{given['outcome']} ({given['better']} is better)", arms]
    own = entry.own if isinstance(entry.own, dict) else {}
    parts += [f"{name}: {_typed(given[name])}" for name in own if name not in _SAID_ANYWAY]
    if c := results["headline"][0]["c"]:
        parts.append(f"counting changes of more than {amount(c)}")
    if given["design"] == "crossover":
        parts.append("lasting effects, in a crossover")
    return "; ".join(parts)


def _effect(results: Results) -> list[str]:
    """The estimate, and its interval for a second line."""
    adjusted = bool(results["settings"]["covariates"])
    (effect,) = results["adjusted_ate" if adjusted else "ate"]
    if None in effect.values():
        return ["–"]
    scale, units = (100, " points") if results["kind"] in ("binary", "survival") else (1, "")
    digits = decimals(scale * effect["std_error"])
    estimate, lower, upper = (f"{scale * effect[key]:z,.{digits}f}" for key in ("estimate", "lower", "upper"))
    level = amount(100 * results["settings"]["level"])
    return [estimate + units, f"{level}% interval {lower} to {upper}" + (", adjusted" if adjusted else "")]


def _cell(first: str, *notes: str) -> str:
    """`first` is markup, and the notes are text."""
    return f"<td>{first}{''.join(tag('div', note, 'note') for note in notes)}</td>"


def _wide_row(markup: str) -> str:
    return f'<tr><td class="caution" colspan="{len(_COLUMNS)}">{markup}</td></tr>'


def _rows(entry: Entry, link: str, outcome: Results | Failure) -> str:
    if isinstance(outcome, Failure):
        return _wide_row(f"{tag('strong', entry.name)} Failed: {inline(outcome.reason)}")
    people = outcome.get("n_people") or outcome["n_treated"] + outcome["n_control"]
    rates = outcome["headline"][:2]
    size = crowd_size(max(rate["upper"] for rate in rates))
    cells = [
        _cell(f'<a href="{escape(link)}">{escape(outcome["title"])}</a>', _question(entry, outcome)),
        tag("td", f"{people:,}", "number"),
        _cell(*_effect(outcome)),
        *(tag("td", share_range(rate["lower"], rate["upper"], size), "number") for rate in rates),
    ]
    alarms = [_wide_row(f"Check this first, for the row above. {inline(alarm)}") for alarm in outcome["alarms"]]
    return "\n".join([f"<tr>{''.join(cells)}</tr>", *alarms])


def index_page(entries: Sequence[Entry], links: Sequence[str], outcomes: Sequence[Results | Failure]) -> str:
    head = "".join(tag("th", name) for name in _COLUMNS)
    body = "\n".join(map(_rows, entries, links, outcomes))
    table = f'<div class="scroll" tabindex="0"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'
    return page(_TITLE, [tag("h1", _TITLE), tag("p", _NOTE, "note"), table])

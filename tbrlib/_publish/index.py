"""A batch's index: every analysis's answer in one table."""

from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

from .._analysis.settings import SETTINGS
from .._answer.markup import inline, page, tag
from .._answer.rounding import amount, crowd_size, decimals, outwards, share_range
from .._answer.sentences import SIDE_EFFECTS
from .._study.study import Entry, Failure

Results = Mapping[str, Any]

_TITLE = "Benefit and harm: the answers side by side"
_COLUMNS = {"Analysis": "", "People": "number", "Average effect": "", "Benefit": "number", "Made worse": "number"}
_NOTE = (
    "A positive effect favours the treatment. Each report says what its ranges assume. Each interval stands alone: "
    f"none allows for looking at the others. {SIDE_EFFECTS}"
)
_UNITS = {"binary": (100, " in 100"), "survival": (100, " in 100"), "ordinal": (1, " grades")}
"""By the kind of outcome: what an effect is multiplied by, and the words after it."""
_SAID_ANYWAY = ("title", "label", "names", "outcome", "better", "treated", "control", "c", "horizon")
"""Settings that a row shows in words of its own."""


def _typed(value: object, joint: str = ", ") -> str:
    """A setting's value in a sentence."""
    if isinstance(value, list):
        return joint.join(map(_typed, value)) or "none"
    return amount(value) if isinstance(value, float) else "none" if value is None else str(value)


def _varied(entries: Sequence[Entry], path: Path) -> list[str]:
    """The settings in which the analyses of one file may differ."""
    own = [entry.own for entry in entries if entry.path == path and isinstance(entry.own, dict)]
    return [name for name in SETTINGS if name not in _SAID_ANYWAY and any(name in keys for keys in own)]


def _question(results: Results, varied: list[str]) -> str:
    """What was compared, and what else sets this analysis apart from the others of its file."""
    given = results["settings"]
    when = "" if given["horizon"] is None else f" at {amount(given['horizon'])}"
    arms = f"{_typed(given['treated'], ' or ')} against {_typed(given['control'] or 'control', ' or ')}"
    parts = [f"{given['outcome']}{when} ({given['better']} is better)", arms]
    parts += [f"{name}: {_typed(given[name])}" for name in varied]
    if c := results["headline"][0]["c"]:
        parts.append(f"counting changes of more than {amount(c)}")
    if given["design"] == "crossover":
        parts.append("lasting effects, in a crossover")
    return "; ".join(parts)


def _effect(results: Results) -> list[str]:
    """The estimate, and its interval for a second line."""
    adjusted = results.get("adjusted_ate") not in (None, results["ate"])
    (effect,) = results["adjusted_ate" if adjusted else "ate"]
    if None in effect.values():
        return ["–"]
    scale, units = _UNITS.get(results["kind"], (1, ""))
    digits = decimals(scale * effect["std_error"])
    figures = scale * effect["estimate"], *outwards(scale * effect["lower"], scale * effect["upper"], digits)
    estimate, lower, upper = (f"{figure:z,.{digits}f}" for figure in figures)
    level = amount(100 * results["settings"]["level"])
    return [estimate + units, f"{level}% interval {lower} to {upper}" + (", adjusted" if adjusted else "")]


def _cell(first: str, *notes: str) -> str:
    """`first` is markup, and the notes are text."""
    return f"<td>{first}{''.join(tag('div', note, 'note') for note in notes)}</td>"


def _wide_row(markup: str) -> str:
    return f'<tr><td class="caution" colspan="{len(_COLUMNS)}">{markup}</td></tr>'


def _rows(entry: Entry, link: str, outcome: Results | Failure, varied: list[str]) -> str:
    if isinstance(outcome, Failure):
        return _wide_row(f"{tag('strong', entry.name)}. Failed: {inline(outcome.reason)}")
    people = outcome.get("n_people") or outcome["n_treated"] + outcome["n_control"]
    rates = outcome["headline"][:2]
    size = crowd_size(max(rate["upper"] for rate in rates))
    cells = [
        _cell(f'<a href="{escape(link)}">{escape(outcome["title"])}</a>', _question(outcome, varied)),
        tag("td", f"{people:,}", "number"),
        _cell(*_effect(outcome)),
        *(tag("td", share_range(rate["lower"], rate["upper"], size), "number") for rate in rates),
    ]
    alarms = [_wide_row(f"Check this first, for the row above. {inline(alarm)}") for alarm in outcome["alarms"]]
    return "\n".join([f"<tr>{''.join(cells)}</tr>", *alarms])


def index_page(entries: Sequence[Entry], links: Sequence[str], outcomes: Sequence[Results | Failure]) -> str:
    head = "".join(tag("th", name, kind) for name, kind in _COLUMNS.items())
    varied = {path: _varied(entries, path) for path in {entry.path for entry in entries}}
    body = "\n".join(map(_rows, entries, links, outcomes, (varied[entry.path] for entry in entries)))
    table = f'<div class="scroll" tabindex="0"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'
    return page(_TITLE, [tag("h1", _TITLE), tag("p", _NOTE, "note"), table])

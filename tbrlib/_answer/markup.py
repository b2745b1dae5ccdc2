"""HTML in which every name and label stays text, and a page that asks for nothing outside itself."""

import re
from collections.abc import Iterable
from functools import partial
from html import escape
from importlib.resources import files

import pandas as pd

RESULTS_TYPE = "application/vnd.tbrlib.results+json"
"""The type of the notebook's output that carries `results.json`."""

_FIGURE = re.compile(r"([-+–<\d.,%e)]| \(| to |under |over )+")


def tag(name: str, text: object, kind: str = "") -> str:
    attribute = f' class="{kind}"' if kind else ""
    return f"<{name}{attribute}>{escape(str(text))}</{name}>"


def inline(text: object) -> str:
    """Escaped, with each `setting` as code."""
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(str(text)))


def bullets(items: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{inline(item)}</li>' for item in items)}</ul>"


def table(frame: pd.DataFrame, form: str = "z,.3f", kind: str = "") -> str:
    """The whole table, in a box that scrolls on a narrow screen. Columns of figures are set to the right."""

    def text(value: object) -> str:
        if isinstance(value, float):
            return "–" if pd.isna(value) else format(value, form).rstrip(".")
        return str(value)

    rows = [list(map(text, row)) for row in frame.itertuples(index=False)]
    kinds = ["number" if all(_FIGURE.fullmatch(row[k]) for row in rows) else "" for k in range(frame.shape[1])]
    head = "".join(map(partial(tag, "th"), frame.columns, kinds))
    body = "\n".join(f"<tr>{''.join(map(partial(tag, 'td'), row, kinds))}</tr>" for row in rows)
    whole = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return '<div class="{}" tabindex="0">{}</div>'.format(f"scroll {kind}".strip(), whole)


def picture(kind: str, base64_data: str, description: str) -> str:
    return f'<img alt="{escape(description)}" src="data:{kind};base64,{base64_data.strip()}">'


def stylesheet(name: str) -> str:
    return (files(__package__) / name).read_text(encoding="utf-8")


def page(title: str, parts: Iterable[str]) -> str:
    style = stylesheet("page.css")
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    head = (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}"><link rel="icon" href="data:,">',
        f"{tag('title', title)}<style>\n{style}</style></head><body><main>",
    )
    return "\n".join([*head, *parts, "</main></body></html>\n"])

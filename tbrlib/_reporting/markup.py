"""HTML in which every name and label stays text, and a page that asks for nothing outside itself."""

from collections.abc import Iterable
from html import escape
from importlib.resources import files

import pandas as pd


def tag(name: str, text: object, kind: str = "") -> str:
    attribute = f' class="{kind}"' if kind else ""
    return f"<{name}{attribute}>{escape(str(text))}</{name}>"


def bullets(items: Iterable[str]) -> str:
    return f"<ul>{''.join(tag('li', item) for item in items)}</ul>"


def table(frame: pd.DataFrame, form: str = "z,.3f") -> str:
    """The whole table, in a box that scrolls on a narrow screen."""

    def cell(value: object) -> str:
        if isinstance(value, float):
            return tag("td", "–" if pd.isna(value) else format(value, form).rstrip("."), "number")
        return tag("td", value, "number" if isinstance(value, int) else "")

    head = "".join(
        tag("th", str(name).replace("_", " "), "number" if kind.kind in "if" else "")
        for name, kind in frame.dtypes.items()
    )
    body = "\n".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in frame.itertuples(index=False))
    return f'<div class="scroll" tabindex="0"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def picture(base64_png: str, description: str) -> str:
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{base64_png.strip()}">'


def page(title: str, parts: Iterable[str]) -> str:
    style = (files(__package__) / "page.css").read_text(encoding="utf-8")
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    head = (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}"><link rel="icon" href="data:,">',
        f"{tag('title', title)}<style>\n{style}</style></head><body><main>",
    )
    return "\n".join([*head, *parts, "</main></body></html>\n"])

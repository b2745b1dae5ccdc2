"""The report's page, from the executed notebook: its words and results, without its code."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from .._answer.markup import drawing, inline, picture, tag

_FOLDED, _NOTEBOOK_ONLY = "folded", "notebook-only"
"""Tags of the notebook's text cells."""


def _result(output: Any) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        return picture("image/png", data["image/png"], output.metadata["image/png"]["alt"])
    if "image/svg+xml" in data:
        return drawing(data["image/svg+xml"], output.metadata["image/svg+xml"]["alt"])
    return str(data.get("text/html", ""))


def _prose(block: str) -> str:
    """The little Markdown that the notebook uses: headings, paragraphs and `names`."""
    if heading := re.fullmatch(r"(#+) (.*)", block):
        return tag(f"h{len(heading[1])}", heading[2])
    return f"<p>{inline(' '.join(block.split()))}</p>"


def _sections(notebook: Any) -> Iterator[tuple[Any, list[Any]]]:
    """Each text cell, with the code cells that follow it."""
    cells = notebook.cells
    starts = [k for k, cell in enumerate(cells) if cell.cell_type == "markdown"]
    return ((cells[start], cells[start + 1 : end]) for start, end in pairwise([*starts, len(cells)]))


def parts_of(notebook: Any) -> Iterator[str]:
    """A text cell with the results that follow it. One whose code shows nothing does not apply to this trial."""
    for text, code in _sections(notebook):
        results = [html for cell in code for output in cell.get("outputs", []) if (html := _result(output))]
        if code and not results:
            continue
        tags, blocks = text.metadata.get("tags", []), text.source.split("\n\n")
        if _NOTEBOOK_ONLY in tags:
            yield from results
        elif _FOLDED in tags:
            # Beside its <details> and not within: not every browser lets a style sheet open one for print.
            yield f"<details>{tag('summary', blocks[0].lstrip('# '))}</details>"
            yield "\n".join(['<div class="folded">', *map(_prose, blocks[1:]), *results, "</div>"])
        else:
            yield "\n".join(['<div class="part">', *map(_prose, blocks), *results, "</div>"])

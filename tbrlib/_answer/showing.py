"""Show a result in a notebook, in a form that the report's page can take as it is."""

import base64
import io
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .._latent.verdict import Identification
from .._support.errors import TrialError
from .kinds import Narrator
from .markup import RESULTS_TYPE, bullets, table, tag
from .tables import provenance, readable
from .verdict import verdict


@dataclass(frozen=True, repr=False)
class Shown:
    text: str
    data: dict[str, Any]
    metadata: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        return self.text

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, Any], dict[str, Any]]:
        return self.data, self.metadata


def shown(result: Any, narrator: Narrator) -> Shown:
    if isinstance(result, str):
        return Shown(result, {"text/html": tag("p", result)})
    if isinstance(result, list):
        return Shown("\n".join(f"- {item}" for item in result), {"text/html": bullets(result)})
    if isinstance(result, pd.DataFrame):
        frame = readable(result, narrator)
        return Shown(frame.to_string(index=False), {"text/html": table(frame)})
    if isinstance(result, Identification):
        first, reasons = verdict(narrator.found), shown(result.reasons, narrator)
        return Shown(f"{first}\n{reasons}", {"text/html": tag("p", first, "verdict") + reasons.data["text/html"]})
    if isinstance(result, Mapping) and "format_version" in result:
        frame = provenance(result)
        return Shown(frame.to_string(index=False), {"text/html": table(frame, kind="settings"), RESULTS_TYPE: result})
    if hasattr(result, "figure"):
        return _picture(result)
    raise TrialError(
        f"`show` takes a table, a figure's axes, a text, a list or a verdict, not {type(result).__name__}."
    )


def _picture(ax: Any) -> Shown:
    """A PNG. If no font here has some label's letters, an SVG, whose text the reader's own fonts draw."""
    from matplotlib import pyplot, rc_context

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ax.figure.savefig(png := io.BytesIO(), format="png", dpi=130, metadata={"Software": None})
        kind, data = "image/png", base64.b64encode(png.getvalue()).decode()
        if any("missing from" in str(item.message) for item in caught):
            with rc_context({"svg.fonttype": "none", "svg.hashsalt": "tbrlib"}):
                ax.figure.savefig(svg := io.StringIO(), format="svg", metadata={"Date": None, "Creator": None})
            kind, data = "image/svg+xml", svg.getvalue()
    pyplot.close(ax.figure)
    return Shown("<Figure>", {kind: data}, {kind: {"alt": ax.get_label(), "width": 700}})


def show(results: tuple[Any, ...], narrator: Narrator) -> None:
    from IPython.display import display

    for result in results:
        if result is not None and (not isinstance(result, list | str | pd.DataFrame) or len(result)):
            display(shown(result, narrator))

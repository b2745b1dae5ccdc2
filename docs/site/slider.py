"""The re-pairing slider's place in a page. `static/pairing.js` fills it; without scripts it holds the still picture."""

from html import escape


def slider(output: dict) -> str | None:
    """HTML for a notebook's output, if that is a picture of pairings."""
    if not (numbers := output.get("metadata", {}).get("pairing")):
        return None
    picture = "".join(output["data"]["image/png"]).replace("\n", "")
    words = "The same two arms, joined into people in several ways, with different numbers helped and harmed"
    still = f'<img alt="{words}" src="data:image/png;base64,{picture}">'
    return f'<div class="pairing" data-pairing="{escape(numbers)}">{still}</div>'

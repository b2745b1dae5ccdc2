"""Where the files that come with the package lie."""

from pathlib import Path

PACKAGE = Path(__file__).parents[1]


def shipped(folder: str) -> Path:
    """A top-level folder of the project: inside the package in a wheel, beside it in a checkout."""
    return PACKAGE / "_shipped" / folder if (PACKAGE / "_shipped").is_dir() else PACKAGE.parent / folder

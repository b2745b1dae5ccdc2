"""Tell a student whether an answer is right, without giving it away."""

import numpy as np


def check(answer, expected, within=1e-6, hint=""):
    """Print whether `answer` is `expected`, give or take `within`. Each is a number, a word, or a list or array.

    A starter cell has `...` where the answer goes, and that counts as no answer.
    """
    given, wanted = (np.ravel(np.asarray(each, dtype=object)) for each in (answer, expected))
    if any(value is ... or value is None for value in given):
        print("Not answered yet.")
    elif given.size != wanted.size:
        print(f"Not right yet: the check needs {wanted.size} value(s), and got {given.size}.")
    elif all(_agree(mine, right, within) for mine, right in zip(given, wanted, strict=True)):
        print("Right.")
    else:
        print(f"Not right yet. {hint}".strip())


def _agree(mine, right, within):
    if isinstance(right, str):
        return str(mine).strip().lower() == right.lower()
    try:
        return bool(abs(float(mine) - float(right)) <= within)
    except (TypeError, ValueError):
        return False

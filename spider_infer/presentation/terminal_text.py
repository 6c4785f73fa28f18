"""Text that is safe to print. It imports nothing heavy, so that `--help` stays quick."""

import re


def printable(text: str) -> str:
    """Without the control characters through which a name could command the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text)


def one_line(text: str) -> str:
    return printable(" ".join(text.split()))

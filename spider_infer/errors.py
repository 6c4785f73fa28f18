"""The errors that users are meant to see."""

import difflib
import signal
from collections.abc import Iterable, Sequence


class InputError(ValueError):
    """Bad input. The message names the file, the line or key, the cause and the remedy."""

    def __init__(self, message: str) -> None:
        super().__init__(plain_line(message))


class NoModulationError(InputError):
    """The timing gives no ΔP(t) at the times of the data."""


class NoRowsError(InputError):
    """Every row of a file was dropped."""


class FolderBusyError(InputError):
    """Another process is writing to the folder."""


class ChangedInputsError(InputError):
    """The folder holds a fit of other inputs."""


class Interrupted(KeyboardInterrupt):
    """A signal stopped the work. What was stored is whole."""

    def __init__(self, number: int, outlook: str = "run the same command again to resume") -> None:
        super().__init__(f"stopped by {signal.Signals(number).name}; {outlook}")
        self.number = number


def plain_line(message: str) -> str:
    """A message may quote a file, and so hold anything."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in message)


def abridged(words: Sequence[str], most: int) -> str:
    """A list for a message, with … in place of all but the first."""
    return ", ".join([*words[:most], "…"] if len(words) > most else words)


def nearest(word: str, known: Iterable[str], count: int, cutoff: float = 0.0) -> list[str]:
    """The most alike first, whatever the letter case."""
    by_lower = {name.lower(): name for name in known}
    found = difflib.get_close_matches(word.lower(), by_lower, count, cutoff)
    return [by_lower[name] for name in found]


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or all of them if none is near."""
    names = list(dict.fromkeys(known))
    found = nearest(word, names, 1, 0.5)
    return f"Did you mean '{found[0]}'?" if found else f"Choose from: {', '.join(names)}."

"""The errors that users are meant to see."""

import difflib
import signal
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the file, the line or key, the cause and the remedy."""

    def __init__(self, message: str) -> None:
        super().__init__(plain_line(message))


class NoModulationError(InputError):
    """The timing gives no ΔP(t) at the times of the data."""


class FolderBusyError(InputError):
    """Another process is writing to the folder."""


class ChangedInputsError(InputError):
    """The folder holds a fit of other inputs."""


class Interrupted(KeyboardInterrupt):
    """A signal stopped the work, after a checkpoint."""

    def __init__(self, number: int) -> None:
        super().__init__(
            f"stopped by {signal.Signals(number).name}; run the same command again to resume"
        )
        self.number = number


def plain_line(message: str) -> str:
    """A message may quote a file, and so hold anything."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in message)


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or all of them if none is near."""
    by_lower = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean '{by_lower[nearest[0]]}'?"
    return f"Choose from: {', '.join(by_lower.values())}."

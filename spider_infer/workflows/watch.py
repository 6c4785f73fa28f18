"""Watch over a fit: show how it is going, and stop it when its time is up or a signal comes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

from spider_infer.model.progress import Progress
from spider_infer.polling import listening
from spider_infer.workflows.messages import progress_bar, tell
from spider_infer.workflows.signals import StopRequest

#: After a signal, a step may take this long to end. Else it is dropped, and redone on resuming.
_GRACE_SECONDS = 1.0
_SECONDS_BETWEEN_NOTES = 10.0


class OutOfTimeError(Exception):
    """Its text names the limit."""


class Watch:
    def __init__(self, max_seconds: float, show: Callable[[float | None, str], None]) -> None:
        self._max_seconds, self._show = max_seconds, show
        self._began = self._noted = monotonic()
        self._earlier_seconds, self._doing = 0.0, ""

    def follow(self, progress: Progress) -> None:
        """The seconds that it has taken so far count too."""
        self._earlier_seconds = progress.seconds

    def say(self, doing: str, fraction: float | None = None) -> None:
        self._show(fraction, doing)
        self._doing = doing if fraction is None else f"{doing}, {fraction:.0%} done"
        self.note()

    def note(self) -> None:
        """For a log, which has no bar."""
        if self._doing and (now := monotonic()) - self._noted >= _SECONDS_BETWEEN_NOTES:
            self._noted = now
            tell([f"{self._doing} ({now - self._began:.0f} s so far)."])

    def check_time(self) -> None:
        if self._earlier_seconds + monotonic() - self._began >= self._max_seconds:
            raise OutOfTimeError(f"max_seconds = {self._max_seconds:g}")

    @contextmanager
    def limited(self, stop: StopRequest | None = None) -> Iterator[None]:
        """Within it, the work is cut short by `OutOfTimeError`, or by a signal in `stop`."""

        def check() -> None:
            self.note()
            if stop is None or stop.number is None:
                self.check_time()
            elif stop.seconds_waited >= _GRACE_SECONDS:
                stop.honour()

        with listening(check):
            yield


@contextmanager
def watching(max_seconds: float) -> Iterator[Watch]:
    with progress_bar("") as show, listening((watch := Watch(max_seconds, show)).note):
        yield watch

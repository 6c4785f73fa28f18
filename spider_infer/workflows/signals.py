"""Let a signal end the work only where it can be resumed."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass

from spider_infer.errors import Interrupted

STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1)


@dataclass
class StopRequest:
    number: int | None = None
    _since: float = 0.0

    def note(self, number: int) -> None:
        self.number, self._since = number, self._since or time.monotonic()

    @property
    def seconds_waited(self) -> float:
        return 0.0 if self.number is None else time.monotonic() - self._since

    def honour(self) -> None:
        if self.number is not None:
            raise Interrupted(self.number)


@contextmanager
def _handling(handler: Callable[[int], None]) -> Iterator[None]:
    # Python lets only the main thread set handlers.
    numbers = STOP_SIGNALS if threading.current_thread() is threading.main_thread() else ()
    before = {n: signal.signal(n, lambda number, _: handler(number)) for n in numbers}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, signal.SIG_DFL if previous is None else previous)


@contextmanager
def deferred_stop() -> Iterator[StopRequest]:
    """Note signals, and raise `Interrupted` on leaving."""
    request = StopRequest()
    with _handling(request.note):
        yield request
    request.honour()


def immediate_stop() -> AbstractContextManager[None]:
    """Raise `Interrupted` at once, so that locks are released and no traceback is shown."""
    return _handling(lambda number: StopRequest(number).honour())

"""Progress, notes and warnings. They go to the "spider_infer" logger and to standard error."""

import logging
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from spider_infer.errors import plain_line

log = logging.getLogger("spider_infer")


def tell(notes: Iterable[str] = (), warnings: Iterable[str] = ()) -> None:
    for note in notes:
        log.info("%s", plain_line(note))
    for warning in warnings:
        log.warning("%s", plain_line(warning))


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[..., None]]:
    """Gives a function that takes the fraction done, or None, and perhaps a new label.

    It draws only on a terminal.
    """
    if not sys.stderr.isatty():
        yield lambda *_: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TimeElapsedColumn

    columns = SpinnerColumn(), "{task.description}", BarColumn(bar_width=20), TimeElapsedColumn()
    console = Console(stderr=True, soft_wrap=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        # It never completes, which would stop its clock while other work follows.
        task = bar.add_task(label, total=1.0)

        def show(fraction: float | None, label: str = label) -> None:
            done, is_new = min(fraction or 0.0, 0.999), label != bar.tasks[0].description
            bar.update(task, completed=done, description=label, refresh=is_new)

        yield show

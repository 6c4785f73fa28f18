"""The `spider-infer` command. It only parses and prints."""

import atexit
import gc
import io
import logging
import os
import signal
import sys
from collections.abc import Sequence

from spider_infer.cli.commands import BAD_INPUT, run_command
from spider_infer.cli.parser import build_parser
from spider_infer.errors import InputError, Interrupted
from spider_infer.presentation.terminal_text import printable
from spider_infer.threads import ONE_THREAD
from spider_infer.workflows.messages import log
from spider_infer.workflows.signals import immediate_stop


class _StandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        kind = "note" if record.levelno == logging.INFO else record.levelname.lower()
        print(printable(f"{kind}: {record.getMessage()}"), file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    for name, value in ONE_THREAD.items():
        os.environ.setdefault(name, value)
    # At the usual threshold, the collector takes a tenth of the start-up.
    gc.set_threshold(100_000)
    # Or the exit would free each object of each figure in turn.
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    options = {k: v for k, v in vars(build_parser().parse_args(argv)).items() if v is not None}
    handler = _StandardError()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        with immediate_stop():
            status = run_command(**options)
            sys.stdout.flush()
            return status
    except InputError as error:
        log.error("%s", error)
        return BAD_INPUT
    except Interrupted as stop:
        log.warning("%s", stop)
        return 128 + stop.number
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Keep Python from flushing to it at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except OSError as error:
        log.error("%s: %s.", error.filename or "output", error.strerror)
        return BAD_INPUT
    finally:
        log.removeHandler(handler)

"""The `spider-infer` command. It only parses and prints."""

import dataclasses
import gc
import io
import json
import logging
import os
import signal
import sys
from collections.abc import Callable, Sequence
from typing import Any

import spider_infer
from spider_infer.cli.parser import build_parser
from spider_infer.errors import InputError, Interrupted
from spider_infer.presentation.terminal_text import printable
from spider_infer.presentation.timing_text import describe_timing
from spider_infer.storage.tables import write_csv
from spider_infer.threads import ONE_THREAD
from spider_infer.workflows.folder import AT_LIMIT, DONE, FAILED
from spider_infer.workflows.messages import log, tell
from spider_infer.workflows.signals import immediate_stop

OK, RUNS_FAILED, BAD_INPUT, NOT_CONVERGED = range(4)


class _StandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        kind = "note" if record.levelno == logging.INFO else record.levelname.lower()
        print(printable(f"{kind}: {record.getMessage()}"), file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    for name, value in ONE_THREAD.items():
        os.environ.setdefault(name, value)
    # At the usual threshold, the collector takes a tenth of the start-up.
    gc.set_threshold(100_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    options = {k: v for k, v in vars(build_parser().parse_args(argv)).items() if v is not None}
    handler = _StandardError()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        with immediate_stop():
            status = _run(**options)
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


def _run(command: str, *, as_json: bool = False, **options: Any) -> int:
    """Each command is the package's function of the same name."""
    function = getattr(spider_infer, command)
    if command in ("batch", "calibrate"):
        return _many(function, **options)
    found = function(**options)
    match command:
        case "fit":
            print(found)
            tell([f"The results are in {found.folder}."])
            return OK if found.converged else NOT_CONVERGED
        case "compare":
            from spider_infer.presentation.terminal import describe_comparison

            print(describe_comparison(found))
            tell([f"The plot and the table are in {options['out']}."])
        case "forward" | "invert" | "lightcurve" | "inspect":
            write_csv(found, sys.stdout)
        case "timing":
            print(json.dumps(found, indent=1) if as_json else describe_timing(found))
        case _:
            print(found, end="" if command == "init" else "\n")
    return OK


def _many(launch: Callable[..., "spider_infer.Status"], *, slurm: bool, **options: Any) -> int:
    names = [field.name for field in dataclasses.fields(spider_infer.Slurm)]
    given = {name: options.pop(name) for name in names if name in options}
    if given and not slurm:
        raise InputError(f"--{min(given).replace('_', '-')} needs --slurm.")
    engine = spider_infer.Slurm(**given) if slurm else None
    found = launch(slurm=engine, **options)
    print(found)
    if engine and (engine.dry_run or not engine.wait):
        return OK
    failed = FAILED in found.counts or (found.calibration and AT_LIMIT in found.counts)
    if failed or found.counts.keys() - {DONE, AT_LIMIT}:
        return RUNS_FAILED
    return NOT_CONVERGED if AT_LIMIT in found.counts else OK

"""What each command prints, and its exit status."""

import dataclasses
import json
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import spider_infer
from spider_infer.errors import InputError
from spider_infer.presentation.timing_text import describe_timing
from spider_infer.storage.tables import write_csv
from spider_infer.workflows.folder import AT_LIMIT, DONE, FAILED
from spider_infer.workflows.messages import tell

if TYPE_CHECKING:
    from spider_infer.cluster.state import Status

OK, RUNS_FAILED, BAD_INPUT, NOT_CONVERGED = range(4)


def fit(**options: Any) -> int:
    result = spider_infer.fit(**options)
    print(result)
    tell([f"The results are in {result.folder}."])
    return OK if result.converged else NOT_CONVERGED


def init(**options: Any) -> int:
    print(spider_infer.init(**options), end="")
    return OK


def timing(*, as_json: bool, **options: Any) -> int:
    found = spider_infer.timing(**options)
    print(json.dumps(found, indent=1) if as_json else describe_timing(found))
    return OK


def forward(**options: Any) -> int:
    write_csv(spider_infer.forward(**options), sys.stdout)
    return OK


def invert(**options: Any) -> int:
    write_csv(spider_infer.invert(**options), sys.stdout)
    return OK


def lightcurve(**options: Any) -> int:
    write_csv(spider_infer.lightcurve(**options), sys.stdout)
    return OK


def inspect(**options: Any) -> int:
    write_csv(spider_infer.inspect(**options), sys.stdout)
    return OK


def simulate(**options: Any) -> int:
    print(spider_infer.simulate(**options))
    return OK


def report(**options: Any) -> int:
    print(spider_infer.report(**options))
    return OK


def compare(**options: Any) -> int:
    from spider_infer.presentation.comparison_text import describe_comparison

    print(describe_comparison(spider_infer.compare(**options)))
    tell([f"The plot and the table are in {options['out']}."])
    return OK


def status(**options: Any) -> int:
    print(spider_infer.status(**options))
    return OK


def batch(**options: Any) -> int:
    return _many(spider_infer.batch, **options)


def calibrate(**options: Any) -> int:
    return _many(spider_infer.calibrate, **options)


def _many(launch: Callable[..., "Status"], *, slurm: bool, **options: Any) -> int:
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

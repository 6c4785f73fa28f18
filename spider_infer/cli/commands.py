"""Call a command's function, print what it returns, and give the exit status."""

import dataclasses
import json
import sys
from collections.abc import Callable
from typing import Any

import spider_infer
from spider_infer.errors import InputError
from spider_infer.presentation.timing_text import describe_timing
from spider_infer.storage.tables import write_csv
from spider_infer.workflows.folder import AT_LIMIT, DONE, FAILED
from spider_infer.workflows.messages import tell

OK, RUNS_FAILED, BAD_INPUT, NOT_CONVERGED = range(4)


def run_command(command: str, *, as_json: bool = False, **options: Any) -> int:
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
            from spider_infer.presentation.comparison_tables import describe_comparison

            print(describe_comparison(found))
            tell([f"The plots and the tables are in {options['out']}."])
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

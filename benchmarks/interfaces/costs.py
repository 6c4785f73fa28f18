"""What a command or a call costs, in a new process on one core, here and in the release.

Seconds are the processor's, which other work on the machine disturbs less than the clock's.
"""

import compileall
import json
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.interfaces.files import write_files
from benchmarks.interfaces.inputs import Inputs
from benchmarks.measure import ROOT, measure
from benchmarks.release import RELEASE


class Cost(NamedTuple):
    seconds: float
    #: The process's peak.
    megabytes: float
    #: For a call, the MB in use before it, and those of the array that it returns.
    loaded: float = 0.0
    returned: float = 0.0


def inputs_of_trees(folder: Path, release: Path | None, scale: int, ess: int) -> list[Inputs]:
    """This tree's, and then the release's if there is one."""
    compileall.compile_dir(ROOT / "spider_infer", quiet=1)
    ours = Inputs(folder / f"now-{scale}", scale, ess)
    write_files(ours.folder, scale)
    if release is None:
        return [ours]
    copy = shutil.copytree(ours.folder, folder / f"{RELEASE}-{scale}")
    return [ours, Inputs(copy, scale, ess, release)]


def command_cost(arguments: Sequence[object], given: Inputs) -> Cost:
    """Of the whole process."""
    measured = measure("spider_infer", *arguments, tree=given.tree)
    return Cost(measured.processor_seconds, measured.megabytes)


def call_cost(name: str, given: Inputs) -> Cost:
    """Of the first call, once its name is imported."""
    arguments = name, given.folder, given.scale, given.ess
    measured = measure("benchmarks.interfaces.probe", *arguments, tree=given.tree)
    return Cost(**json.loads(measured.output))


def is_chosen(name: str, wanted: Sequence[str]) -> bool:
    """`predict` and `FitResult` both choose `FitResult.predict`. An empty list chooses all."""
    return not wanted or not words_for(name).isdisjoint(wanted)


def words_for(name: str) -> set[str]:
    dotted = name.partition(",")[0].lstrip("-")
    return {dotted, *dotted.split(".")}

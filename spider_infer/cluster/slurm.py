"""What a user may ask of Slurm."""

import os
import re
from dataclasses import dataclass, field

from spider_infer.errors import InputError

#: These go into #SBATCH lines, which know no safe quoting.
_PATTERNS = {
    "partition": (r"[\w.,+-]+", "a name"),
    "account": (r"[\w.@+-]+", "a name"),
    "time": (r"(\d+-)?\d+(:\d+){0,2}", "a time such as 01:00:00"),
    "memory": (r"\d+[KMGT]?B?", "a size such as 2G"),
}


def _is_valid(name: str, value: str) -> bool:
    return bool(re.fullmatch(_PATTERNS[name][0], value, re.ASCII | re.IGNORECASE))


def _inherited(name: str, variable: str, default: str) -> str:
    value = os.environ.get(variable, "")
    return value if _is_valid(name, value) else default


@dataclass(frozen=True, kw_only=True)
class Slurm:
    """How to submit a batch or a calibration. What is given here beats any `SBATCH_*` variable."""

    #: As in `sbatch`.
    partition: str | None = None
    #: The account to bill.
    account: str | None = None
    #: For each task. By default `SBATCH_TIMELIMIT`, or else "01:00:00".
    time: str = field(default_factory=lambda: _inherited("time", "SBATCH_TIMELIMIT", "01:00:00"))
    #: For each task. By default `SBATCH_MEM_PER_NODE`, or else "2G".
    memory: str = field(default_factory=lambda: _inherited("memory", "SBATCH_MEM_PER_NODE", "2G"))
    #: The most tasks that may run at once.
    throttle: int | None = None
    #: More are packed in if the array would pass the cluster's limit.
    runs_per_task: int = 100
    #: Return only when the array has left the queue.
    wait: bool = False
    #: Submit and write nothing; the status that is returned holds the script.
    dry_run: bool = False

    def __post_init__(self) -> None:
        for name, (_, wanted) in _PATTERNS.items():
            value = getattr(self, name)
            if value is not None and not _is_valid(name, value):
                raise InputError(f"Slurm's {name} must be {wanted}, not {value!r}.")
        if min(self.runs_per_task, 1 if self.throttle is None else self.throttle) < 1:
            raise InputError("Slurm's throttle and runs per task must be at least 1.")

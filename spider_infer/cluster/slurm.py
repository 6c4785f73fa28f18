"""The Slurm engine: one job array, each task of which works through many runs."""

import re
import shlex
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil
from pathlib import Path

from spider_infer.cluster.grid import Job
from spider_infer.cluster.pool import PYTHON
from spider_infer.cluster.work import Work
from spider_infer.errors import InputError
from spider_infer.readers.run.run_file import digest
from spider_infer.storage.files import write_file
from spider_infer.threads import ONE_THREAD
from spider_infer.workflows.messages import tell

_DEFAULT_ARRAY_LIMIT = 1001
_MAX_WARNING_SECONDS = 120
_MAX_POLL_SECONDS = 60.0
_MAX_FAILED_POLLS = 10
_LOG = "%A_%a.log"
#: These go into #SBATCH lines, which know no safe quoting.
_PATTERNS = {
    "partition": (r"[\w.,+-]+", "a name"),
    "account": (r"[\w.@+-]+", "a name"),
    "time": (r"(\d+-)?\d+(:\d+){0,2}", "a time such as 01:00:00"),
    "memory": (r"\d+[KMGT]?B?", "a size such as 2G"),
}
_SCRIPT = """\
#!/bin/bash
# {runs} runs of spider-infer in {tasks} tasks. A task skips the runs that are finished.
{directives}

export {threads}

{command} "$SLURM_ARRAY_TASK_ID" &
task=$!

# Near the time limit: write a checkpoint, and queue this task again.
trap 'kill -USR1 "$task"; wait "$task"
      scontrol requeue "${{SLURM_ARRAY_JOB_ID}}_${{SLURM_ARRAY_TASK_ID}}"; exit 138' USR1
# Pre-empted or cancelled: write a checkpoint.
trap 'kill -TERM "$task"; wait "$task"; exit 143' TERM
wait "$task"
"""


@dataclass(frozen=True, kw_only=True)
class Slurm:
    """How to submit a batch or a calibration."""

    partition: str | None = None
    account: str | None = None
    #: For each task.
    time: str = "01:00:00"
    memory: str = "2G"
    #: The most tasks that may run at once.
    throttle: int | None = None
    #: More are packed in if the array would pass the cluster's limit.
    runs_per_task: int = 100
    #: Return only when the array has left the queue.
    wait: bool = False
    #: Submit and write nothing; the status that is returned holds the script.
    dry_run: bool = False

    def __post_init__(self) -> None:
        for name, (pattern, wanted) in _PATTERNS.items():
            value = getattr(self, name)
            if value is not None and not re.fullmatch(pattern, value, re.ASCII | re.IGNORECASE):
                raise InputError(f"Slurm's {name} must be {wanted}, not {value!r}.")
        if min(self.runs_per_task, 1 if self.throttle is None else self.throttle) < 1:
            raise InputError("Slurm's throttle and runs per task must be at least 1.")


def job_script(work: Work, jobs: Sequence[Job], slurm: Slurm) -> str:
    tasks = min(ceil(len(jobs) / slurm.runs_per_task), _array_limit())
    throttle = f"%{slurm.throttle}" if slurm.throttle else ""
    warning = max(min(_MAX_WARNING_SECONDS, _seconds(slurm.time) // 4), 1)
    options = {
        "job-name": "spider-infer",
        "array": f"0-{tasks - 1}{throttle}",
        "partition": slurm.partition,
        "account": slurm.account,
        "time": slurm.time,
        "mem": slurm.memory,
        "cpus-per-task": 1,
        "signal": f"B:USR1@{warning}",
        "output": _LOG,
        "open-mode": "append",
    }
    directives = [f"--{name}={value}" for name, value in options.items() if value] + ["--requeue"]
    command = [*PYTHON, "spider_infer.cluster.task", str(_plan_path(work, jobs)), str(tasks)]
    return _SCRIPT.format(
        runs=len(jobs),
        tasks=tasks,
        directives="\n".join(f"#SBATCH {directive}" for directive in directives),
        threads=" ".join(f"{name}={value}" for name, value in ONE_THREAD.items()),
        command=shlex.join(command),
    )


def submit(work: Work, jobs: Sequence[Job], slurm: Slurm) -> None:
    plan = _plan_path(work, jobs)
    replace(work, jobs=jobs).write(plan)
    script = plan.with_suffix(".sh")
    write_file(script, job_script(work, jobs, slurm))
    output = f"--output={_as_pattern(plan.parent)}/{_LOG}"
    try:
        answer = _call("sbatch", "--parsable", output, script.name, cwd=plan.parent)
    except FileNotFoundError:
        raise InputError("sbatch was not found. Use --slurm on a cluster's login node.") from None
    except subprocess.CalledProcessError as error:
        raise InputError(f"sbatch refused the job: {error.stderr.strip()}") from None
    job_id = answer.strip().splitlines()[-1].partition(";")[0]
    tell([f"Submitted {len(jobs)} runs as Slurm job {job_id}. Its logs are in {plan.parent}."])
    if slurm.wait:
        _wait(job_id)
        if left := sum(work.outcome(job)[1] is None for job in jobs):
            tell(warnings=[f"Job {job_id} ended with {left} runs undone. Its logs may say why."])


def _as_pattern(folder: Path) -> str:
    """Slurm expands % even in a log's folder, unless the path holds a backslash."""
    special = "\\" if "\\" in str(folder) else "%"
    return str(folder).replace(special, 2 * special)


def _plan_path(work: Work, jobs: Sequence[Job]) -> Path:
    """Named by content, so that a later submission never changes what queued tasks will read."""
    content = [vars(work.options), [vars(job) for job in jobs]]
    return work.folder / "slurm" / f"plan-{digest(content)[:12]}.json"


def _call(*command: str, cwd: Path | None = None) -> str:
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=True).stdout


def _array_limit() -> int:
    try:
        config = _call("scontrol", "show", "config")
    except (OSError, subprocess.CalledProcessError):
        config = ""
    limits = re.findall(r"(?:MaxArraySize\s*=\s*|max_array_tasks=)(\d+)", config)
    return max(min(map(int, limits), default=_DEFAULT_ARRAY_LIMIT), 1)


def _seconds(limit: str) -> int:
    """Slurm reads M, M:S and H:M:S, but D-H, D-H:M and D-H:M:S."""
    days, _, clock = limit.rpartition("-")
    parts = [int(part) for part in clock.split(":")]
    units = (3600, 60, 1) if days or len(parts) == 3 else (60, 1)
    return int(days or 0) * 86400 + sum(p * unit for p, unit in zip(parts, units, strict=False))


def _wait(job_id: str) -> None:
    pause, failures = 1.0, 0
    while True:
        try:
            if not _call("squeue", "--noheader", "--format=%i", f"--jobs={job_id}").strip():
                return
            failures = 0
        except subprocess.CalledProcessError as error:
            if "Invalid job id" in error.stderr:
                return
            # A busy controller times out now and then.
            if (failures := failures + 1) == _MAX_FAILED_POLLS:
                raise InputError(f"squeue keeps failing: {error.stderr.strip()}") from None
        time.sleep(pause)
        pause = min(1.1 * pause, _MAX_POLL_SECONDS)

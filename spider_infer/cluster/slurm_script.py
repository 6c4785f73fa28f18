"""The script of a job array, and the files that it reads and leaves."""

import shlex
from collections.abc import Sequence
from math import ceil
from pathlib import Path

from spider_infer.cluster.grid import Job
from spider_infer.cluster.pool import PYTHON
from spider_infer.cluster.slurm import Slurm
from spider_infer.cluster.slurm_commands import array_limit
from spider_infer.cluster.work import Work
from spider_infer.readers.digest import digest
from spider_infer.threads import ONE_THREAD

_MAX_WARNING_SECONDS = 120
LOG = "%A_%a.log"
_REFUSED = (
    "Slurm refused to requeue a task that neared its time limit. Run the same command again to "
    "go on from the checkpoints. A longer --time or fewer --runs-per-task avoids this."
)
_SCRIPT = """\
#!/bin/bash
# {runs} runs of spider-infer in {tasks} tasks. A task skips the runs that are finished.
{directives}

export {threads}

{command} "$SLURM_ARRAY_TASK_ID" &
task=$!

# Near the time limit: write a checkpoint, and queue this task again.
requeue() {{
  kill -USR1 "$task"; wait "$task"
  unset SLURM_CLUSTERS
  # A status above 128 is the signal with which a granted requeue ends this task.
  scontrol requeue "${{SLURM_ARRAY_JOB_ID}}_${{SLURM_ARRAY_TASK_ID}}" || [ $? -gt 128 ] ||
    echo {refused} | tee {marker}
  exit 138
}}
trap requeue USR1
# Pre-empted or cancelled: write a checkpoint.
trap 'kill -TERM "$task"; wait "$task"; exit 143' TERM
wait "$task"
"""


def job_script(work: Work, jobs: Sequence[Job], slurm: Slurm) -> str:
    tasks = min(ceil(len(jobs) / slurm.runs_per_task), array_limit())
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
        "output": LOG,
        "open-mode": "append",
    }
    directives = [f"--{name}={value}" for name, value in options.items() if value] + ["--requeue"]
    command = [*PYTHON, "spider_infer.cluster.task", str(plan_path(work, jobs)), str(tasks)]
    return _SCRIPT.format(
        runs=len(jobs),
        tasks=tasks,
        directives="\n".join(f"#SBATCH {directive}" for directive in directives),
        threads=" ".join(f"{name}={value}" for name, value in ONE_THREAD.items()),
        command=shlex.join(command),
        refused=shlex.quote(_REFUSED),
        marker=shlex.quote(str(refusal_marker(work))),
    )


def requeue_advice(work: Work) -> list[str]:
    """What to do, if a task of the last array was refused a requeue."""
    return [_REFUSED] if refusal_marker(work).exists() else []


def refusal_marker(work: Work) -> Path:
    return work.folder / "slurm" / "requeue-refused"


def plan_path(work: Work, jobs: Sequence[Job]) -> Path:
    """Named by content, so that a later submission never changes what queued tasks will read."""
    content = [vars(work.options), [vars(job) for job in jobs]]
    return work.folder / "slurm" / f"plan-{digest(content)[:12]}.json"


def _seconds(limit: str) -> int:
    """Slurm reads M, M:S and H:M:S, but D-H, D-H:M and D-H:M:S."""
    days, _, clock = limit.rpartition("-")
    parts = [int(part) for part in clock.split(":")]
    units = (3600, 60, 1) if days or len(parts) == 3 else (60, 1)
    return int(days or 0) * 86400 + sum(p * unit for p, unit in zip(parts, units, strict=False))
